// SPDX-License-Identifier: GPL-3.0-or-later
// Measures each driver of an array in turn at one microphone, through JACK. Unlike `measure`, it
// passes over a silent driver, and checks that the microphone has stayed where it was. Main thread
// only.
#pragma once

#include "engine/sections/array/geometry.h"
#include "engine/tools/measure/play_record.h"

typedef struct {
    PlayRecord *play_record; // with the drivers connected, and one input
    const char *input_name;
    const ArrayGeometry *geometry;
    const TakeSignal *signal;
    double least_snr_db;
    bool same_clock;
} LiveTakeSetup;

// Once, before the first take.
bool live_take_prepare(const LiveTakeSetup *setup, Error *error);
// samples[driver][frame], as driver_take_read gives them.
Sound *live_take_measure(const LiveTakeSetup *setup, Error *error);
// In the form that driver_take_read reads, whole or not at all.
bool live_take_write(const char *path, const Sound *responses, Error *error);
