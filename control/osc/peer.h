// SPDX-License-Identifier: GPL-3.0-or-later
// Who sent an OSC packet, and the way back to them. Control thread only.
#pragma once

#include "control/osc/packet.h"

#include <netinet/in.h>

typedef union {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
} OscPeer;

typedef struct {
    void (*send)(void *context, const OscPeer *peer, const void *data, size_t bytes);
    void *context;
} OscOutlet;

typedef struct {
    char text[INET6_ADDRSTRLEN + 16];
} OscPeerName;

OscPeerName osc_peer_name(const OscPeer *peer); // "127.0.0.1:9000"
bool osc_peers_equal(const OscPeer *a, const OscPeer *b);
// The same host; for port 0 the same port too.
OscPeer osc_peer_at_port(const OscPeer *peer, uint16_t port);

void osc_send(const OscOutlet *outlet, const OscPeer *peer, const char *address, OscValue value);
