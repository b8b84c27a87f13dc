// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/wavefront/delay_bank.h"

#include "dsp/base/memory.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "dsp/wavefront/delay_filter.h"

#include <stdlib.h>
#include <string.h>

#define FRACTIONS DELAY_BANK_FRACTIONS
#define TAPS (DELAY_FILTER_MAX_ZEROS + 1)
#define POLES DELAY_FILTER_POLES

// Four lanes: SSE or NEON, which every machine has, and a filter's sums then stay in registers.

struct DelayBank {
    // Lane k advances by k / FRACTIONS of a sample.
    HalfLanes numerator[TAPS][FRACTIONS / HALF_LANES], denominator[POLES][FRACTIONS / HALF_LANES];
    size_t lead_frames[FRACTIONS];

    // Each starts with the end of the write before.
    float input[TAPS - 1 + DELAY_BANK_MAX_FRAMES];
    HalfLanes output[POLES + DELAY_BANK_MAX_FRAMES][FRACTIONS / HALF_LANES];

    // Rings, followed by a copy of their start so that no read wraps.
    float **lines; // [lane][length + DELAY_BANK_MAX_FRAMES]
    size_t length, last_write_at, next_write_at;
};

static bool design_lane(DelayBank *bank, size_t lane) {
    const AdvanceSplit split = advance_split((double)lane / FRACTIONS);
    DelayFilter filter;
    if (!delay_filter_design(split.pole_delay, split.odd_order, &filter))
        return false;
    for (size_t tap = 0; tap <= filter.order; tap++)
        bank->numerator[tap][lane / HALF_LANES][lane % HALF_LANES] = (float)filter.numerator[tap];
    for (size_t pole = 0; pole < POLES; pole++)
        bank->denominator[pole][lane / HALF_LANES][lane % HALF_LANES] =
            (float)filter.denominator[pole + 1];
    bank->lead_frames[lane] = delay_filter_lead_samples(&filter);
    return true;
}

DelayBank *delay_bank_create(double longest_delay_frames) {
    DelayBank *bank = allocate_aligned(1, sizeof *bank);
    if (!bank)
        return NULL;
    bank->length =
        (size_t)ceil(longest_delay_frames) + DELAY_BANK_LATENCY_FRAMES + 2 * DELAY_BANK_MAX_FRAMES;
    bank->lines = allocate_channels(FRACTIONS, bank->length + DELAY_BANK_MAX_FRAMES);
    bool ready = bank->lines != NULL;
    for (size_t lane = 0; ready && lane < FRACTIONS; lane++)
        ready = design_lane(bank, lane);
    if (ready)
        return bank;
    delay_bank_destroy(bank);
    return NULL;
}

void delay_bank_destroy(DelayBank *bank) {
    if (bank)
        free(bank->lines);
    free(bank);
}

size_t delay_bank_memory_bytes(const DelayBank *bank) {
    return sizeof *bank + FRACTIONS * (bank->length + DELAY_BANK_MAX_FRAMES) * sizeof(float);
}

DelayTap delay_bank_tap(const DelayBank *bank, double delay_frames) {
    const size_t steps = (size_t)(delay_frames * FRACTIONS + 0.5);
    const size_t whole = (steps + FRACTIONS - 1) / FRACTIONS, lane = whole * FRACTIONS - steps;
    return (DelayTap){lane, whole + DELAY_BANK_LATENCY_FRAMES - bank->lead_frames[lane]};
}

static void run_filters(DelayBank *bank, size_t frames) {
    for (size_t frame = 0; frame < frames; frame++)
        for (size_t group = 0; group < FRACTIONS / HALF_LANES; group++) {
            HalfLanes sum = {0};
#pragma GCC unroll 10
            for (size_t tap = 0; tap < TAPS; tap++)
                sum += bank->numerator[tap][group] * bank->input[TAPS - 1 + frame - tap];
#pragma GCC unroll 4
            for (size_t back = POLES; back > 0; back--)
                sum -=
                    bank->denominator[back - 1][group] * bank->output[POLES + frame - back][group];
            bank->output[POLES + frame][group] = sum;
        }
}

static void append_to_line(const DelayBank *bank, size_t lane, size_t frames) {
    float *line = bank->lines[lane];
    const size_t start = bank->next_write_at, end = start + frames;
    for (size_t frame = 0; frame < frames; frame++)
        line[start + frame] = bank->output[POLES + frame][lane / HALF_LANES][lane % HALF_LANES];
    if (end > bank->length)
        memcpy(line, line + bank->length, (end - bank->length) * sizeof *line);
    else if (start < DELAY_BANK_MAX_FRAMES)
        memcpy(line + bank->length, line, DELAY_BANK_MAX_FRAMES * sizeof *line);
}

void delay_bank_write(DelayBank *bank, const float *samples, size_t frames) {
    memcpy(bank->input + TAPS - 1, samples, frames * sizeof *samples);
    run_filters(bank, frames);
    for (size_t lane = 0; lane < FRACTIONS; lane++)
        append_to_line(bank, lane, frames);
    memmove(bank->input, bank->input + frames, (TAPS - 1) * sizeof *bank->input);
    memmove(bank->output, bank->output + frames, POLES * sizeof *bank->output);
    bank->last_write_at = bank->next_write_at;
    bank->next_write_at = (bank->next_write_at + frames) % bank->length;
}

const float *delay_bank_read(const DelayBank *bank, DelayTap tap) {
    const size_t at = bank->last_write_at;
    return bank->lines[tap.lane] + (at < tap.whole_frames ? at + bank->length : at) -
           tap.whole_frames;
}
