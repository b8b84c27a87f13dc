// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/conf_rig.h"

#include "config/foreign/brutefir_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// The keys are made, not read, so errors about them point at the top of the file.
#define LINE 1

static bool add_text(RigFile *rig, const char *key, const char *text, Error *error) {
    return !text || rig_file_add_entry(rig, key, text, LINE, error);
}

static bool add_count(RigFile *rig, const char *key, size_t count, Error *error) {
    char text[32];
    snprintf(text, sizeof text, "%zu", count);
    return count == 0 || add_text(rig, key, text, error);
}

// By position: an empty item for none, and a backslash before a comma of its own.
static char *make_list(const ConfPort *ports, size_t count, bool connections, const char *prefix) {
    char *list = NULL;
    size_t bytes = 0, commas = 0;
    FILE *stream = open_memstream(&list, &bytes);
    if (!stream)
        return NULL;
    for (size_t i = 0; i < count; i++) {
        const char *item = connections ? ports[i].connection : ports[i].name;
        for (; (item || prefix) && commas < i; commas++)
            fputc(',', stream);
        if (!item && prefix)
            fprintf(stream, "%s%zu", prefix, i + 1);
        for (; item && *item; item++)
            fprintf(stream, "%s%c", *item == ',' ? "\\" : "", *item);
    }
    if (fclose(stream) == 0)
        return list;
    free(list);
    return NULL;
}

char *conf_rig_port_names(const ConfPort *ports, size_t count, const char *prefix) {
    return make_list(ports, count, false, prefix);
}

static bool add_list(RigFile *rig, const char *key, const ConfPort *ports, bool connections,
                     Error *error) {
    char *list = make_list(ports, MAX_CHANNELS, connections, NULL);
    const bool added = list ? !*list || add_text(rig, key, list, error) : error_no_memory(error);
    free(list);
    return added;
}

static bool add_engine(RigFile *rig, const ConfFile *conf, Error *error) {
    return rig_file_add_section(rig, "engine", NULL, LINE, error) &&
           add_text(rig, "client", conf->client, error) &&
           add_text(rig, "server", conf->server, error) &&
           add_count(rig, "inputs", conf->inputs, error) &&
           add_count(rig, "outputs", conf->outputs, error) &&
           add_list(rig, "input_names", conf->input_ports, false, error) &&
           add_list(rig, "output_names", conf->output_ports, false, error) &&
           add_list(rig, "connect_inputs", conf->input_ports, true, error) &&
           add_list(rig, "connect_outputs", conf->output_ports, true, error);
}

static bool add_matrix(RigFile *rig, const char *path, Error *error) {
    const char *slash = strrchr(path, '/');
    return rig_file_add_section(rig, "matrix", "matrix", LINE, error) &&
           add_text(rig, "file", slash ? slash + 1 : path, error);
}

bool conf_rig_fill_from_brutefir(RigFile *rig, const TextFile *text, const char *path,
                                 Error *error) {
    BruteFile *file = brutefir_file_parse(text, path, error);
    char ceiling[32] = "";
    if (file && file->safety_limit_db < 0)
        snprintf(ceiling, sizeof ceiling, "%g", file->safety_limit_db);
    const bool filled = file && add_engine(rig, &file->ports, error) &&
                        add_text(rig, "ceiling_db", *ceiling ? ceiling : NULL, error) &&
                        add_matrix(rig, path, error);
    brutefir_file_destroy(file);
    return filled;
}

bool conf_rig_fill(RigFile *rig, TextFile *text, const char *path, Error *error) {
    ConfFile *conf = conf_file_parse(text, path, error);
    const bool filled = conf && add_engine(rig, conf, error) && add_matrix(rig, path, error);
    conf_file_destroy(conf);
    return filled;
}
