// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/services.h"

#include "dsp/base/log.h"
#include "engine/core/section_types.h"

#include <stdlib.h>
#include <string.h>

typedef struct Running {
    Service service;
    const ServiceType *type;
    char *state_folder;
    struct Running *next;
} Running;

struct Services {
    Service model;
    void (*after_stop)(Service *service);
    Running *first;     // the latest to start
    Settings *settings; // that they follow; or NULL
};

Services *services_create(const Service *model, void (*after_stop)(Service *service)) {
    Services *services = malloc(sizeof *services);
    if (services)
        *services = (Services){*model, after_stop, NULL, NULL};
    return services;
}

static bool on_write(void *owner, Param *param, Error *error) {
    Running *running = owner;
    return !running->type->on_write || running->type->on_write(&running->service, param, error);
}

static void bind(Running *running, ParamGroup *group) {
    running->service.group = group;
    group->on_write = on_write;
    group->owner = running;
}

static void unbind(const Running *running) {
    running->service.group->on_write = NULL;
    running->service.group->owner = NULL;
}

static void stop(const Services *services, Running **link, bool started) {
    Running *running = *link;
    if (running->type->stop && (started || running->service.state))
        running->type->stop(&running->service);
    if (services->after_stop)
        services->after_stop(&running->service);
    unbind(running);
    *link = running->next;
    free(running->state_folder);
    free(running);
}

void services_destroy(Services *services) {
    while (services && services->first)
        stop(services, &services->first, true);
    free(services);
}

static bool fixed_keys_alike(const ParamGroup *a, const ParamGroup *b) {
    if (a->type != b->type)
        return false;
    for (size_t i = 0; i < a->count; i++)
        if (a->params[i].spec->access == PARAM_FIXED &&
            !param_written_alike(&a->params[i], &b->params[i]))
            return false;
    return true;
}

static void move_to_group(Running *running, ParamGroup *group) {
    const ParamGroup *old = running->service.group;
    for (size_t i = 0; old != group && i < group->count; i++)
        if (group->params[i].spec->access == PARAM_READING)
            param_report_like(&group->params[i], &old->params[i]);
    unbind(running);
    bind(running, group);
}

static bool start(Services *services, const ServiceType *type, ParamGroup *group,
                  const char *state_folder, Error *error) {
    Running *running = malloc(sizeof *running);
    if (!running)
        return error_no_memory(error);
    *running = (Running){services->model, type, strdup(state_folder), services->first};
    services->first = running;
    running->service.state_folder = running->state_folder;
    bind(running, group);
    error_write(error, "out of memory");
    if (running->state_folder && (!type->start || type->start(&running->service, error)))
        return true;
    stop(services, &services->first, false);
    return group_blame(group, error);
}

static bool runs_on(const Running *running, const Settings *settings) {
    const ParamGroup *old = running->service.group;
    const ParamGroup *group = param_table_group(&settings->table, old->name);
    return group && fixed_keys_alike(old, group) &&
           strcmp(running->state_folder, settings->state_folder) == 0;
}

static bool is_served(const Services *services, const Settings *settings, const ParamGroup *group) {
    for (const Running *running = services->first; running; running = running->next)
        if (strcasecmp(running->service.group->name, group->name) == 0 &&
            runs_on(running, settings))
            return true;
    return false;
}

// Whether it holds the socket, device or MIDI ports that the group's service will want.
static bool is_in_the_way(const Running *running, const ParamGroup *group) {
    const ParamGroup *old = running->service.group;
    if (running->service.has_midi && strcasecmp(old->name, group->name) == 0)
        return true;
    const Param *held = param_group_find(old, "port"), *wanted = param_group_find(group, "port");
    return old->type == group->type && held && wanted && held->number == wanted->number &&
           strcmp(held->text, wanted->text) == 0;
}

static Running **find_in_the_way(Services *services, const Settings *settings,
                                 const ParamGroup *group) {
    for (Running **link = &services->first; *link; link = &(*link)->next)
        if (!runs_on(*link, settings) && is_in_the_way(*link, group))
            return link;
    return NULL;
}

static bool start_missing(Services *services, Settings *settings, bool making_way, Error *error) {
    for (size_t i = 0; i < settings->table.count; i++) {
        ParamGroup *group = settings->table.groups[i];
        const ServiceType *type = section_type_find(group->type)->service;
        if (!type || !(services->model.live || type->runs_offline) ||
            is_served(services, settings, group) ||
            (!making_way && find_in_the_way(services, settings, group)))
            continue;
        for (Running **link; (link = find_in_the_way(services, settings, group));)
            stop(services, link, true);
        if (!start(services, type, group, settings->state_folder, error))
            return false;
    }
    return true;
}

static void show_table(const Services *services, Settings *settings) {
    services->model.controls->table = &settings->table;
    services->model.controls->generation++;
}

static void go_back(Services *services, const Settings *refused) {
    for (Running **link = &services->first; *link;) {
        const ParamGroup *group = (*link)->service.group;
        if (group == param_table_group(&refused->table, group->name))
            stop(services, link, true);
        else
            link = &(*link)->next;
    }
    if (!services->settings)
        return;
    show_table(services, services->settings);
    Error error;
    if (!start_missing(services, services->settings, true, &error))
        notice("%s", error.text);
}

bool services_follow(Services *services, Settings *settings, Error *error) {
    show_table(services, settings);
    // First those that need nothing of the old ones, as their failure then disturbs none.
    if (!start_missing(services, settings, false, error) ||
        !start_missing(services, settings, true, error)) {
        go_back(services, settings);
        return false;
    }
    for (Running **link = &services->first; *link;) {
        if (runs_on(*link, settings)) {
            move_to_group(*link, param_table_group(&settings->table, (*link)->service.group->name));
            link = &(*link)->next;
        } else {
            stop(services, link, true);
        }
    }
    services->settings = settings;
    return true;
}

json_t *services_view(const Services *services, const char *name, const json_t *query,
                      Error *error) {
    for (Running *running = services->first; running; running = running->next)
        if (running->type->view && strcasecmp(running->service.group->name, name) == 0)
            return running->type->view(&running->service, query, error);
    return error_null(error, "%.80s has nothing to show", name);
}
