// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/room/moving/extractor.h"

#include "dsp/math/units.h"
#include "dsp/room/moving/pseudo_inverse.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    const Extraction *job;
    const Sound *recording;
    Sound *sources;
    size_t channels, delay_frames, filter_taps, fade_frames;
    FloatFft *fft;
    PseudoInverse *inverse;
    BinGroup *filters; // [source][channel]: the responses, and then their inverse
    BinGroup *channel;
    BinGroup *sums; // [source]
} Extractor;

// The frames from the start of one fade in to the start of the next, with no source moving.
typedef struct {
    uint64_t first_update;
    size_t start_frame, end_frame;
} Stay;

static Vector position_of(const Extraction *job, size_t source, uint64_t update) {
    const double time_s = (double)update / job->switching.position_rate_hz;
    return scene_room_snap(job->room, track_position(job->tracks[source], time_s));
}

static bool any_moves(const Extraction *job, uint64_t update) {
    for (size_t i = 0; i < job->source_count; i++)
        if (vector_length(
                vector_subtract(position_of(job, i, update), position_of(job, i, update - 1))) > 0)
            return true;
    return false;
}

static BinGroup *filter_of(const Extractor *self, size_t source, size_t channel) {
    return self->filters + (source * self->channels + channel) * self->fft->groups;
}

// Delays the inverse, whose past has wrapped round to the end, and cuts off what is still not
// causal.
static void make_causal(Extractor *self, BinGroup *filter) {
    FloatFft *fft = self->fft;
    const size_t delay = self->delay_frames;
    float *samples = float_fft_inverse(fft, filter);
    memmove(samples + delay, samples, (self->filter_taps - delay) * sizeof *samples);
    memcpy(samples, samples + fft->size - delay, delay * sizeof *samples);
    float_fft_forward(fft, samples, self->filter_taps, filter);
}

static void design_filters(Extractor *self, uint64_t update) {
    const Extraction *job = self->job;
    FloatFft *fft = self->fft;
    for (size_t source = 0; source < job->source_count; source++) {
        const Vector position_m = position_of(job, source, update);
        for (size_t channel = 0; channel < self->channels; channel++) {
            scene_room_response(job->room, position_m, channel, fft->time);
            float_fft_forward(fft, fft->time, job->room->taps, filter_of(self, source, channel));
        }
    }
    pseudo_inverse_apply(self->inverse, self->filters, job->regularisation);
    for (size_t path = 0; path < job->source_count * self->channels; path++)
        make_causal(self, self->filters + path * fft->groups);
}

// The part of a channel that the output from `start_frame` on depends on, with silence around it.
static void load_channel(Extractor *self, size_t channel, size_t start_frame) {
    FloatFft *fft = self->fft;
    const size_t history = self->filter_taps - 1 - self->delay_frames;
    const size_t first = start_frame > history ? start_frame - history : 0;
    const size_t padding = first + history - start_frame;
    const size_t count = min_size(fft->size - padding, self->recording->frames - first);
    memset(fft->time, 0, padding * sizeof(float));
    memcpy(fft->time + padding, self->recording->samples[channel] + first, count * sizeof(float));
    float_fft_forward(fft, fft->time, padding + count, self->channel);
}

static float window(const Extractor *self, Stay stay, size_t frame) {
    const float rise = stay.first_update == 0
                           ? 1
                           : switching_rise((double)(frame - stay.start_frame), self->fade_frames);
    return rise - switching_rise((double)frame - (double)stay.end_frame, self->fade_frames);
}

// Overlap-save.
static void filter_block(Extractor *self, Stay stay, size_t start_frame, size_t count) {
    const size_t groups = self->fft->groups, sources = self->job->source_count;
    spectrum_clear(self->sums, sources * groups);
    for (size_t channel = 0; channel < self->channels; channel++) {
        load_channel(self, channel, start_frame);
        for (size_t source = 0; source < sources; source++)
            spectrum_add_product(self->sums + source * groups, self->channel,
                                 filter_of(self, source, channel), groups);
    }
    for (size_t source = 0; source < sources; source++) {
        const float *filtered =
            float_fft_inverse(self->fft, self->sums + source * groups) + self->filter_taps - 1;
        for (size_t i = 0; i < count; i++)
            self->sources->samples[source][start_frame + i] +=
                window(self, stay, start_frame + i) * filtered[i];
    }
}

static void extract_stay(Extractor *self, Stay stay) {
    const Extraction *job = self->job;
    const size_t frames = self->recording->frames;
    const size_t block_frames = self->fft->size - self->filter_taps + 1;
    const size_t end_frame = min_size(stay.end_frame + self->fade_frames, frames);
    design_filters(self, stay.first_update);
    for (size_t start = stay.start_frame; start < end_frame; start += block_frames) {
        filter_block(self, stay, start, min_size(block_frames, end_frame - start));
        if (job->progress)
            job->progress(job->progress_context, (double)start / (double)frames);
    }
}

static void extract_all(Extractor *self) {
    const size_t frames = self->recording->frames;
    Stay stay = {0};
    for (uint64_t update = 1; stay.start_frame < frames; update++) {
        stay.end_frame =
            switching_fade_start(self->job->switching, self->recording->rate_hz, update);
        if (stay.end_frame >= frames || any_moves(self->job, update)) {
            extract_stay(self, stay);
            stay = (Stay){.first_update = update, .start_frame = stay.end_frame};
        }
    }
}

static size_t delay_frames(const Extraction *job) {
    return (size_t)round(job->delay_s * job->room->rate_hz);
}

// The inverse rings about as long as the room, both before time zero and after.
static size_t ringing_frames(const Extraction *job) {
    return max_size(job->room->taps, 2 * delay_frames(job));
}

static size_t transform_size(const Extraction *job) {
    return next_power_of_two(delay_frames(job) + 3 * ringing_frames(job) / 2);
}

size_t extraction_bytes(const Extraction *extraction, size_t frames) {
    const size_t spectra = extraction->room->channels + 4;
    return extraction->source_count * (spectra * transform_size(extraction) + frames) *
           sizeof(float);
}

Sound *extract_sources(const Extraction *extraction, const Sound *recording) {
    const size_t sources = extraction->source_count;
    Extractor self = {.job = extraction,
                      .recording = recording,
                      .channels = recording->channels,
                      .delay_frames = delay_frames(extraction),
                      .filter_taps = delay_frames(extraction) + ringing_frames(extraction),
                      .fade_frames =
                          switching_fade_frames(extraction->switching, recording->rate_hz)};
    self.fft = float_fft_create(transform_size(extraction));
    if (self.fft) {
        self.inverse = pseudo_inverse_create(sources, self.channels, self.fft);
        self.filters = float_fft_allocate(self.fft, sources * self.channels);
        self.channel = float_fft_allocate(self.fft, 1);
        self.sums = float_fft_allocate(self.fft, sources);
    }
    if (self.inverse && self.filters && self.channel && self.sums)
        self.sources = sound_create(sources, recording->frames, recording->rate_hz);
    if (self.sources)
        extract_all(&self);
    float_fft_destroy(self.fft);
    pseudo_inverse_destroy(self.inverse);
    free(self.filters);
    free(self.channel);
    free(self.sums);
    return self.sources;
}
