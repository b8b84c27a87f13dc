// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/adapt/nlms.h"

#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum { CONSTRAINT_INTERVAL = 4 }; // each partition is cut to length every so many blocks

#define COVARIANCE_MEMORY 0.97 // a block
#define MAX_WHITENING 100

struct Nlms {
    size_t loudspeakers, block_frames, bins, partitions;
    size_t blocks; // taken so far
    RealFft *fft;
    // Rings of `partitions` slots.
    double complex *feeds, *whitened; // [slot][loudspeaker][bin]
    double *energy;                   // [slot][bin]: the two's inner product
    // [bin][loudspeaker]: the principal direction of the feeds, times its power.
    double complex *principal;
    double *total_power; // [bin]
    double *shares;      // [partition], summing to 1
    double plant_power[EARS];
    double *error_power;    // [ear][bin]
    double complex *scaled; // [bin]
};

Nlms *nlms_create(size_t loudspeakers, size_t block_frames, size_t partitions) {
    Nlms *nlms = calloc(1, sizeof *nlms);
    if (!nlms)
        return NULL;
    const size_t bins = block_frames + 1;
    *nlms = (Nlms){
        .loudspeakers = loudspeakers,
        .block_frames = block_frames,
        .bins = bins,
        .partitions = partitions,
        .fft = real_fft_create(2 * block_frames),
        .energy = calloc(partitions * bins, sizeof(double)),
        .principal = calloc(bins * loudspeakers, sizeof(double complex)),
        .total_power = calloc(bins, sizeof(double)),
        .shares = calloc(partitions, sizeof(double)),
        .error_power = calloc(EARS * bins, sizeof(double)),
        .scaled = calloc(bins, sizeof(double complex)),
    };
    nlms->feeds = nlms_create_model(nlms);
    nlms->whitened = nlms_create_model(nlms);
    if (nlms->fft && nlms->feeds && nlms->whitened && nlms->energy && nlms->principal &&
        nlms->total_power && nlms->shares && nlms->error_power && nlms->scaled)
        return nlms;
    nlms_destroy(nlms);
    return NULL;
}

void nlms_destroy(Nlms *nlms) {
    if (!nlms)
        return;
    real_fft_destroy(nlms->fft);
    free(nlms->feeds);
    free(nlms->whitened);
    free(nlms->energy);
    free(nlms->principal);
    free(nlms->total_power);
    free(nlms->shares);
    free(nlms->error_power);
    free(nlms->scaled);
    free(nlms);
}

double complex *nlms_create_model(const Nlms *nlms) {
    return allocate_aligned(nlms->partitions * nlms->loudspeakers * nlms->bins,
                            sizeof(double complex));
}

static size_t place(const Nlms *nlms, size_t partition, size_t speaker) {
    return (partition * nlms->loudspeakers + speaker) * nlms->bins;
}

static size_t slot_of(const Nlms *nlms, size_t partition) {
    return (nlms->blocks + nlms->partitions - partition) % nlms->partitions;
}

static void copy_spectrum(const Nlms *nlms, double complex *to, const double complex *from) {
    memcpy(to, from, nlms->bins * sizeof *to);
}

void nlms_load_model(Nlms *nlms, const FilterMatrix *plant, size_t ear, double complex *model) {
    for (size_t partition = 0; partition < nlms->partitions; partition++)
        for (size_t speaker = 0; speaker < nlms->loudspeakers; speaker++) {
            const float *samples = filter_matrix_path(plant, speaker, ear)->samples;
            real_fft_forward_from(nlms->fft, samples + partition * nlms->block_frames,
                                  nlms->block_frames);
            copy_spectrum(nlms, model + place(nlms, partition, speaker), nlms->fft->spectrum);
        }
}

void nlms_store_model(Nlms *nlms, const double complex *model, size_t ear, FilterMatrix *plant) {
    for (size_t partition = 0; partition < nlms->partitions; partition++)
        for (size_t speaker = 0; speaker < nlms->loudspeakers; speaker++) {
            float *samples = filter_matrix_path(plant, speaker, ear)->samples;
            copy_spectrum(nlms, nlms->fft->spectrum, model + place(nlms, partition, speaker));
            real_fft_inverse(nlms->fft);
            for (size_t i = 0; i < nlms->block_frames; i++)
                samples[partition * nlms->block_frames + i] = (float)nlms->fft->time[i];
        }
}

void nlms_expect(Nlms *nlms, const FilterMatrix *plant) {
    double total = 1e-30;
    nlms->plant_power[LEFT_EAR] = nlms->plant_power[RIGHT_EAR] = 1e-30;
    for (size_t partition = 0; partition < nlms->partitions; partition++) {
        double energy = 0;
        for (size_t path = 0; path < nlms->loudspeakers * EARS; path++) {
            const float *samples = plant->paths[path].samples + partition * nlms->block_frames;
            double part = 0;
            for (size_t i = 0; i < nlms->block_frames; i++)
                part += (double)samples[i] * samples[i];
            nlms->plant_power[path % EARS] += part / (double)nlms->loudspeakers;
            energy += part;
        }
        nlms->shares[partition] = sqrt(energy);
        total += nlms->shares[partition];
    }
    for (size_t partition = 0; partition < nlms->partitions; partition++)
        nlms->shares[partition] =
            (nlms->shares[partition] / total + 1 / (double)nlms->partitions) / 2;
}

// Tracks one bin's principal direction by power iteration, and lifts the rest of the feeds to the
// same power. For two loudspeakers that is the inverse of their covariance.
static void whiten(Nlms *nlms, size_t slot, size_t bin) {
    const size_t count = nlms->loudspeakers, bins = nlms->bins;
    const double complex *feeds = nlms->feeds + place(nlms, slot, 0) + bin;
    double complex *principal = nlms->principal + bin * count;
    double power = 0, principal_squared = 0;
    double complex along = 0;
    for (size_t speaker = 0; speaker < count; speaker++) {
        power += power_of(feeds[speaker * bins]);
        principal_squared += power_of(principal[speaker]);
        along += conjugate_times(principal[speaker], feeds[speaker * bins]);
    }
    const bool known = principal_squared > 1e-60;
    const double strongest = known ? sqrt(principal_squared) : 1;
    const double rest = fmax(nlms->total_power[bin] - strongest, strongest / MAX_WHITENING);
    const double lift = known ? fmax(strongest / rest, 1) : 1;
    const double complex taken_back = along * ((lift - 1) / (strongest * strongest));
    const double complex pull = known ? conj(along) / strongest : sqrt(power);
    double complex *whitened = nlms->whitened + place(nlms, slot, 0) + bin;
    double energy = 0;
    for (size_t speaker = 0; speaker < count; speaker++) {
        const double complex feed = feeds[speaker * bins];
        whitened[speaker * bins] = lift * feed - times(principal[speaker], taken_back);
        energy += creal(conjugate_times(feed, whitened[speaker * bins]));
        principal[speaker] = COVARIANCE_MEMORY * principal[speaker] + times(feed, pull);
    }
    nlms->energy[slot * bins + bin] = fmax(energy, 0);
    nlms->total_power[bin] = COVARIANCE_MEMORY * nlms->total_power[bin] + power;
}

void nlms_advance(Nlms *nlms, float *const *feeds, size_t offset) {
    nlms->blocks++;
    const size_t slot = slot_of(nlms, 0);
    for (size_t speaker = 0; speaker < nlms->loudspeakers; speaker++) {
        real_fft_forward_from(nlms->fft, feeds[speaker] + offset, nlms->fft->size);
        copy_spectrum(nlms, nlms->feeds + place(nlms, slot, speaker), nlms->fft->spectrum);
    }
    for (size_t bin = 0; bin < nlms->bins; bin++)
        whiten(nlms, slot, bin);
}

void nlms_error(Nlms *nlms, const double complex *model, const float *microphone,
                double complex *error) {
    RealFft *fft = nlms->fft;
    const size_t bins = nlms->bins, frames = nlms->block_frames;
    double complex *restrict sum = fft->spectrum;
    memset(sum, 0, bins * sizeof *sum);
    for (size_t partition = 0; model && partition < nlms->partitions; partition++)
        for (size_t speaker = 0; speaker < nlms->loudspeakers; speaker++) {
            const double complex *path = model + place(nlms, partition, speaker);
            const double complex *feed =
                nlms->feeds + place(nlms, slot_of(nlms, partition), speaker);
            for (size_t bin = 0; bin < bins; bin++)
                sum[bin] += times(path[bin], feed[bin]);
        }
    real_fft_inverse(fft);
    for (size_t i = 0; i < frames; i++) {
        fft->time[i] = 0;
        fft->time[frames + i] = microphone[i] - fft->time[frames + i];
    }
    real_fft_forward(fft);
    copy_spectrum(nlms, error, fft->spectrum);
}

static void cut_to_length(Nlms *nlms, double complex *path) {
    RealFft *fft = nlms->fft;
    copy_spectrum(nlms, fft->spectrum, path);
    real_fft_inverse(fft);
    memset(fft->time + nlms->block_frames, 0, nlms->block_frames * sizeof *fft->time);
    real_fft_forward(fft);
    copy_spectrum(nlms, path, fft->spectrum);
}

static void normalise_error(Nlms *nlms, size_t ear, const double complex *error, double step,
                            const double *doubt) {
    double *error_power = nlms->error_power + ear * nlms->bins;
    for (size_t bin = 0; bin < nlms->bins; bin++) {
        error_power[bin] = (error_power[bin] + power_of(error[bin])) / 2;
        nlms->scaled[bin] = error_power[bin] / (doubt[bin] * nlms->plant_power[ear]) + 1e-12;
    }
    for (size_t partition = 0; partition < nlms->partitions; partition++) {
        const double *energy = nlms->energy + slot_of(nlms, partition) * nlms->bins;
        for (size_t bin = 0; bin < nlms->bins; bin++)
            nlms->scaled[bin] += nlms->shares[partition] * energy[bin];
    }
    for (size_t bin = 0; bin < nlms->bins; bin++)
        nlms->scaled[bin] = error[bin] * (2 * step / creal(nlms->scaled[bin]));
}

void nlms_update(Nlms *nlms, size_t ear, const double complex *error, double step,
                 const double *doubt, double complex *model) {
    const size_t bins = nlms->bins;
    const double complex *scaled = nlms->scaled;
    normalise_error(nlms, ear, error, step, doubt);
    for (size_t partition = 0; partition < nlms->partitions; partition++)
        for (size_t speaker = 0; speaker < nlms->loudspeakers; speaker++) {
            double complex *restrict path = model + place(nlms, partition, speaker);
            const double complex *feed =
                nlms->whitened + place(nlms, slot_of(nlms, partition), speaker);
            const double share = nlms->shares[partition];
            for (size_t bin = 0; bin < bins; bin++)
                path[bin] += share * conjugate_times(feed[bin], scaled[bin]);
            if (partition == 0 || (partition + nlms->blocks) % CONSTRAINT_INTERVAL == 0)
                cut_to_length(nlms, path);
        }
}
