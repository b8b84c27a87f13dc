// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/map.h"

#include "control/lists.h"
#include "control/osc/pattern.h"
#include "control/param_value.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_ARGUMENTS = 16 };

const ParamSpec osc_map_params[MAP_KEYS] = {
    [MAP_ADDRESS] = {"address", PARAM_TEXT, .required = true,
                     .help = "The address that the app sends, such as /1/fader1"},
    [MAP_ARGUMENT] = {"argument", PARAM_INTEGER, .minimum = 1, .maximum = MAX_ARGUMENTS,
                      .initial = "1", .help = "Which of the message's arguments to use"},
    [MAP_FROM] = {"from", PARAM_NUMBERS, .minimum = -1e9, .maximum = 1e9, .initial = "0 1",
                  .help = "The two ends of the range that the app sends"},
    [MAP_SETS] = {"sets", PARAM_TEXT, .required = true,
                  .help = "The live parameter that it sets, such as /voice/azimuth"},
    [MAP_ELEMENT] = {"element", PARAM_INTEGER, .minimum = 1, .maximum = LIST_MAX_NUMBERS,
                     .initial = "1", .help = "Which number to set, where the parameter is a list"},
    [MAP_TO] = {"to", PARAM_NUMBERS, .minimum = -1e9, .maximum = 1e9,
                .help = "The values at those two ends; by default the parameter's whole range"},
    [MAP_VALUE] = {"value", PARAM_TEXT,
                   .help = "Makes it a button: each press writes this, such as a preset's name"},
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

bool osc_map_read(const ParamGroup *group, const ParamTable *table, OscMap *map, Error *error) {
    const Param *keys = group->params;
    *map = (OscMap){.address = keys[MAP_ADDRESS].text,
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
    if (map->address[0] != '/' || strlen(map->address) >= OSC_MAX_ADDRESS_BYTES ||
        osc_is_pattern(map->address))
        return param_error(&keys[MAP_ADDRESS], error,
                           "it starts with a slash and has no wildcard, like /1/fader1");
    if (map->element > 0 && spec->type != PARAM_NUMBERS)
        return param_error(&keys[MAP_ELEMENT], error, "%s is not a list", keys[MAP_SETS].text);
    if (!read_range(&keys[MAP_FROM], map->from, error))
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

bool osc_maps_follow(OscMaps *maps, const ParamTable *table) {
    osc_maps_clear(maps);
    maps->list = calloc(table->count + 1, sizeof *maps->list);
    Error error;
    for (size_t i = 0; maps->list && i < table->count; i++)
        if (strcmp(table->groups[i]->type, "map") == 0)
            maps->count += osc_map_read(table->groups[i], table, &maps->list[maps->count], &error);
    return maps->list != NULL;
}

static double share_of(const double range[2], double number) {
    return clamp((number - range[0]) / (range[1] - range[0]), 0, 1);
}

static double at_share(const double range[2], double share) {
    return range[0] + share * (range[1] - range[0]);
}

static bool is_button(const OscMap *map) {
    return map->value || map->target->spec->type == PARAM_ACTION;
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

static bool apply(OscMap *map, const OscRequest *request) {
    const OscMessage *message = request->message;
    if (message->count == 0)
        return write_share(map, 1, request->error);
    if (map->argument >= message->count || message->arguments[map->argument].text)
        return error_set(request->error, "its [map] needs a number as argument %zu",
                         map->argument + 1);
    const double sent = message->arguments[map->argument].number;
    const bool silences = sent == -INFINITY && !map->value && param_is_gain(map->target->spec);
    if (!silences && !isfinite(sent))
        return error_set(request->error, "a value is not a finite number");
    const bool taken = silences ? param_write_number(map->target, sent, request->error)
                                : write_share(map, share_of(map->from, sent), request->error);
    map->has_surface = !is_button(map);
    map->surface = request->asker;
    map->writes_told = map->target->writes; // no echo to a fader that is being moved
    return taken;
}

// Where the control would have to stand to give the parameter's present value.
static double position_of(const OscMap *map) {
    const Param *target = map->target;
    double number = map->element < target->count ? target->numbers[map->element] : target->number;
    if (target->spec->type == PARAM_ANGLE) {
        const double middle = at_share(map->to, 0.5);
        number = middle + remainder(number - middle, 360);
    }
    return at_share(map->from, share_of(map->to, number));
}

// All the arguments of one address, so both of an XY pad.
static OscValue positions_at(const OscMaps *maps, const char *address,
                             double positions[MAX_ARGUMENTS]) {
    OscValue value = {.numbers = memset(positions, 0, MAX_ARGUMENTS * sizeof *positions)};
    for (const OscMap *map = maps->list; map < maps->list + maps->count; map++) {
        if (!is_button(map) && strcasecmp(map->address, address) == 0) {
            positions[map->argument] = position_of(map);
            value.count = max_size(value.count, map->argument + 1);
        }
    }
    return value;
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
