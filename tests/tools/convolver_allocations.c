// SPDX-License-Identifier: GPL-3.0-or-later
// Counts what FFTW allocates while it executes, for every size of transform up to a limit, and what
// whole convolvers allocate while they play. It replaces the allocator, so not for the sanitizers.
// usage: convolver_allocations MAX_BINS; prints the counts while preparing and while playing
#include "dsp/base/memory.h"
#include "dsp/convolver/convolver.h"
#include "dsp/convolver/transform.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

static atomic_size_t allocations;

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_memalign(size_t alignment, size_t size) __asm__("__libc_memalign");

void *malloc(size_t size) {
    allocations++;
    return real_malloc(size);
}

void *memalign(size_t alignment, size_t size) {
    allocations++;
    return real_memalign(alignment, size);
}
#endif

static void *need(void *pointer) {
    if (!pointer)
        abort();
    return pointer;
}

static size_t count_in_transform(size_t bins) {
    Transform *transform = need(transform_create(bins, kernel_by_rank(0)));
    float **buffers = need(allocate_channels(3, transform_scratch_floats(bins)));
    const size_t before = allocations;
    transform_forward(transform, buffers[0], buffers[0], buffers[2]);
    transform_inverse(transform, buffers[0], buffers[1], bins, buffers[2]);
    const size_t count = allocations - before;
    transform_destroy(transform);
    free(buffers);
    return count;
}

static size_t count_in_convolver(size_t period_frames, size_t frame_frames) {
    const size_t taps = 30000;
    FilterMatrix *filters = need(filter_matrix_create(1, 1, taps, 48000));
    for (size_t tap = 0; tap < taps; tap++)
        filters->paths[0].samples[tap] = 1;
    Error error;
    const ConvolverSetup setup = {period_frames, frame_frames, taps, 480,
                                  .waits_for_workers = true};
    Convolver *convolver = need(convolver_create(&setup, filters, &error));
    float **buffers = need(allocate_channels(2, period_frames));
    if (!convolver_replace(convolver, filters, 10000, &error))
        abort();
    const size_t before = allocations;
    for (size_t frame = 0; frame < taps; frame += period_frames)
        convolver_process(convolver, (const float *const *)buffers, buffers + 1);
    const size_t count = allocations - before;
    convolver_destroy(convolver);
    filter_matrix_destroy(filters);
    free(buffers);
    return count;
}

int main(int argc, char **argv) {
    const size_t max_bins = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
    size_t playing = 0;
    for (size_t bins = transform_bins_for(1); bins <= max_bins; bins = transform_bins_for(bins + 1))
        playing += count_in_transform(bins);
    playing += count_in_transform(transform_bins_for(540 * 540)); // at this very size, FFTW does
    const size_t sizes[][2] = {{17, 0}, {127, 0}, {8191, 0}, {64, 4800}, {257, 1021}, {1021, 257}};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        playing += count_in_convolver(sizes[i][0], sizes[i][1]);
    printf("%zu %zu\n", allocations - playing, playing);
    return 0;
}
