// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/tools/doctor/doctor.h"

#include <stdlib.h>

static int run(const Call *call) {
    const RigSource rig = call_rig(call, call->operand_count ? call->operands[0] : NULL);
    return doctor_examine(rig.path ? &rig : NULL, call_option(call, "server")) ? EXIT_SUCCESS
                                                                               : EXIT_FAILURE;
}

const Command doctor_command = {
    .name = "doctor",
    .operands = "[RIG]",
    .max_operands = 1,
    .summary = "Check the server, real-time limits, serial permissions and ports",
    .details = "With a rig, it also checks that rig's files, JACK ports, sensors and network "
               "ports. Each problem comes with its cure, and makes the exit status 1.",
    .options =
        (const Option[]){{"server", "NAME", "The JACK server to look at", 's'}, OPTION_SET, {0}},
    .examples = "hedron doctor\n"
                "hedron doctor ball.ini",
    .run = run,
};
