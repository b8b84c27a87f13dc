// SPDX-License-Identifier: GPL-3.0-or-later
// Hedron's own addresses: /NAME/key sets a parameter, or with no argument asks for it. Control
// thread only.
#pragma once

#include "control/osc/request.h"

typedef struct {
    char text[OSC_MAX_ADDRESS_BYTES];
} OscAddress;

OscAddress osc_address_of(const Param *param);
// With no pattern, and no search for a near miss; or NULL.
Param *osc_tree_find(const ParamTable *table, const char *address);
OscOutcome osc_tree_handle(const OscRequest *request);
