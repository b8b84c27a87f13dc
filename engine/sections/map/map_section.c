// SPDX-License-Identifier: GPL-3.0-or-later
// [map]: an OSC address, a MIDI controller or a note of the user's choice. The [osc] service finds
// those with an address in the table. One with midi_in listens for itself and for the MIDI maps
// below it, so that a desk of faders takes one JACK port.
#include "control/osc/map.h"
#include "engine/core/service.h"

#include <stdlib.h>
#include <string.h>

enum { NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL_CHANGE = 0xb0, MOST_MESSAGES_AT_ONCE = 1024 };
#define LISTEN_INTERVAL_S 0.005

typedef struct {
    MidiLink *link;
    LoopEvent *timer;
    uint64_t generation; // of the table that `maps` point into
    OscMaps maps;
    Error told;
} Listener;

static bool listens(const ParamGroup *group) {
    return strcmp(group->type, "map") == 0 && group->params[MAP_MIDI_IN].text[0];
}

// The map with midi_in that is this one, or the nearest above it; or NULL.
static const ParamGroup *listener_of(const ParamGroup *group, const ParamTable *table) {
    const ParamGroup *listener = NULL;
    for (size_t i = 0; i < table->count && (i == 0 || table->groups[i - 1] != group); i++)
        listener = listens(table->groups[i]) ? table->groups[i] : listener;
    return listener;
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    const Param *keys = group->params;
    OscMap map;
    if (keys[MAP_ADDRESS].text[0] && !param_table_group(table, "osc"))
        return param_error(&keys[MAP_ADDRESS], error,
                           "nothing listens for it; add an [osc] section");
    if (!osc_map_read(group, table, &map, error))
        return false;
    if (map.source == MAP_FROM_OSC)
        return !listens(group) ||
               param_error(&keys[MAP_MIDI_IN], error, "it goes with controller or note");
    return listener_of(group, table) ||
           param_error(&keys[MAP_MIDI_IN], error,
                       "name the JACK MIDI port to listen to, or none, here or in a [map] above");
}

static void follow_table(const Service *service) {
    Listener *listener = service->state;
    const ParamTable *table = service->controls->table;
    listener->generation = service->controls->generation;
    if (!osc_maps_follow(&listener->maps, table, true))
        service->controls->say("%s: out of memory; its MIDI maps are off", service->group->name);
    OscMaps *maps = &listener->maps;
    size_t kept = 0;
    for (size_t i = 0; i < maps->count; i++)
        if (listener_of(maps->list[i].group, table) == service->group)
            maps->list[kept++] = maps->list[i];
    maps->count = kept;
}

static void take_message(const Service *service, const uint8_t data[3]) {
    Listener *listener = service->state;
    const int kind = data[0] & 0xf0, channel = (data[0] & 0x0f) + 1;
    if ((kind != CONTROL_CHANGE && kind != NOTE_ON && kind != NOTE_OFF) || data[2] > 127)
        return;
    const MapSource source = kind == CONTROL_CHANGE ? MAP_FROM_CONTROLLER : MAP_FROM_NOTE;
    // A key is down however softly it was struck.
    const double position = source == MAP_FROM_NOTE ? 127 * (kind == NOTE_ON && data[2]) : data[2];
    if (service->verbose)
        service->controls->say("%s: MIDI channel %d, %s %d: %g", service->group->name, channel,
                               source == MAP_FROM_NOTE ? "note" : "controller", data[1], position);
    for (size_t i = 0; i < listener->maps.count; i++) {
        OscMap *map = &listener->maps.list[i];
        Error error = {0};
        if (map->source != source || map->number != data[1] ||
            (map->channel && map->channel != channel) || osc_map_move(map, position, &error))
            continue;
        if (strcmp(error.text, listener->told.text) != 0)
            service->controls->say("%s: %s", map->group->name, error.text);
        listener->told = error;
    }
}

static void take_messages(void *context) {
    const Service *service = context;
    const Listener *listener = service->state;
    if (listener->generation != service->controls->generation)
        follow_table(service);
    Ring *ring = listener->link->received;
    uint16_t bytes;
    for (size_t i = 0; i < MOST_MESSAGES_AT_ONCE && ring_read(ring, &bytes, sizeof bytes); i++) {
        uint8_t data[3];
        if (ring_read(ring, bytes == sizeof data ? data : NULL, bytes) && bytes == sizeof data)
            take_message(service, data);
    }
}

static bool start(Service *service, Error *error) {
    if (!listens(service->group))
        return true;
    Listener *listener = service->state = calloc(1, sizeof *listener);
    if (!listener)
        return error_no_memory(error);
    const char *port = service->group->params[MAP_MIDI_IN].text;
    listener->link = service->open_midi(service, strcasecmp(port, "none") ? port : "", "", error);
    if (!listener->link)
        return false;
    follow_table(service);
    listener->timer =
        loop_every(service->controls->loop, LISTEN_INTERVAL_S, take_messages, service);
    return listener->timer || error_no_memory(error);
}

static void stop(Service *service) {
    Listener *listener = service->state;
    if (!listener)
        return;
    loop_remove(listener->timer);
    osc_maps_clear(&listener->maps);
    free(listener);
}

const SectionType map_section = {
    .name = "map",
    .help = "Maps any OSC address, MIDI controller or note onto a live parameter",
    .params = osc_map_params,
    .param_count = MAP_KEYS,
    .service = &(const ServiceType){.check = check, .start = start, .stop = stop},
};
