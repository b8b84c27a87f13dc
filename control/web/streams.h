// SPDX-License-Identifier: GPL-3.0-or-later
// The open event streams, each of which sleeps between ticks. Control thread only.
#pragma once

#include "control/controls.h"

#include <microhttpd.h>

#define MAX_STREAMS 32

typedef struct Stream Stream;

typedef struct {
    const Controls *controls;
    Stream *open[MAX_STREAMS]; // NULL where free
} Streams;

// NULL when there is no room. The stream closes with its response.
struct MHD_Response *streams_open(Streams *streams, struct MHD_Connection *connection);
// Lets each send one more event the next time the daemon runs.
void streams_wake(Streams *streams);
