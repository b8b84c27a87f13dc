// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/beam/beam_keys.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"

enum { USUAL_FIXED_ORDER = 2 };

static const char *const patterns[] = {[PATTERN_MAX_RE] = "max-re",
                                       [PATTERN_HYPERCARDIOID] = "hypercardioid",
                                       [PATTERN_CARDIOID] = "cardioid",
                                       [PATTERN_MV] = "mv",
                                       [PATTERN_WLS] = "wls",
                                       [PATTERN_SHARPEST] = "sharpest",
                                       NULL};

static const char *const levels[] = {[LEVEL_AXIS] = "axis", [LEVEL_POWER] = "power", NULL};

// After the first, in the order of a Shoebox's walls.
static const char *const ways[] = {"none", "back",  "front",   "right",
                                   "left", "floor", "ceiling", NULL};

const ParamSpec beam_params[BEAM_PARAM_COUNT] = {
    STEERED_PARAMS,
    [BEAM_INPUT] = {"input", PARAM_CHANNELS, .initial = "1", .takes_sections = true,
                    .help = "The input or section it plays"},
    [BEAM_PATTERN] = {"pattern", PARAM_CHOICE, PARAM_LIVE, .initial = "sharpest", patterns,
                      .help = "Its shape: one of three fixed patterns, which share their filters; "
                              "minimum variance; weighted least squares; or the sharpest that the "
                              "drivers allow"},
    [BEAM_ORDER] = {"order", PARAM_INTEGER, PARAM_LIVE, .minimum = 0, MAX_BEAM_ORDER, "0",
                    .help = "The highest order of spherical harmonics; 0 takes 2 for the fixed "
                            "patterns, and for mv all that the drivers resolve"},
    [BEAM_MAX_BOOST_DB] = MAX_BOOST_PARAM(PARAM_LIVE),
    [BEAM_NULLS] = {"nulls", PARAM_NUMBERS, PARAM_LIVE, "deg", -360, 360,
                    .help = "Directions to keep silent with mv, wls and sharpest: pairs of azimuth "
                            "and elevation, relative to the beam"},
    [BEAM_WIDTH] = {"width", PARAM_NUMBER, PARAM_LIVE, "deg", 40, 360, "140",
                    .help = "Of the Hamming window that wls aims for, from edge to edge"},
    [BEAM_ITERATIONS] = {"iterations", PARAM_INTEGER, PARAM_LIVE, .minimum = 0, 20, "2",
                         .help = "Rounds of reweighting in wls; 0 gives plain least squares"},
    [BEAM_LEVEL] = {"level", PARAM_CHOICE, PARAM_LIVE, .initial = "axis", levels,
                    .help = "What stays the same whatever the pattern: the level on its axis, or "
                            "the power that it radiates"},
    [BEAM_VIA] = {"via", PARAM_CHOICE, PARAM_LIVE, .initial = "none", ways,
                  .help = "A wall of the [room] by way of which it reaches the listener, with a "
                          "null on the direct path; azimuth, elevation and trackers then rest"},
    [BEAM_DIRECT_AZIMUTH] = {"direct_azimuth", PARAM_ANGLE, PARAM_READING, "deg",
                             .help = "With `via`: where the listener is, seen from the array"},
    [BEAM_DIRECT_ELEVATION] = {"direct_elevation", PARAM_NUMBER, PARAM_READING, "deg", -90, 90,
                               .help = "With `via`: where the listener is, seen from the array"},
};

size_t beam_order(BeamPattern pattern, double key, size_t sound_order) {
    if (key > 0)
        return (size_t)key;
    return pattern_is_fixed(pattern) ? min_size(sound_order, USUAL_FIXED_ORDER) : sound_order;
}

BeamDesign beam_keys_design(const Param *params, Quaternion turn, size_t sound_order) {
    const BeamPattern pattern = (BeamPattern)params[BEAM_PATTERN].number;
    const Param *nulls = &params[BEAM_NULLS];
    BeamDesign design = {
        .pattern = pattern,
        .order = beam_order(pattern, params[BEAM_ORDER].number, sound_order),
        .max_boost_db = params[BEAM_MAX_BOOST_DB].number,
        .frame = steered_frame(params, turn),
        .null_count = pattern_is_fixed(pattern) ? 0 : min_size(nulls->count / 2, MAX_NULLS),
        .width_deg = params[BEAM_WIDTH].number,
        .iterations = (size_t)params[BEAM_ITERATIONS].number,
        .level = (BeamLevel)params[BEAM_LEVEL].number,
    };
    for (size_t i = 0; i < design.null_count; i++)
        design.nulls[i] = vector_from_angles(nulls->numbers[2 * i], nulls->numbers[2 * i + 1]);
    return design;
}

static bool check_pairs(const Param *nulls, Error *error) {
    if (nulls->count % 2 != 0)
        return error_set(error, "each null is an azimuth and an elevation, as in '180 0, 90 0'; "
                                "one number is left over");
    if (nulls->count / 2 > MAX_NULLS)
        return error_set(error, "too many nulls: %zu, and a beam takes at most %d",
                         nulls->count / 2, MAX_NULLS);
    for (size_t i = 1; i < nulls->count; i += 2)
        if (fabs(nulls->numbers[i]) > 90)
            return error_set(error, "null %zu has an elevation of %g; give -90 to 90", i / 2 + 1,
                             nulls->numbers[i]);
    return true;
}

bool beam_keys_check(const Section *section, const Radiation *radiation, size_t sound_order,
                     const Param **culprit, Error *error) {
    const Param *params = section->params;
    *culprit = &params[BEAM_ORDER];
    const size_t order = (size_t)params[BEAM_ORDER].number;
    const size_t live = layout_live_count(radiation->layout, radiation->drivers);
    if (order > sound_order && harmonic_count(order) > live)
        return error_set(error, "order %zu needs %zu drivers, and the array has %zu; lower it",
                         order, harmonic_count(order), live);
    *culprit = &params[BEAM_NULLS];
    if (!check_pairs(&params[BEAM_NULLS], error))
        return false;
    const BeamDesign design = beam_keys_design(params, QUATERNION_IDENTITY, sound_order);
    if (params[BEAM_NULLS].count > 0 && pattern_is_fixed(design.pattern))
        notice("[beam %s] the pattern %s is fixed, so its nulls have no effect; mv, wls and "
               "sharpest take them",
               section->name, patterns[design.pattern]);
    return beam_check_nulls(&design, radiation, error);
}
