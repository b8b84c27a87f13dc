// SPDX-License-Identifier: GPL-3.0-or-later
// The files that this program has read, so that it never writes over one. path_open_to_read notes
// them and every writer asks, so a command need do nothing. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

// False without memory. Passes over what is no regular file.
bool read_files_note(const char *path);
// For a file that is read in order to be written again, such as the presets. It holds for this
// spelling of the path, and never for sound. False without memory.
bool read_files_allow_rewrite(const char *path);
bool read_files_may_rewrite(const char *path);
// False if writing here would replace a file that was read, under any name or link.
bool read_files_check_write(const char *path, Error *error);
