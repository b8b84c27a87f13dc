// SPDX-License-Identifier: GPL-3.0-or-later
// The fixed design, against direct convolution, and the head it may be designed for.
#include "dsp/math/units.h"
#include "dsp/transaural/adapt/crosscorrelation.h"
#include "dsp/transaural/design/free_field.h"
#include "dsp/transaural/design/score.h"
#include "tests/unit/support/binaural.h"
#include "tests/unit/support/unit.h"

static const CancellerSpec usual = {512, 192, {200, 3600}, 20, 100, -25};

static FilterMatrix *design(const FilterMatrix *plant, const CancellerSpec *spec, OwnPaths *own) {
    Error error;
    require(own_paths_find(plant, spec->band, NULL, own, &error));
    FilterMatrix *filters = canceller_design(plant, own, spec, &error);
    require(filters);
    return filters;
}

UNIT_TEST(any_room_is_separated_at_its_level_and_the_score_says_so) {
    for (uint64_t seed = 1; seed <= 6; seed++) {
        FilterMatrix *plant = binaural_room(2 + seed % 3, 100 + 7 * seed, 0.2, seed);
        OwnPaths own;
        FilterMatrix *filters = design(plant, &usual, &own);
        Score score;
        require(canceller_score(plant, &own, filters, usual.band, &score));
        assert_below(30, binaural_separation_db(plant, filters));
        for (size_t ear = 0; ear < EARS; ear++) {
            const double near_db = binaural_level_db(plant, filters, ear, ear);
            assert_near(near_db, db_from_gain(own.level[ear]), 0.5);
            assert_near(score.separation_db[ear],
                        near_db - binaural_level_db(plant, filters, ear, 1 - ear), 1);
        }
        filter_matrix_destroy(filters);
        filter_matrix_destroy(plant);
    }
}

UNIT_TEST(a_microphones_gain_does_not_change_the_filters) {
    FilterMatrix *plant = binaural_room(EARS, 100, 0.1, 1);
    OwnPaths own;
    FilterMatrix *before = design(plant, &usual, &own);
    for (size_t speaker = 0; speaker < EARS; speaker++)
        for (size_t tap = 0; tap < 100; tap++)
            filter_matrix_path(plant, speaker, RIGHT_EAR)->samples[tap] /= 1024;
    FilterMatrix *after = design(plant, &usual, &own);
    for (size_t path = 0; path < EARS * EARS; path++)
        for (size_t tap = 0; tap < usual.taps; tap++)
            assert_near(after->paths[path].samples[tap], before->paths[path].samples[tap], 1e-4);
    filter_matrix_destroy(before);
    filter_matrix_destroy(after);
    filter_matrix_destroy(plant);
}

UNIT_TEST(the_boost_limit_holds_where_the_ears_hear_nearly_the_same) {
    FilterMatrix *plant = binaural_room(EARS, 60, 0.1, 1);
    for (size_t speaker = 0; speaker < EARS; speaker++)
        for (size_t tap = 0; tap < 60; tap++)
            filter_matrix_path(plant, speaker, RIGHT_EAR)->samples[tap] =
                filter_matrix_path(plant, speaker, LEFT_EAR)->samples[tap] * (speaker ? 1.01F : 1);
    const CancellerSpec spec = {128, 48, {200, 3600}, 6, 10000, -60};
    OwnPaths own;
    FilterMatrix *filters = design(plant, &spec, &own);
    for (int step = 0; step <= 1000; step++) {
        double boost = 0;
        for (size_t speaker = 0; speaker < EARS; speaker++) {
            double complex gain = 0;
            for (size_t tap = 0; tap < spec.taps; tap++)
                gain += filter_matrix_path(filters, 0, speaker)->samples[tap] *
                        cexp(I * M_PI * step / 1000 * (double)tap);
            boost += power_of(gain);
        }
        assert_below(db_from_power(boost), 6.1);
    }
    filters->paths[0].samples[3] = NAN;
    Error error;
    assert_false(canceller_limit_boost(filters, 6, &error));
    filter_matrix_destroy(filters);
    filter_matrix_destroy(plant);
}

enum { DIRECTIONS = 36, HEAD_TAPS = 96 };

static float pulse(size_t tap, double azimuth_deg, size_t ear) {
    const double side = (ear == LEFT_EAR ? 1 : -1) * sin(radians_from_degrees(azimuth_deg));
    const double late = (double)tap - 45 + 16 * side;
    return (float)((1 + side / 2) * exp(-late * late / 8));
}

// Measured every 10 degrees, where its pulses move by more than their own width.
static Head *pulse_head(void) {
    FilterMatrix *responses = filter_matrix_create(DIRECTIONS, EARS, HEAD_TAPS, 48000);
    require(responses);
    Vector positions_m[DIRECTIONS];
    for (size_t m = 0; m < DIRECTIONS; m++) {
        positions_m[m] = vector_scale(vector_from_angles(10 * (double)m, 0), 1.4);
        for (size_t i = 0; i < EARS * HEAD_TAPS; i++)
            filter_matrix_path(responses, m, i % EARS)->samples[i / EARS] =
                pulse(i / EARS, 10 * (double)m, i % EARS);
    }
    Error error;
    Head *head = head_create(responses, positions_m, &error);
    require(head);
    return head;
}

UNIT_TEST(a_head_is_exact_where_measured_and_close_between) {
    Head *head = pulse_head();
    for (int azimuth_deg = -180; azimuth_deg < 180; azimuth_deg++) {
        float ears[EARS][HEAD_TAPS];
        head_response(head, vector_from_angles(azimuth_deg, 0), ears[LEFT_EAR], ears[RIGHT_EAR]);
        for (size_t i = 0; i < EARS * HEAD_TAPS; i++)
            assert_near(ears[i % EARS][i / EARS], pulse(i / EARS, azimuth_deg, i % EARS),
                        azimuth_deg % 10 ? 0.12 : 1e-5);
    }
    head_destroy(head);
}

UNIT_TEST(a_further_loudspeaker_is_later_and_quieter_and_the_head_turns) {
    Head *head = pulse_head();
    Loudspeaker loudspeakers[] = {{vector_from_angles(30, 0), .gain = 1},
                                  {vector_scale(vector_from_angles(30, 0), 2), .gain = 1}};
    const FreeField field = {head, 2, loudspeakers, NULL, 48000, 320, {0, 0, 0}};
    FilterMatrix *plant = free_field_plant(&field, quaternion_from_attitude((Attitude){30, 0, 0}));
    require(plant);
    const size_t first = response_peak_frame(response_of_path(plant, 0, LEFT_EAR));
    for (size_t ear = 0; ear < EARS; ear++) {
        assert_near(filter_matrix_path(plant, 0, ear)->samples[first], 1, 1e-4);
        assert_near(filter_matrix_path(plant, 1, ear)->samples[first + 150], 0.5, 1e-4);
    }
    filter_matrix_destroy(plant);
    head_destroy(head);
}

// IEC 61672-1 gives -50.5, -19.1, 0 and 1.0 dB at 20, 100, 1000 and 4000 Hz.
UNIT_TEST(the_error_weight_follows_the_a_curve) {
    assert_near(crosscorrelation_error_weight(10), 0, 1e-9);
    assert_near(crosscorrelation_error_weight(100), (50.5 - 19.1) / 50.5, 0.005);
    assert_near(crosscorrelation_error_weight(1000), 1, 1e-9);
    assert_near(crosscorrelation_error_weight(4000), 51.5 / 50.5, 0.005);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_room_is_separated_at_its_level_and_the_score_says_so),
        cmocka_unit_test(a_microphones_gain_does_not_change_the_filters),
        cmocka_unit_test(the_boost_limit_holds_where_the_ears_hear_nearly_the_same),
        cmocka_unit_test(a_head_is_exact_where_measured_and_close_between),
        cmocka_unit_test(a_further_loudspeaker_is_later_and_quieter_and_the_head_turns),
        cmocka_unit_test(the_error_weight_follows_the_a_curve),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
