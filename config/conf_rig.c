#include "config/conf_rig.h"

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
static bool add_list(RigFile *rig, const char *key, const ConfPort *ports, bool connections,
                     Error *error) {
    char *list = NULL;
    size_t bytes = 0, commas = 0;
    FILE *stream = open_memstream(&list, &bytes);
    if (!stream)
        return error_no_memory(error);
    for (size_t i = 0; i < MAX_CHANNELS; i++) {
        const char *item = connections ? ports[i].connection : ports[i].name;
        for (; item && commas < i; commas++)
            fputc(',', stream);
        for (; item && *item; item++)
            fprintf(stream, "%s%c", *item == ',' ? "\\" : "", *item);
    }
    const bool added = fclose(stream) != 0 ? error_no_memory(error)
                                           : bytes == 0 || add_text(rig, key, list, error);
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

bool conf_rig_fill(RigFile *rig, TextFile *text, const char *path, Error *error) {
    ConfFile *conf = conf_file_parse(text, path, error);
    const char *slash = strrchr(path, '/');
    const bool filled = conf && add_engine(rig, conf, error) &&
                        rig_file_add_section(rig, "matrix", "matrix", LINE, error) &&
                        add_text(rig, "file", slash ? slash + 1 : path, error);
    conf_file_destroy(conf);
    rig->foreign = true;
    return filled;
}
