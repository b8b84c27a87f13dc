// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/convolver/spectra.h"

#include "dsp/base/memory.h"
#include "dsp/convolver/pages.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

// A pass over the partitions that sound, in the order of their terms.
typedef struct {
    const LevelGeometry *shape;
    const FilterMatrix *filters;
    float *window, *scratch; // [2 * bins], and for the transform
    bool consumes_taps;
} Loader;

static void write_term(const Loader *loader, Tier *tier, size_t term, Filter taps) {
    const LevelGeometry *shape = loader->shape;
    memcpy(loader->window, taps.samples, taps.taps * sizeof(float));
    memset(loader->window + taps.taps, 0, (shape->bins - taps.taps) * sizeof(float));
    const float *spectrum = transform_forward(shape->transform, loader->window,
                                              loader->window + shape->bins, loader->scratch);
    shape->kernel->scatter(tier->cells + term * shape->cell_floats, tier->term_count, spectrum,
                           1 / (float)shape->bins, shape->bins);
}

// Counts a tier's terms, and writes them to `tier` unless that is NULL.
static size_t walk_tier(const Loader *loader, size_t number, Tier *tier) {
    const LevelGeometry *shape = loader->shape;
    const size_t first_age = plan_tier_start(&shape->plan, number);
    const size_t end_age = plan_tier_start(&shape->plan, number + 1);
    const size_t end_tap = plan_partition_tap(&shape->plan, end_age);
    size_t term = 0;
    for (size_t output = 0; output < shape->output_count; output++) {
        const size_t first_term = term;
        for (size_t input = 0; input < shape->input_count; input++) {
            const Filter *path =
                filter_matrix_path(loader->filters, shape->inputs[input], shape->outputs[output]);
            // Oldest first, so that the history is read forward.
            for (size_t age = end_age; path->taps > 0 && age-- > first_age;) {
                const Filter taps = level_geometry_taps(shape, path, age, 1);
                if (taps.samples && tier) {
                    tier->terms[term] =
                        (Term){(uint32_t)(input * shape->ring_cells), (uint32_t)age};
                    write_term(loader, tier, term, taps);
                }
                term += taps.samples != NULL;
            }
            if (tier && loader->consumes_taps && first_age < end_age)
                pages_discard(path->samples, min_size(path->taps, end_tap));
        }
        if (tier)
            tier->counts[output] = (uint32_t)(term - first_term);
    }
    return term;
}

// The first tier's arrays hold the later tiers' too.
static bool make_room(Spectra *spectra, const Loader *loader, size_t terms) {
    if (spectra->ahead && terms <= spectra->term_room)
        return true;
    const LevelGeometry *shape = loader->shape;
    spectra_clear(spectra);
    const size_t later_blocks = plan_batch_blocks(&shape->plan) - 1;
    Tier *first = &spectra->tiers[0];
    first->terms = allocate_aligned(terms, sizeof(Term));
    first->counts = allocate_aligned(MAX_TIERS * shape->output_count, sizeof(uint32_t));
    spectra->memory_bytes = terms * sizeof(Term);
    const size_t floats = terms * 2 * shape->bins;
    first->cells = loader->consumes_taps ? pages_reserve(floats, &spectra->memory_bytes)
                                         : pages_allocate(floats, &spectra->memory_bytes);
    spectra->ahead = pages_allocate(later_blocks * shape->output_count * 2 * shape->bins,
                                    &spectra->memory_bytes);
    spectra->term_room = terms;
    if (first->terms && first->counts && first->cells && spectra->ahead)
        return true;
    spectra_clear(spectra);
    return false;
}

static bool load_tiers(Spectra *spectra, const Loader *loader) {
    const LevelGeometry *shape = loader->shape;
    size_t counts[MAX_TIERS], terms = 0;
    for (size_t number = 0; number < MAX_TIERS; number++)
        terms += counts[number] = walk_tier(loader, number, NULL);
    if (!make_room(spectra, loader, terms))
        return false;
    Tier next = spectra->tiers[0];
    for (size_t number = 0; number < MAX_TIERS; number++) {
        next.term_count = counts[number];
        spectra->tiers[number] = next;
        walk_tier(loader, number, &spectra->tiers[number]);
        next.terms += next.term_count;
        next.counts += shape->output_count;
        next.cells += next.term_count * 2 * shape->bins;
    }
    if (loader->consumes_taps)
        pages_settle(spectra->tiers[0].cells, terms * 2 * shape->bins);
    spectra->first_block = spectra->next_block = 0;
    return true;
}

bool spectra_load(Spectra *spectra, const LevelGeometry *shape, const FilterMatrix *filters,
                  bool consumes_taps) {
    const Loader loader = {shape, filters, allocate_aligned(2 * shape->bins, sizeof(float)),
                           allocate_aligned(transform_scratch_floats(shape->bins), sizeof(float)),
                           consumes_taps};
    const bool loaded = loader.window && loader.scratch && load_tiers(spectra, &loader);
    free(loader.window);
    free(loader.scratch);
    return loaded;
}

void spectra_clear(Spectra *spectra) {
    free(spectra->tiers[0].terms);
    free(spectra->tiers[0].counts);
    free(spectra->tiers[0].cells);
    free(spectra->ahead);
    *spectra = (Spectra){0};
}
