// SPDX-License-Identifier: GPL-3.0-or-later
// Turns OSC packets into writes and answers. It holds no socket. Control thread only.
#pragma once

#include "control/controls.h"
#include "control/osc/apps.h"

typedef struct OscServer OscServer;

typedef struct {
    uint16_t reply_port; // 0: the sender's own
    bool honours_time_tags;
    const char *tracker_name, *object_names; // copied
    double object_distance_m;
    OrientationUnit orientation_unit;
} OscSettings;

typedef struct {
    uint64_t received, ignored; // messages; a damaged packet counts as one
    size_t waiting;             // bundles
} OscCounts;

// NULL without memory.
OscServer *osc_server_create(Controls *controls, const OscSettings *settings, OscOutlet outlet);
void osc_server_destroy(OscServer *server);

void osc_server_receive(OscServer *server, const OscPeer *sender, const OscPacket *packet);
// Says each message and what became of it.
void osc_server_set_verbose(OscServer *server, bool verbose);
OscCounts osc_server_counts(const OscServer *server);
