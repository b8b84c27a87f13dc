// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/oscquery.h"

#include "dsp/base/memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DIGITS 12

enum { ACCESS_NONE, ACCESS_READ, ACCESS_WRITE, ACCESS_READ_WRITE };

static const char *const core_attributes[] = {"FULL_PATH", "CONTENTS", "TYPE"};
static const char *const extensions[] = {"ACCESS",      "VALUE", "RANGE",
                                         "DESCRIPTION", "UNIT",  "HEDRON"};

static const struct {
    const char *name, *tag;
} kinds[] = {
    [PARAM_NUMBER] = {"number", "f"}, [PARAM_INTEGER] = {"integer", "i"},
    [PARAM_ANGLE] = {"angle", "f"},   [PARAM_SWITCH] = {"switch", "T"},
    [PARAM_CHOICE] = {"choice", "s"}, [PARAM_NUMBERS] = {"numbers", "f"},
    [PARAM_TEXT] = {"text", "s"},     [PARAM_CHANNELS] = {"channels", "i"},
    [PARAM_PATHS] = {"files", "s"},   [PARAM_ACTION] = {"action", "N"},
};

static const char *const access_names[] = {
    [PARAM_FIXED] = "fixed", [PARAM_LIVE] = "live", [PARAM_READING] = "reading"};

static const struct {
    const char *ours, *standard;
} units[] = {{"m", "distance.m"}, {"deg", "angle.degree"}, {"dB", "gain.db"},
             {"Hz", "time.hz"},   {"s", "time.second"},    {"ms", "time.ms"}};

json_t *oscquery_text(const char *text) {
    json_t *string = json_string(text);
    char *plain = string ? NULL : strdup(text);
    if (!plain)
        return string;
    for (char *at = plain; *at; at++)
        if ((unsigned char)*at > 127)
            *at = '?';
    string = json_string(plain);
    free(plain);
    return string;
}

// The length of "-inf", "-Infinity" or a number such as -1e999 at the start of the text; or 0.
static size_t minus_infinity_length(const char *text) {
    char *end;
    return *text == '-' && strtod(text, &end) == -INFINITY ? (size_t)(end - text) : 0;
}

json_t *oscquery_parse(const char *text, size_t bytes, json_error_t *problem) {
    static const char quoted[] = "\"-inf\"";
    json_t *value = json_loadb(text, bytes, JSON_DECODE_ANY, problem);
    char *given = value ? NULL : strndup(text, bytes);
    char *mended = given && strlen(given) == bytes ? malloc(2 * bytes + 1) : NULL, *end = mended;
    bool in_string = false;
    for (const char *at = given; mended && *at;) {
        const size_t length = in_string ? 0 : minus_infinity_length(at);
        if (length) {
            end = stpcpy(end, quoted);
            at += length;
            continue;
        }
        in_string ^= *at == '"';
        if (*at == '\\' && at[1])
            *end++ = *at++;
        *end++ = *at++;
    }
    if (mended)
        value = json_loadb(mended, (size_t)(end - mended), JSON_DECODE_ANY, problem);
    free(given);
    free(mended);
    return value;
}

char *oscquery_dump(json_t *value) {
    char *text = json_dumps(value, JSON_COMPACT | JSON_REAL_PRECISION(DIGITS));
    json_decref(value);
    return text;
}

bool oscquery_has_attribute(const char *name) {
    bool found = false;
    for (size_t i = 0; i < COUNT_OF(core_attributes); i++)
        found |= strcmp(name, core_attributes[i]) == 0;
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        found |= strcmp(name, extensions[i]) == 0;
    return found;
}

static bool is_list(ParamType type) {
    return type == PARAM_NUMBERS || type == PARAM_CHANNELS || type == PARAM_PATHS;
}

static json_t *finite_number(double number) {
    return isfinite(number) ? json_real(number) : json_null();
}

static json_t *argument(const Param *param, size_t index) {
    switch (param_value_type(param)) {
    case PARAM_INTEGER:
        return json_integer(llround(param->number));
    case PARAM_SWITCH:
        return json_boolean(param->number != 0);
    case PARAM_CHOICE:
        return json_string(param->spec->choices[(size_t)param->number]);
    case PARAM_NUMBERS:
        return finite_number(param->numbers[index]);
    case PARAM_CHANNELS:
        return json_integer(llround(param->numbers[index]));
    case PARAM_TEXT:
        return oscquery_text(param->text);
    case PARAM_PATHS:
        return oscquery_text(basename(param->paths[index]));
    case PARAM_ACTION:
        return json_null();
    default:
        return finite_number(param->number);
    }
}

static size_t argument_count(const Param *param) {
    return is_list(param_value_type(param)) ? param->count : 1;
}

static json_t *value_of(const Param *param) {
    json_t *value = json_array();
    for (size_t index = 0; index < argument_count(param); index++)
        json_array_append_new(value, argument(param, index));
    return value;
}

static json_t *address_of(const Param *param) {
    return json_sprintf("/%s/%s", param->group->name, param->spec->name);
}

void oscquery_add_value(json_t *values, const Param *param) {
    json_t *address = address_of(param);
    json_object_set_new(values, json_string_value(address), value_of(param));
    json_decref(address);
}

// NULL where any value will do.
static json_t *range_of(const ParamSpec *spec) {
    if (spec->type == PARAM_ANGLE)
        return json_pack("{sf sf}", "MIN", -180.0, "MAX", 180.0);
    if (spec->type == PARAM_CHOICE) {
        json_t *choices = json_array();
        for (const char *const *choice = spec->choices; *choice; choice++)
            json_array_append_new(choices, json_string(*choice));
        return json_pack("{so}", "VALS", choices);
    }
    if (spec->minimum == 0 && spec->maximum == 0)
        return NULL;
    return json_pack("{sf sf}", "MIN", spec->minimum, "MAX", spec->maximum);
}

static json_t *standard_unit(const ParamSpec *spec) {
    for (size_t i = 0; spec->unit && i < COUNT_OF(units); i++)
        if (strcmp(spec->unit, units[i].ours) == 0)
            return json_string(units[i].standard);
    return NULL;
}

// OSCQuery gives such attributes once for each argument. Takes over `item`, which may be NULL.
static void set_for_each_argument(json_t *node, const char *name, json_t *item, size_t count) {
    if (!item)
        return;
    json_t *items = json_array();
    for (size_t index = 0; index < count; index++)
        json_array_append(items, item);
    json_object_set_new(node, name, items);
    json_decref(item);
}

static json_t *type_tags(const Param *param) {
    const size_t count = argument_count(param);
    char *tags = calloc(count + 1, 1);
    json_t *string =
        tags ? json_string(memset(tags, kinds[param_value_type(param)].tag[0], count)) : NULL;
    free(tags);
    return string;
}

json_t *oscquery_param(const Param *param) {
    const ParamSpec *spec = param->spec;
    const int access = spec->access != PARAM_LIVE   ? ACCESS_READ
                       : spec->type == PARAM_ACTION ? ACCESS_WRITE
                                                    : ACCESS_READ_WRITE;
    json_t *node = json_pack("{so so si ss* s{ss ss ss*}}", "FULL_PATH", address_of(param), "TYPE",
                             type_tags(param), "ACCESS", access, "DESCRIPTION", spec->help,
                             "HEDRON", "kind", kinds[param_value_type(param)].name, "access",
                             access_names[spec->access], "unit", spec->unit);
    if (access != ACCESS_WRITE)
        json_object_set_new(node, "VALUE", value_of(param));
    set_for_each_argument(node, "RANGE",
                          param_value_type(param) == spec->type ? range_of(spec) : NULL,
                          argument_count(param));
    set_for_each_argument(node, "UNIT", standard_unit(spec), argument_count(param));
    return node;
}

json_t *oscquery_group(const ParamGroup *group) {
    json_t *contents = json_object();
    for (size_t i = 0; i < group->count; i++)
        json_object_set_new(contents, group->params[i].spec->name,
                            oscquery_param(&group->params[i]));
    return json_pack("{so si ss s{ss} so}", "FULL_PATH", json_sprintf("/%s", group->name), "ACCESS",
                     ACCESS_NONE, "DESCRIPTION", group->type, "HEDRON", "type", group->type,
                     "CONTENTS", contents);
}

json_t *oscquery_root(const ParamTable *table) {
    json_t *contents = json_object();
    for (size_t i = 0; i < table->count; i++)
        json_object_set_new(contents, table->groups[i]->name, oscquery_group(table->groups[i]));
    return json_pack("{ss si ss so}", "FULL_PATH", "/", "ACCESS", ACCESS_NONE, "DESCRIPTION",
                     "Hedron", "CONTENTS", contents);
}

json_t *oscquery_find(const ParamTable *table, const char *path, Error *error) {
    if (strcmp(path, "/") == 0)
        return oscquery_root(table);
    char address[512];
    snprintf(address, sizeof address, "%s", path);
    const size_t length = strlen(address);
    if (length > 1 && address[length - 1] == '/')
        address[length - 1] = '\0';
    const ParamGroup *group = address[0] == '/' ? param_table_group(table, address + 1) : NULL;
    if (group)
        return oscquery_group(group);
    const Param *param = param_table_find(table, address, error);
    return param ? oscquery_param(param) : NULL;
}

json_t *oscquery_host_info(const ParamTable *table) {
    json_t *supported = json_pack("{sb sb sb}", "LISTEN", true, "PATH_CHANGED", true, "HTML", true);
    for (size_t i = 0; i < COUNT_OF(extensions); i++)
        json_object_set_new(supported, extensions[i], json_true());
    json_t *info = json_pack("{ss so}", "NAME", "Hedron", "EXTENSIONS", supported);
    const ParamGroup *osc = param_table_group(table, "osc");
    const Param *port = osc ? param_group_find(osc, "port") : NULL;
    if (port)
        json_object_update_new(
            info, json_pack("{si ss}", "OSC_PORT", (int)port->number, "OSC_TRANSPORT", "UDP"));
    return info;
}

static bool to_argument(const json_t *value, Argument *result) {
    *result =
        (Argument){json_string_value(value), json_is_true(value) ? 1 : json_number_value(value)};
    return json_is_string(value) || json_is_number(value) || json_is_boolean(value);
}

static bool write_value(Param *param, const json_t *value, Error *error) {
    if (json_array_size(value) == 1)
        value = json_array_get(value, 0);
    const bool many = json_is_array(value);
    const size_t count = many ? json_array_size(value) : !json_is_null(value);
    Argument *arguments = calloc(count + 1, sizeof *arguments);
    if (!arguments)
        return error_no_memory(error);
    bool understood = true;
    for (size_t index = 0; index < count; index++)
        understood &= to_argument(many ? json_array_get(value, index) : value, &arguments[index]);
    const bool written =
        understood ? param_write(param, arguments, count, error)
                   : error_set(error, "/%s/%s: a value is a number, a boolean, a string or a list",
                               param->group->name, param->spec->name);
    free(arguments);
    return written;
}

OscOutcome oscquery_write_all(const ParamTable *table, json_t *writes, json_t *results,
                              Error *error) {
    OscOutcome outcome = OSC_TAKEN;
    const char *address;
    json_t *value;
    json_object_foreach(writes, address, value) {
        Error refusal = {0};
        Param *param = param_table_find(table, address, &refusal);
        if (param && write_value(param, value, &refusal)) {
            oscquery_add_value(results, param);
        } else if (outcome == OSC_TAKEN) {
            outcome = param ? OSC_REFUSED : OSC_UNKNOWN;
            *error = refusal;
        }
    }
    return outcome;
}
