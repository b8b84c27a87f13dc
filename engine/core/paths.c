// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/paths.h"

#include "config/files/user_path.h"
#include "config/text/words.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool add_path(Param *param, const char *written, const char *beside, Error *error) {
    char **paths = reallocarray(param->paths, param->count + 1, sizeof *paths);
    if (!paths)
        return error_no_memory(error);
    param->paths = paths;
    paths[param->count] = beside ? path_beside(beside, written) : strdup(written);
    if (!paths[param->count])
        return error_no_memory(error);
    param->count++;
    return true;
}

static void drop_paths(Param *param) {
    while (param->count > 0)
        free(param->paths[--param->count]);
}

// Cuts the next item, which may be quoted, off `*rest`.
static char *next_item(char **rest) {
    char *item = words_skip_spaces(*rest);
    *rest = item + words_quoted_bytes(item);
    strsep(rest, ",;\t");
    return words_unquote(item);
}

bool paths_resolve(Param *param, const char *beside, Error *error) {
    drop_paths(param);
    if (param->text[0] == '\0')
        return true;
    if (!add_path(param, param->text, beside, error))
        return false;
    if (access(param->paths[0], F_OK) == 0) // its name may hold a comma
        return true;
    drop_paths(param);
    char *list = strdup(param->text);
    bool added = list || error_no_memory(error);
    for (char *rest = list; added && rest;) {
        const char *item = next_item(&rest);
        added = *item ? add_path(param, item, beside, error)
                      : error_set(error, "file %zu of the list has no name", param->count + 1);
    }
    free(list);
    return added;
}

char *paths_default_state_folder(const char *rig_path) {
    const char *service_folder = getenv("STATE_DIRECTORY");
    if (service_folder && *service_folder)
        return strndup(service_folder, strcspn(service_folder, ":"));
    const char *slash = strrchr(rig_path, '/');
    const char *name = slash ? slash + 1 : rig_path, *dot = strrchr(name, '.');
    const int stem_bytes = (int)(dot && dot != name ? (size_t)(dot - name) : strlen(name));
    char *folder = NULL;
    if (asprintf(&folder, "%.*s.state", (int)(name - rig_path) + stem_bytes, rig_path) < 0)
        return NULL;

    char *rig_folder = path_beside(rig_path, ".");
    const bool usable = access(folder, W_OK) == 0 || (rig_folder && access(rig_folder, W_OK) == 0);
    free(rig_folder);
    const char *state_home = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    const bool has_state_home = state_home && *state_home;
    if (usable || (!has_state_home && !home))
        return folder;
    free(folder);
    return asprintf(&folder, "%s%s/hedron/%.*s", has_state_home ? state_home : home,
                    has_state_home ? "" : "/.local/state", stem_bytes, name) < 0
               ? NULL
               : folder;
}
