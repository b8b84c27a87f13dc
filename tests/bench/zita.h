// SPDX-License-Identifier: GPL-3.0-or-later
// libzita-convolver, set up as `jconvolver -M -V` sets it up, behind a C interface.
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

#include "dsp/signal/filter_matrix.h"

typedef struct Zita Zita;

Zita *zita_create(const FilterMatrix *filters, size_t period_frames); // NULL if it refuses
void zita_destroy(Zita *zita);
// One period, waiting for the workers.
void zita_process(Zita *zita, const float *const *inputs, float *const *outputs);

#ifdef __cplusplus
}
#endif
