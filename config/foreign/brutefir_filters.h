// SPDX-License-Identifier: GPL-3.0-or-later
// The filters of a BruteFIR configuration. Any thread but the audio thread.
#pragma once

#include "config/audio/filter_request.h"
#include "config/foreign/brutefir_file.h"

// The whole network as one matrix, at the configuration's rate: filters in series are convolved.
FilterMatrix *brutefir_file_filters(const BruteFile *file, const FilterRequest *request,
                                    Error *error);
