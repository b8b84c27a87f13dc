// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/offline/render.h"

#include <stdlib.h>

static int run(const Call *call) {
    ChannelList share = {0};
    RenderJob job = {.rig = call_rig(call, call->operands[0]),
                     .input_path = call->operands[1],
                     .output_path = call->operands[2],
                     .period_frames = 256,
                     .script_path = call_option(call, "script"),
                     .loop_path = call_option(call, "loop"),
                     .heard_path = call_option(call, "heard")};
    if (!call_count(call, "period", MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES, &job.period_frames) ||
        !call_channels(call, "outputs", &share))
        return EXIT_WRONG_CALL;
    if (job.heard_path && !job.loop_path)
        return call_wrong(call, "--heard needs --loop");
    job.share = share.count ? &share : NULL;
    Error error = {0};
    return render_file(&job, &error) ? EXIT_SUCCESS : call_failed(&error);
}

const Command render_command = {
    .name = "render",
    .operands = "RIG IN OUT",
    .min_operands = 3,
    .max_operands = 3,
    .summary = "Play a sound file through a rig, offline",
    .details = "Runs at IN's rate and writes 32-bit float with the whole tail. There is no "
               "start-up fade and the buffering delay is removed, so a matrix gives exactly its "
               "convolution. It opens no port or socket.",
    .options =
        (const Option[]){
            {"period", "N", "Frames in a period (256)", 0},
            {"script", "FILE", "Timed changes: lines of SECONDS /NAME/key value", 0},
            {"loop", "RIG2",
             "Play the outputs through a second rig, and return its outputs one period later to "
             "the inputs that follow IN's channels",
             0},
            {"heard", "FILE", "Also write the second rig's outputs", 0},
            {"outputs", "RANGE", "Compute only these outputs; the others are silent", 0},
            OPTION_SET,
            {0}},
    .examples = "hedron render ball.ini speech.wav drivers.wav --set voice.azimuth=90\n"
                "hedron render ball.ini speech.wav drivers.wav --script turn.txt\n"
                "hedron render pair.ini music.wav feeds.wav --loop room.ini --heard ears.wav",
    .run = run,
};
