// SPDX-License-Identifier: GPL-3.0-or-later
// All banks play through one convolver. On an even layout a harmonic's filters differ only in gain
// from driver to driver; such a harmonic takes one path, and the gains follow the convolver.
#include "engine/sections/array/mixer.h"

#include "dsp/acoustics/harmonics.h"
#include "dsp/base/memory.h"
#include "dsp/beam/axis_response.h"
#include "dsp/beam/mode_matching.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "engine/core/rig.h"

#include <stdlib.h>
#include <string.h>

static const double FACTORING_ERROR_DB = -130;

struct Mixer {
    Section *array;
    const Radiation *radiation;
    float **drivers; // [output][frame]
    Bank *banks;

    Convolver *convolver;
    size_t feed_count;
    float **feeds;    // every bank's, in turn
    size_t factored;  // harmonics that leave the convolver as such, on its first outputs
    bool any_direct;  // whether the drivers' own signals follow them
    float **filtered; // [convolver output][frame]; the subwoofer's is the last
    size_t filtered_count;
    float gains[MAX_BEAM_DRIVERS][MAX_BEAM_HARMONICS];
};

Mixer *mixer_create(Section *array, const Radiation *radiation) {
    Mixer *mixer = allocate_aligned(1, sizeof *mixer);
    if (!mixer)
        return NULL;
    mixer->array = array;
    mixer->radiation = radiation;
    for (size_t driver = 0; driver < radiation->drivers; driver++) {
        double harmonics[MAX_BEAM_HARMONICS];
        harmonics_toward(radiation->layout[driver].direction, MAX_BEAM_ORDER, harmonics);
        for (size_t h = 0; h < MAX_BEAM_HARMONICS; h++)
            mixer->gains[driver][h] = (float)(harmonics[h] * radiation->layout[driver].gain);
    }
    mixer->drivers = allocate_channels(mixer_output_count(mixer), array->period_frames);
    if (mixer->drivers)
        return mixer;
    free(mixer);
    return NULL;
}

static void bank_destroy(Bank *bank) {
    filter_matrix_destroy(bank->filters);
    free(bank->feed);
    free(bank);
}

void mixer_destroy(Mixer *mixer) {
    if (!mixer)
        return;
    for (Bank *bank = mixer->banks, *next; bank; bank = next) {
        next = bank->next;
        bank_destroy(bank);
    }
    free(mixer->drivers);
    free(mixer->feeds);
    free(mixer->filtered);
    free(mixer);
}

const Radiation *mixer_radiation(const Mixer *mixer) {
    return mixer->radiation;
}

size_t mixer_output_count(const Mixer *mixer) {
    return mixer->array->outputs.count;
}

float *const *mixer_drivers(const Mixer *mixer) {
    return mixer->drivers;
}

const Bank *mixer_join(Mixer *mixer, FilterSpan span, const BeamDesign *design, Error *error) {
    for (const Bank *bank = mixer->banks; bank; bank = bank->next)
        if (bank_serves(&bank->design, design) && bank->span.delay_frames == span.delay_frames &&
            bank->span.tail_frames == span.tail_frames)
            return bank;
    const size_t harmonics = harmonic_count(design->order);
    Bank *bank = calloc(1, sizeof *bank);
    if (bank) {
        *bank = (Bank){*design, span, bank_design(mixer->radiation, span, design),
                       allocate_channels(harmonics, mixer->array->period_frames), mixer->banks};
        if (bank->filters && bank->feed) {
            mixer->feed_count += harmonics;
            mixer->banks = bank;
            return bank;
        }
        bank_destroy(bank);
    }
    error_no_memory(error);
    return NULL;
}

size_t mixer_bank_count(const Mixer *mixer) {
    size_t count = 0;
    for (const Bank *bank = mixer->banks; bank; bank = bank->next)
        count++;
    return count;
}

static bool plays(const Mixer *mixer, size_t driver) {
    return !mixer->radiation->layout[driver].dead && section_plays_output(mixer->array, driver);
}

FilterMatrix mixer_played_part(const Mixer *mixer, const FilterMatrix *filters, Vector axis) {
    FilterMatrix part = *filters;
    part.outputs = mixer_output_count(mixer);
    // The subwoofer's taps lie behind the paths, and are freed with them.
    const size_t taps = mixer->array->port_outputs ? filters->paths->taps : 0;
    part.paths = calloc(1, part.outputs * sizeof *part.paths + taps * sizeof(float));
    for (size_t driver = 0; part.paths && driver < filters->outputs; driver++)
        if (plays(mixer, driver))
            part.paths[driver] = filters->paths[driver];
    if (!part.paths || taps == 0)
        return part;
    Filter *subwoofer = &part.paths[filters->outputs];
    *subwoofer = (Filter){.taps = taps, .samples = (float *)&part.paths[part.outputs]};
    if (!axis_response_of_beam(mixer->radiation, filters->paths, axis, subwoofer->samples)) {
        free(part.paths);
        part.paths = NULL;
    }
    return part;
}

// Finds the one filter that, times the harmonic's gains, is nearest to filters[driver]; and tells
// whether that is as good as they are.
static bool factor(const Mixer *mixer, size_t harmonic, const Filter *filters, float *common) {
    const size_t drivers = mixer->radiation->drivers;
    double gain_power = 0, energy = 0, missed = 0;
    for (size_t driver = 0; driver < drivers; driver++)
        gain_power += pow(mixer->gains[driver][harmonic], 2);
    for (size_t tap = 0; tap < filters->taps; tap++) {
        double sum = 0;
        for (size_t driver = 0; driver < drivers; driver++)
            sum += (double)mixer->gains[driver][harmonic] * filters[driver].samples[tap];
        common[tap] = (float)(sum / gain_power);
        for (size_t driver = 0; driver < drivers; driver++) {
            const double sample = filters[driver].samples[tap];
            const double miss = sample - sum / gain_power * mixer->gains[driver][harmonic];
            energy += sample * sample;
            missed += miss * miss;
        }
    }
    return missed < energy * pow(10, FACTORING_ERROR_DB / 10);
}

// `routes` has an output for every possible harmonic, then for each of the mixer's.
static bool route(Mixer *mixer, const Bank *bank, size_t harmonic, size_t input,
                  FilterMatrix *routes) {
    const Filter *filters = filter_matrix_path(bank->filters, harmonic, 0);
    float *common = filter_matrix_extend(routes, input, harmonic, filters->taps);
    if (!common)
        return false;
    if (factor(mixer, harmonic, filters, common)) {
        mixer->factored = max_size(mixer->factored, harmonic + 1);
        return true;
    }
    free(common);
    *filter_matrix_path(routes, input, harmonic) = (Filter){0};
    mixer->any_direct = true;
    for (size_t driver = 0; driver < mixer->radiation->drivers; driver++) {
        if (!plays(mixer, driver))
            continue;
        float *copy =
            filter_matrix_extend(routes, input, MAX_BEAM_HARMONICS + driver, filters->taps);
        if (!copy)
            return false;
        memcpy(copy, filters[driver].samples, filters->taps * sizeof *copy);
    }
    return true;
}

// The first harmonic is the same toward every direction, so its feed is the sum of the beams.
static bool route_subwoofer(const Mixer *mixer, const Bank *bank, size_t input,
                            FilterMatrix *routes) {
    float *response =
        filter_matrix_extend(routes, input, routes->outputs - 1, bank->filters->paths->taps);
    return response && axis_response_of_bank(mixer->radiation, bank->filters, response);
}

static void drop_unused_outputs(const Mixer *mixer, FilterMatrix *routes) {
    const size_t outputs = mixer->factored + (mixer->any_direct ? mixer->radiation->drivers : 0) +
                           mixer->array->port_outputs;
    const size_t spare = routes->outputs - outputs;
    for (size_t input = 0; input < routes->inputs; input++)
        for (size_t output = 0; output < outputs; output++) {
            const size_t skipped = output < mixer->factored ? 0 : spare;
            routes->paths[input * outputs + output] =
                *filter_matrix_path(routes, input, output + skipped);
        }
    routes->outputs = outputs;
}

static bool route_banks(Mixer *mixer, FilterMatrix *routes) {
    size_t input = 0;
    for (const Bank *bank = mixer->banks; bank; bank = bank->next)
        for (size_t harmonic = 0; harmonic < bank->filters->inputs; harmonic++, input++) {
            mixer->feeds[input] = bank->feed[harmonic];
            if (!route(mixer, bank, harmonic, input, routes))
                return false;
            if (harmonic == 0 && mixer->array->port_outputs &&
                !route_subwoofer(mixer, bank, input, routes))
                return false;
        }
    drop_unused_outputs(mixer, routes);
    mixer->filtered_count = routes->outputs;
    mixer->filtered = allocate_channels(routes->outputs, mixer->array->period_frames);
    return mixer->filtered != NULL;
}

bool mixer_complete(Mixer *mixer, Error *error) {
    if (!mixer->banks)
        return true;
    mixer->feeds = calloc(mixer->feed_count, sizeof *mixer->feeds);
    FilterMatrix *routes =
        filter_matrix_create(mixer->feed_count, MAX_BEAM_HARMONICS + mixer_output_count(mixer), 0,
                             mixer->radiation->rate_hz);
    if (mixer->feeds && routes && route_banks(mixer, routes))
        mixer->convolver =
            section_add_convolver(mixer->array, routes, (ConvolverNeeds){.inner = true}, error);
    else
        error_no_memory(error);
    filter_matrix_destroy(routes);
    return mixer->convolver != NULL;
}

void mixer_process(Mixer *mixer, float *const *outputs) {
    const size_t frames = mixer->array->period_frames;
    if (mixer->convolver)
        convolver_process(mixer->convolver, (const float *const *)mixer->feeds, mixer->filtered);
    for (size_t feed = 0; feed < mixer->feed_count; feed++)
        memset(mixer->feeds[feed], 0, frames * sizeof(float));
    for (size_t output = 0; output < mixer_output_count(mixer); output++) {
        lanes_add_scaled(outputs[output], mixer->drivers[output], 1, frames);
        memset(mixer->drivers[output], 0, frames * sizeof(float));
    }
    if (mixer->convolver && mixer->array->port_outputs)
        lanes_add_scaled(outputs[mixer->radiation->drivers],
                         mixer->filtered[mixer->filtered_count - 1], 1, frames);
    for (size_t driver = 0; driver < mixer->radiation->drivers; driver++) {
        float *output = outputs[driver];
        for (size_t h = 0; h < mixer->factored; h++)
            lanes_add_scaled(output, mixer->filtered[h], mixer->gains[driver][h], frames);
        if (mixer->any_direct)
            lanes_add_scaled(output, mixer->filtered[mixer->factored + driver], 1, frames);
    }
}
