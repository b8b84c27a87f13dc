// SPDX-License-Identifier: GPL-3.0-or-later
// All that least squares needs of many poses' plants, as means over the poses. Never on the audio
// thread.
#pragma once

#include "dsp/transaural/design/spectra.h"
#include "dsp/transaural/poses/pose_set.h"

// With h the responses at an ear, divided by that ear's level.
typedef struct {
    double complex *products[EARS]; // [bin][loudspeaker][loudspeaker]: of conj(h) h
    // [loudspeaker * bins + bin]: of h, each pose's advanced by as much as its direct sound comes
    // after the home pose's.
    double complex *rows[EARS];
} PoseSums;

// False without memory; release them even then.
bool pose_sums_find(PoseSums *sums, const PoseSet *poses, const size_t own_loudspeaker[EARS],
                    const double level[EARS], RealFft *fft);
void pose_sums_release(PoseSums *sums);
