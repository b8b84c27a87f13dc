// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/tls_door.h"

#include "control/web/listener.h"
#include "dsp/base/thread.h"

#include <errno.h>
#include <fcntl.h>
#include <gnutls/gnutls.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_TUNNELS 128
#define PATIENCE_MS 10000
#define SWEEP_INTERVAL_S 0.5
#define STACK_BYTES (256 << 10)
#define PROTOCOLS "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"

typedef struct {
    char bytes[16384]; // a whole TLS record
    size_t start, end;
} Parcel;

typedef struct Tunnel {
    struct Tunnel *next;
    const Certificate *certificate;
    int remote, local; // closed by the control thread, so that it can always shut them down
    Thread thread;
    atomic_bool ended;

    // The tunnel's thread.
    gnutls_session_t session;
    Parcel inward, outward;
    bool moved, broken;
} Tunnel;

struct TlsDoor {
    int listener;
    const Certificate *certificate;
    TlsAdmit *admit;
    void *context;
    LoopEvent *watch, *sweeper;
    Tunnel *first;
    size_t count;
};

static bool is_empty(const Parcel *parcel) {
    return parcel->start == parcel->end;
}

// The bytes that a call moved. Unless it only has to wait, one that moved none ends the tunnel.
static size_t note_transfer(Tunnel *tunnel, ssize_t result, bool must_wait) {
    tunnel->moved |= result > 0;
    tunnel->broken |= result == 0 || (result < 0 && !must_wait);
    return result > 0 ? (size_t)result : 0;
}

static void carry_inward(Tunnel *tunnel) {
    Parcel *parcel = &tunnel->inward;
    if (is_empty(parcel)) {
        const ssize_t got =
            gnutls_record_recv(tunnel->session, parcel->bytes, sizeof parcel->bytes);
        parcel->start = 0;
        parcel->end = note_transfer(tunnel, got, !gnutls_error_is_fatal((int)got));
    }
    if (is_empty(parcel))
        return;
    const ssize_t sent = send(tunnel->local, parcel->bytes + parcel->start,
                              parcel->end - parcel->start, MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN) // the server has hung up, but its answer must still go out
        parcel->start = parcel->end;
    else
        parcel->start += note_transfer(tunnel, sent, true);
}

static void carry_outward(Tunnel *tunnel) {
    Parcel *parcel = &tunnel->outward;
    if (is_empty(parcel)) {
        const ssize_t got = recv(tunnel->local, parcel->bytes, sizeof parcel->bytes, 0);
        parcel->start = 0;
        parcel->end = note_transfer(tunnel, got, errno == EAGAIN);
    }
    if (is_empty(parcel))
        return;
    const ssize_t sent = gnutls_record_send(tunnel->session, parcel->bytes + parcel->start,
                                            parcel->end - parcel->start);
    parcel->start += note_transfer(tunnel, sent, !gnutls_error_is_fatal((int)sent));
}

static struct pollfd wish_of(int descriptor, const Parcel *from_it, const Parcel *to_it) {
    const short events =
        (short)((is_empty(from_it) ? POLLIN : 0) | (is_empty(to_it) ? 0 : POLLOUT));
    return (struct pollfd){.fd = events ? descriptor : -1, .events = events};
}

static void carry(Tunnel *tunnel) {
    while (!tunnel->broken) {
        tunnel->moved = false;
        carry_inward(tunnel);
        carry_outward(tunnel);
        struct pollfd wishes[] = {wish_of(tunnel->remote, &tunnel->inward, &tunnel->outward),
                                  wish_of(tunnel->local, &tunnel->outward, &tunnel->inward)};
        if (!tunnel->moved && !tunnel->broken)
            tunnel->broken = poll(wishes, 2, is_empty(&tunnel->outward) ? -1 : PATIENCE_MS) == 0;
    }
}

static bool shake_hands(const Tunnel *tunnel) {
    if (gnutls_priority_set_direct(tunnel->session, PROTOCOLS, NULL) < 0 ||
        gnutls_credentials_set(tunnel->session, GNUTLS_CRD_CERTIFICATE,
                               tunnel->certificate->credentials) < 0)
        return false;
    gnutls_transport_set_int(tunnel->session, tunnel->remote);
    gnutls_handshake_set_timeout(tunnel->session, PATIENCE_MS);
    int code = gnutls_handshake(tunnel->session);
    while (code < 0 && !gnutls_error_is_fatal(code))
        code = gnutls_handshake(tunnel->session);
    return code >= 0 && fcntl(tunnel->remote, F_SETFL, O_NONBLOCK) == 0;
}

static void shut(const Tunnel *tunnel) {
    shutdown(tunnel->remote, SHUT_RDWR);
    shutdown(tunnel->local, SHUT_RDWR);
}

static void run_tunnel(void *context) {
    Tunnel *tunnel = context;
    if (gnutls_init(&tunnel->session, GNUTLS_SERVER | GNUTLS_NO_SIGNAL) >= 0) {
        if (shake_hands(tunnel)) {
            carry(tunnel);
            gnutls_bye(tunnel->session, GNUTLS_SHUT_WR);
        }
        gnutls_deinit(tunnel->session);
    }
    shut(tunnel);
    tunnel->ended = true;
}

static void remove_tunnel(TlsDoor *door, Tunnel **link) {
    Tunnel *tunnel = *link;
    thread_join(&tunnel->thread);
    close(tunnel->remote);
    close(tunnel->local);
    *link = tunnel->next;
    door->count--;
    free(tunnel);
}

static void sweep(void *context) {
    TlsDoor *door = context;
    for (Tunnel **link = &door->first; *link;) {
        if ((*link)->ended)
            remove_tunnel(door, link);
        else
            link = &(*link)->next;
    }
}

static void accept_one(void *context) {
    TlsDoor *door = context;
    sweep(door);
    struct sockaddr_storage peer;
    socklen_t bytes = sizeof peer;
    const int remote = accept4(door->listener, (struct sockaddr *)&peer, &bytes, SOCK_CLOEXEC);
    if (remote < 0)
        return;
    Tunnel *tunnel = door->count < MAX_TUNNELS ? calloc(1, sizeof *tunnel) : NULL;
    int pair[2];
    if (!tunnel || socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, pair) != 0) {
        free(tunnel);
        close(remote);
        return;
    }
    listener_keep_delay_short(remote);
    listener_keep_delay_short(pair[1]);
    tunnel->next = door->first;
    tunnel->certificate = door->certificate;
    tunnel->remote = remote;
    tunnel->local = pair[0];
    tunnel->thread = (Thread){"tls", run_tunnel, tunnel, .stack_bytes = STACK_BYTES};
    door->first = tunnel;
    door->count++;
    Error error; // the browser sees its connection closed, and tries again
    if (!door->admit(door->context, pair[1], (struct sockaddr *)&peer, bytes) ||
        !thread_start(&tunnel->thread, &error))
        remove_tunnel(door, &door->first);
}

TlsDoor *tls_door_open(Loop *loop, int listener, const Certificate *certificate, TlsAdmit *admit,
                       void *context) {
    TlsDoor *door = malloc(sizeof *door);
    if (!door) {
        close(listener);
        return NULL;
    }
    *door = (TlsDoor){listener,
                      certificate,
                      admit,
                      context,
                      .watch = loop_watch(loop, listener, accept_one, door),
                      .sweeper = loop_every(loop, SWEEP_INTERVAL_S, sweep, door)};
    if (door->watch && door->sweeper)
        return door;
    tls_door_close(door);
    return NULL;
}

void tls_door_close(TlsDoor *door) {
    if (!door)
        return;
    loop_remove(door->watch);
    loop_remove(door->sweeper);
    close(door->listener);
    for (const Tunnel *tunnel = door->first; tunnel; tunnel = tunnel->next)
        shut(tunnel); // which ends whatever its thread waits for
    while (door->first)
        remove_tunnel(door, &door->first);
    free(door);
}
