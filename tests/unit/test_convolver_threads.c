// SPDX-License-Identifier: GPL-3.0-or-later
// Workers that are late, waited for and shared, and filters replaced from another thread.
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "tests/unit/support/convolution.h"
#include "tests/unit/support/unit.h"

#include <float.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum { PERIOD = 64, BLOCK = 512, TAPS = 6000, FRAMES = 100 * BLOCK };

static Error error;
static pthread_t audio_thread;
static atomic_bool stalled, worker_flushes_denormals;
static atomic_int worker_priority;

// The plain kernel's, but a worker notes its own state and stays here while it is stalled.
static void watched_scatter(float *cells, size_t stride_cells, const float *spectrum, float scale,
                            size_t bins) {
    if (!pthread_equal(pthread_self(), audio_thread)) {
        volatile float smallest_normal = FLT_MIN;
        worker_flushes_denormals = smallest_normal / 2 * 2 == 0;
        struct sched_param scheduling;
        sched_getparam(0, &scheduling);
        worker_priority = scheduling.sched_priority;
        while (stalled)
            usleep(200);
    }
    plain_kernel.scatter(cells, stride_cells, spectrum, scale, bins);
}

typedef struct {
    FilterMatrix *filters;
    Signal input, output;
    Convolver *convolver;
    size_t frame;
} Bench;

static Bench open_bench(FilterMatrix *filters, int audio_priority) {
    static Kernel watched;
    watched = plain_kernel;
    watched.scatter = watched_scatter;
    const ConvolverSetup setup = {PERIOD, 0, TAPS, 100, .audio_priority = audio_priority};
    const Plan plan = forced_plan(&watched, TAPS, (size_t[]){PERIOD, BLOCK, 0});
    Convolver *convolver = convolver_create_planned(&setup, filters, &plan, &error);
    require(convolver);
    return (Bench){filters, signal_noise(filters->inputs, FRAMES, 1),
                   signal_silence(filters->outputs, FRAMES), convolver, 0};
}

static void close_bench(Bench *bench) {
    convolver_destroy(bench->convolver);
    filter_matrix_destroy(bench->filters);
    free(bench->input.samples);
    free(bench->output.samples);
}

static void advance(Bench *bench, size_t frames, bool stalls) {
    stalled = stalls;
    convolver_set_waiting(bench->convolver, !stalls);
    bench->frame = play(bench->convolver, PERIOD, bench->input, bench->output, bench->frame,
                        bench->frame + frames);
    stalled = false;
}

static double error_from_db(const Bench *bench, size_t first_frame, size_t end_frame) {
    return convolution_error_db(bench->filters, bench->input, bench->output, 0, first_frame,
                                end_frame);
}

// A stall within the queue loses no input, so the output is exact at once. A longer one is
// forgotten after the length of the filters.
UNIT_TEST(a_late_worker_is_counted_and_the_output_recovers) {
    const size_t stalls[][2] = {{3, 3 * BLOCK}, {12, 3 * BLOCK}, {60, TAPS + 3 * BLOCK}};
    for (size_t i = 0; i < COUNT_OF(stalls); i++) {
        const size_t stalled_blocks = stalls[i][0], recovery_frames = stalls[i][1];
        Bench bench = open_bench(noise_filters(2, 2, TAPS, 1), 0);
        advance(&bench, 15 * BLOCK, false);
        assert_int_equal(convolver_status(bench.convolver).late_blocks, 0);
        advance(&bench, stalled_blocks * BLOCK, true);
        const size_t released = bench.frame;
        assert_true(error_from_db(&bench, released - PERIOD, released) > -20);
        advance(&bench, FRAMES - released, false);
        assert_in_range(convolver_status(bench.convolver).late_blocks, stalled_blocks - 1,
                        stalled_blocks + 2);
        assert_below(error_from_db(&bench, released + recovery_frames, FRAMES), -120);
        close_bench(&bench);
    }
}

// The sets that the worker has yet to use must not be given out again.
UNIT_TEST(the_newest_filters_win_after_a_stall) {
    Bench bench = open_bench(noise_filters(1, 2, TAPS, 1), 0);
    advance(&bench, 4 * BLOCK, false);
    stalled = true;
    convolver_set_waiting(bench.convolver, false);
    for (size_t call = 0; call < 40; call++) {
        filter_matrix_destroy(bench.filters);
        bench.filters = noise_filters(1, 2, 2000 + 100 * call, call);
        require(convolver_replace(bench.convolver, bench.filters, 0, &error));
        bench.frame = play(bench.convolver, PERIOD, bench.input, bench.output, bench.frame,
                           bench.frame + BLOCK / 2);
        stalled = call < 30;
    }
    const size_t released = bench.frame;
    advance(&bench, 20 * BLOCK, false);
    assert_below(error_from_db(&bench, released + 8 * BLOCK, bench.frame), -120);
    close_bench(&bench);
}

UNIT_TEST(a_gap_has_no_steps) {
    FilterMatrix *delay = noise_filters(1, 1, 0, 0);
    float *samples = filter_matrix_extend(delay, 0, 0, 2000);
    require(samples);
    samples[1999] = 1;
    Bench bench = open_bench(delay, 0);
    for (size_t frame = 0; frame < FRAMES; frame++)
        bench.input.samples[0][frame] = (float)sin(0.01 * (double)frame);
    for (size_t gap = 0; gap < 5; gap++) {
        advance(&bench, 7 * BLOCK + PERIOD, false);
        advance(&bench, 4 * BLOCK, true);
        assert_near(bench.output.samples[0][bench.frame - 1], 0, 1e-6);
    }
    const float *heard = bench.output.samples[0];
    for (size_t frame = 1; frame < bench.frame; frame++)
        assert_near(heard[frame], heard[frame - 1], 0.025);
    close_bench(&bench);
}

UNIT_TEST(workers_flush_denormals_and_run_below_the_audio_thread) {
    Bench bench = open_bench(noise_filters(1, 1, TAPS, 1), 5);
    worker_priority = -1;
    worker_flushes_denormals = false;
    advance(&bench, 2 * BLOCK, true);
    advance(&bench, 2 * BLOCK, false);
    assert_true(worker_flushes_denormals);
    if (convolver_status(bench.convolver).priority_refused)
        assert_int_equal(worker_priority, 0);
    else
        assert_in_range(worker_priority, 1, 4);
    close_bench(&bench);
}

// With `modelled_ns` high, every pass is shared out and every block handed over.
static Signal render_with_a_change(double modelled_ns) {
    const size_t frames = 24 * BLOCK;
    FilterMatrix *before = noise_filters(3, 5, TAPS, 1), *after = noise_filters(3, 5, TAPS, 2);
    const ConvolverSetup setup = {PERIOD, 0, TAPS, 480, .waits_for_workers = true};
    Plan plan = forced_plan(kernel_by_rank(0), TAPS, (size_t[]){PERIOD, BLOCK, 0});
    for (size_t i = 0; i < plan.level_count; i++)
        plan.levels[i].products_ns = plan.levels[i].transform_ns = modelled_ns;
    Convolver *convolver = convolver_create_planned(&setup, before, &plan, &error);
    require(convolver);
    const Signal input = signal_noise(3, frames, 3), output = signal_silence(5, frames);
    const size_t middle = play(convolver, PERIOD, input, output, 0, frames / 2);
    require(convolver_replace(convolver, after, 0, &error));
    play(convolver, PERIOD, input, output, middle, frames);
    assert_below(convolution_error_db(after, input, output, 0, middle + 3 * BLOCK, frames), -120);
    convolver_destroy(convolver);
    filter_matrix_destroy(before);
    filter_matrix_destroy(after);
    free(input.samples);
    return output;
}

UNIT_TEST(the_bits_do_not_depend_on_which_threads_work) {
    const Signal alone = render_with_a_change(0), shared = render_with_a_change(1e6);
    for (size_t channel = 0; channel < alone.channels; channel++)
        assert_memory_equal(alone.samples[channel], shared.samples[channel],
                            alone.frames * sizeof(float));
    free(alone.samples);
    free(shared.samples);
}

typedef struct {
    Convolver *convolver;
    const FilterMatrix *filters;
    atomic_size_t frame, replacements;
    atomic_bool stop;
} Replacer;

static void *keep_replacing(void *context) {
    Replacer *replacer = context;
    Error failure;
    for (size_t call = 0; !replacer->stop; call++)
        replacer->replacements += convolver_replace(replacer->convolver, replacer->filters,
                                                    call % 8 ? replacer->frame + 900 : 0, &failure);
    return NULL;
}

// A constant-gain fade between equal filters changes nothing, whenever it comes.
UNIT_TEST(replacing_from_another_thread_never_disturbs_the_output) {
    FilterMatrix *filters = noise_filters(1, 2, TAPS, 1);
    const ConvolverSetup setup = {PERIOD, 0, TAPS, 200, .waits_for_workers = true};
    Plan plan = forced_plan(kernel_by_rank(0), TAPS, (size_t[]){PERIOD, 4 * PERIOD, 0});
    plan.levels[1].products_ns = 1e6;
    Replacer replacer = {.convolver = convolver_create_planned(&setup, filters, &plan, &error),
                         .filters = filters};
    require(replacer.convolver);
    const size_t frames = 40 * BLOCK;
    const Signal input = signal_noise(1, frames, 3), output = signal_silence(2, frames);
    pthread_t thread;
    require(pthread_create(&thread, NULL, keep_replacing, &replacer) == 0);
    for (size_t frame = 0; frame < frames;) {
        replacer.frame = frame =
            play(replacer.convolver, PERIOD, input, output, frame, frame + 256);
        while (replacer.replacements < frame / 256)
            usleep(100);
    }
    replacer.stop = true;
    pthread_join(thread, NULL);
    assert_below(convolution_error_db(filters, input, output, 0, 0, frames), -120);
    convolver_destroy(replacer.convolver);
    filter_matrix_destroy(filters);
    free(input.samples);
    free(output.samples);
}

int main(void) {
    audio_thread = pthread_self();
    const struct CMUnitTest tests[] = {
        // First, so that no worker inherits flushing from this thread.
        cmocka_unit_test(workers_flush_denormals_and_run_below_the_audio_thread),
        cmocka_unit_test(a_late_worker_is_counted_and_the_output_recovers),
        cmocka_unit_test(the_newest_filters_win_after_a_stall),
        cmocka_unit_test(a_gap_has_no_steps),
        cmocka_unit_test(the_bits_do_not_depend_on_which_threads_work),
        cmocka_unit_test(replacing_from_another_thread_never_disturbs_the_output),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
