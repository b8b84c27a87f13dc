// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/offline_takes.h"

#include "config/audio/sound_file.h"
#include "config/files/user_path.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/base/sizes.h"
#include "dsp/signal/resample.h"
#include "engine/tools/measure/offline_parts.h"
#include "engine/tools/measure/verdict.h"

#include <stdlib.h>
#include <string.h>

static size_t channel_number(const OfflineTakes *result, size_t index) {
    return (size_t)result->channels.index[index] + 1;
}

static Path name_channel(const OfflineTakes *result, size_t index) {
    return path_format("channel %zu", channel_number(result, index));
}

static bool choose_channels(const OfflineRequest *request, size_t available, ChannelList *chosen,
                            Error *error) {
    const ChannelList *const listed = &request->channels;
    const size_t loopback = request->loopback_channel;
    size_t highest = loopback;
    for (size_t i = 0; i < (listed->count ? listed->count : available); i++) {
        const size_t index = listed->count ? listed->index[i] : i;
        highest = max_size(highest, index + 1);
        if (index + 1 != loopback)
            chosen->index[chosen->count++] = (uint16_t)index;
    }
    if (highest > available)
        return error_set(error, "%s has no channel %zu, only %zu", request->recording_path, highest,
                         available);
    if (chosen->count == 0)
        return error_set(error, "%s has no microphone besides the loopback",
                         request->recording_path);
    if (!microphones_check_count(request->microphones, chosen->count, error))
        return false;
    if (loopback)
        chosen->index[chosen->count++] = (uint16_t)(loopback - 1);
    return true;
}

static Sound *pick_channels(const Sound *all, const ChannelList *chosen, Error *error) {
    Sound *const picked = sound_create(chosen->count, all->frames, all->rate_hz);
    for (size_t i = 0; picked && i < chosen->count; i++)
        memcpy(picked->samples[i], all->samples[chosen->index[i]], all->frames * sizeof(float));
    if (!picked)
        error_no_memory(error);
    return picked;
}

Sound *offline_read_recording(const OfflineRequest *request, double rate_hz, OfflineTakes *result,
                              Error *error) {
    Sound *const all = sound_file_read(request->recording_path, error);
    if (!all)
        return NULL;
    // Its copies, and transforms in double precision of up to twice its length.
    const size_t frames = (size_t)((double)all->frames * fmax(rate_hz / all->rate_hz, 1));
    const bool fits = memory_check(memory_for_floats(frames, 4 * all->channels + 16),
                                   request->recording_path, error);
    Sound *const picked = fits && choose_channels(request, all->channels, &result->channels, error)
                              ? pick_channels(all, &result->channels, error)
                              : NULL;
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

bool offline_add_take(const OfflineRequest *request, Take *take, OfflineTakes *result,
                      Error *error) {
    if (!take)
        return error_no_memory(error);
    result->takes[result->count++] = take;
    if (take->fault == FAULT_NONE)
        return microphones_correct(request->microphones, take, error);
    verdict_explain(take, name_channel(result, take->fault_channel).text, error);
    return error_prefix(error, "%s: loudspeaker %zu: ", request->recording_path, result->count);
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
                             request->recording_path, channel_number(result, channel));
    }
    return true;
}

static void describe_takes(const OfflineRequest *request, const OfflineTakes *result) {
    json_t *const settings = result->settings, *const takes = json_array();
    json_object_set_new(settings, "signal_file", json_string(request->signal_path));
    json_object_set_new(settings, "recording_file", json_string(request->recording_path));
    json_object_set_new(settings, "first_frame", json_integer(result->first_frame));
    if (request->loopback_channel)
        json_object_set_new(settings, "loopback",
                            json_integer((json_int_t)request->loopback_channel));
    microphones_describe(request->microphones, settings);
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
    if (!(own ? own_signal_make_takes : other_signal_make_takes)(request, result, error) ||
        !check_every_channel_heard(request, result, error))
        return false;
    describe_takes(request, result);
    const Take *const first = result->takes[0];
    const size_t humming = verdict_humming_channel(first);
    if (humming != SIZE_MAX)
        verdict_mention_hum(first, humming, name_channel(result, humming).text);
    verdict_mention_polarity(result->takes, result->count);
    return true;
}

void offline_takes_release(OfflineTakes *result) {
    while (result->count > 0)
        take_destroy(result->takes[--result->count]);
    json_decref(result->settings);
    result->settings = NULL;
}
