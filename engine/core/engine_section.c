// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/engine_section.h"

#include "config/text/words.h"
#include "dsp/signal/look_ahead.h"
#include "engine/core/name_list.h"
#include "engine/core/section.h"

#include <math.h>
#include <string.h>

enum { MAX_FRAME_FRAMES = 1 << 20 };

static const ParamSpec params[ENGINE_PARAM_COUNT] = {
    [ENGINE_FRAME] = {"frame", PARAM_TEXT, .initial = "auto",
                      .help = "auto: partitions from the period upward, with no added latency. A "
                              "number: uniform frames of that many samples"},
    [ENGINE_LIMITER] = {"limiter", PARAM_SWITCH, .initial = "on",
                        .help = "Holds every output under the ceiling with one gain for all"},
    [ENGINE_CEILING] = {"ceiling_db", PARAM_NUMBER, PARAM_FIXED, "dB", -80, 0, "0",
                        .help = "The limiter's ceiling, relative to full scale"},
    [ENGINE_LOOKAHEAD] = {"lookahead_ms", PARAM_NUMBER, PARAM_FIXED, "ms", 0, 10, "0",
                          .help = "Lets the limiter turn down smoothly before a peak, and see the "
                                  "peaks between samples; it adds as much latency. 2 is enough"},
    [ENGINE_SPEED_OF_SOUND] = {"speed_of_sound", PARAM_NUMBER, PARAM_FIXED, "m/s", 100, 2000, "343",
                               .help = "For every design and model"},
    [ENGINE_INPUTS] = {"inputs", PARAM_INTEGER, .maximum = MAX_CHANNELS,
                       .help = "At least this many inputs, used or not"},
    [ENGINE_OUTPUTS] = {"outputs", PARAM_INTEGER, .maximum = MAX_CHANNELS,
                        .help = "At least this many outputs, used or not"},
    [ENGINE_CLIENT] = {"client", PARAM_TEXT, .initial = "hedron",
                       .help = "The JACK client's name, unless --name gives one"},
    [ENGINE_SERVER] = {"server", PARAM_TEXT,
                       .help = "The JACK server's name, in place of JACK_DEFAULT_SERVER"},
    [ENGINE_INPUT_NAMES] = {"input_names", PARAM_TEXT,
                            .help = "Port names in place of in_1 and so on, comma-separated"},
    [ENGINE_OUTPUT_NAMES] = {"output_names", PARAM_TEXT,
                             .help = "Port names in place of out_1 and so on, comma-separated"},
    [ENGINE_CONNECT_INPUTS] = {"connect_inputs", PARAM_TEXT,
                               .help = "The JACK port to connect to each input, comma-separated"},
    [ENGINE_CONNECT_OUTPUTS] = {"connect_outputs", PARAM_TEXT,
                                .help = "The same for each output, such as system:playback_{1-20}"},
    [ENGINE_STATE] = {"state", PARAM_PATHS,
                      .help = "The folder for presets and learnt filters; by default the rig's "
                              "name with .state"},
    [ENGINE_GAIN] = {"gain_db", PARAM_NUMBER, PARAM_LIVE, "dB", -120, 40, "0",
                     .help = "The gain of all outputs, before the limiter"},
    [ENGINE_MUTE] = {"mute", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
                     .help = "Silences all outputs"},
    [ENGINE_RELOAD] = {"reload", PARAM_ACTION, PARAM_LIVE,
                       .help = "Reads the rig and its files again, as SIGHUP does"},
    [ENGINE_RESET_COUNTS] = {"reset_counts", PARAM_ACTION, PARAM_LIVE,
                             .help = "Starts callback_p999, xruns and late_blocks afresh"},
    [ENGINE_TEST_INPUT] = {"test_input", PARAM_INTEGER, PARAM_LIVE, .maximum = MAX_CHANNELS,
                           .transient = true,
                           .help = "Under JACK, adds bursts of pink noise at -40 dBFS to this "
                                   "input; 0 for none"},
    [ENGINE_MARK] = {"mark", PARAM_TEXT, PARAM_LIVE, .transient = true,
                     .help = "Any text for the file of run --log, such as a trial's number"},
    [ENGINE_SILENCE] = {"silence", PARAM_TEXT, PARAM_READING,
                        .help = "Why nothing is heard although it plays; else empty"},
    [ENGINE_INPUT_LEVELS] = {"input_levels", PARAM_NUMBERS, PARAM_READING, "dB", -120, 0,
                             .help = "Each input's peak level, with the players that play into it"},
    [ENGINE_STATUS] = {"status", PARAM_TEXT, PARAM_READING, .help = "playing, or why it is silent"},
    [ENGINE_RELOAD_ERROR] = {"reload_error", PARAM_TEXT, PARAM_READING,
                             .help = "Why the last reload was refused; empty after a good one"},
    [ENGINE_LEVELS] = {"levels", PARAM_NUMBERS, PARAM_READING, "dB", -120, 0,
                       .help = "Each output's peak level, falling at 60 dB a second"},
    [ENGINE_LIMITER_DB] = {"limiter_db", PARAM_NUMBER, PARAM_READING, "dB", -120, 0,
                           .help = "The limiter's gain"},
    [ENGINE_LOAD] = {"load", PARAM_NUMBER, PARAM_READING, "%",
                     .help = "The share of the period that the audio thread takes"},
    [ENGINE_CALLBACK_P999] = {"callback_p999", PARAM_NUMBER, PARAM_READING, "%",
                              .help = "The 99.9th percentile of that share"},
    [ENGINE_XRUNS] = {"xruns", PARAM_INTEGER, PARAM_READING,
                      .help = "Dropouts that JACK has reported, whoever caused them"},
    [ENGINE_LATE_BLOCKS] = {"late_blocks", PARAM_INTEGER, PARAM_READING,
                            .help = "Partitions that a convolver's worker delivered too late"},
    [ENGINE_BAD_SAMPLES] = {"bad_samples", PARAM_INTEGER, PARAM_READING,
                            .help = "Non-finite or absurdly large samples replaced by silence"},
};

const SectionType engine_section = {
    .name = "engine",
    .help = "Settings and readings of the whole rig",
    .params = params,
    .param_count = ENGINE_PARAM_COUNT,
    .unnamed = true,
    .implicit = true,
};

static bool check_port_list(const Param *key, size_t port_count, bool of_peers, Error *error) {
    NameList list;
    bool good = name_list_parse(&list, key->text, error);
    if (good && list.count > port_count)
        good = error_set(error, "it lists %zu ports, but the rig has %zu", list.count, port_count);
    for (size_t i = 0; good && i < list.count; i++) {
        const char *name = name_list_at(&list, i);
        if (name && of_peers && !strchr(name, ':'))
            good = error_set(error, "\"%s\" is not a port's full name, such as system:playback_1",
                             name);
        for (size_t k = 0; good && name && !of_peers && k < i; k++)
            good = strcmp(name, list.names[k]) != 0 || error_set(error, "%s is listed twice", name);
    }
    name_list_clear(&list);
    return good || param_blame(key, error);
}

bool engine_check_ports(const Settings *settings, size_t inputs, size_t outputs, Error *error) {
    const Param *engine = engine_params(settings);
    return check_port_list(&engine[ENGINE_INPUT_NAMES], inputs, false, error) &&
           check_port_list(&engine[ENGINE_OUTPUT_NAMES], outputs, false, error) &&
           check_port_list(&engine[ENGINE_CONNECT_INPUTS], inputs, true, error) &&
           check_port_list(&engine[ENGINE_CONNECT_OUTPUTS], outputs, true, error);
}

size_t engine_look_ahead_frames(const Settings *settings, double rate_hz) {
    const Param *engine = engine_params(settings);
    if (engine[ENGINE_LIMITER].number == 0 || engine[ENGINE_LOOKAHEAD].number == 0)
        return 0;
    return (size_t)fmax(round(engine[ENGINE_LOOKAHEAD].number / 1000 * rate_hz),
                        MIN_LOOK_AHEAD_FRAMES);
}

bool engine_frame_frames(const Settings *settings, size_t *frame_frames, Error *error) {
    const Param *frame = &engine_params(settings)[ENGINE_FRAME];
    double frames = 0;
    if (strcasecmp(frame->text, "auto") != 0 &&
        (!words_parse_number(frame->text, &frames) || frames != floor(frames) || frames < 1 ||
         frames > MAX_FRAME_FRAMES))
        return param_error(frame, error, "\"%s\" is neither auto nor a whole number from 1 to %d",
                           frame->text, MAX_FRAME_FRAMES);
    *frame_frames = (size_t)frames;
    return true;
}
