// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/changes.h"

#include "control/web/oscquery.h"

#include <stdio.h>
#include <stdlib.h>

#define SIGN_OF_LIFE_S 1.0
#define DIGITS 9

// Notes every parameter as sent, and adds those that were not yet to `values`, unless that is NULL.
static void catch_up(Changes *changes, const ParamTable *table, json_t *values) {
    uint32_t *sent = changes->writes_sent;
    for (size_t group = 0; group < table->count; group++)
        for (size_t key = 0; key < table->groups[group]->count; key++, sent++) {
            const Param *param = &table->groups[group]->params[key];
            if (values && *sent != param->writes)
                oscquery_add_value(values, param);
            *sent = param->writes;
        }
}

static json_t *start_again(Changes *changes, const Controls *controls) {
    size_t count = 0;
    for (size_t group = 0; group < controls->table->count; group++)
        count += controls->table->groups[group]->count;
    free(changes->writes_sent);
    changes->writes_sent = calloc(count + 1, sizeof *changes->writes_sent);
    if (!changes->writes_sent)
        return NULL;
    changes->generation = controls->generation;
    catch_up(changes, controls->table, NULL);
    return oscquery_root(controls->table);
}

char *changes_next_event(Changes *changes, const Controls *controls) {
    const double now_s = loop_now_s(controls->loop);
    const bool whole = !changes->writes_sent || changes->generation != controls->generation;
    json_t *data = whole ? start_again(changes, controls) : json_object();
    if (!whole)
        catch_up(changes, controls->table, data);
    const bool due = json_object_size(data) > 0 || now_s >= changes->sent_s + SIGN_OF_LIFE_S;
    char *text = due ? json_dumps(data, JSON_COMPACT | JSON_REAL_PRECISION(DIGITS)) : NULL;
    char *event = NULL;
    if (text && asprintf(&event, "event: %s\ndata: %s\n\n", whole ? "tree" : "values", text) < 0)
        event = NULL;
    if (event)
        changes->sent_s = now_s;
    free(text);
    json_decref(data);
    return event;
}

void changes_clear(Changes *changes) {
    free(changes->writes_sent);
    *changes = (Changes){0};
}
