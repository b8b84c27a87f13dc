// SPDX-License-Identifier: GPL-3.0-or-later
// The UDP socket for OSC. It is ours because liblo cannot bind one to loopback. Control thread
// only.
#pragma once

#include "control/loop.h"
#include "control/osc/peer.h"

typedef struct OscSocket OscSocket;
typedef void OscReceiver(void *context, const OscPeer *sender, const OscPacket *packet);

// `host` is "localhost" or a numeric IPv4 or IPv6 address, so that no look-up can stall.
bool osc_parse_host(const char *host, uint16_t port, OscPeer *address, Error *error);
bool osc_is_loopback(const OscPeer *address);

OscSocket *osc_socket_open(const OscPeer *address, Loop *loop, OscReceiver *receiver, void *context,
                           Error *error);
void osc_socket_close(OscSocket *udp);
OscOutlet osc_socket_outlet(OscSocket *udp);
