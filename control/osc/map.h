// SPDX-License-Identifier: GPL-3.0-or-later
// [map]: any OSC address, MIDI controller or note onto any live parameter. Control thread only.
#pragma once

#include "control/osc/request.h"

enum {
    MAP_ADDRESS,
    MAP_ARGUMENT,
    MAP_FROM,
    MAP_SETS,
    MAP_ELEMENT,
    MAP_TO,
    MAP_VALUE,
    MAP_CONTROLLER,
    MAP_NOTE,
    MAP_CHANNEL,
    MAP_MIDI_IN,
    MAP_PICKUP,
    MAP_TOGGLE,
    MAP_KEYS
};
extern const ParamSpec osc_map_params[MAP_KEYS];

typedef enum { MAP_FROM_OSC, MAP_FROM_CONTROLLER, MAP_FROM_NOTE } MapSource;

typedef struct {
    const ParamGroup *group;
    MapSource source;
    const char *address;
    int number, channel;      // of MIDI; channel 0 is any
    size_t argument, element; // from 0
    Param *target;
    const char *value; // for a button: written on each press; else NULL
    double from[2], to[2];
    bool picks_up, toggles;

    bool has_moved, holds;      // the control; it has picked the value up
    double last_share, left_at; // where it last stood, and the value that it left

    bool has_surface; // the control that last used it follows changes made elsewhere
    OscPeer surface;
    uint32_t writes_told;
} OscMap;

// Starts zeroed. Points into the table.
typedef struct {
    size_t count;
    OscMap *list;
} OscMaps;

bool osc_map_read(const ParamGroup *group, const ParamTable *table, OscMap *map, Error *error);

// The control has moved to this place in its `from` range.
bool osc_map_move(OscMap *map, double position, Error *error);

// Collects the table's OSC or MIDI maps, which have been checked. False without memory.
bool osc_maps_follow(OscMaps *maps, const ParamTable *table, bool midi);
void osc_maps_clear(OscMaps *maps);

OscOutcome osc_maps_handle(OscMaps *maps, const OscRequest *request);
// Whether the message is for a fader, and would leave it where its parameter already is.
bool osc_maps_stand_at(const OscMaps *maps, const OscMessage *message);
// Moves the faders whose parameters have changed by other means.
void osc_maps_tell(OscMaps *maps, const OscOutlet *outlet);
