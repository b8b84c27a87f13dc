// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/calibrate/forecast.h"

#include "dsp/beam/designer.h"
#include "dsp/beam/directivity.h"

const char *const stage_names[STAGES] = {"before", "after", "equal drivers"};

// As a [beam] has them by default.
static const double RATE_HZ = 48000, DELAY_S = 0.0098, MAX_BOOST_DB = 10;
enum { MOST_TAPS = 4800 };

static const double FIRST_HZ = 125, CUT_HZ = 1000;

static Drive drive_at(Stage stage, const Calibration *calibration, const Radiation *radiation,
                      const Filter *filters, double frequency_hz) {
    Drive drive;
    drive_init(&drive, radiation, filters, frequency_hz);
    drive.tolerance_db = stage == STAGE_AFTER ? calibration->tolerance_db : 0;
    for (size_t l = 0; stage == STAGE_BEFORE && l < calibration->count; l++)
        drive.weights[l] *= (calibration->drivers[l].reversed ? -1 : 1) *
                            cexp(calibration_deviation(calibration, l, frequency_hz));
    return drive;
}

// False without memory.
static bool radiate(Forecast *forecast, const Calibration *calibration, const Radiation *radiation,
                    const Filter *filters) {
    Vector directions[FORECAST_ANGLES];
    for (size_t i = 0; i < FORECAST_ANGLES; i++) {
        forecast->azimuths_deg[i] = 360.0 * (double)i / (FORECAST_ANGLES - 1) - 180;
        directions[i] = vector_from_angles(forecast->azimuths_deg[i], 0);
    }
    forecast->cut_hz = CUT_HZ;
    bool done = true;
    for (Stage stage = 0; stage < STAGES; stage++) {
        Drive drive = drive_at(stage, calibration, radiation, filters, CUT_HZ);
        done =
            done && drive_levels_db(&drive, directions, FORECAST_ANGLES, forecast->cut_db[stage]);
        for (size_t i = 0; done && i < FORECAST_POINTS; i++) {
            forecast->frequencies_hz[i] = FIRST_HZ * exp2((double)i / FORECAST_POINTS_PER_OCTAVE);
            drive = drive_at(stage, calibration, radiation, filters, forecast->frequencies_hz[i]);
            done = drive_directivity_db(&drive, (Vector){1, 0, 0},
                                        &forecast->directivity_db[stage][i]);
        }
    }
    return done;
}

bool forecast_make(Forecast *forecast, const Calibration *calibration, const Sphere *sphere,
                   Error *error) {
    ArrayDriver layout[MAX_BEAM_DRIVERS];
    for (size_t l = 0; l < calibration->count; l++) {
        const CalibratedDriver *driver = &calibration->drivers[l];
        layout[l] = (ArrayDriver){vector_scale(driver->direction, sphere->radius_m),
                                  driver->direction, driver->dead, .gain = !driver->dead};
    }
    Radiation *radiation =
        radiation_create(layout, calibration->count, sphere, 0, RATE_HZ, NULL, error);
    if (!radiation)
        return false;
    const BeamDesign design = {
        .pattern = PATTERN_SHARPEST, .max_boost_db = MAX_BOOST_DB, .frame = QUATERNION_IDENTITY};
    BeamDesigner *designer =
        beam_designer_create(radiation, filter_span(MOST_TAPS, DELAY_S, RATE_HZ));
    FilterMatrix *filters =
        designer ? beam_designer_run(designer, &design, error) : error_null(error, "out of memory");
    const bool done = filters && (radiate(forecast, calibration, radiation, filters->paths) ||
                                  error_no_memory(error));
    filter_matrix_destroy(filters);
    beam_designer_destroy(designer);
    radiation_destroy(radiation);
    return done;
}
