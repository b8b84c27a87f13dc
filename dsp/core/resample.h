// Changes of sample rate. Levels and timing are kept up to 91% of the lower Nyquist frequency,
// which is 20 kHz at 44.1 kHz. Never on the audio thread. What allocates returns NULL without
// memory.
#pragma once

#include "dsp/core/filter_matrix.h"
#include "dsp/core/sound.h"

// A signal: its amplitude and duration are kept.
Sound *resample_sound(const Sound *sound, double rate_hz);

// Filters: their frequency responses are kept, and each grows by its ringing. `delays_frames` is
// NULL, or [input * outputs + output] at the old rate, at least 0 and not necessarily whole.
FilterMatrix *resample_filters(const FilterMatrix *filters, const double *delays_frames,
                               double rate_hz);

// The length that resample_filters gives a path of `taps`, its delay included. It is an upper bound
// but for a few short paths, which may take ONSET_PATIENT_TAPS more.
size_t resample_filter_taps(size_t taps, double from_hz, double to_hz);
