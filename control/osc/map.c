// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/map.h"

#include "control/lists.h"
#include "control/osc/echoes.h"
#include "control/osc/pattern.h"
#include "control/param_value.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_ARGUMENTS = 16 };
#define PICK_UP_SHARE (1.0 / 127) // of the travel: one step of a MIDI fader

const ParamSpec osc_map_params[MAP_KEYS] = {
    [MAP_ADDRESS] = {"address", PARAM_TEXT,
                     .help = "The address that the app sends, such as /1/fader1"},
    [MAP_ARGUMENT] = {"argument", PARAM_INTEGER, .minimum = 1, .maximum = MAX_ARGUMENTS,
                      .initial = "1", .help = "Which of the message's arguments to use"},
    [MAP_FROM] = {"from", PARAM_NUMBERS, .minimum = -1e9, .maximum = 1e9, .initial = "0 1",
                  .help =
                      "The two ends of the range that the app sends; for MIDI, 0 127 by default"},
    [MAP_SETS] = {"sets", PARAM_TEXT, .required = true,
                  .help = "The live parameter that it sets, such as /voice/azimuth"},
    [MAP_ELEMENT] = {"element", PARAM_INTEGER, .minimum = 1, .maximum = LIST_MAX_NUMBERS,
                     .initial = "1", .help = "Which number to set, where the parameter is a list"},
    [MAP_TO] = {"to", PARAM_NUMBERS, .minimum = -1e9, .maximum = 1e9,
                .help = "The values at those two ends; by default the parameter's whole range"},
    [MAP_VALUE] = {"value", PARAM_TEXT,
                   .help = "Makes it a button: each press writes this, such as a preset's name"},
    [MAP_CONTROLLER] = {"controller", PARAM_INTEGER, .maximum = 127,
                        .help = "A MIDI controller's number, in place of an address"},
    [MAP_NOTE] = {"note", PARAM_INTEGER, .maximum = 127,
                  .help = "A MIDI note's number, in place of an address; its key is a button"},
    [MAP_CHANNEL] = {"channel", PARAM_INTEGER, .maximum = 16, .help = "The MIDI channel; 0: any"},
    [MAP_MIDI_IN] = {"midi_in", PARAM_TEXT,
                     .help = "The JACK MIDI port that this map and those below it listen to; none "
                             "connects nothing"},
    [MAP_PICKUP] = {"pickup", PARAM_SWITCH,
                    .help = "A fader does nothing until it reaches the present value; on by "
                            "default for a MIDI controller"},
    [MAP_TOGGLE] = {"toggle", PARAM_SWITCH,
                    .help = "Makes it a button: each press goes to the other end of `to`"},
};

static bool read_range(const Param *key, double range[2], Error *error) {
    if (key->count != 2 || key->numbers[0] == key->numbers[1])
        return param_error(key, error, "it takes two different numbers, such as 0 1");
    memcpy(range, key->numbers, 2 * sizeof *range);
    return true;
}

static bool read_target_range(const Param *key, const ParamSpec *spec, double range[2],
                              Error *error) {
    if (key->count > 0)
        return read_range(key, range, error);
    range[0] = spec->minimum;
    range[1] = spec->maximum;
    if (spec->type == PARAM_SWITCH || spec->type == PARAM_ACTION) {
        range[1] = 1;
    } else if (spec->type == PARAM_CHOICE) {
        for (size_t i = 0; spec->choices[i]; i++)
            range[1] = (double)i;
    } else if (spec->type == PARAM_ANGLE && range[0] == range[1]) {
        range[0] = -180;
        range[1] = 180;
    } else if (param_is_gain(spec)) {
        range[1] = fmin(range[1], 0); // a fader boosts only where the rig says so
    }
    return range[0] != range[1] ||
           param_error(key, error, "%s has no range of its own; give one, such as to = -1 1",
                       spec->name);
}

static bool check_value(const Param *key, const ParamSpec *spec, Error *error) {
    Param trial;
    const bool valid =
        param_init(&trial, spec, NULL, error) && param_assign_text(&trial, key->text, error);
    param_clear(&trial);
    return valid || param_blame(key, error);
}

static bool read_source(const Param *keys, OscMap *map, Error *error) {
    const Param *controller = &keys[MAP_CONTROLLER], *note = &keys[MAP_NOTE];
    if ((map->address[0] != '\0') + (controller->written != NULL) + (note->written != NULL) != 1)
        return param_error(&keys[MAP_ADDRESS], error,
                           "a map needs one of address, controller and note");
    if (!read_range(&keys[MAP_FROM], map->from, error))
        return false;
    if (map->address[0])
        return (map->address[0] == '/' && strlen(map->address) < OSC_MAX_ADDRESS_BYTES &&
                !osc_is_pattern(map->address)) ||
               param_error(&keys[MAP_ADDRESS], error,
                           "it starts with a slash and has no wildcard, like /1/fader1");
    map->source = note->written ? MAP_FROM_NOTE : MAP_FROM_CONTROLLER;
    map->number = (int)(note->written ? note : controller)->number;
    map->channel = (int)keys[MAP_CHANNEL].number;
    if (!keys[MAP_FROM].written)
        map->from[1] = 127;
    return true;
}

static bool is_button(const OscMap *map) {
    return map->value || map->toggles || map->target->spec->type == PARAM_ACTION;
}

static bool read_manner(const Param *keys, OscMap *map, Error *error) {
    const ParamType type = map->target->spec->type;
    map->toggles = keys[MAP_TOGGLE].number != 0;
    if (map->toggles && (map->value || type == PARAM_ACTION))
        return param_error(&keys[MAP_TOGGLE], error,
                           "an action, or a map with a value, has no other end to go to");
    const bool slides = !is_button(map) && map->source != MAP_FROM_NOTE && type != PARAM_SWITCH &&
                        type != PARAM_CHOICE;
    if (keys[MAP_PICKUP].number != 0 && !slides)
        return param_error(&keys[MAP_PICKUP], error, "it is for a fader that sets a number");
    map->picks_up = keys[MAP_PICKUP].written ? keys[MAP_PICKUP].number != 0
                                             : slides && map->source == MAP_FROM_CONTROLLER;
    return true;
}

bool osc_map_read(const ParamGroup *group, const ParamTable *table, OscMap *map, Error *error) {
    const Param *keys = group->params;
    *map = (OscMap){.group = group,
                    .address = keys[MAP_ADDRESS].text,
                    .argument = (size_t)keys[MAP_ARGUMENT].number - 1,
                    .element = (size_t)keys[MAP_ELEMENT].number - 1,
                    .target = param_table_find(table, keys[MAP_SETS].text, error),
                    .value = keys[MAP_VALUE].text[0] ? keys[MAP_VALUE].text : NULL};
    if (!map->target)
        return param_blame(&keys[MAP_SETS], error);
    const ParamSpec *spec = map->target->spec;
    if (spec->access != PARAM_LIVE)
        return param_error(&keys[MAP_SETS], error, "%s cannot be set while playing",
                           keys[MAP_SETS].text);
    if (map->element > 0 && spec->type != PARAM_NUMBERS)
        return param_error(&keys[MAP_ELEMENT], error, "%s is not a list", keys[MAP_SETS].text);
    if (!read_source(keys, map, error) || !read_manner(keys, map, error))
        return false;
    if (map->value)
        return check_value(&keys[MAP_VALUE], spec, error);
    if (spec->type == PARAM_TEXT)
        return param_error(&keys[MAP_SETS], error, "%s takes text; give it as value = TEXT",
                           keys[MAP_SETS].text);
    return read_target_range(&keys[MAP_TO], spec, map->to, error);
}

void osc_maps_clear(OscMaps *maps) {
    free(maps->list);
    *maps = (OscMaps){0};
}

bool osc_maps_follow(OscMaps *maps, const ParamTable *table, bool midi) {
    osc_maps_clear(maps);
    maps->list = calloc(table->count + 1, sizeof *maps->list);
    Error error;
    for (size_t i = 0; maps->list && i < table->count; i++)
        if (strcmp(table->groups[i]->type, "map") == 0 &&
            midi == !table->groups[i]->params[MAP_ADDRESS].text[0])
            maps->count += osc_map_read(table->groups[i], table, &maps->list[maps->count], &error);
    return maps->list != NULL;
}

static double share_of(const double range[2], double number) {
    return clamp((number - range[0]) / (range[1] - range[0]), 0, 1);
}

static double at_share(const double range[2], double share) {
    return range[0] + share * (range[1] - range[0]);
}

static double target_number(const OscMap *map) {
    const Param *target = map->target;
    return map->element < target->count ? target->numbers[map->element] : target->number;
}

// Where the control would have to stand to give the parameter's present value.
static double present_share(const OscMap *map) {
    double number = target_number(map);
    if (map->target->spec->type == PARAM_ANGLE) {
        const double middle = at_share(map->to, 0.5);
        number = middle + remainder(number - middle, 360);
    }
    return share_of(map->to, number);
}

static bool write_element(Param *list, size_t element, double number, Error *error) {
    if (element >= list->count)
        return error_set(error, "/%s/%s has only %zu numbers", list->group->name, list->spec->name,
                         list->count);
    double numbers[LIST_MAX_NUMBERS];
    memcpy(numbers, list->numbers, list->count * sizeof *numbers);
    numbers[element] = osc_clamped(list, number);
    return param_write_numbers(list, numbers, list->count, error);
}

static bool write_share(const OscMap *map, double share, Error *error) {
    if (map->value)
        return share < 0.5 || param_write_text(map->target, map->value, error);
    const double number = at_share(map->to, share);
    switch (map->target->spec->type) {
    case PARAM_NUMBERS:
        return write_element(map->target, map->element, number, error);
    case PARAM_CHOICE:
    case PARAM_ACTION:
        return param_write_number(map->target, round(number), error);
    default:
        return osc_write_clamped(map->target, number, error);
    }
}

// A control lets go when something else moves its parameter, and takes hold as it passes the value.
static bool takes_hold(OscMap *map, double share) {
    const double present = present_share(map);
    const bool passes = map->has_moved && (map->last_share - present) * (share - present) <= 0;
    map->holds = (map->holds && target_number(map) == map->left_at) || passes ||
                 fabs(share - present) <= PICK_UP_SHARE;
    map->has_moved = true;
    map->last_share = share;
    return map->holds;
}

static bool move_to_share(OscMap *map, double share, Error *error) {
    if (map->toggles)
        return share < 0.5 || write_share(map, present_share(map) < 0.5, error);
    if (map->picks_up && !takes_hold(map, share))
        return true;
    const bool taken = write_share(map, share, error);
    map->left_at = target_number(map);
    return taken;
}

bool osc_map_move(OscMap *map, double position, Error *error) {
    return move_to_share(map, share_of(map->from, position), error);
}

static bool apply(OscMap *map, const OscRequest *request) {
    const OscMessage *message = request->message;
    if (message->count == 0)
        return move_to_share(map, 1, request->error);
    if (map->argument >= message->count || message->arguments[map->argument].text)
        return error_set(request->error, "its [map] needs a number as argument %zu",
                         map->argument + 1);
    const double sent = message->arguments[map->argument].number;
    const bool silences = sent == -INFINITY && !is_button(map) && param_is_gain(map->target->spec);
    if (!silences && !isfinite(sent))
        return error_set(request->error, "a value is not a finite number");
    const bool taken = silences ? param_write_number(map->target, sent, request->error)
                                : osc_map_move(map, sent, request->error);
    map->has_surface = !is_button(map);
    map->surface = request->asker;
    map->writes_told = map->target->writes; // no echo to a fader that is being moved
    return taken;
}

// All the arguments of one address, so both of an XY pad.
static OscValue positions_at(const OscMaps *maps, const char *address,
                             double positions[MAX_ARGUMENTS]) {
    OscValue value = {.numbers = memset(positions, 0, MAX_ARGUMENTS * sizeof *positions)};
    for (const OscMap *map = maps->list; map < maps->list + maps->count; map++) {
        if (!is_button(map) && strcasecmp(map->address, address) == 0) {
            positions[map->argument] = at_share(map->from, present_share(map));
            value.count = max_size(value.count, map->argument + 1);
        }
    }
    return value;
}

bool osc_maps_stand_at(const OscMaps *maps, const OscMessage *message) {
    double positions[MAX_ARGUMENTS];
    const OscValue value = positions_at(maps, message->address, positions);
    return value.count > 0 && osc_message_carries(message, value);
}

OscOutcome osc_maps_handle(OscMaps *maps, const OscRequest *request) {
    const OscMessage *message = request->message;
    OscOutcome outcome = OSC_UNKNOWN;
    bool answered = false;
    for (size_t i = 0; i < maps->count; i++) {
        OscMap *map = &maps->list[i];
        if (strcasecmp(message->address, map->address) != 0)
            continue;
        if (message->count > 0 || is_button(map)) {
            outcome = osc_either(outcome, osc_outcome(apply(map, request)));
        } else if (!answered) {
            double positions[MAX_ARGUMENTS];
            osc_answer(request, message->address, positions_at(maps, map->address, positions));
            answered = true;
            outcome = osc_either(outcome, OSC_TAKEN);
        }
    }
    return outcome;
}

void osc_maps_tell(OscMaps *maps, const OscOutlet *outlet) {
    for (size_t i = 0; i < maps->count; i++) {
        OscMap *map = &maps->list[i];
        double positions[MAX_ARGUMENTS];
        if (map->has_surface && map->writes_told != map->target->writes)
            osc_send(outlet, &map->surface, map->address,
                     positions_at(maps, map->address, positions));
        map->writes_told = map->target->writes;
    }
}
