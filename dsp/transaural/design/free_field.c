// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/free_field.h"

#include "dsp/base/memory.h"
#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/transaural/design/spectra.h"

#include <stdlib.h>

#define LEAD_IN_S 0.002 // room for the interpolator's and the sphere's ringing

#define NEAREST_M 0.25       // that a listener is taken to come to a loudspeaker
#define MAX_COMPENSATION 2.0 // of the level, for a listener who has moved

// From the centre of the listener's head.
static Vector way_to(const FreeField *field, size_t speaker) {
    const Vector usual_m = field->loudspeakers[speaker].position_m;
    const Vector way_m = vector_subtract(usual_m, field->listener_m);
    const double least_m = fmin(NEAREST_M, vector_length(usual_m));
    return vector_length(way_m) >= least_m
               ? way_m
               : vector_scale(usual_m, least_m / vector_length(usual_m));
}

// [path * SPHERE_MAX_MODES + n]: the Legendre polynomials of each ear's angle from each driver.
static double *legendre_of_paths(const FreeField *field, Quaternion head_turn, size_t count) {
    double *values = allocate_aligned(field->count * EARS * SPHERE_MAX_MODES, sizeof *values);
    for (size_t path = 0; values && path < field->count * EARS; path++) {
        const Loudspeaker *driver = &field->loudspeakers[path / EARS];
        const Vector ear_m = quaternion_rotate(
            head_turn, (Vector){0, path % EARS == LEFT_EAR ? HEAD_RADIUS_M : -HEAD_RADIUS_M, 0});
        const Vector way_m = vector_subtract(ear_m, way_to(field, path / EARS));
        legendre_values(vector_dot(way_m, driver->facing) / vector_length(way_m), count,
                        values + path * SPHERE_MAX_MODES);
    }
    return values;
}

// Each ear lies in a slightly different direction from a sphere, which is all that lets one
// compact array tell them apart.
static bool add_directivity(const FreeField *field, Quaternion head_turn, FilterMatrix *plant) {
    const size_t taps = filter_matrix_longest_taps(plant);
    RealFft *fft = real_fft_create(fft_fast_size(2 * taps));
    double complex *spectra = fft ? spectra_of(plant, fft) : NULL;
    SphereModes modes;
    sphere_modes(field->sphere, field->rate_hz, &modes); // more than any bin has
    double *legendre = legendre_of_paths(field, head_turn, modes.count);
    const bool ready = spectra && legendre;
    for (size_t bin = 0; ready && bin < fft->bins; bin++) {
        sphere_modes(field->sphere, (double)bin * field->rate_hz / (double)fft->size, &modes);
        for (size_t speaker = 0; speaker < field->count; speaker++) {
            const double *left = legendre + speaker * EARS * SPHERE_MAX_MODES,
                         *right = left + SPHERE_MAX_MODES;
            double complex to_left = 0, to_right = 0,
                           *at = spectra + speaker * EARS * fft->bins + bin;
            for (size_t n = 0; n < modes.count; n++) {
                to_left += modes.strength[n] * left[n];
                to_right += modes.strength[n] * right[n];
            }
            at[0] = times(at[0], to_left);
            at[fft->bins] = times(at[fft->bins], to_right);
        }
    }
    free(legendre);
    for (size_t path = 0; ready && path < field->count * EARS; path++) {
        for (size_t bin = 0; bin < fft->bins; bin++)
            fft->spectrum[bin] = spectra[path * fft->bins + bin];
        real_fft_inverse(fft);
        for (size_t tap = 0; tap < taps; tap++)
            plant->paths[path].samples[tap] = (float)fft->time[tap];
    }
    free(spectra);
    real_fft_destroy(fft);
    return ready;
}

static double flight_s(const FreeField *field, size_t speaker) {
    return vector_length(way_to(field, speaker)) / field->speed_of_sound_m_s +
           field->loudspeakers[speaker].delay_s;
}

typedef struct {
    double nearest_m, first_s, last_s;
} Extremes;

static Extremes extremes_of(const FreeField *field) {
    Extremes extremes = {INFINITY, INFINITY, -INFINITY};
    for (size_t speaker = 0; speaker < field->count; speaker++) {
        extremes.nearest_m = fmin(extremes.nearest_m, vector_length(way_to(field, speaker)));
        extremes.first_s = fmin(extremes.first_s, flight_s(field, speaker));
        extremes.last_s = fmax(extremes.last_s, flight_s(field, speaker));
    }
    return extremes;
}

FilterMatrix *free_field_plant(const FreeField *field, Quaternion head_turn) {
    const Extremes extremes = extremes_of(field);
    const double lead_frames = ceil(LEAD_IN_S * field->rate_hz);
    const size_t response_taps = head_taps(field->head);
    const size_t taps =
        response_taps +
        (size_t)(2 * lead_frames + (extremes.last_s - extremes.first_s) * field->rate_hz);
    FilterMatrix *plant = filter_matrix_create(field->count, EARS, taps, field->rate_hz);
    float *responses = calloc(EARS * response_taps, sizeof *responses);
    bool ready = plant && responses;
    for (size_t speaker = 0; ready && speaker < field->count; speaker++) {
        const Vector way_m = way_to(field, speaker);
        if (speaker == 0 || !field->sphere) // whose drivers are all in one place
            ready =
                head_response(field->head, quaternion_rotate(quaternion_inverse(head_turn), way_m),
                              responses, responses + response_taps);
        for (size_t ear = 0; ear < EARS; ear++)
            add_delayed(
                filter_matrix_path(plant, speaker, ear)->samples, taps,
                responses + ear * response_taps, response_taps,
                lead_frames + (flight_s(field, speaker) - extremes.first_s) * field->rate_hz,
                field->loudspeakers[speaker].gain * extremes.nearest_m / vector_length(way_m));
    }
    free(responses);
    if (ready && (!field->sphere || add_directivity(field, head_turn, plant)))
        return plant;
    filter_matrix_destroy(plant);
    return NULL;
}

FilterMatrix *free_field_plant_at(const FreeField *field, HeadPose pose) {
    FreeField moved = *field;
    moved.listener_m = head_pose_place_m(pose);
    return free_field_plant(&moved, head_pose_turn(pose));
}

static double compensation(double new_m, double usual_m) {
    return clamp(new_m / usual_m, 1 / MAX_COMPENSATION, MAX_COMPENSATION);
}

QuickAim free_field_aim(const FreeField *field, const OwnPaths *at_rest, HeadPose pose) {
    FreeField moved = *field;
    moved.listener_m = head_pose_place_m(pose);
    const Extremes before = extremes_of(field), after = extremes_of(&moved);
    QuickAim aim = {.own = *at_rest, .share = 1};
    for (size_t ear = 0; ear < EARS; ear++) {
        const size_t own = at_rest->loudspeaker[ear];
        const double later_s =
            flight_s(&moved, own) - after.first_s - (flight_s(field, own) - before.first_s);
        aim.own.arrival_frames[ear] += later_s * field->rate_hz;
        aim.own.level[ear] *= compensation(after.nearest_m, before.nearest_m);
        aim.bypass_gain[ear] =
            compensation(vector_length(way_to(&moved, own)), vector_length(way_to(field, own)));
    }
    return aim;
}
