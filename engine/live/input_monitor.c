// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/input_monitor.h"

#include "dsp/base/clock.h"
#include "dsp/math/units.h"
#include "dsp/signal/noise_burst.h"
#include "dsp/signal/ramp.h"
#include "dsp/signal/samples.h"
#include "engine/core/engine_section.h"

#include <stdatomic.h>
#include <stdlib.h>

#define TEST_LEVEL_DB (-40.0)
#define FADE_S 0.02
#define SOUND_MEMORY_S 0.5

// Made once, as the server's rate may change. It lies low enough to be interpolated linearly.
enum { BURST_RATE_HZ = 48000, BURST_FRAMES = 32000, CYCLE_FRAMES = 48000 };

struct InputMonitor {
    float *burst;
    atomic_size_t wanted_input; // from 1; 0 for none
    _Atomic float peaks[MAX_CHANNELS];

    // Audio thread.
    size_t input;
    Ramp gain;
    double position; // in the burst's frames
    float sum[MAX_PERIOD_FRAMES];

    // Control thread.
    double sounded_s;
};

InputMonitor *input_monitor_create(void) {
    InputMonitor *monitor = calloc(1, sizeof *monitor);
    if (monitor)
        monitor->burst = noise_burst_create(BURST_FRAMES, BURST_RATE_HZ, TEST_LEVEL_DB);
    if (monitor && monitor->burst)
        return monitor;
    free(monitor);
    return NULL;
}

void input_monitor_destroy(InputMonitor *monitor) {
    if (monitor)
        free(monitor->burst);
    free(monitor);
}

static double next_test_sample(InputMonitor *monitor, double step) {
    const size_t frame = (size_t)monitor->position;
    const double share = monitor->position - (double)frame;
    monitor->position += monitor->position + step < CYCLE_FRAMES ? step : step - CYCLE_FRAMES;
    return frame + 1 < BURST_FRAMES
               ? (1 - share) * monitor->burst[frame] + share * monitor->burst[frame + 1]
               : 0;
}

void input_monitor_add_test_signal(InputMonitor *monitor, float **inputs, size_t input_count,
                                   size_t frames, double rate_hz) {
    const size_t wanted = monitor->wanted_input;
    if (monitor->gain.value == 0) {
        monitor->input = wanted;
        monitor->position = 0;
    }
    if (monitor->input == 0 || monitor->input > input_count || frames > MAX_PERIOD_FRAMES)
        return;
    ramp_aim(&monitor->gain, monitor->input == wanted, (size_t)(FADE_S * rate_hz));
    const float *own = inputs[monitor->input - 1];
    for (size_t frame = 0; frame < frames; frame++) {
        const double test = next_test_sample(monitor, BURST_RATE_HZ / rate_hz);
        monitor->sum[frame] = (own ? own[frame] : 0) + (float)(ramp_next(&monitor->gain) * test);
    }
    inputs[monitor->input - 1] = monitor->sum;
}

void input_monitor_meter(InputMonitor *monitor, const Rig *rig) {
    for (size_t input = 0; input < rig_input_count(rig); input++) {
        const float peak =
            samples_peak(rig_mixed_inputs(rig)[input], rig_setup(rig)->period_frames);
        if (peak > atomic_load_explicit(&monitor->peaks[input], memory_order_relaxed))
            atomic_store_explicit(&monitor->peaks[input], peak, memory_order_relaxed);
    }
}

void input_monitor_poll(InputMonitor *monitor, Param *engine, size_t input_count) {
    Param *test_input = &engine[ENGINE_TEST_INPUT], *levels = &engine[ENGINE_INPUT_LEVELS];
    if (test_input->number > (double)input_count) // a reload has taken the input away
        param_report(test_input, 0);
    monitor->wanted_input = (size_t)test_input->number;
    double levels_db[MAX_CHANNELS];
    for (size_t input = 0; input < input_count; input++) {
        const double peak_db = db_from_gain(atomic_exchange(&monitor->peaks[input], 0));
        const double last_db = input < levels->count ? levels->numbers[input] : -INFINITY;
        levels_db[input] = fmax(fmax(peak_db, last_db - METER_FALL_DB_PER_S * RIG_POLL_INTERVAL_S),
                                levels->spec->minimum);
        if (peak_db > SILENT_DB)
            monitor->sounded_s = clock_now_s();
    }
    param_report_numbers(levels, levels_db, input_count);
}

bool input_monitor_has_sound(const InputMonitor *monitor) {
    return clock_now_s() < monitor->sounded_s + SOUND_MEMORY_S;
}
