// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/head_watch.h"

#include "config/files/read_files.h"
#include "config/files/user_path.h"
#include "control/names.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"
#include "engine/core/services.h"
#include "engine/live/midi_ports.h"
#include "engine/sections/tracker/tracker_keys.h"
#include "hw/axes.h"
#include "hw/sensor.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double TICK_S = 0.01;

struct HeadWatch {
    // The watching thread's, while it runs.
    Settings *settings;
    Settings served; // borrows the groups that are started
    ParamGroup *served_groups[2];
    Param *keys; // the tracker's
    Controls controls;
    Services *services;
    MidiPorts *midi; // these three only for a tracker on JACK MIDI
    Patchbay *patchbay;
    Client *client;

    Thread thread;
    atomic_bool stopping;
    pthread_mutex_t lock; // for the rest
    bool wants_recentre;
    HeadSpan span;
    size_t span_ticks;
    double span_start_s;
};

// The watching thread

static void add_to_span(HeadWatch *watch) {
    const Param *const keys = watch->keys;
    const double *const position_m = keys[KEY_POSITION].numbers;
    const Placement now = {quaternion_from_degrees(keys[KEY_YAW].number, keys[KEY_PITCH].number,
                                                   keys[KEY_ROLL].number),
                           {position_m[0], position_m[1], position_m[2]}};
    const double now_s = loop_now_s(watch->controls.loop);
    HeadSpan *const span = &watch->span;
    if (watch->span_ticks++ == 0) {
        *span = (HeadSpan){true, span->has_position, .first = now, .mean = now};
        watch->span_start_s = now_s;
    }
    const double share = 1 / (double)watch->span_ticks;
    span->tracking &= keys[KEY_STATE].number == SENSOR_TRACKING;
    span->has_position |= vector_length(now.shift_m) > 0;
    span->duration_s = now_s - watch->span_start_s;
    span->latest = now;
    span->mean.turn = quaternion_slerp(span->mean.turn, now.turn, share);
    span->mean.shift_m = vector_add(
        span->mean.shift_m, vector_scale(vector_subtract(now.shift_m, span->mean.shift_m), share));
    span->turned_deg =
        fmax(span->turned_deg, quaternion_angle_between_deg(span->first.turn, now.turn));
    span->shifted_m =
        fmax(span->shifted_m, vector_length(vector_subtract(now.shift_m, span->first.shift_m)));
}

static void follow(void *context) {
    HeadWatch *const watch = context;
    thread_enter_role(ROLE_CONTROL); // of this rig's parameters
    while (!watch->stopping) {
        loop_run_once(watch->controls.loop, TICK_S);
        if (watch->client) {
            patchbay_tend(watch->patchbay, watch->client);
            midi_ports_count_connections(watch->midi, watch->patchbay);
            midi_ports_report(watch->midi);
        }
        pthread_mutex_lock(&watch->lock);
        Error unused; // a tracker never refuses this
        if (watch->wants_recentre)
            param_write_number(&watch->keys[KEY_RECENTRE], 1, &unused);
        watch->wants_recentre = false;
        add_to_span(watch);
        pthread_mutex_unlock(&watch->lock);
    }
}

// JACK's threads

static void process_midi(void *context, jack_nframes_t frames) {
    midi_ports_process(((HeadWatch *)context)->midi, frames);
}

static void note_new_port(void *context, const char *name) {
    patchbay_note_new_port(((HeadWatch *)context)->patchbay, name);
}

// Main thread

static MidiLink *open_midi(Service *service, const char *source_port, const char *destination_port,
                           Error *error) {
    HeadWatch *const watch = service->host;
    watch->midi = midi_ports_create();
    watch->patchbay = patchbay_create();
    if (!watch->midi || !watch->patchbay)
        return error_null(error, "out of memory");
    return midi_ports_open(watch->midi, service->group->name, source_port, destination_port, error);
}

static bool join_jack(HeadWatch *watch, const HeadWatchSetup *setup, Error *error) {
    char name[256];
    snprintf(name, sizeof name, "%s-tracker", setup->client_name);
    watch->client = client_open(name, setup->server_name, NULL, error);
    if (!watch->client)
        return false;
    MidiPlan plan;
    midi_ports_plan(watch->midi, &plan);
    patchbay_begin_wishes(watch->patchbay);
    const bool attached =
        midi_ports_attach(watch->midi, &plan, watch->client, watch->patchbay, error);
    patchbay_end_wishes(watch->patchbay, watch->client);
    const ClientCallbacks callbacks = {watch, process_midi, .on_new_port = note_new_port};
    return attached && client_activate(watch->client, callbacks, error);
}

static bool is_a(const ParamGroup *group, const char *type) {
    return group && strcmp(group->type, type) == 0;
}

static bool steers_canceller(const ParamTable *table, const ParamGroup *tracker) {
    const char *names = tracker->params[KEY_STEERS].text;
    for (Name name; names_next(&names, &name);)
        if (is_a(param_table_group(table, name.text), "transaural"))
            return true;
    return false;
}

static ParamGroup *find_tracker(const Settings *settings, Error *error) {
    const ParamTable *const table = &settings->table;
    ParamGroup *any = NULL, *on_head = NULL;
    size_t count = 0, on_heads = 0;
    for (size_t i = 0; i < table->count; i++) {
        if (!is_a(table->groups[i], "tracker"))
            continue;
        any = table->groups[i];
        count++;
        if (steers_canceller(table, any)) {
            on_head = any;
            on_heads++;
        }
    }
    if (count == 1 || on_heads == 1)
        return count == 1 ? any : on_head;
    return error_null(error, "%s must have one [tracker], or one that steers a [transaural]",
                      settings->path);
}

static bool allow_result(const ParamTable *table, const char *result_path, Error *error) {
    for (size_t i = 0; i < table->count; i++) {
        const Param *const poses = param_group_find(table->groups[i], "poses");
        if (poses && poses->spec->type == PARAM_PATHS && poses->count == 1 &&
            path_is_same_file(poses->paths[0], result_path))
            return read_files_allow_rewrite(result_path) || error_no_memory(error);
    }
    return true;
}

static json_t *describe_nothing(void *host) {
    (void)host;
    return NULL;
}

static json_t *view_nothing(void *host, const char *name, const json_t *query, Error *error) {
    (void)host;
    (void)query;
    return error_null(error, "%.80s has nothing to show while poses are measured", name);
}

static bool start_services(HeadWatch *watch, ParamGroup *tracker, Error *error) {
    watch->keys = tracker->params;
    watch->served_groups[0] = tracker;
    watch->served_groups[1] = param_table_group(&watch->settings->table, "osc");
    watch->served = (Settings){{watch->served_groups[1] ? 2 : 1, watch->served_groups},
                               .state_folder = watch->settings->state_folder};
    watch->controls = (Controls){
        .loop = loop_create(), .say = notice, .describe = describe_nothing, .view = view_nothing};
    const Service model = {&watch->controls, .live = true, .open_midi = open_midi, .host = watch};
    watch->services = services_create(&model, NULL);
    if (!watch->controls.loop || !watch->services)
        return error_no_memory(error);
    // The head itself is wanted, and not where the rig holds it or a gesture takes it.
    param_report(&watch->keys[KEY_HOLD], 0);
    param_report(&watch->keys[KEY_PLAY], 0);
    param_report(&watch->keys[KEY_RECORD], 0);
    const bool started = services_follow(watch->services, &watch->served, error);
    watch->controls.table = &watch->settings->table; // which has what the two refer to
    watch->controls.generation++;
    return started;
}

HeadWatch *head_watch_open(const HeadWatchSetup *setup, Error *error) {
    HeadWatch *const watch = calloc(1, sizeof *watch);
    if (!watch)
        return error_null(error, "out of memory");
    pthread_mutex_init(&watch->lock, NULL);
    watch->thread = (Thread){"hedron-head", follow, .context = watch};
    watch->settings = settings_read(&setup->rig, error);
    ParamGroup *const tracker = watch->settings ? find_tracker(watch->settings, error) : NULL;
    if (tracker && allow_result(&watch->settings->table, setup->result_path, error) &&
        start_services(watch, tracker, error) && (!watch->midi || join_jack(watch, setup, error)) &&
        thread_start(&watch->thread, error))
        return watch;
    head_watch_close(watch);
    return NULL;
}

void head_watch_close(HeadWatch *watch) {
    if (!watch)
        return;
    watch->stopping = true;
    thread_join(&watch->thread);
    client_close(watch->client);
    services_destroy(watch->services);
    midi_ports_destroy(watch->midi);
    patchbay_destroy(watch->patchbay);
    loop_destroy(watch->controls.loop);
    settings_destroy(watch->settings);
    pthread_mutex_destroy(&watch->lock);
    free(watch);
}

HeadSpan head_watch_span(HeadWatch *watch) {
    pthread_mutex_lock(&watch->lock);
    const HeadSpan span = watch->span;
    pthread_mutex_unlock(&watch->lock);
    return span;
}

void head_watch_begin_span(HeadWatch *watch) {
    pthread_mutex_lock(&watch->lock);
    const Placement now = watch->span.latest;
    watch->span = (HeadSpan){watch->span.tracking, watch->span.has_position, .first = now,
                             .latest = now, .mean = now};
    watch->span_ticks = 0;
    pthread_mutex_unlock(&watch->lock);
}

void head_watch_recentre(HeadWatch *watch) {
    pthread_mutex_lock(&watch->lock);
    watch->wants_recentre = true;
    pthread_mutex_unlock(&watch->lock);
}
