// SPDX-License-Identifier: GPL-3.0-or-later
// Gauss-Newton on the placement. The deviations are linear in the logarithm, so each round solves
// for them exactly, and the placement moves by what they cannot usually explain.
#include "dsp/calibration/sphere_fit.h"

#include "dsp/base/limits.h"
#include "dsp/math/gsl_errors.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <gsl/gsl_statistics_double.h>
#include <stdlib.h>

enum { TURN_SIDEWAYS, TURN_UP, NEARNESS, LOG_RADIUS, LOG_DIAMETER, UNKNOWNS };
enum { ROUNDS = 10, SHARING_ROUNDS = 4 };

// How far each unknown usually is from what the rig says, and the most it moves in a round.
static const double USUAL_SIZES[UNKNOWNS] = {1, 1, 0.15, 0.08, 0.2};
static const double MOST_STEP = 0.15, TRIAL_STEP = 1e-4, USUAL_NEARNESS = 0.15;
static const double USUAL_MISPLACEMENT_RAD = 0.015;

// The errors of a value: a share of it, a share of the level on the axis, and one that grows with
// ka.
static const double OWN_ERROR = 0.02;
static const double AXIS_ERROR = 0.015;
static const double ERROR_PER_KA = 0.005;
// What creeps round a real sphere also meets its stand and its other drivers.
static const double SHADOW_ERROR_PER_KA = 0.015;
// Below this the windows are long enough to hold the first echoes.
static const double ECHO_HZ = 500, ECHO_ERROR = 0.03;
static const double TONES_ALIKE = 3; // neighbours share their noise
static const double WIDEST_DELAY_S = 100e-6;

SphereFit *sphere_fit_create(const DirectSound *sound, Calibration *array, const Sphere *stated) {
    SphereFit *fit = calloc(1, sizeof *fit + sound->count * sizeof(FittedDriver));
    if (fit) {
        fit->sound = sound;
        fit->array = array;
        fit->stated = *stated;
        term_table_init(&fit->table, sound);
    }
    return fit;
}

static bool is_live(const SphereFit *fit, size_t driver) {
    return !fit->array->drivers[driver].dead;
}

static double complex heard(const SphereFit *fit, size_t driver, size_t tone) {
    return (fit->array->drivers[driver].reversed ? -1 : 1) * fit->sound->drivers[driver].at[tone];
}

static Placement moved(Placement placement, size_t unknown, double step) {
    const Vector was = placement.direction;
    const Vector side =
        vector_cross(was, fabs(was.z) < 0.7 ? (Vector){0, 0, 1} : (Vector){1, 0, 0});
    const Vector axis = vector_scale(unknown == TURN_UP ? side : vector_cross(was, side),
                                     step / vector_length(side));
    Sphere *sphere = &placement.sphere;
    if (unknown == NEARNESS)
        placement.nearness += step;
    else if (unknown == LOG_RADIUS)
        sphere->radius_m *= exp(step);
    else if (unknown == LOG_DIAMETER)
        sphere->driver_diameter_m *= exp(step);
    else
        placement.direction = quaternion_rotate(quaternion_from_turn(axis), was);
    return placement;
}

// models[driver], with every driver further from the microphone by an angle.
static void find_models(const SphereFit *fit, Placement placement, double added_rad,
                        Tones *models) {
    for (size_t tone = 0; tone < fit->sound->tones; tone++) {
        SphereModes modes;
        sphere_modes_near(&placement.sphere, fit->sound->frequencies_hz[tone], placement.nearness,
                          &modes);
        for (size_t driver = 0; driver < fit->sound->count; driver++) {
            const double cosine =
                vector_dot(placement.direction, fit->array->drivers[driver].direction);
            models[driver].at[tone] =
                sphere_response(&modes, cos(acos(clamp(cosine, -1, 1)) + added_rad));
        }
    }
}

// Turns the models of a trial step into the slopes of their logarithms.
static void make_slopes(const SphereFit *fit, Tones *models) {
    for (size_t driver = 0; driver < fit->sound->count; driver++)
        for (size_t tone = 0; tone < fit->sound->tones; tone++)
            models[driver].at[tone] =
                (models[driver].at[tone] / fit->drivers[driver].model.at[tone] - 1) / TRIAL_STEP;
}

static void weigh_tone(SphereFit *fit, size_t tone) {
    double heard_power = 1e-300, model_power = 0;
    for (size_t driver = 0; driver < fit->sound->count; driver++)
        if (is_live(fit, driver)) {
            heard_power += power_of(heard(fit, driver, tone));
            model_power += power_of(fit->drivers[driver].model.at[tone]);
        }
    const double hz = fit->sound->frequencies_hz[tone];
    const double ka = 2 * M_PI * hz * fit->stated.radius_m / fit->stated.speed_of_sound_m_s;
    const double noise =
        TONES_ALIKE * fit->sound->noise_power[tone] * model_power / heard_power / 2;
    const double alike = pow(OWN_ERROR, 2) + pow(ECHO_ERROR, 2) / (1 + pow(hz / ECHO_HZ, 4));
    for (size_t driver = 0; driver < fit->sound->count; driver++) {
        FittedDriver *fitted = &fit->drivers[driver];
        const double cosine =
            vector_dot(fit->placement.direction, fit->array->drivers[driver].direction);
        const double treble = ka * (ERROR_PER_KA + SHADOW_ERROR_PER_KA * fmax(-cosine, 0));
        const double faintness = (noise + pow(AXIS_ERROR, 2)) / power_of(fitted->model.at[tone]);
        fitted->fit.weights[tone] = 1 / (fit->roughness * (alike + treble * treble + faintness));
    }
}

static void prepare_places(SphereFit *fit, Tones *scratch) {
    const size_t count = fit->sound->count;
    find_models(fit, fit->placement, 0, scratch);
    for (size_t driver = 0; driver < count; driver++)
        fit->drivers[driver].model = scratch[driver];
    find_models(fit, fit->placement, TRIAL_STEP, scratch);
    make_slopes(fit, scratch);
    for (size_t tone = 0; tone < fit->sound->tones; tone++)
        weigh_tone(fit, tone);
    for (size_t driver = 0; driver < count; driver++) {
        DeviationFit *place = &fit->drivers[driver].fit;
        place->table = &fit->table;
        for (size_t tone = 0; tone < fit->sound->tones; tone++)
            place->misplacement.at[tone] = USUAL_MISPLACEMENT_RAD * scratch[driver].at[tone];
        deviation_fit_prepare(place);
    }
}

// Follows a phase upward in frequency, by the delay that it has shown so far.
typedef struct {
    double moment, inertia;
} PhaseTrack;

static double expected_phase(const PhaseTrack *track, double hz) {
    return hz * track->moment / (track->inertia + pow(2 * M_PI * WIDEST_DELAY_S, -2));
}

static double complex tracked_log(PhaseTrack *track, double complex value, double hz,
                                  double weight) {
    const double expected = expected_phase(track, hz);
    const double phase = expected + remainder(carg(value) - expected, 2 * M_PI);
    track->moment += weight * hz * phase;
    track->inertia += weight * hz * hz;
    return log(cabs(value) + 1e-6) + I * phase;
}

// Near enough for the logarithms not to wrap.
static void guess_shared(SphereFit *fit) {
    PhaseTrack tracks[MAX_CHANNELS] = {0};
    for (size_t tone = 0; tone < fit->sound->tones; tone++) {
        const double hz = fit->sound->frequencies_hz[tone];
        double complex sum = 0;
        double level = 1e-300, total = 1e-300;
        for (size_t driver = 0; driver < fit->sound->count; driver++) {
            const FittedDriver *fitted = &fit->drivers[driver];
            const double complex value = heard(fit, driver, tone) / fitted->model.at[tone];
            const double weight = fitted->trust * fitted->fit.weights[tone];
            sum += weight * value * cexp(-I * expected_phase(&tracks[driver], hz));
            level += weight * cabs(value);
            total += weight;
        }
        fit->shared.at[tone] = level / total * cexp(I * carg(sum));
        for (size_t driver = 0; driver < fit->sound->count; driver++) {
            const FittedDriver *fitted = &fit->drivers[driver];
            tracked_log(&tracks[driver],
                        heard(fit, driver, tone) / fitted->model.at[tone] / fit->shared.at[tone],
                        hz, fitted->fit.weights[tone]);
        }
    }
}

static Tones deviation_heard(const SphereFit *fit, size_t driver, size_t place) {
    const FittedDriver *at = &fit->drivers[place];
    PhaseTrack track = {0};
    Tones deviation = {0};
    for (size_t tone = 0; tone < fit->sound->tones; tone++)
        deviation.at[tone] = tracked_log(
            &track, heard(fit, driver, tone) / at->model.at[tone] / fit->shared.at[tone],
            fit->sound->frequencies_hz[tone], at->fit.weights[tone]);
    return deviation;
}

// Takes out of values[driver] what they share, and returns it. The first round takes their mean,
// and the others the mean of what the deviations leave.
static Tones remove_shared(const SphereFit *fit, Tones *values) {
    const size_t count = fit->sound->count, tones = fit->sound->tones;
    Tones removed = {0};
    for (int round = 0; round < SHARING_ROUNDS; round++) {
        Tones sums = {0};
        double totals[MAX_TONES] = {0};
        for (size_t driver = 0; driver < count; driver++) {
            const FittedDriver *fitted = &fit->drivers[driver];
            const Tones left =
                round ? deviation_fit_residue(&fitted->fit, &values[driver], NULL) : values[driver];
            for (size_t tone = 0; tone < tones; tone++) {
                sums.at[tone] += fitted->trust * fitted->fit.weights[tone] * left.at[tone];
                totals[tone] += fitted->trust * fitted->fit.weights[tone];
            }
        }
        for (size_t tone = 0; tone < tones; tone++) {
            const double complex mean = sums.at[tone] / (totals[tone] + 1e-300);
            removed.at[tone] += mean;
            for (size_t driver = 0; driver < count; driver++)
                values[driver].at[tone] -= mean;
        }
    }
    return removed;
}

static double cost_of(const DeviationFit *place, const Tones *deviation) {
    const Tones residue = deviation_fit_residue(place, deviation, NULL);
    return deviation_fit_product(place, deviation, &residue);
}

double sphere_fit_cost_at(const SphereFit *fit, size_t driver, size_t place) {
    const Tones deviation = deviation_heard(fit, driver, place);
    return cost_of(&fit->drivers[place].fit, &deviation);
}

static void fit_deviations(SphereFit *fit, Tones *scratch) {
    const size_t count = fit->sound->count;
    guess_shared(fit);
    for (size_t driver = 0; driver < count; driver++)
        scratch[driver] = deviation_heard(fit, driver, driver);
    const Tones removed = remove_shared(fit, scratch);
    for (size_t tone = 0; tone < fit->sound->tones; tone++)
        fit->shared.at[tone] *= cexp(removed.at[tone]);
    for (size_t driver = 0; driver < count; driver++) {
        FittedDriver *fitted = &fit->drivers[driver];
        fitted->deviation = scratch[driver];
        const Tones residue =
            deviation_fit_residue(&fitted->fit, &fitted->deviation, &fitted->amounts);
        fitted->cost = deviation_fit_product(&fitted->fit, &fitted->deviation, &residue);
        fitted->misfit =
            deviation_fit_product(&fitted->fit, &residue, &residue) / (double)fit->sound->tones;
    }
}

static void revise_trust(SphereFit *fit) {
    double costs[MAX_CHANNELS], misfits[MAX_CHANNELS];
    size_t live = 0;
    for (size_t driver = 0; driver < fit->sound->count; driver++)
        if (is_live(fit, driver)) {
            misfits[live] = fit->drivers[driver].misfit;
            costs[live++] = fit->drivers[driver].cost;
        }
    fit->roughness = fmax(fit->roughness * gsl_stats_median(misfits, 1, live), 1);
    const double bearable = 2 * gsl_stats_median(costs, 1, live) + 15;
    for (size_t driver = 0; driver < fit->sound->count; driver++)
        if (is_live(fit, driver))
            fit->drivers[driver].trust = fmin(pow(bearable / fit->drivers[driver].cost, 2), 1);
}

static void revise_polarities(SphereFit *fit) {
    for (size_t driver = 0; driver < fit->sound->count; driver++) {
        bool *reversed = &fit->array->drivers[driver].reversed;
        *reversed = !*reversed;
        if (!(sphere_fit_cost_at(fit, driver, driver) < fit->drivers[driver].cost))
            *reversed = !*reversed;
    }
}

// slopes[unknown * count + driver]
static void find_steps(const SphereFit *fit, const Tones *slopes, double complex *steps) {
    const size_t count = fit->sound->count;
    const Placement *now = &fit->placement;
    const double offsets[UNKNOWNS] = {
        [NEARNESS] = now->nearness - USUAL_NEARNESS,
        [LOG_RADIUS] = log(now->sphere.radius_m / fit->stated.radius_m),
        [LOG_DIAMETER] = log(now->sphere.driver_diameter_m / fit->stated.driver_diameter_m)};
    double complex normal[UNKNOWNS * UNKNOWNS] = {0};
    for (size_t a = 0; a < UNKNOWNS; a++) {
        normal[a * UNKNOWNS + a] = pow(USUAL_SIZES[a], -2);
        steps[a] = -offsets[a] * pow(USUAL_SIZES[a], -2);
        for (size_t driver = 0; driver < count; driver++) {
            const FittedDriver *fitted = &fit->drivers[driver];
            const Tones left =
                deviation_fit_residue(&fitted->fit, &slopes[a * count + driver], NULL);
            steps[a] +=
                fitted->trust * deviation_fit_product(&fitted->fit, &left, &fitted->deviation);
            for (size_t b = 0; b <= a; b++)
                normal[a * UNKNOWNS + b] +=
                    fitted->trust *
                    deviation_fit_product(&fitted->fit, &left, &slopes[b * count + driver]);
        }
    }
    hermitian_factor(normal, UNKNOWNS);
    hermitian_solve(normal, UNKNOWNS, steps);
}

static void improve_placement(SphereFit *fit, Tones *scratch) {
    for (size_t unknown = 0; unknown < UNKNOWNS; unknown++) {
        Tones *slopes = &scratch[unknown * fit->sound->count];
        find_models(fit, moved(fit->placement, unknown, TRIAL_STEP), 0, slopes);
        make_slopes(fit, slopes);
        remove_shared(fit, slopes);
    }
    double complex steps[UNKNOWNS];
    find_steps(fit, scratch, steps);
    Placement *placement = &fit->placement;
    for (size_t unknown = 0; unknown < UNKNOWNS; unknown++)
        *placement =
            moved(*placement, unknown, clamp(creal(steps[unknown]), -MOST_STEP, MOST_STEP));
    placement->nearness = clamp(placement->nearness, 0, SPHERE_MAX_NEARNESS);
}

// Reversed is what the fewer are.
static void settle_polarities(Calibration *array) {
    int excess = 0;
    for (size_t i = 0; i < array->count; i++)
        excess += array->drivers[i].dead ? 0 : array->drivers[i].reversed ? 1 : -1;
    for (size_t i = 0; i < array->count; i++)
        array->drivers[i].reversed =
            !array->drivers[i].dead && array->drivers[i].reversed != (excess > 0);
}

bool sphere_fit_run(SphereFit *fit) {
    Tones *scratch = calloc(UNKNOWNS * fit->sound->count, sizeof *scratch);
    if (!scratch)
        return false;
    fit->roughness = 1;
    guess_polarities(fit->sound, &fit->stated, fit->array);
    fit->placement = search_placement(fit->sound, &fit->stated, fit->array);
    for (size_t driver = 0; driver < fit->sound->count; driver++)
        fit->drivers[driver].trust = is_live(fit, driver);
    for (int round = 0; round < ROUNDS; round++) {
        prepare_places(fit, scratch);
        fit_deviations(fit, scratch);
        revise_trust(fit);
        revise_polarities(fit);
        fit_deviations(fit, scratch);
        improve_placement(fit, scratch);
    }
    settle_polarities(fit->array);
    prepare_places(fit, scratch);
    fit_deviations(fit, scratch);
    free(scratch);
    return true;
}
