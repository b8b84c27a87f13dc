// SPDX-License-Identifier: GPL-3.0-or-later
// Every key of a rig is declared once, as a ParamSpec. The rig file, --set, OSC, scripts, the web
// console and the reference page all work from that. Control thread only.
#pragma once

#include "control/param_value.h"

typedef struct {
    size_t count;
    ParamGroup **groups; // in the rig's order
} ParamTable;

// One argument of an OSC message or a script line.
typedef struct {
    const char *text; // NULL for a number
    double number;
} Argument;

// Look-ups ignore case and return NULL for an unknown name.
ParamGroup *param_table_group(const ParamTable *table, const char *name);
Param *param_group_find(const ParamGroup *group, const char *key);
// The known name that is most like an unknown one.
const char *param_table_nearest(const ParamTable *table, const char *name);
const char *param_group_nearest(const ParamGroup *group, const char *key);
// "/NAME/key". The error offers the nearest known address.
Param *param_table_find(const ParamTable *table, const char *address, Error *error);

// Grows with every live write to the table.
uint64_t param_table_writes(const ParamTable *table);

// Live writes. A wrong type, a value out of range or a key that is not live is refused, and nothing
// changes. An action fires on no argument or a non-zero one, so a button's release does nothing.
// The error names the address.
bool param_write(Param *param, const Argument *arguments, size_t count, Error *error);
bool param_write_number(Param *param, double number, Error *error);
bool param_write_numbers(Param *param, const double *numbers, size_t count, Error *error);
bool param_write_text(Param *param, const char *text, Error *error); // as a rig would write it

// For a parameter's owner: stores without checks or `on_write`.
void param_report(Param *param, double number);
void param_report_numbers(Param *param, const double *numbers, size_t count);
void param_report_text(Param *param, const char *text);
void param_report_like(Param *param, const Param *other); // of the same declaration

// Puts "rig.ini:12: [beam voice] key: " in front of an error. Both are false.
void param_write_blame(const Param *param, Error *error);
#define param_blame(param, error) (param_write_blame(param, error), error_false())
#define param_error(param, error, ...) (error_write(error, __VA_ARGS__), param_blame(param, error))
// The same with the section's header, unless the error already names a key.
void group_write_blame(const ParamGroup *group, Error *error);
#define group_blame(group, error) (group_write_blame(group, error), error_false())

// Whether two readings of a rig gave a key the same text.
bool param_written_alike(const Param *a, const Param *b);
