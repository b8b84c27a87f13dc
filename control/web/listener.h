// SPDX-License-Identifier: GPL-3.0-or-later
// The web server's socket, and the addresses by which a browser reaches it. Control thread only.
#pragma once

#include "control/osc/peer.h"

#define LISTENER_URL_BYTES 288

// A non-blocking TCP socket, or -1. Port 0 in `address` becomes the one chosen.
int listener_open(OscPeer *address, Error *error);
// For a connection: sends at once, and lets little wait in the kernel.
void listener_keep_delay_short(int connection);
unsigned listener_port(const OscPeer *address);

// "SCHEME://HOST:PORT/", once for each network where the address stands for all. At least one.
size_t listener_urls(const OscPeer *address, const char *scheme, char (*urls)[LISTENER_URL_BYTES],
                     size_t most);
