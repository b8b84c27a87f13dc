// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/services.h"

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
    Running *first; // the latest to start
};

Services *services_create(const Service *model, void (*after_stop)(Service *service)) {
    Services *services = malloc(sizeof *services);
    if (services)
        *services = (Services){*model, after_stop, NULL};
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

bool services_follow(Services *services, Settings *settings, Error *error) {
    const ParamTable *table = &settings->table;
    for (Running **link = &services->first; *link;) {
        const ParamGroup *old = (*link)->service.group;
        ParamGroup *group = param_table_group(table, old->name);
        if (group && fixed_keys_alike(old, group) &&
            strcmp((*link)->state_folder, settings->state_folder) == 0) {
            move_to_group(*link, group);
            link = &(*link)->next;
        } else {
            stop(services, link, true);
        }
    }
    for (size_t i = 0; i < table->count; i++) {
        ParamGroup *group = table->groups[i];
        const ServiceType *type = section_type_find(group->type)->service;
        if (type && !group->owner && (services->model.live || type->runs_offline) &&
            !start(services, type, group, settings->state_folder, error))
            return false;
    }
    return true;
}
