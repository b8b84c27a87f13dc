// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/tools/demo/demo.h"

#include <stdlib.h>
#include <unistd.h>

#define TERMINAL_DURATION_S 600

static int run(const Call *call) {
    const char *binaural_path = call_option(call, "out");
    const bool on_terminal = isatty(STDIN_FILENO) && isatty(STDOUT_FILENO);
    Error error = {0};
    const DemoKind *kind = demo_kind_find(call->operand_count ? call->operands[0] : "beam", &error);
    if (!kind)
        return call_wrong(call, "%s", error.text);
    DemoJob job = {.kind = kind,
                   .duration_s = on_terminal ? TERMINAL_DURATION_S : kind->round_s,
                   .sound_path = call_option(call, "play"),
                   .binaural_path = binaural_path ? binaural_path : "hedron-demo.wav",
                   .server_name = call_option(call, "server"),
                   .overrides = call->overrides,
                   .override_count = call->override_count};
    if (!call_number(call, "seconds", 0.1, 86400, &job.duration_s))
        return EXIT_WRONG_CALL;
    return demo_run(&job, &error) ? EXIT_SUCCESS : call_failed(&error);
}

const Command demo_command = {
    .name = "demo",
    .operands = "[KIND]",
    .max_operands = 1,
    .summary = "Hear a beam travel round a simulated room, on headphones",
    .details = "Plays speech through the 20-driver example with the beam turning. It uses a "
               "running JACK or PipeWire server, else starts a private one and stops it after. "
               "Without a sound device it leaves a binaural WAV.\n\n"
               "KIND is beam, the default; gyro, where a sensor on /dev/hedron-sensor takes over "
               "the beam; transaural, where the voice circles you from two loudspeakers; or show, "
               "where cues move music round the room.",
    .options =
        (const Option[]){{"play", "FILE", "A sound file in place of the speech", 0},
                         {"seconds", "S",
                          "How long: one turn of 12 s or one show, or ten minutes on a terminal",
                          0},
                         {"out", "FILE", "Where the binaural WAV goes (hedron-demo.wav)", 0},
                         {"server", "NAME", "Play on this JACK server, and start none", 0},
                         OPTION_SET,
                         {0}},
    .examples = "hedron demo\n"
                "hedron demo gyro --set wand.port=/dev/ttyUSB0\n"
                "hedron demo --play music.flac --set voice.pattern=cardioid",
    .run = run,
};
