// SPDX-License-Identifier: GPL-3.0-or-later
// [map]: any OSC address and range onto any live parameter. Control thread only.
#pragma once

#include "control/osc/request.h"

enum { MAP_ADDRESS, MAP_ARGUMENT, MAP_FROM, MAP_SETS, MAP_ELEMENT, MAP_TO, MAP_VALUE, MAP_KEYS };
extern const ParamSpec osc_map_params[MAP_KEYS];

typedef struct {
    const char *address;
    size_t argument, element; // from 0
    Param *target;
    const char *value; // for a button: written on each press; else NULL
    double from[2], to[2];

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

// Collects the table's [map] sections, which have been checked. False without memory.
bool osc_maps_follow(OscMaps *maps, const ParamTable *table);
void osc_maps_clear(OscMaps *maps);

OscOutcome osc_maps_handle(OscMaps *maps, const OscRequest *request);
// Moves the faders whose parameters have changed by other means.
void osc_maps_tell(OscMaps *maps, const OscOutlet *outlet);
