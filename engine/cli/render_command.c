// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/offline/render.h"

#include <stdlib.h>

static int run(const Call *call) {
    ChannelList share = {0}, channels = {0};
    size_t rate_hz = 0;
    RenderJob job = {.rig = call_rig(call, call->operands[0]),
                     .input_path = call->operand_count == 3 ? call->operands[1] : NULL,
                     .output_path = call->operands[call->operand_count - 1],
                     .script_path = call_option(call, "script"),
                     .loop_path = call_option(call, "loop"),
                     .heard_path = call_option(call, "heard")};
    if (!call_count(call, "period", MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES, &job.period_frames) ||
        !call_channels(call, "outputs", &share) || !call_channels(call, "channels", &channels) ||
        !call_count(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz) ||
        !call_number(call, "duration", 0.001, 1e6, &job.duration_s))
        return EXIT_WRONG_CALL;
    if (job.heard_path && !job.loop_path)
        return call_wrong(call, "--heard needs --loop");
    if (job.input_path && call_option(call, "rate"))
        return call_wrong(call, "--rate is for a render with no IN; this one runs at IN's rate");
    job.rate_hz = (double)rate_hz;
    job.channels = channels.count ? &channels : NULL;
    job.share = share.count ? &share : NULL;
    Error error = {0};
    return render_file(&job, &error) ? EXIT_SUCCESS : call_failed(&error);
}

const Command render_command = {
    .name = "render",
    .operands = "RIG [IN] OUT",
    .min_operands = 2,
    .max_operands = 3,
    .summary = "Play a sound file through a rig, offline",
    .details = "Runs at IN's rate and writes the whole tail, in the format that OUT's ending "
               "names; a .wav is 32-bit float. "
               "With no IN the rig's players supply the sound, until they and the script have "
               "ended. There is no "
               "start-up fade and the buffering delay is removed, so a matrix gives exactly its "
               "convolution. It opens no port or socket.",
    .options =
        (const Option[]){
            {"period", "N", "Frames in a period; a log has its own, and plain filtering 4096 (256)",
             0},
            {"script", "FILE", "Timed changes: lines of SECONDS /NAME/key value, or a run's log",
             0},
            {"loop", "RIG2",
             "Play the outputs through a second rig, and return its outputs one period later to "
             "the inputs that follow IN's channels",
             0},
            {"heard", "FILE", "Also write the second rig's outputs", 0},
            {"outputs", "RANGE", "Compute only these outputs; the others are silent", 0},
            {"channels", "RANGE", "Write only these outputs, in this order", 0},
            {"duration", "SECONDS", "Make OUT exactly this long", 0},
            {"rate", "HZ", "The rate, with no IN (48000, or a log's)", 0},
            OPTION_SET,
            {0}},
    .examples = "hedron render ball.ini speech.wav drivers.wav --set voice.azimuth=90\n"
                "hedron render ball.ini speech.wav drivers.wav --script turn.txt\n"
                "hedron render demo.ini ears.flac --channels 21-22\n"
                "hedron render pair.ini music.wav feeds.wav --loop room.ini --heard ears.wav",
    .run = run,
};
