// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/resample.h"

#include "dsp/base/thread_pool.h"
#include "dsp/math/fractional_delay.h"
#include "dsp/math/units.h"
#include "dsp/signal/magnitude_fit.h"
#include "dsp/signal/onset.h"

#include <soxr.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define RING_FRAMES 96      // at the lower rate: how far the interpolation rings, to -110 dB
#define DELAY_HALF_TAPS 48  // of the windowed sinc that delays by part of a sample
#define DELAY_KAISER_BETA 9 // flat to 0.001 dB up to 94% of the Nyquist frequency
#define SHARED_UP_TO_TAPS ((size_t)1 << 18) // each thread has its own scratch memory
#define WHOLE_WITHIN_FRAMES 1e-4

typedef struct {
    double from_hz, to_hz;
    size_t ring_frames;             // at the old rate
    size_t lead_frames, led_frames; // silence put in front: the same time at the old and new rate
    size_t early_taps;              // of that, at the new rate: what may hold ringing
    Onset *onset;
    double error_db; // the largest so far
} Conversion;

// Fills all of `to`: the sound's own ringing, then silence.
static bool convert(const float *from, size_t from_frames, double from_hz, float *to,
                    size_t to_frames, double to_hz) {
    memset(to, 0, to_frames * sizeof *to);
    if (from_hz == to_hz) {
        memcpy(to, from, min_size(from_frames, to_frames) * sizeof *to);
        return true;
    }
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, SOXR_ROLLOFF_NONE);
    return from_frames == 0 || to_frames == 0 ||
           soxr_oneshot(from_hz, to_hz, 1, from, from_frames, NULL, to, to_frames, NULL, NULL,
                        &quality, NULL) == NULL;
}

Sound *resample_sound(const Sound *sound, double rate_hz) {
    const size_t frames = (size_t)llround((double)sound->frames * rate_hz / sound->rate_hz);
    Sound *result = sound_create(sound->channels, frames, rate_hz);
    for (size_t channel = 0; result && channel < sound->channels; channel++)
        if (!convert(sound->samples[channel], sound->frames, sound->rate_hz,
                     result->samples[channel], frames, rate_hz)) {
            sound_destroy(result);
            return NULL;
        }
    return result;
}

static size_t ring_frames(double from_hz, double to_hz) {
    return (size_t)ceil(RING_FRAMES * fmax(1, from_hz / to_hz));
}

static size_t converted_frames(size_t frames, double from_hz, double to_hz) {
    return (size_t)ceil((double)frames * to_hz / from_hz);
}

static double source_band(double from_hz, double to_hz) {
    return fmin(1, from_hz / to_hz);
}

size_t resample_filter_taps(size_t taps, double from_hz, double to_hz) {
    return converted_frames(taps + ring_frames(from_hz, to_hz), from_hz, to_hz) +
           onset_added_taps(source_band(from_hz, to_hz));
}

static bool is_whole(double frames) {
    return fabs(frames - round(frames)) < WHOLE_WITHIN_FRAMES;
}

static Conversion plan_conversion(double from_hz, double to_hz) {
    Conversion plan = {from_hz, to_hz, .ring_frames = ring_frames(from_hz, to_hz)};
    plan.lead_frames = plan.ring_frames;
    while (!is_whole((double)plan.lead_frames * to_hz / from_hz))
        plan.lead_frames++;
    plan.led_frames = (size_t)llround((double)plan.lead_frames * to_hz / from_hz);
    plan.early_taps = min_size(converted_frames(plan.ring_frames, from_hz, to_hz), plan.led_frames);
    return plan;
}

// Adds the filter to `to`, late by a share of a sample. It spreads DELAY_HALF_TAPS to both sides.
static void add_fractionally_late(const Filter *filter, double fraction, float *to) {
    for (int i = 1 - DELAY_HALF_TAPS; i <= DELAY_HALF_TAPS; i++) {
        const float weight =
            (float)windowed_sinc((SincWindow){DELAY_HALF_TAPS, DELAY_KAISER_BETA}, i - fraction);
        for (size_t tap = 0; tap < filter->taps; tap++)
            (to + i)[tap] += weight * filter->samples[tap];
    }
}

static bool interpolate(Conversion *plan, const Filter *filter, double delay_frames,
                        Filter *result) {
    const size_t taps = filter->taps + (size_t)ceil(delay_frames) + plan->ring_frames;
    const size_t new_taps = converted_frames(taps, plan->from_hz, plan->to_hz);
    if (!plan->onset)
        plan->onset = onset_create(plan->early_taps, source_band(plan->from_hz, plan->to_hz));
    float *from = calloc(plan->lead_frames + taps, sizeof *from);
    float *to = calloc(plan->led_frames + new_taps, sizeof *to);
    bool done = plan->onset && from && to;
    if (done && is_whole(delay_frames))
        memcpy(from + plan->lead_frames + llround(delay_frames), filter->samples,
               filter->taps * sizeof *from);
    else if (done)
        add_fractionally_late(filter, delay_frames - floor(delay_frames),
                              from + plan->lead_frames + (size_t)delay_frames);
    done = done && convert(from, plan->lead_frames + taps, plan->from_hz, to,
                           plan->led_frames + new_taps, plan->to_hz);
    // The same response from more taps a second needs smaller taps.
    for (size_t i = 0; done && i < plan->led_frames + new_taps; i++)
        to[i] *= (float)(plan->from_hz / plan->to_hz);
    double error_db = 0;
    done = done && onset_make_causal(plan->onset, to + plan->led_frames - plan->early_taps,
                                     new_taps, result, &error_db);
    plan->error_db = fmax(plan->error_db, error_db);
    free(from);
    free(to);
    return done;
}

static bool shift(const Filter *filter, size_t delay_frames, Filter *result) {
    const size_t taps = delay_frames + filter->taps;
    *result = (Filter){calloc(taps, sizeof(float)), taps};
    if (result->samples)
        memcpy(result->samples + delay_frames, filter->samples, filter->taps * sizeof(float));
    return result->samples != NULL;
}

typedef struct {
    const FilterMatrix *filters;
    const double *delays_frames;
    FilterMatrix *result;
    ResampleReport *report;
    Conversion plans[MOST_JOB_THREADS];
    atomic_bool failed;
} Job;

static void resample_path(void *context, size_t path, size_t member) {
    Job *job = context;
    const Filter *filter = &job->filters->paths[path];
    Conversion *plan = &job->plans[member];
    const double delay_frames = job->delays_frames ? job->delays_frames[path] : 0;
    if (filter->taps == 0 || job->failed)
        return;
    if (!(plan->from_hz == plan->to_hz && is_whole(delay_frames)
              ? shift(filter, (size_t)llround(delay_frames), &job->result->paths[path])
              : interpolate(plan, filter, delay_frames, &job->result->paths[path])))
        job->failed = true;
    const size_t paths = job->filters->inputs * job->filters->outputs;
    if (job->report && member == 0)
        job->report->on_progress(job->report->context, (double)(path + 1) / (double)paths);
}

static size_t thread_count(size_t paths, size_t longest_taps) {
    return longest_taps > SHARED_UP_TO_TAPS ? 1 : thread_pool_job_threads(paths / 4);
}

size_t resample_scratch_bytes(size_t paths, size_t longest_taps, size_t new_taps) {
    const size_t signal_bytes = (longest_taps + 2 * new_taps) * sizeof(float), soxr_bytes = 1 << 21;
    return thread_count(paths, longest_taps) *
           (2 * signal_bytes + soxr_bytes + magnitude_fit_memory_bytes(new_taps));
}

FilterMatrix *resample_filters(const FilterMatrix *filters, const double *delays_frames,
                               double rate_hz, ResampleReport *report) {
    const size_t paths = filters->inputs * filters->outputs;
    Job job = {filters, delays_frames, .report = report,
               .result = filter_matrix_create(filters->inputs, filters->outputs, 0, rate_hz)};
    if (!job.result)
        return NULL;
    const size_t threads = thread_count(paths, filter_matrix_longest_taps(filters));
    for (size_t i = 0; i < threads; i++)
        job.plans[i] = plan_conversion(filters->rate_hz, rate_hz);
    thread_pool_run_job("resampler", threads, resample_path, &job, paths);

    for (size_t i = 0; i < threads; i++) {
        onset_destroy(job.plans[i].onset);
        if (report)
            report->error_db = fmax(i ? report->error_db : 0, job.plans[i].error_db);
    }
    if (!job.failed)
        return job.result;
    filter_matrix_destroy(job.result);
    return NULL;
}
