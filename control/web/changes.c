// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/changes.h"

#include "control/web/oscquery.h"

#include <stdlib.h>

#define SIGN_OF_LIFE_S 1.0

bool changes_know_table(const Changes *changes, const Controls *controls) {
    return changes->writes_sent && changes->generation == controls->generation;
}

void changes_visit(Changes *changes, const Controls *controls, ChangeVisitor *visit,
                   void *context) {
    const ParamTable *table = controls->table;
    uint32_t *sent = changes->writes_sent;
    for (size_t group = 0; group < table->count; group++)
        for (size_t key = 0; key < table->groups[group]->count; key++, sent++) {
            const Param *param = &table->groups[group]->params[key];
            if (visit && *sent != param->writes)
                visit(context, param);
            *sent = param->writes;
        }
}

bool changes_start(Changes *changes, const Controls *controls) {
    size_t count = 0;
    for (size_t group = 0; group < controls->table->count; group++)
        count += controls->table->groups[group]->count;
    free(changes->writes_sent);
    changes->writes_sent = calloc(count + 1, sizeof *changes->writes_sent);
    if (!changes->writes_sent)
        return false;
    changes->generation = controls->generation;
    changes_visit(changes, controls, NULL, NULL);
    return true;
}

void changes_clear(Changes *changes) {
    free(changes->writes_sent);
    *changes = (Changes){0};
}

static void add_value(void *values, const Param *param) {
    oscquery_add_value(values, param);
}

json_t *changes_next(Changes *changes, const Controls *controls, bool *is_tree) {
    const double now_s = loop_now_s(controls->loop);
    *is_tree = !changes_know_table(changes, controls);
    if (*is_tree && !changes_start(changes, controls))
        return NULL;
    json_t *news = *is_tree ? oscquery_root(controls->table) : json_object();
    if (!*is_tree)
        changes_visit(changes, controls, add_value, news);
    if (json_object_size(news) == 0 && now_s < changes->sent_s + SIGN_OF_LIFE_S) {
        json_decref(news);
        return NULL;
    }
    changes->sent_s = now_s;
    return news;
}
