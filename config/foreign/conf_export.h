// SPDX-License-Identifier: GPL-3.0-or-later
// Writes a jconvolver configuration for a packed WAV. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/signal/filter_matrix.h"

// Whether jconvolver takes a matrix of this size, and a file of this name.
bool conf_export_check(const FilterMatrix *filters, const char *wav_path, Error *error);

// `wav_path` is in the same folder and holds `filters` as filter_file_write stores them. Whole or
// not at all.
bool conf_export_write(const char *path, const FilterMatrix *filters, const char *wav_path,
                       Error *error);
