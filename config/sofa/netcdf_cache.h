// SPDX-License-Identifier: GPL-3.0-or-later
// What the reader's process has answered about one file, kept in the user's cache folder so that a
// later start needs no such process. A cache that is absent, stale, damaged or cannot be written
// only costs time. Any thread but the audio thread; one at a time for each object.
#pragma once

#include "config/sofa/netcdf_protocol.h"

typedef struct NetcdfCache NetcdfCache;

// For the open file. NULL without a folder or memory, which the others take for an empty cache.
NetcdfCache *netcdf_cache_open(const char *name, int descriptor);
// Writes what it has gained.
void netcdf_cache_close(NetcdfCache *cache);

bool netcdf_cache_find(const NetcdfCache *cache, const NetcdfRequest *request, NetcdfReply *reply,
                       float *values, size_t value_count);
void netcdf_cache_add(NetcdfCache *cache, const NetcdfRequest *request, const NetcdfReply *reply,
                      const float *values, size_t value_count);
