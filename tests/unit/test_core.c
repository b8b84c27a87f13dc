// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/unit.h"

#include "dsp/math/fft.h"
#include "dsp/math/random.h"
#include "dsp/math/rotation.h"
#include "dsp/math/units.h"
#include "dsp/signal/delay.h"

static void assert_vector(Vector seen, Vector expected) {
    assert_below(vector_length(vector_subtract(seen, expected)), 1e-12);
}

UNIT_TEST(attitudes_follow_the_conventions) {
    const Vector front = {1, 0, 0}, left = {0, 1, 0}, up = {0, 0, 1};
    assert_vector(quaternion_rotate(quaternion_from_attitude((Attitude){90, 0, 0}), front), left);
    assert_vector(quaternion_rotate(quaternion_from_attitude((Attitude){0, 90, 0}), front), up);
    assert_vector(quaternion_rotate(quaternion_from_attitude((Attitude){0, 0, 90}), left), up);
    assert_vector(quaternion_rotate(quaternion_from_attitude((Attitude){40, 25, 70}), front),
                  vector_from_angles(40, 25));
}

UNIT_TEST(attitudes_survive_a_round_trip_even_at_the_poles) {
    Random random = {1};
    for (int trial = 0; trial < 1000; trial++) {
        const double pitch_deg = trial < 10 ? (trial % 2 ? 90 : -90) : 90 * random_signed(&random);
        const Quaternion turn = quaternion_from_attitude(
            (Attitude){180 * random_signed(&random), pitch_deg, 180 * random_signed(&random)});
        const Quaternion again = quaternion_from_attitude(quaternion_attitude(turn));
        assert_below(quaternion_angle_between_deg(turn, again), 1e-6);
    }
}

UNIT_TEST(slerp_takes_the_short_way) {
    const Quaternion from = quaternion_from_attitude((Attitude){170, 0, 0});
    const Quaternion to = quaternion_from_attitude((Attitude){-150, 0, 0});
    assert_near(quaternion_attitude(quaternion_slerp(from, to, 0.75)).yaw_deg, -160, 1e-9);
}

UNIT_TEST(the_transform_equals_a_direct_sum) {
    enum { SIZE = 45, COUNT = 31 };
    Random random = {2};
    float samples[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        samples[i] = (float)random_signed(&random);
    RealFft *fft = real_fft_create(fft_fast_size(41));
    require(fft && fft->size == SIZE);
    real_fft_forward_from(fft, samples, COUNT);
    for (size_t bin = 0; bin < fft->bins; bin++) {
        double complex sum = 0;
        for (size_t i = 0; i < COUNT; i++)
            sum += samples[i] * cexp(-2 * M_PI * I * (double)(bin * i) / SIZE);
        assert_below(cabs(fft->spectrum[bin] - sum), 1e-12);
    }
    real_fft_inverse(fft);
    assert_near(fft->time[7], samples[7], 1e-14);
    real_fft_destroy(fft);
}

UNIT_TEST(a_delay_may_be_shorter_or_longer_than_a_block) {
    for (size_t delay_frames = 1; delay_frames < 40; delay_frames += 6) {
        Delay *delay = delay_create(1, delay_frames);
        require(delay);
        for (size_t start = 0; start < 160; start += 16) {
            float block[16];
            for (size_t i = 0; i < 16; i++)
                block[i] = (float)(start + i);
            delay_process(delay, (float *[]){block}, 16);
            for (size_t i = 0; i < 16; i++)
                assert_near(block[i], fmax(0, (double)(start + i) - (double)delay_frames), 0);
        }
        delay_destroy(delay);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(attitudes_follow_the_conventions),
        cmocka_unit_test(attitudes_survive_a_round_trip_even_at_the_poles),
        cmocka_unit_test(slerp_takes_the_short_way),
        cmocka_unit_test(the_transform_equals_a_direct_sum),
        cmocka_unit_test(a_delay_may_be_shorter_or_longer_than_a_block)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
