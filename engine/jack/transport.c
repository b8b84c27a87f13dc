// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/transport.h"

#include <jack/transport.h>

static _Thread_local TransportPosition present;

void transport_note(const jack_client_t *jack) {
    jack_position_t position = {0};
    present.rolling = jack_transport_query(jack, &position) == JackTransportRolling;
    present.frame = position.frame;
}

TransportPosition transport_position(void) {
    return present;
}
