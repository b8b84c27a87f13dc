// SPDX-License-Identifier: GPL-3.0-or-later
// A file that a running rig keeps up by itself has one owner at a time, who locks NAME.lock beside
// it. The lock goes with the process, however that ends. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

// Makes this process the owner, if it is not already, and lets it rewrite the file. Makes the
// folder. False while another process is the owner. Where no lock can be had at all, as on a
// read-only disk or over NFS, everyone is.
bool state_file_own(const char *path, Error *error);
// Gives them all up, and removes each folder that this leaves empty.
void state_files_release(void);
