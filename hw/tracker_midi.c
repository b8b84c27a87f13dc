// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_midi.h"

#include "hw/axes.h"

#include <string.h>

enum {
    CONTROL_CHANGE = 0xb0,
    SYSEX_START = 0xf0,
    SYSEX_END = 0xf7,
    FIRST_REAL_TIME = 0xf8,
    FIRST_HIGH_CONTROLLER = 16,
    FIRST_LOW_CONTROLLER = 48,
    SUPPERWARE_ANGLES = 0,
    SUPPERWARE_QUATERNION = 1,
};

const uint8_t supperware_start[12] = {0xf0, 0x00, 0x21, 0x42, 0x00, 0x00,
                                      0x08, 0x01, 0x01, 0x03, 0x40, 0xf7};

static MidiOutcome take_sysex(const uint8_t *data, size_t count, TrackerReading *reading) {
    static const uint8_t header[] = {0x00, 0x21, 0x42, 0x40};
    const size_t first = sizeof header + 1;
    if (count < first || memcmp(data, header, sizeof header) != 0)
        return MIDI_UNKNOWN;
    const uint8_t type = data[sizeof header];
    const size_t values = type == SUPPERWARE_ANGLES ? 3 : 4;
    if (type > SUPPERWARE_QUATERNION || count != first + 2 * values)
        return MIDI_UNKNOWN;
    double n[4] = {0};
    for (size_t i = 0; i < values; i++) {
        const int bits = data[first + 2 * i] << 7 | data[first + 2 * i + 1];
        n[i] = (bits < 0x2000 ? bits : bits - 0x4000) / 2048.0;
    }
    const Quaternion q = type == SUPPERWARE_ANGLES
                             ? quaternion_from_radians(n[0], n[1], n[2])
                             : quaternion_from_right_front_up(quaternion_from_wxyz(n));
    *reading = (TrackerReading){TRACKER_SUPPERWARE, .orientation = quaternion_normalise(q)};
    return quaternion_is_plausible(q) ? MIDI_READING : MIDI_UNKNOWN;
}

// The low byte comes first, and the high byte completes the value.
static MidiOutcome take_controller(TrackerMidi *midi, TrackerFormat format,
                                   TrackerReading *reading) {
    const unsigned low = midi->data[0] - (unsigned)FIRST_LOW_CONTROLLER;
    const unsigned high = midi->data[0] - (unsigned)FIRST_HIGH_CONTROLLER;
    if (low < 4) {
        midi->low_bytes[low] = midi->data[1];
        return MIDI_NOTHING;
    }
    if (high >= 4)
        return MIDI_UNKNOWN;
    midi->controllers[high] = (128 * midi->data[1] + midi->low_bytes[high]) / 8192.0 - 1;
    midi->is_known[high] = true;
    const double *n = midi->controllers;
    if (format == TRACKER_MRHEADTRACKER_ANGLES) { // pitch is downward, as in SceneRotator
        *reading = (TrackerReading){
            format, .orientation = quaternion_from_degrees(180 * n[0], -180 * n[1], 180 * n[2])};
        return MIDI_READING;
    }
    Quaternion q = quaternion_from_wxyz(n);
    if (!midi->is_known[0]) // only values that change are sent
        q.w = sqrt(fmax(1 - q.x * q.x - q.y * q.y - q.z * q.z, 0));
    *reading = (TrackerReading){TRACKER_MRHEADTRACKER, .orientation = quaternion_normalise(q)};
    return quaternion_is_plausible(q) ? MIDI_READING : MIDI_NOTHING; // the rest is to come
}

MidiOutcome tracker_midi_take(TrackerMidi *midi, uint8_t byte, TrackerFormat format,
                              TrackerReading *reading) {
    if (byte >= FIRST_REAL_TIME) // may come in the middle of any message
        return MIDI_NOTHING;
    if (byte & 0x80) {
        const bool was_sysex = midi->status == SYSEX_START;
        const size_t count = midi->count;
        midi->status = byte;
        midi->count = 0;
        if (was_sysex)
            return byte == SYSEX_END ? take_sysex(midi->data, count, reading) : MIDI_UNKNOWN;
        return byte == SYSEX_START || (byte & 0xf0) == CONTROL_CHANGE ? MIDI_NOTHING : MIDI_UNKNOWN;
    }
    if (midi->count < sizeof midi->data)
        midi->data[midi->count++] = byte;
    if ((midi->status & 0xf0) != CONTROL_CHANGE || midi->count < 2)
        return MIDI_NOTHING;
    midi->count = 0;
    return take_controller(midi, format, reading);
}
