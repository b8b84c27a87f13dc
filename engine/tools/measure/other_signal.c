// SPDX-License-Identifier: GPL-3.0-or-later
// The takes in a recording of another program's signal, which each loudspeaker played once.
#include "config/audio/sound_file.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/measure/excerpt.h"
#include "dsp/measure/loopback.h"
#include "dsp/measure/outside_recording.h"
#include "engine/tools/measure/offline_parts.h"

#include <stdlib.h>
#include <string.h>

static const double SEARCH_S = 0.2; // for a turn's first arrival, once it is roughly found

typedef struct {
    const OfflineRequest *request;
    const Sound *signal;
    SweepLayout layout;
    Sound microphones, timing; // parts of the recording: `timing` is the loopback, or the same
    long starts[MAX_CHANNELS]; // for each turn, the frame of the recording where its sound begins
} OtherSignal;

static size_t turn_frames(const OtherSignal *other, size_t index) {
    return other->layout.turns[index].end_frame - other->layout.turns[index].first_frame;
}

// From `first_frame` of the recording on, with at most `after_frames` for the response.
static Take *deconvolve_turn(const OtherSignal *other, size_t index, const Sound *recording,
                             long first_frame, size_t after_frames, SingleShot *shot) {
    const SweepTurn turn = other->layout.turns[index];
    float *played = other->signal->samples[turn.channel] + turn.first_frame;
    const Sound sweep = {1, turn_frames(other, index), recording->rate_hz, &played};
    const double left = (double)recording->frames - (double)first_frame - (double)sweep.frames;
    Sound *const part = excerpt_create(recording, first_frame,
                                       sweep.frames + (size_t)clamp(left, 0, (double)after_frames));
    Take *const take = part ? recording_deconvolve(&sweep, part, shot) : NULL;
    sound_destroy(part);
    return take;
}

// Moves a turn's start on to its peak in the loopback, or else to just before its first arrival.
static bool refine_start(OtherSignal *other, size_t index, size_t search_frames, size_t taps,
                         Error *error) {
    const OfflineRequest *const request = other->request;
    SingleShot shot = {-1, taps, -INFINITY};
    Take *const take =
        deconvolve_turn(other, index, &other->timing, other->starts[index], search_frames, &shot);
    if (!take)
        return error_no_memory(error);
    const bool heard = take->qualities[take_best_channel(take)].heard;
    other->starts[index] +=
        heard || other->layout.count == 1 ? shot.first_frame : (long)search_frames;
    if (request->loopback_channel)
        other->starts[index] += (long)response_peak_frame(take_response(take, 0));
    take_destroy(take);
    return heard || !request->loopback_channel ||
           error_set(error, "%s: the loopback, channel %zu, lacks the signal of loudspeaker %zu",
                     request->recording_path, request->loopback_channel, index + 1);
}

static void start_all_with_file(OtherSignal *other, long file_frame) {
    for (size_t i = 0; i < other->layout.count; i++)
        other->starts[i] = file_frame + (long)other->layout.turns[i].first_frame;
}

static long file_start(const OtherSignal *other, size_t index) {
    return other->starts[index] - (long)other->layout.turns[index].first_frame;
}

static bool find_starts(OtherSignal *other, size_t taps, Error *error) {
    const OfflineRequest *const request = other->request;
    const double rate_hz = other->signal->rate_hz;
    if (request->start_s >= 0) {
        start_all_with_file(other, lround(request->start_s * rate_hz));
        return true;
    }
    if (other->layout.count == 1)
        return refine_start(other, 0, other->timing.frames, taps, error);
    long rough, earliest = LONG_MAX;
    if (!recording_find_turns(other->signal, &other->layout, &other->timing, &rough))
        return error_no_memory(error);
    start_all_with_file(other, rough);
    for (size_t i = 0; i < other->layout.count; i++) {
        if (!refine_start(other, i, (size_t)(SEARCH_S * rate_hz), taps, error))
            return false;
        earliest = file_start(other, i) < earliest ? file_start(other, i) : earliest;
    }
    if (!request->loopback_channel)
        start_all_with_file(other, earliest);
    return true;
}

// Shortens the responses to what every turn has room for.
static bool fit_taps(const OtherSignal *other, size_t *taps, Error *error) {
    const OfflineRequest *const request = other->request;
    *taps = *taps ? *taps : SIZE_MAX;
    for (size_t i = 0; i < other->layout.count; i++) {
        const size_t pause = sweep_file_pause_frames(&other->layout, i);
        const long left =
            (long)other->microphones.frames - other->starts[i] - (long)turn_frames(other, i);
        if (pause < TAKE_MIN_TAPS)
            return error_set(error, "%s leaves no silence between its sweeps for the responses",
                             request->signal_path);
        if (left < TAKE_MIN_TAPS)
            return error_set(error,
                             "%s ends before the response to %s does; record until the room is "
                             "quiet, and name the signal first",
                             request->recording_path, request->signal_path);
        *taps = min_size(*taps, min_size(pause, (size_t)left + 1));
    }
    return true;
}

static bool check_layout(const OfflineRequest *request, const SweepLayout *layout, Error *error) {
    const char *const path = request->signal_path;
    if (layout->count == 0)
        return error_set(error, "%s is silent", path);
    if (layout->overlapping)
        return error_set(error,
                         "%s plays different signals at once; name the signal first, and choose "
                         "its sweep with --signal-channels. One from \"hedron signal\" needs %s "
                         "beside it",
                         path, sidecar_path(path).text);
    if (layout->copies)
        notice("%s has the same signal in several channels, which count as one loudspeaker", path);
    if (layout->marks)
        notice("%s has a channel with only a short timing mark, which is not used", path);
    if (layout->count > 1 && !request->loopback_channel)
        notice("%s plays %zu loudspeakers in turn; without a --loopback, drift or a slip between "
               "them is not seen",
               path, layout->count);
    return true;
}

static bool evaluate_turns(OtherSignal *other, OfflineTakes *result, Error *error) {
    const OfflineRequest *const request = other->request;
    size_t taps = (size_t)lround(request->length_s * other->signal->rate_hz);
    // The first check, with the turns at the recording's start, is that they can fit at all.
    if (!fit_taps(other, &(size_t){0}, error) || !find_starts(other, taps, error) ||
        !fit_taps(other, &taps, error))
        return false;
    result->first_frame = file_start(other, 0);
    json_object_update_new(result->settings,
                           json_pack("{ss sI sI}", "signal", "other", "rate_hz",
                                     (json_int_t)other->signal->rate_hz, "taps", (json_int_t)taps));
    for (size_t i = 0; i < other->layout.count; i++) {
        // A lone sweep keeps what was recorded before it, which tells of the noise.
        const long from = other->layout.count == 1 ? 0 : other->starts[i];
        SingleShot shot = {other->starts[i] - from, taps, request->least_snr_db};
        const size_t after_frames =
            min_size(sweep_file_pause_frames(&other->layout, i), other->microphones.frames);
        Take *const take =
            deconvolve_turn(other, i, &other->microphones, from, after_frames, &shot);
        if (!offline_add_take(request, take, result, error))
            return false;
    }
    return true;
}

static bool make_takes(const OfflineRequest *request, const Sound *signal, OfflineTakes *result,
                       Error *error) {
    OtherSignal other = {request, signal, .layout = sweep_file_survey(signal)};
    if (!check_layout(request, &other.layout, error))
        return false;
    Sound *const recording = offline_read_recording(request, signal->rate_hz, result, error);
    if (!recording)
        return false;
    other.microphones = request->loopback_channel ? loopback_microphones(recording) : *recording;
    other.timing = request->loopback_channel ? loopback_channel(recording) : *recording;
    const bool made = evaluate_turns(&other, result, error);
    sound_destroy(recording);
    return made;
}

bool other_signal_make_takes(const OfflineRequest *request, OfflineTakes *result, Error *error) {
    Sound *const all = sound_file_read(request->signal_path, error);
    if (!all)
        return false;
    const ChannelList *const chosen = &request->signal_channels;
    float *samples[MAX_CHANNELS];
    bool made = true;
    for (size_t i = 0; made && i < chosen->count; i++)
        if (chosen->index[i] < all->channels)
            samples[i] = all->samples[chosen->index[i]];
        else
            made = error_set(error, "%s has no channel %d, only %zu", request->signal_path,
                             chosen->index[i] + 1, all->channels);
    const Sound signal =
        chosen->count ? (Sound){chosen->count, all->frames, all->rate_hz, samples} : *all;
    made = made && make_takes(request, &signal, result, error);
    sound_destroy(all);
    return made;
}
