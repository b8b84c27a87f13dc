// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/tools/examples.h"

#include <stdlib.h>
#include <string.h>

static int run(const Call *call) {
    if (call->operand_count == 0) {
        examples_list(stdout);
        return EXIT_SUCCESS;
    }
    Error error = {0};
    const ExampleFile *rig = example_find(call->operands[0], &error);
    if (!rig)
        return call_wrong(call, "%s", error.text);
    const char *path = call->operand_count > 1 ? call->operands[1] : rig->name;
    if (strcmp(path, "-") == 0) {
        printf("%.*s", rig->bytes, (const char *)rig->text);
        return EXIT_SUCCESS;
    }
    if (!example_write(rig, path, "", &error))
        return call_failed(&error);
    printf("Wrote %s. Turn the amplifier down, then: hedron run %s\n", path, path);
    return EXIT_SUCCESS;
}

const Command new_command = {
    .name = "new",
    .operands = "[KIND [FILE]]",
    .max_operands = 2,
    .summary = "Write a commented rig to start from",
    .details = "With no KIND it lists the kinds. It writes KIND.ini, or FILE, and beside it any "
               "file that the rig reads; it never replaces one. A FILE of - prints the rig. Each "
               "rig plays a quiet melody until you connect an input, and has a console and a "
               "ceiling.",
    .examples = "hedron new\n"
                "hedron new icosahedron ball.ini",
    .run = run,
};
