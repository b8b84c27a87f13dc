// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/load_meter.h"

#include "dsp/math/units.h"

#define MEAN_OVER_S 0.5
#define PERCENT_PER_BIN 0.1

void load_meter_add(LoadMeter *meter, double busy_s, double period_s) {
    const double percent = 100 * busy_s / period_s;
    const size_t bin = (size_t)clamp(percent / PERCENT_PER_BIN, 0, LOAD_BINS - 1);
    atomic_fetch_add_explicit(&meter->counts[bin], 1, memory_order_relaxed);
    const double mean = atomic_load_explicit(&meter->mean_percent, memory_order_relaxed);
    const double next = mean + (percent - mean) * fmin(1, period_s / MEAN_OVER_S);
    atomic_store_explicit(&meter->mean_percent, (float)next, memory_order_relaxed);
}

void load_meter_reset(LoadMeter *meter) {
    for (size_t bin = 0; bin < LOAD_BINS; bin++)
        atomic_store_explicit(&meter->counts[bin], 0, memory_order_relaxed);
}

double load_meter_p999_percent(const LoadMeter *meter) {
    uint64_t total = 0, longer = 0;
    for (size_t bin = 0; bin < LOAD_BINS; bin++)
        total += meter->counts[bin];
    for (size_t bin = LOAD_BINS; bin > 0; bin--) {
        longer += meter->counts[bin - 1];
        if (1000 * longer > total)
            return (double)bin * PERCENT_PER_BIN;
    }
    return 0;
}
