// SPDX-License-Identifier: GPL-3.0-or-later
// What a person needs to see why a rig is silent: a meter on each input, and a test signal.
#pragma once

#include "engine/core/rig.h"

typedef struct InputMonitor InputMonitor;

// Before the audio starts, and after it has ended. NULL without memory.
InputMonitor *input_monitor_create(void);
void input_monitor_destroy(InputMonitor *monitor);

// Audio thread. Points one of inputs[input] at its sum with the test signal, for this period.
void input_monitor_add_test_signal(InputMonitor *monitor, float **inputs, size_t input_count,
                                   size_t frames, double rate_hz);
// Audio thread, after the rig has played.
void input_monitor_meter(InputMonitor *monitor, const Rig *rig);

// Control thread, with rig_poll: obeys [engine] test_input, and reports input_levels.
void input_monitor_poll(InputMonitor *monitor, Param *engine, size_t input_count);
// Control thread: whether any input has had sound in the last half second.
bool input_monitor_has_sound(const InputMonitor *monitor);
