// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/take_options.h"

#include "engine/tools/measure/measurement.h"
#include "engine/tools/measure/sidecar.h"

#include <string.h>

bool take_options_read(const Call *call, TakeOptions *options) {
    *options = (TakeOptions){{.repeats = 3, .level_db = SAFE_LEVEL_DB}, 1};
    TakePlan *const plan = &options->plan;
    size_t kind = SIGNAL_SWEEP;
    const bool read =
        call_choice(call, "signal", signal_names, &kind) &&
        call_number(call, "length", 0.02, 60, &options->length_s) &&
        call_count(call, "repeats", TAKE_MIN_REPEATS, TAKE_MAX_REPEATS, &plan->repeats) &&
        call_number(call, "level", -100, -1, &plan->level_db) &&
        call_number(call, "low-cut", 0, 10000, &plan->low_cut_hz);
    plan->kind = (SignalKind)kind;
    return read;
}

bool take_options_least_snr(const Call *call, double *least_snr_db) {
    *least_snr_db = 10;
    return call_number(call, "min-snr", -30, 140, least_snr_db);
}

bool take_options_max_slip(const Call *call, double *max_slip_frames) {
    *max_slip_frames = USUAL_MAX_SLIP_FRAMES;
    return call_number(call, "max-slip", 0.01, 1e6, max_slip_frames);
}

size_t take_options_count(const Call *call, const char *name) {
    size_t given = 0;
    for (size_t i = 0; i < call->option_count; i++)
        given += strcmp(call->option_names[i], name) == 0;
    return given;
}

bool take_options_microphones(const Call *call, Microphones *microphones, Error *error) {
    const char *const list = call_option(call, "mic-calibration");
    if (take_options_count(call, "mic-calibration") > 1 || (list && !*list))
        return error_set(error, "give --mic-calibration once, with commas between the files");
    return microphones_read(microphones, list, error);
}

static bool check_plan(TakePlan plan, size_t channels, Error *error) {
    if (plan.taps > TAKE_MAX_TAPS)
        return error_set(error, "--length can be at most %.0f s at %.0f Hz",
                         floor(TAKE_MAX_TAPS / plan.rate_hz), plan.rate_hz);
    if (plan.low_cut_hz > plan.rate_hz / 4)
        return error_set(error, "--low-cut can be at most %.0f Hz at %.0f Hz", plan.rate_hz / 4,
                         plan.rate_hz);
    return take_fits_memory(plan, channels, error);
}

TakeSignal *take_options_signal(TakeOptions options, double rate_hz, size_t channels,
                                Error *error) {
    options.plan.rate_hz = rate_hz;
    options.plan.taps = (size_t)fmax(round(options.length_s * rate_hz), TAKE_MIN_TAPS);
    if (!check_plan(options.plan, channels, error))
        return NULL;
    TakeSignal *const signal = take_signal_create(options.plan);
    if (!signal)
        error_no_memory(error);
    return signal;
}
