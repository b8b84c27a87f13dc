// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/core/settings.h"

#include "config/files/read_files.h"
#include "config/files/user_path.h"
#include "config/rig/rig_file.h"
#include "config/text/words.h"
#include "control/param.h"
#include "control/param_value.h"
#include "control/script.h"
#include "dsp/base/log.h"
#include "engine/core/section_types.h"
#include "engine/core/service.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Where the files that a rig names, and the rig's own state, are.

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

// Splits a PARAM_PATHS key's text into `paths`, relative to the file `beside`; or to the current
// folder if that is NULL.
static bool paths_resolve(Param *param, const char *beside, Error *error) {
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

// Under systemd its STATE_DIRECTORY; else beside the rig; or, where that cannot be written, under
// XDG_STATE_HOME. Release with free; NULL without memory.
static char *paths_default_state_folder(const char *rig_path) {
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

enum { MAX_NAME_BYTES = 48 }; // a JACK port name must hold it, and more

// OSC and --set give these a meaning.
#define NOT_IN_NAMES " \t#*,/?[]{}.=\"\\"

static void destroy_group(ParamGroup *group) {
    for (size_t i = 0; group->params && i < group->count; i++)
        param_clear(&group->params[i]);
    script_release(group->script);
    free(group->params);
    free(group->name);
    free(group->place);
    free(group);
}

void settings_destroy(Settings *settings) {
    if (!settings)
        return;
    for (size_t i = 0; i < settings->table.count; i++)
        destroy_group(settings->table.groups[i]);
    free(settings->table.groups);
    free(settings->path);
    free(settings->state_folder);
    free(settings);
}

static bool replace_text(char **text, const char *by, Error *error) {
    free(*text);
    *text = strdup(by);
    return *text || error_no_memory(error);
}

static ParamGroup *add_group(ParamTable *table, const SectionType *type, const char *name,
                             const char *place, Error *error) {
    error_write(error, "out of memory");
    ParamGroup **groups = reallocarray(table->groups, table->count + 1, sizeof(ParamGroup *));
    if (!groups)
        return NULL;
    table->groups = groups;
    ParamGroup *group = calloc(1, sizeof *group);
    if (!group)
        return NULL;
    groups[table->count++] = group;
    group->name = strdup(name);
    group->type = type->name;
    group->place = strdup(place);
    group->count = section_type_param_count(type);
    group->params = calloc(group->count + 1, sizeof(Param));
    bool made = group->name && group->place && group->params;
    for (size_t i = 0; made && i < group->count; i++)
        made = param_init(&group->params[i], section_type_param(type, i), group, error);
    return made ? group : NULL;
}

static bool report_unknown_key(const ParamGroup *group, const char *key, const char *place,
                               Error *error) {
    const char *nearest = NULL;
    for (size_t i = 0; i < group->count; i++) {
        const ParamSpec *spec = group->params[i].spec;
        if (spec->access != PARAM_READING && spec->type != PARAM_ACTION)
            nearest = words_nearer(key, nearest, spec->name);
    }
    error_write(error, "%s: [%s] has no key \"%.80s\"", place, group->type, key);
    return words_is_near(key, nearest) &&
           error_set(error, "%s; did you mean \"%s\"?", error->text, nearest);
}

// Paths are relative to `beside`, a file; or to the current folder if that is NULL.
static bool set_key(ParamGroup *group, const char *key, const char *value, const char *place,
                    const char *beside, Error *error) {
    Param *param = param_group_find(group, key);
    if (!param)
        return report_unknown_key(group, key, place, error);
    if (!replace_text(&param->place, place, error) || !replace_text(&param->written, value, error))
        return false;
    if (param->spec->access == PARAM_READING)
        return param_error(param, error, "it is a reading, and cannot be set");
    if (param->spec->type == PARAM_ACTION)
        return param_error(param, error, "it is an action; send it by OSC or from a script");
    if (!param_assign_text(param, value, error) ||
        (param->spec->type == PARAM_PATHS && !paths_resolve(param, beside, error)))
        return param_blame(param, error);
    for (size_t i = 0; param->spec->type == PARAM_PATHS && i < param->count; i++)
        if (!read_files_note(param->paths[i])) // some are opened by other means, or only later
            return error_no_memory(error);
    if (param->spec == &turn_spec && param->count != 4)
        return param_error(param, error, "it takes four numbers: w x y z");
    return true;
}

static bool report_unknown_type(const char *name, Error *error) {
    const char *nearest = NULL;
    for (const SectionType *const *type = section_types; *type; type++)
        nearest = words_nearer(name, nearest, (*type)->name);
    if (words_is_near(name, nearest))
        return error_set(error, "there is no section [%.80s]; did you mean [%s]?", name, nearest);
    return error_set(error, "there is no section [%.80s]; hedron reference lists them", name);
}

static bool check_header(const Settings *settings, const RigSection *section,
                         const SectionType *type, const char *name, Error *error) {
    if (!type)
        return report_unknown_type(section->type, error);
    if (type->unnamed && section->name)
        return error_set(error, "[%s] takes no name", type->name);
    if (strpbrk(name, NOT_IN_NAMES) || strlen(name) > MAX_NAME_BYTES)
        return error_set(error,
                         "\"%.80s\" cannot be part of an OSC address; use up to %d letters, "
                         "digits, - and _",
                         name, MAX_NAME_BYTES);
    const SectionType *namesake = section_type_find(name);
    if (namesake && namesake != type && namesake->unnamed)
        return error_set(error, "the name \"%s\" belongs to [%s]; choose another", name, name);
    const ParamGroup *twin = param_table_group(&settings->table, name);
    if (twin && strcmp(twin->place, settings->path) != 0) // an implicit section has no line yet
        return error_set(error, "the name \"%s\" is taken by the section at %s", name, twin->place);
    if (settings->table.count > MAX_SECTIONS + 1)
        return error_set(error, "a rig holds at most %d sections", MAX_SECTIONS);
    return true;
}

// Lists the error, and marks its group, which may be NULL. False where nothing should go on.
static bool note_fault(Settings *settings, const ParamGroup *group, const Error *error) {
    for (size_t i = 0; i < settings->table.count; i++)
        settings->flawed[i] |= settings->table.groups[i] == group;
    return error_list_add(&settings->faults, error);
}

static bool read_section(Settings *settings, const RigSection *section, Error *error) {
    char place[4200];
    snprintf(place, sizeof place, "%s:%zu", settings->path, section->line);
    const SectionType *type = section_type_find(section->type);
    const char *name = section->name ? section->name : section->type;
    if (!check_header(settings, section, type, name, error)) {
        error_write_prefix(error, "%s: ", place);
        settings->lacks_sections = true;
        return note_fault(settings, NULL, error);
    }
    ParamGroup *group = param_table_group(&settings->table, name);
    if (!group)
        group = add_group(&settings->table, type, name, place, error);
    if (!group || !replace_text(&group->place, place, error))
        return false;
    for (size_t i = 0; section->flawed && i < settings->table.count; i++)
        settings->flawed[i] |= settings->table.groups[i] == group;
    for (size_t i = 0; i < section->entry_count; i++) {
        const RigEntry *entry = &section->entries[i];
        snprintf(place, sizeof place, "%s:%zu", settings->path, entry->line);
        if (!set_key(group, entry->key, entry->value, place, settings->path, error) &&
            !note_fault(settings, group, error))
            return false;
    }
    return true;
}

// By its name; or an unnamed section, such as [web], that the rig leaves out.
static ParamGroup *overridden_group(Settings *settings, const char *name, Error *error) {
    ParamGroup *group = param_table_group(&settings->table, name);
    const SectionType *type = section_type_find(name);
    if (group)
        return group;
    if (type && type->unnamed)
        return add_group(&settings->table, type, type->name, "--set", error);
    const char *nearest = param_table_nearest(&settings->table, name);
    error_write(error, "--set: %s has no section named \"%s\"", settings->path, name);
    if (words_is_near(name, nearest))
        error_write(error, "%s; did you mean \"%s\"?", error->text, nearest);
    return NULL;
}

static bool apply_override(Settings *settings, const char *override, Error *error) {
    char *words = strdup(override);
    if (!words)
        return error_no_memory(error);
    char *value = words;
    char *key = strsep(&value, "=");
    char *name = strsep(&key, ".");
    bool applied = false;
    ParamGroup *group = NULL;
    if (key && value) {
        group = overridden_group(settings, words_trim(name), error);
        applied =
            group && set_key(group, words_trim(key), words_unquote(value), "--set", NULL, error);
    } else {
        error_write(error, "--set takes SECTION.key=value, not \"%s\"", override);
    }
    free(words);
    return applied || note_fault(settings, group, error);
}

static bool check_required(Settings *settings, const ParamGroup *group, Error *error) {
    for (size_t i = 0; i < group->count; i++) {
        const Param *param = &group->params[i];
        if (!param->spec->required || (param->written && param->written[0]))
            continue;
        param_error(param, error, "this key needs a value. %s", param->spec->help);
        if (!note_fault(settings, group, error))
            return false;
    }
    return true;
}

// For a section that will not be built, and so cannot say this itself.
static void list_missing_files(Settings *settings, const ParamGroup *group) {
    for (size_t k = 0; section_type_find(group->type)->create && k < group->count; k++) {
        const Param *param = &group->params[k];
        for (size_t i = 0; param->spec->type == PARAM_PATHS && i < param->count; i++)
            if (access(param->paths[i], F_OK) != 0) {
                Error error;
                param_error(param, &error, "cannot open %s: %s", param->paths[i], strerror(errno));
                error_list_add(&settings->faults, &error);
            }
    }
}

static bool read_scripts(Settings *settings, Error *error) {
    const ParamTable *table = &settings->table;
    for (size_t i = 0; i < table->count; i++) {
        ParamGroup *group = table->groups[i];
        const ServiceType *service = section_type_find(group->type)->service;
        if (settings->flawed[i] || settings->lacks_sections || !service || !service->read_script)
            continue;
        group->script = service->read_script(group, table, error);
        if (!group->script && !note_fault(settings, group, error))
            return false;
    }
    return true;
}

static bool check_groups(Settings *settings, Error *error) {
    const ParamTable *table = &settings->table;
    for (size_t i = 0; i < table->count; i++)
        if (!check_required(settings, table->groups[i], error))
            return false;
    for (size_t i = 0; i < table->count; i++) {
        const ServiceType *service = section_type_find(table->groups[i]->type)->service;
        error->names_key = false;
        if (settings->flawed[i] || settings->lacks_sections || !service || !service->check ||
            service->check(table->groups[i], table, error))
            continue;
        group_write_blame(table->groups[i], error);
        if (!note_fault(settings, table->groups[i], error))
            return false;
    }
    return true;
}

static void warn_of_idle_ceiling(const Settings *settings) {
    const ParamGroup *engine = settings->table.groups[0];
    const Param *ceiling = param_group_find(engine, "ceiling_db");
    if (param_group_find(engine, "limiter")->number == 0 && ceiling->written)
        notice("%s: ceiling_db has no effect while limiter = off, so the outputs can reach full "
               "scale; turn the limiter on, or remove ceiling_db",
               ceiling->place);
}

static bool fill(Settings *settings, const RigFile *file, const RigSource *source, Error *error) {
    ParamTable *table = &settings->table;
    if (!replace_text(&settings->path, source->path, error) ||
        !add_group(table, section_type_find("engine"), "engine", source->path, error))
        return false;
    settings->faults = file->faults;
    settings->lacks_sections = file->lacks_sections;
    for (size_t i = 0; i < file->section_count; i++)
        if (!read_section(settings, &file->sections[i], error))
            return false;
    for (const SectionType *const *type = section_types; *type; type++)
        if ((*type)->implicit && !param_table_group(table, (*type)->name) &&
            !add_group(table, *type, (*type)->name, source->path, error))
            return false;
    for (size_t i = 0; i < source->override_count; i++)
        if (!apply_override(settings, source->overrides[i], error))
            return false;
    if (!check_groups(settings, error) || !read_scripts(settings, error))
        return false;
    warn_of_idle_ceiling(settings);
    const Param *state = param_group_find(table->groups[0], "state");
    settings->state_folder =
        state->count ? strdup(state->paths[0]) : paths_default_state_folder(source->path);
    return settings->state_folder || error_no_memory(error);
}

static Settings *read_settings(const RigSource *source, Error *error) {
    RigFile *file = rig_file_read_with_faults(source->path, error);
    if (!file)
        return NULL;
    Settings *settings = calloc(1, sizeof *settings);
    if (!(settings ? fill(settings, file, source, error) : error_no_memory(error))) {
        settings_destroy(settings);
        settings = NULL;
    }
    rig_file_destroy(file);
    return settings;
}

Settings *settings_read_with_faults(const RigSource *source, Error *error) {
    Settings *settings = read_settings(source, error);
    for (size_t i = 0; settings && i < settings->table.count; i++)
        if (settings->flawed[i])
            list_missing_files(settings, settings->table.groups[i]);
    return settings;
}

Settings *settings_read(const RigSource *source, Error *error) {
    Settings *settings = read_settings(source, error);
    if (!settings || settings->faults.count == 0)
        return settings;
    for (size_t i = 0; i < settings->table.count; i++)
        list_missing_files(settings, settings->table.groups[i]);
    error_list_check(&settings->faults, error);
    settings_destroy(settings);
    return NULL;
}

static bool copy_text(char **to, const char *from) {
    return !from || (*to = strdup(from));
}

static bool copy_param(Param *to, const Param *from) {
    Error unused;
    bool copied = copy_text(&to->written, from->written) && copy_text(&to->place, from->place);
    to->writes = from->writes;
    if (from->spec->type != PARAM_PATHS)
        return copied && param_copy_value(to, from);
    for (size_t i = 0; copied && i < from->count; i++)
        copied = add_path(to, from->paths[i], NULL, &unused);
    return copied && replace_text(&to->text, from->text, &unused);
}

static bool copy_group(ParamTable *table, const ParamGroup *from) {
    Error unused;
    ParamGroup *to =
        add_group(table, section_type_find(from->type), from->name, from->place, &unused);
    if (!to)
        return false;
    to->writes = from->writes;
    to->script = script_share(from->script);
    for (size_t i = 0; i < from->count; i++)
        if (!copy_param(&to->params[i], &from->params[i]))
            return false;
    return true;
}

Settings *settings_copy(const Settings *settings) {
    Settings *copy = calloc(1, sizeof *copy);
    bool copied = copy && copy_text(&copy->path, settings->path) &&
                  copy_text(&copy->state_folder, settings->state_folder);
    for (size_t i = 0; copied && i < settings->table.count; i++)
        copied = copy_group(&copy->table, settings->table.groups[i]);
    if (copied)
        return copy;
    settings_destroy(copy);
    return NULL;
}
