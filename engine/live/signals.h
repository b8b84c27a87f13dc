// SPDX-License-Identifier: GPL-3.0-or-later
// What signals ask of a live run. SIGHUP has two meanings: from kill or systemd it reloads, and
// from a terminal that has been closed it stops, unless under nohup. Control thread only.
#pragma once

#include "control/loop.h"
#include "dsp/base/error.h"

typedef struct {
    int descriptor, terminal; // -1 where there is none
    bool under_nohup, stop_asked, hangup_from_kernel;
    double hangup_s;        // when a SIGHUP came that is not judged yet; or 0
    double terminal_lost_s; // or 0
} Signals;

#define SIGNALS_CLOSED ((Signals){.descriptor = -1, .terminal = -1})

// `signals` must not move.
bool signals_open(Signals *signals, Loop *loop, Error *error);
void signals_close(Signals *signals);

typedef enum { SIGNAL_NONE, SIGNAL_RELOAD, SIGNAL_STOP } SignalWish;

// After each turn of the loop.
SignalWish signals_take(Signals *signals);
