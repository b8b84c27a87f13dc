// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/calibration/diagnosis.h"

#include "dsp/math/hermitian.h"
#include "dsp/math/units.h"

#include <stdio.h>
#include <string.h>

enum { LEAST_DRIVERS = 4, MOST_SWAPS = 4 };

static const double LEAST_SNR_DB = 15, SNR_LOW_HZ = 300, SNR_HIGH_HZ = 3000;
static const double MOST_ECHO_DB = -17;
static const double MOST_RADIUS_ERROR = 0.08;
static const double MOST_ROUGHNESS = 7, MOST_DRIVER_MISFIT = 12;
static const double MOST_RMS_DELAY_S = 40e-6, MOST_DELAY_S = 150e-6;
// The microphone has moved if that explains so much of the delays, so clearly.
static const double LEAST_STEP_S = 35e-6, LEAST_STEP_CLARITY = 25;
static const double LEAST_TURN_RMS_S = 13e-6, LEAST_TURN_CLARITY = 10;
// Two drivers are swapped if that lowers their cost by this much, and to this share.
static const double LEAST_SWAP_GAIN = 25, MOST_SWAP_SHARE = 0.6;

static size_t live_count(const Calibration *array) {
    size_t live = 0;
    for (size_t driver = 0; driver < array->count; driver++)
        live += !array->drivers[driver].dead;
    return live;
}

static double snr_db(const DirectSound *sound) {
    double signal = 0, noise = 0;
    for (size_t tone = 0; tone < sound->tones; tone++) {
        if (sound->frequencies_hz[tone] < SNR_LOW_HZ || sound->frequencies_hz[tone] > SNR_HIGH_HZ)
            continue;
        for (size_t driver = 0; driver < sound->count; driver++) {
            signal += power_of(sound->drivers[driver].at[tone]);
            noise += sound->noise_power[tone];
        }
    }
    return db_from_power(signal / (noise + 1e-300));
}

bool diagnose_sound(const DirectSound *sound, const Calibration *array, Error *error) {
    if (live_count(array) < LEAST_DRIVERS)
        return error_set(error,
                         "only %zu of the %zu drivers sound, and it takes %d to find the "
                         "microphone; check the amplifiers and the cables",
                         live_count(array), array->count, LEAST_DRIVERS);
    if (snr_db(sound) < LEAST_SNR_DB)
        return error_set(
            error,
            "the direct sound is only %.0f dB above the noise, and must be %.0f; raise "
            "the level, quieten the room, or bring the microphone to 0.4 m",
            snr_db(sound), LEAST_SNR_DB);
    if (sound->echo_db > MOST_ECHO_DB)
        return error_set(error,
                         "a wall, the floor or a table is too near: a reflection only %.0f dB down "
                         "follows within 4 ms; keep the array and the microphone 1 m from "
                         "everything, and 0.4 m apart",
                         -sound->echo_db);
    return true;
}

static double delay_s(const SphereFit *fit, size_t driver) {
    return deviation_delay_s(&fit->drivers[driver].amounts);
}

// What a move of the microphone may change, for the drivers that were measured after it.
enum { NO_MOVE = 0, MOVE_AWAY = 1, MOVE_ANYWHERE = 4 };

typedef struct {
    size_t first;   // the first driver after it
    double step_s;  // in their delay
    double rms_s;   // of the delays that it explains
    double left;    // as `unexplained` gives it
    double clarity; // Fisher's F
} Move;

// The sum of the squared delays that are left by a regression on such a move, and on the drivers'
// directions, since the fit has turned the microphone to hide what it could.
static double unexplained(const SphereFit *fit, size_t first, size_t move_columns, double *step_s) {
    enum { STILL = 4, MOST = STILL + MOVE_ANYWHERE };
    const size_t columns = STILL + move_columns;
    double complex normal[MOST * MOST] = {0}, sums[MOST] = {0}, solution[MOST];
    double left = 0;
    for (size_t driver = 0; driver < fit->array->count; driver++) {
        if (fit->array->drivers[driver].dead)
            continue;
        const Vector v = fit->array->drivers[driver].direction;
        const double after = driver >= first;
        const double row[MOST] = {1, v.x, v.y, v.z, after, after * v.x, after * v.y, after * v.z};
        left += pow(delay_s(fit, driver), 2);
        for (size_t a = 0; a < columns; a++) {
            sums[a] += row[a] * delay_s(fit, driver);
            for (size_t b = 0; b <= a; b++)
                normal[a * columns + b] += row[a] * row[b];
        }
    }
    hermitian_factor(normal, columns);
    memcpy(solution, sums, sizeof sums);
    hermitian_solve(normal, columns, solution);
    for (size_t a = 0; a < columns; a++)
        left -= creal(solution[a] * sums[a]);
    *step_s = creal(solution[STILL]);
    return fmax(left, 0);
}

static Move clearest_move(const SphereFit *fit, size_t kind) {
    const double live = (double)live_count(fit->array), freedom = live - 4 - (double)kind;
    Move clearest = {0};
    const double still = unexplained(fit, 0, NO_MOVE, &clearest.step_s);
    // So many on each side that a stray driver or two cannot pass for a move.
    for (size_t first = kind + 2; freedom >= 4 && first + kind + 2 <= fit->array->count; first++) {
        Move move = {.first = first};
        const double left = unexplained(fit, first, kind, &move.step_s);
        move.left = left;
        move.rms_s = sqrt(fmax(still - left, 0) / live);
        move.clarity = (still - left) / (double)kind / (left / freedom + 1e-14);
        if (move.clarity > clearest.clarity)
            clearest = move;
    }
    return clearest;
}

static bool check_same_distance(const SphereFit *fit, Error *error) {
    const Move move = clearest_move(fit, MOVE_AWAY);
    if (fabs(move.step_s) < LEAST_STEP_S || move.clarity < LEAST_STEP_CLARITY)
        return true;
    return error_set(
        error,
        "the microphone moved: from driver %zu on, the sound arrives %.2f ms %s, as from "
        "%.0f cm %s; put it on a stand and measure again. If those drivers are on "
        "another converter, make up for its delay with trim_ms",
        move.first + 1, 1000 * fabs(move.step_s), move.step_s > 0 ? "later" : "sooner",
        100 * fabs(move.step_s) * fit->stated.speed_of_sound_m_s,
        move.step_s > 0 ? "further" : "nearer");
}

static bool check_same_direction(Move move, Error *error) {
    return move.rms_s < LEAST_TURN_RMS_S || move.clarity < LEAST_TURN_CLARITY ||
           error_set(error,
                     "the microphone moved: from about driver %zu on, it is heard in another "
                     "direction; put it on a stand and measure again. If it stood still, those "
                     "drivers are wired turned: check them with 'hedron wiring'",
                     move.first + 1);
}

typedef struct {
    size_t a, b;
} Swap;

static bool find_swap(const SphereFit *fit, Swap *swap) {
    double best_gain = LEAST_SWAP_GAIN;
    for (size_t a = 0; a < fit->array->count; a++)
        for (size_t b = 0; b < a; b++) {
            const double now = fit->drivers[a].cost + fit->drivers[b].cost;
            if (fit->array->drivers[a].dead || fit->array->drivers[b].dead || now < best_gain)
                continue;
            const double swapped = sphere_fit_cost_at(fit, a, b) + sphere_fit_cost_at(fit, b, a);
            if (now - swapped > best_gain && swapped < MOST_SWAP_SHARE * now) {
                best_gain = now - swapped;
                *swap = (Swap){b, a};
            }
        }
    return best_gain > LEAST_SWAP_GAIN;
}

static bool check_radius(const SphereFit *fit, Error *error) {
    const double radius_m = fit->placement.sphere.radius_m;
    return fabs(log(radius_m / fit->stated.radius_m)) <= MOST_RADIUS_ERROR ||
           error_set(
               error,
               "the take fits a sphere of radius %.3f m, and the rig says %g; measure from the "
               "centre to a diaphragm, and correct radius in [array]",
               radius_m, fit->stated.radius_m);
}

// A reflection that comes too soon to be told from the direct sound spoils every driver's fit.
static bool check_roughness(const SphereFit *fit, Error *error) {
    return fit->roughness <= MOST_ROUGHNESS ||
           error_set(
               error,
               "the take does not fit the sphere, as when a wall, a table or a hand is too "
               "near; keep the array and the microphone 1 m from everything, and 0.4 m apart. "
               "If they are, check the drivers' order with 'hedron wiring'");
}

static bool explain_misfit(Error *error) {
    return error_set(error,
                     "the take does not fit the sphere. Either the microphone moved: put it on a "
                     "stand. Or a wall is too near: keep 1 m clear. Or the drivers are swapped or "
                     "elsewhere: check shape and radius, and their order with 'hedron wiring'");
}

static bool check_misfit(const SphereFit *fit, Error *error) {
    const double live = (double)live_count(fit->array);
    double square_delay = 0;
    size_t odd = 0, odd_count = 0;
    for (size_t driver = 0; driver < fit->array->count; driver++) {
        if (fit->array->drivers[driver].dead)
            continue;
        if (fit->drivers[driver].misfit <= MOST_DRIVER_MISFIT &&
            fabs(delay_s(fit, driver)) <= MOST_DELAY_S) {
            square_delay += pow(delay_s(fit, driver), 2) / live;
        } else {
            odd = driver;
            odd_count++;
        }
    }
    if (!(sqrt(square_delay) <= MOST_RMS_DELAY_S) || odd_count > 1)
        return explain_misfit(error);
    return odd_count == 0 ||
           error_set(error,
                     "driver %zu does not fit the sphere: it is %.2f ms off, or sounds unlike the "
                     "others; check it with 'hedron wiring --drivers %zu', and measure again with "
                     "the microphone on a stand, or list it as dead",
                     odd + 1, 1000 * fabs(delay_s(fit, odd)), odd + 1);
}

// Swaps are named only if the take fits once they are undone. A move can pass for some.
static bool explain_swaps(SphereFit *fit, Swap swap, Move move, Error *error) {
    char named[MOST_SWAPS * 32] = "";
    size_t count = 0;
    do {
        if (count == MOST_SWAPS)
            return check_same_direction(move, error) && explain_misfit(error);
        snprintf(named + strlen(named), sizeof named - strlen(named), "%s%zu and %zu",
                 count++ ? ", then " : "", swap.a + 1, swap.b + 1);
        CalibratedDriver *drivers = fit->array->drivers;
        const Vector direction = drivers[swap.a].direction;
        drivers[swap.a].direction = drivers[swap.b].direction;
        drivers[swap.b].direction = direction;
        if (!sphere_fit_run(fit))
            return error_no_memory(error);
    } while (find_swap(fit, &swap));
    double step_s = 0;
    const bool move_fits_better = count > 1 || move.left < unexplained(fit, 0, NO_MOVE, &step_s);
    if (move_fits_better && !check_same_direction(move, error))
        return false;
    if (!check_misfit(fit, error))
        return explain_misfit(error);
    return error_set(error,
                     "drivers %s are swapped: each sounds from the other's place; confirm it with "
                     "'hedron wiring', exchange their cables or their numbers in outputs, and "
                     "measure again",
                     named);
}

bool diagnose_fit(SphereFit *fit, Error *error) {
    const Move move = clearest_move(fit, MOVE_ANYWHERE);
    Swap swap = {0};
    if (!check_roughness(fit, error) || !check_same_distance(fit, error))
        return false;
    if (find_swap(fit, &swap))
        return explain_swaps(fit, swap, move, error);
    return check_same_direction(move, error) && check_misfit(fit, error) &&
           check_radius(fit, error);
}
