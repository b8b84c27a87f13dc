// SPDX-License-Identifier: GPL-3.0-or-later
// Fixed filters against the direct sum.
#include "dsp/base/memory.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "tests/unit/support/convolution.h"
#include "tests/unit/support/unit.h"

#include <string.h>

#define LIMIT_DB (-120)

static Error error;

// Also checks the memory estimate, and that stale samples in the outputs are overwritten.
// Returns the lateness.
static size_t assert_exact_with(FilterMatrix *filters, ConvolverSetup setup) {
    const size_t period_frames = setup.period_frames, frame_frames = setup.frame_frames;
    Convolver *convolver = convolver_create(&setup, filters, &error);
    require(convolver);
    const size_t latency = convolver_lateness_frames(convolver);
    const size_t frames = 2 * filter_matrix_longest_taps(filters) + latency + 3 * period_frames;
    const Signal input = signal_noise(filters->inputs, frames, 1);
    const Signal output = signal_noise(filters->outputs, frames, 2);
    const size_t end = play(convolver, period_frames, input, output, 0, frames);
    const double error_db = convolution_error_db(filters, input, output, latency, 0, end - latency);
    if (!(error_db < LIMIT_DB))
        fail_msg("%g dB at period %zu, frame %zu", error_db, period_frames, frame_frames);
    const ConvolverStatus status = convolver_status(convolver);
    assert_int_equal(status.late_blocks, 0);
    assert_in_range(status.memory_bytes, 1, convolver_estimate_bytes(&setup, filters));
    convolver_destroy(convolver);
    filter_matrix_destroy(filters);
    free(input.samples);
    free(output.samples);
    return latency;
}

static void assert_exact(FilterMatrix *filters, size_t period_frames, size_t frame_frames) {
    const ConvolverSetup setup = {period_frames, frame_frames, .waits_for_workers = true};
    assert_int_equal(assert_exact_with(filters, setup),
                     convolver_latency_frames(period_frames, frame_frames));
}

UNIT_TEST(is_exact_at_any_period) {
    const size_t periods[] = {16, 17, 31, 48, 64, 100, 127, 128, 441, 1021, 4800, 8191, 8192};
    for (size_t i = 0; i < COUNT_OF(periods); i++)
        assert_exact(noise_filters(2, 3, 9001, i), periods[i], 0);
}

UNIT_TEST(is_exact_in_uniform_frames_under_any_period) {
    const size_t frames[] = {1, 16, 97, 256, 4800}, periods[] = {16, 127, 256, 4800, 8192};
    for (size_t i = 0; i < COUNT_OF(frames); i++)
        for (size_t j = 0; j < COUNT_OF(periods); j++)
            assert_exact(noise_filters(2, 2, 3 * frames[i] + 5, i), periods[j], frames[i]);
    assert_int_equal(convolver_latency_frames(4800, 4800), 0);
    assert_int_equal(convolver_latency_frames(64, 4800), 9536);
}

UNIT_TEST(is_exact_with_one_tap_and_with_very_many) {
    assert_exact(noise_filters(3, 1, 1, 1), 64, 0);
    assert_exact(noise_filters(1, 1, 300000, 1), 32, 0);
}

static FilterMatrix *sparse_filters(Random *random) {
    const size_t inputs = 1 + random_bits(random) % 9, outputs = 1 + random_bits(random) % 9;
    FilterMatrix *filters = filter_matrix_create(inputs, outputs, 0, 48000);
    require(filters);
    for (size_t burst = 1 + random_bits(random) % 12; burst > 0; burst--) {
        const size_t end = 1 + random_bits(random) % 20000;
        float *samples = filter_matrix_extend(filters, random_bits(random) % inputs,
                                              random_bits(random) % outputs, end);
        require(samples);
        for (size_t tap = end - min_size(end, 1 + random_bits(random) % 2000); tap < end; tap++)
            samples[tap] = (float)random_signed(random);
    }
    return filters;
}

UNIT_TEST(is_exact_with_scattered_paths_and_partitions) {
    Random random = {7};
    for (size_t trial = 0; trial < 20; trial++) {
        FilterMatrix *filters = sparse_filters(&random);
        const size_t period_frames = 16 + random_bits(&random) % 500;
        assert_exact(filters, period_frames, trial % 4 ? 0 : 16 + random_bits(&random) % 3000);
    }
}

UNIT_TEST(is_exact_after_a_delay_of_its_own_choosing) {
    ConvolverSetup setup = {.waits_for_workers = true, .may_delay = true};
    const size_t periods[] = {48, 441, 4096};
    for (size_t i = 0; i < COUNT_OF(periods); i++) {
        setup.period_frames = periods[i];
        assert_true(assert_exact_with(noise_filters(6, 6, 3 * periods[i] + 5, i), setup) > 0);
    }
    Random random = {11};
    for (size_t trial = 0; trial < 6; trial++)
        assert_exact_with(sparse_filters(&random), setup);
}

UNIT_TEST(is_silent_without_filters) {
    FilterMatrix *filters = noise_filters(1, 1, 0, 0);
    Convolver *convolver =
        convolver_create(&(ConvolverSetup){.period_frames = 16}, filters, &error);
    require(convolver);
    const Signal input = signal_noise(1, 16, 1), output = signal_noise(1, 16, 2);
    play(convolver, 16, input, output, 0, 16);
    assert_memory_equal(output.samples[0], (float[16]){0}, 16 * sizeof(float));
    convolver_destroy(convolver);
    filter_matrix_destroy(filters);
    free(input.samples);
    free(output.samples);
}

UNIT_TEST(spends_no_memory_on_silent_paths) {
    const size_t channels = 256, taps = 4800;
    FilterMatrix *filters = noise_filters(channels, channels, 0, 0);
    for (size_t channel = 0; channel < channels; channel++) {
        float *samples = filter_matrix_extend(filters, channel, channel * 7 % channels, taps);
        require(samples);
        samples[0] = samples[taps - 1] = 1;
    }
    const size_t bytes = convolver_estimate_bytes(&(ConvolverSetup){.period_frames = 256}, filters);
    assert_below((double)bytes, 2.5 * (double)(channels * taps * sizeof(float)) + 32e6);
    assert_exact(filters, 256, 0);
}

UNIT_TEST(does_not_pad_short_filters_to_a_long_period) {
    FilterMatrix *filters = noise_filters(32, 32, 256, 1);
    const size_t bytes =
        convolver_estimate_bytes(&(ConvolverSetup){.period_frames = 8192}, filters);
    assert_below((double)bytes, 2.5 * 32 * 32 * 256 * sizeof(float) + 12e6);
    assert_exact(filters, 8192, 0);
}

UNIT_TEST(is_exact_when_it_consumes_the_taps) {
    const size_t taps = 400000, frames = taps + 6400;
    FilterMatrix *filters = noise_filters(1, 8, taps, 1), *consumed = filter_matrix_copy(filters);
    require(consumed);
    const ConvolverSetup setup = {128, .waits_for_workers = true, .consumes_taps = true};
    Convolver *convolver = convolver_create(&setup, consumed, &error);
    require(convolver);
    assert_true(consumed->paths[0].samples[taps / 2] == 0);
    const Signal input = signal_silence(1, frames), output = signal_silence(8, frames);
    input.samples[0][0] = 1;
    play(convolver, 128, input, output, 0, frames);
    for (size_t channel = 0; channel < 8; channel++)
        for (size_t tap = 0; tap < taps; tap++)
            assert_near(output.samples[channel][tap], filters->paths[channel].samples[tap], 1e-8);
    convolver_destroy(convolver);
    filter_matrix_destroy(filters);
    filter_matrix_destroy(consumed);
    free(input.samples);
    free(output.samples);
}

UNIT_TEST(puts_long_partitions_on_workers) {
    FilterMatrix *filters = noise_filters(2, 2, 65536, 1);
    Plan plan;
    require(plan_choose(&plan, &(ConvolverSetup){.period_frames = 64}, filters, &plain_kernel));
    assert_true(plan.level_count > 1);
    for (size_t i = 0; i < plan.level_count; i++)
        assert_int_equal(plan.levels[i].on_worker, plan.levels[i].block_frames > 64);
    assert_int_equal(plan.levels[0].block_frames, 64);
    filter_matrix_destroy(filters);
}

UNIT_TEST(refuses_a_period_out_of_range) {
    FilterMatrix *filters = noise_filters(1, 1, 10, 1);
    assert_null(convolver_create(&(ConvolverSetup){.period_frames = 15}, filters, &error));
    assert_non_null(strstr(error.text, "16 to 8192"));
    filter_matrix_destroy(filters);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(is_exact_at_any_period),
        cmocka_unit_test(is_exact_in_uniform_frames_under_any_period),
        cmocka_unit_test(is_exact_with_one_tap_and_with_very_many),
        cmocka_unit_test(is_exact_with_scattered_paths_and_partitions),
        cmocka_unit_test(is_exact_after_a_delay_of_its_own_choosing),
        cmocka_unit_test(is_silent_without_filters),
        cmocka_unit_test(spends_no_memory_on_silent_paths),
        cmocka_unit_test(does_not_pad_short_filters_to_a_long_period),
        cmocka_unit_test(is_exact_when_it_consumes_the_taps),
        cmocka_unit_test(puts_long_partitions_on_workers),
        cmocka_unit_test(refuses_a_period_out_of_range),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
