// SPDX-License-Identifier: GPL-3.0-or-later
// The interface behind every command. A file engine/cli/NAME_command.c defines
// `const Command NAME_command`, and the build registers it. Help, the man page and shell completion
// come from these declarations. Main thread only.
#pragma once

#include "dsp/base/error.h"
#include "engine/core/settings.h"

#include <stddef.h>
#include <stdio.h>

enum { EXIT_WRONG_CALL = 2 };

typedef struct {
    const char *name;       // "period" for --period
    const char *value_name; // "N"; NULL for a flag
    const char *help;
    char letter; // a short form, or 0
} Option;

#define OPTION_SET                                                                                 \
    { "set", "SECTION.key=value", "Override a key of the rig; may be repeated", 0 }

typedef struct Command Command;

typedef struct {
    const Command *command;
    size_t operand_count;
    const char **operands;
    size_t option_count; // as given, in order
    const char **option_names, **option_values;
    size_t override_count; // the values of --set
    const char **overrides;
} Call;

struct Command {
    const char *name;
    const char *operands; // "RIG IN OUT"
    size_t min_operands, max_operands;
    const char *summary;          // one line
    const char *details;          // optional paragraphs
    const Option *options;        // ends in {0}; or NULL
    const char *examples;         // one command a line
    int (*run)(const Call *call); // returns the exit status
};

// The option's last value; "" for a flag that was given; NULL when it was not.
const char *call_option(const Call *call, const char *name);

// These leave the result alone when the option was not given. On a bad value they say what is wrong
// and are false: return EXIT_WRONG_CALL.
bool call_number(const Call *call, const char *name, double minimum, double maximum,
                 double *number);
bool call_count(const Call *call, const char *name, size_t minimum, size_t maximum, size_t *count);
bool call_choice(const Call *call, const char *name, const char *const *choices, size_t *index);
bool call_channels(const Call *call, const char *name, ChannelList *channels);

// A rig with the call's --set overrides.
RigSource call_rig(const Call *call, const char *path);

// These print the message and return the exit status: 2 and 1.
int call_wrong(const Call *call, const char *format, ...) PRINTF_LIKE(2, 3);
int call_failed(const Error *error);

// Parses the words after the command's name, runs it, and returns the exit status.
int command_run(const Command *command, int word_count, char **words);

extern const Command *const commands[]; // ends in NULL

void help_print_overview(FILE *stream);
void help_print_command(FILE *stream, const Command *command);
