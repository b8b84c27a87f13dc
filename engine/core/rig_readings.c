// SPDX-License-Identifier: GPL-3.0-or-later
// What a rig reports while it plays: meters, counts, and notices about them. Control thread.
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "engine/core/engine_section.h"
#include "engine/core/rig_parts.h"

#define FAULT_NOTICE_INTERVAL_S 10.0
#define LIMITER_NOTICE_INTERVAL_S 300.0

// True at most once an interval.
static bool notice_is_due(double *due_s, double interval_s) {
    if (clock_now_s() < *due_s)
        return false;
    *due_s = clock_now_s() + interval_s;
    return true;
}

static void report_levels(Rig *rig, Param *levels) {
    for (size_t output = 0; output < rig->output_count; output++) {
        const double peak_db = db_from_gain(atomic_exchange(&rig->peaks[output], 0));
        const double fallen_db = rig->levels_db[output] - METER_FALL_DB_PER_S * RIG_POLL_INTERVAL_S;
        rig->levels_db[output] = fmax(fmax(peak_db, fallen_db), levels->spec->minimum);
    }
    param_report_numbers(levels, rig->levels_db, rig->output_count);
}

static void report_limiter(Rig *rig, Param *limiter_db) {
    const double gain_db = db_from_gain(atomic_exchange(&rig->least_limiter_gain, 1));
    // A long period leaves some polls with nothing new, so this meter is slowed like the others.
    const double risen_db = limiter_db->number + METER_FALL_DB_PER_S * RIG_POLL_INTERVAL_S;
    param_report(limiter_db, clamp(fmin(gain_db, risen_db), limiter_db->spec->minimum, 0));
    if (gain_db < 0 && notice_is_due(&rig->limiter_notice_due_s, LIMITER_NOTICE_INTERVAL_S))
        notice("the limiter is turning the outputs down; lower gain_db to stay under the ceiling");
}

// Adds what is new in a count to its reading, which outlasts the rig. True if there was any.
static bool report_count(Param *reading, uint64_t count, uint64_t *seen) {
    const uint64_t fresh = count - *seen;
    *seen = count;
    param_report(reading, reading->number + (double)fresh);
    return fresh > 0;
}

void rig_poll(Rig *rig) {
    Param *engine = engine_params(rig->settings);
    uint64_t late_blocks = 0;
    bool priority_refused = false;
    for (size_t i = 0; i < rig->slot_count; i++) {
        Section *section = &rig->slots[i].section;
        const ConvolverStatus status = slot_convolver_status(&rig->slots[i]);
        late_blocks += status.late_blocks;
        priority_refused |= status.priority_refused;
        if (section->type->poll)
            section->type->poll(section);
    }
    report_levels(rig, &engine[ENGINE_LEVELS]);
    report_limiter(rig, &engine[ENGINE_LIMITER_DB]);
    if (report_count(&engine[ENGINE_LATE_BLOCKS], late_blocks, &rig->late_blocks_seen) &&
        notice_is_due(&rig->late_notice_due_s, FAULT_NOTICE_INTERVAL_S))
        notice("a convolver's worker was late (%.0f blocks so far); %s",
               engine[ENGINE_LATE_BLOCKS].number,
               priority_refused || !rig->setup.audio_priority
                   ? "it has no real-time priority: see hedron doctor"
                   : "use a longer period or fewer filters");
    if (report_count(&engine[ENGINE_BAD_SAMPLES], rig->bad_samples, &rig->bad_samples_seen) &&
        notice_is_due(&rig->bad_notice_due_s, FAULT_NOTICE_INTERVAL_S))
        notice("NaN, infinite or absurdly large samples were replaced by silence (%.0f so far); "
               "check what feeds the inputs",
               engine[ENGINE_BAD_SAMPLES].number);
}
