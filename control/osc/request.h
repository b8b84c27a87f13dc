// SPDX-License-Identifier: GPL-3.0-or-later
// One OSC message on its way through those who may know its address. Control thread only.
#pragma once

#include "control/osc/peer.h"

typedef enum {
    OSC_UNKNOWN, // not this handler's address
    OSC_TAKEN,
    OSC_REFUSED, // `error` says why
} OscOutcome;

typedef struct {
    const OscMessage *message;
    ParamTable *table;
    struct Timeline *timeline;
    double now_s;
    const OscOutlet *outlet;
    OscPeer asker;        // where answers go
    size_t *answers_left; // for the whole packet, so that a small one cannot ask for a flood
    // Or NULL. Set on a refusal for too many arguments, to try again with that many.
    size_t *fitting_count;
    Error *error;
} OscRequest;

void osc_answer(const OscRequest *request, const char *address, OscValue value);

// The message's numbers, when it has from `fewest` to `most` of them and nothing else.
bool osc_numbers(const OscRequest *request, size_t fewest, size_t most, double *numbers);

static inline OscOutcome osc_outcome(bool taken) {
    return taken ? OSC_TAKEN : OSC_REFUSED;
}

// For a pattern with several matches: one refusal is reported, and the other matches still apply.
static inline OscOutcome osc_either(OscOutcome a, OscOutcome b) {
    return a > b ? a : b;
}

// Faders and other programs' ranges are not ours, so what they send is brought into range.
bool osc_write_clamped(Param *param, double number, Error *error);
double osc_clamped(const Param *param, double number);
