// SPDX-License-Identifier: GPL-3.0-or-later
// Timed writes for a render: lines of "SECONDS /address arguments". Control thread only.
#pragma once

#include "control/param.h"

typedef struct Script Script;

// An address is looked for in each table in turn. `path` is for messages. The lines may be in any
// order; those of equal time keep theirs.
Script *script_parse(const char *path, char *const *lines, size_t line_count,
                     ParamTable *const *tables, size_t table_count, Error *error);
void script_destroy(Script *script);

// Carries out the lines up to this time. A line without arguments fires an action; for any other
// parameter it is a query, which is answered on stdout.
bool script_run_until(Script *script, double time_s, Error *error);
size_t script_lines_left(const Script *script);
