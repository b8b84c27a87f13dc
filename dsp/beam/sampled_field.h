// SPDX-License-Identifier: GPL-3.0-or-later
// What drivers radiate at one frequency, in evenly spread directions, and the sums over those that
// a least-squares fit needs. Each result goes to one lane of a batch. Any thread.
#pragma once

#include "dsp/math/batch.h"
#include "dsp/math/lanes.h"

enum { FIELD_POINTS = 256, FIELD_GROUPS = FIELD_POINTS / LANES };

// A complex value in each direction.
typedef struct {
    Lanes real[FIELD_GROUPS], imaginary[FIELD_GROUPS];
    Lanes stagger[2]; // so that neighbouring fields do not contend for the same places in the cache
} Field;

// A real one.
typedef union {
    Lanes groups[FIELD_GROUPS];
    float at[FIELD_POINTS];
} Profile;

// gram[a * drivers + b], for b <= a: the mean of conj(field a) * emphasis * field b.
void fields_gram(const Field *fields, size_t drivers, const Profile *emphasis, ComplexBatch *gram,
                 size_t lane);
// What that does without AVX-512, and rounds a little otherwise.
void fields_gram_narrow(const Field *fields, size_t drivers, const Profile *emphasis,
                        ComplexBatch *gram, size_t lane);
// parts[driver]: the mean of conj(field) * wanted.
void fields_project(const Field *fields, size_t drivers, const Profile *wanted, ComplexBatch *parts,
                    size_t lane);
// What weights[driver] radiate. Returns its peak, which is above 0.
float fields_power(const Field *fields, size_t drivers, const ComplexBatch *weights, size_t lane,
                   Profile *power);

// From powers to levels in which `peak` reads `range_db`, and which end at 0.
void profile_to_db(Profile *profile, float peak, float range_db);
