// SPDX-License-Identifier: GPL-3.0-or-later
// A netCDF file, read by libnetcdf in a process of its own. That library serves one thread only,
// can hang or crash on a damaged file, and brings some forty others, which a real-time program
// would keep locked in memory. Any thread but the audio thread.
#pragma once

#include "config/sofa/netcdf_variable.h"
#include "dsp/base/error.h"

#include <stddef.h>

typedef struct NetcdfFile NetcdfFile;

// `path` must outlast it. With a `cache_name`, what is read is kept: see netcdf_cache.h.
NetcdfFile *netcdf_file_open(const char *path, const char *cache_name, Error *error);
void netcdf_file_close(NetcdfFile *file);

bool netcdf_file_describe(NetcdfFile *file, const char *name, NetcdfVariable *variable,
                          Error *error);
// `count` steps along one axis, and all of the others: `value_count` values, the last axis running
// fastest.
bool netcdf_file_read(NetcdfFile *file, const char *name, size_t axis, size_t first, size_t count,
                      float *values, size_t value_count, Error *error);
