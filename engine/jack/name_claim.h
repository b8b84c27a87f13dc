// SPDX-License-Identifier: GPL-3.0-or-later
// PipeWire lets two clients have one name, so two copies of a rig would both play, and add up after
// their limiters. This keeps a name to one client there.
#pragma once

#include <jack/jack.h>
#include <stdbool.h>

// For a client that has just been opened. False if another has the name. Else `*claim` is a
// descriptor to close after the client, or -1.
bool name_claim(jack_client_t *jack, const char *name, int *claim);
