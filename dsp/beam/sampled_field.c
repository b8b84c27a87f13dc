// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/beam/sampled_field.h"

#include "dsp/base/sizes.h"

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
ALSO_FOR_AVX2 void fields_gram_narrow(const Field *fields, size_t drivers, const Profile *emphasis,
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

#if defined(__x86_64__)
#include <immintrin.h>

#define FOR_AVX512 __attribute__((target("avx512f")))
#define UNROLLED _Pragma("GCC unroll 4")

enum { WIDE_GROUPS = FIELD_GROUPS / 2, ROWS = 4 };

typedef struct {
    __m512 real, imaginary;
} WideGroup;

FOR_AVX512 static inline WideGroup wide_group(const Field *field, size_t i) {
    return (WideGroup){_mm512_loadu_ps(&field->real[2 * i]),
                       _mm512_loadu_ps(&field->imaginary[2 * i])};
}

// sum += conj(a) b
FOR_AVX512 static inline void correlate_wide(WideGroup a, WideGroup b, WideGroup *sum) {
    sum->real =
        _mm512_fmadd_ps(a.imaginary, b.imaginary, _mm512_fmadd_ps(a.real, b.real, sum->real));
    sum->imaginary =
        _mm512_fnmadd_ps(a.imaginary, b.real, _mm512_fmadd_ps(a.real, b.imaginary, sum->imaginary));
}

#define FOLDED(wide)                                                                               \
    (SHUFFLE(wide, wide, 0, 1, 2, 3, 4, 5, 6, 7) +                                                 \
     SHUFFLE(wide, wide, 8, 9, 10, 11, 12, 13, 14, 15))

// Its registers hold the sums of twice as many rows.
FOR_AVX512 static void fields_gram_wide(const Field *fields, size_t drivers,
                                        const Profile *emphasis, ComplexBatch *gram, size_t lane) {
    WideGroup weighted[WIDE_GROUPS][ROWS];
    for (size_t a = 0; a < drivers; a += ROWS) {
        const size_t last_a = min_size(a + ROWS, drivers) - 1;
        for (size_t row = 0; row < ROWS; row++)
            for (size_t i = 0; i < WIDE_GROUPS; i++) {
                const WideGroup own = wide_group(&fields[min_size(a + row, last_a)], i);
                const __m512 weight = _mm512_loadu_ps(&emphasis->groups[2 * i]);
                weighted[i][row] = (WideGroup){own.real * weight, own.imaginary * weight};
            }
        for (size_t b = 0; b <= last_a; b += 2) {
            const size_t next_b = partner(b, drivers);
            WideGroup sums[ROWS][2];
            UNROLLED for (size_t row = 0; row < ROWS; row++) sums[row][0] = sums[row][1] =
                (WideGroup){_mm512_setzero_ps(), _mm512_setzero_ps()};
            for (size_t i = 0; i < WIDE_GROUPS; i++) {
                const WideGroup first = wide_group(&fields[b], i);
                const WideGroup second = wide_group(&fields[next_b], i);
                UNROLLED for (size_t row = 0; row < ROWS; row++) {
                    correlate_wide(weighted[i][row], first, &sums[row][0]);
                    correlate_wide(weighted[i][row], second, &sums[row][1]);
                }
            }
            UNROLLED for (size_t row = 0; row < ROWS; row++) {
                const Lanes parts[4] = {FOLDED(sums[row][0].real), FOLDED(sums[row][0].imaginary),
                                        FOLDED(sums[row][1].real), FOLDED(sums[row][1].imaginary)};
                ComplexBatch *own = &gram[min_size(a + row, last_a) * drivers];
                store_means(parts, &own[b], &own[next_b], lane);
            }
        }
    }
}
#endif

void fields_gram(const Field *fields, size_t drivers, const Profile *emphasis, ComplexBatch *gram,
                 size_t lane) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512f")) {
        fields_gram_wide(fields, drivers, emphasis, gram, lane);
        return;
    }
#endif
    fields_gram_narrow(fields, drivers, emphasis, gram, lane);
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
