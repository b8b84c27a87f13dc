// SPDX-License-Identifier: GPL-3.0-or-later
// Sections that make no sound: sockets, trackers, presets. They live on the control thread and keep
// running through rebuilds, and through reloads that leave their fixed keys as they were.
#pragma once

#include "control/controls.h"
#include "dsp/base/ring.h"
#include "engine/core/section.h"

// A JACK MIDI port pair. Each ring holds whole messages: a uint16_t length, then that many bytes.
typedef struct {
    Ring *received, *to_send;
    uint32_t connections; // grows each time the device is connected again. Control thread
} MidiLink;

typedef struct Service Service;

struct Service {
    Controls *controls;
    ParamGroup *group; // its own parameters; a reload replaces it, so do not keep the pointer
    const char *state_folder; // may not exist yet
    bool live;
    bool verbose; // run --verbose
    void *state;  // set by `start`

    // Live only, in `start`: ports NAME_midi_in and NAME_midi_out, kept connected to the given
    // ports ("" for none) across server restarts. They are closed after `stop`.
    MidiLink *(*open_midi)(Service *service, const char *source_port, const char *destination_port,
                           Error *error);
    bool has_midi; // set by that
    void *host;
};

struct ServiceType {
    bool runs_offline; // started by `render` too; it opens no port or socket
    // Optional. Whenever a rig is read: validates without opening anything.
    bool (*check)(const ParamGroup *group, const ParamTable *table, Error *error);
    // Optional. Whenever a rig is read: what it returns is kept as the group's `script`.
    struct Script *(*read_script)(const ParamGroup *group, const ParamTable *table, Error *error);
    // `stop` also follows a failed `start` that has set `state`.
    bool (*start)(Service *service, Error *error);
    void (*stop)(Service *service);
    // Optional. After a live write. False refuses it.
    bool (*on_write)(Service *service, Param *param, Error *error);
    // Optional. Answers the console, as a processor's `view` does.
    json_t *(*view)(Service *service, const json_t *query, Error *error);
};
