// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/script.h"

#include "config/text/words.h"
#include "control/glide.h"
#include "control/names.h"

#include <ctype.h>
#include <jansson.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// Spaces, quotes, and the separators that a spreadsheet puts between cells.
#define PADDING " \t,;\"'"

enum { MAX_CUES = 1000, MAX_CUE_NAME_BYTES = 64 };

typedef struct {
    Script *script;
    ScriptRules rules;
    const Param **params; // [target]
    size_t param_count;
} Reader;

Script *script_share(Script *script) {
    if (script)
        script->users++;
    return script;
}

static void destroy(Script *script) {
    if (!script)
        return;
    for (size_t i = 0; i < script->line_count; i++)
        free(script->lines[i].value);
    for (size_t i = 0; i < script->target_count; i++) {
        free(script->targets[i].address);
        free(script->targets[i].section);
    }
    for (size_t i = 0; i < script->cue_count; i++) {
        free(script->cues[i].name);
        free(script->cues[i].follows);
        free(script->cues[i].kept);
    }
    free(script->lines);
    free(script->targets);
    free(script->cues);
    free(script->path);
    free(script);
}

void script_release(Script *script) {
    if (script && --script->users == 0)
        destroy(script);
}

size_t script_find_cue(const Script *script, const char *name) {
    for (size_t i = 1; i < script->cue_count; i++)
        if (strcasecmp(script->cues[i].name, name) == 0)
            return i;
    return 0;
}

bool script_target_is_state(const ScriptTarget *target) {
    const ParamSpec *spec = target->spec;
    if (strcmp(target->address, "/engine/mute") == 0) // only a line itself may lift it
        return false;
    if (spec->transient)
        return strcmp(spec->name, "turn") == 0 || strcmp(spec->name, "shift") == 0;
    return spec->access == PARAM_LIVE && spec->type != PARAM_ACTION &&
           !(target->is_player && strcmp(spec->name, "play") == 0);
}

static char *bare_cell(char *text) {
    text += strspn(text, PADDING);
    for (size_t length = strlen(text); length > 0 && strchr(PADDING, text[length - 1]); length--)
        text[length - 1] = '\0';
    return text;
}

// A comment starts the line or follows a space, as a ";" may also separate cells.
static void cut_comment(char *line) {
    bool quoted = false;
    for (char *at = line; *at; at++) {
        quoted ^= *at == '"';
        if (quoted && *at == '\\' && at[1])
            at++;
        if (!quoted && (*at == '#' || *at == ';') && (at == line || isspace((unsigned char)at[-1])))
            *at = '\0';
        if (!*at)
            return;
    }
}

static const Param *find_param(const Reader *reader, const char *address, size_t *table,
                               Error *error) {
    char name[256];
    snprintf(name, sizeof name, "%s", address + 1);
    char *key = name;
    strsep(&key, "/");
    for (*table = 0; key && *table < 2 && reader->rules.tables[*table]; ++*table) {
        const ParamGroup *group = param_table_group(reader->rules.tables[*table], name);
        const Param *param = group ? param_group_find(group, key) : NULL;
        if (param)
            return param;
    }
    *table = 0;
    return param_table_find(reader->rules.tables[0], address, error);
}

static bool add_target(Reader *reader, const Param *param, size_t table, Error *error) {
    Script *script = reader->script;
    const size_t count = reader->param_count + 1;
    const Param **params = reallocarray(reader->params, count, sizeof(Param *));
    if (!params)
        return error_no_memory(error);
    reader->params = params;
    ScriptTarget *targets = reallocarray(script->targets, count, sizeof *targets);
    if (!targets)
        return error_no_memory(error);
    script->targets = targets;
    const ParamGroup *group = param->group;
    char address[256];
    snprintf(address, sizeof address, "/%s/%s", group->name, param->spec->name);
    params[reader->param_count++] = param;
    ScriptTarget *target = &targets[script->target_count++];
    *target = (ScriptTarget){strdup(address), strdup(group->name), param->spec, table,
                             strcmp(group->type, "player") == 0};
    return (target->address && target->section) || error_no_memory(error);
}

// Cuts "over SECONDS" off the value.
static bool read_glide(const ParamSpec *spec, char *value, ScriptLine *line, Error *error) {
    char *over = spec->type == PARAM_TEXT ? NULL : strcasestr(value, "over");
    if (!over || (over > value && !strchr(PADDING, over[-1])))
        return true;
    if (over == value)
        return error_set(error, "the value comes before \"over\", as in 90 over 4");
    *over = '\0';
    const ParamSpec seconds = {"over", PARAM_NUMBER, .unit = "s"};
    return glide_read_goal(&seconds, (Argument){.text = bare_cell(over + strlen("over"))},
                           &line->over_s, error) &&
           glide_check(spec, line->over_s, error);
}

// Finds a wrong value before anything plays, without writing it.
static bool try_value(const Param *param, ScriptLine *line, Error *error) {
    const ParamSpec *spec = param->spec;
    if (spec->access != PARAM_LIVE)
        return error_set(error, "it cannot be set while playing");
    if (spec->type == PARAM_TEXT)
        return true;
    if (spec->type != PARAM_NUMBERS)
        return glide_read_goal(spec, (Argument){.text = line->value}, &line->number, error);
    Param trial = {.spec = spec};
    const bool fits = param_assign_text(&trial, line->value, error) &&
                      (strcmp(spec->name, "turn") != 0 || trial.count == 4 ||
                       error_set(error, "it takes a quaternion: four numbers w x y z"));
    param_clear(&trial);
    return fits;
}

static bool read_value(const Param *param, char *text, ScriptLine *line, Error *error) {
    // A log writes any text as JSON does, and an empty list as "".
    const ParamType type = param->spec->type;
    json_t *quoted = (type == PARAM_TEXT || type == PARAM_NUMBERS) && strchr(text, '"')
                         ? json_loads(text, JSON_DECODE_ANY, NULL)
                         : NULL;
    const char *value = json_string_value(quoted);
    if (!value) {
        json_decref(quoted);
        quoted = NULL;
        text = bare_cell(text);
        if (!read_glide(param->spec, text, line, error))
            return false;
        value = words_unquote(bare_cell(text));
        if (!*value)
            return true;
    }
    line->value = strdup(value);
    json_decref(quoted);
    return line->value ? try_value(param, line, error) : error_no_memory(error);
}

static bool read_timed_line(Reader *reader, char *text, size_t number, Error *error) {
    Script *script = reader->script;
    char *slash = strchr(text, '/');
    if (!slash)
        return error_set(error, "expected SECONDS /NAME/key value, such as 1.5 /voice/azimuth 30");
    ScriptLine *line = &script->lines[script->line_count++];
    line->line = number;
    char address[256];
    const size_t address_bytes = strcspn(slash, PADDING);
    snprintf(address, sizeof address, "%.*s", (int)address_bytes, slash);
    *slash = '\0';
    const char *time = bare_cell(text);
    if (!words_parse_number(time, &line->time_s) || line->time_s < 0)
        return error_set(error, "\"%.40s\" is not a time in seconds from 0", time);
    size_t table = 0;
    const Param *param = find_param(reader, address, &table, error);
    if (!param)
        return false;
    while (line->target < reader->param_count && reader->params[line->target] != param)
        line->target++;
    if (line->target == reader->param_count && !add_target(reader, param, table, error))
        return false;
    if (!read_value(param, slash + address_bytes, line, error))
        return error_prefix(error, "%s: ", address);
    ScriptCue *cue = &script->cues[script->cue_count - 1];
    cue->count++;
    cue->end_s = fmax(cue->end_s, line->time_s + line->over_s);
    return true;
}

static bool add_cue(Script *script, const char *name, size_t number, Error *error) {
    if (script->cue_count > MAX_CUES)
        return error_set(error, "a show holds at most %d cues", MAX_CUES);
    ScriptCue *cues = reallocarray(script->cues, script->cue_count + 1, sizeof *cues);
    if (!cues)
        return error_no_memory(error);
    script->cues = cues;
    ScriptCue *cue = &cues[script->cue_count++];
    *cue = (ScriptCue){strdup(name), .line = number, .lines = script->lines + script->line_count};
    return cue->name || error_no_memory(error);
}

static bool read_cue(const Reader *reader, const char *name, size_t number, Error *error) {
    const size_t twin = script_find_cue(reader->script, name);
    if (!reader->rules.takes_cues)
        return error_set(error, "a script with cues is played by a [show] section, as its file");
    if (!*name || strpbrk(name, ",/") || strlen(name) > MAX_CUE_NAME_BYTES)
        return error_set(error, "a cue needs a name of up to %d letters, with no comma or slash",
                         MAX_CUE_NAME_BYTES);
    if (twin)
        return error_set(error, "line %zu has a cue \"%s\" already",
                         reader->script->cues[twin].line, name);
    return add_cue(reader->script, name, number, error);
}

static bool read_follow(const Reader *reader, ScriptCue *cue, const char *name, Error *error) {
    const ParamGroup *group = param_table_group(reader->rules.tables[0], name);
    const bool is_player = group && strcmp(group->type, "player") == 0;
    if (!is_player && strcasecmp(name, "none") != 0)
        return error_set(error, "follow takes a player's name or none, not \"%.60s\"", name);
    free(cue->follows);
    cue->follows = strdup(name);
    return cue->follows || error_no_memory(error);
}

static bool read_keep(const Reader *reader, ScriptCue *cue, const char *names, Error *error) {
    const char *rest = names;
    for (Name name; names_next(&rest, &name);)
        if (!names_find_group(reader->rules.tables[0], &name, error))
            return false;
    char *kept = NULL;
    if (asprintf(&kept, "%s%s%s", cue->kept ? cue->kept : "", cue->kept ? "," : "", names) < 0)
        return error_no_memory(error);
    free(cue->kept);
    cue->kept = kept;
    return true;
}

// What follows the word that the line starts with; NULL if it starts with another.
static char *after_word(char *text, const char *word) {
    const size_t bytes = strlen(word);
    return strncasecmp(text, word, bytes) == 0 && strchr(PADDING, text[bytes])
               ? words_unquote(bare_cell(text + bytes))
               : NULL;
}

static bool read_line(Reader *reader, char *text, size_t number, Error *error) {
    Script *script = reader->script;
    ScriptCue *cue = &script->cues[script->cue_count - 1];
    cut_comment(text);
    char *start = text + strspn(text, PADDING);
    if (!isalpha((unsigned char)*start))
        return !*start || read_timed_line(reader, text, number, error);
    const bool may_be_title =
        script->line_count == 0 && script->cue_count == 1 && !strchr(text, '/');
    const char *rest = NULL;
    if ((reader->rules.takes_cues || !may_be_title) && (rest = after_word(start, "cue")))
        return read_cue(reader, rest, number, error);
    if ((rest = after_word(start, "follow")))
        return read_follow(reader, cue, rest, error) ||
               (may_be_title && !reader->rules.takes_cues && strpbrk(rest, PADDING));
    if (reader->rules.takes_cues && (rest = after_word(start, "keep")))
        return read_keep(reader, cue, rest, error);
    // In a show, that would let a misspelt first "cue" pass.
    const bool is_title = may_be_title && (!reader->rules.takes_cues || strpbrk(text, ",;\t"));
    return is_title || read_timed_line(reader, text, number, error);
}

static int compare_lines(const void *left, const void *right) {
    const ScriptLine *a = left, *b = right;
    if (a->time_s != b->time_s)
        return a->time_s < b->time_s ? -1 : 1;
    return (a->line > b->line) - (a->line < b->line);
}

static bool read_lines(Reader *reader, const char *path, TextFile *text, Error *error) {
    Script *script = reader->script;
    script->users = 1;
    script->path = strdup(path);
    script->lines = calloc(text->line_count + 1, sizeof *script->lines);
    if (!script->path || !script->lines || !add_cue(script, "", 0, error))
        return error_no_memory(error);
    for (size_t i = 0; i < text->line_count; i++)
        if (!read_line(reader, text->lines[i], i + 1, error))
            return error_prefix(error, "%s:%zu: ", path, i + 1);
    if (script->line_count == 0 && script->cue_count == 1 && !reader->rules.may_be_empty)
        return error_set(error, "%s: no line has the form SECONDS /NAME/key value", path);
    for (size_t i = 0; i < script->cue_count; i++)
        qsort(script->cues[i].lines, script->cues[i].count, sizeof(ScriptLine), compare_lines);
    return true;
}

Script *script_parse(const char *path, TextFile *text, ScriptRules rules, Error *error) {
    Reader reader = {calloc(1, sizeof(Script)), rules, NULL, 0};
    const bool read =
        reader.script ? read_lines(&reader, path, text, error) : error_no_memory(error);
    free(reader.params);
    if (read)
        return reader.script;
    destroy(reader.script);
    return NULL;
}

Script *script_read(const char *path, ScriptRules rules, Error *error) {
    TextFile *text = text_file_read(path, error);
    Script *script = text ? script_parse(path, text, rules, error) : NULL;
    text_file_destroy(text);
    return script;
}
