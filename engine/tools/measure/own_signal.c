// SPDX-License-Identifier: GPL-3.0-or-later
// The takes in a recording of a signal that "hedron signal" wrote.
#include "config/audio/sound_file.h"
#include "dsp/base/log.h"
#include "dsp/measure/lag.h"
#include "dsp/measure/loopback.h"
#include "dsp/measure/outside_recording.h"
#include "engine/tools/measure/measurement.h"
#include "engine/tools/measure/offline_parts.h"
#include "engine/tools/measure/verdict.h"

#include <stdlib.h>

// A slip this large can spoil a later take by itself.
enum { SPOILING_SLIP_FRAMES = 64 };

typedef struct {
    const OfflineRequest *request;
    OfflineTakes *result;
    const TakeSignal *signal;
    size_t padding_frames, outputs;
    bool has_closing_take;     // the first loudspeaker plays once more
    bool has_loopback_channel; // after the loudspeakers', with all their takes
    const Sound *recording;
    Hum hums[MAX_CHANNELS];
    ClockLink link;
} OwnSignal;

static size_t played_takes(const OwnSignal *own) {
    return own->outputs + own->has_closing_take;
}

static bool check_covered(const OwnSignal *own, double first_frame, size_t takes, Error *error) {
    const OfflineRequest *const request = own->request;
    const Sound *const recording = own->recording;
    const double early_s = -first_frame / recording->rate_hz - RECORDING_LEAD_S;
    const double late_s =
        (first_frame + (double)(takes * own->signal->frames) - (double)recording->frames) /
        recording->rate_hz;
    if (early_s > RECORDING_LEAD_S)
        return error_set(error, "%s begins %.2f s after the signal did; start the recorder first",
                         request->recording_path, early_s);
    return late_s <= 0 ||
           error_set(error, "%s ends %.2f s too soon; record all of %s, the silence at its end too",
                     request->recording_path, late_s, request->signal_path);
}

// In the silence before the takes, or else in that after them.
static bool find_hums(OwnSignal *own) {
    const long first_frame = own->result->first_frame;
    const long before =
        first_frame - lround((HUM_LISTENING_S + RECORDING_LEAD_S) * own->recording->rate_hz);
    const long after = first_frame + (long)(played_takes(own) * own->signal->frames);
    return hum_find(own->signal, own->recording, before >= 0 ? before : after, own->hums);
}

static bool find_takes(OwnSignal *own, Error *error) {
    const bool by_loopback = own->request->loopback_channel > 0;
    const Sound telling = by_loopback ? loopback_channel(own->recording) : *own->recording;
    long *const first_frame = &own->result->first_frame;
    if ((*first_frame < 0 &&
         !recording_find_start(own->signal, played_takes(own), &telling, first_frame)) ||
        !find_hums(own))
        return error_no_memory(error);
    return check_covered(own, (double)*first_frame, by_loopback ? own->outputs : played_takes(own),
                         error);
}

// How far the closing take lies from where the clocks, as followed so far, would put it.
static bool find_slip(const OwnSignal *own, double *slip_frames) {
    const TakeSignal *const signal = own->signal;
    const long first_frame = own->result->first_frame;
    const double played = (double)(own->outputs * signal->frames);
    const double drifted =
        own->link.offset_frames + own->link.drift * (played - own->link.played_frame);
    return lag_of_repetition((Repetition){own->recording, own->recording, first_frame,
                                          signal->sounding_frames + signal->plan.taps,
                                          (double)first_frame + played + drifted,
                                          (long)(signal->period_frames * 5 / 4)},
                             slip_frames);
}

static bool refuse_slip(const OwnSignal *own, double slip_frames, Error *error) {
    verdict_explain_slip(slip_frames, error);
    return error_prefix(error, "%s: ", own->request->recording_path);
}

static bool check_timing(const OwnSignal *own, Error *error) {
    const OfflineRequest *const request = own->request;
    double slip_frames;
    if (request->loopback_channel || own->outputs == 1)
        return true;
    if (!own->has_closing_take) {
        notice("%s does not end with its first loudspeaker again, so a slip between the takes "
               "would not be seen; \"hedron signal\" writes one that does",
               request->signal_path);
        return true;
    }
    if (!find_slip(own, &slip_frames))
        return error_no_memory(error);
    json_object_set_new(own->result->settings, "slip_frames", json_rounded(slip_frames, 3));
    return fabs(slip_frames) <= request->max_slip_frames || refuse_slip(own, slip_frames, error);
}

// A take that has slipped out of its place looks too long or distorted, and one with a slip inside
// it unsteady. Always false.
static bool blame_any_slip(const OwnSignal *own, const Take *take, Error *error) {
    double slip_frames;
    if (!take || !own->has_closing_take || own->request->loopback_channel ||
        take->fault < FAULT_SILENT || take->fault > FAULT_DISTORTED ||
        !find_slip(own, &slip_frames))
        return false;
    if (take->fault == FAULT_UNSTEADY)
        return own->link.started && fabs(slip_frames) > own->request->max_slip_frames &&
               error_set(error, "%s. The recording has a slip of %.1f frames", error->text,
                         fabs(slip_frames));
    const double played = (double)(own->outputs * own->signal->frames);
    slip_frames -= own->link.started ? 0 : 1e-6 * take->drift_ppm * played;
    return fabs(slip_frames) > SPOILING_SLIP_FRAMES && refuse_slip(own, slip_frames, error);
}

static bool evaluate_take(OwnSignal *own, size_t index, long first_frame, Error *error) {
    const OfflineRequest *const request = own->request;
    const size_t played = index * own->signal->frames;
    const TakeRecording part = {own->recording, first_frame + (long)played, (double)played};
    double start_frame = (double)part.first_frame;
    Take *const take =
        request->loopback_channel
            ? loopback_evaluate(own->signal, part, own->hums, request->least_snr_db, &start_frame)
            : take_evaluate_over_hum(own->signal, part, own->hums, request->least_snr_db,
                                     &own->link);
    if (index == 0)
        own->result->first_frame = lround(start_frame);
    return offline_add_take(request, take, own->result, error) || blame_any_slip(own, take, error);
}

static bool evaluate_takes(OwnSignal *own, Error *error) {
    const long first_frame = own->result->first_frame;
    Progress progress = progress_start("deconvolving");
    bool good = true;
    for (size_t i = 0; good && i < own->outputs; i++) {
        good = evaluate_take(own, i, first_frame, error);
        progress_show(&progress, (double)(i + 1) / (double)own->outputs);
    }
    progress_end(&progress);
    return good;
}

static bool read_settings(OwnSignal *own, TakePlan *plan, Error *error) {
    const Path path = sidecar_path(own->request->signal_path);
    json_t *const settings = sidecar_read(path.text, FORMAT_SIGNAL, error);
    double padding_frames = 0;
    const bool read =
        settings &&
        ((sidecar_get_plan(settings, plan, error) &&
          sidecar_get_number(settings, "padding_frames", 0, 1e7, &padding_frames, error)) ||
         error_prefix(error, "%s: ", path.text));
    own->padding_frames = read ? (size_t)padding_frames : 0;
    own->has_closing_take = json_is_true(json_object_get(settings, "closing_take"));
    own->has_loopback_channel = json_is_true(json_object_get(settings, "loopback"));
    json_decref(settings);
    return read;
}

// The signal is made again from its settings, and must be the one in the file.
static bool check_same_signal(OwnSignal *own, Error *error) {
    const char *const path = own->request->signal_path;
    const TakeSignal *const signal = own->signal;
    SoundFacts facts;
    SoundReader *const reader = sound_reader_open(path, &facts, error);
    if (!reader)
        return false;
    own->outputs = facts.channels - own->has_loopback_channel;
    bool same = own->outputs > 0 && facts.rate_hz == signal->plan.rate_hz &&
                facts.frames == played_takes(own) * signal->frames + 2 * own->padding_frames;
    float beginning[2048], *const channels[MAX_CHANNELS] = {beginning};
    const size_t frames = sizeof beginning / sizeof *beginning, from = signal->period_frames / 2;
    same = same && sound_reader_seek(reader, own->padding_frames + from, error) &&
           sound_reader_read_channels(reader, channels, frames, error);
    for (size_t i = 0; same && i < frames; i++)
        same = fabsf(beginning[i] - signal->played[from + i]) < 1e-4 + 0.01 * signal->gain;
    sound_reader_close(reader);
    return same || error_set(error,
                             "%s is not the signal that %s describes; keep the two as "
                             "\"hedron signal\" wrote them",
                             path, sidecar_path(path).text);
}

static bool check_request(const OfflineRequest *request, Error *error) {
    if (request->signal_channels.count)
        return error_set(error, "--signal-channels is for another program's signal, and %s is ours",
                         request->signal_path);
    return request->length_s == 0 ||
           error_set(error,
                     "the length of %s's responses is fixed; give --length to \"hedron "
                     "signal\", and record again",
                     request->signal_path);
}

bool own_signal_make_takes(const OfflineRequest *request, OfflineTakes *result, Error *error) {
    OwnSignal own = {request, result, .link = {.same_clock = request->same_clock}};
    TakePlan plan;
    if (!check_request(request, error) || !read_settings(&own, &plan, error) ||
        !take_fits_memory(plan, 1, error))
        return false;
    TakeSignal *const signal = take_signal_create(plan);
    if (!signal)
        return error_no_memory(error);
    own.signal = signal;
    Sound *const recording = check_same_signal(&own, error)
                                 ? offline_read_recording(request, plan.rate_hz, result, error)
                                 : NULL;
    own.recording = recording;
    if (request->start_s >= 0)
        result->first_frame = lround(request->start_s * plan.rate_hz) + (long)own.padding_frames;
    sidecar_add_plan(result->settings, signal);
    const bool made = recording && find_takes(&own, error) && evaluate_takes(&own, error) &&
                      check_timing(&own, error);
    if (made && own.has_loopback_channel && !request->loopback_channel)
        notice("%s has a channel for a loopback; if that was recorded, name it with --loopback",
               request->signal_path);
    sound_destroy(recording);
    take_signal_destroy(signal);
    return made;
}
