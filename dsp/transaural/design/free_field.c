// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/free_field.h"

#include "dsp/math/arrival.h"
#include "dsp/math/units.h"
#include "dsp/transaural/design/spectra.h"

#include <stdlib.h>

#define LEAD_IN_S 0.002 // room for the interpolator's and the sphere's ringing

// Each ear lies in a slightly different direction from a sphere, which is all that lets one
// compact array tell them apart.
static bool add_directivity(const FreeField *field, Quaternion head_turn, FilterMatrix *plant) {
    const size_t taps = filter_matrix_longest_taps(plant);
    RealFft *fft = real_fft_create(fft_fast_size(2 * taps));
    double complex *spectra = fft ? spectra_of(plant, fft) : NULL;
    const bool ready = spectra != NULL;
    for (size_t bin = 0; ready && bin < fft->bins; bin++) {
        SphereModes modes;
        sphere_modes(field->sphere, (double)bin * field->rate_hz / (double)fft->size, &modes);
        for (size_t ear = 0; ear < EARS; ear++) {
            const Vector ear_m = quaternion_rotate(
                head_turn, (Vector){0, ear == LEFT_EAR ? HEAD_RADIUS_M : -HEAD_RADIUS_M, 0});
            for (size_t speaker = 0; speaker < field->count; speaker++) {
                const Loudspeaker *driver = &field->loudspeakers[speaker];
                const Vector way_m = vector_subtract(ear_m, driver->position_m);
                spectra[(speaker * EARS + ear) * fft->bins + bin] *= sphere_response(
                    &modes, vector_dot(way_m, driver->facing) / vector_length(way_m));
            }
        }
    }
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
    const Loudspeaker *loudspeaker = &field->loudspeakers[speaker];
    return vector_length(loudspeaker->position_m) / field->speed_of_sound_m_s +
           loudspeaker->delay_s;
}

FilterMatrix *free_field_plant(const FreeField *field, Quaternion head_turn) {
    double nearest_m = INFINITY, first_s = INFINITY, last_s = -INFINITY;
    for (size_t speaker = 0; speaker < field->count; speaker++) {
        nearest_m = fmin(nearest_m, vector_length(field->loudspeakers[speaker].position_m));
        first_s = fmin(first_s, flight_s(field, speaker));
        last_s = fmax(last_s, flight_s(field, speaker));
    }
    const double lead_frames = ceil(LEAD_IN_S * field->rate_hz);
    const size_t response_taps = head_taps(field->head);
    const size_t taps =
        response_taps + (size_t)(2 * lead_frames + (last_s - first_s) * field->rate_hz);
    FilterMatrix *plant = filter_matrix_create(field->count, EARS, taps, field->rate_hz);
    float *responses = calloc(EARS * response_taps, sizeof *responses);
    const bool ready = plant && responses;
    for (size_t speaker = 0; ready && speaker < field->count; speaker++) {
        const Loudspeaker *loudspeaker = &field->loudspeakers[speaker];
        head_response(field->head,
                      quaternion_rotate(quaternion_inverse(head_turn), loudspeaker->position_m),
                      responses, responses + response_taps);
        for (size_t ear = 0; ear < EARS; ear++)
            add_delayed(filter_matrix_path(plant, speaker, ear)->samples, taps,
                        responses + ear * response_taps, response_taps,
                        lead_frames + (flight_s(field, speaker) - first_s) * field->rate_hz,
                        loudspeaker->gain * nearest_m / vector_length(loudspeaker->position_m));
    }
    free(responses);
    if (ready && (!field->sphere || add_directivity(field, head_turn, plant)))
        return plant;
    filter_matrix_destroy(plant);
    return NULL;
}
