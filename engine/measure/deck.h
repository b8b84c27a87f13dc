// The JACK client of a measurement: plays a signal to one port while it records the others, sample
// for sample. Main thread only.
#pragma once

#include "dsp/measure/drift.h"
#include "engine/name_list.h"

typedef struct Deck Deck;

// Connected, and silent.
Deck *deck_open(const char *client_name, const NameList *play_to, const NameList *record_from,
                Error *error);
void deck_close(Deck *deck);

double deck_rate_hz(const Deck *deck);
size_t deck_period_frames(const Deck *deck);
// Since the deck was opened. A change of period counts as one.
size_t deck_xruns(const Deck *deck);

// Once, before any run: makes room for recordings of up to `frames`.
bool deck_reserve(Deck *deck, size_t frames, Error *error);

typedef struct {
    size_t output;
    const float *samples; // [sample_count]; must last until the deck is closed
    size_t sample_count;
    float gain;
    size_t fade_from; // the frame at which to fade out, if the samples go on
    size_t frames;    // to record
    const char *task; // shown with the progress
} DeckRun;

// Returns when the run is over; the recording lasts until the next. An input that clips fades the
// signal out and ends the run early. An interruption does too, and is an error.
bool deck_run(Deck *deck, DeckRun run, TakeRecording *recording, Error *error);
