// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/acoustics/harmonics.h"
#include "dsp/base/memory.h"
#include "dsp/beam/designer.h"
#include "dsp/beam/direction_fit.h"
#include "dsp/beam/gain_fade.h"
#include "dsp/math/hermitian.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "tests/unit/support/unit.h"

static const Sphere BALL = {0.07, 0.025, 343};

static Vector random_direction(Random *random) {
    const double azimuth_deg = 180 * random_signed(random);
    return vector_from_angles(azimuth_deg, degrees_from_radians(asin(random_signed(random))));
}

static Quaternion random_turn(Random *random) {
    const Vector axis = random_direction(random);
    return quaternion_from_turn(vector_scale(axis, M_PI * random_signed(random)));
}

UNIT_TEST(a_point_on_a_small_sphere_follows_rayleighs_expansion) {
    const Sphere sphere = {0.07, 0.0001, 343};
    const double ka = 0.01;
    SphereModes modes;
    sphere_modes(&sphere, ka * 343 / (2 * M_PI * 0.07), &modes);
    // Sound reaches the far side 3 a / c later than the axis.
    assert_near(carg(sphere_response(&modes, -1)), -3 * ka, 1e-5);
    assert_near(cabs(sphere_response(&modes, -1)), 1, 1e-4);
}

UNIT_TEST(the_axis_is_1_and_all_is_finite_at_any_frequency) {
    const double frequencies_hz[] = {0, 1e-3, 20, 5000, 384000};
    const Sphere spheres[] = {BALL, {2, 0.001, 343}, {0.005, 0.0099, 343}};
    for (size_t s = 0; s < COUNT_OF(spheres); s++)
        for (size_t f = 0; f < COUNT_OF(frequencies_hz); f++) {
            SphereModes modes;
            sphere_modes(&spheres[s], frequencies_hz[f], &modes);
            assert_below(cabs(sphere_response(&modes, 1) - 1), 1e-9);
            assert_below(cabs(sphere_response(&modes, -0.3)), 1.5);
        }
}

UNIT_TEST(mutual_power_is_the_mean_over_the_sphere) {
    enum { POINTS = 4000 };
    SphereModes modes;
    sphere_modes(&BALL, 3000, &modes);
    const Vector a = icosahedron_face(0), b = icosahedron_face(6);
    double complex mean = 0;
    for (size_t q = 0; q < POINTS; q++) {
        const Vector direction = spread_direction(q, POINTS);
        mean += conj(sphere_response(&modes, vector_dot(a, direction))) *
                sphere_response(&modes, vector_dot(b, direction)) / POINTS;
    }
    assert_below(cabs(mean - sphere_mutual_power(&modes, vector_dot(a, b))), 1e-4);
}

UNIT_TEST(harmonics_obey_the_addition_theorem) {
    Random random = {1};
    const Vector a = random_direction(&random), b = random_direction(&random);
    double at_a[MAX_FIT_HARMONICS], at_b[MAX_FIT_HARMONICS], legendre[MAX_FIT_ORDER + 1];
    harmonics_toward(a, MAX_FIT_ORDER, at_a);
    harmonics_toward(b, MAX_FIT_ORDER, at_b);
    legendre_values(vector_dot(a, b), MAX_FIT_ORDER + 1, legendre);
    for (size_t n = 0; n <= MAX_FIT_ORDER; n++) {
        double sum = 0;
        for (size_t h = n * n; h < harmonic_count(n); h++)
            sum += at_a[h] * at_b[h];
        assert_near(sum, (double)(2 * n + 1) * legendre[n], 1e-11);
    }
}

UNIT_TEST(a_rotation_matrix_turns_every_direction) {
    enum { COUNT = MAX_ROTATED_HARMONICS };
    HarmonicRotator rotator;
    harmonic_rotator_init(&rotator);
    Random random = {2};
    for (int trial = 0; trial < 20; trial++) {
        const Quaternion turn = random_turn(&random);
        const Vector direction = random_direction(&random);
        double matrix[COUNT * COUNT], before[COUNT], after[COUNT];
        harmonic_rotation(&rotator, turn, MAX_ROTATED_ORDER, matrix);
        harmonics_toward(direction, MAX_ROTATED_ORDER, before);
        harmonics_toward(quaternion_rotate(turn, direction), MAX_ROTATED_ORDER, after);
        for (size_t row = 0; row < COUNT; row++) {
            double sum = 0;
            for (size_t column = 0; column < COUNT; column++)
                sum += matrix[row * COUNT + column] * before[column];
            assert_near(sum, after[row], 1e-10);
        }
    }
}

static void assert_regular(Vector (*face)(size_t), size_t count, double neighbour_cosine,
                           size_t neighbours) {
    for (size_t a = 0; a < count; a++) {
        size_t found = 0;
        for (size_t b = 0; b < count; b++)
            found += fabs(vector_dot(face(a), face(b)) - neighbour_cosine) < 1e-12;
        assert_int_equal(found, neighbours);
    }
}

UNIT_TEST(the_solids_are_regular) {
    assert_regular(icosahedron_face, ICOSAHEDRON_FACES, sqrt(5) / 3, 3);
    assert_regular(dodecahedron_face, DODECAHEDRON_FACES, 1 / sqrt(5), 5);
}

UNIT_TEST(the_order_is_what_the_layout_resolves) {
    ArrayDriver drivers[ICOSAHEDRON_FACES];
    for (size_t i = 0; i < ICOSAHEDRON_FACES; i++)
        drivers[i] = (ArrayDriver){.direction = icosahedron_face(i), .gain = 1};
    assert_int_equal(layout_sound_order(drivers, ICOSAHEDRON_FACES), 3);
    for (size_t i = 0; i < ICOSAHEDRON_FACES; i++)
        drivers[i].direction = vector_from_angles(18 * (double)i, 0);
    assert_int_equal(layout_sound_order(drivers, ICOSAHEDRON_FACES), 1);
    assert_int_equal(layout_sound_order(drivers, 1), 0);
}

UNIT_TEST(the_papers_grid_is_weighted_by_area) {
    enum { COLUMNS = 37, COUNT = 19 * COLUMNS };
    Vector directions[COUNT];
    for (size_t row = 0; row < 19; row++)
        for (size_t column = 0; column < COLUMNS; column++)
            directions[row * COLUMNS + column] =
                vector_from_angles(10 * (double)column, 10 * (double)row - 90);
    DirectionFit fit;
    require(direction_fit_init(&fit, directions, COUNT));
    double z_squared = 0, x = 0;
    for (size_t q = 0; q < COUNT; q++) {
        z_squared += fit.areas[q] * directions[q].z * directions[q].z;
        x += fit.areas[q] * directions[q].x;
    }
    assert_near(z_squared, 1.0 / 3, 0.002); // equal weights give 0.53
    assert_near(x, 0, 0.001);               // and 0.016, from the repeated meridian
    assert_near(fit.areas[9 * COLUMNS], fit.areas[9 * COLUMNS + 36], 1e-15);
    direction_fit_release(&fit);
}

UNIT_TEST(a_dependent_row_is_left_out_of_a_solution) {
    double complex matrix[] = {2, 0, 0, I, 1, 0, 2, -I, 2}, vector[] = {3, 2 * I, 3};
    hermitian_factor(matrix, 3);
    hermitian_solve(matrix, 3, vector);
    assert_below(cabs(vector[0] - 1) + cabs(vector[1] - I) + cabs(vector[2]), 1e-12);
}

UNIT_TEST(a_fade_is_a_raised_cosine_whatever_the_period) {
    enum { FADE = 100, PERIOD = 23 };
    GainFade *fade = gain_fade_create(1, 1, PERIOD, FADE);
    require(fade);
    float ones[PERIOD];
    for (size_t i = 0; i < PERIOD; i++)
        ones[i] = 1;
    gain_fade_set(fade, &(double){2});
    gain_fade_start(fade, &(double){-1});
    for (size_t start = 0; start < 2 * FADE; start += PERIOD) {
        assert_int_equal(gain_fade_resting(fade), start >= FADE);
        float output[PERIOD] = {0};
        gain_fade_mix(fade, &(const float *){ones}, ones, &(float *){output});
        for (size_t i = 0; i < PERIOD; i++)
            assert_near(output[i], 0.5 + 1.5 * cos(M_PI * fmin((double)(start + i + 1) / FADE, 1)),
                        1e-6);
    }
    gain_fade_destroy(fade);
}

static double highest_boost_db(const FilterMatrix *filters) {
    enum { SIZE = 4096 };
    RealFft *fft = real_fft_create(SIZE);
    require(fft);
    double boost[SIZE / 2 + 1] = {0}, highest = 0;
    for (size_t driver = 0; driver < filters->outputs; driver++) {
        real_fft_forward_from(fft, filters->paths[driver].samples, filters->paths[driver].taps);
        for (size_t bin = 0; bin < fft->bins; bin++)
            highest = fmax(highest, boost[bin] += power_of(fft->spectrum[bin]));
    }
    real_fft_destroy(fft);
    return db_from_power(highest);
}

static void check_boost_on_random_array(Random *random, size_t count) {
    const double rate_hz = 8000;
    ArrayDriver drivers[16];
    for (size_t i = 0; i < count; i++) {
        drivers[i].direction = random_direction(random);
        drivers[i].dead = i == 3;
        drivers[i].gain = drivers[i].dead ? 0 : gain_from_db(3 * random_signed(random));
        drivers[i].delay_s = 0.001 * fabs(random_signed(random));
    }
    Error error;
    const Sphere sphere = {0.12 + 0.08 * random_signed(random), 0.03, 343};
    Radiation *radiation = radiation_create(drivers, count, &sphere, 0, rate_hz, NULL, &error);
    require(radiation);
    BeamDesigner *designer = beam_designer_create(radiation, filter_span(4800, 0.0098, rate_hz));
    require(designer);
    for (BeamPattern pattern = PATTERN_MAX_RE; pattern <= PATTERN_SHARPEST; pattern++) {
        BeamDesign design = {pattern,
                             layout_sound_order(drivers, count),
                             12 + 18 * random_signed(random),
                             .width_deg = 140,
                             .iterations = 2,
                             .null_count = !pattern_is_fixed(pattern) && count > 4,
                             .nulls = {{-1, 0, 0}}};
        for (int turn = 0; turn < (pattern_is_fixed(pattern) ? 12 : 2); turn++) {
            design.frame = random_turn(random);
            FilterMatrix *filters = beam_designer_run(designer, &design, &error);
            require(filters);
            const double boost_db = highest_boost_db(filters);
            assert_below(boost_db, design.max_boost_db);
            assert_below(-25, boost_db);
            filter_matrix_destroy(filters);
        }
    }
    beam_designer_destroy(designer);
    radiation_destroy(radiation);
}

UNIT_TEST(no_pattern_passes_the_boost_limit_on_any_layout) {
    Random random = {3};
    const size_t counts[] = {1, 2, 5, 9, 13, 16};
    for (size_t i = 0; i < COUNT_OF(counts); i++)
        check_boost_on_random_array(&random, counts[i]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_point_on_a_small_sphere_follows_rayleighs_expansion),
        cmocka_unit_test(the_axis_is_1_and_all_is_finite_at_any_frequency),
        cmocka_unit_test(mutual_power_is_the_mean_over_the_sphere),
        cmocka_unit_test(harmonics_obey_the_addition_theorem),
        cmocka_unit_test(a_rotation_matrix_turns_every_direction),
        cmocka_unit_test(the_solids_are_regular),
        cmocka_unit_test(the_order_is_what_the_layout_resolves),
        cmocka_unit_test(the_papers_grid_is_weighted_by_area),
        cmocka_unit_test(a_dependent_row_is_left_out_of_a_solution),
        cmocka_unit_test(a_fade_is_a_raised_cosine_whatever_the_period),
        cmocka_unit_test(no_pattern_passes_the_boost_limit_on_any_layout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
