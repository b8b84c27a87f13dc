// SPDX-License-Identifier: GPL-3.0-or-later
// Hedron's convolver and libzita-convolver without JACK, flat out on one core. Prints JSON.
// usage: library_speed FILTER_FILE INPUTS PERIOD [KERNEL]
#include "config/audio/filter_file.h"
#include "dsp/base/clock.h"
#include "dsp/base/memory.h"
#include "dsp/convolver/convolver.h"
#include "dsp/convolver/plan.h"
#include "dsp/convolver/transform.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "tests/bench/multiply_add_peak.h"
#include "tests/bench/zita.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define RATE_HZ 48000
#define ROUNDS 7
#define ROUND_FRAMES (1 << 16)
#define HUGE_PAGE_BYTES ((size_t)2 << 20)

typedef void Process(void *convolver, const float *const *inputs, float *const *outputs);

typedef struct {
    Process *process;
    void *convolver;
    float **outputs;
    double least_percent;
} Runner;

static void need(bool condition, const char *failure) {
    if (!condition) {
        fprintf(stderr, "library_speed: %s\n", failure);
        exit(1);
    }
}

static double processor_s(void) {
    return clock_read_s(CLOCK_PROCESS_CPUTIME_ID);
}

static void process_hedron(void *convolver, const float *const *inputs, float *const *outputs) {
    convolver_process(convolver, inputs, outputs);
}

static void process_zita(void *convolver, const float *const *inputs, float *const *outputs) {
    zita_process(convolver, inputs, outputs);
}

static void run_round(Runner *runner, float **inputs, size_t period_frames) {
    const double started_s = processor_s();
    size_t frame = 0;
    for (; frame < ROUND_FRAMES; frame += period_frames)
        runner->process(runner->convolver, (const float *const *)inputs, runner->outputs);
    const double percent = 100 * (processor_s() - started_s) * RATE_HZ / (double)frame;
    runner->least_percent = fmin(runner->least_percent, percent);
}

// Of a dense matrix.
static double filter_bytes_per_s(const Plan *plan, size_t paths) {
    double bytes_per_frame = 0;
    for (const LevelPlan *level = plan->levels; level < plan->levels + plan->level_count; level++)
        for (size_t tier = 0; tier < level->tiers; tier++) {
            const size_t partitions =
                plan_tier_start(level, tier + 1) - plan_tier_start(level, tier);
            const size_t bins = paths * partitions * transform_bins_for(level->block_frames);
            bytes_per_frame +=
                2.0 * sizeof(float) * (double)bins / (double)(level->block_frames << tier);
        }
    return bytes_per_frame * RATE_HZ;
}

// How fast the C library's widest loop does nothing but read so much memory, again and again.
static double reading_limit_bytes_per_s(size_t bytes) {
    const size_t room = (bytes / HUGE_PAGE_BYTES + 1) * HUGE_PAGE_BYTES;
    char *volatile memory = aligned_alloc(HUGE_PAGE_BYTES, room);
    need(memory, "out of memory");
    madvise(memory, room, MADV_HUGEPAGE);
    memset(memory, 1, room);
    const size_t passes = 1 + (size_t)2e8 / bytes;
    double fastest = 0;
    for (size_t round = 0; round < ROUNDS; round++) {
        const double started_s = processor_s();
        for (size_t pass = 0; pass < passes; pass++)
            need(!memchr(memory, 0, bytes), "memory changed");
        fastest = fmax(fastest, (double)(passes * bytes) / (processor_s() - started_s));
    }
    free(memory);
    return fastest;
}

// Of a dense matrix: four for each complex product.
static double multiply_adds_per_s(const Plan *plan, size_t paths) {
    double per_frame = 0;
    for (const LevelPlan *level = plan->levels; level < plan->levels + plan->level_count; level++)
        per_frame += 4.0 *
                     (double)(paths * level->partitions * transform_bins_for(level->block_frames)) /
                     (double)level->block_frames;
    return per_frame * RATE_HZ;
}

static Convolver *create_hedron(const FilterMatrix *filters, size_t period_frames,
                                const Kernel *kernel, Plan *plan) {
    const ConvolverSetup setup = {.period_frames = period_frames, .waits_for_workers = true};
    need(plan_choose(plan, &setup, filters, kernel), "out of memory");
    // Small blocks would stay in this thread; hand every one to its worker, as when live.
    for (size_t i = 0; i < plan->level_count; i++)
        plan->levels[i].products_ns = 1e6;
    Error error;
    Convolver *convolver = convolver_create_planned(&setup, filters, plan, &error);
    need(convolver, error.text);
    return convolver;
}

static void stay_on_this_core(void) {
    cpu_set_t core;
    CPU_ZERO(&core);
    CPU_SET(sched_getcpu(), &core);
    need(sched_setaffinity(0, sizeof core, &core) == 0, "cannot keep to one core");
}

static void print_partitions(const Plan *plan) {
    printf("\"partitions\": [");
    for (size_t i = 0; i < plan->level_count; i++)
        printf("%s[%zu, %zu]", i ? ", " : "", plan->levels[i].partitions,
               plan->levels[i].block_frames);
    printf("], ");
}

static const Kernel *kernel_named(const char *name) {
    size_t rank = 0;
    while (kernel_by_rank(rank) && strcmp(kernel_by_rank(rank)->name, name) != 0)
        rank++;
    return kernel_by_rank(rank);
}

int main(int argc, char **argv) {
    need(argc == 4 || argc == 5, "usage: library_speed FILTER_FILE INPUTS PERIOD [KERNEL]");
    const Kernel *kernel = argc == 5 ? kernel_named(argv[4]) : kernel_by_rank(0);
    if (!kernel) { // this processor lacks it
        puts("null");
        return 0;
    }
    const size_t period = strtoul(argv[3], NULL, 10);
    Error error;
    FilterMatrix *filters =
        filter_file_read((const char *[]){argv[1]}, 1,
                         &(FilterRequest){.inputs = strtoul(argv[2], NULL, 10)}, &error);
    need(filters, error.text);
    stay_on_this_core();
    Plan plan;
    Runner hedron = {process_hedron, create_hedron(filters, period, kernel, &plan),
                     allocate_channels(filters->outputs, period), INFINITY};
    Runner zita = {process_zita, zita_create(filters, period),
                   allocate_channels(filters->outputs, period), INFINITY};
    float **inputs = allocate_channels(filters->inputs, period);
    need(zita.convolver && zita.outputs && hedron.outputs && inputs, "cannot set up");
    Random random = {1};
    for (size_t i = 0; i < filters->inputs * period; i++)
        inputs[i / period][i % period] = (float)random_signed(&random);

    for (size_t round = 0; round < ROUNDS; round++) {
        run_round(&hedron, inputs, period);
        run_round(&zita, inputs, period);
    }
    for (size_t frame = 0; frame < period; frame++)
        need(fabsf(hedron.outputs[0][frame] - zita.outputs[0][frame]) < 1e-3, "the two disagree");

    const size_t paths = filters->inputs * filters->outputs;
    printf("{\"kernel\": \"%s\", ", plan.kernel->name);
    print_partitions(&plan);
    printf("\"multiply_adds_per_s\": %g, \"peak_per_s\": %g, ",
           multiply_adds_per_s(&plan, paths) * 100 / hedron.least_percent,
           multiply_add_peak_per_s(kernel->lanes));
    printf(
        "\"hedron\": %g, \"zita\": %g, \"read_bytes_per_s\": %g, \"limit_bytes_per_s\": %g}\n",
        hedron.least_percent, zita.least_percent,
        filter_bytes_per_s(&plan, paths) * 100 / hedron.least_percent,
        reading_limit_bytes_per_s(2 * sizeof(float) * paths * filter_matrix_longest_taps(filters)));
    convolver_destroy(hedron.convolver);
    zita_destroy(zita.convolver);
    filter_matrix_destroy(filters);
    free(hedron.outputs);
    free(zita.outputs);
    free(inputs);
    return 0;
}
