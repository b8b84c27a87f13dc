// SPDX-License-Identifier: GPL-3.0-or-later
// Carries the loop's signals from the audio thread to the adapter, and its filters back.
#include "engine/sections/transaural/transaural.h"

#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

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
    Transaural *transaural = section->state;
    const size_t period = section->period_frames;
    const AdapterSetup setup = {.method = transaural->method,
                                .plant = transaural->plant_source.plant,
                                .plant_taps = tuning_plant_taps(section),
                                .max_loop_frames = max_size((size_t)(MAX_LOOP_S * section->rate_hz),
                                                            MAX_LOOP_PERIODS * period)};
    transaural->period_bytes = sizeof(Period) + channel_count(section) * period * sizeof(float);
    const size_t backlog = section->live ? (size_t)(BACKLOG_S * section->rate_hz) / period : 0;
    const size_t ring_bytes = (backlog + 2) * transaural->period_bytes;
    section->memory_bytes = ring_bytes + adapter_estimate_bytes(&setup);
    if (!memory_check(section->memory_bytes, "the adaptation", error))
        return param_blame(&section->params[KEY_PLANT_TAPS], error);
    transaural->periods = ring_create(ring_bytes);
    transaural->outgoing = allocate_aligned(1, transaural->period_bytes);
    transaural->incoming = allocate_aligned(1, transaural->period_bytes);
    transaural->channels = calloc(channel_count(section), sizeof *transaural->channels);
    transaural->adapter = adapter_create(&setup, &transaural->tuning, transaural->filters);
    if (!transaural->periods || !transaural->outgoing || !transaural->incoming ||
        !transaural->channels || !transaural->adapter)
        return error_no_memory(error);
    for (size_t channel = 0; channel < channel_count(section); channel++)
        transaural->channels[channel] = transaural->incoming->samples + channel * period;
    if (transaural->learnt.responses)
        adapter_restart(transaural->adapter, &transaural->learnt);
    transaural_publish(transaural);
    return true;
}

// The feeds are what the rig really played, a period ago: after every gain, the limiter and
// whatever other sections added. A full ring drops the period, which the start frames then show.
void learning_send(Section *section, const Block *block) {
    Transaural *transaural = section->state;
    const size_t frames = block->frames;
    float *samples = transaural->outgoing->samples;
    transaural->outgoing->start_frame = block->start_frame;
    for (size_t ear = 0; ear < EARS; ear++, samples += frames)
        for (size_t frame = 0; frame < frames; frame++)
            samples[frame] = block->inputs[ear][frame] * block->gain[frame];
    for (size_t speaker = 0; speaker < section->outputs.count; speaker++, samples += frames)
        memcpy(samples, block->played[speaker], frames * sizeof *samples);
    for (size_t ear = 0; ear < EARS; ear++, samples += frames)
        memcpy(samples, block->inputs[EARS + ear], frames * sizeof *samples);
    ring_write(transaural->periods, transaural->outgoing, transaural->period_bytes);
}

// Each reason is given at most once a minute, however often a programme pauses.
static void announce(const Section *section, AdapterReport report) {
    Transaural *transaural = section->state;
    const AdaptStatus status = report.status;
    double *last_s = &transaural->announced_s[status];
    if (status == transaural->announced || (!status_holds(status) && status != STATUS_CONVERGED) ||
        (*last_s > 0 && transaural->listened_s < *last_s + REPEAT_NOTICE_S))
        return;
    transaural->announced = status;
    *last_s = transaural->listened_s;
    if (status_holds(status))
        notice("%s: %s: %s. The last good filters play on", section->name, status_text(status),
               status_advice(status));
    else
        notice("%s: converged, with about %.0f dB of separation", section->name,
               report.separation_db);
}

static void play_new_filters(Section *section) {
    Transaural *transaural = section->state;
    pthread_mutex_lock(&transaural->learnt_lock);
    const FilterMatrix *filters = adapter_take(transaural->adapter, &transaural->learnt);
    pthread_mutex_unlock(&transaural->learnt_lock);
    Error error;
    if (!filters)
        return;
    transaural->store.behind = true;
    if (!section_replace_filters(section, transaural->convolver, filters, &error))
        notice("%s: %s", section->name, error.text);
}

void learning_work(Section *section) {
    Transaural *transaural = section->state;
    if (!transaural->adapter)
        return;
    const LoopSignals signals = {.programme = transaural->channels,
                                 .feeds = transaural->channels + EARS,
                                 .microphones =
                                     transaural->channels + EARS + section->outputs.count,
                                 .frames = section->period_frames};
    const size_t waiting = ring_readable_bytes(transaural->periods) / transaural->period_bytes;
    for (size_t period = 0; period < waiting; period++) {
        ring_read(transaural->periods, transaural->incoming, transaural->period_bytes);
        if (transaural->next_frame && transaural->incoming->start_frame != transaural->next_frame)
            adapter_skip(transaural->adapter);
        transaural->next_frame = transaural->incoming->start_frame + signals.frames;
        adapter_listen(transaural->adapter, &signals);
        play_new_filters(section);
        transaural->listened_s += (double)signals.frames / section->rate_hz;
        announce(section, adapter_report(transaural->adapter));
    }
    transaural_publish(transaural);
    store_keep_up(section, (double)(waiting * signals.frames) / section->rate_hz);
}
