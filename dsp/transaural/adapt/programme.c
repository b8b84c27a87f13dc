// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/programme.h"

#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum { ROUNDS = 6 };

#define AUDIBLE_SHARE 1e-6      // of the strongest bin's power
#define MIN_OCCUPIED_SHARE 0.15 // of the band's bins
#define MIN_SECOND_SOURCE 0.003 // of the first one's power

typedef struct {
    double left, right;
    double complex between;
} Covariance;

struct Programme {
    double rate_hz;
    RealFft *fft;
    double *window;
    double complex *left;
    Covariance *rounds; // [round][bin]
    size_t round;
};

Programme *programme_create(size_t block_frames, double rate_hz) {
    Programme *programme = calloc(1, sizeof *programme);
    if (!programme)
        return NULL;
    const size_t size = 2 * block_frames, bins = block_frames + 1;
    *programme = (Programme){.rate_hz = rate_hz,
                             .fft = real_fft_create(size),
                             .window = calloc(size, sizeof(double)),
                             .left = calloc(bins, sizeof(double complex)),
                             .rounds = calloc(ROUNDS * bins, sizeof(Covariance))};
    if (!programme->fft || !programme->window || !programme->left || !programme->rounds) {
        programme_destroy(programme);
        return NULL;
    }
    for (size_t i = 0; i < size; i++)
        programme->window[i] = 2 * raised_cosine(1 - fabs(2 * (double)i / (double)size - 1));
    return programme;
}

void programme_destroy(Programme *programme) {
    if (!programme)
        return;
    real_fft_destroy(programme->fft);
    free(programme->window);
    free(programme->left);
    free(programme->rounds);
    free(programme);
}

static void transform(Programme *programme, const float *samples) {
    for (size_t i = 0; i < programme->fft->size; i++)
        programme->fft->time[i] = programme->window[i] * samples[i];
    real_fft_forward(programme->fft);
}

void programme_add(Programme *programme, float *const channels[EARS]) {
    const RealFft *fft = programme->fft;
    transform(programme, channels[LEFT_EAR]);
    memcpy(programme->left, fft->spectrum, fft->bins * sizeof *fft->spectrum);
    transform(programme, channels[RIGHT_EAR]);
    Covariance *sums = programme->rounds + programme->round * fft->bins;
    for (size_t bin = 0; bin < fft->bins; bin++) {
        sums[bin].left += power_of(programme->left[bin]);
        sums[bin].right += power_of(fft->spectrum[bin]);
        sums[bin].between += conjugate_times(programme->left[bin], fft->spectrum[bin]);
    }
}

static bool has_two_sources(const Programme *programme, size_t bin) {
    Covariance sum = {0};
    for (size_t round = 0; round < ROUNDS; round++) {
        const Covariance *part = &programme->rounds[round * programme->fft->bins + bin];
        sum.left += part->left;
        sum.right += part->right;
        sum.between += part->between;
    }
    // The determinant over the squared trace is about the ratio of the two eigenvalues.
    const double trace = sum.left + sum.right;
    return sum.left * sum.right - power_of(sum.between) > MIN_SECOND_SOURCE * trace * trace;
}

ProgrammeKind programme_judge(Programme *programme, Band band) {
    const size_t bins = programme->fft->bins;
    const Covariance *latest = programme->rounds + programme->round * bins;
    double strongest = 0;
    for (size_t bin = 1; bin < bins; bin++)
        strongest = fmax(strongest, latest[bin].left + latest[bin].right);

    // Each octave counts alike.
    const BinRange range = band_bins(band, programme->fft->size, programme->rate_hz);
    size_t occupied = 0;
    double stereo_vote = 0;
    for (size_t bin = range.first; bin < range.end; bin++)
        if (latest[bin].left + latest[bin].right > AUDIBLE_SHARE * strongest) {
            occupied++;
            stereo_vote += (has_two_sources(programme, bin) ? 1 : -1) / (double)(bin + 1);
        }
    programme->round = (programme->round + 1) % ROUNDS;
    memset(programme->rounds + programme->round * bins, 0, bins * sizeof(Covariance));
    if ((double)occupied < MIN_OCCUPIED_SHARE * (double)(range.end - range.first))
        return PROGRAMME_NARROW;
    return stereo_vote > 0 ? PROGRAMME_RICH : PROGRAMME_MONO;
}
