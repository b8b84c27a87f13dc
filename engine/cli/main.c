// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the command and runs it.
#include "config/text/words.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/cli/jconvolver_call.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const Command *find_command(const char *name) {
    const char *nearest = NULL;
    for (const Command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
        nearest = words_nearer(name, nearest, (*command)->name);
    }
    notice("there is no command \"%s\"; did you mean \"%s\"? hedron --help lists them", name,
           nearest);
    return NULL;
}

static int run(int count, char **words) {
    if (count < 2) {
        help_print_overview(stderr);
        return EXIT_WRONG_CALL;
    }
    if (strcmp(words[1], "--version") == 0) {
        puts("hedron " HEDRON_VERSION);
        return EXIT_SUCCESS;
    }
    const bool wants_help =
        !strcmp(words[1], "--help") || !strcmp(words[1], "-h") || !strcmp(words[1], "help");
    if (wants_help && count == 2) {
        help_print_overview(stdout);
        return EXIT_SUCCESS;
    }
    // As jconvolver is called: options and a file, with no command.
    if (!wants_help && (words[1][0] == '-' || strpbrk(words[1], "./")))
        return jconvolver_call_run(find_command("run"), count - 1, words + 1);
    const Command *command = find_command(words[wants_help ? 2 : 1]);
    if (!command)
        return EXIT_WRONG_CALL;
    if (wants_help) {
        help_print_command(stdout, command);
        return EXIT_SUCCESS;
    }
    return command_run(command, count - 2, words + 2);
}

int main(int count, char **words) {
    signal(SIGXFSZ, SIG_IGN); // a file size limit is then a write error, like a full disk
    const int status = run(count, words);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_SUCCESS) {
        notice("cannot write the result to standard output");
        return EXIT_FAILURE;
    }
    return status;
}
