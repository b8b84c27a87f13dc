// SPDX-License-Identifier: GPL-3.0-or-later
// A listener's head, from a SOFA file. Any thread but the audio thread.
#pragma once

#include "dsp/acoustics/head.h"

// `paths` are the files that the user named: none for the KEMAR head, and more than one is refused.
Head *head_file_read(char *const *paths, size_t path_count, double rate_hz, Error *error);
