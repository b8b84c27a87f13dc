// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/sampled_field.h"

#define SHUFFLE __builtin_shufflevector
#define LARGER(a, b) LANES_PICK((a) > (b), a, b)

// Of two complex sums over the directions, each still spread over its lanes.
static inline void store_means(const Lanes parts[4], ComplexBatch *first, ComplexBatch *second,
                               size_t lane) {
    const Lanes one = SHUFFLE(parts[0], parts[1], 0, 8, 1, 9, 4, 12, 5, 13) +
                      SHUFFLE(parts[0], parts[1], 2, 10, 3, 11, 6, 14, 7, 15);
    const Lanes other = SHUFFLE(parts[2], parts[3], 0, 8, 1, 9, 4, 12, 5, 13) +
                        SHUFFLE(parts[2], parts[3], 2, 10, 3, 11, 6, 14, 7, 15);
    const Lanes both = SHUFFLE(one, other, 0, 1, 8, 9, 4, 5, 12, 13) +
                       SHUFFLE(one, other, 2, 3, 10, 11, 6, 7, 14, 15);
    const HalfLanes means =
        (SHUFFLE(both, both, 0, 1, 2, 3) + SHUFFLE(both, both, 4, 5, 6, 7)) / (float)FIELD_POINTS;
    first->real[lane] = means[0];
    first->imaginary[lane] = means[1];
    second->real[lane] = means[2];
    second->imaginary[lane] = means[3];
}

// sum[0] and sum[1] += conj(a) b, in one group of directions.
static inline void correlate(const Field *a, const Field *b, size_t i, Lanes *sum) {
    sum[0] += a->real[i] * b->real[i] + a->imaginary[i] * b->imaginary[i];
    sum[1] += a->real[i] * b->imaginary[i] - a->imaginary[i] * b->real[i];
}

static inline void weigh(const Field *field, const Profile *emphasis, Field *weighted) {
    for (size_t i = 0; i < FIELD_GROUPS; i++) {
        weighted->real[i] = field->real[i] * emphasis->groups[i];
        weighted->imaginary[i] = field->imaginary[i] * emphasis->groups[i];
    }
}

// The driver that makes a pair with an even one; an odd one out pairs with itself.
static inline size_t partner(size_t driver, size_t drivers) {
    return driver + 1 < drivers ? driver + 1 : driver;
}

// Two rows by two columns at a time, which halves what is loaded for each product.
ALSO_FOR_AVX2 void fields_gram(const Field *fields, size_t drivers, const Profile *emphasis,
                               ComplexBatch *gram, size_t lane) {
    _Alignas(64) Field weighted[2];
    for (size_t a = 0; a < drivers; a += 2) {
        const size_t next_a = partner(a, drivers);
        weigh(&fields[a], emphasis, &weighted[0]);
        weigh(&fields[next_a], emphasis, &weighted[1]);
        for (size_t b = 0; b <= a; b += 2) {
            const size_t next_b = partner(b, drivers);
            Lanes upper[4] = {0}, lower[4] = {0};
            for (size_t i = 0; i < FIELD_GROUPS; i++) {
                correlate(&weighted[0], &fields[b], i, &upper[0]);
                correlate(&weighted[0], &fields[next_b], i, &upper[2]);
                correlate(&weighted[1], &fields[b], i, &lower[0]);
                correlate(&weighted[1], &fields[next_b], i, &lower[2]);
            }
            store_means(upper, &gram[a * drivers + b], &gram[a * drivers + next_b], lane);
            store_means(lower, &gram[next_a * drivers + b], &gram[next_a * drivers + next_b], lane);
        }
    }
}

ALSO_FOR_AVX2 void fields_project(const Field *fields, size_t drivers, const Profile *wanted,
                                  ComplexBatch *parts, size_t lane) {
    for (size_t l = 0; l < drivers; l += 2) {
        const size_t next = partner(l, drivers);
        Lanes sums[4] = {0};
        for (size_t i = 0; i < FIELD_GROUPS; i++) {
            sums[0] += fields[l].real[i] * wanted->groups[i];
            sums[1] -= fields[l].imaginary[i] * wanted->groups[i];
            sums[2] += fields[next].real[i] * wanted->groups[i];
            sums[3] -= fields[next].imaginary[i] * wanted->groups[i];
        }
        store_means(sums, &parts[l], &parts[next], lane);
    }
}

ALSO_FOR_AVX2 float fields_power(const Field *fields, size_t drivers, const ComplexBatch *weights,
                                 size_t lane, Profile *power) {
    enum { RUN = 4 }; // groups, whose sums stay in registers
    Lanes peaks = {0};
    for (size_t first = 0; first < FIELD_GROUPS; first += RUN) {
        Lanes real[RUN] = {0}, imaginary[RUN] = {0};
        for (size_t l = 0; l < drivers; l++) {
            const float x = (float)weights[l].real[lane], y = (float)weights[l].imaginary[lane];
#pragma GCC unroll 4
            for (size_t i = 0; i < RUN; i++) {
                real[i] += x * fields[l].real[first + i] - y * fields[l].imaginary[first + i];
                imaginary[i] += x * fields[l].imaginary[first + i] + y * fields[l].real[first + i];
            }
        }
#pragma GCC unroll 4
        for (size_t i = 0; i < RUN; i++) {
            const Lanes own = real[i] * real[i] + imaginary[i] * imaginary[i];
            power->groups[first + i] = own;
            peaks = LARGER(own, peaks);
        }
    }
    float peak = 1e-30F;
    for (size_t i = 0; i < LANES; i++)
        peak = peaks[i] > peak ? peaks[i] : peak;
    return peak;
}

ALSO_FOR_AVX2 void profile_to_db(Profile *profile, float peak, float range_db) {
    const Lanes zero = {0};
    for (size_t i = 0; i < FIELD_GROUPS; i++) {
        Lanes nepers = profile->groups[i] / peak;
        lanes_take_logarithm(&nepers);
        const Lanes level_db = (float)(10 / M_LN10) * nepers + range_db;
        profile->groups[i] = LARGER(level_db, zero);
    }
}
