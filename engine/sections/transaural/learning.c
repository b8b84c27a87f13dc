// SPDX-License-Identifier: GPL-3.0-or-later
// Carries the loop's signals from the audio thread to the adapter, and its filters back.
#include "engine/sections/transaural/transaural.h"

#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "engine/core/tracking.h"

#include <stdlib.h>
#include <string.h>

#define BACKLOG_S 4.0 // that may gather while a canceller is designed
#define MAX_LOOP_S 1.0
#define REPEAT_NOTICE_S 60.0
enum { MAX_LOOP_PERIODS = 6 };

static size_t channel_count(const Section *section) {
    return EARS + section->outputs.count + EARS;
}

bool learning_create(Section *section, Error *error) {
    Canceller *canceller = section->state;
    const size_t period = section->period_frames;
    const AdapterSetup setup = {.method = canceller->method,
                                .plant = canceller->setup.plant,
                                .plant_taps = tuning_plant_taps(section),
                                .max_loop_frames = max_size((size_t)(MAX_LOOP_S * section->rate_hz),
                                                            MAX_LOOP_PERIODS * period)};
    canceller->period_bytes = sizeof(Period) + channel_count(section) * period * sizeof(float);
    const size_t backlog = section->live ? (size_t)(BACKLOG_S * section->rate_hz) / period : 0;
    const size_t ring_bytes = (backlog + 2) * canceller->period_bytes;
    section->memory_bytes = ring_bytes + adapter_estimate_bytes(&setup);
    if (section_is_tracked(section))
        section->memory_bytes +=
            memory_for_floats(MAX_LEARNT_POSES * EARS * section->outputs.count, setup.plant_taps);
    if (!memory_check(section->memory_bytes, "the adaptation", error))
        return param_blame(&section->params[KEY_PLANT_TAPS], error);
    canceller->periods = ring_create(ring_bytes);
    canceller->outgoing = allocate_aligned(1, canceller->period_bytes);
    canceller->incoming = allocate_aligned(1, canceller->period_bytes);
    canceller->channels = calloc(channel_count(section), sizeof *canceller->channels);
    canceller->adapter = adapter_create(&setup, &canceller->tuning, canceller->filters);
    if (!canceller->periods || !canceller->outgoing || !canceller->incoming ||
        !canceller->channels || !canceller->adapter)
        return error_no_memory(error);
    for (size_t channel = 0; channel < channel_count(section); channel++)
        canceller->channels[channel] = canceller->incoming->samples + channel * period;
    if (canceller->learnt.responses)
        adapter_restart(canceller->adapter, &canceller->learnt);
    rests_restart(canceller);
    transaural_publish(canceller);
    return true;
}

// The feeds are what the rig really played, a period ago: after every gain, the limiter and
// whatever other sections added. A full ring drops the period, which the start frames then show.
void learning_send(Section *section, const Block *block) {
    Canceller *canceller = section->state;
    const size_t frames = block->frames;
    float *samples = canceller->outgoing->samples;
    canceller->outgoing->start_frame = block->start_frame;
    for (size_t ear = 0; ear < EARS; ear++, samples += frames)
        for (size_t frame = 0; frame < frames; frame++)
            samples[frame] = block->inputs[ear][frame] * block->gain[frame];
    for (size_t speaker = 0; speaker < section->outputs.count; speaker++, samples += frames)
        memcpy(samples, block->played[speaker], frames * sizeof *samples);
    for (size_t ear = 0; ear < EARS; ear++, samples += frames)
        memcpy(samples, block->inputs[EARS + ear], frames * sizeof *samples);
    ring_write(canceller->periods, canceller->outgoing, canceller->period_bytes);
}

// Each reason is given at most once a minute, however often a programme pauses.
static void announce(const Section *section, AdapterReport report) {
    Canceller *canceller = section->state;
    const AdaptStatus status = report.status;
    double *last_s = &canceller->announced_s[status];
    if (status == canceller->announced || (!status_holds(status) && status != STATUS_CONVERGED) ||
        (*last_s > 0 && canceller->listened_s < *last_s + REPEAT_NOTICE_S))
        return;
    canceller->announced = status;
    *last_s = canceller->listened_s;
    if (status_holds(status))
        notice("%s: %s: %s. The last good filters play on", section->name, status_text(status),
               status_advice(status));
    else
        notice("%s: converged, with about %.0f dB of separation", section->name,
               report.separation_db);
}

static void play_new_filters(Section *section) {
    Canceller *canceller = section->state;
    pthread_mutex_lock(&canceller->learnt_lock);
    const FilterMatrix *filters = adapter_take(canceller->adapter, &canceller->learnt);
    pthread_mutex_unlock(&canceller->learnt_lock);
    Error error;
    if (!filters)
        return;
    canceller->store.behind = true;
    if (!transaural_play_learnt(section, filters, &error))
        notice("%s: %s", section->name, error.text);
}

void learning_work(Section *section) {
    Canceller *canceller = section->state;
    if (!canceller->adapter)
        return;
    rests_watch(section);
    const LoopSignals signals = {.programme = canceller->channels,
                                 .feeds = canceller->channels + EARS,
                                 .microphones = canceller->channels + EARS + section->outputs.count,
                                 .frames = section->period_frames};
    const size_t waiting = ring_readable_bytes(canceller->periods) / canceller->period_bytes;
    for (size_t period = 0; period < waiting; period++) {
        ring_read(canceller->periods, canceller->incoming, canceller->period_bytes);
        if (canceller->next_frame && canceller->incoming->start_frame != canceller->next_frame)
            adapter_skip(canceller->adapter);
        canceller->next_frame = canceller->incoming->start_frame + signals.frames;
        adapter_listen(canceller->adapter, &signals);
        if (canceller->rests.has_moved)
            rests_take_offer(section);
        else
            play_new_filters(section);
        canceller->listened_s += (double)signals.frames / section->rate_hz;
        announce(section, adapter_report(canceller->adapter));
    }
    transaural_publish(canceller);
    store_keep_up(section, (double)(waiting * signals.frames) / section->rate_hz);
}
