// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/listener.h"

#include "dsp/base/memory.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BACKLOG 64
// Little may wait in the kernel, so that a console that stalls comes back to fresh values.
#define SEND_BUFFER_BYTES 32768
#define VANISHED_PEER_S 30

static bool is_six(const OscPeer *address) {
    return address->any.sa_family == AF_INET6;
}

unsigned listener_port(const OscPeer *address) {
    return ntohs(is_six(address) ? address->v6.sin6_port : address->v4.sin_port);
}

// Connections inherit these. A phone that has left the network must not keep its place for good.
static bool set_options(int listener) {
    static const struct {
        int level, name, value;
    } options[] = {{SOL_SOCKET, SO_REUSEADDR, 1},
                   {SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES},
                   {SOL_SOCKET, SO_KEEPALIVE, 1},
                   {IPPROTO_TCP, TCP_KEEPIDLE, VANISHED_PEER_S / 2},
                   {IPPROTO_TCP, TCP_KEEPINTVL, VANISHED_PEER_S / 6},
                   {IPPROTO_TCP, TCP_USER_TIMEOUT, 1000 * VANISHED_PEER_S}};
    bool set = true;
    for (size_t i = 0; set && i < COUNT_OF(options); i++)
        set = setsockopt(listener, options[i].level, options[i].name, &options[i].value,
                         sizeof options[i].value) == 0;
    return set;
}

void listener_keep_delay_short(int connection) {
    const int on = 1, buffer_bytes = SEND_BUFFER_BYTES;
    setsockopt(connection, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on); // a local one has no delay
    setsockopt(connection, SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof buffer_bytes);
}

int listener_open(OscPeer *address, Error *error) {
    socklen_t bytes = is_six(address) ? sizeof address->v6 : sizeof address->v4;
    const int listener =
        socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener >= 0 && set_options(listener) && bind(listener, &address->any, bytes) == 0 &&
        listen(listener, BACKLOG) == 0 && getsockname(listener, &address->any, &bytes) == 0)
        return listener;
    const char *cure = errno == EADDRNOTAVAIL ? "set listen to an address of this machine"
                       : errno == EADDRINUSE  ? "stop the program that has it, or choose another"
                                              : "choose another, from 1024 up";
    error_write(error, "cannot listen on TCP port %u: %s; %s", listener_port(address),
                strerror(errno), cure);
    if (listener >= 0)
        close(listener);
    return -1;
}

static void write_url(char *url, const char *scheme, const struct sockaddr *host, unsigned port) {
    const OscPeer *address = (const OscPeer *)host;
    const bool six = host->sa_family == AF_INET6;
    char text[INET6_ADDRSTRLEN];
    inet_ntop(host->sa_family, six ? (const void *)&address->v6.sin6_addr : &address->v4.sin_addr,
              text, sizeof text);
    snprintf(url, LISTENER_URL_BYTES, "%s://%s%s%s:%u/", scheme, six ? "[" : "", text,
             six ? "]" : "", port);
}

size_t listener_urls(const OscPeer *address, const char *scheme, char (*urls)[LISTENER_URL_BYTES],
                     size_t most) {
    const bool everywhere =
        is_six(address) ? memcmp(&address->v6.sin6_addr, &in6addr_any, sizeof in6addr_any) == 0
                        : address->v4.sin_addr.s_addr == htonl(INADDR_ANY);
    if (!everywhere) {
        write_url(urls[0], scheme, &address->any, listener_port(address));
        return 1;
    }
    size_t count = 0;
    struct ifaddrs *interfaces = NULL;
    getifaddrs(&interfaces);
    for (const struct ifaddrs *at = interfaces; at && count < most; at = at->ifa_next)
        if (at->ifa_addr && at->ifa_addr->sa_family == AF_INET && (at->ifa_flags & IFF_UP) &&
            !(at->ifa_flags & IFF_LOOPBACK))
            write_url(urls[count++], scheme, at->ifa_addr, listener_port(address));
    freeifaddrs(interfaces);
    if (count == 0)
        snprintf(urls[count++], LISTENER_URL_BYTES, "%s://localhost:%u/", scheme,
                 listener_port(address));
    return count;
}
