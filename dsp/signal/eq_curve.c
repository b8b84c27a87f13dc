// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/signal/eq_curve.h"

#include "dsp/math/units.h"

static const double MIN_FREQUENCY_HZ = 1, MIN_Q = 0.01, MAX_Q = 1000;
static const double TAIL_FALL_DB = 120, LONGEST_RING_S = 60;

static bool check_gain(double gain_db, Error *error) {
    const double rounding_db = 1e-9;
    return (gain_db >= EQ_MIN_GAIN_DB - rounding_db && gain_db <= EQ_MAX_GAIN_DB + rounding_db) ||
           error_set(error, "a gain of %g dB is out of range; it goes from %d to %d dB", gain_db,
                     EQ_MIN_GAIN_DB, EQ_MAX_GAIN_DB);
}

static bool check_filter(const EqFilter *filter, double rate_hz, Error *error) {
    if (!(filter->frequency_hz >= MIN_FREQUENCY_HZ && filter->frequency_hz < rate_hz / 2))
        return error_set(error,
                         "%g Hz is out of range; it goes from %g Hz to under half the sample rate, "
                         "%g Hz",
                         filter->frequency_hz, MIN_FREQUENCY_HZ, rate_hz / 2);
    if (filter->family == EQ_COOKBOOK) {
        if (!(filter->q >= MIN_Q && filter->q <= MAX_Q))
            return error_set(error, "a Q of %g is out of range; it goes from %g to %g", filter->q,
                             MIN_Q, MAX_Q);
        return check_gain(filter->gain_db, error);
    }
    const int step = filter->family == EQ_LINKWITZ_RILEY ? 2 : 1;
    if (filter->order < step || filter->order > EQ_MAX_ORDER || fmod(filter->order, step) != 0)
        return error_set(error, "the order is %s number from %d to %d, not %g",
                         step == 2 ? "an even" : "a whole", step, EQ_MAX_ORDER, filter->order);
    return true;
}

bool eq_curve_add_filter(EqCurve *curve, const EqFilter *filter, Error *error) {
    if (!check_filter(filter, curve->rate_hz, error))
        return false;
    Biquad stages[EQ_MAX_ORDER / 2];
    size_t count = 1;
    if (filter->family == EQ_COOKBOOK)
        stages[0] = biquad_design(filter->kind, filter->frequency_hz, filter->gain_db, filter->q,
                                  curve->rate_hz);
    else
        count = (filter->family == EQ_BUTTERWORTH ? biquad_butterworth : biquad_linkwitz_riley)(
            stages, filter->kind, (size_t)filter->order, filter->frequency_hz, curve->rate_hz);
    for (size_t i = 0; i < count; i++)
        if (!eq_curve_add_stage(curve, stages[i], error))
            return false;
    return true;
}

bool eq_curve_add_stage(EqCurve *curve, Biquad stage, Error *error) {
    if (!biquad_is_stable(stage) || !isfinite(stage.b0 + stage.b1 + stage.b2))
        return error_set(error, "the filter is unstable");
    if (curve->count == EQ_MAX_STAGES)
        return error_set(error, "a channel has room for %d second-order filters", EQ_MAX_STAGES);
    curve->stages[curve->count++] = stage;
    return true;
}

bool eq_curve_add_gain(EqCurve *curve, double gain, Error *error) {
    const double total = curve->gain * gain;
    if (!(fabs(total) <= 1) && !check_gain(db_from_gain(total), error))
        return false;
    curve->gain = total;
    return true;
}

bool eq_curve_add_delay(EqCurve *curve, double delay_ms, Error *error) {
    const double frames = round(delay_ms * curve->rate_hz / 1000);
    const double total_frames = (double)curve->delay_frames + frames;
    if (!(delay_ms >= 0 && total_frames <= EQ_MAX_DELAY_MS * curve->rate_hz / 1000))
        return error_set(error, "a delay of %g ms is out of range; a channel may have 0 to %d ms",
                         delay_ms, EQ_MAX_DELAY_MS);
    curve->delay_frames = (size_t)total_frames;
    return true;
}

double complex eq_curve_response(const EqCurve *curve, double frequency_hz) {
    const double late_cycles = frequency_hz * (double)curve->delay_frames / curve->rate_hz;
    return curve->gain * cexp(-2 * M_PI * I * late_cycles) *
           biquad_response(curve->stages, curve->count, frequency_hz, curve->rate_hz);
}

size_t eq_curve_tail_frames(const EqCurve *curve) {
    return curve->delay_frames +
           min_size(biquad_ring_frames(curve->stages, curve->count, TAIL_FALL_DB),
                    (size_t)(LONGEST_RING_S * curve->rate_hz));
}
