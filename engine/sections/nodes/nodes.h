// SPDX-License-Identifier: GPL-3.0-or-later
// [nodes]: one rig on several machines joined by NetJACK2. Control thread only.
#pragma once

#include "engine/core/rig.h"

typedef enum {
    NODE_ALONE,
    NODE_LEADER,   // has output 1: takes the inputs and all control, and decides the limiter's gain
    NODE_FOLLOWER, // gets those from the leader
} NodeRole;

enum {
    NODES_FOLLOWERS,
    NODES_LINK_PERIODS,
    NODES_RETURN_PERIODS,
    NODES_CONTROL_DELAY,
    NODES_JOINED,
    NODES_PARAM_COUNT
};

enum { MAX_FOLLOWERS = 32 };

// NULL if the rig has no such section.
Param *nodes_params(const ParamTable *table);

// Gives a notice where a share is asked for without a [nodes] section.
NodeRole nodes_role(const Settings *settings, const ChannelList *share);

// Refuses a reload that changes what the link between the machines was made for.
bool nodes_check_reload(const Settings *settings, const Rig *rig, const Settings *old_settings,
                        const Rig *old_rig, Error *error);
