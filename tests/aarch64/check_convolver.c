// SPDX-License-Identifier: GPL-3.0-or-later
// Prints the kernel's name and the convolver's error against the direct sum, in decibels. Fails if
// denormals are not flushed.
#include "dsp/convolver/convolver.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"

#include <float.h>
#include <stdio.h>

enum { PERIOD = 37, TAPS = 1000, FRAMES = 50 * PERIOD };

static float taps[TAPS], input[FRAMES], output[FRAMES];

static double error_db(void) {
    double error = 0, power = 0;
    for (size_t frame = 0; frame < FRAMES; frame++) {
        double exact = 0;
        for (size_t tap = 0; tap < min_size(TAPS, frame + 1); tap++)
            exact += (double)taps[tap] * input[frame - tap];
        error += pow(output[frame] - exact, 2);
        power += exact * exact;
    }
    return 10 * log10(error / power);
}

int main(void) {
    Random random = {1};
    for (size_t tap = 0; tap < TAPS; tap++)
        taps[tap] = (float)random_signed(&random);
    for (size_t frame = 0; frame < FRAMES; frame++)
        input[frame] = (float)random_signed(&random);
    const FilterMatrix filters = {1, 1, 48000, &(Filter){taps, TAPS}};
    const ConvolverSetup setup = {PERIOD, 0, TAPS, 200, .waits_for_workers = true};
    Error error;
    Convolver *convolver = convolver_create(&setup, &filters, &error);
    if (!convolver || !convolver_replace(convolver, &filters, FRAMES / 2, &error))
        return 1;
    for (size_t frame = 0; frame < FRAMES; frame += PERIOD)
        convolver_process(convolver, (const float *[]){input + frame}, (float *[]){output + frame});
    convolver_destroy(convolver);
    printf("%s %.1f\n", convolver_kernel_name(), error_db());
    volatile float smallest_normal = FLT_MIN, half = smallest_normal / 2;
    return half != 0;
}
