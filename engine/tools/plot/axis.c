// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/plot/axis.h"

#include "dsp/math/units.h"

#include <stdio.h>

static double round_step(double at_least) {
    const double decade = pow(10, floor(log10(at_least)));
    const double mantissa = at_least / decade;
    return decade * (mantissa <= 1 ? 1 : mantissa <= 2 ? 2 : mantissa <= 5 ? 5 : 10);
}

Axis axis_settle(Axis axis, double lowest, double highest, bool round_outwards) {
    const bool given = axis.minimum != axis.maximum && isfinite(axis.maximum - axis.minimum);
    if (given && (!axis.logarithmic || fmin(axis.minimum, axis.maximum) > 0))
        return axis;
    if (!(lowest <= highest))
        lowest = highest = 1;
    if (axis.logarithmic) {
        const double margin = round_outwards || lowest == highest ? 1.25 : 1;
        axis.minimum = lowest / margin;
        axis.maximum = highest * margin;
        return axis;
    }
    if (highest - lowest <= 1e-9 * fabs(highest)) {
        const double margin = highest == 0 ? 1 : 0.1 * fabs(highest);
        lowest -= margin;
        highest += margin;
    }
    const double step = axis.tick_step > 0 ? axis.tick_step : round_step((highest - lowest) / 10);
    axis.minimum = round_outwards ? step * floor(lowest / step) : lowest;
    axis.maximum = round_outwards ? step * ceil(highest / step) : highest;
    return axis;
}

double axis_share(const Axis *axis, double value) {
    return axis->logarithmic ? log(value / axis->minimum) / log(axis->maximum / axis->minimum)
                             : (value - axis->minimum) / (axis->maximum - axis->minimum);
}

static void add_tick(Ticks *ticks, const Axis *axis, double value, bool labelled) {
    const double share = axis_share(axis, value);
    if (ticks->count == MAX_TICKS || !(share > -1e-6 && share < 1 + 1e-6))
        return;
    const bool thousands = axis->logarithmic && value >= 1000 && value < 1e6;
    if (labelled)
        snprintf(ticks->labels[ticks->count], sizeof ticks->labels[0], "%s%g%s",
                 value < 0 ? "−" : "", fabs(thousands ? value / 1000 : value),
                 thousands ? "k" : "");
    ticks->values[ticks->count++] = value;
}

static void add_linear_ticks(Ticks *ticks, const Axis *axis, double label_room) {
    const double span = fabs(axis->maximum - axis->minimum);
    const double step = axis->tick_step > 0 ? axis->tick_step : round_step(span / label_room);
    const double first = floor(fmin(axis->minimum, axis->maximum) / step);
    for (int i = 0; i <= MAX_TICKS; i++)
        add_tick(ticks, axis, (first + i) * step, true);
}

static void add_logarithmic_ticks(Ticks *ticks, const Axis *axis, double label_room) {
    const double low = log10(fmin(axis->minimum, axis->maximum));
    const double high = log10(fmax(axis->minimum, axis->maximum));
    const double room_per_decade = label_room / (high - low);
    const int decade_step = (int)ceil(1 / room_per_decade);
    for (int decade = (int)floor(low); decade <= (int)ceil(high); decade++) {
        add_tick(ticks, axis, pow(10, decade), decade % decade_step == 0);
        for (int digit = 2; digit <= 9 && high - low <= 6; digit++)
            add_tick(ticks, axis, digit * pow(10, decade),
                     room_per_decade >= (digit == 2 || digit == 5 ? 2 : 14));
    }
}

Ticks axis_ticks(const Axis *axis, double label_room) {
    Ticks ticks = {0};
    if (axis->logarithmic && fabs(log10(axis->maximum / axis->minimum)) > 0.5)
        add_logarithmic_ticks(&ticks, axis, fmax(label_room, 2));
    else
        add_linear_ticks(&ticks, axis, fmax(label_room, 2));
    return ticks;
}
