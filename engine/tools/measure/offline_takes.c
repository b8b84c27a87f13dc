// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/offline_takes.h"

#include "config/audio/sound_file.h"
#include "config/files/user_path.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/measure/outside_recording.h"
#include "dsp/signal/resample.h"
#include "engine/tools/measure/measurement.h"
#include "engine/tools/measure/verdict.h"

#include <stdlib.h>
#include <string.h>

static size_t channel_number(const OfflineRequest *request, size_t index) {
    return (request->channel_count ? request->channels[index] : index) + 1;
}

static Sound *pick_channels(const OfflineRequest *request, const Sound *all, Error *error) {
    const size_t count = request->channel_count ? request->channel_count : all->channels;
    for (size_t i = 0; i < count; i++)
        if (channel_number(request, i) > all->channels)
            return error_null(error, "%s has no channel %zu, only %zu", request->recording_path,
                              channel_number(request, i), all->channels);
    Sound *const picked = sound_create(count, all->frames, all->rate_hz);
    for (size_t i = 0; picked && i < count; i++)
        memcpy(picked->samples[i], all->samples[channel_number(request, i) - 1],
               all->frames * sizeof(float));
    if (!picked)
        error_no_memory(error);
    return picked;
}

static Sound *read_recording(const OfflineRequest *request, double rate_hz, Error *error) {
    Sound *const all = sound_file_read(request->recording_path, error);
    if (!all)
        return NULL;
    // Its copies, and transforms in double precision of up to twice its length.
    const size_t frames = (size_t)((double)all->frames * fmax(rate_hz / all->rate_hz, 1));
    const bool fits = memory_check(memory_for_floats(frames, 4 * all->channels + 16),
                                   request->recording_path, error);
    Sound *const picked = fits ? pick_channels(request, all, error) : NULL;
    sound_destroy(all);
    if (!picked || picked->rate_hz == rate_hz)
        return picked;
    notice("resampling %s from %.0f to %.0f Hz", request->recording_path, picked->rate_hz, rate_hz);
    Sound *const resampled = resample_sound(picked, rate_hz);
    sound_destroy(picked);
    if (!resampled)
        error_no_memory(error);
    return resampled;
}

// Takes over the take.
static bool add_take(const OfflineRequest *request, Take *take, OfflineTakes *result,
                     Error *error) {
    if (!take)
        return error_no_memory(error);
    result->takes[result->count++] = take;
    if (take->fault == FAULT_NONE)
        return true;
    verdict_explain(
        take, path_format("channel %zu", channel_number(request, take->fault_channel)).text, error);
    return error_prefix(error, "%s: loudspeaker %zu: ", request->recording_path, result->count);
}

static bool check_covered(const OfflineRequest *request, const Sound *recording, long first_frame,
                          size_t frames, Error *error) {
    const double early_s = (double)-first_frame / recording->rate_hz - RECORDING_LEAD_S;
    const double late_s =
        ((double)first_frame + (double)frames - (double)recording->frames) / recording->rate_hz;
    if (early_s > RECORDING_LEAD_S)
        return error_set(error, "%s begins %.2f s after the signal did; start the recorder first",
                         request->recording_path, early_s);
    return late_s <= 0 ||
           error_set(error, "%s ends %.2f s too soon; record all of %s, the silence at its end too",
                     request->recording_path, late_s, request->signal_path);
}

static bool evaluate_takes(const OfflineRequest *request, const TakeSignal *signal, size_t count,
                           const Sound *recording, OfflineTakes *result, Error *error) {
    if (result->first_frame < 0 &&
        !recording_find_start(signal, count, recording, &result->first_frame))
        return error_no_memory(error);
    if (!check_covered(request, recording, result->first_frame, count * signal->frames, error))
        return false;
    Progress progress = progress_start("deconvolving");
    ClockLink link = {.same_clock = request->same_clock};
    bool good = true;
    for (size_t i = 0; good && i < count; i++) {
        const size_t played = i * signal->frames;
        const TakeRecording part = {recording, result->first_frame + (long)played, (double)played};
        good = add_take(request, take_evaluate(signal, part, request->least_snr_db, &link), result,
                        error);
        progress_show(&progress, (double)(i + 1) / (double)count);
    }
    progress_end(&progress);
    return good;
}

static bool read_plan(const char *path, TakePlan *plan, double *padding_frames, Error *error) {
    json_t *const settings = sidecar_read(path, FORMAT_SIGNAL, error);
    const bool read =
        settings &&
        ((sidecar_get_plan(settings, plan, error) &&
          sidecar_get_number(settings, "padding_frames", 0, 1e7, padding_frames, error)) ||
         error_prefix(error, "%s: ", path));
    json_decref(settings);
    return read;
}

// The signal is made again from its settings, and must be the one in the file.
static bool check_same_signal(const char *path, const TakeSignal *signal, size_t padding_frames,
                              size_t *outputs, Error *error) {
    SoundFacts facts;
    SoundReader *const reader = sound_reader_open(path, &facts, error);
    if (!reader)
        return false;
    *outputs = facts.channels;
    bool same = facts.rate_hz == signal->plan.rate_hz &&
                facts.frames == facts.channels * signal->frames + 2 * padding_frames;
    float beginning[2048], *const channels[MAX_CHANNELS] = {beginning};
    const size_t frames = sizeof beginning / sizeof *beginning, from = signal->period_frames / 2;
    same = same && sound_reader_seek(reader, padding_frames + from, error) &&
           sound_reader_read_channels(reader, channels, frames, error);
    for (size_t i = 0; same && i < frames; i++)
        same = fabsf(beginning[i] - signal->played[from + i]) < 1e-4 + 0.01 * signal->gain;
    sound_reader_close(reader);
    return same || error_set(error,
                             "%s is not the signal that %s describes; keep the two as "
                             "\"hedron signal\" wrote them",
                             path, sidecar_path(path).text);
}

static bool make_from_own_signal(const OfflineRequest *request, OfflineTakes *result,
                                 Error *error) {
    TakePlan plan;
    double padding_frames;
    size_t outputs = 0;
    if (request->length_s > 0)
        return error_set(error,
                         "the length of %s's responses is fixed; give --length to \"hedron "
                         "signal\", and record again",
                         request->signal_path);
    if (!read_plan(sidecar_path(request->signal_path).text, &plan, &padding_frames, error) ||
        !take_fits_memory(plan, 1, error))
        return false;
    TakeSignal *const signal = take_signal_create(plan);
    if (!signal)
        return error_no_memory(error);
    Sound *const recording =
        check_same_signal(request->signal_path, signal, (size_t)padding_frames, &outputs, error)
            ? read_recording(request, plan.rate_hz, error)
            : NULL;
    if (request->start_s >= 0)
        result->first_frame = lround(request->start_s * plan.rate_hz + padding_frames);
    sidecar_add_plan(result->settings, signal);
    const bool made =
        recording && evaluate_takes(request, signal, outputs, recording, result, error);
    sound_destroy(recording);
    take_signal_destroy(signal);
    return made;
}

static bool check_single_shot(const OfflineRequest *request, const Sound *signal,
                              const Sound *recording, long first_frame, Error *error) {
    if (signal->channels != 1)
        return error_set(error,
                         "%s has %zu channels, and a signal from another program must have "
                         "one; one from \"hedron signal\" needs %s beside it",
                         request->signal_path, signal->channels,
                         sidecar_path(request->signal_path).text);
    if (response_energy((Response){signal->samples[0], signal->frames, 0}) == 0)
        return error_set(error, "%s is silent", request->signal_path);
    return recording->frames >= signal->frames + (size_t)labs(first_frame) + TAKE_MIN_TAPS ||
           error_set(error,
                     "%s ends before the response to %s does; record until the room is quiet, "
                     "and name the signal first",
                     request->recording_path, request->signal_path);
}

static bool make_from_other_signal(const OfflineRequest *request, OfflineTakes *result,
                                   Error *error) {
    Sound *const signal = sound_file_read(request->signal_path, error);
    if (!signal)
        return false;
    const double rate_hz = signal->rate_hz;
    SingleShot shot = {request->start_s < 0 ? -1 : lround(request->start_s * rate_hz),
                       (size_t)lround(request->length_s * rate_hz), request->least_snr_db};
    Sound *const recording = read_recording(request, rate_hz, error);
    const bool made =
        recording && check_single_shot(request, signal, recording, shot.first_frame, error) &&
        add_take(request, recording_deconvolve(signal, recording, &shot), result, error);
    result->first_frame = shot.first_frame;
    json_object_update_new(result->settings,
                           json_pack("{ss sI sI}", "signal", "other", "rate_hz",
                                     (json_int_t)rate_hz, "taps", (json_int_t)shot.taps));
    sound_destroy(recording);
    sound_destroy(signal);
    return made;
}

static bool check_every_channel_heard(const OfflineRequest *request, const OfflineTakes *result,
                                      Error *error) {
    for (size_t channel = 0; channel < result->takes[0]->responses->channels; channel++) {
        bool heard = false;
        for (size_t i = 0; i < result->count; i++)
            heard |= result->takes[i]->qualities[channel].heard;
        if (!heard)
            return error_set(error,
                             "%s: silence in channel %zu: it heard none of the signal; name "
                             "the channels that have microphones with --channels",
                             request->recording_path, channel_number(request, channel));
    }
    return true;
}

static void describe_takes(const OfflineRequest *request, const OfflineTakes *result) {
    json_t *const settings = result->settings, *const takes = json_array();
    json_object_set_new(settings, "signal_file", json_string(request->signal_path));
    json_object_set_new(settings, "recording_file", json_string(request->recording_path));
    json_object_set_new(settings, "first_frame", json_integer(result->first_frame));
    for (size_t i = 0; i < result->count; i++) {
        json_t *const figures = json_pack("{sisI}", "position", 1, "output", (json_int_t)i + 1);
        sidecar_add_take(figures, result->takes[i]);
        json_array_append_new(takes, figures);
    }
    json_object_set_new(settings, "takes", takes);
}

bool offline_takes_make(const OfflineRequest *request, OfflineTakes *result, Error *error) {
    *result = (OfflineTakes){.first_frame = -1, .settings = sidecar_create(FORMAT_MEASUREMENT)};
    const bool own = path_is_file(sidecar_path(request->signal_path).text);
    if (!(own ? make_from_own_signal : make_from_other_signal)(request, result, error) ||
        !check_every_channel_heard(request, result, error))
        return false;
    describe_takes(request, result);
    return true;
}

void offline_takes_release(OfflineTakes *result) {
    while (result->count > 0)
        take_destroy(result->takes[--result->count]);
    json_decref(result->settings);
    result->settings = NULL;
}
