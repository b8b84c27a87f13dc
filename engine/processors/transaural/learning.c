// Carries the loop's signals from the audio thread to the adapter, and its filters back.
#include "engine/processors/transaural/pair.h"

#include "config/memory_limit.h"
#include "config/notice.h"
#include "dsp/core/memory.h"
#include "dsp/core/units.h"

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
    Pair *pair = section->state;
    const size_t period = section->period_frames;
    const AdapterSetup setup = {.method = pair->method,
                                .plant = pair->layout.plant,
                                .plant_taps = tuning_plant_taps(section),
                                .max_loop_frames = max_size((size_t)(MAX_LOOP_S * section->rate_hz),
                                                            MAX_LOOP_PERIODS * period)};
    pair->period_bytes = sizeof(Period) + channel_count(section) * period * sizeof(float);
    const size_t backlog = section->live ? (size_t)(BACKLOG_S * section->rate_hz) / period : 0;
    const size_t ring_bytes = (backlog + 2) * pair->period_bytes;
    section->memory_bytes = ring_bytes + adapter_estimate_bytes(&setup);
    if (!memory_check(section->memory_bytes, "the adaptation", error))
        return param_blame(&section->params[KEY_PLANT_TAPS], error);
    pair->periods = ring_create(ring_bytes);
    pair->outgoing = allocate_aligned(1, pair->period_bytes);
    pair->incoming = allocate_aligned(1, pair->period_bytes);
    pair->channels = calloc(channel_count(section), sizeof *pair->channels);
    pair->adapter = adapter_create(&setup, &pair->tuning, pair->filters);
    if (!pair->periods || !pair->outgoing || !pair->incoming || !pair->channels || !pair->adapter)
        return error_no_memory(error);
    for (size_t channel = 0; channel < channel_count(section); channel++)
        pair->channels[channel] = pair->incoming->samples + channel * period;
    if (pair->lesson.responses)
        adapter_restart(pair->adapter, &pair->lesson);
    pair_publish(pair);
    return true;
}

// The feeds are what the rig really played, a period ago: after every gain, the limiter and
// whatever other sections added. A full ring drops the period, which the start frames then show.
void learning_send(Section *section, const Block *block) {
    Pair *pair = section->state;
    const size_t frames = block->frames;
    float *samples = pair->outgoing->samples;
    pair->outgoing->start_frame = block->start_frame;
    for (size_t ear = 0; ear < EARS; ear++, samples += frames)
        for (size_t frame = 0; frame < frames; frame++)
            samples[frame] = block->inputs[ear][frame] * block->gain[frame];
    for (size_t speaker = 0; speaker < section->outputs.count; speaker++, samples += frames)
        memcpy(samples, block->played[speaker], frames * sizeof *samples);
    for (size_t ear = 0; ear < EARS; ear++, samples += frames)
        memcpy(samples, block->inputs[EARS + ear], frames * sizeof *samples);
    ring_write(pair->periods, pair->outgoing, pair->period_bytes);
}

// Each reason is given at most once a minute, however often a programme pauses.
static void announce(const Section *section, AdapterReport report) {
    Pair *pair = section->state;
    const AdaptStatus status = report.status;
    double *last_s = &pair->announced_s[status];
    if (status == pair->announced || (!status_holds(status) && status != STATUS_CONVERGED) ||
        (*last_s > 0 && pair->listened_s < *last_s + REPEAT_NOTICE_S))
        return;
    pair->announced = status;
    *last_s = pair->listened_s;
    if (status_holds(status))
        notice("%s: %s: %s. The last good filters play on", section->name, status_text(status),
               status_advice(status));
    else
        notice("%s: converged, with about %.0f dB of separation", section->name,
               report.separation_db);
}

static void play_new_filters(Section *section) {
    Pair *pair = section->state;
    pthread_mutex_lock(&pair->lesson_lock);
    const FilterMatrix *filters = adapter_take(pair->adapter, &pair->lesson);
    pthread_mutex_unlock(&pair->lesson_lock);
    Error error;
    if (!filters)
        return;
    pair->store.behind = true;
    if (!section_replace_filters(section, pair->convolver, filters, &error))
        notice("%s: %s", section->name, error.text);
}

void learning_work(Section *section) {
    Pair *pair = section->state;
    if (!pair->adapter)
        return;
    const LoopSignals signals = {.programme = pair->channels,
                                 .feeds = pair->channels + EARS,
                                 .microphones = pair->channels + EARS + section->outputs.count,
                                 .frames = section->period_frames};
    const size_t waiting = ring_readable_bytes(pair->periods) / pair->period_bytes;
    for (size_t period = 0; period < waiting; period++) {
        ring_read(pair->periods, pair->incoming, pair->period_bytes);
        if (pair->next_frame && pair->incoming->start_frame != pair->next_frame)
            adapter_skip(pair->adapter);
        pair->next_frame = pair->incoming->start_frame + signals.frames;
        adapter_listen(pair->adapter, &signals);
        play_new_filters(section);
        pair->listened_s += (double)signals.frames / section->rate_hz;
        announce(section, adapter_report(pair->adapter));
    }
    pair_publish(pair);
    store_keep_up(section, (double)(waiting * signals.frames) / section->rate_hz);
}
