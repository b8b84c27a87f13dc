// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/array/correction.h"

#include "config/state/calibration_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/core/rig.h"

#include <stdlib.h>
#include <string.h>

static const double MOST_DISPLACEMENT_DEG = 5;
// A tolerance this many times what the calibration leaves was more likely meant for the raw
// drivers.
static const double STALE_TOLERANCE_RATIO = 3, LEAST_STALE_TOLERANCE_DB = 0.7;

struct Correction {
    Section *array;
    Calibration *calibration;
    Convolver *convolver;
    float **corrected; // [output][frame]
};

static bool check_same_array(const Calibration *calibration, const ArrayGeometry *geometry,
                             Error *error) {
    if (calibration->count != geometry->count)
        return error_set(error,
                         "it is for %zu drivers, and the array has %zu; calibrate this array",
                         calibration->count, geometry->count);
    for (size_t i = 0; i < geometry->count; i++)
        if (vector_dot(calibration->drivers[i].direction, geometry->drivers[i].direction) <
            cos(radians_from_degrees(MOST_DISPLACEMENT_DEG)))
            return error_set(
                error, "it was made with driver %zu in another place; calibrate this array", i + 1);
    return true;
}

// A trim that was changed since would correct the driver a second time.
static bool adopt_drivers(const Section *array, const Calibration *calibration,
                          ArrayGeometry *geometry, Error *error) {
    bool trims_changed = false;
    for (size_t i = 0; i < geometry->count; i++) {
        const CalibratedDriver *calibrated = &calibration->drivers[i];
        ArrayDriver *driver = &geometry->drivers[i];
        if (driver->dead)
            continue;
        if (calibrated->dead)
            notice(
                "[array %s] driver %zu was dead when the array was calibrated, so it gets silence; "
                "calibrate again once it is mended",
                array->name, i + 1);
        else
            trims_changed |= fabs(driver->gain - calibrated->trim_gain) > 1e-6 ||
                             fabs(driver->delay_s - calibrated->trim_delay_s) > 1e-9;
        driver->dead = calibrated->dead;
        driver->gain = calibrated->trim_gain;
        driver->delay_s = calibrated->trim_delay_s;
    }
    if (trims_changed)
        notice("[array %s] trim_db, trim_ms or inverted has changed since the calibration, which "
               "evens "
               "the drivers out already; the trims that it was made with apply",
               array->name);
    return layout_live_count(geometry->drivers, geometry->count) > 0 ||
           error_set(error, "every driver is dead in it or in the rig; calibrate again");
}

static void check_tolerance(const Section *array, const Calibration *calibration) {
    const double tolerance_db = array->params[ARRAY_TOLERANCE_DB].number;
    if (tolerance_db >
        fmax(STALE_TOLERANCE_RATIO * calibration->tolerance_db, LEAST_STALE_TOLERANCE_DB))
        notice("[array %s] tolerance_db = %g widens its beams, though the calibration leaves the "
               "drivers within about %.2f dB; lower it to that",
               array->name, tolerance_db, calibration->tolerance_db);
}

Correction *correction_create(Section *array, ArrayGeometry *geometry, Error *error) {
    const Param *key = &array->params[ARRAY_CALIBRATION];
    Correction *correction = calloc(1, sizeof *correction);
    if (!correction)
        return error_null(error, "out of memory");
    correction->array = array;
    if (key->count > 1)
        error_write(error, "give one file; 'hedron calibrate' joins several takes into one");
    else
        correction->calibration = calibration_file_read(key->paths[0], error);
    if (correction->calibration && check_same_array(correction->calibration, geometry, error) &&
        adopt_drivers(array, correction->calibration, geometry, error)) {
        check_tolerance(array, correction->calibration);
        return correction;
    }
    param_write_blame(key, error);
    correction_destroy(correction);
    return NULL;
}

void correction_destroy(Correction *correction) {
    if (!correction)
        return;
    free(correction->calibration);
    free(correction->corrected);
    free(correction);
}

const Calibration *correction_calibration(const Correction *correction) {
    return correction->calibration;
}

static bool is_given(const Section *section, const char *key) {
    const Param *param = param_group_find(section->params->group, key);
    return param && param->written && *param->written && strcmp(param->written, "off") != 0;
}

static void warn_of_measured_cancellers(const Section *array) {
    for (size_t i = 0; i < rig_section_count(array->rig); i++) {
        const Section *other = rig_section(array->rig, i);
        if (other->array == array &&
            (is_given(other, "plant") || is_given(other, "poses") || is_given(other, "adapt")))
            notice(
                "[%s %s] works from measurements, which hold the drivers' differences already, so "
                "the calibration of [array %s] corrects them twice; give it an [array] without one",
                other->type->name, other->name, array->name);
    }
}

bool correction_complete(Correction *correction, Error *error) {
    Section *array = correction->array;
    const size_t earlier_tail_frames = array->tail_frames;
    FilterMatrix *filters =
        calibration_filters(correction->calibration, array->outputs.count, array->rate_hz);
    correction->corrected = allocate_channels(array->outputs.count, array->period_frames);
    if (filters && correction->corrected) {
        correction->convolver =
            section_add_convolver(array, filters, (ConvolverNeeds){.without_latency = true}, error);
        array->tail_frames = earlier_tail_frames + filter_matrix_longest_taps(filters);
        array->delay_frames = calibration_delay_frames(array->rate_hz);
        warn_of_measured_cancellers(array);
    } else {
        error_no_memory(error);
    }
    filter_matrix_destroy(filters);
    return correction->convolver != NULL;
}

void correction_process(Correction *correction, float *const *outputs) {
    const Section *array = correction->array;
    convolver_process(correction->convolver, (const float *const *)outputs, correction->corrected);
    for (size_t output = 0; output < array->outputs.count; output++)
        memcpy(outputs[output], correction->corrected[output],
               array->period_frames * sizeof(float));
}
