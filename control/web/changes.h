// SPDX-License-Identifier: GPL-3.0-or-later
// What one client has yet to hear of the parameters. Nothing is queued: news is made from the table
// as it is when the client can take some. Control thread only.
#pragma once

#include "control/controls.h"

// Starts zeroed.
typedef struct {
    uint32_t *writes_sent; // [each parameter of the table]
    uint64_t generation;
    double sent_s;
} Changes;

typedef void ChangeVisitor(void *context, const Param *param);

// False at first, and after a reload.
bool changes_know_table(const Changes *changes, const Controls *controls);
// Takes the table as heard. False without memory.
bool changes_start(Changes *changes, const Controls *controls);
// Visits what was written since the last call. The table must be known.
void changes_visit(Changes *changes, const Controls *controls, ChangeVisitor *visit, void *context);
void changes_clear(Changes *changes);

// The whole OSCQuery tree, at first and after a reload; else the values that changed, which are
// none once a second as a sign of life. A new reference; NULL with nothing to say.
json_t *changes_next(Changes *changes, const Controls *controls, bool *is_tree);
