// SPDX-License-Identifier: GPL-3.0-or-later
// One OSC packet, through the server and a tracker, to a small table. Whatever it holds, every
// parameter stays finite and in range, and every answer is itself a sound packet.
#include "control/osc/map.h"
#include "control/osc/server.h"
#include "control/param_value.h"
#include "dsp/base/memory.h"
#include "engine/core/service.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define ARRIVAL_TAG 0xee00000000000000U

extern const SectionType tracker_section;

static const ParamSpec beam_params[] = {
    {"gain_db", PARAM_NUMBER, PARAM_LIVE, .minimum = -120, .maximum = 20},
    {"mute", PARAM_SWITCH, .access = PARAM_LIVE},
    {"azimuth", PARAM_ANGLE, .access = PARAM_LIVE},
    {"elevation", PARAM_NUMBER, PARAM_LIVE, .minimum = -90, .maximum = 90},
    {"nulls", PARAM_NUMBERS, PARAM_LIVE, .minimum = -360, .maximum = 360},
    {"turn", PARAM_NUMBERS, .access = PARAM_LIVE},
    {"label", PARAM_TEXT, .access = PARAM_LIVE},
    {"pattern", PARAM_CHOICE, PARAM_LIVE, .choices = (const char *const[]){"a", "b", NULL}},
    {"taps", PARAM_INTEGER, PARAM_FIXED, .initial = "64"},
};
static const ParamSpec focus_params[] = {
    {"gain_db", PARAM_NUMBER, PARAM_LIVE, .minimum = -120, .maximum = 20},
    {"mute", PARAM_SWITCH, .access = PARAM_LIVE},
    {"x", PARAM_NUMBER, PARAM_LIVE, .minimum = -2, .maximum = 2},
    {"y", PARAM_NUMBER, PARAM_LIVE, .minimum = -2, .maximum = 2},
};

static void need(bool condition) {
    if (!condition)
        abort();
}

static ParamGroup *make_group(const char *name, const char *type, const ParamSpec *specs,
                              size_t count) {
    Error error;
    ParamGroup *group = malloc(sizeof *group);
    need(group);
    *group =
        (ParamGroup){strdup(name), type, .count = count, .params = calloc(count, sizeof(Param))};
    for (size_t i = 0; i < count; i++)
        need(param_init(&group->params[i], &specs[i], group, &error));
    return group;
}

static void set(const ParamGroup *group, const char *key, const char *text) {
    Error error;
    need(param_assign_text(param_group_find(group, key), text, &error));
}

static void check_and_free_group(ParamGroup *group) {
    for (Param *param = group->params; param < group->params + group->count; param++) {
        const ParamSpec *spec = param->spec;
        need(isfinite(param->number));
        if (spec->type == PARAM_NUMBER && spec->minimum < spec->maximum)
            need(param->number >= spec->minimum && param->number <= spec->maximum);
        for (size_t i = 0; param->numbers && i < param->count; i++)
            need(isfinite(param->numbers[i]));
        param_clear(param);
    }
    free(group->params);
    free(group->name);
    free(group);
}

static void say_nothing(const char *format, ...) {
    (void)format;
}

static void visit_nothing(void *context, const OscMessage *message) {
    (void)context, (void)message;
}

static void check_answer(void *context, const OscPeer *peer, const void *data, size_t bytes) {
    (void)context, (void)peer;
    Error error;
    need(osc_packet_visit(&(OscPacket){data, bytes, ARRIVAL_TAG}, visit_nothing, NULL, &error));
}

static bool write_to_tracker(void *service, Param *param, Error *error) {
    return tracker_section.service->on_write(service, param, error);
}

static void deliver(Controls *controls, const uint8_t *data, size_t bytes) {
    const OscSettings settings = {9001, true, "", "", 4, ORIENTATION_DEGREES};
    OscServer *server = osc_server_create(controls, &settings, (OscOutlet){check_answer, NULL});
    need(server);
    osc_server_set_verbose(server, true);
    osc_server_receive(server, &(OscPeer){.v4.sin_family = AF_INET},
                       &(OscPacket){data, bytes, ARRIVAL_TAG});
    loop_advance(controls->loop, 1.5);
    osc_server_destroy(server);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes) {
    ParamGroup *tracker =
        make_group("t", "tracker", tracker_section.params, tracker_section.param_count);
    ParamGroup *map = make_group("m", "map", osc_map_params, MAP_KEYS);
    ParamGroup *groups[] = {tracker, map,
                            make_group("v", "beam", beam_params, COUNT_OF(beam_params)),
                            make_group("f", "focus", focus_params, COUNT_OF(focus_params))};
    set(tracker, "steers", "v");
    set(map, "address", "/fader");
    set(map, "sets", "/v/azimuth");
    Controls controls = {&(ParamTable){COUNT_OF(groups), groups}, .loop = loop_create(),
                         .say = say_nothing};
    need(controls.loop);
    loop_advance(controls.loop, 0);
    Service service = {&controls, .group = tracker};
    Error error;
    need(tracker_section.service->start(&service, &error));
    tracker->on_write = write_to_tracker;
    tracker->owner = &service;

    deliver(&controls, data, bytes);

    tracker_section.service->stop(&service);
    loop_destroy(controls.loop);
    for (size_t i = 0; i < COUNT_OF(groups); i++)
        check_and_free_group(groups[i]);
    return 0;
}
