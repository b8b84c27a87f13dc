// SPDX-License-Identifier: GPL-3.0-or-later
// From the keys of [transaural] to what the design and the adaptation take, with the defaults that
// depend on the plant.
#include "engine/sections/transaural/transaural.h"

#include "dsp/base/memory_limit.h"
#include "dsp/math/arrival.h"
#include "dsp/math/units.h"

// Rounded up to powers of two, these are 2048, 8192 and 16384 taps at 44.1 and 48 kHz.
#define SHORTEST_FILTER_S 0.04
#define ADAPTIVE_FILTER_S 0.17
#define LONGEST_FILTER_S 0.34
#define CROSSCORRELATION_FILTER_S 0.064 // its 512 taps at 8 kHz
#define LONGEST_MODEL_S 1.5
#define POSES_DELAY_SHARE                                                                          \
    0.25                     // of the taps; the quick design needs the rest for the room's ringing
#define NEGLIGIBLE_TAIL 1e-4 // of the energy

// From the direct sound until the tail is negligible, on the longest path.
static double ringing_s(const FilterMatrix *plant) {
    double longest_frames = 0;
    for (size_t i = 0; i < plant->inputs * EARS; i++) {
        const Response path = response_of_path(plant, i / EARS, i % EARS);
        double allowance = NEGLIGIBLE_TAIL * response_energy(path);
        size_t end = path.frames;
        for (; end > 0 && allowance >= 0; end--)
            allowance -= (double)path.samples[end - 1] * path.samples[end - 1];
        longest_frames =
            fmax(longest_frames, (double)end - arrival_frames(path.samples, path.frames));
    }
    return longest_frames / plant->rate_hz;
}

static size_t usual_taps(const Canceller *canceller, double rate_hz) {
    if (canceller->method == ADAPT_CROSSCORRELATION)
        return (size_t)lround(CROSSCORRELATION_FILTER_S * rate_hz);
    const double shortest_s =
        canceller->method == ADAPT_FULL ? ADAPTIVE_FILTER_S : SHORTEST_FILTER_S;
    const double length_s =
        clamp(2 * ringing_s(canceller->setup.plant), shortest_s, LONGEST_FILTER_S);
    return next_power_of_two((size_t)(length_s * rate_hz));
}

size_t tuning_plant_taps(const Section *section) {
    const Canceller *canceller = section->state;
    if (section->params[KEY_PLANT_TAPS].number > 0)
        return (size_t)section->params[KEY_PLANT_TAPS].number;
    const double length_s =
        clamp(ringing_s(canceller->setup.plant), LONGEST_FILTER_S, LONGEST_MODEL_S);
    return max_size(2 * canceller->tuning.recipe.spec.taps, (size_t)(length_s * section->rate_hz));
}

static Band band_of(const Param *params, double rate_hz) {
    return (Band){params[KEY_LOW_HZ].number, fmin(params[KEY_HIGH_HZ].number, rate_hz / 2)};
}

void tuning_read(Canceller *canceller, const Param *params) {
    AdapterTuning *tuning = &canceller->tuning;
    CancellerSpec *spec = &tuning->recipe.spec;
    spec->band = band_of(params, tuning->recipe.rate_hz);
    canceller->head_high_hz = fmax(params[KEY_HEAD_HIGH_HZ].number, 2 * spec->band.low_hz);
    spec->max_boost_db = params[KEY_MAX_BOOST_DB].number;
    spec->crosstalk_weight = params[KEY_CROSSTALK_WEIGHT].number;
    spec->regularisation_db = params[KEY_REGULARISATION_DB].number;
    tuning->recipe.weights[LEFT_EAR] = params[KEY_W1].number;
    tuning->recipe.weights[RIGHT_EAR] = params[KEY_W2].number;
    tuning->step = params[KEY_STEP].number;
    tuning->alpha = params[KEY_ALPHA].number;
    tuning->a_weighted = params[KEY_A_WEIGHTING].number != 0;
    tuning->frozen = params[KEY_FREEZE].number != 0;
}

bool tuning_check_band(const Section *section, const Param *blamed, Error *error) {
    const Band band = band_of(section->params, section->rate_hz);
    return band.high_hz >= 2 * band.low_hz ||
           param_error(
               blamed, error,
               "the band from %g to %g Hz is under an octave; lower low_hz or raise high_hz",
               band.low_hz, band.high_hz);
}

static bool settle_length(const Section *section, CancellerSpec *spec, Error *error) {
    const Canceller *canceller = section->state;
    const Param *taps = &section->params[KEY_TAPS], *delay = &section->params[KEY_DELAY];
    const double share = canceller->method == ADAPT_CROSSCORRELATION ? 0.5
                         : canceller->setup.poses                    ? POSES_DELAY_SHARE
                                                                     : CANCELLER_DELAY_SHARE;
    spec->taps = taps->number > 0 ? (size_t)taps->number : usual_taps(canceller, section->rate_hz);
    spec->delay_frames = (size_t)lround(delay->written ? delay->number * section->rate_hz
                                                       : share * (double)spec->taps);
    if (spec->delay_frames >= spec->taps)
        return param_error(delay, error, "%g s is beyond the filters' %g s; lower it or raise taps",
                           delay->number, (double)spec->taps / section->rate_hz);
    const FilterMatrix *plant = canceller->setup.plant;
    const size_t bytes_per_point = 128 + (canceller->setup.poses ? 32 * plant->inputs : 0);
    const size_t points = plant->inputs * (spec->taps + filter_matrix_longest_taps(plant));
    return memory_check(bytes_per_point * points, "the design", error) || param_blame(taps, error);
}

bool tuning_settle(Section *section, Error *error) {
    Canceller *canceller = section->state;
    const Param *params = section->params;
    const Param *edge = &params[params[KEY_LOW_HZ].written ? KEY_LOW_HZ : KEY_HIGH_HZ];
    Recipe *recipe = &canceller->tuning.recipe;
    recipe->rate_hz = section->rate_hz;
    recipe->loudspeakers = canceller->setup.plant->inputs;
    tuning_read(canceller, params);
    if (!tuning_check_band(section, edge, error) || !settle_length(section, &recipe->spec, error))
        return false;
    if (!own_paths_find(canceller->setup.plant, recipe->spec.band, NULL, &recipe->own, error))
        return param_blame(listening_setup_source(&canceller->setup, section), error);
    if (canceller->method == ADAPT_CROSSCORRELATION &&
        (recipe->loudspeakers != EARS || recipe->own.loudspeaker[LEFT_EAR] != LEFT_EAR))
        return param_error(&params[KEY_ADAPT], error,
                           "crosscorrelation takes two loudspeakers, the left one first; use full");
    return true;
}
