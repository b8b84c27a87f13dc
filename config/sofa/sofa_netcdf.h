// SPDX-License-Identifier: GPL-3.0-or-later
// libmysofa passes over compressed arrays of four dimensions, which is how the responses of several
// emitters are stored. libnetcdf reads those. It is loaded only then, as it brings some forty other
// libraries, which a real-time program would keep locked in memory. Any thread but the audio
// thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

typedef struct SofaNetcdf SofaNetcdf;

// `shape` is that of Data.IR; the first of its four sizes counts measurements.
SofaNetcdf *sofa_netcdf_open(const char *path, const size_t shape[4], Error *error);
void sofa_netcdf_close(SofaNetcdf *file);

// One measurement's responses, valid until the next call.
const float *sofa_netcdf_read(SofaNetcdf *file, size_t measurement, Error *error);
