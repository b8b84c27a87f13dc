// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/room/ears.h"

#include "dsp/math/lanes.h"

#include <math.h>
#include <string.h>

#define STILL_S 0.09
// In motion the late part is renewed this seldom, and only for a move that it would show.
#define LATE_INTERVAL_S 1.0
#define LATE_TURN_DEG 3.0
#define LATE_STEP_M 0.01
enum { MAX_WHOLE_FEEDS = 4 };

bool ears_come_in_parts(const RoomSetup *setup, size_t feeds) {
    return setup->head && feeds > MAX_WHOLE_FEEDS && setup->shoebox.max_order > ROOM_EXACT_ORDER;
}

static void render(const Ears *ears, RoomPart part, FilterMatrix *responses) {
    for (size_t i = 0; i < ears->source_count; i++)
        room_model_to_listener(ears->model, &ears->sources[i], &ears->listener, part, responses, 0);
}

static void join_parts(const Ears *ears, bool late_is_new) {
    for (size_t path = 0; path < ears->late->inputs * EARS; path++) {
        const Filter *early = &ears->early->paths[path], *late = &ears->late->paths[path];
        float *whole = filter_matrix_path(ears->responses, path / EARS, path % EARS)->samples;
        memcpy(whole, late->samples, (late_is_new ? late->taps : early->taps) * sizeof *whole);
        lanes_add_scaled(whole, early->samples, 1, early->taps);
    }
}

static void renew_late(Ears *ears, double now_s) {
    render(ears, ROOM_LATE, ears->late);
    ears->late_listener = ears->listener;
    ears->late_s = now_s;
    ears->late_is_stale = false;
}

bool ears_open(Ears *ears, const RoomSetup *setup, Listener listener) {
    const size_t feeds = ears->responses->inputs;
    if (ears_come_in_parts(setup, feeds)) {
        ears->early =
            filter_matrix_create(feeds, EARS, room_model_early_taps(setup), setup->rate_hz);
        ears->late = filter_matrix_create(feeds, EARS, room_model_taps(setup), setup->rate_hz);
        if (!ears->early || !ears->late)
            return false;
    }
    ears->moved_s = -INFINITY;
    ears_move(ears, listener, -STILL_S);
    return true;
}

void ears_close(Ears *ears) {
    filter_matrix_destroy(ears->early);
    filter_matrix_destroy(ears->late);
}

static bool has_gone_far(const Ears *ears) {
    const Listener *now = &ears->listener, *then = &ears->late_listener;
    return quaternion_angle_between_deg(now->orientation, then->orientation) > LATE_TURN_DEG ||
           vector_length(vector_subtract(now->position_m, then->position_m)) > LATE_STEP_M;
}

void ears_move(Ears *ears, Listener listener, double now_s) {
    const bool from_rest = now_s >= ears->moved_s + STILL_S;
    const bool in_motion = !from_rest || (ears->live && isfinite(ears->moved_s));
    if (from_rest)
        ears->late_s = now_s;
    ears->listener = listener;
    ears->moved_s = now_s;
    if (!ears->late) {
        render(ears, ROOM_WHOLE, ears->responses);
        return;
    }
    render(ears, ROOM_EARLY, ears->early);
    ears->late_is_stale = true;
    if (!in_motion || (now_s > ears->late_s + LATE_INTERVAL_S && has_gone_far(ears)))
        renew_late(ears, now_s);
    join_parts(ears, !ears->late_is_stale);
}

bool ears_settle(Ears *ears, double now_s) {
    if (!ears->late_is_stale || now_s < ears->moved_s + STILL_S)
        return false;
    renew_late(ears, now_s);
    join_parts(ears, true);
    return true;
}
