// SPDX-License-Identifier: GPL-3.0-or-later
// A live measurement: every output in turn, at every position, each until its take is good. Main
// thread only.
#pragma once

#include "engine/tools/measure/play_record.h"
#include "engine/tools/measure/take_store.h"

// Makes the takes that the store lacks, and prints their figures.
bool take_sequence_run(PlayRecord *play_record, const TakeStore *store, Error *error);
