// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/calibration/calibrator.h"

#include "dsp/calibration/diagnosis.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum { POINTS = 61, POINTS_PER_OCTAVE = 6, BAND_POINTS = 13 };
static const double FIRST_POINT_HZ = 20;
// Where drivers must match for a narrow beam: three octaves from here.
static const double BAND_LOW_HZ = 250, BAND_OCTAVES = 3;

typedef struct {
    Evidence evidence; // of all takes
    Terms amounts[MAX_CALIBRATION_TAKES];
} DriverRecord;

struct Calibrator {
    Calibration *array;
    Sphere sphere;
    size_t takes;
    DriverRecord records[];
};

Calibrator *calibrator_create(Calibration *array, const Sphere *sphere) {
    Calibrator *calibrator = calloc(1, sizeof *calibrator + array->count * sizeof(DriverRecord));
    if (calibrator) {
        calibrator->array = array;
        calibrator->sphere = *sphere;
    }
    return calibrator;
}

void calibrator_destroy(Calibrator *calibrator) {
    free(calibrator);
}

static double band_hz(size_t point) {
    return BAND_LOW_HZ * exp2(BAND_OCTAVES * (double)point / (BAND_POINTS - 1));
}

static bool mark_weak_drivers(SphereFit *fit) {
    bool any = false;
    for (size_t driver = 0; driver < fit->array->count; driver++) {
        double level = 0;
        for (size_t point = 0; point < BAND_POINTS; point++)
            level +=
                creal(deviation_at(&fit->drivers[driver].amounts, band_hz(point))) / BAND_POINTS;
        if (!fit->array->drivers[driver].dead && db_from_gain(exp(level)) < WEAKEST_DRIVER_DB)
            any = fit->array->drivers[driver].dead = true;
    }
    return any;
}

static bool explain_take(SphereFit *fit, Error *error) {
    mark_silent_drivers(fit->sound, &fit->stated, fit->array);
    do {
        if (!diagnose_sound(fit->sound, fit->array, error))
            return false;
        if (!sphere_fit_run(fit))
            return error_no_memory(error);
    } while (mark_weak_drivers(fit));
    return diagnose_fit(fit, error);
}

// Where half the drivers are reversed, two takes may each name the other half.
static bool check_same_polarities(const Calibration *earlier, const Calibration *found,
                                  Error *error) {
    size_t counts[2] = {0}, last[2] = {0};
    for (size_t driver = 0; driver < found->count; driver++)
        if (!found->drivers[driver].dead) {
            const bool differs =
                earlier->drivers[driver].reversed != found->drivers[driver].reversed;
            counts[differs]++;
            last[differs] = driver;
        }
    return counts[0] == 0 || counts[1] == 0 ||
           error_set(
               error,
               "driver %zu has another polarity than in the takes before; use only takes made "
               "since the wiring last changed",
               last[counts[1] <= counts[0]] + 1);
}

static void keep(Calibrator *calibrator, const SphereFit *fit) {
    for (size_t driver = 0; driver < fit->array->count; driver++) {
        const FittedDriver *fitted = &fit->drivers[driver];
        const Evidence evidence = deviation_fit_evidence(&fitted->fit, &fitted->deviation);
        evidence_add(&calibrator->records[driver].evidence, &evidence);
        calibrator->records[driver].amounts[calibrator->takes] = fitted->amounts;
        calibrator->array->drivers[driver] = fit->array->drivers[driver];
    }
    calibrator->takes++;
}

bool calibrator_add(Calibrator *calibrator, const Sound *take, Placement *placement, Error *error) {
    const Calibration *array = calibrator->array;
    if (calibrator->takes == MAX_CALIBRATION_TAKES)
        return error_set(error, "%d takes are the most", MAX_CALIBRATION_TAKES);
    DirectSound *sound = direct_sound_create(take, array, &calibrator->sphere, error);
    if (!sound)
        return false;
    Calibration *found = calibration_create(array->count);
    SphereFit *fit = found ? sphere_fit_create(sound, found, &calibrator->sphere) : NULL;
    if (fit)
        memcpy(found->drivers, array->drivers, array->count * sizeof *found->drivers);
    const bool good = (fit ? explain_take(fit, error) : error_no_memory(error)) &&
                      (calibrator->takes == 0 || check_same_polarities(array, found, error));
    if (good) {
        keep(calibrator, fit);
        *placement = fit->placement;
    }
    free(fit);
    free(found);
    free(sound);
    return good;
}

// A single take has no other to disagree with, so its own noise and misfit must tell.
static double variance_by_fit(const Calibrator *calibrator) {
    double sum = 0, count = 0;
    for (size_t driver = 0; driver < calibrator->array->count; driver++)
        for (size_t point = 0; point < BAND_POINTS && !calibrator->array->drivers[driver].dead;
             point++) {
            sum += evidence_variance_at(&calibrator->records[driver].evidence, band_hz(point));
            count++;
        }
    return sum / count;
}

// Of the takes' mean.
static double variance_by_disagreement(const Calibrator *calibrator) {
    const Calibration *array = calibrator->array;
    const double takes = (double)calibrator->takes;
    double variance = 0;
    for (size_t point = 0; point < BAND_POINTS; point++) {
        double complex sums[MAX_CALIBRATION_TAKES] = {0};
        double scatter = 0, live = 0;
        for (size_t driver = 0; driver < array->count; driver++) {
            if (array->drivers[driver].dead)
                continue;
            double complex values[MAX_CALIBRATION_TAKES], mean = 0;
            for (size_t take = 0; take < calibrator->takes; take++) {
                values[take] =
                    deviation_at(&calibrator->records[driver].amounts[take], band_hz(point));
                mean += values[take] / takes;
            }
            for (size_t take = 0; take < calibrator->takes; take++) {
                scatter += power_of(values[take] - mean);
                sums[take] += values[take] - mean;
            }
            live++;
        }
        // What a take gives all drivers alike is no disagreement.
        scatter -= total_power(sums, calibrator->takes) / live;
        variance += fmax(scatter, 0) / (live * takes * (takes - 1) * BAND_POINTS);
    }
    return variance;
}

void calibrator_finish(Calibrator *calibrator) {
    Calibration *array = calibrator->array;
    array->points = POINTS;
    for (size_t point = 0; point < POINTS; point++)
        array->frequencies_hz[point] = FIRST_POINT_HZ * exp2((double)point / POINTS_PER_OCTAVE);
    double complex sums[POINTS] = {0};
    double live = 0;
    for (size_t driver = 0; driver < array->count; driver++) {
        if (array->drivers[driver].dead)
            continue;
        const Terms amounts = evidence_solve(&calibrator->records[driver].evidence);
        for (size_t point = 0; point < POINTS; point++)
            sums[point] += array->drivers[driver].deviation[point] =
                deviation_at(&amounts, array->frequencies_hz[point]);
        live++;
    }
    for (size_t driver = 0; driver < array->count; driver++)
        for (size_t point = 0; point < POINTS && !array->drivers[driver].dead; point++)
            array->drivers[driver].deviation[point] -= sums[point] / live;
    const double variance =
        calibrator->takes > 1 ? variance_by_disagreement(calibrator) : variance_by_fit(calibrator);
    array->tolerance_db = db_from_gain(exp(sqrt(variance / 2)));
}
