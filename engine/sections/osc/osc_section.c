// SPDX-License-Identifier: GPL-3.0-or-later
// [osc]: every parameter over UDP.
#include "control/osc/adm.h"
#include "control/osc/server.h"
#include "control/osc/socket.h"
#include "engine/core/service.h"

#include <stdlib.h>

enum {
    PORT,
    LISTEN,
    REPLY_PORT,
    TIME_TAGS,
    TRACKER,
    ORIENTATION_UNIT,
    OBJECTS,
    OBJECT_DISTANCE,
    VERBOSE,
    RECEIVED,
    IGNORED,
    WAITING,
    PARAM_COUNT
};

#define REPORT_INTERVAL_S 0.1

static const ParamSpec params[PARAM_COUNT] = {
    [PORT] = {"port", PARAM_INTEGER, .minimum = 1, .maximum = 65535, .initial = "9000",
              .help = "The UDP port"},
    [LISTEN] = {"listen", PARAM_TEXT, .initial = "127.0.0.1",
                .help = "The IP address to listen on; 0.0.0.0 lets phones and other machines in"},
    [REPLY_PORT] = {"reply_port", PARAM_INTEGER, .maximum = 65535,
                    .help = "Answers go to this port of the sender; 0: the port it sent from"},
    [TIME_TAGS] = {"time_tags", PARAM_SWITCH, .initial = "on",
                   .help = "Bundles wait for their time; turn off if a sender's clock is ahead"},
    [TRACKER] = {"tracker", PARAM_TEXT,
                 .help = "The tracker that orientation apps feed; by default the first with no "
                         "device"},
    [ORIENTATION_UNIT] = {"orientation_unit", PARAM_CHOICE, .choices = orientation_unit_names,
                          .help = "The unit of Sensors2OSC's /orientation; none ignores it"},
    [OBJECTS] = {"objects", PARAM_TEXT,
                 .help = "The sections that are ADM-OSC objects 1, 2 and so on; by default all "
                         "with a direction or position"},
    [OBJECT_DISTANCE] = {"object_distance", PARAM_NUMBER, .unit = "m", .minimum = 0.01,
                         .maximum = 1000, .initial = "4",
                         .help = "What ADM-OSC's distance 1 stands for, until it sends dmax"},
    [VERBOSE] = {"verbose", PARAM_SWITCH, PARAM_LIVE, .transient = true,
                 .help = "Shows each message, and why one was ignored"},
    [RECEIVED] = {"received", PARAM_INTEGER, PARAM_READING, .help = "Messages so far"},
    [IGNORED] = {"ignored", PARAM_INTEGER, PARAM_READING, .help = "Those that had no effect"},
    [WAITING] = {"waiting", PARAM_INTEGER, PARAM_READING, .help = "Bundles whose time is to come"},
};

typedef struct {
    OscSocket *udp;
    OscServer *server;
    LoopEvent *timer;
} State;

static bool read_address(const Param *keys, OscPeer *address, Error *error) {
    return osc_parse_host(keys[LISTEN].text, (uint16_t)keys[PORT].number, address, error) ||
           param_blame(&keys[LISTEN], error);
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    const Param *keys = group->params;
    OscPeer address;
    AdmScene scene;
    if (keys[TRACKER].text[0] && !osc_apps_tracker(table, keys[TRACKER].text))
        return param_error(&keys[TRACKER], error, "there is no [tracker %s]", keys[TRACKER].text);
    if (!adm_scene_read(&scene, table, keys[OBJECTS].text, keys[OBJECT_DISTANCE].number, error))
        return param_blame(&keys[OBJECTS], error);
    return read_address(keys, &address, error);
}

static void receive(void *context, const OscPeer *sender, const OscPacket *packet) {
    const Service *service = context;
    const State *state = service->state;
    const Param *keys = service->group->params;
    // Our own answer, come back through reply_port: taking it could go round for ever.
    OscPeer own = osc_peer_at_port(sender, (uint16_t)keys[PORT].number);
    if (osc_is_loopback(sender) && osc_peers_equal(sender, &own))
        return;
    osc_server_set_verbose(state->server, service->verbose || keys[VERBOSE].number != 0);
    osc_server_receive(state->server, sender, packet);
}

static void report(void *context) {
    const Service *service = context;
    const OscCounts counts = osc_server_counts(((const State *)service->state)->server);
    param_report(&service->group->params[RECEIVED], (double)counts.received);
    param_report(&service->group->params[IGNORED], (double)counts.ignored);
    param_report(&service->group->params[WAITING], (double)counts.waiting);
}

static bool start(Service *service, Error *error) {
    Controls *controls = service->controls;
    const Param *keys = service->group->params;
    OscPeer address;
    if (!read_address(keys, &address, error))
        return false;
    State *state = service->state = calloc(1, sizeof *state);
    if (!state)
        return error_no_memory(error);
    state->udp = osc_socket_open(&address, controls->loop, receive, service, error);
    if (!state->udp)
        return param_blame(&keys[PORT], error);
    const OscSettings settings = {.reply_port = (uint16_t)keys[REPLY_PORT].number,
                                  .honours_time_tags = keys[TIME_TAGS].number != 0,
                                  .tracker_name = keys[TRACKER].text,
                                  .object_names = keys[OBJECTS].text,
                                  .object_distance_m = keys[OBJECT_DISTANCE].number,
                                  .orientation_unit =
                                      (OrientationUnit)keys[ORIENTATION_UNIT].number};
    state->server = osc_server_create(controls, &settings, osc_socket_outlet(state->udp));
    state->timer = loop_every(controls->loop, REPORT_INTERVAL_S, report, service);
    if (!state->server || !state->timer)
        return error_no_memory(error);
    controls->say("OSC on UDP %s, %s", osc_peer_name(&address).text,
                  osc_is_loopback(&address)
                      ? "from this machine only; for a phone, set listen = 0.0.0.0 in [osc]"
                      : "open to everyone on the network");
    return true;
}

static void stop(Service *service) {
    State *state = service->state;
    loop_remove(state->timer);
    osc_server_destroy(state->server);
    osc_socket_close(state->udp);
    free(state);
}

const SectionType osc_section = {
    .name = "osc",
    .help = "Sets and queries every parameter over OSC, and takes what steering apps send",
    .params = params,
    .param_count = PARAM_COUNT,
    .unnamed = true,
    .service = &(const ServiceType){.check = check, .start = start, .stop = stop},
};
