// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/listener.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define BACKLOG 64
// Little may wait in the kernel, so that a console that stalls comes back to fresh values.
#define SEND_BUFFER_BYTES 32768

static bool is_six(const OscPeer *address) {
    return address->any.sa_family == AF_INET6;
}

static unsigned port_of(const OscPeer *address) {
    return ntohs(is_six(address) ? address->v6.sin6_port : address->v4.sin_port);
}

int listener_open(OscPeer *address, Error *error) {
    const int on = 1, buffer_bytes = SEND_BUFFER_BYTES;
    socklen_t bytes = is_six(address) ? sizeof address->v6 : sizeof address->v4;
    const int listener =
        socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (listener >= 0 && setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        setsockopt(listener, SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof buffer_bytes) == 0 &&
        bind(listener, &address->any, bytes) == 0 && listen(listener, BACKLOG) == 0 &&
        getsockname(listener, &address->any, &bytes) == 0)
        return listener;
    const char *cure = errno == EADDRNOTAVAIL ? "set listen to an address of this machine"
                       : errno == EADDRINUSE  ? "stop the program that has it, or choose another"
                                              : "choose another, from 1024 up";
    error_write(error, "cannot listen on TCP port %u: %s; %s", port_of(address), strerror(errno),
                cure);
    if (listener >= 0)
        close(listener);
    return -1;
}

static void write_url(char *url, const struct sockaddr *host, unsigned port) {
    const OscPeer *address = (const OscPeer *)host;
    const bool six = host->sa_family == AF_INET6;
    char text[INET6_ADDRSTRLEN];
    inet_ntop(host->sa_family, six ? (const void *)&address->v6.sin6_addr : &address->v4.sin_addr,
              text, sizeof text);
    snprintf(url, LISTENER_URL_BYTES, "http://%s%s%s:%u/", six ? "[" : "", text, six ? "]" : "",
             port);
}

size_t listener_urls(const OscPeer *address, char (*urls)[LISTENER_URL_BYTES], size_t most) {
    const bool everywhere =
        is_six(address) ? memcmp(&address->v6.sin6_addr, &in6addr_any, sizeof in6addr_any) == 0
                        : address->v4.sin_addr.s_addr == htonl(INADDR_ANY);
    if (!everywhere) {
        write_url(urls[0], &address->any, port_of(address));
        return 1;
    }
    size_t count = 0;
    struct ifaddrs *interfaces = NULL;
    getifaddrs(&interfaces);
    for (const struct ifaddrs *at = interfaces; at && count < most; at = at->ifa_next)
        if (at->ifa_addr && at->ifa_addr->sa_family == AF_INET && (at->ifa_flags & IFF_UP) &&
            !(at->ifa_flags & IFF_LOOPBACK))
            write_url(urls[count++], at->ifa_addr, port_of(address));
    freeifaddrs(interfaces);
    if (count == 0)
        snprintf(urls[count++], LISTENER_URL_BYTES, "http://localhost:%u/", port_of(address));
    return count;
}
