// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_arrangement.h"

#include "config/audio/filter_limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"

#include <string.h>

enum { HESUVI_CHANNELS = 14, HESUVI_INPUTS = 8 };
#define CLEARLY_MORE 4 // energy

const char *const filter_layout_names[] = {[LAYOUT_AUTO] = "auto",
                                           [LAYOUT_PACKED] = "packed",
                                           [LAYOUT_PATHS] = "paths",
                                           [LAYOUT_HESUVI] = "hesuvi",
                                           NULL};

// [input][ear], for inputs in a WAV's order: front left and right, centre, LFE, back, then side.
static const size_t hesuvi_channels[HESUVI_INPUTS][2] = {{0, 1}, {8, 7},   {6, 13}, {6, 13},
                                                         {4, 5}, {12, 11}, {2, 3},  {10, 9}};

static bool is_hesuvi_count(size_t inputs) {
    return inputs == 0 || inputs == 2 || inputs == 6 || inputs == HESUVI_INPUTS;
}

FilterLayout filter_choose_layout(size_t channels, const char *path, const FilterRequest *request) {
    if (request->layout != LAYOUT_AUTO)
        return request->layout;
    const bool hesuvi = request->is_played && channels == HESUVI_CHANNELS && request->outputs == 2;
    if (hesuvi && is_hesuvi_count(request->inputs)) {
        notice("%s has 14 channels, and is read in HeSuVi's order; layout in [matrix] settles that",
               path);
        return LAYOUT_HESUVI;
    }
    if (request->inputs < 2 || request->inputs * request->outputs != channels)
        return LAYOUT_PACKED;
    if (hesuvi)
        notice("%s is read as 7 pairs of left and right ear; if it is HeSuVi's, give 8 inputs and "
               "layout = hesuvi, and else layout = paths",
               path);
    return LAYOUT_PATHS;
}

static bool copy_path(FilterMatrix *into, size_t input, size_t output, const Filter *from) {
    float *samples = filter_matrix_extend(into, input, output, from->taps);
    if (samples)
        memcpy(samples, from->samples, from->taps * sizeof *samples);
    return samples != NULL;
}

static FilterMatrix *arrange_hesuvi(const FilterMatrix *channels, const char *path, size_t inputs,
                                    Error *error) {
    if (channels->outputs != HESUVI_CHANNELS || !is_hesuvi_count(inputs))
        return error_null(error,
                          "wrong channel count: HeSuVi's files have 14 channels, for 2, 6 or 8 "
                          "inputs, and %s has %zu",
                          path, channels->outputs);
    FilterMatrix *filters = filter_allocate(inputs ? inputs : HESUVI_INPUTS, 2,
                                            channels->paths->taps, channels->rate_hz, path, error);
    for (size_t i = 0; filters && i < 2 * filters->inputs; i++) {
        // The surround pair of 5.1 stands at the sides.
        const size_t row = inputs == 6 && i / 2 >= 4 ? i / 2 + 2 : i / 2;
        copy_path(filters, i / 2, i % 2, &channels->paths[hesuvi_channels[row][i % 2]]);
    }
    return filters;
}

static FilterMatrix *arrange_paths(FilterMatrix *channels, const char *path,
                                   const FilterRequest *request, Error *error) {
    const size_t count = channels->outputs;
    size_t inputs = request->inputs    ? request->inputs
                    : request->outputs ? count / request->outputs
                                       : 1;
    while (!request->inputs && !request->outputs && inputs * inputs < count)
        inputs++;
    if (inputs == 0 || count % inputs != 0)
        return error_null(error,
                          "wrong channel count: the %zu channels of %s are not one for each path; "
                          "give inputs and outputs",
                          count, path);
    channels->inputs = inputs;
    channels->outputs = count / inputs;
    return channels;
}

FilterMatrix *filter_arrange(FilterMatrix *channels, FilterLayout layout, const char *path,
                             const FilterRequest *request, Error *error) {
    if (!channels)
        return NULL;
    FilterMatrix *filters = layout == LAYOUT_HESUVI
                                ? arrange_hesuvi(channels, path, request->inputs, error)
                                : arrange_paths(channels, path, request, error);
    if (filters != channels)
        filter_matrix_destroy(channels);
    return filters;
}

size_t filter_shared_channels(const FilterRequest *request) {
    if (!request->is_played || request->layout != LAYOUT_AUTO)
        return 0;
    if (request->diagonal && !request->outputs)
        return request->inputs;
    return request->inputs <= 1 || request->inputs == request->outputs ? request->outputs : 0;
}

FilterMatrix *filter_share(FilterMatrix *filters, const char *path, const FilterRequest *request,
                           Error *error) {
    const size_t count = filter_shared_channels(request);
    if (!filters || count < 2 || filters->inputs * filters->outputs != 1 || !filters->paths->taps)
        return filters;
    const size_t inputs = request->inputs == 1 ? 1 : count;
    FilterMatrix *shared = memory_check(memory_for_floats(count, filters->paths->taps), path, error)
                               ? filter_allocate(inputs, count, 0, filters->rate_hz, path, error)
                               : NULL;
    for (size_t i = 0; shared && i < count; i++)
        if (!copy_path(shared, i % inputs, i, filters->paths)) {
            filter_matrix_destroy(shared);
            shared = error_null(error, "out of memory");
        }
    filter_matrix_destroy(filters);
    return shared;
}

// Of the earlier or the later half of an input's filters.
static double half_energy(const FilterMatrix *filters, size_t input, size_t half) {
    double energy = 0;
    for (size_t output = 0; output < filters->outputs; output++) {
        const Filter *path = filter_matrix_path(filters, input, output);
        for (size_t tap = half * path->taps / 2; tap < (half + 1) * path->taps / 2; tap++)
            energy += (double)path->samples[tap] * path->samples[tap];
    }
    return energy;
}

void filter_notice_if_not_packed(const FilterMatrix *filters, const char *path,
                                 const FilterRequest *request) {
    if (request->layout != LAYOUT_AUTO || filters->inputs < 2)
        return;
    bool starts_afresh = true;
    double later = 0;
    for (size_t input = 1; input < filters->inputs; input++) {
        const double start = half_energy(filters, input, 0), end = half_energy(filters, input, 1);
        const double before = half_energy(filters, input - 1, 1);
        starts_afresh &= start > CLEARLY_MORE * end && start > CLEARLY_MORE * before &&
                         half_energy(filters, input - 1, 0) > CLEARLY_MORE * before;
        later += start + end;
    }
    const size_t inputs = filters->inputs, channels = filters->outputs;
    const bool only_tail = CLEARLY_MORE * CLEARLY_MORE * later <
                           half_energy(filters, 0, 0) + half_energy(filters, 0, 1);
    const bool other_reading = channels == 1 || channels == inputs || channels == inputs * inputs;
    if (starts_afresh || !(only_tail || (other_reading && request->is_played)))
        return;
    const char *cure = !request->is_played  ? "the later parts are only the first one's tail, so "
                                              "give one file for each"
                       : channels == inputs ? "for one filter on each channel, as in a stereo "
                                              "equaliser, set diagonal = on"
                       : channels == 1      ? "for the same filter on each, set diagonal = on"
                                            : "for a channel for each path, set layout = paths";
    notice("%s has no tag, and is split in time into %zu parts of %zu frames, one for each input; "
           "%s%s",
           path, inputs, filters->paths->taps, cure,
           request->is_played ? ". If the split is meant, set layout = packed" : "");
}
