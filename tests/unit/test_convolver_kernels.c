// SPDX-License-Identifier: GPL-3.0-or-later
// Each kernel that this processor runs, against the plain one and the direct sum.
#include "dsp/base/denormals.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "tests/unit/support/convolution.h"
#include "tests/unit/support/unit.h"

#include <float.h>

// An odd period leaves every loop a remainder, and every buffer unaligned.
enum { PERIOD = 37, TAPS = 2500, FRAMES = 100 * PERIOD };

static Signal convolve(const Kernel *kernel, size_t tiers, const FilterMatrix *filters,
                       Signal input) {
    const ConvolverSetup setup = {.period_frames = PERIOD, .waits_for_workers = true};
    Plan plan = forced_plan(kernel, TAPS, (size_t[]){PERIOD, 8 * PERIOD, 0});
    plan.levels[0].tiers = plan.levels[1].tiers = tiers;
    Error error;
    Convolver *convolver = convolver_create_planned(&setup, filters, &plan, &error);
    require(convolver);
    const Signal output = signal_silence(filters->outputs, FRAMES);
    play(convolver, PERIOD, input, output, 0, FRAMES);
    convolver_destroy(convolver);
    return output;
}

UNIT_TEST(every_kernel_agrees_with_the_plain_one_at_every_batch) {
    FilterMatrix *filters = noise_filters(3, 2, TAPS, 1);
    const Signal input = signal_noise(3, FRAMES, 2);
    const Signal plain = convolve(&plain_kernel, 1, filters, input);
    assert_below(convolution_error_db(filters, input, plain, 0, 0, FRAMES), -120);
    for (size_t rank = 0; kernel_by_rank(rank); rank++) {
        const Kernel *kernel = kernel_by_rank(rank);
        print_message("kernel %s\n", kernel->name);
        for (size_t tiers = 1; tiers <= MAX_TIERS; tiers++) {
            const Signal output = convolve(kernel, tiers, filters, input);
            for (size_t channel = 0; channel < output.channels; channel++)
                for (size_t frame = 0; frame < FRAMES; frame++)
                    assert_near(output.samples[channel][frame], plain.samples[channel][frame],
                                2e-6);
            free(output.samples);
        }
    }
    filter_matrix_destroy(filters);
    free(input.samples);
    free(plain.samples);
}

UNIT_TEST(denormals_are_flushed) {
    denormals_flush();
    volatile float smallest_normal = FLT_MIN;
    assert_true(smallest_normal / 2 * 2 == 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_kernel_agrees_with_the_plain_one_at_every_batch),
        cmocka_unit_test(denormals_are_flushed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
