// SPDX-License-Identifier: GPL-3.0-or-later
// The HTTPS port. Each connection gets a thread, which does its handshake and encryption and passes
// the plain bytes to the server over a local socket. libmicrohttpd's own TLS would do that work on
// the control thread, and in 0.9.75 moves a WebSocket's data four bytes at a time. Control thread.
#pragma once

#include "control/loop.h"
#include "control/web/certificate.h"

#include <sys/socket.h>

typedef struct TlsDoor TlsDoor;

// Takes over the plain end of a connection, also when it refuses it with false.
typedef bool TlsAdmit(void *context, int descriptor, const struct sockaddr *peer, socklen_t bytes);

// Takes over a listening, non-blocking socket. The certificate must outlast the door. NULL without
// memory.
TlsDoor *tls_door_open(Loop *loop, int listener, const Certificate *certificate, TlsAdmit *admit,
                       void *context);
void tls_door_close(TlsDoor *door);
