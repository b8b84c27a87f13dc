// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/prompt.h"

#include "dsp/base/interruption.h"

#include <poll.h>
#include <unistd.h>

bool prompt_wait_for_enter(const char *cure, Error *error) {
    while (!interruption_requested()) {
        if (poll(&(struct pollfd){.fd = STDIN_FILENO, .events = POLLIN}, 1, 100) <= 0)
            continue;
        char letter;
        if (read(STDIN_FILENO, &letter, 1) != 1)
            return !cure || error_set(error, "the input ended before Enter was pressed; %s", cure);
        if (letter == '\n')
            return true;
    }
    return error_set(error, "interrupted");
}
