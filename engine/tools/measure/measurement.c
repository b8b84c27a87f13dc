// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/measurement.h"

#include "dsp/base/memory_limit.h"

bool take_fits_memory(TakePlan plan, size_t channels, Error *error) {
    // A period is under three times the taps. Each input is held as recorded and as aligned, and
    // the signal and the transforms are as large as a few more.
    const size_t frames = 3 * plan.taps * (plan.repeats + 3);
    return memory_check(memory_for_floats(frames, 2 * channels + 6),
                        "takes of this --length with so many --repeats and inputs", error);
}
