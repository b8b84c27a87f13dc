// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/examples.h"

#include "config/files/atomic_file.h"
#include "config/files/user_path.h"
#include "dsp/base/memory.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const ExampleFile files[] = {
#include "examples.inc"
};

// 0 for a file that is not a rig.
static int kind_length(const ExampleFile *file) {
    return strcmp(path_extension(file->name), "ini") == 0 ? (int)strcspn(file->name, ".") : 0;
}

ExampleKinds example_kinds(const char *separator) {
    ExampleKinds kinds = {""};
    for (const ExampleFile *file = files; file < files + COUNT_OF(files); file++) {
        const size_t used = strlen(kinds.text);
        if (kind_length(file))
            snprintf(kinds.text + used, sizeof kinds.text - used, "%s%.*s", used ? separator : "",
                     kind_length(file), file->name);
    }
    return kinds;
}

const ExampleFile *example_find(const char *kind, Error *error) {
    for (const ExampleFile *file = files; file < files + COUNT_OF(files); file++) {
        const size_t length = (size_t)kind_length(file);
        if (length && (strcasecmp(kind, file->name) == 0 ||
                       (strncasecmp(kind, file->name, length) == 0 && !kind[length])))
            return file;
    }
    const ExampleKinds kinds = example_kinds(", ");
    return error_null(error, "there is no kind \"%s\"; the kinds are %s", kind, kinds.text);
}

void examples_list(FILE *stream) {
    for (const ExampleFile *file = files; file < files + COUNT_OF(files); file++) {
        const unsigned char *end = memchr(file->text, '\n', (size_t)file->bytes);
        if (kind_length(file) && end)
            fprintf(stream, "%-22.*s%.*s\n", kind_length(file), file->name,
                    (int)(end - file->text) - 1, (const char *)file->text + 1);
    }
}

static bool is_there(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0;
}

static bool write_named_files(const char *rig_text, const char *rig_path, Error *error) {
    bool written = true;
    for (const ExampleFile *file = files; written && file < files + COUNT_OF(files); file++) {
        if (kind_length(file) || !strstr(rig_text, file->name))
            continue;
        char *path = path_beside(rig_path, file->name);
        written =
            path ? is_there(path) || atomic_file_write(path, file->text, (size_t)file->bytes, error)
                 : error_no_memory(error);
        free(path);
    }
    return written;
}

bool example_write(const ExampleFile *rig, const char *path, const char *more, Error *error) {
    if (is_there(path))
        return error_set(error, "%s is there already; remove it, or give another name", path);
    char *text = NULL;
    const int bytes = asprintf(&text, "%.*s%s", rig->bytes, (const char *)rig->text, more);
    if (bytes < 0)
        return error_no_memory(error);
    const bool written =
        write_named_files(text, path, error) && atomic_file_write(path, text, (size_t)bytes, error);
    free(text);
    return written;
}
