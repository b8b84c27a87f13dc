// SPDX-License-Identifier: GPL-3.0-or-later
// Clients that asked to hear of changes: /osc/subscribe and /osc/unsubscribe. Control thread only.
#pragma once

#include "control/osc/request.h"

enum { OSC_MAX_SUBSCRIPTIONS = 64 };
// UDP never says that a client has gone. Any message from it renews its subscriptions.
#define OSC_LEASE_S 600.0
// Subscribed to by this name only: ADDRESS REASON for each message that had no effect.
#define OSC_REFUSED_ADDRESS "/osc/refused"

typedef struct {
    OscPeer peer;
    char pattern[OSC_MAX_ADDRESS_BYTES];
    double renewed_s;
    bool hears_whole_host; // it named a port, so its sender may have none of its own
} OscSubscription;

// Starts zeroed.
typedef struct {
    size_t count;
    OscSubscription list[OSC_MAX_SUBSCRIPTIONS];
    uint32_t *writes_told; // for each parameter of the table, in order
} OscSubscribers;

void osc_subscribers_clear(OscSubscribers *subscribers);
// For a new table. All of it counts as changed.
bool osc_subscribers_follow(OscSubscribers *subscribers, const ParamTable *table);

void osc_subscribers_renew(OscSubscribers *subscribers, const OscRequest *request);
// Sees every message, and renews. A new subscriber is sent the present values.
OscOutcome osc_subscribers_handle(OscSubscribers *subscribers, const OscRequest *request);
bool osc_subscribers_want_refusal(const OscSubscribers *subscribers, const OscPeer *asker);
void osc_subscribers_tell_refusal(const OscSubscribers *subscribers, const OscOutlet *outlet,
                                  const OscPeer *asker, const char *address, const char *reason);
// Sends what has changed since the last call.
void osc_subscribers_tell(OscSubscribers *subscribers, const ParamTable *table,
                          const OscOutlet *outlet, double now_s);
