// A live measurement: every output in turn, at every position, each until its take is good. Main
// thread only.
#pragma once

#include "engine/measure/deck.h"
#include "engine/measure/take_store.h"

// Makes the takes that the store lacks, and prints their figures.
bool session_run(Deck *deck, const TakeStore *store, Error *error);
