// SPDX-License-Identifier: GPL-3.0-or-later
// A Param, its declaration and its value: making, parsing and copying, whatever its access.
// Control thread only.
#pragma once

#include "control/lists.h"

#include <string.h>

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
    // It lists inputs, where a section's name may stand too. The Param's text then holds the list.
    bool takes_sections;
    const char *help;
} ParamSpec;

// A gain is silent at the bottom of its range. All below that, -inf too, is taken as the bottom.
static inline bool param_is_gain(const ParamSpec *spec) {
    return strcmp(spec->name, "gain_db") == 0;
}

typedef struct ParamGroup ParamGroup;

typedef struct {
    const ParamSpec *spec;
    ParamGroup *group;
    double number;         // scalar types
    size_t count;          // of `numbers` or `paths`
    double *numbers;       // PARAM_NUMBERS and PARAM_CHANNELS
    char **paths;          // PARAM_PATHS, usable from the current folder
    char *text;            // PARAM_TEXT, and PARAM_PATHS as written; else "". Never NULL
    char *written;         // what the rig or --set gave; NULL if neither did
    char *place;           // where it did so: "rig.ini:12"
    uint32_t writes;       // grows with each live write, and each change of a reading
    uint64_t glide_serial; // see glide.h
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
    // Optional. Told of each live write that was taken.
    void (*after_write)(void *witness, const Param *param);
    void *witness;
    struct Script *script; // that the section names, read with the rig; or NULL
};

// With the declared initial value. Clear it afterwards, also on failure.
bool param_init(Param *param, const ParamSpec *spec, ParamGroup *group, Error *error);
void param_clear(Param *param);

// These check type and range, and change nothing on failure.
bool param_assign_text(Param *param, const char *text, Error *error);
bool param_assign_numbers(Param *param, const double *numbers, size_t count, Error *error);

// Copies the number, numbers and text; false without memory, and then nothing changes.
bool param_copy_value(Param *to, const Param *from);

static inline bool param_differs(const Param *a, const Param *b) {
    return a->number != b->number || strcmp(a->text, b->text) != 0 || a->count != b->count ||
           (a->count > 0 && memcmp(a->numbers, b->numbers, a->count * sizeof *a->numbers) != 0);
}

// The value as a rig would write it. Release with free; NULL without memory.
char *param_format(const Param *param);
ChannelList param_channels(const Param *param);
// The same, or channels 1 to `count` where the rig names none.
ChannelList param_channels_or_first(const Param *param, size_t count);

// "from 0 to 20 dB"; empty when unbounded.
void param_describe_range(const ParamSpec *spec, char *text, size_t text_bytes);

// The declared type; but an input list that names sections is a text.
static inline ParamType param_value_type(const Param *param) {
    return param->spec->takes_sections && param->text[0] ? PARAM_TEXT : param->spec->type;
}
