// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/closed_loop.h"

#include <stdlib.h>

bool closed_loop_init(ClosedLoop *loop, size_t filter_taps, size_t plant_taps) {
    *loop = (ClosedLoop){0};
    bool ready = true;
    for (size_t channel = 0; channel < EARS; channel++)
        ready = ready && history_init(&loop->programme[channel], filter_taps) &&
                history_init(&loop->feeds[channel], plant_taps);
    return ready;
}

void closed_loop_release(ClosedLoop *loop) {
    for (size_t channel = 0; channel < EARS; channel++) {
        free(loop->programme[channel].samples);
        free(loop->feeds[channel].samples);
    }
}

static void pass(History histories[EARS], const FilterMatrix *matrix, const float inputs[EARS],
                 float outputs[EARS]) {
    outputs[0] = outputs[1] = 0;
    for (size_t input = 0; input < EARS; input++) {
        history_push(&histories[input], inputs[input]);
        for (size_t output = 0; output < EARS; output++) {
            const float *taps = filter_matrix_path(matrix, input, output)->samples;
            outputs[output] += taps ? history_filter(&histories[input], taps) : 0;
        }
    }
}

void closed_loop_play(ClosedLoop *loop, const FilterMatrix *filters, const FilterMatrix *plant,
                      const float programme[EARS], float feeds[EARS], float ears[EARS]) {
    pass(loop->programme, filters, programme, feeds);
    pass(loop->feeds, plant, feeds, ears);
}
