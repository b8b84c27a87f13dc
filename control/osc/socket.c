// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/socket.h"

#include "dsp/base/clock.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RECEIVE_BUFFER_BYTES = 1 << 20 };
// A flood must leave the loop time for trackers and the console.
#define LONGEST_TURN_S 0.002

struct OscSocket {
    int descriptor;
    LoopEvent *watch;
    OscReceiver *receiver;
    void *context;
    _Alignas(8) char datagram[1 << 16];
};

bool osc_parse_host(const char *host, uint16_t port, OscPeer *address, Error *error) {
    const char *numeric = strcasecmp(host, "localhost") == 0 ? "127.0.0.1" : host;
    memset(address, 0, sizeof *address);
    if (inet_pton(AF_INET, numeric, &address->v4.sin_addr) == 1)
        address->any.sa_family = AF_INET;
    else if (inet_pton(AF_INET6, numeric, &address->v6.sin6_addr) == 1)
        address->any.sa_family = AF_INET6;
    else
        return error_set(error,
                         "\"%.80s\" is not an IP address; write 127.0.0.1 for this machine "
                         "alone, or 0.0.0.0 for every network",
                         host);
    *address = osc_peer_at_port(address, port);
    return true;
}

bool osc_is_loopback(const OscPeer *address) {
    if (address->any.sa_family == AF_INET6)
        return IN6_IS_ADDR_LOOPBACK(&address->v6.sin6_addr);
    return ntohl(address->v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
}

static socklen_t size_of(const OscPeer *peer) {
    return peer->any.sa_family == AF_INET6 ? sizeof peer->v6 : sizeof peer->v4;
}

static void receive(void *context) {
    OscSocket *udp = context;
    const double until_s = clock_now_s() + LONGEST_TURN_S;
    do {
        OscPeer sender = {0};
        socklen_t size = sizeof sender;
        const ssize_t bytes =
            recvfrom(udp->descriptor, udp->datagram, sizeof udp->datagram, 0, &sender.any, &size);
        if (bytes < 0)
            return;
        const OscPacket packet = {udp->datagram, (size_t)bytes, osc_time_tag_now()};
        udp->receiver(udp->context, &sender, &packet);
    } while (clock_now_s() < until_s);
}

static const char *cure_for(int cause) {
    switch (cause) {
    case EADDRINUSE:
        return "; stop the program that holds it (\"ss -ulpn\" names it), or set another port";
    case EADDRNOTAVAIL:
        return "; set listen to an address of this machine, or to 0.0.0.0";
    case EACCES:
        return "; set a port from 1024 up";
    default:
        return "";
    }
}

static bool bind_socket(OscSocket *udp, const OscPeer *address, Error *error) {
    udp->descriptor = socket(address->any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (udp->descriptor < 0 || bind(udp->descriptor, &address->any, size_of(address)) != 0) {
        const int cause = errno;
        return error_set(error, "cannot listen on UDP %s: %s%s", osc_peer_name(address).text,
                         strerror(cause), cure_for(cause));
    }
    const int wanted_bytes = RECEIVE_BUFFER_BYTES; // the system may grant less
    setsockopt(udp->descriptor, SOL_SOCKET, SO_RCVBUF, &wanted_bytes, sizeof wanted_bytes);
    return true;
}

OscSocket *osc_socket_open(const OscPeer *address, Loop *loop, OscReceiver *receiver, void *context,
                           Error *error) {
    OscSocket *udp = calloc(1, sizeof *udp);
    if (!udp)
        return error_null(error, "out of memory");
    udp->receiver = receiver;
    udp->context = context;
    if (bind_socket(udp, address, error)) {
        udp->watch = loop_watch(loop, udp->descriptor, receive, udp);
        if (udp->watch)
            return udp;
        error_write(error, "out of memory");
    }
    osc_socket_close(udp);
    return NULL;
}

void osc_socket_close(OscSocket *udp) {
    if (!udp)
        return;
    loop_remove(udp->watch);
    if (udp->descriptor >= 0)
        close(udp->descriptor);
    free(udp);
}

// As with any UDP, what cannot be sent at once is lost.
static void send_datagram(void *context, const OscPeer *peer, const void *data, size_t bytes) {
    const OscSocket *udp = context;
    sendto(udp->descriptor, data, bytes, 0, &peer->any, size_of(peer));
}

OscOutlet osc_socket_outlet(OscSocket *udp) {
    return (OscOutlet){send_datagram, udp};
}
