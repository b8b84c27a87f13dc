// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/bench/zita.h"

#include <cstring>
#include <memory>
#include <unistd.h>
#include <zita-convolver.h>

struct Zita {
    Convproc convolver;
    size_t inputs, outputs, period_frames;
};

Zita *zita_create(const FilterMatrix *filters, size_t period_frames) {
    auto zita = std::make_unique<Zita>();
    zita->inputs = filters->inputs;
    zita->outputs = filters->outputs;
    zita->period_frames = period_frames;
    Convproc &convolver = zita->convolver;
    convolver.set_options(Convproc::OPT_FFTW_MEASURE | Convproc::OPT_VECTOR_MODE);
    if (convolver.configure(filters->inputs, filters->outputs, filter_matrix_longest_taps(filters),
                            period_frames, period_frames, Convproc::MAXPART, 1) != 0)
        return nullptr;
    for (size_t input = 0; input < filters->inputs; input++)
        for (size_t output = 0; output < filters->outputs; output++) {
            const Filter *path = filter_matrix_path(filters, input, output);
            if (convolver.impdata_create(input, output, 1, path->samples, 0, path->taps) != 0)
                return nullptr;
        }
    if (convolver.start_process(0, SCHED_OTHER) != 0)
        return nullptr;
    usleep(200000); // until its workers have started, it would do their work in this thread
    return zita.release();
}

void zita_destroy(Zita *zita) {
    zita->convolver.stop_process();
    zita->convolver.cleanup();
    delete zita;
}

void zita_process(Zita *zita, const float *const *inputs, float *const *outputs) {
    const size_t bytes = zita->period_frames * sizeof(float);
    for (size_t input = 0; input < zita->inputs; input++)
        memcpy(zita->convolver.inpdata(input), inputs[input], bytes);
    zita->convolver.process(true);
    for (size_t output = 0; output < zita->outputs; output++)
        memcpy(outputs[output], zita->convolver.outdata(output), bytes);
}
