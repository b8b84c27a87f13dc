// Four floats at a time, in whatever vector registers the target has. Any thread.
#pragma once

#include <stddef.h>

#define LANES 4

// At any float's address.
typedef float Lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));

static inline float lanes_sum(Lanes lanes) {
    return lanes[0] + lanes[1] + lanes[2] + lanes[3];
}

// sum[i] += factor * values[i]
static inline void lanes_add_scaled(float *sum, const float *values, float factor, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        *(Lanes *)&sum[i] += factor * *(const Lanes *)&values[i];
    for (; i < count; i++)
        sum[i] += factor * values[i];
}

// product[i] = a[i] * b[i]
static inline void lanes_multiply(float *product, const float *a, const float *b, size_t count) {
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        *(Lanes *)&product[i] = *(const Lanes *)&a[i] * *(const Lanes *)&b[i];
    for (; i < count; i++)
        product[i] = a[i] * b[i];
}
