// SPDX-License-Identifier: GPL-3.0-or-later
// JACK's transport, as it stands at the start of the period that is being processed. Audio thread.
#pragma once

#include <jack/types.h>
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    bool rolling;
    uint64_t frame;
} TransportPosition;

// The client does this before each period.
void transport_note(const jack_client_t *jack);
TransportPosition transport_position(void);
