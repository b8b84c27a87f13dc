// SPDX-License-Identifier: GPL-3.0-or-later
// The example rigs, which are built into the program. Main thread.
#pragma once

#include "dsp/base/error.h"

#include <stdio.h>

typedef struct {
    const char *name;          // "mover.ini"
    const unsigned char *text; // not terminated
    int bytes;
} ExampleFile;

// `kind` is a rig's name, with or without ".ini". NULL, with an error that lists the kinds.
const ExampleFile *example_find(const char *kind, Error *error);
typedef struct {
    char text[512];
} ExampleKinds;

ExampleKinds example_kinds(const char *separator);
// A line for each kind, with the first line of its comment.
void examples_list(FILE *stream);

// Writes the rig with `more` at its end, and beside it the files that it names. It replaces no
// file: a rig that is there is an error, and the others are kept as they are.
bool example_write(const ExampleFile *rig, const char *path, const char *more, Error *error);
