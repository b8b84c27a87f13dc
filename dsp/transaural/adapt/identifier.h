// SPDX-License-Identifier: GPL-3.0-or-later
// Identifies a plant from the programme, believing only what holds on sound it was not fitted to.
// Never on the audio thread.
//
// An NLMS model adapts on every block. At the end of each *round* of blocks a copy of it is frozen,
// and tried through the next round beside the *trusted* model, which then moves towards the copy,
// band by band, only as far as that would have lowered its error. A talker or noise can mislead the
// NLMS but wins no trial. The *good* model, which the playing filters come from, is tried too.
#pragma once

#include "dsp/acoustics/head.h"
#include "dsp/transaural/design/spectra.h"

typedef struct Identifier Identifier;

// Errors are powers in the band, against the microphones' own.
typedef struct {
    double error_db;      // of the trusted model, at the worse ear
    double side_error_db; // of left less right, which correlated stereo would otherwise hide
    double progress_db;   // by which the round has lowered the error
    double lead;  // how much less the trusted model leaves than the good one; all bands alike
    bool swapped; // the good model fits with its ears exchanged; nothing was learnt
} Round;

// The models have block_frames * partitions taps. NULL without memory.
Identifier *identifier_create(size_t loudspeakers, size_t block_frames, size_t partitions,
                              double rate_hz);
void identifier_destroy(Identifier *identifier);

// Every model becomes `plant`, delayed by this much, which may be negative.
void identifier_start(Identifier *identifier, const FilterMatrix *plant, long delay_frames);
// Every model of an ear is multiplied by this gain.
void identifier_scale(Identifier *identifier, size_t ear, double gain);
const FilterMatrix *identifier_trusted(const Identifier *identifier);
// How far the trusted model is from the good one, apart from gain, at the worse ear.
double identifier_change_db(const Identifier *identifier);

// Every block, as for nlms_advance.
void identifier_advance(Identifier *identifier, float *const *feeds, size_t offset);
// After that, for a block that is sound. A step of 0 only measures.
void identifier_learn(Identifier *identifier, const float *const microphones[EARS], Band band,
                      double step);

// A round ends in one of these three.
Round identifier_conclude(Identifier *identifier);
void identifier_discard(Identifier *identifier);
void identifier_return_to_good(Identifier *identifier);

// Between rounds: the trusted model becomes the good one.
void identifier_approve(Identifier *identifier);
// The good model may be copied, and such a copy made the good one again.
const FilterMatrix *identifier_good(const Identifier *identifier);
void identifier_set_good(Identifier *identifier, const FilterMatrix *plant);
