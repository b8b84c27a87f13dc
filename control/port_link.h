// SPDX-License-Identifier: GPL-3.0-or-later
// Keeps a sensor connected to its port, through absence and unplugging. A file is played once, at
// the pace at which it was recorded. Control thread only.
#pragma once

#include "control/loop.h"
#include "hw/sensor.h"

typedef struct PortLink PortLink;

// The sensor outlives the link, and says what happens. NULL without memory.
PortLink *port_link_create(Loop *loop, const char *path, int baud, Sensor *sensor);
void port_link_destroy(PortLink *link);

// Every few milliseconds. The first call opens the port.
void port_link_tend(PortLink *link);
void port_link_send(PortLink *link, const void *data, size_t bytes);
