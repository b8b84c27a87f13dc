// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_limits.h"

#include "dsp/base/limits.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/signal/resample.h"

#define RESAMPLING_TOLERANCE_DB 0.05

bool filter_check_channels(size_t inputs, size_t outputs, const char *path, Error *error) {
    return (inputs <= MAX_CHANNELS && outputs <= MAX_CHANNELS) ||
           error_set(error, "%s has %zu inputs and %zu outputs; the limit is %d channels each way",
                     path, inputs, outputs, MAX_CHANNELS);
}

bool filter_check_taps(size_t taps, const char *path, Error *error) {
    return taps <= MAX_TAPS ||
           error_set(error, "%s gives a filter of %zu taps; the limit is %zu, so shorten it", path,
                     taps, MAX_TAPS);
}

FilterMatrix *filter_allocate(size_t inputs, size_t outputs, size_t taps, double rate_hz,
                              const char *path, Error *error) {
    const size_t floats_per_path = taps + sizeof(Filter) / sizeof(float);
    if (!filter_check_taps(taps, path, error) ||
        !memory_check(memory_for_floats(inputs * outputs, floats_per_path), path, error))
        return NULL;
    FilterMatrix *filters = filter_matrix_create(inputs, outputs, taps, rate_hz);
    if (!filters)
        error_no_memory(error);
    return filters;
}

static bool check_resampled_size(const FilterMatrix *filters, const double *delays_frames,
                                 double rate_hz, const char *path, Error *error) {
    size_t longest = 0, total = 0, paths = 0;
    for (size_t i = 0; i < filters->inputs * filters->outputs; i++) {
        if (filters->paths[i].taps == 0)
            continue;
        const size_t delay = delays_frames ? (size_t)ceil(delays_frames[i]) : 0;
        const size_t taps =
            resample_filter_taps(filters->paths[i].taps + delay, filters->rate_hz, rate_hz);
        longest = max_size(longest, taps);
        total += taps;
        paths++;
    }
    return filter_check_taps(longest, path, error) &&
           memory_check(
               memory_for_floats(total, 1) +
                   resample_scratch_bytes(paths, filter_matrix_longest_taps(filters), longest),
               path, error);
}

FilterMatrix *filter_resample(FilterMatrix *filters, const double *delays_frames, double rate_hz,
                              const char *path, Error *error) {
    if (!filters)
        return NULL;
    rate_hz = rate_hz > 0 ? rate_hz : filters->rate_hz;
    if (rate_hz == filters->rate_hz && !delays_frames)
        return filters;
    FilterMatrix *result = NULL;
    Progress progress = progress_start("resampling filters");
    ResampleReport report = {.on_progress = progress_callback, .context = &progress};
    if (check_resampled_size(filters, delays_frames, rate_hz, path, error) &&
        !(result = resample_filters(filters, delays_frames, rate_hz, &report)))
        error_no_memory(error);
    progress_end(&progress);
    if (result && report.error_db > RESAMPLING_TOLERANCE_DB)
        notice("%s: resampling to %.0f Hz leaves the gain up to %.3f dB off, because a filter "
               "starts at once; give it 100 silent taps in front",
               path, rate_hz, report.error_db);
    filter_matrix_destroy(filters);
    return result;
}
