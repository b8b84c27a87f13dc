// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"
#include "engine/tools/manual/manual.h"

#include <stdlib.h>

static int run(const Call *call) {
    static const char *const formats[] = {"markdown", "man", "bash", NULL};
    static void (*const printers[])(FILE *) = {manual_print_markdown, manual_print_man_page,
                                               manual_print_bash_completion};
    size_t format = 0;
    if (!call_choice(call, "format", formats, &format))
        return EXIT_WRONG_CALL;
    printers[format](stdout);
    return EXIT_SUCCESS;
}

const Command reference_command = {
    .name = "reference",
    .summary = "List every command, section and key",
    .options =
        (const Option[]){
            {"format", "F", "markdown (the default), man, or bash for shell completion", 0}, {0}},
    .examples = "hedron reference | less\n"
                "source <(hedron reference --format bash)",
    .run = run,
};
