// SPDX-License-Identifier: GPL-3.0-or-later
// Head trackers that speak MIDI: Supperware's system exclusive messages and MrHeadTracker's 14-bit
// controllers. Any thread.
#pragma once

#include "hw/tracker_format.h"

#include <stddef.h>

// Starts zeroed.
typedef struct {
    uint8_t status;   // running status, or the start of a system exclusive message
    uint8_t data[32]; // of the message so far
    size_t count;
    uint8_t low_bytes[4];
    bool is_known[4];
    double controllers[4]; // from -1 to 1
} TrackerMidi;

typedef enum {
    MIDI_NOTHING, // not yet a whole message, or one that only prepares the next
    MIDI_READING,
    MIDI_UNKNOWN,
} MidiOutcome;

// MrHeadTracker's two modes look alike, so `format` chooses; by default it is quaternions.
MidiOutcome tracker_midi_take(TrackerMidi *midi, uint8_t byte, TrackerFormat format,
                              TrackerReading *reading);

// Makes a Supperware tracker send angles at 50 Hz.
extern const uint8_t supperware_start[12];
