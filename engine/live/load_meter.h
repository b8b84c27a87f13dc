// SPDX-License-Identifier: GPL-3.0-or-later
// How much of its period each audio callback takes.
#pragma once

#include <stdatomic.h>
#include <stdint.h>

enum { LOAD_BINS = 2000 }; // of 0.1% each; the last takes all that are longer

typedef struct {
    _Atomic uint64_t counts[LOAD_BINS];
    _Atomic float mean_percent;
} LoadMeter;

// Audio thread.
void load_meter_add(LoadMeter *meter, double busy_s, double period_s);

// Control thread.
void load_meter_reset(LoadMeter *meter);
double load_meter_p999_percent(const LoadMeter *meter);
