// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps our ports connected. What the rig names is connected whenever the other port appears, but
// a person may still disconnect it. What a person connects is restored after a server restart.
// On the thread that uses the client, but for the two notes.
#pragma once

#include "engine/jack/client.h"

typedef struct Patchbay Patchbay;

Patchbay *patchbay_create(void);
void patchbay_destroy(Patchbay *patchbay);

// A new list of wishes: begin, wish for each, end. What has dropped off it is disconnected.
// `own_port` is a short name. Wishes are met in the order in which they were first made.
void patchbay_begin_wishes(Patchbay *patchbay);
void patchbay_wish(Patchbay *patchbay, const char *own_port, const char *other_port);
void patchbay_end_wishes(Patchbay *patchbay, Client *client);
// How often this port's wishes have been met.
unsigned patchbay_times_connected(const Patchbay *patchbay, const char *own_port);

// Many times a second, but not in freewheel, when JACK has taken the hardware's connections away.
void patchbay_tend(Patchbay *patchbay, Client *client);
void patchbay_server_lost(Patchbay *patchbay);

// JACK's notification thread.
void patchbay_note_new_port(Patchbay *patchbay, const char *name);
void patchbay_note_connection(Patchbay *patchbay);
