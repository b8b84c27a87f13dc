// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/transaural/design/pose_sums.h"

#include "dsp/base/memory.h"

#include <stdlib.h>

#define WIDE_STEP_DEG 4 // across which the pose midway counts too

typedef struct {
    PoseSums *sums;
    const PoseSet *poses;
    const size_t *own_loudspeaker;
    const double *level;
    RealFft *fft;
    size_t count;
} Summing;

static void add_ear(const Summing *summing, const double complex *spectra, size_t ear,
                    double later_frames) {
    const size_t bins = summing->fft->bins, count = pose_set_home_plant(summing->poses)->inputs;
    const double gain = 1 / summing->level[ear], share = 1 / (double)summing->count;
    const double complex step = cexp(2 * M_PI * I * later_frames / (double)summing->fft->size);
    double complex advance = share, *product = summing->sums->products[ear];
    for (size_t bin = 0; bin < bins; bin++) {
        for (size_t row = 0; row < count; row++) {
            const double complex response = gain * spectra[(row * EARS + ear) * bins + bin];
            summing->sums->rows[ear][row * bins + bin] += times(response, advance);
            for (size_t column = 0; column < count; column++)
                *product++ +=
                    share * gain *
                    conjugate_times(response, spectra[(column * EARS + ear) * bins + bin]);
        }
        advance = times(advance, step);
    }
}

// Both are known poses, and may be the same.
static bool add_midway(const Summing *summing, const KnownPose *a, const KnownPose *b) {
    const KnownPose *home = &summing->poses->known[summing->poses->home];
    HeadPose pose = a->pose;
    for (size_t axis = 0; axis < POSE_AXES; axis++)
        pose.on[axis] += pose_axis_difference(axis, b->pose.on[axis], a->pose.on[axis]) / 2;
    FilterMatrix *mixed = a == b ? NULL : pose_set_plant(summing->poses, pose, NULL);
    const FilterMatrix *plant = a == b ? a->plant : mixed;
    double complex *spectra = plant ? spectra_of(plant, summing->fft) : NULL;
    const bool added = spectra != NULL;
    for (size_t ear = 0; added && ear < EARS; ear++) {
        const size_t path = summing->own_loudspeaker[ear] * EARS + ear;
        const double latency = mixed ? (double)(a->late_frames + b->late_frames) / 2 : 0;
        const double arrival = (a->arrivals_frames[path] + b->arrivals_frames[path]) / 2 - latency;
        add_ear(summing, spectra, ear, arrival - home->arrivals_frames[path]);
    }
    free(spectra);
    filter_matrix_destroy(mixed);
    return added;
}

static bool is_far_from_neighbour(const PoseSet *poses, const KnownPose *known) {
    return head_pose_distance_deg(known->pose, poses->known[known->neighbour].pose) > WIDE_STEP_DEG;
}

bool pose_sums_find(PoseSums *sums, const PoseSet *poses, const size_t own_loudspeaker[EARS],
                    const double level[EARS], RealFft *fft) {
    const size_t count = pose_set_home_plant(poses)->inputs;
    bool found = true;
    for (size_t ear = 0; ear < EARS; ear++) {
        sums->products[ear] = allocate_aligned(count * count * fft->bins, sizeof(double complex));
        sums->rows[ear] = allocate_aligned(count * fft->bins, sizeof(double complex));
        found = found && sums->products[ear] && sums->rows[ear];
    }
    Summing summing = {sums, poses, own_loudspeaker, level, fft, poses->count};
    const KnownPose *end = poses->known + poses->count;
    for (const KnownPose *known = poses->known; known < end; known++)
        summing.count += is_far_from_neighbour(poses, known);
    for (const KnownPose *known = poses->known; found && known < end; known++)
        found = add_midway(&summing, known, known) &&
                (!is_far_from_neighbour(poses, known) ||
                 add_midway(&summing, known, &poses->known[known->neighbour]));
    return found;
}

void pose_sums_release(PoseSums *sums) {
    for (size_t ear = 0; ear < EARS; ear++) {
        free(sums->products[ear]);
        free(sums->rows[ear]);
    }
}
