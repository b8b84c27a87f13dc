// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/math/lanes.h"

ALSO_FOR_AVX2 void lanes_add_scaled(float *sum, const float *values, float factor, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        *(Lanes *)&sum[i] += factor * *(const Lanes *)&values[i];
    for (; i < count; i++)
        sum[i] += factor * values[i];
}

ALSO_FOR_AVX2 void lanes_multiply(float *product, const float *a, const float *b, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        *(Lanes *)&product[i] = *(const Lanes *)&a[i] * *(const Lanes *)&b[i];
    for (; i < count; i++)
        product[i] = a[i] * b[i];
}
