// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/memory.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "dsp/wavefront/delay_bank.h"
#include "dsp/wavefront/delay_filter.h"
#include "dsp/wavefront/wavefront.h"
#include "tests/unit/support/unit.h"

#define FRAMES 3000
#define DRIVERS 16

static const LineArray array = {DRIVERS, 0.068, 343};

static size_t random_size(Random *random, size_t most) {
    return 1 + random_bits(random) % most;
}

UNIT_TEST(bank_matches_direct_convolution_in_any_pieces) {
    Random random = {1};
    static float input[FRAMES];
    for (size_t frame = 0; frame < FRAMES; frame++)
        input[frame] = (float)random_signed(&random);
    for (int lane = 0; lane < DELAY_BANK_FRACTIONS; lane++) {
        const double advance = (double)lane / DELAY_BANK_FRACTIONS;
        const long whole = lane % 2 ? 300 : lane * 9;
        const AdvanceSplit split = advance_split(advance);
        DelayFilter filter;
        require(delay_filter_design(split.pole_delay, split.odd_order, &filter));
        double response[DELAY_BANK_RING_OUT_FRAMES];
        delay_filter_impulse_response(&filter, response, COUNT_OF(response));
        assert_below(fabs(response[COUNT_OF(response) - 1]), 1e-7);
        const long shift =
            whole + DELAY_BANK_LATENCY_FRAMES - (long)delay_filter_lead_samples(&filter);

        DelayBank *bank = delay_bank_create(300);
        require(bank);
        const DelayTap tap = delay_bank_tap(bank, (double)whole - advance);
        for (size_t start = 0, count; start < FRAMES; start += count) {
            count = min_size(random_size(&random, DELAY_BANK_MAX_FRAMES), FRAMES - start);
            delay_bank_write(bank, input + start, count);
            for (size_t frame = 0; frame < count; frame++) {
                const long newest = (long)(start + frame) - shift;
                double expected = 0;
                for (long n = 0; n < (long)COUNT_OF(response) && n <= newest; n++)
                    expected += response[n] * input[newest - n];
                assert_near(delay_bank_read(bank, tap)[frame], expected, 1e-5);
            }
        }
        delay_bank_destroy(bank);
    }
}

UNIT_TEST(feeds_are_bounded_and_audible_everywhere) {
    Random random = {2};
    const size_t counts[] = {1, 2, 15, 40};
    for (size_t index = 0; index < COUNT_OF(counts); index++) {
        const LineArray line = {counts[index], 0.068, 343};
        ApertureTable *table = aperture_table_create(line.drivers);
        require(table);
        for (int trial = 0; trial < 2000; trial++) {
            const double reach_m = pow(10, 2.5 * random_signed(&random));
            const VirtualSource source = {trial % 5 ? reach_m * random_signed(&random) : 0,
                                          trial % 3 ? reach_m * random_signed(&random)
                                                    : line_array_driver_y_m(&line, 0),
                                          trial % 7 == 0};
            DriverFeed feeds[40];
            driving_compute(&line, table, source, feeds);
            double power = 0;
            for (size_t driver = 0; driver < line.drivers; driver++) {
                require(feeds[driver].delay_s >= 0 && feeds[driver].gain >= 0);
                require(feeds[driver].delay_s <= 2 * line_array_centre_delay_s(&line));
                power += feeds[driver].gain * feeds[driver].gain;
            }
            assert_below(power, 1 + 1e-9);
            assert_below(0.25 / (double)line.drivers, power);
        }
        free(table);
    }
}

// Moves at frames 512 and 768, the second during the fade of the first.
static float **play_moves(size_t period) {
    DriverFeed trims[DRIVERS];
    for (size_t driver = 0; driver < DRIVERS; driver++)
        trims[driver] = (DriverFeed){.gain = 1};
    Wavefront *wavefront =
        wavefront_create(&array, NULL, trims, 48000, (VirtualSource){1, 0, false});
    float **outputs = allocate_channels(DRIVERS, 2048);
    require(wavefront && outputs);
    Random random = {3};
    for (size_t start = 0; start < 2048; start += period) {
        float input[256], *at[DRIVERS];
        for (size_t frame = 0; frame < period; frame++)
            input[frame] = (float)random_signed(&random);
        for (size_t driver = 0; driver < DRIVERS; driver++)
            at[driver] = outputs[driver] + start;
        if (start == 512 || start == 768)
            wavefront_move(wavefront, (VirtualSource){-1, (double)start / 1000, false});
        wavefront_process(wavefront, input, at, period);
    }
    wavefront_destroy(wavefront);
    return outputs;
}

UNIT_TEST(moves_do_not_depend_on_the_period) {
    float **small = play_moves(2), **large = play_moves(256);
    for (size_t driver = 0; driver < DRIVERS; driver++) {
        require(large[driver][2047] != 0);
        for (size_t frame = 0; frame < 2048; frame++)
            assert_near(small[driver][frame], large[driver][frame], 1e-7);
    }
    free(small);
    free(large);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bank_matches_direct_convolution_in_any_pieces),
        cmocka_unit_test(feeds_are_bounded_and_audible_everywhere),
        cmocka_unit_test(moves_do_not_depend_on_the_period),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
