// SPDX-License-Identifier: GPL-3.0-or-later
// Replaced filters against a crossfade of exact convolutions.
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "tests/unit/support/convolution.h"
#include "tests/unit/support/unit.h"

#include <string.h>

enum { TAPS = 1500, FADE_FRAMES = 480, FRAMES = 24000, SETS = 5, MAX_CHANGES = 64 };

typedef struct {
    size_t set, start_frame;
} Change;

static Error error;
static FilterMatrix *sets[SETS]; // the last is short and sparse
static Signal input, output;
static double exact[SETS][2][FRAMES];

static int prepare(void **state) {
    (void)state;
    input = signal_noise(1, FRAMES, 1);
    output = signal_silence(2, FRAMES);
    for (size_t set = 0; set < SETS; set++) {
        sets[set] = noise_filters(1, 2, set < SETS - 1 ? TAPS : 100, set);
        if (set == SETS - 1)
            memset(sets[set]->paths[0].samples, 0, 100 * sizeof(float));
        for (size_t channel = 0; channel < 2; channel++)
            for (size_t frame = channel; frame < FRAMES; frame += 7)
                exact[set][channel][frame] = direct_sum(sets[set], input, channel, frame);
    }
    return 0;
}

static int release(void **state) {
    (void)state;
    for (size_t set = 0; set < SETS; set++)
        filter_matrix_destroy(sets[set]);
    free(input.samples);
    free(output.samples);
    return 0;
}

static ConvolverSetup setup_for(size_t period_frames, size_t frame_frames) {
    return (ConvolverSetup){period_frames, frame_frames, TAPS, FADE_FRAMES,
                            .waits_for_workers = true};
}

static Convolver *create(size_t period_frames, size_t frame_frames, size_t first_set) {
    const ConvolverSetup setup = setup_for(period_frames, frame_frames);
    Convolver *convolver = convolver_create(&setup, sets[first_set], &error);
    require(convolver);
    return convolver;
}

// The first change gives the set that played from the start. Returns the worst error.
static double worst_error(const Change *changes, size_t count, size_t latency, size_t end_frame) {
    double worst = 0;
    for (size_t channel = 0; channel < 2; channel++)
        for (size_t frame = channel; frame + latency < end_frame; frame += 7) {
            double expected = exact[changes[0].set][channel][frame];
            for (size_t i = 1; i < count; i++) {
                const double done = ((double)frame + 0.5 - (double)changes[i].start_frame);
                const double gain = pow(sin(M_PI / 2 * clamp(done / FADE_FRAMES, 0, 1)), 2);
                expected += gain * (exact[changes[i].set][channel][frame] - expected);
            }
            const double difference = fabs(output.samples[channel][frame + latency] - expected);
            worst = difference <= worst ? worst : difference;
        }
    return worst;
}

// Announces each change `lead_frames` ahead, and plays to the end.
static void assert_punctual(Convolver *convolver, size_t period_frames, size_t latency,
                            const Change *changes, size_t count, size_t lead_frames) {
    size_t frame = 0;
    for (size_t i = 1; i < count; i++) {
        const size_t due_frame = changes[i].start_frame;
        frame = play(convolver, period_frames, input, output, frame, due_frame - lead_frames);
        require(convolver_replace(convolver, sets[changes[i].set], due_frame, &error));
    }
    frame = play(convolver, period_frames, input, output, frame, FRAMES);
    assert_below(worst_error(changes, count, latency, frame), 2e-6);
    convolver_destroy(convolver);
}

static const Change spaced[] = {{4, 0}, {1, 2001}, {2, 5555}, {4, 7000}, {0, 9999}, {3, 12345}};

UNIT_TEST(fades_at_the_due_frame_under_any_period_and_frame) {
    const size_t sizes[][2] = {{16, 0},   {61, 0},    {128, 0},   {1000, 0},
                               {64, 480}, {256, 100}, {128, 4800}};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        assert_punctual(create(sizes[i][0], sizes[i][1], 4), sizes[i][0],
                        convolver_latency_frames(sizes[i][0], sizes[i][1]), spaced,
                        COUNT_OF(spaced), 512);
}

UNIT_TEST(fades_all_levels_together_with_every_kernel) {
    for (size_t rank = 0; kernel_by_rank(rank); rank++) {
        const ConvolverSetup setup = setup_for(24, 0);
        const Plan plan = forced_plan(kernel_by_rank(rank), TAPS, (size_t[]){24, 96, 384, 0});
        Convolver *convolver = convolver_create_planned(&setup, sets[4], &plan, &error);
        require(convolver);
        assert_punctual(convolver, 24, 0, spaced, COUNT_OF(spaced), 768);
    }
}

UNIT_TEST(sheds_only_the_filters_that_have_faded_out) {
    Convolver *convolver = create(128, 0, 0);
    const size_t first_bytes = convolver_status(convolver).memory_bytes;
    const Change changes[] = {{0, 0}, {1, 2000}, {2, 9000}};
    size_t frame = 0;
    for (const Change *change = changes + 1; change < changes + COUNT_OF(changes); change++) {
        require(convolver_replace(convolver, sets[change->set], change->start_frame, &error));
        frame = play(convolver, 128, input, output, frame, change->start_frame + 200);
        assert_false(convolver_shed_unused(convolver));
        assert_true(convolver_status(convolver).memory_bytes > first_bytes);
        frame = play(convolver, 128, input, output, frame, change->start_frame + 3000);
        assert_true(convolver_shed_unused(convolver));
        assert_int_equal(convolver_status(convolver).memory_bytes, first_bytes);
    }
    assert_below(worst_error(changes, COUNT_OF(changes), 0, frame), 2e-6);
    convolver_destroy(convolver);
}

// Several wait at once, and their fades overlap.
UNIT_TEST(keeps_every_appointment_of_a_120_hz_stream) {
    Change changes[50];
    for (size_t i = 0; i < COUNT_OF(changes); i++)
        changes[i] = (Change){i % SETS, 2003 + 400 * i};
    assert_punctual(create(128, 0, 0), 128, 0, changes, COUNT_OF(changes), 1920);
}

UNIT_TEST(lets_a_newer_call_withdraw_a_later_appointment) {
    Convolver *convolver = create(128, 0, 0);
    require(convolver_replace(convolver, sets[1], 9000, &error));
    assert_punctual(convolver, 128, 0, (Change[]){{0, 0}, {2, 4000}}, 2, 2000);
}

UNIT_TEST(starts_an_overdue_fade_within_10_ms) {
    for (size_t due_frame = 0; due_frame < 2; due_frame++) {
        Convolver *convolver = create(128, 0, 0);
        const size_t called = play(convolver, 128, input, output, 0, 3000 + 128 * due_frame);
        require(convolver_replace(convolver, sets[1], due_frame, &error));
        const size_t end = play(convolver, 128, input, output, called, 6000);
        double best = INFINITY;
        for (size_t start = called; start < called + 480; start += 128)
            best = fmin(best, worst_error((Change[]){{0, 0}, {1, start}}, 2, 0, end));
        assert_below(best, 2e-6);
        convolver_destroy(convolver);
    }
}

// A call in every period. Each fade runs to its end, and the next takes the newest set.
UNIT_TEST(takes_the_newest_of_a_flood_in_bounded_memory) {
    const size_t period = 96;
    const ConvolverSetup setup = setup_for(period, 0);
    const Plan plan = forced_plan(kernel_by_rank(0), TAPS, (size_t[]){period, 0});
    Convolver *convolver = convolver_create_planned(&setup, sets[0], &plan, &error);
    require(convolver);
    Change changes[MAX_CHANGES] = {{0, 0}};
    size_t count = 1, frame = 0, early_bytes = 0;
    for (size_t call = 0; call <= 200; call++) {
        require(convolver_replace(convolver, sets[call % 4], 0, &error));
        if (frame % FADE_FRAMES == 0)
            changes[count++] = (Change){call % 4, frame};
        if (call == 50)
            early_bytes = convolver_status(convolver).memory_bytes;
        frame = play(convolver, period, input, output, frame, frame + period);
    }
    frame = play(convolver, period, input, output, frame, FRAMES);
    assert_below(worst_error(changes, count, 0, frame), 2e-6);
    assert_int_equal(convolver_status(convolver).memory_bytes, early_bytes);
    convolver_destroy(convolver);
}

UNIT_TEST(ends_on_the_newest_of_more_appointments_than_it_keeps) {
    Convolver *convolver = create(128, 0, 0);
    for (size_t call = 0; call < 100; call++)
        require(convolver_replace(convolver, sets[call < 99 ? 1 : 2], 1000 + 10 * call, &error));
    const size_t end = play(convolver, 128, input, output, 0, 6000);
    assert_below(convolution_error_db(sets[2], input, output, 0, 3000, end), -120);
    convolver_destroy(convolver);
}

// Plays the input with a pause in it, during which two changes are announced. The second is still
// fading when the input returns.
static Signal play_with_a_pause(size_t frame_frames, bool skips) {
    const size_t period = 32, pause = 64 * period, quiet = 200 * period, resumption = 411 * period;
    const Signal paused = signal_noise(1, FRAMES, 1), heard = signal_silence(2, FRAMES);
    memset(paused.samples[0] + pause, 0, (resumption - pause) * sizeof(float));
    const ConvolverSetup setup = setup_for(period, frame_frames);
    const Plan plan = forced_plan(kernel_by_rank(0), TAPS, (size_t[]){period, 256, 0});
    Convolver *convolver = frame_frames > 0
                               ? create(period, frame_frames, 0)
                               : convolver_create_planned(&setup, sets[0], &plan, &error);
    require(convolver);
    for (size_t frame = play(convolver, period, paused, heard, 0, quiet); frame < resumption;
         frame += period) {
        if (frame == quiet)
            require(convolver_replace(convolver, sets[1], 0, &error));
        if (frame == quiet + 100 * period)
            require(convolver_replace(convolver, sets[2], resumption - 100, &error));
        if (skips)
            convolver_skip(convolver);
        else
            play(convolver, period, paused, heard, frame, frame + period);
    }
    play(convolver, period, paused, heard, resumption, FRAMES);
    convolver_destroy(convolver);
    free(paused.samples);
    return heard;
}

UNIT_TEST(skipping_silence_changes_nothing) {
    for (size_t frame_frames = 0; frame_frames <= 500; frame_frames += 500) {
        const Signal played = play_with_a_pause(frame_frames, false);
        const Signal skipped = play_with_a_pause(frame_frames, true);
        for (size_t frame = 0; frame < FRAMES; frame++)
            assert_near(skipped.samples[1][frame], played.samples[1][frame], 2e-6);
        free(played.samples);
        free(skipped.samples);
    }
}

UNIT_TEST(refuses_filters_that_do_not_fit) {
    FilterMatrix *wide = noise_filters(1, 3, 10, 1), *lengthy = noise_filters(1, 2, TAPS + 1, 1);
    Convolver *convolver = create(64, 0, 0);
    assert_false(convolver_replace(convolver, wide, 0, &error));
    assert_non_null(strstr(error.text, "3 outputs"));
    assert_false(convolver_replace(convolver, lengthy, 0, &error));
    assert_non_null(strstr(error.text, "1501 taps"));
    convolver_destroy(convolver);
    convolver = convolver_create(&(ConvolverSetup){.period_frames = 64}, wide, &error);
    require(convolver);
    assert_false(convolver_replace(convolver, wide, 0, &error));
    convolver_destroy(convolver);
    filter_matrix_destroy(wide);
    filter_matrix_destroy(lengthy);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fades_at_the_due_frame_under_any_period_and_frame),
        cmocka_unit_test(fades_all_levels_together_with_every_kernel),
        cmocka_unit_test(sheds_only_the_filters_that_have_faded_out),
        cmocka_unit_test(keeps_every_appointment_of_a_120_hz_stream),
        cmocka_unit_test(lets_a_newer_call_withdraw_a_later_appointment),
        cmocka_unit_test(starts_an_overdue_fade_within_10_ms),
        cmocka_unit_test(takes_the_newest_of_a_flood_in_bounded_memory),
        cmocka_unit_test(ends_on_the_newest_of_more_appointments_than_it_keeps),
        cmocka_unit_test(skipping_silence_changes_nothing),
        cmocka_unit_test(refuses_filters_that_do_not_fit),
    };
    return cmocka_run_group_tests(tests, prepare, release);
}
