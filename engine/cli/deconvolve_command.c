// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_file.h"
#include "dsp/base/log.h"
#include "engine/cli/take_options.h"
#include "engine/tools/measure/offline_takes.h"
#include "engine/tools/measure/verdict.h"

#include <stdlib.h>

static bool write_matrix(const char *path, const OfflineTakes *result, Error *error) {
    const Sound *const first = result->takes[0]->responses;
    SoundWriter *const writer =
        sound_writer_open(path, first->channels, first->rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    bool written = sound_writer_tag_inputs(writer, result->count, error);
    for (size_t i = 0; written && i < result->count; i++)
        written = sound_writer_append_channels(
            writer, (const float *const *)result->takes[i]->responses->samples, first->frames,
            error);
    if (written)
        return sound_writer_finish(writer, error) &&
               json_file_write(sidecar_path(path).text, result->settings, error);
    sound_writer_abandon(writer);
    return false;
}

static void report(const char *path, const OfflineTakes *result) {
    verdict_print_heading(false);
    for (size_t i = 0; i < result->count; i++)
        verdict_print_rows(result->takes[i], false, 0, i);
    const Take *const first = result->takes[0];
    size_t channel = 0;
    while (!first->qualities[channel].heard)
        channel++;
    notice("wrote %s: it begins at frame %ld of the recording, and its first response peaks at "
           "frame %ld",
           path, result->first_frame,
           result->first_frame + (long)response_peak_frame(take_response(first, channel)));
}

static int run(const Call *call) {
    const char *const path = call->operands[2];
    Microphones microphones = {0};
    OfflineRequest request = {.signal_path = call->operands[0],
                              .recording_path = call->operands[1],
                              .microphones = &microphones,
                              .start_s = -1,
                              .same_clock = call_option(call, "same-clock")};
    Error error;
    if (!call_number(call, "start", 0, 1e5, &request.start_s) ||
        !call_number(call, "length", 0.02, 600, &request.length_s) ||
        !call_channels(call, "channels", &request.channels) ||
        !call_channels(call, "signal-channels", &request.signal_channels) ||
        !call_count(call, "loopback", 1, MAX_CHANNELS, &request.loopback_channel) ||
        !take_options_least_snr(call, &request.least_snr_db) ||
        !take_options_max_slip(call, &request.max_slip_frames))
        return EXIT_WRONG_CALL;
    if (request.loopback_channel && request.start_s >= 0)
        return call_wrong(call, "give --start or --loopback, not both");
    if (!path_is_wav(path))
        return call_wrong(call, "OUT must be a .wav file, not \"%s\"", path);
    if (path_is_same_file(path, request.signal_path) ||
        path_is_same_file(path, request.recording_path))
        return call_wrong(call, "OUT would replace %s; give it another name", path);

    OfflineTakes result = {0};
    const bool done = take_options_microphones(call, &microphones, &error) &&
                      offline_takes_make(&request, &result, &error) &&
                      write_matrix(path, &result, &error);
    if (done)
        report(path, &result);
    offline_takes_release(&result);
    microphones_release(&microphones);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command deconvolve_command = {
    .name = "deconvolve",
    .operands = "SIGNAL RECORDING OUT",
    .min_operands = 3,
    .max_operands = 3,
    .summary = "Turn a recording of a measuring signal into impulse responses",
    .details =
        "SIGNAL comes from \"hedron signal\", or is another program's sweep, played once by each "
        "loudspeaker. OUT.wav is a matrix for [transaural] and [matrix]. Its responses begin 10 ms "
        "before the first "
        "arrival, unless --start or --loopback is given.\n\n"
        "With Hedron's own signals the drift between the player's clock and the recorder's is "
        "found and removed, and takes are checked as \"hedron measure\" checks them.",
    .options =
        (const Option[]){
            {"channels", "LIST", "The recording's channels that have microphones (all)", 0},
            {"start", "SECONDS", "When SIGNAL began in the recording, to keep the whole delay", 0},
            {"loopback", "CHANNEL", "A channel wired straight to the player, as the time reference",
             0},
            {"signal-channels", "LIST", "The channels of another program's signal to use (all)", 0},
            {"length", "SECONDS", "Of each response to another program's signal (all there is)", 0},
            OPTIONS_JUDGING,
            {0}},
    .examples =
        "hedron deconvolve signal.wav recording.wav plant.wav\n"
        "hedron deconvolve sweep.wav recording.wav room.wav --length 1 --channels 1\n"
        "hedron deconvolve sweep.wav recording.wav room.wav --loopback 2 --mic-calibration mic.txt",
    .run = run,
};
