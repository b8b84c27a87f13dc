// SPDX-License-Identifier: GPL-3.0-or-later
// What a netCDF file says about one of its variables. Any thread.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#define NETCDF_MAX_AXES 4
#define NETCDF_UNWRITTEN 9e36F // a value where the writer has left a gap

typedef struct {
    bool exists;
    size_t axes; // may be more than are described
    size_t sizes[NETCDF_MAX_AXES];
    char letters[NETCDF_MAX_AXES + 1]; // the axes' names; ? for a longer one
    char type[32], units[64];          // its attributes Type and Units
    char data_type[16];                // the file's attribute DataType
} NetcdfVariable;
