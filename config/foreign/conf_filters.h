// SPDX-License-Identifier: GPL-3.0-or-later
// The filters of a jconvolver or mcfx configuration. Any thread but the audio thread.
#pragma once

#include "config/foreign/conf_file.h"

// Reads the sound files and builds the whole matrix at the request's rate, or fails.
FilterMatrix *conf_file_filters(const ConfFile *conf, const FilterRequest *request, Error *error);
