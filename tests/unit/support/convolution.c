// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/convolution.h"

#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "tests/unit/support/unit.h"

Signal signal_silence(size_t channels, size_t frames) {
    const Signal signal = {channels, frames, allocate_channels(channels, frames)};
    require(signal.samples);
    return signal;
}

Signal signal_noise(size_t channels, size_t frames, uint64_t seed) {
    const Signal signal = signal_silence(channels, frames);
    Random random = {seed};
    for (size_t channel = 0; channel < channels; channel++)
        for (size_t frame = 0; frame < frames; frame++)
            signal.samples[channel][frame] = (float)random_signed(&random);
    return signal;
}

FilterMatrix *noise_filters(size_t inputs, size_t outputs, size_t taps, uint64_t seed) {
    FilterMatrix *filters = filter_matrix_create(inputs, outputs, taps, 48000);
    require(filters);
    Random random = {seed};
    for (size_t path = 0; path < inputs * outputs; path++)
        for (size_t tap = 0; tap < taps; tap++)
            filters->paths[path].samples[tap] =
                (float)(random_signed(&random) / sqrt((double)taps));
    return filters;
}

double direct_sum(const FilterMatrix *filters, Signal input, size_t output, size_t frame) {
    double sum = 0;
    for (size_t channel = 0; channel < filters->inputs; channel++) {
        const Filter *path = filter_matrix_path(filters, channel, output);
        for (size_t tap = 0; tap < min_size(path->taps, frame + 1); tap++)
            sum += (double)path->samples[tap] * input.samples[channel][frame - tap];
    }
    return sum;
}

double convolution_error_db(const FilterMatrix *filters, Signal input, Signal output,
                            size_t latency_frames, size_t first_frame, size_t end_frame) {
    require(first_frame < end_frame && end_frame + latency_frames <= output.frames);
    Random random = {end_frame};
    double error = 0, power = 0;
    for (size_t i = 0; i < 300; i++) {
        const size_t frame = first_frame + random_bits(&random) % (end_frame - first_frame);
        const size_t channel = i % output.channels;
        const double exact = direct_sum(filters, input, channel, frame);
        error += pow(output.samples[channel][frame + latency_frames] - exact, 2);
        power += exact * exact;
    }
    require(power > 0 && isfinite(error));
    return db_from_power(error / power);
}

Plan forced_plan(const Kernel *kernel, size_t taps, const size_t *block_frames) {
    Plan plan = {.kernel = kernel};
    for (size_t first_tap = 0; block_frames[plan.level_count] > 0;) {
        const size_t i = plan.level_count++, frames = block_frames[i];
        const size_t end_tap =
            block_frames[i + 1] > 0 ? 2 * block_frames[i + 1] - block_frames[0] : taps;
        plan.levels[i] = (LevelPlan){.block_frames = frames,
                                     .first_tap = first_tap,
                                     .partitions = (end_tap - first_tap + frames - 1) / frames,
                                     .tiers = MAX_TIERS,
                                     .on_worker = i > 0};
        first_tap = end_tap;
    }
    return plan;
}

size_t play(Convolver *convolver, size_t period_frames, Signal input, Signal output,
            size_t first_frame, size_t end_frame) {
    const float *inputs[MAX_CHANNELS];
    float *outputs[MAX_CHANNELS];
    size_t frame = first_frame;
    for (; frame + period_frames <= end_frame; frame += period_frames) {
        for (size_t channel = 0; channel < input.channels; channel++)
            inputs[channel] = input.samples[channel] + frame;
        for (size_t channel = 0; channel < output.channels; channel++)
            outputs[channel] = output.samples[channel] + frame;
        convolver_process(convolver, inputs, outputs);
    }
    return frame;
}
