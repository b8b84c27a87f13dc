// SPDX-License-Identifier: GPL-3.0-or-later
// Every key of a rig is declared once, as a ParamSpec. The rig file, --set, OSC, scripts, the web
// console and the reference page all work from that. Control thread only.
#pragma once

#include "dsp/base/error.h"
#include "dsp/base/limits.h"

#include <stdint.h>

typedef enum {
    PARAM_NUMBER,
    PARAM_INTEGER,
    PARAM_ANGLE,   // degrees; any value, kept within -180 to 180
    PARAM_SWITCH,  // on or off, held as 1 or 0
    PARAM_CHOICE,  // one of `choices`, held as its index
    PARAM_NUMBERS, // a list, each within the range
    PARAM_TEXT,
    PARAM_CHANNELS, // ranges and lists, from 1; never live
    PARAM_PATHS,    // comma-separated files; never live, so the network cannot name a file
    PARAM_ACTION,   // has no value; each trigger counts as a write
} ParamType;

typedef enum {
    PARAM_FIXED,   // set in the rig; can be queried
    PARAM_LIVE,    // can also be set while playing
    PARAM_READING, // reported by the engine
} ParamAccess;

typedef struct {
    const char *name;
    ParamType type;
    ParamAccess access;
    const char *unit;           // "m", "Hz", "dB", "deg", "s"; or NULL
    double minimum, maximum;    // both 0: unbounded
    const char *initial;        // as a rig would write it; NULL: zero or empty
    const char *const *choices; // ends in NULL
    bool required;
    bool transient; // live, but no setting: presets and saved state leave it out
    const char *help;
} ParamSpec;

typedef struct ParamGroup ParamGroup;

typedef struct {
    const ParamSpec *spec;
    ParamGroup *group;
    double number;   // scalar types
    size_t count;    // of `numbers` or `paths`
    double *numbers; // PARAM_NUMBERS and PARAM_CHANNELS
    char **paths;    // PARAM_PATHS, usable from the current folder
    char *text;      // PARAM_TEXT, and PARAM_PATHS as written; else "". Never NULL
    char *written;   // what the rig or --set gave; NULL if neither did
    char *place;     // where it did so: "rig.ini:12"
    uint32_t writes; // grows with each live write, and each change of a reading
} Param;

// One section's parameters.
struct ParamGroup {
    char *name;       // the section's, or its type where it has none: the first part of an address
    const char *type; // "beam"
    char *place;      // of the section's header
    size_t count;
    Param *params;   // in the order of the type's declaration, then the common ones
    uint64_t writes; // of live parameters only
    // Called after a live write. False puts the old value back.
    bool (*on_write)(void *owner, Param *param, Error *error);
    void *owner;
};

typedef struct {
    size_t count;
    ParamGroup **groups; // in the rig's order
} ParamTable;

// One argument of an OSC message or a script line.
typedef struct {
    const char *text; // NULL for a number
    double number;
} Argument;

typedef struct {
    size_t count;
    uint16_t index[MAX_CHANNELS]; // from 0
} ChannelList;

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

// The value as a rig would write it. Release with free; NULL without memory.
char *param_format(const Param *param);
ChannelList param_channels(const Param *param);
// The same, or channels 1 to `count` where the rig names none.
ChannelList param_channels_or_first(const Param *param, size_t count);

// Puts "rig.ini:12: [beam voice] key: " in front of an error. Both are false.
void param_write_blame(const Param *param, Error *error);
#define param_blame(param, error) (param_write_blame(param, error), error_false())
#define param_error(param, error, ...) (error_write(error, __VA_ARGS__), param_blame(param, error))
// The same with the section's header, unless the error already names a key.
void group_write_blame(const ParamGroup *group, Error *error);
#define group_blame(group, error) (group_write_blame(group, error), error_false())

// Whether two readings of a rig gave a key the same text.
bool param_written_alike(const Param *a, const Param *b);
