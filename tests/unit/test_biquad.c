// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/units.h"
#include "dsp/signal/biquad.h"
#include "tests/unit/support/unit.h"

static const double RATE_HZ = 48000;

UNIT_TEST(cuts_have_their_closed_forms) {
    Biquad low[8], high[8];
    for (size_t order = 1; order <= 8; order++)
        for (int octave = 0; octave < 10; octave++) {
            const double hz = 20 << octave;
            const double ratio = tan(M_PI * hz / RATE_HZ) / tan(M_PI * 300 / RATE_HZ);
            const double power = 1 / (1 + pow(ratio, 2 * (double)order));
            size_t count = biquad_butterworth(low, BIQUAD_LOWPASS, order, 300, RATE_HZ);
            biquad_butterworth(high, BIQUAD_HIGHPASS, order, 300, RATE_HZ);
            assert_near(cabs(biquad_response(low, count, hz, RATE_HZ)), sqrt(power), 1e-7);
            assert_near(cabs(biquad_response(high, count, hz, RATE_HZ)), sqrt(1 - power), 1e-7);
            count = biquad_linkwitz_riley(low, BIQUAD_LOWPASS, 2 * order, 300, RATE_HZ);
            biquad_linkwitz_riley(high, BIQUAD_HIGHPASS, 2 * order, 300, RATE_HZ);
            const double complex lows = biquad_response(low, count, hz, RATE_HZ);
            const double complex highs = biquad_response(high, count, hz, RATE_HZ);
            assert_near(cabs(lows), power, 1e-7);
            assert_near(cabs(order % 2 ? lows - highs : lows + highs), 1, 1e-7);
        }
}

UNIT_TEST(each_channel_of_a_cascade_follows_its_own_response_at_20_hz) {
    enum { CHANNELS = 7, FRAMES = 60000, BLOCK = 100 };
    static float samples[CHANNELS][FRAMES];
    Biquad stages[CHANNELS][4];
    size_t counts[CHANNELS];
    BiquadCascade *cascade = biquad_cascade_create(CHANNELS, 4);
    require(cascade);
    const double step_rad = 2 * M_PI * 20 / RATE_HZ;
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        counts[channel] =
            biquad_butterworth(stages[channel], BIQUAD_HIGHPASS, channel, 22, RATE_HZ);
        biquad_cascade_set(cascade, channel, stages[channel], counts[channel]);
        for (size_t frame = 0; frame < FRAMES; frame++)
            samples[channel][frame] = (float)cos(step_rad * (double)frame);
    }
    for (size_t done = 0; done < FRAMES; done += BLOCK) {
        float *block[CHANNELS];
        for (size_t channel = 0; channel < CHANNELS; channel++)
            block[channel] = samples[channel] + done;
        biquad_cascade_process(cascade, (const float *const *)block, block, BLOCK);
    }
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const double complex gain = biquad_response(stages[channel], counts[channel], 20, RATE_HZ);
        const size_t settled = biquad_ring_frames(stages[channel], counts[channel], 130);
        assert_below((double)settled, FRAMES - 2400);
        for (size_t frame = settled; frame < FRAMES; frame++)
            assert_near(samples[channel][frame], creal(gain * cexp(I * step_rad * (double)frame)),
                        gain_from_db(-125));
    }
    biquad_cascade_destroy(cascade);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cuts_have_their_closed_forms),
        cmocka_unit_test(each_channel_of_a_cascade_follows_its_own_response_at_20_hz),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
