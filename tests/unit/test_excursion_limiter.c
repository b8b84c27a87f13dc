// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/excursion_limiter.h"

#include "dsp/base/memory.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "tests/unit/support/unit.h"

#include <complex.h>
#include <string.h>

enum { RATE = 48000, FRAMES = 24000, PERIOD = 100, CHANNELS = 2 };

static const Cone CONES[] = {
    {200, 0.7, 8, 2}, {60, 3, 20, 4}, {300, 0.3, 5, 0.5}, {120, 1.2, 3, 1}};

static float played[CHANNELS][FRAMES];

static ExcursionReport limit(const Cone *cone, bool may_be_cut) {
    ExcursionLimiter *limiter = excursion_limiter_create(cone, CHANNELS, RATE, PERIOD);
    require(limiter);
    ExcursionReport whole = {.bass_gain = 1};
    for (size_t at = 0; at < FRAMES; at += PERIOD) {
        const ExcursionReport report = excursion_limiter_process(
            limiter, (float *const[]){&played[0][at], &played[1][at]}, PERIOD, may_be_cut);
        whole.bass_gain = fmin(whole.bass_gain, report.bass_gain);
        whole.travel_mm = fmax(whole.travel_mm, report.travel_mm);
    }
    excursion_limiter_destroy(limiter);
    return whole;
}

// The mass on its spring, integrated in small steps.
static double travel_mm(const Cone *cone, const float *samples) {
    enum { STEPS = 16 };
    const double step = 2 * M_PI * cone->resonance_hz / RATE / STEPS;
    double place = 0, speed = 0, largest = 0;
    for (size_t frame = 0; frame < FRAMES; frame++)
        for (size_t i = 0; i < STEPS; i++) {
            speed += step * (samples[frame] - place - speed / cone->resonance_q);
            place += step * speed;
            largest = fabs(place) > largest ? fabs(place) : largest;
        }
    return largest * cone->full_scale_mm;
}

static void add_tone(float *samples, double hertz, double level, size_t from) {
    for (size_t frame = from; frame < FRAMES; frame++)
        samples[frame] += (float)(level * cos(2 * M_PI * hertz * (double)(frame - from) / RATE));
}

static double level_at(const float *samples, double hertz, size_t from, size_t frames) {
    double complex sum = 0;
    for (size_t i = 0; i < frames; i++)
        sum += samples[from + i] * pow(sin(M_PI * (double)i / (double)frames), 4) *
               cexp(-2 * M_PI * I * hertz * (double)i / RATE);
    return cabs(sum) * 16 / 3 / (double)frames;
}

UNIT_TEST(sudden_tones_use_the_travel_and_never_pass_it) {
    const double hertz[] = {0, 20, 60, 125, 300, 900}, levels[] = {1, 10, 1000};
    for (const Cone *cone = CONES; cone < CONES + COUNT_OF(CONES); cone++)
        for (size_t i = 0; i < COUNT_OF(hertz) * COUNT_OF(levels); i++) {
            memset(played, 0, sizeof played);
            add_tone(played[1], hertz[i / COUNT_OF(levels)], levels[i % COUNT_OF(levels)], 1234);
            const double wanted_mm = travel_mm(cone, played[1]);
            const ExcursionReport report = limit(cone, false);
            const double reached_mm = travel_mm(cone, played[1]);
            assert_below(reached_mm, cone->max_mm);
            assert_below(0.85 * fmin(wanted_mm, cone->max_mm), reached_mm);
            assert_near(report.travel_mm, reached_mm, 0.01 * cone->max_mm);
        }
}

UNIT_TEST(random_steps_never_pass_it) {
    Random random = {1};
    for (size_t round = 0; round < 40; round++) {
        const Cone *cone = &CONES[round % COUNT_OF(CONES)];
        for (size_t channel = 0; channel < CHANNELS; channel++) {
            double level = 0;
            for (size_t frame = 0; frame < FRAMES; frame++) {
                if (fabs(random_signed(&random)) < 0.1 / (double)(1 + round * round))
                    level = copysign(pow(10, 2 * random_signed(&random)), -level);
                played[channel][frame] = (float)level;
            }
        }
        limit(cone, false);
        for (size_t channel = 0; channel < CHANNELS; channel++)
            assert_below(travel_mm(cone, played[channel]), cone->max_mm);
    }
}

UNIT_TEST(a_cone_that_loses_its_signal_coasts_within_the_limit) {
    for (const Cone *cone = CONES; cone < CONES + COUNT_OF(CONES); cone++) {
        memset(played, 0, sizeof played);
        add_tone(played[0], 500, 30, 0);
        limit(cone, true);
        double largest_mm = 0;
        for (size_t end = 12096; end > 12000; end -= 8) {
            memset(&played[0][end], 0, (FRAMES - end) * sizeof(float));
            largest_mm = fmax(largest_mm, travel_mm(cone, played[0]));
        }
        assert_near(largest_mm / cone->max_mm, 0.9, 0.1);
    }
}

UNIT_TEST(within_the_limit_it_only_delays) {
    memset(played, 0, sizeof played);
    add_tone(played[0], 80, 0.2, 0);
    add_tone(played[1], 80, 0.2, excursion_limiter_latency_frames(RATE));
    static float expected[FRAMES];
    memcpy(expected, played[1], sizeof expected);
    assert_true(limit(&CONES[0], false).bass_gain == 1);
    assert_memory_equal(played[0], expected, sizeof expected);
}

UNIT_TEST(a_quiet_channel_gets_the_same_filter_and_keeps_its_treble) {
    for (const Cone *cone = CONES; cone < CONES + COUNT_OF(CONES); cone++) {
        memset(played, 0, sizeof played);
        add_tone(played[0], 3000, 0.05, 0);
        for (size_t frame = 6000; frame < FRAMES; frame++)
            played[0][frame] += (float)sin(2 * M_PI * 80 * (double)(frame - 6000) / RATE);
        for (size_t frame = 0; frame < FRAMES; frame++)
            played[1][frame] = played[0][frame] / -16;
        assert_below(limit(cone, false).bass_gain, 0.4);
        for (size_t frame = 0; frame < FRAMES; frame++)
            assert_near(played[1][frame], played[0][frame] / -16, 1e-7);
        for (size_t from = 1000; from + 480 < FRAMES; from += 120)
            assert_near(db_from_gain(level_at(played[0], 3000, from, 480) / 0.05), 0, 0.5);
        const double bass = level_at(played[0], 80, 12000, 12000);
        assert_below(level_at(played[0], 240, 12000, 12000), 1e-4 * bass);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(sudden_tones_use_the_travel_and_never_pass_it),
        cmocka_unit_test(random_steps_never_pass_it),
        cmocka_unit_test(a_cone_that_loses_its_signal_coasts_within_the_limit),
        cmocka_unit_test(within_the_limit_it_only_delays),
        cmocka_unit_test(a_quiet_channel_gets_the_same_filter_and_keeps_its_treble),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
