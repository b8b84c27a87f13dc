// SPDX-License-Identifier: GPL-3.0-or-later
// The readers behind filter_file_read. Each gives one file's filters at the file's own rate.
// Any thread but the audio thread.
#pragma once

#include "config/audio/filter_request.h"
#include "config/text/text_file.h"

// A sound file, packed or diagonal.
FilterMatrix *filter_read_sound(const char *path, const FilterRequest *request, Error *error);

// Whether the name's ending is one that programs give to samples without a header.
bool filter_has_raw_extension(const char *path);
FilterMatrix *filter_read_raw(const char *path, const FilterRequest *request, Error *error);

// One number a line, as BruteFIR takes and REW exports.
FilterMatrix *filter_read_text(TextFile *text, const char *path, const FilterRequest *request,
                               Error *error);

// The rate of a file that states none; a notice says so where the request states none either.
double filter_assumed_rate_hz(const char *path, const FilterRequest *request);
