// A SOFA file as libmysofa loads it, with its dimensions checked: libmysofa's own check passes only
// SimpleFreeFieldHRIR. Any thread but the audio thread.
#pragma once

#include "dsp/core/error.h"
#include "dsp/core/rotation.h"

#include <stddef.h>

typedef struct {
    struct MYSOFA_HRTF *file;
    size_t measurements, receivers, emitters, taps;
    double rate_hz;
    bool emitters_last; // SOFA 2 stores [M][R][N][E], where SOFA 1 has [M][R][E][N]
} SofaSource;

bool sofa_source_open(SofaSource *source, const char *path, Error *error);
void sofa_source_close(SofaSource *source);

// These count from 0. The response is samples[taps].
void sofa_source_response(const SofaSource *source, size_t measurement, size_t receiver,
                          size_t emitter, float *samples);
double sofa_source_delay_frames(const SofaSource *source, size_t measurement, size_t receiver,
                                size_t emitter);
// Both in the listener's frame.
Vector sofa_source_position_m(const SofaSource *source, size_t measurement);
Vector sofa_source_receiver_m(const SofaSource *source, size_t receiver);
