// SPDX-License-Identifier: GPL-3.0-or-later
// The parts of the simulated room, against brute force and closed forms.
#include "dsp/math/fractional_delay.h"
#include "dsp/room/direction_grid.h"
#include "dsp/room/moving/pseudo_inverse.h"
#include "dsp/room/room_model.h"

#include "dsp/math/random.h"
#include "tests/unit/support/unit.h"

static double random_share(Random *random) {
    return (random_signed(random) + 1) / 2;
}

static Vector random_point(Random *random, Vector size_m) {
    return (Vector){size_m.x * random_share(random), size_m.y * random_share(random),
                    size_m.z * random_share(random)};
}

typedef struct {
    double count, checksum;
} Tally;

static void count_image(const Image *image, void *context) {
    Tally *tally = context;
    const Vector weights = {1, 2, 3};
    tally->count++;
    tally->checksum += image->wall_gain * (image->distance_m + vector_dot(image->arrival, weights) +
                                           5 * vector_dot(image->departure, weights));
}

// Allen and Berkley's own form, along one axis: index is 2 q - p.
static double mirrored(int index, double size_m, double source_m, const double *walls,
                       Image *image) {
    const int p = abs(index) % 2, q = (index + p) / 2;
    image->wall_gain *= pow(walls[0], abs(q - p)) * pow(walls[1], abs(q));
    image->order += abs(q - p) + abs(q);
    return (1 - 2 * p) * source_m + 2 * q * size_m;
}

static Tally brute_force(const Shoebox *room, Vector source, Vector receiver, double reach_m) {
    enum { SPAN = 12, SIDE = 2 * SPAN + 1 };
    Tally tally = {0};
    for (int n = 0; n < SIDE * SIDE * SIDE; n++) {
        const int i = n % SIDE - SPAN, j = n / SIDE % SIDE - SPAN, k = n / SIDE / SIDE - SPAN;
        Image image = {.wall_gain = 1};
        Vector place;
        place.x = mirrored(i, room->size_m.x, source.x, room->reflection, &image);
        place.y = mirrored(j, room->size_m.y, source.y, room->reflection + 2, &image);
        place.z = mirrored(k, room->size_m.z, source.z, room->reflection + 4, &image);
        const Vector offset = vector_subtract(place, receiver);
        image.distance_m = vector_length(offset);
        const Vector from = image.arrival = vector_scale(offset, 1 / image.distance_m);
        image.departure =
            (Vector){i % 2 ? from.x : -from.x, j % 2 ? from.y : -from.y, k % 2 ? from.z : -from.z};
        if (image.distance_m < reach_m && image.order <= room->max_order &&
            fabs(image.wall_gain) >= 1e-6)
            count_image(&image, &tally);
    }
    return tally;
}

UNIT_TEST(shells_hold_every_image_once) {
    Random random = {1};
    for (int trial = 0; trial < 24; trial++) {
        Shoebox room = {vector_add((Vector){2, 2, 2}, random_point(&random, (Vector){5, 3, 1})),
                        .max_order = trial % 3 ? 1000 : trial / 3};
        for (int wall = 0; wall < WALL_COUNT; wall++)
            room.reflection[wall] = wall == trial % 12 ? 0 : random_signed(&random);
        const Vector source = random_point(&random, room.size_m);
        const Vector receiver = random_point(&random, room.size_m);
        const double reach_m = fmin(22, shoebox_longest_path_m(&room));
        Tally found = {0};
        for (int shell = 0; shell < 5; shell++)
            shoebox_visit_images(&room, source, receiver, shell * reach_m / 5,
                                 (shell + 1) * reach_m / 5, count_image, &found);
        const Tally expected = brute_force(&room, source, receiver, 22);
        assert_near(found.count, expected.count, 0);
        assert_near(found.checksum, expected.checksum, 1e-9);
        assert_below(found.count, shoebox_image_count(&room, reach_m) + 1);
    }
}

UNIT_TEST(a_pulse_is_a_pure_delay) {
    static PulseTable table;
    pulse_table_fill(&table);
    for (int step = 0; step < 37; step++) {
        const double delay_frames = step / 37.0;
        float samples[PULSE_TAPS] = {0};
        pulse_add(&table, samples, delay_frames, 1);
        for (int percent = 0; percent <= 42; percent++) {
            double complex response = 0;
            for (int tap = 0; tap < PULSE_TAPS; tap++)
                response += samples[tap] *
                            cexp(-0.02 * M_PI * I * percent * (tap - PULSE_LEAD - delay_frames));
            assert_below(20 * log10(cabs(response - 1) + 1e-12), -70);
        }
    }
}

// The model's table of trains has room for the mirror images of a direction and no more.
UNIT_TEST(the_grid_is_near_and_symmetric) {
    DirectionGrid grid;
    direction_grid_fill(&grid);
    Random random = {2};
    for (int trial = 0; trial < 20000; trial++) {
        Vector v = {random_signed(&random), random_signed(&random), random_signed(&random)};
        v = trial < GRID_DIRECTIONS ? grid.directions[trial]
                                    : vector_scale(v, 1 / vector_length(v));
        const Vector near = grid.directions[direction_grid_snap(&grid, v)];
        const Vector mirror =
            grid.directions[direction_grid_snap(&grid, (Vector){-v.x, v.y, -v.z})];
        assert_below(cos(trial < GRID_DIRECTIONS ? 1e-6 : 20 * M_PI / 180), vector_dot(near, v));
        assert_near(vector_dot(mirror, (Vector){-near.x, near.y, -near.z}), 1, 1e-12);
    }
}

UNIT_TEST(a_point_source_on_a_microphone_stays_finite) {
    const RoomSetup setup = {{{4, 3, 2}, {.5, .5, .5, .5, .5, .5}, 3}, 8000, 343, .reach_m = 20};
    const RoomSource corner = {.position_m = {0, 0, 0}};
    const size_t taps = room_model_taps(&setup);
    RoomModel *model = room_model_create(&setup, 0);
    FilterMatrix *responses = filter_matrix_create(1, 1, taps, setup.rate_hz);
    require(model && responses);
    room_model_to_microphone(model, &corner, &(Microphone){.position_m = {0, 0, 0}}, responses, 0);
    // Eight images coincide in a corner.
    assert_near(responses->paths[0].samples[0], pow(1.5, 3) / MICROPHONE_NEAREST_M, 1e-4);
    filter_matrix_destroy(responses);
    room_model_destroy(model);
}

static double complex spectrum_bin(const BinGroup *spectrum, size_t bin) {
    const BinGroup *group = &spectrum[bin / HALF_LANES];
    return group->real[bin % HALF_LANES] + I * group->imaginary[bin % HALF_LANES];
}

static void spectrum_set_bin(BinGroup *spectrum, size_t bin, double complex value) {
    BinGroup *group = &spectrum[bin / HALF_LANES];
    group->real[bin % HALF_LANES] = (float)creal(value);
    group->imaginary[bin % HALF_LANES] = (float)cimag(value);
}

UNIT_TEST(the_pseudo_inverse_undoes_the_matrix) {
    enum { SOURCES = 3, CHANNELS = 7, PATHS = SOURCES * CHANNELS };
    FloatFft *fft = float_fft_create(32);
    require(fft);
    const size_t groups = fft->groups;
    BinGroup *matrix = float_fft_allocate(fft, PATHS);
    BinGroup *result = float_fft_allocate(fft, PATHS);
    PseudoInverse *inverse = pseudo_inverse_create(SOURCES, CHANNELS, fft);
    require(matrix && result && inverse);
    Random random = {3};
    for (size_t path = 0; path < PATHS; path++) {
        for (size_t bin = 0; bin < fft->bins; bin++) {
            const double real = random_signed(&random), imaginary = random_signed(&random);
            spectrum_set_bin(matrix + path * groups, bin, real + I * imaginary);
            spectrum_set_bin(result + path * groups, bin, real + I * imaginary);
        }
    }
    pseudo_inverse_apply(inverse, result, 1e-9);
    for (size_t entry = 0; entry < fft->bins * SOURCES * SOURCES; entry++) {
        const size_t i = entry % SOURCES, j = entry / SOURCES % SOURCES;
        const size_t bin = entry / SOURCES / SOURCES;
        double complex product = 0;
        for (size_t k = 0; k < CHANNELS; k++)
            product += spectrum_bin(result + (i * CHANNELS + k) * groups, bin) *
                       spectrum_bin(matrix + (j * CHANNELS + k) * groups, bin);
        assert_below(cabs(product - (i == j)), 1e-5);
    }
    pseudo_inverse_destroy(inverse);
    free(result);
    free(matrix);
    float_fft_destroy(fft);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shells_hold_every_image_once),
        cmocka_unit_test(a_pulse_is_a_pure_delay),
        cmocka_unit_test(the_grid_is_near_and_symmetric),
        cmocka_unit_test(a_point_source_on_a_microphone_stays_finite),
        cmocka_unit_test(the_pseudo_inverse_undoes_the_matrix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
