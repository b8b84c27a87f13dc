// SPDX-License-Identifier: GPL-3.0-or-later
// The convolvers that a rig runs for its sections.
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "engine/core/rig_parts.h"

#include <stdlib.h>

#define DEFAULT_FADE_S 0.01
// Offline, smaller filters are not consumed: that would take as long as rendering ten seconds.
#define OFFLINE_CONSUMED_BYTES ((size_t)64 << 20)

// The filters without the paths to other machines' outputs. It borrows their samples: free `paths`.
static bool own_share(const Section *section, const FilterMatrix *filters, bool inner,
                      FilterMatrix *share, Error *error) {
    *share = *filters;
    share->paths = calloc(filters->inputs * filters->outputs + 1, sizeof(Filter));
    if (!share->paths)
        return error_no_memory(error);
    const bool to_outputs = !inner && filters->outputs == section->outputs.count;
    for (size_t input = 0; input < filters->inputs; input++)
        for (size_t output = 0; output < filters->outputs; output++)
            if (!to_outputs || section_plays_output(section, output))
                *filter_matrix_path(share, input, output) =
                    *filter_matrix_path(filters, input, output);
    return true;
}

static size_t taps_bytes(const FilterMatrix *filters) {
    size_t taps = 0;
    for (size_t path = 0; path < filters->inputs * filters->outputs; path++)
        taps += filters->paths[path].taps;
    return taps * sizeof(float);
}

Convolver *section_add_convolver(Section *section, const FilterMatrix *filters,
                                 ConvolverNeeds needs, Error *error) {
    Slot *slot = slot_of(section);
    const Rig *rig = section->rig;
    // What a room hears has the frame's latency already.
    const bool framed = !needs.without_latency && !slot_outlet(slot)->after_room;
    const ConvolverSetup setup = {
        .period_frames = section->period_frames,
        .frame_frames = framed ? rig->frame_frames : 0,
        .replaceable_taps = needs.replaceable_taps,
        .fade_frames =
            (size_t)lround((needs.fade_s > 0 ? needs.fade_s : DEFAULT_FADE_S) * section->rate_hz),
        .audio_priority = rig->setup.audio_priority,
        .waits_for_workers = !section->live,
        .may_delay = framed && rig->setup.may_delay,
        .consumes_taps =
            needs.consumes_taps && (section->live || taps_bytes(filters) > OFFLINE_CONSUMED_BYTES)};
    OwnedConvolver *owned =
        reallocarray(slot->convolvers, slot->convolver_count + 1, sizeof *owned);
    if (!owned)
        return error_null(error, "out of memory");
    slot->convolvers = owned;

    FilterMatrix share;
    Convolver *convolver = NULL;
    if (own_share(section, filters, needs.inner, &share, error) &&
        memory_check(convolver_estimate_bytes(&setup, &share), "the convolver", error))
        convolver = convolver_create(&setup, &share, error);
    free(share.paths);
    if (!convolver)
        return NULL;
    owned[slot->convolver_count++] = (OwnedConvolver){convolver, needs.inner};
    const size_t taps = max_size(filter_matrix_longest_taps(filters), needs.replaceable_taps);
    section->tail_frames = max_size(section->tail_frames, taps ? taps - 1 : 0);
    if (framed)
        slot->latency_frames = convolver_lateness_frames(convolver);
    return convolver;
}

bool section_replace_filters(Section *section, Convolver *convolver, const FilterMatrix *filters,
                             Error *error) {
    const Slot *slot = slot_of(section);
    bool inner = false;
    for (size_t i = 0; i < slot->convolver_count; i++)
        inner |= slot->convolvers[i].convolver == convolver && slot->convolvers[i].inner;
    const uint64_t due_frame = slot->helper ? helper_due_frame(slot->helper) : 0;
    const uint64_t due_in_rig = due_frame ? due_frame - section->rig->first_frame : 0;
    FilterMatrix share;
    const bool replaced =
        own_share(section, filters, inner, &share, error) &&
        convolver_replace(convolver, &share, (int64_t)due_in_rig > 0 ? due_in_rig : 0, error);
    free(share.paths);
    return replaced;
}

ConvolverStatus slot_convolver_status(const Slot *slot) {
    ConvolverStatus total = {0};
    for (size_t i = 0; i < slot->convolver_count; i++) {
        const ConvolverStatus status = convolver_status(slot->convolvers[i].convolver);
        total.memory_bytes += status.memory_bytes;
        total.late_blocks += status.late_blocks;
        total.priority_refused |= status.priority_refused;
    }
    return total;
}

void rig_set_freewheeling(Rig *rig, bool freewheeling) {
    if (atomic_load_explicit(&rig->freewheeling, memory_order_relaxed) == freewheeling)
        return;
    rig->freewheeling = freewheeling;
    for (size_t i = 0; i < rig->slot_count; i++)
        for (size_t k = 0; k < rig->slots[i].convolver_count; k++)
            convolver_set_waiting(rig->slots[i].convolvers[k].convolver, freewheeling);
}
