// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/plant_check.h"

#include "dsp/acoustics/ear_polarity.h"
#include "dsp/math/gsl_errors.h"
#include "dsp/math/units.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

#define MAX_IMBALANCE_DB 15
#define MAX_DULLNESS_DB 6
#define MIN_TELLING_DIFFERENCE_DB 1.0
#define MIRRORED_SLOPE (-0.15)

static double level_db(const FilterMatrix *plant, size_t speaker, size_t ear, Band band) {
    const double measured_db = response_level_db(response_of_path(plant, speaker, ear), band);
    return fmax(measured_db, db_from_power(0));
}

// One own loudspeaker against the other, over both ears so that microphone gains cancel.
static double balance_db(const FilterMatrix *plant, const OwnPaths *own, Band band) {
    double sum_db = 0;
    for (size_t ear = 0; ear < EARS; ear++)
        sum_db += level_db(plant, own->loudspeaker[LEFT_EAR], ear, band) -
                  level_db(plant, own->loudspeaker[RIGHT_EAR], ear, band);
    return sum_db / EARS;
}

static double power_at(const FilterMatrix *plant, const OwnPaths *own, size_t ear, Band band) {
    return pow(10, level_db(plant, own->loudspeaker[LEFT_EAR], ear, band) / 10) +
           pow(10, level_db(plant, own->loudspeaker[RIGHT_EAR], ear, band) / 10);
}

// How much louder noise would be at an ear that hears as expected, through filters that flatten
// `plant` at its own level. By octaves, so that a room's fine structure does not count.
static double dullness_db(const FilterMatrix *plant, const FilterMatrix *expected,
                          const OwnPaths *own, size_t ear, Band band) {
    double gain = 0, level = 0, expected_level = 0;
    for (Band part = {band.high_hz, 0}; part.low_hz > band.low_hz;) {
        part = (Band){part.low_hz < 3 * band.low_hz ? band.low_hz : part.low_hz / 2, part.low_hz};
        const double share = (part.high_hz - part.low_hz) / (band.high_hz - band.low_hz);
        const double power = power_at(plant, own, ear, part);
        const double expected_power = power_at(expected, own, ear, part);
        gain += share * expected_power / power;
        level += share * power;
        expected_level += share * expected_power;
    }
    return db_from_power(gain * level / expected_level);
}

bool plant_check(const FilterMatrix *plant, const FilterMatrix *expected, const OwnPaths *own,
                 Band band, PlantFault *fault) {
    const size_t count = plant->inputs;
    double *seen_db = calloc(2 * count, sizeof *seen_db);
    if (!seen_db)
        return false;
    double *expected_db = seen_db + count;
    for (size_t speaker = 0; speaker < count; speaker++) {
        seen_db[speaker] =
            level_db(plant, speaker, LEFT_EAR, band) - level_db(plant, speaker, RIGHT_EAR, band);
        expected_db[speaker] = level_db(expected, speaker, LEFT_EAR, band) -
                               level_db(expected, speaker, RIGHT_EAR, band);
    }
    const double spread_db = gsl_stats_sd(expected_db, 1, count);
    const double covariance = gsl_stats_covariance(seen_db, 1, expected_db, 1, count);
    free(seen_db);
    *fault = PLANT_PLAUSIBLE;
    if (fabs(balance_db(plant, own, band) - balance_db(expected, own, band)) > MAX_IMBALANCE_DB)
        *fault = PLANT_LOUDSPEAKER_SILENT;
    else if (spread_db > MIN_TELLING_DIFFERENCE_DB &&
             covariance < MIRRORED_SLOPE * spread_db * spread_db)
        *fault = PLANT_MIRRORED;
    else if (ear_looks_inverted(plant) && !ear_looks_inverted(expected))
        *fault = PLANT_INVERTED;
    else if (fmax(dullness_db(plant, expected, own, LEFT_EAR, band),
                  dullness_db(plant, expected, own, RIGHT_EAR, band)) > MAX_DULLNESS_DB)
        *fault = PLANT_MUFFLED;
    return true;
}
