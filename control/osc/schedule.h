// SPDX-License-Identifier: GPL-3.0-or-later
// Bundles that wait for their time tags, in a queue of bounded size. Control thread only.
#pragma once

#include "control/osc/peer.h"

enum { OSC_MAX_WAITING_BUNDLES = 1024, OSC_MAX_WAITING_BYTES = 1 << 20 };

typedef struct {
    OscPacket packet;
    OscPeer sender;
    double arrived_s;
    double delay_s; // of the messages that come next; nested bundles may have several
} OscDelivery;

// Starts zeroed.
typedef struct {
    size_t count, bytes;
    OscDelivery waiting[OSC_MAX_WAITING_BUNDLES]; // the next one last
} OscSchedule;

// Copies the packet. Bundles due at the same time keep their order.
bool osc_schedule_add(OscSchedule *schedule, const OscDelivery *delivery, Error *error);
// INFINITY when nothing waits.
double osc_schedule_next_s(const OscSchedule *schedule);
// Removes the next one. Release its packet's data with free.
OscDelivery osc_schedule_take(OscSchedule *schedule);
void osc_schedule_clear(OscSchedule *schedule);
