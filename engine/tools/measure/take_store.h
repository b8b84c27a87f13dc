// SPDX-License-Identifier: GPL-3.0-or-later
// The finished takes of a measurement, each on disk as soon as it is made, and the files that they
// become. Positions and outputs count from 0. Main thread only.
#pragma once

#include "engine/tools/measure/measurement.h"
#include "engine/tools/measure/sidecar.h"

typedef struct {
    const Measurement *measurement;
    const TakeSignal *signal;
    Path folder;
    json_t *settings;
} TakeStore;

// Close it even when this fails.
bool take_store_open(TakeStore *store, const Measurement *measurement, const TakeSignal *signal,
                     Error *error);
// A store with no takes leaves nothing behind.
void take_store_close(TakeStore *store);

bool take_store_has(const TakeStore *store, size_t position, size_t output);
size_t take_store_count(const TakeStore *store);
// `pose` is NULL unless poses are measured.
bool take_store_put(const TakeStore *store, size_t position, size_t output, const Take *take,
                    size_t xruns, const HeadPose *pose, Error *error);
// Of the qualities, only `heard` and `snr_db` come back.
Take *take_store_get(const TakeStore *store, size_t position, size_t output, Error *error);
// takes[output]; none is left after a failure.
bool take_store_get_all(const TakeStore *store, size_t position, Take **takes, Error *error);
void take_store_forget(const TakeStore *store, size_t position);

// Once summarised: the pose over all of a position's takes.
HeadPose take_store_pose(const TakeStore *store, size_t position);

// Adds every take's figures to the settings.
bool take_store_summarise(TakeStore *store, Error *error);
Path take_store_settings_path(const TakeStore *store);
