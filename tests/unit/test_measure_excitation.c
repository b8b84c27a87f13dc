// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/random.h"
#include "dsp/measure/excitation.h"
#include "dsp/measure/mls.h"
#include "tests/unit/support/unit.h"

// A register that has been through every state but zero has made half of 2^order ones, and as many
// changes of sign.
UNIT_TEST(every_order_gives_a_maximal_sequence) {
    double *const sequence = malloc(sizeof(double) << MLS_MAX_ORDER);
    require(sequence);
    for (unsigned order = MLS_MIN_ORDER; order <= MLS_MAX_ORDER; order++) {
        const size_t frames = ((size_t)1 << order) - 1;
        mls_generate(order, sequence);
        double sum = 0, neighbours = 0;
        for (size_t i = 0; i < frames; i++) {
            sum += sequence[i];
            neighbours += sequence[i] * sequence[i > 0 ? i - 1 : frames - 1];
        }
        assert_near(sum, -1, 0);
        assert_near(neighbours, -1, 0);
    }
    free(sequence);
}

UNIT_TEST(deconvolution_undoes_a_direct_circular_sum) {
    enum { ORDER = 9, SIZE = 1 << ORDER };
    Random random = {1};
    for (SignalKind kind = SIGNAL_TSP; kind <= SIGNAL_FALLING_TSP; kind++) {
        Excitation *const excitation = excitation_create(kind, ORDER, 48000);
        require(excitation);
        const size_t frames = excitation->frames;
        double response[SIZE] = {0}, period[SIZE] = {0};
        for (size_t lag = 0; lag < frames; lag++) {
            response[lag] = random_signed(&random);
            for (size_t i = 0; i < frames; i++)
                period[(i + lag) % frames] += response[lag] * excitation->samples[i];
        }
        require(excitation_deconvolve(excitation, period));
        for (size_t lag = 0; lag < frames; lag++)
            assert_near(period[lag], response[lag], 1e-10);
        excitation_destroy(excitation);
    }
}

// A peak in the envelope would waste level.
UNIT_TEST(the_sweep_has_nearly_the_power_of_a_sine) {
    Excitation *const excitation = excitation_create(SIGNAL_SWEEP, 16, 48000);
    require(excitation);
    double power = 0;
    for (size_t i = 0; i < excitation->frames; i++)
        power += pow(excitation->samples[i], 2) / (double)excitation->frames;
    assert_below(10 * log10(0.5 / power), 3);
    excitation_destroy(excitation);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_order_gives_a_maximal_sequence),
        cmocka_unit_test(deconvolution_undoes_a_direct_circular_sum),
        cmocka_unit_test(the_sweep_has_nearly_the_power_of_a_sine),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
