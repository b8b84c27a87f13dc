// SPDX-License-Identifier: GPL-3.0-or-later
// What `check` shows of a [transaural] section.
#include "engine/sections/transaural/transaural.h"

#include "config/sofa/head_file.h"
#include "dsp/math/units.h"

#define TURN_DEG 5.0

const FilterMatrix *transaural_plant(const Canceller *canceller) {
    return canceller->learnt.method == ADAPT_FULL ? canceller->learnt.responses
                                                  : canceller->setup.plant;
}

// Exact for a head in a free field, and an estimate for a plant known in one pose only.
static double turned_separation_db(const Canceller *canceller, const FreeField *field,
                                   double yaw_deg) {
    const Recipe *recipe = &canceller->tuning.recipe;
    const Quaternion turn = quaternion_from_attitude((Attitude){.yaw_deg = yaw_deg});
    const bool modelled =
        transaural_plant(canceller) == canceller->setup.plant && !canceller->setup.measured;
    const Quaternion pose =
        transaural_follows_head(canceller) ? canceller->turn : QUATERNION_IDENTITY;
    FilterMatrix *ahead = free_field_plant(field, pose);
    FilterMatrix *turned = free_field_plant(field, quaternion_multiply(pose, turn));
    double separation = NAN;
    Score score;
    if (turned && modelled) {
        if (canceller_score(turned, &recipe->own, canceller->filters, recipe->spec.band, &score))
            separation = score_separation_db(&score);
    } else if (!turned || !ahead ||
               !canceller_turned_separation_db(transaural_plant(canceller), canceller->filters,
                                               ahead, turned, yaw_deg, recipe->spec.band,
                                               &separation)) {
        separation = NAN;
    }
    filter_matrix_destroy(ahead);
    filter_matrix_destroy(turned);
    return separation;
}

static void put_db(json_t *description, const char *key, double level_db) {
    if (isfinite(level_db))
        json_object_set_new(description, key, json_real(round(10 * level_db) / 10));
}

static void describe_turn(const Section *section, json_t *description) {
    const Canceller *canceller = section->state;
    FreeField field = canceller->setup.field;
    const Param *file = &section->params[KEY_HEAD];
    Error error;
    Head *head = field.count && !field.head
                     ? head_file_read(file->paths, file->count, section->rate_hz, &error)
                     : NULL;
    field.head = head ? head : field.head;
    if (field.head)
        put_db(description, "separation_after_5_deg_turn_db",
               (turned_separation_db(canceller, &field, TURN_DEG) +
                turned_separation_db(canceller, &field, -TURN_DEG)) /
                   2);
    head_destroy(head);
}

void transaural_describe(const Section *section, json_t *description) {
    const Canceller *canceller = section->state;
    const Score *score = &canceller->first_score;
    json_object_set_new(description, "adapt", json_string(adapt_method_names[canceller->method]));
    json_object_set_new(description, "taps",
                        json_integer((json_int_t)canceller->tuning.recipe.spec.taps));
    put_db(description, "separation_db", score_separation_db(score));
    put_db(description, "level_db", (score->level_db[LEFT_EAR] + score->level_db[RIGHT_EAR]) / 2);
    put_db(description, "spread_db", fmax(score->spread_db[LEFT_EAR], score->spread_db[RIGHT_EAR]));
    // Live, the filters belong to the helper thread, and the control thread has no time for this.
    if (!section->live)
        describe_turn(section, description);
}
