// SPDX-License-Identifier: GPL-3.0-or-later
// When a listener's late paths follow a move.
#include "engine/sections/room/ears.h"

#include "tests/unit/support/unit.h"

#include <stdlib.h>

enum { SOURCES = 5, RATE_HZ = 8000 };

// Louder at the nearer ear.
static Head *level_head(void) {
    const Vector sides[EARS] = {{0, 1, 0}, {0, -1, 0}};
    FilterMatrix *responses = filter_matrix_create(EARS, EARS, 8, RATE_HZ);
    require(responses);
    for (size_t side = 0; side < EARS; side++)
        for (size_t ear = 0; ear < EARS; ear++)
            filter_matrix_path(responses, side, ear)->samples[4] = side == ear ? 1 : 0.2F;
    Error error;
    return head_create(responses, sides, &error);
}

static double largest_difference(const FilterMatrix *a, const FilterMatrix *b) {
    double largest = 0;
    for (size_t path = 0; path < a->inputs * a->outputs; path++)
        for (size_t tap = 0; tap < a->paths[path].taps; tap++)
            largest =
                fmax(largest, fabsf(a->paths[path].samples[tap] - b->paths[path].samples[tap]));
    return largest;
}

UNIT_TEST(they_wait_for_rest_only_when_live_and_then_are_those_of_the_pose) {
    Head *head = level_head();
    const RoomSetup setup = {
        {{4, 3, 2.5}, {0.9, 0.9, 0.9, 0.9, 0.9, 0.9}, 7}, RATE_HZ, 343, 40, .head = head};
    RoomSource sources[SOURCES];
    for (size_t i = 0; i < SOURCES; i++)
        sources[i] = (RoomSource){{3, 0.5 + 0.4 * (double)i, 1}, .first_input = i};
    const Listener before = {{1, 1, 1}, QUATERNION_IDENTITY},
                   after = {{1.5, 2, 1}, {0.8, 0, 0, 0.6}};
    RoomModel *model = room_model_create(&setup, 0);
    FilterMatrix *wanted = filter_matrix_create(SOURCES, EARS, room_model_taps(&setup), RATE_HZ);
    FilterMatrix *heard = filter_matrix_create(SOURCES, EARS, room_model_taps(&setup), RATE_HZ);
    require(head && model && wanted && heard);
    for (size_t i = 0; i < SOURCES; i++)
        room_model_to_listener(model, &sources[i], &after, ROOM_WHOLE, wanted, 0);

    for (int live = 0; live <= 1; live++) {
        Ears ears = {model, sources, SOURCES, heard, .live = live};
        require(ears_open(&ears, &setup, before));
        assert_false(ears_settle(&ears, 1));
        ears_move(&ears, after, 5);
        assert_int_equal(largest_difference(heard, wanted) > 1e-3, live);
        assert_false(ears_settle(&ears, 5.01));
        assert_int_equal(ears_settle(&ears, 5.1), live);
        assert_below(largest_difference(heard, wanted), 1e-5);
        ears_close(&ears);
    }
    filter_matrix_destroy(wanted);
    filter_matrix_destroy(heard);
    room_model_destroy(model);
    head_destroy(head);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(they_wait_for_rest_only_when_live_and_then_are_those_of_the_pose)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
