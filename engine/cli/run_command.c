// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/live/live.h"

#include <stdlib.h>

static int run(const Call *call) {
    ChannelList share = {0};
    if (!call_channels(call, "outputs", &share))
        return EXIT_WRONG_CALL;
    const LiveJob job = {.rig = call_rig(call, call->operands[0]),
                         .client_name = call_option(call, "name"),
                         .server_name = call_option(call, "server"),
                         .record_path = call_option(call, "record"),
                         .script_path = call_option(call, "script"),
                         .log_path = call_option(call, "log"),
                         .share = share.count ? &share : NULL,
                         .waits_for_server = call_option(call, "wait") != NULL,
                         .verbose = call_option(call, "verbose") != NULL};
    Error error = {0};
    return live_run(&job, &error) ? EXIT_SUCCESS : call_failed(&error);
}

const Command run_command = {
    .name = "run",
    .operands = "RIG",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Play a rig live under JACK",
    .details = "The ports are in_1, out_1 and so on, and only what the rig names is connected. "
               "Ctrl-C fades out and stops; SIGHUP reloads. RIG may be a jconvolver or mcfx "
               "configuration, and the word run may then be left out.",
    .options =
        (const Option[]){
            {"name", "CLIENT", "The JACK client's name (hedron)", 'N'},
            {"server", "NAME", "The JACK server, in place of JACK_DEFAULT_SERVER", 's'},
            {"record", "OUT", "Write the outputs to a 32-bit float WAV", 0},
            {"script", "FILE", "Play timed changes: lines of SECONDS /NAME/key value", 0},
            {"log", "FILE", "Write every change as a script, which render can repeat", 0},
            {"wait", NULL, "Wait for the JACK server if it is not there yet", 0},
            {"outputs", "RANGE", "Compute only these outputs, as one machine of several", 0},
            {"verbose", NULL, "Show each OSC message, why one was ignored, and JACK's messages",
             'v'},
            OPTION_SET,
            {0}},
    .examples = "hedron run ball.ini\n"
                "hedron run ball.ini --set voice.azimuth=30 --record drivers.wav\n"
                "hedron run lab.ini --log listener-7.txt\n"
                "hedron run wall.ini --outputs 33-64 --wait",
    .run = run,
};
