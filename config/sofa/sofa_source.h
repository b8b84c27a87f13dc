// SPDX-License-Identifier: GPL-3.0-or-later
// An open SOFA file of any convention, with its dimensions and values checked. Any thread but the
// audio thread.
#pragma once

#include "config/sofa/netcdf_file.h"
#include "dsp/math/rotation.h"
#include "dsp/signal/filter_matrix.h"

#define DEFAULT_HEAD_PATH "/usr/share/libmysofa/default.sofa"

enum { AXIS_MEASUREMENT, AXIS_RECEIVER, AXIS_EMITTER, AXIS_TAP, AXIS_COORDINATE, SOFA_AXES };

// A variable, whatever the order of its axes. One that it lacks has a size of 1 and a stride of 0.
typedef struct {
    NetcdfVariable about;
    size_t sizes[SOFA_AXES], strides[SOFA_AXES];
    size_t count;
    float *values; // NULL where the file has none
} SofaArray;

typedef struct {
    const char *path;
    NetcdfFile *file;
    size_t measurements, receivers, emitters, taps;
    double rate_hz;
    SofaArray responses; // holds some measurements at a time
    size_t first_held, held, most_held;
    SofaArray delays, source, listener, view, up, receiver;
    double usual_distance_m; // for sources whose radius is 0
} SofaSource;

bool sofa_source_open(SofaSource *source, const char *path, Error *error);
void sofa_source_close(SofaSource *source);

// These count from 0. Fills responses[emitter * receivers + receiver], each of `taps`.
bool sofa_source_read(SofaSource *source, size_t measurement, const Filter *responses,
                      Error *error);
double sofa_source_delay_frames(const SofaSource *source, size_t measurement, size_t receiver,
                                size_t emitter);
// Both in the listener's frame.
Vector sofa_source_position_m(const SofaSource *source, size_t measurement);
Vector sofa_source_receiver_m(const SofaSource *source, size_t receiver);
// Both in the room's frame.
Vector sofa_source_listener_m(const SofaSource *source, size_t measurement);
Attitude sofa_source_listener_attitude(const SofaSource *source, size_t measurement);
