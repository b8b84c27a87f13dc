// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/script.h"

#include "config/text/words.h"
#include "control/param_value.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    double time_s;
    size_t line;
    Param *param;
    char *value; // NULL without arguments
} Cue;

struct Script {
    char *path;
    size_t count, next;
    Cue cues[];
};

void script_destroy(Script *script) {
    if (!script)
        return;
    for (size_t i = 0; i < script->count; i++)
        free(script->cues[i].value);
    free(script->path);
    free(script);
}

// Takes off spaces, quotes, and the separators that a spreadsheet puts between cells.
static char *bare_cell(char *text) {
    static const char *const padding = " \t,;\"'";
    text += strspn(text, padding);
    for (size_t length = strlen(text); length > 0 && strchr(padding, text[length - 1]); length--)
        text[length - 1] = '\0';
    return text;
}

// A comment starts the line or follows a space, as a ";" may also separate cells.
static void cut_comment(char *line) {
    bool quoted = false;
    for (char *at = line; *at; at++) {
        quoted ^= *at == '"';
        if (!quoted && (*at == '#' || *at == ';') && (at == line || isspace((unsigned char)at[-1])))
            *at = '\0';
        if (!*at)
            return;
    }
}

static Param *find_param(const char *address, ParamTable *const *tables, size_t table_count,
                         Error *error) {
    Param *param = param_table_find(tables[0], address, error);
    Error unused;
    for (size_t i = 1; !param && i < table_count; i++)
        param = param_table_find(tables[i], address, &unused);
    return param;
}

// Finds a wrong value before the render starts, without writing it.
static bool try_value(const Param *param, const char *value, Error *error) {
    if (param->spec->access != PARAM_LIVE)
        return error_set(error, "it cannot be set while playing");
    Param trial;
    const bool fits =
        param_init(&trial, param->spec, NULL, error) && param_assign_text(&trial, value, error);
    param_clear(&trial);
    return fits;
}

static bool parse_cue(char *text, Cue *cue, ParamTable *const *tables, size_t table_count,
                      Error *error) {
    char *slash = strchr(text, '/');
    if (!slash)
        return error_set(error, "expected SECONDS /NAME/key value, such as 1.5 /voice/azimuth 30");
    char address[256];
    const size_t address_bytes = strcspn(slash, " \t,;\"'");
    snprintf(address, sizeof address, "%.*s", (int)address_bytes, slash);
    const char *value = words_unquote(bare_cell(slash + address_bytes));
    *slash = '\0';
    const char *time = bare_cell(text);
    if (!words_parse_number(time, &cue->time_s) || cue->time_s < 0)
        return error_set(error, "\"%.40s\" is not a time in seconds from 0", time);
    cue->param = find_param(address, tables, table_count, error);
    if (!cue->param)
        return false;
    if (!*value)
        return true;
    if (!try_value(cue->param, value, error))
        return error_prefix(error, "%s: ", address);
    cue->value = strdup(value);
    return cue->value || error_no_memory(error);
}

static int compare_cues(const void *left, const void *right) {
    const Cue *a = left, *b = right;
    if (a->time_s != b->time_s)
        return a->time_s < b->time_s ? -1 : 1;
    return (a->line > b->line) - (a->line < b->line);
}

static bool add_line(Script *script, const char *line, size_t number, ParamTable *const *tables,
                     size_t table_count, Error *error) {
    char *text = strdup(line);
    if (!text)
        return error_no_memory(error);
    cut_comment(text);
    const char *start = text + strspn(text, " \t,;\"'");
    const bool is_title =
        script->count == 0 && !strchr(text, '/') && isalpha((unsigned char)*start);
    bool added = true;
    if (*start && !is_title) {
        Cue *cue = &script->cues[script->count++];
        cue->line = number;
        added = parse_cue(text, cue, tables, table_count, error) ||
                error_prefix(error, "%s:%zu: ", script->path, number);
    }
    free(text);
    return added;
}

Script *script_parse(const char *path, char *const *lines, size_t line_count,
                     ParamTable *const *tables, size_t table_count, Error *error) {
    Script *script = calloc(1, sizeof *script + line_count * sizeof(Cue));
    bool parsed = (script && (script->path = strdup(path))) || error_no_memory(error);
    for (size_t i = 0; parsed && i < line_count; i++)
        parsed = add_line(script, lines[i], i + 1, tables, table_count, error);
    if (parsed && script->count == 0)
        parsed = error_set(error, "%s: no line has the form SECONDS /NAME/key value", path);
    if (!parsed) {
        script_destroy(script);
        return NULL;
    }
    qsort(script->cues, script->count, sizeof(Cue), compare_cues);
    return script;
}

static bool run_cue(const Cue *cue, Error *error) {
    Param *param = cue->param;
    if (cue->value)
        return param_write_text(param, cue->value, error);
    if (param->spec->type == PARAM_ACTION)
        return param_write(param, NULL, 0, error);
    char *value = param_format(param);
    if (!value)
        return error_no_memory(error);
    printf("%g /%s/%s %s\n", cue->time_s, param->group->name, param->spec->name, value);
    free(value);
    return true;
}

bool script_run_until(Script *script, double time_s, Error *error) {
    for (; script->next < script->count; script->next++) {
        const Cue *cue = &script->cues[script->next];
        if (cue->time_s > time_s)
            break;
        if (!run_cue(cue, error))
            return error_prefix(error, "%s:%zu: ", script->path, cue->line);
    }
    return true;
}

size_t script_lines_left(const Script *script) {
    return script->count - script->next;
}
