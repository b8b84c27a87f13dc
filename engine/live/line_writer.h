// SPDX-License-Identifier: GPL-3.0-or-later
// Appends whole lines to a file from a worker, so that a crash loses only the last moment and a
// stalled disk holds nothing up. Control thread only.
#pragma once

#include "control/loop.h"
#include "dsp/base/error.h"

typedef struct LineWriter LineWriter;

// This may wait for the disk. A file that is there is kept, under another name.
LineWriter *line_writer_open(const char *path, Loop *loop, Error *error);
// Without the line's end.
void line_writer_add(LineWriter *writer, const char *format, ...) PRINTF_LIKE(2, 3);
void line_writer_count_lost(LineWriter *writer);
// Often: hands on what has been added.
void line_writer_tend(LineWriter *writer);
// False if the file is not whole.
bool line_writer_close(LineWriter *writer, Error *error);
