// SPDX-License-Identifier: GPL-3.0-or-later
// A number on its way to another, for presets, scripts and OSC. Control thread only.
#pragma once

#include "control/param.h"

#define GLIDE_LONGEST_S 86400.0

typedef struct {
    double from, change, to;
    double start_s, duration_s;
    double written;  // what it last left in the parameter
    uint64_t serial; // a later glide takes the parameter from an earlier one
} Glide;

// False for a parameter that is no single number, or a time that is out of range.
bool glide_check(const ParamSpec *spec, double duration_s, Error *error);
// Checks a value as the parameter would, but leaves an angle its whole turns.
bool glide_read_goal(const ParamSpec *spec, Argument value, double *goal, Error *error);

// Even in the key's unit. An angle goes the short way, unless its goal lies beyond 180 degrees
// either side. A switch changes at the end.
Glide glide_plan(const ParamSpec *spec, double from, double to, double start_s, double duration_s);
double glide_value(const Glide *glide, double now_s);
void glide_begin(Glide *glide, Param *param);
// False once it has arrived, or someone else has set the parameter.
bool glide_step(Glide *glide, Param *param, double now_s);
// Ends whichever glide has the parameter.
void glide_interrupt(Param *param);

typedef struct AddressedGlide AddressedGlide;

// Glides that outlast a reload. Starts zeroed.
typedef struct {
    size_t count;
    AddressedGlide *items;
} Glides;

bool glides_add(Glides *glides, Param *param, double to, double start_s, double duration_s,
                Error *error);
void glides_advance(Glides *glides, const ParamTable *table, double now_s);
void glides_clear(Glides *glides);
