// Uniform partitions, all computed in the audio thread.
#include "dsp/convolver/convolver.h"

#include "dsp/core/denormals.h"
#include "dsp/core/fft.h"
#include "dsp/core/latest.h"
#include "dsp/core/memory.h"
#include "dsp/core/units.h"

#include <fftw3.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    uint64_t due_frame;
    float complex spectra[]; // [path][partition][bin]
} Version;

struct Convolver {
    ConvolverSetup setup;
    size_t inputs, outputs, points, bins, partitions, version_bytes, latency;
    fftwf_plan forward, inverse;
    float **windows, **delays, *time, *old_time, *design_time;
    float complex *history, *sum, *design_spectrum;
    Version *old, *new;
    Latest *latest;
    bool pending, fading;
    uint64_t frame, fade_start;
};

static size_t greatest_divisor(size_t a, size_t b) {
    return b ? greatest_divisor(b, a % b) : a;
}

size_t convolver_latency_frames(size_t period_frames, size_t frame_frames) {
    if (frame_frames == 0)
        return 0;
    const size_t buffering = frame_frames - greatest_divisor(frame_frames, period_frames);
    return buffering +
           (frame_frames > period_frames ? frame_frames / period_frames * period_frames : 0);
}

static void transform_filters(Convolver *c, const FilterMatrix *filters, Version *version) {
    const size_t period = c->setup.period_frames;
    for (size_t path = 0; path < c->inputs * c->outputs; path++)
        for (size_t part = 0; part < c->partitions; part++) {
            const Filter *filter = &filters->paths[path];
            memset(c->design_time, 0, c->points * sizeof(float));
            for (size_t i = 0; i < period && part * period + i < filter->taps; i++)
                c->design_time[i] = filter->samples[part * period + i] / (float)c->points;
            fftwf_execute_dft_r2c(c->forward, c->design_time, c->design_spectrum);
            memcpy(version->spectra + (path * c->partitions + part) * c->bins, c->design_spectrum,
                   c->bins * sizeof(float complex));
        }
}

Convolver *convolver_create(const ConvolverSetup *setup, const FilterMatrix *filters,
                            Error *error) {
    Convolver *c = calloc(1, sizeof *c);
    if (!c) {
        (void)error_no_memory(error);
        return NULL;
    }
    const size_t taps = max_size(setup->replaceable_taps, filter_matrix_longest_taps(filters));
    c->setup = *setup;
    c->inputs = filters->inputs;
    c->outputs = filters->outputs;
    c->points = next_power_of_two(2 * setup->period_frames);
    c->bins = c->points / 2 + 1;
    c->partitions = taps / setup->period_frames + 1;
    c->latency = convolver_latency_frames(setup->period_frames, setup->frame_frames);
    c->version_bytes = sizeof(Version) + c->inputs * c->outputs * c->partitions * c->bins * 8;
    c->windows = allocate_channels(c->inputs, c->points);
    c->delays = allocate_channels(c->outputs, c->latency + setup->period_frames);
    c->time = allocate_aligned(c->points, 4);
    c->old_time = allocate_aligned(c->points, 4);
    c->design_time = allocate_aligned(c->points, 4);
    c->history = allocate_aligned(c->inputs * c->partitions * c->bins, 8);
    c->sum = allocate_aligned(c->bins, 8);
    c->design_spectrum = allocate_aligned(c->bins, 8);
    c->old = allocate_aligned(1, c->version_bytes);
    c->new = allocate_aligned(1, c->version_bytes);
    c->latest = latest_create(setup->replaceable_taps ? c->version_bytes : 8);
    fft_lock_planners();
    c->forward = fftwf_plan_dft_r2c_1d((int)c->points, c->time, c->sum, FFTW_ESTIMATE);
    c->inverse = fftwf_plan_dft_c2r_1d((int)c->points, c->sum, c->time, FFTW_ESTIMATE);
    transform_filters(c, filters, c->new);
    return c;
}

void convolver_destroy(Convolver *c) {
    if (!c)
        return;
    fftwf_destroy_plan(c->forward);
    fftwf_destroy_plan(c->inverse);
    void *buffers[] = {c->windows, c->delays, c->time, c->old_time,        c->design_time,
                       c->history, c->sum,    c->old,  c->design_spectrum, c->new};
    for (size_t i = 0; i < COUNT_OF(buffers); i++)
        free(buffers[i]);
    latest_destroy(c->latest);
    free(c);
}

static void convolve(Convolver *c, const Version *version, size_t output, float *time) {
    const size_t newest = c->frame / c->setup.period_frames % c->partitions;
    memset(c->sum, 0, c->bins * sizeof *c->sum);
    float *restrict sum = (float *)c->sum;
    for (size_t input = 0; input < c->inputs; input++)
        for (size_t part = 0; part < c->partitions; part++) {
            const size_t slot = (newest + c->partitions - part) % c->partitions;
            const size_t path = input * c->outputs + output;
            const float *x = (float *)(c->history + (input * c->partitions + slot) * c->bins);
            const float *h =
                (const float *)(version->spectra + (path * c->partitions + part) * c->bins);
            for (size_t i = 0; i < 2 * c->bins; i += 2) {
                sum[i] += x[i] * h[i] - x[i + 1] * h[i + 1];
                sum[i + 1] += x[i] * h[i + 1] + x[i + 1] * h[i];
            }
        }
    fftwf_execute_dft_c2r(c->inverse, c->sum, time);
}

static void start_due_fade(Convolver *c) {
    if (c->fading && c->frame >= c->fade_start + c->setup.fade_frames)
        c->fading = false;
    c->pending |= latest_take(c->latest);
    const Version *newest = latest_value(c->latest);
    if (c->fading || !c->pending || newest->due_frame >= c->frame + c->setup.period_frames)
        return;
    Version *spare = c->old;
    c->old = c->new;
    c->new = memcpy(spare, newest, c->version_bytes);
    c->fade_start = max_size(newest->due_frame, c->frame);
    c->fading = true;
    c->pending = false;
}

void convolver_process(Convolver *c, const float *const *inputs, float *const *outputs) {
    const size_t period = c->setup.period_frames, kept = c->points - period;
    denormals_flush();
    start_due_fade(c);
    for (size_t input = 0; input < c->inputs; input++) {
        memmove(c->windows[input], c->windows[input] + period, kept * sizeof(float));
        memcpy(c->windows[input] + kept, inputs[input], period * sizeof(float));
        fftwf_execute_dft_r2c(c->forward, c->windows[input], c->sum);
        memcpy(c->history + (input * c->partitions + c->frame / period % c->partitions) * c->bins,
               c->sum, c->bins * sizeof *c->sum);
    }
    for (size_t output = 0; output < c->outputs; output++) {
        convolve(c, c->new, output, c->time);
        if (c->fading)
            convolve(c, c->old, output, c->old_time);
        for (size_t i = 0; c->fading && i < period; i++) {
            const double done = ((double)(c->frame + i) - (double)c->fade_start + 0.5) /
                                (double)max_size(c->setup.fade_frames, 1);
            const float gain = (float)(0.5 - 0.5 * cos(M_PI * clamp(done, 0, 1)));
            c->time[kept + i] = gain * c->time[kept + i] + (1 - gain) * c->old_time[kept + i];
        }
        float *delay = c->delays[output];
        memcpy(delay + c->latency, c->time + kept, period * sizeof(float));
        memcpy(outputs[output], delay, period * sizeof(float));
        memmove(delay, delay + period, c->latency * sizeof(float));
    }
    c->frame += period;
}

bool convolver_replace(Convolver *c, const FilterMatrix *filters, uint64_t due_frame,
                       Error *error) {
    if (filters->inputs != c->inputs || filters->outputs != c->outputs ||
        filter_matrix_longest_taps(filters) > c->setup.replaceable_taps)
        return error_set(error, "the new filters do not fit the convolver");
    Version *draft = latest_draft(c->latest);
    draft->due_frame = due_frame;
    transform_filters(c, filters, draft);
    latest_publish(c->latest);
    return true;
}

void convolver_set_waiting(Convolver *c, bool waits_for_workers) {
    (void)c;
    (void)waits_for_workers;
}

ConvolverStatus convolver_status(const Convolver *c) {
    return (ConvolverStatus){.memory_bytes = 2 * c->version_bytes};
}

size_t convolver_estimate_bytes(const ConvolverSetup *setup, const FilterMatrix *filters) {
    const size_t taps = max_size(setup->replaceable_taps, filter_matrix_longest_taps(filters));
    return 80 * filters->inputs * filters->outputs * (taps + setup->period_frames);
}

const char *convolver_kernel_name(void) {
    return "plain";
}
