// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/saved_values.h"

#include "config/files/atomic_file.h"
#include "config/text/json_file.h"
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/base/thread.h"

#include <jansson.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SAVE_INTERVAL_S 0.5

enum { FORMAT_VERSION = 1 };

struct SavedValues {
    char *folder, *path;
    bool foreign; // a file is there that this release cannot read, and must not replace
    char *text;   // what was last written, or is being written
    double next_save_s;
    Thread writer;
    atomic_bool writing;
    bool failure_told; // writer
};

static bool is_kept(const Param *param) {
    const ParamSpec *spec = param->spec;
    return spec->access == PARAM_LIVE && spec->type != PARAM_ACTION && !spec->transient;
}

static bool restore_value(Param *param, const json_t *entry) {
    const char *value = json_string_value(json_object_get(entry, "value"));
    const Param then = {.written = (char *)json_string_value(json_object_get(entry, "rig"))};
    Error unused;
    return param && value && is_kept(param) && param_written_alike(param, &then) &&
           param_write_text(param, value, &unused);
}

static void restore(SavedValues *saved, Settings *settings) {
    Error fault;
    json_t *file = json_file_read(saved->path, &fault);
    saved->foreign = json_integer_value(json_object_get(file, "version")) != FORMAT_VERSION;
    if (saved->foreign)
        notice("%s is damaged, or from a later release; it is left alone, and live settings will "
               "not be saved until it is removed",
               saved->path);
    size_t restored = 0;
    const char *address = NULL;
    json_t *entry = NULL;
    json_object_foreach(saved->foreign ? NULL : json_object_get(file, "values"), address, entry) {
        Error unused;
        restored += restore_value(param_table_find(&settings->table, address, &unused), entry);
    }
    if (restored > 0)
        notice("the last run did not stop in order; restored %zu of its live settings from %s",
               restored, saved->path);
    json_decref(file);
}

SavedValues *saved_values_open(Settings *settings, const char *client_name) {
    SavedValues *saved = calloc(1, sizeof *saved);
    if (!saved)
        return NULL;
    saved->folder = strdup(settings->state_folder);
    if (!saved->folder ||
        asprintf(&saved->path, "%s/%s.live.json", saved->folder, client_name) < 0) {
        free(saved->folder);
        free(saved);
        return NULL;
    }
    for (char *at = saved->path + strlen(saved->folder) + 1; (at = strchr(at, '/'));)
        *at = '_';
    if (access(saved->path, F_OK) == 0)
        restore(saved, settings);
    return saved;
}

static void add_value(json_t *values, const Param *param) {
    char address[256];
    snprintf(address, sizeof address, "/%s/%s", param->group->name, param->spec->name);
    char *value = param_format(param);
    json_object_set_new(values, address,
                        json_pack("{ss ss?}", "value", value, "rig", param->written));
    free(value);
}

// NULL while there is nothing to save.
static char *describe_values(const ParamTable *table) {
    json_t *values = json_object();
    for (size_t i = 0; i < table->count; i++)
        for (size_t k = 0; k < table->groups[i]->count; k++)
            if (is_kept(&table->groups[i]->params[k]) && table->groups[i]->params[k].writes > 0)
                add_value(values, &table->groups[i]->params[k]);
    const bool any = json_object_size(values) > 0;
    json_t *file = json_pack("{si so}", "version", FORMAT_VERSION, "values", values);
    char *text = any ? json_dumps(file, JSON_INDENT(1)) : NULL;
    json_decref(file);
    return text;
}

static void write_file(void *context) {
    SavedValues *saved = context;
    Error error;
    const bool written = make_folders(saved->folder, &error) &&
                         atomic_file_write(saved->path, saved->text, strlen(saved->text), &error);
    if (!written && !saved->failure_told)
        notice("live settings will not outlast a crash: %s. [engine] state names another folder",
               error.text);
    saved->failure_told = !written;
    saved->writing = false;
}

void saved_values_tend(SavedValues *saved, const Settings *settings) {
    if (saved->foreign || saved->writing || clock_now_s() < saved->next_save_s)
        return;
    saved->next_save_s = clock_now_s() + SAVE_INTERVAL_S;
    thread_join(&saved->writer);
    char *text = describe_values(&settings->table);
    if (!text || (saved->text && strcmp(text, saved->text) == 0)) {
        free(text);
        return;
    }
    free(saved->text);
    saved->text = text;
    saved->writing = true;
    saved->writer = (Thread){"hedron-state", write_file, .context = saved};
    Error unused;
    if (!thread_start(&saved->writer, &unused))
        saved->writing = false;
}

void saved_values_close(SavedValues *saved, bool orderly) {
    if (!saved)
        return;
    thread_join(&saved->writer);
    if (orderly && !saved->foreign && unlink(saved->path) == 0)
        rmdir(saved->folder); // only if that has left it empty
    free(saved->text);
    free(saved->path);
    free(saved->folder);
    free(saved);
}
