// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/peer.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

static bool is_v6(const OscPeer *peer) {
    return peer->any.sa_family == AF_INET6;
}

OscPeerName osc_peer_name(const OscPeer *peer) {
    char host[INET6_ADDRSTRLEN] = "";
    OscPeerName name;
    if (is_v6(peer)) {
        inet_ntop(AF_INET6, &peer->v6.sin6_addr, host, sizeof host);
        snprintf(name.text, sizeof name.text, "[%s]:%u", host, ntohs(peer->v6.sin6_port));
    } else {
        inet_ntop(AF_INET, &peer->v4.sin_addr, host, sizeof host);
        snprintf(name.text, sizeof name.text, "%s:%u", host, ntohs(peer->v4.sin_port));
    }
    return name;
}

bool osc_peers_equal(const OscPeer *a, const OscPeer *b) {
    if (is_v6(a) != is_v6(b))
        return false;
    if (is_v6(a))
        return a->v6.sin6_port == b->v6.sin6_port &&
               IN6_ARE_ADDR_EQUAL(&a->v6.sin6_addr, &b->v6.sin6_addr);
    return a->v4.sin_port == b->v4.sin_port && a->v4.sin_addr.s_addr == b->v4.sin_addr.s_addr;
}

OscPeer osc_peer_at_port(const OscPeer *peer, uint16_t port) {
    OscPeer moved = *peer;
    if (port != 0)
        *(is_v6(peer) ? &moved.v6.sin6_port : &moved.v4.sin_port) = htons(port);
    return moved;
}

void osc_send(const OscOutlet *outlet, const OscPeer *peer, const char *address, OscValue value) {
    _Alignas(8) char packet[OSC_MAX_PACKET_BYTES];
    const size_t bytes = osc_packet_write(address, value, packet);
    if (bytes > 0)
        outlet->send(outlet->context, peer, packet, bytes);
}
