// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_file.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "engine/cli/take_options.h"
#include "engine/tools/measure/sidecar.h"

#include <stdlib.h>

static const double PADDING_S = 0.5; // for players that fade, and recordings that stop early

static bool append_takes(SoundWriter *writer, const TakeSignal *signal, size_t outputs,
                         Error *error) {
    const size_t padding_frames = (size_t)(PADDING_S * signal->plan.rate_hz);
    const float *channels[MAX_CHANNELS] = {0};
    bool written = sound_writer_append_channels(writer, channels, padding_frames, error);
    for (size_t output = 0; written && output < outputs; output++) {
        channels[output] = signal->played;
        written = sound_writer_append_channels(writer, channels, signal->frames, error);
        channels[output] = NULL;
    }
    return written && sound_writer_append_channels(writer, channels, padding_frames, error);
}

static bool write_signal(const char *path, const TakeSignal *signal, size_t outputs, Error *error) {
    SoundWriter *const writer =
        sound_writer_open(path, outputs, signal->plan.rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    if (!append_takes(writer, signal, outputs, error)) {
        sound_writer_abandon(writer);
        return false;
    }
    json_t *const settings = sidecar_create(FORMAT_SIGNAL);
    sidecar_add_plan(settings, signal);
    json_object_set_new(settings, "outputs", json_integer((json_int_t)outputs));
    json_object_set_new(settings, "padding_frames",
                        json_integer((json_int_t)(PADDING_S * signal->plan.rate_hz)));
    const bool written = sound_writer_finish(writer, error) &&
                         json_file_write(sidecar_path(path).text, settings, error);
    json_decref(settings);
    return written;
}

static int run(const Call *call) {
    const char *const path = call->operands[0];
    TakeOptions options;
    size_t outputs = 1, rate_hz = 48000;
    if (!take_options_read(call, &options) ||
        !call_count(call, "outputs", 1, MAX_CHANNELS, &outputs) ||
        !call_count(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz))
        return EXIT_WRONG_CALL;
    if (!path_is_wav(path))
        return call_wrong(call, "OUT must be a .wav file, not \"%s\"", path);
    Error error;
    TakeSignal *const signal = take_options_signal(options, (double)rate_hz, 1, &error);
    const bool written = signal && write_signal(path, signal, outputs, &error);
    if (written)
        notice("wrote %s (%.1f s) and %s; record all of it, the silence at its end too", path,
               (double)(outputs * signal->frames) / (double)rate_hz + 2 * PADDING_S,
               sidecar_path(path).text);
    take_signal_destroy(signal);
    return written ? EXIT_SUCCESS : call_failed(&error);
}

const Command signal_command = {
    .name = "signal",
    .operands = "OUT",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Write a measuring signal, for a separate player and recorder",
    .details =
        "The file has a channel for each loudspeaker, and they play in turn. Play it, record "
        "all of it, and give both files to \"hedron deconvolve\". Keep OUT.json beside it.",
    .options = (const Option[]){{"outputs", "N", "Loudspeakers (1)", 0},
                                {"rate", "HZ", "Sample rate (48000)", 0},
                                OPTIONS_TAKE,
                                {0}},
    .examples = "hedron signal signal.wav --outputs 2 --level -20",
    .run = run,
};
