// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/server.h"

#include "control/osc/adm.h"
#include "control/osc/echoes.h"
#include "control/osc/map.h"
#include "control/osc/schedule.h"
#include "control/osc/subscribers.h"
#include "control/osc/tree.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ANSWERS_PER_PACKET = 4096, IGNORED_SAID_UNASKED = 5 };
#define TELL_INTERVAL_S 0.04
#define LONGEST_DELAY_S 3600.0

struct OscServer {
    Controls *controls;
    OscSettings settings;
    OscOutlet outlet;
    OscOutlet telling; // the same, for what goes out unasked and may be echoed
    OscEchoes *echoes;
    bool verbose;
    OscCounts counts;
    LoopEvent *tell_timer, *schedule_timer;
    OscSchedule schedule;
    OscApps apps;

    uint64_t generation; // of the table that these point into
    OscSubscribers subscribers;
    OscMaps maps;
    AdmScene scene;
};

// One pass over a packet.
typedef struct {
    OscServer *server;
    const OscDelivery *delivery;
    double next_delay_s; // the first beyond the delivery's
    double last_delay_s;
    size_t answers_left;
} Pass;

static bool follow_table(OscServer *server) {
    const ParamTable *table = server->controls->table;
    Error error; // the names were checked with the rig
    server->generation = server->controls->generation;
    adm_scene_read(&server->scene, table, server->settings.object_names,
                   server->settings.object_distance_m, &error);
    const bool mapped = osc_maps_follow(&server->maps, table, false);
    return osc_subscribers_follow(&server->subscribers, table) && mapped;
}

static void follow_reload(OscServer *server) {
    if (server->generation != server->controls->generation && !follow_table(server))
        server->controls->say("OSC: out of memory; maps and subscriptions are off");
}

static void describe(const OscMessage *message, char *text, size_t text_bytes) {
    size_t used = (size_t)snprintf(text, text_bytes, "%s", message->address);
    for (size_t i = 0; i < message->count && !message->flaw && used < text_bytes; i++) {
        const Argument *given = &message->arguments[i];
        const size_t room = text_bytes - used;
        used += (size_t)(given->text ? snprintf(text + used, room, " \"%s\"", given->text)
                                     : snprintf(text + used, room, " %g", given->number));
    }
}

// `message` is NULL for a whole packet, `refusal` for what was taken. Phones send many addresses
// that are not for us, all day, so only the first few refusals are said unasked.
static void account(OscServer *server, const OscPeer *sender, const OscMessage *message,
                    const char *refusal) {
    server->counts.received++;
    server->counts.ignored += refusal != NULL;
    if (!server->verbose && (!refusal || server->counts.ignored > IGNORED_SAID_UNASKED))
        return;
    char what[400] = "a packet", line[1024];
    if (message)
        describe(message, what, sizeof what);
    snprintf(line, sizeof line, "%s%s%.500s", what, refusal ? " ignored: " : "",
             refusal ? refusal : "");
    for (char *end = strchr(line, '\n'); end; end = strchr(end, '\n'))
        *end = ' '; // a sender must not forge lines of the log
    server->controls->say("OSC from %s: %s", osc_peer_name(sender).text, line);
    if (!server->verbose && server->counts.ignored == IGNORED_SAID_UNASKED)
        server->controls->say("OSC: further ignored messages are only counted; --verbose or "
                              "/osc/verbose 1 shows each");
}

typedef struct {
    OscServer *server;
    const OscPeer *peer;
} Telling;

static void note_told(void *context, const OscMessage *message) {
    const Telling *telling = context;
    osc_echoes_note_told(telling->server->echoes, telling->peer, message,
                         loop_now_s(telling->server->controls->loop));
}

static void send_unasked(void *context, const OscPeer *peer, const void *data, size_t bytes) {
    OscServer *server = context;
    Error unused;
    osc_packet_visit(&(OscPacket){.data = data, .bytes = bytes}, note_told,
                     &(Telling){server, peer}, &unused);
    server->outlet.send(server->outlet.context, peer, data, bytes);
}

static OscRepeat judge_repeat(void *context, const OscMessage *message) {
    const OscServer *server = context;
    if (osc_maps_stand_at(&server->maps, message))
        return OSC_REPEAT_IDLE;
    const Param *param = osc_tree_find(server->controls->table, message->address);
    if (!param)
        return OSC_REPEAT_CHANGES;
    if (param->spec->access != PARAM_LIVE)
        return OSC_REPEAT_READING;
    if (param->spec->transient)
        return OSC_REPEAT_COMMAND;
    if (osc_message_carries(message, osc_value_of(param)))
        return OSC_REPEAT_IDLE;
    if (strcmp(param->spec->name, "mute") == 0 && param->number == 0)
        return OSC_REPEAT_MUTES;
    return osc_has_many_decimals(param->number) ? OSC_REPEAT_PASSED : OSC_REPEAT_CHANGES;
}

static bool is_echo(OscServer *server, const OscPeer *sender, const OscRequest *request) {
    const OscMessage *message = request->message;
    if (strcasecmp(message->address, OSC_REFUSED_ADDRESS) ==
        0) // or its refusal would be echoed too
        return true;
    if (message->flaw ||
        !osc_echoes_catch(server->echoes, sender, message, request->now_s, judge_repeat, server))
        return false;
    osc_subscribers_renew(&server->subscribers, request);
    return true;
}

// The rig's own maps come first, so that they can override any meaning that we assume.
static bool dispatch(OscServer *server, const OscRequest *request) {
    if (request->message->flaw)
        return error_set(request->error, "%s", request->message->flaw);
    OscRequest subscribing = *request;
    subscribing.outlet = &server->telling;
    OscOutcome outcome = osc_subscribers_handle(&server->subscribers, &subscribing);
    if (outcome == OSC_UNKNOWN)
        outcome = osc_maps_handle(&server->maps, request);
    if (outcome == OSC_UNKNOWN)
        outcome = osc_tree_handle(request);
    if (outcome == OSC_UNKNOWN)
        outcome = adm_scene_handle(&server->scene, request);
    if (outcome == OSC_UNKNOWN)
        outcome = osc_apps_handle(&server->apps, request);
    if (outcome == OSC_UNKNOWN) {
        error_write(request->error, "no live parameter has this address");
        if (server->verbose || server->counts.ignored < IGNORED_SAID_UNASKED ||
            osc_subscribers_want_refusal(&server->subscribers,
                                         &request->asker)) // the hint is costly
            param_table_find(request->table, request->message->address, request->error);
    }
    return outcome == OSC_TAKEN;
}

static bool dispatch_without_spares(OscServer *server, OscRequest request) {
    OscMessage shorter = *request.message;
    request.fitting_count = &shorter.count;
    if (dispatch(server, &request))
        return true;
    if (shorter.count == request.message->count)
        return false;
    request.message = &shorter;
    request.fitting_count = NULL;
    return dispatch(server, &request);
}

// `message` is NULL for a whole packet.
static void refuse(Pass *pass, const OscMessage *message, const char *reason) {
    OscServer *server = pass->server;
    const OscPeer *sender = &pass->delivery->sender;
    const OscPeer asker = osc_peer_at_port(sender, server->settings.reply_port);
    account(server, sender, message, reason);
    if (pass->answers_left == 0)
        return;
    pass->answers_left--;
    osc_subscribers_tell_refusal(&server->subscribers, &server->outlet, &asker,
                                 message ? message->address : "", reason);
}

static double delay_of_s(const OscServer *server, const OscMessage *message) {
    return server->settings.honours_time_tags ? message->delay_s : 0;
}

static void note_delay(void *context, const OscMessage *message) {
    Pass *pass = context;
    const double delay_s = delay_of_s(pass->server, message);
    pass->last_delay_s = fmax(pass->last_delay_s, delay_s);
    if (delay_s > pass->delivery->delay_s)
        pass->next_delay_s = fmin(pass->next_delay_s, delay_s);
}

static void apply_if_due(void *context, const OscMessage *message) {
    Pass *pass = context;
    OscServer *server = pass->server;
    if (delay_of_s(server, message) != pass->delivery->delay_s)
        return;
    follow_reload(server);
    const OscPeer *sender = &pass->delivery->sender;
    Error error;
    error.names_key = false;
    const OscRequest request = {.message = message,
                                .table = server->controls->table,
                                .timeline = server->controls->timeline,
                                .now_s = loop_now_s(server->controls->loop),
                                .outlet = &server->outlet,
                                .asker = osc_peer_at_port(sender, server->settings.reply_port),
                                .answers_left = &pass->answers_left,
                                .error = &error};
    if (is_echo(server, sender, &request) || dispatch_without_spares(server, request))
        account(server, sender, message, NULL);
    else
        refuse(pass, message, error.text);
}

static bool keep_for_later(OscServer *server, const Pass *pass, Error *error) {
    if (pass->last_delay_s > LONGEST_DELAY_S)
        return error_set(error,
                         "its time tag is %.0f s ahead, more than an hour; correct the sender's "
                         "clock, or set time_tags = off in [osc]",
                         pass->last_delay_s);
    OscDelivery later = *pass->delivery;
    later.delay_s = pass->next_delay_s;
    if (!osc_schedule_add(&server->schedule, &later, error))
        return false;
    loop_hasten(server->schedule_timer, osc_schedule_next_s(&server->schedule));
    if (server->verbose)
        server->controls->say("OSC from %s: a bundle waits %.3f s for its time tag",
                              osc_peer_name(&later.sender).text,
                              later.delay_s - pass->delivery->delay_s);
    return true;
}

// Nothing of a packet applies unless all of it is sound and its later parts have room to wait.
static void deliver(OscServer *server, const OscDelivery *delivery) {
    Pass pass = {server, delivery, INFINITY, 0, MAX_ANSWERS_PER_PACKET};
    Error error;
    if (!osc_packet_visit(&delivery->packet, note_delay, &pass, &error) ||
        (isfinite(pass.next_delay_s) && !keep_for_later(server, &pass, &error)) ||
        !osc_packet_visit(&delivery->packet, apply_if_due, &pass, &error))
        refuse(&pass, NULL, error.text);
}

void osc_server_receive(OscServer *server, const OscPeer *sender, const OscPacket *packet) {
    deliver(server, &(OscDelivery){*packet, *sender, loop_now_s(server->controls->loop), 0});
}

static void deliver_due(void *context) {
    OscServer *server = context;
    const double now_s = loop_now_s(server->controls->loop);
    while (osc_schedule_next_s(&server->schedule) <= now_s) {
        const OscDelivery delivery = osc_schedule_take(&server->schedule);
        deliver(server, &delivery);
        free((void *)delivery.packet.data);
    }
    loop_hasten(server->schedule_timer, osc_schedule_next_s(&server->schedule));
}

static void tell_changes(void *context) {
    OscServer *server = context;
    follow_reload(server);
    osc_subscribers_tell(&server->subscribers, server->controls->table, &server->telling,
                         loop_now_s(server->controls->loop));
    if (server->settings.reply_port != 0) // else the surface is not known to listen
        osc_maps_tell(&server->maps, &server->telling);
}

OscServer *osc_server_create(Controls *controls, const OscSettings *settings, OscOutlet outlet) {
    OscServer *server = calloc(1, sizeof *server);
    if (!server)
        return NULL;
    server->controls = controls;
    server->outlet = outlet;
    server->telling = (OscOutlet){send_unasked, server};
    server->echoes = osc_echoes_create();
    server->settings = *settings;
    server->settings.tracker_name = strdup(settings->tracker_name);
    server->settings.object_names = strdup(settings->object_names);
    server->apps.tracker_name = server->settings.tracker_name;
    server->apps.orientation_unit = settings->orientation_unit;
    server->tell_timer = loop_every(controls->loop, TELL_INTERVAL_S, tell_changes, server);
    server->schedule_timer = loop_every(controls->loop, LONGEST_DELAY_S, deliver_due, server);
    if (!server->echoes || !server->settings.tracker_name || !server->settings.object_names ||
        !server->tell_timer || !server->schedule_timer || !follow_table(server)) {
        osc_server_destroy(server);
        return NULL;
    }
    osc_subscribers_tell(&server->subscribers, controls->table, &outlet, 0); // nothing is news yet
    return server;
}

void osc_server_destroy(OscServer *server) {
    if (!server)
        return;
    loop_remove(server->tell_timer);
    loop_remove(server->schedule_timer);
    osc_schedule_clear(&server->schedule);
    osc_subscribers_clear(&server->subscribers);
    osc_maps_clear(&server->maps);
    free((void *)server->settings.tracker_name);
    free((void *)server->settings.object_names);
    free(server->echoes);
    free(server);
}

void osc_server_set_verbose(OscServer *server, bool verbose) {
    server->verbose = verbose;
}

OscCounts osc_server_counts(const OscServer *server) {
    OscCounts counts = server->counts;
    counts.waiting = server->schedule.count;
    return counts;
}
