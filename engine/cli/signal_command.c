// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_file.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "engine/cli/take_options.h"
#include "engine/tools/measure/sidecar.h"

#include <stdlib.h>

static const double PADDING_S = 0.5; // for players that fade, and recordings that stop early

typedef struct {
    size_t outputs;
    bool loopback; // one more channel, with every take
} Layout;

// The first loudspeaker plays again at the end, which shows whether the recorder slipped.
static size_t count_takes(Layout layout) {
    return layout.outputs + (layout.outputs > 1);
}

static bool append_takes(SoundWriter *writer, const TakeSignal *signal, Layout layout,
                         Error *error) {
    const size_t padding_frames = (size_t)(PADDING_S * signal->plan.rate_hz);
    const float *const silence[MAX_CHANNELS] = {0};
    bool written = sound_writer_append_channels(writer, silence, padding_frames, error);
    for (size_t take = 0; written && take < count_takes(layout); take++) {
        const float *channels[MAX_CHANNELS] = {0};
        channels[take % layout.outputs] = signal->played;
        if (layout.loopback)
            channels[layout.outputs] = signal->played;
        written = sound_writer_append_channels(writer, channels, signal->frames, error);
    }
    return written && sound_writer_append_channels(writer, silence, padding_frames, error);
}

static bool write_signal(const char *path, const TakeSignal *signal, Layout layout, Error *error) {
    SoundWriter *const writer = sound_writer_open(path, layout.outputs + layout.loopback,
                                                  signal->plan.rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    if (!append_takes(writer, signal, layout, error)) {
        sound_writer_abandon(writer);
        return false;
    }
    json_t *const settings = sidecar_create(FORMAT_SIGNAL);
    sidecar_add_plan(settings, signal);
    json_object_set_new(settings, "outputs", json_integer((json_int_t)layout.outputs));
    json_object_set_new(settings, "closing_take",
                        json_boolean(count_takes(layout) > layout.outputs));
    json_object_set_new(settings, "loopback", json_boolean(layout.loopback));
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
    Layout layout = {1, call_option(call, "loopback")};
    size_t rate_hz = 48000;
    if (!take_options_read(call, &options) ||
        !call_count(call, "outputs", 1, MAX_CHANNELS - layout.loopback, &layout.outputs) ||
        !call_count(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz))
        return EXIT_WRONG_CALL;
    if (!path_is_wav(path))
        return call_wrong(call, "OUT must be a .wav file, not \"%s\"", path);
    Error error;
    TakeSignal *const signal = take_options_signal(options, (double)rate_hz, 1, &error);
    const bool written = signal && write_signal(path, signal, layout, &error);
    if (written)
        notice("wrote %s (%.1f s) and %s; record all of it, the silence at its end too", path,
               (double)(count_takes(layout) * signal->frames) / (double)rate_hz + 2 * PADDING_S,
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
    .details = "The file has a channel for each loudspeaker, and they play in turn; then the first "
               "plays again, to show any slip. Play it, record "
               "all of it, and give both files to \"hedron deconvolve\". Keep OUT.json beside it.",
    .options = (const Option[]){{"outputs", "N", "Loudspeakers (1)", 0},
                                {"loopback", NULL,
                                 "Add a last channel with every take, to wire to the recorder", 0},
                                {"rate", "HZ", "Sample rate (48000)", 0},
                                OPTIONS_TAKE,
                                {0}},
    .examples = "hedron signal signal.wav --outputs 2 --level -20",
    .run = run,
};
