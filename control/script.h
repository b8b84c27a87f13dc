// SPDX-License-Identifier: GPL-3.0-or-later
// A script as read: lines of "SECONDS /address value [over SECONDS]", in cues. It never changes
// and points into no table, so any thread but the audio thread may use it. performance.h plays it.
#pragma once

#include "config/text/text_file.h"
#include "control/param.h"

#include <stdatomic.h>

typedef struct {
    char *address, *section;
    const ParamSpec *spec;
    size_t table; // which of those that it was read against
    bool is_player;
} ScriptTarget;

typedef struct {
    double time_s, over_s;
    double number;       // of a single number; an angle keeps its whole turns
    char *value;         // NULL without one
    size_t line, target; // its number in the file; an index of `targets`
} ScriptLine;

typedef struct {
    char *name;
    char *follows; // a player's name, "none", or NULL
    char *kept;    // the sections that it leaves as they are, between commas; or NULL
    size_t line, count;
    ScriptLine *lines; // by time; those of equal time keep their order
    double end_s;      // of its last line or glide
} ScriptCue;

typedef struct Script {
    atomic_uint users;
    char *path;
    size_t target_count, cue_count, line_count;
    ScriptTarget *targets;
    ScriptCue *cues; // the first has no name, and holds the lines before any "cue"
    ScriptLine *lines;
} Script;

typedef struct {
    const ParamTable *tables[2]; // an address is looked for in the first, then in any second
    bool takes_cues;
    bool may_be_empty;
} ScriptRules;

// These check every address and value; the error has the line's number. Parsing changes `text`.
Script *script_parse(const char *path, TextFile *text, ScriptRules rules, Error *error);
Script *script_read(const char *path, ScriptRules rules, Error *error);
// Both take NULL.
Script *script_share(Script *script);
void script_release(Script *script);

// Its index, ignoring case; 0 if there is none.
size_t script_find_cue(const Script *script, const char *name);
// Whether a line with a value leaves a state behind, which a command such as a seek does not.
bool script_target_is_state(const ScriptTarget *target);
