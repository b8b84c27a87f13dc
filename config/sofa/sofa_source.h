// SPDX-License-Identifier: GPL-3.0-or-later
// A SOFA file as libmysofa loads it, with its dimensions checked: libmysofa's own check passes only
// SimpleFreeFieldHRIR. Any thread but the audio thread.
#pragma once

#include "config/sofa/sofa_netcdf.h"
#include "dsp/math/rotation.h"
#include "dsp/signal/filter_matrix.h"

#include <stddef.h>

typedef struct {
    const char *path;
    struct MYSOFA_HRTF *file;
    SofaNetcdf *netcdf; // where libmysofa has not loaded the responses
    size_t measurements, receivers, emitters, taps;
    double rate_hz;
    bool emitters_last; // SOFA 2 stores [M][R][N][E], where SOFA 1 has [M][R][E][N]
} SofaSource;

bool sofa_source_open(SofaSource *source, const char *path, Error *error);
void sofa_source_close(SofaSource *source);

// These count from 0. Fills responses[emitter * receivers + receiver], each of `taps`.
bool sofa_source_read(const SofaSource *source, size_t measurement, const Filter *responses,
                      Error *error);
double sofa_source_delay_frames(const SofaSource *source, size_t measurement, size_t receiver,
                                size_t emitter);
// Both in the listener's frame.
Vector sofa_source_position_m(const SofaSource *source, size_t measurement);
Vector sofa_source_receiver_m(const SofaSource *source, size_t receiver);
