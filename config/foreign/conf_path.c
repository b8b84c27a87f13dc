// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/conf_path.h"

#include "config/text/words.h"
#include "dsp/base/log.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SPELLINGS 3

// What a name may mean, longest first: the whole rest of the line, that up to a comment, one word.
typedef struct {
    char text[SPELLINGS][PATH_MAX];
    const char *name[SPELLINGS];
} Spellings;

static void spell(const char *written, Spellings *spellings) {
    for (size_t i = 0; i < SPELLINGS; i++)
        snprintf(spellings->text[i], PATH_MAX, "%s", written);
    spellings->name[0] = words_unquote(spellings->text[0]);
    char *uncommented = spellings->text[1], *rest = spellings->text[2];
    for (char *at = uncommented + words_quoted_bytes(uncommented); *at; at++)
        if (words_space_bytes(at) && (at[1] == '#' || at[1] == ';')) {
            *at = '\0';
            break;
        }
    spellings->name[1] = words_unquote(uncommented);
    Error ignored;
    const char *word = conf_next_word(&rest, &ignored);
    spellings->name[2] = word ? word : spellings->name[1];
}

// NULL where the folder has no such file.
static char *find_within(const char *folder, const Spellings *file) {
    for (size_t i = 0; folder && i < SPELLINGS; i++) {
        char *path = path_within(folder, file->name[i]);
        if (path && path_is_file(path))
            return path;
        free(path);
    }
    return NULL;
}

// In `folder` as seen from the folder of `start_path`.
static char *find_from(const char *start_path, const char *folder, const Spellings *file) {
    char *full = path_beside(start_path, folder), *path = find_within(full, file);
    free(full);
    return path;
}

// False only where the two dialects would play different files.
static bool find_as_told(const ConfFile *conf, const Spellings *folder, const Spellings *file,
                         char **found, Error *error) {
    for (size_t i = 0; !*found && i < SPELLINGS; i++) {
        char *beside = find_from(conf->path, folder->name[i], file);
        char *current = *folder->name[i] ? find_from("", folder->name[i], file) : NULL;
        const bool clear =
            !beside || !current || path_is_same_file(beside, current) ||
            error_set(
                error,
                "the relative /cd is ambiguous: mcfx would read %s and jconvolver %s; give /cd "
                "a full path",
                beside, current);
        *found = beside ? beside : current;
        if (beside)
            free(current);
        if (!clear)
            return false;
    }
    return true;
}

// A project that was moved keeps its subfolders, so try each ending of the author's folder.
static char *find_nearby(const ConfFile *conf, const char *folder, const Spellings *file) {
    char *found = NULL;
    while (!found && *folder) {
        folder += strcspn(folder, "/\\");
        folder += strspn(folder, "/\\");
        found = find_from(conf->path, folder, file);
    }
    return found;
}

char *conf_find_file(const ConfFile *conf, const ConfImpulse *impulse, const char **noticed_folder,
                     Error *error) {
    Spellings folder, file;
    spell(impulse->folder ? impulse->folder : "", &folder);
    spell(impulse->file, &file);
    char *found = NULL;
    if (!find_as_told(conf, &folder, &file, &found, error)) {
        free(found);
        return NULL;
    }
    if (found)
        return found;
    found = find_nearby(conf, folder.name[1], &file);
    if (!found && *folder.name[1] && *file.name[1] != '/')
        error_write(error, "cannot find %s, neither in %s nor beside the configuration",
                    file.name[1], folder.name[1]);
    else if (!found)
        error_write(error, "cannot find %s%s", file.name[1],
                    *file.name[1] == '/' ? "" : " beside the configuration");
    else if (*noticed_folder != impulse->folder)
        notice("%s:%zu: /cd %s does not lead to the file, so it falls back to the configuration's "
               "own folder: %s",
               conf->path, impulse->line, folder.name[1], found);
    *noticed_folder = impulse->folder;
    return found;
}
