// SPDX-License-Identifier: GPL-3.0-or-later
// Between netcdf_file.c and the process that reads for it.
#pragma once

#include "config/sofa/netcdf_variable.h"

#define NETCDF_READER_NAME "hedron-sofa-reader" // as argv[0], it makes the program that process
#define NETCDF_SOCKET_FD 0
#define NETCDF_FILE_FD 3
#define NETCDF_NO_LIBRARY 1000000 // a status beside libnetcdf's own

typedef struct {
    char variable[32];
    bool wants_values;
    size_t axis, first, count; // the part that is wanted: all of the other axes
} NetcdfRequest;

// The values follow it, as floats.
typedef struct {
    int status; // 0, or why not
    char reason[96];
    NetcdfVariable variable;
} NetcdfReply;

// Never returns.
void netcdf_reader_serve(void);
