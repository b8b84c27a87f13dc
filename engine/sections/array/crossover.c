// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/array/crossover.h"

#include "dsp/math/units.h"
#include "dsp/signal/biquad.h"
#include "engine/core/rig.h"
#include "engine/sections/array/bass_pickup.h"

#include <stdlib.h>
#include <string.h>

enum { ORDER = 4, STAGES = ORDER / 2 };

static const double RING_OUT_DB = 120;
static const double USUAL_LISTENER_M = 1.5; // as [transaural] has it

struct Crossover {
    size_t drivers, ring_frames;
    BiquadCascade *cuts;
    BassPickup *pickup; // or NULL
};

static bool check_keys(const Section *array, const ArrayGeometry *geometry, Error *error) {
    const Param *low_cut = &array->params[ARRAY_LOW_CUT];
    const Param *subwoofer = &array->params[ARRAY_SUBWOOFER];
    if (low_cut->number == 0)
        return param_error(subwoofer, error,
                           "it plays what is below low_cut; add that, such as low_cut = 150");
    if (low_cut->number < 10)
        return param_error(low_cut, error, "give 10 Hz or more, or 0 for none");
    if (subwoofer->count > 1)
        return param_error(subwoofer, error, "give one output; a [matrix] can share it out");
    for (size_t i = 0; subwoofer->count && i < geometry->count; i++)
        if (geometry->outputs.index[i] == param_channels(subwoofer).index[0] &&
            section_reaches_ports(array))
            return param_error(subwoofer, error,
                               "output %d is driver %zu's, which the bass could destroy; give the "
                               "subwoofer an output of its own",
                               geometry->outputs.index[i] + 1, i + 1);
    if (subwoofer->count && geometry->count == MAX_CHANNELS)
        return param_error(subwoofer, error, "the drivers take all %d outputs", MAX_CHANNELS);
    return true;
}

static void set_cuts(Crossover *crossover, const Section *array) {
    const double crossover_hz = array->params[ARRAY_LOW_CUT].number;
    Biquad stages[STAGES];
    biquad_linkwitz_riley(stages, BIQUAD_HIGHPASS, ORDER, crossover_hz, array->rate_hz);
    for (size_t driver = 0; driver < crossover->drivers; driver++)
        biquad_cascade_set(crossover->cuts, driver, stages, STAGES);
    crossover->ring_frames = biquad_ring_frames(stages, STAGES, RING_OUT_DB);
    if (!array->port_outputs)
        return;
    biquad_linkwitz_riley(stages, BIQUAD_LOWPASS, ORDER, crossover_hz, array->rate_hz);
    const double trim = gain_from_db(array->params[ARRAY_SUBWOOFER_TRIM_DB].number);
    stages->b0 *= trim;
    stages->b1 *= trim;
    stages->b2 *= trim;
    biquad_cascade_set(crossover->cuts, crossover->drivers, stages, STAGES);
}

// Where the first canceller that plays through the array has its listener, seen from the array.
static bool find_listener(const Section *array, Vector *listener_m) {
    for (size_t i = 0; i < rig_section_count(array->rig); i++) {
        const Section *other = rig_section(array->rig, i);
        if (other->array != array || strcmp(other->type->name, "transaural") != 0)
            continue;
        const Param *distances = param_group_find(other->params->group, "distances");
        const Param *elevations = param_group_find(other->params->group, "elevations");
        *listener_m =
            vector_scale(vector_from_angles(0, elevations->count ? -elevations->numbers[0] : 0),
                         distances->count ? distances->numbers[0] : USUAL_LISTENER_M);
        return true;
    }
    return false;
}

Crossover *crossover_create(Section *array, const ArrayGeometry *geometry, Error *error) {
    if (!check_keys(array, geometry, error))
        return NULL;
    const Param *subwoofer = &array->params[ARRAY_SUBWOOFER];
    array->port_outputs = subwoofer->count;
    if (subwoofer->count)
        array->outputs.index[array->outputs.count++] = param_channels(subwoofer).index[0];
    Vector listener_m;
    const bool picks_up = subwoofer->count && find_listener(array, &listener_m);
    Crossover *crossover = calloc(1, sizeof *crossover);
    if (crossover) {
        crossover->drivers = geometry->count;
        crossover->cuts = biquad_cascade_create(array->outputs.count, STAGES);
        if (picks_up)
            crossover->pickup = bass_pickup_create(
                geometry, listener_m, array->params[ARRAY_LOW_CUT].number, array->rate_hz);
    }
    if (!crossover || !crossover->cuts || (picks_up && !crossover->pickup)) {
        crossover_destroy(crossover);
        error_no_memory(error);
        return NULL;
    }
    set_cuts(crossover, array);
    return crossover;
}

void crossover_destroy(Crossover *crossover) {
    if (!crossover)
        return;
    biquad_cascade_destroy(crossover->cuts);
    bass_pickup_destroy(crossover->pickup);
    free(crossover);
}

size_t crossover_ring_frames(const Crossover *crossover) {
    return crossover->ring_frames;
}

bool crossover_picks_up(const Crossover *crossover) {
    return crossover->pickup != NULL;
}

void crossover_pick_up(Crossover *crossover, float *const *outputs, size_t frames) {
    if (crossover->pickup)
        bass_pickup_process(crossover->pickup, outputs, outputs[crossover->drivers], frames);
}

void crossover_process(Crossover *crossover, float *const *outputs, size_t frames) {
    biquad_cascade_process(crossover->cuts, (const float *const *)outputs, outputs, frames);
}
