// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/base/interruption.h"

#include "dsp/base/memory.h"

#include <signal.h>
#include <stdatomic.h>

static const int SIGNALS[] = {SIGINT, SIGTERM, SIGHUP};
static atomic_bool requested;

static void raise_flag(int number) {
    (void)number;
    requested = true;
}

void interruption_catch(bool hangup_too) {
    for (size_t i = 0; i < COUNT_OF(SIGNALS); i++)
        if (hangup_too || SIGNALS[i] != SIGHUP)
            sigaction(SIGNALS[i], &(struct sigaction){.sa_handler = raise_flag}, NULL);
}

void interruption_request(void) {
    requested = true;
}

bool interruption_requested(void) {
    return requested;
}
