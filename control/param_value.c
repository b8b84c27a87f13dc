// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/param_value.h"

#include "config/text/words.h"
#include "control/lists.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool param_init(Param *param, const ParamSpec *spec, ParamGroup *group, Error *error) {
    *param = (Param){.spec = spec, .group = group, .text = strdup("")};
    if (!param->text)
        return error_no_memory(error);
    return !spec->initial || param_assign_text(param, spec->initial, error);
}

void param_clear(Param *param) {
    for (size_t i = 0; param->paths && i < param->count; i++)
        free(param->paths[i]);
    free(param->paths);
    free(param->numbers);
    free(param->text);
    free(param->written);
    free(param->place);
    *param = (Param){0};
}

static double *copy_numbers(const double *numbers, size_t count) {
    double *copy = calloc(count + 1, sizeof *copy);
    return copy && count ? memcpy(copy, numbers, count * sizeof *copy) : copy;
}

bool param_copy_value(Param *to, const Param *from) {
    double *numbers = from->numbers ? copy_numbers(from->numbers, from->count) : NULL;
    char *text = strdup(from->text);
    if (!text || (from->numbers && !numbers)) {
        free(text);
        free(numbers);
        return false;
    }
    free(to->numbers);
    free(to->text);
    to->number = from->number;
    to->numbers = numbers;
    to->count = numbers ? from->count : 0;
    to->text = text;
    return true;
}

static bool is_bounded(const ParamSpec *spec) {
    return spec->minimum != 0 || spec->maximum != 0;
}

void param_describe_range(const ParamSpec *spec, char *text, size_t text_bytes) {
    text[0] = '\0';
    if (is_bounded(spec))
        snprintf(text, text_bytes, "from %.10g to %.10g%s%s", spec->minimum, spec->maximum,
                 spec->unit ? " " : "", spec->unit ? spec->unit : "");
}

static bool check_range(const ParamSpec *spec, double number, Error *error) {
    if (!isfinite(number))
        return error_set(error, "the value is not a finite number");
    // A limit such as 0.1 must pass when it comes as a 32-bit float.
    if (!is_bounded(spec) || (fabs(number) < 1e38 && (float)number >= (float)spec->minimum &&
                              (float)number <= (float)spec->maximum))
        return true;
    char range[128];
    param_describe_range(spec, range, sizeof range);
    return error_set(error, "%.10g is out of range; it goes %s", number, range);
}

static bool assign_scalar(Param *param, double number, Error *error) {
    const ParamSpec *spec = param->spec;
    if (param_is_gain(spec) && number < spec->minimum)
        number = spec->minimum;
    if (!isfinite(number))
        return check_range(spec, number, error);
    if (spec->type == PARAM_ANGLE) {
        number = remainder(number, 360);
    } else if (spec->type == PARAM_SWITCH) {
        number = fabs(number) >= 0.5;
    } else if (spec->type == PARAM_CHOICE) {
        size_t choices = 0;
        while (spec->choices[choices])
            choices++;
        if (number != floor(number) || number < 0 || number >= (double)choices)
            return error_set(error, "%g is not the number of a choice, 0 to %zu", number,
                             choices - 1);
    } else if (spec->type == PARAM_INTEGER && number != floor(number)) {
        return error_set(error, "%.10g is not a whole number", number);
    } else if (!check_range(spec, number, error)) {
        return false;
    } else if (is_bounded(spec)) {
        number = fmin(fmax(number, spec->minimum), spec->maximum);
    }
    param->number = number;
    return true;
}

bool param_assign_numbers(Param *param, const double *numbers, size_t count, Error *error) {
    const ParamType type = param->spec->type;
    if (type == PARAM_TEXT || type == PARAM_PATHS)
        return error_set(error, "it takes text, not a number");
    if (type != PARAM_NUMBERS && type != PARAM_CHANNELS) {
        if (count != 1)
            return error_set(error, "it takes one value, not %zu", count);
        return assign_scalar(param, numbers[0], error);
    }
    for (size_t i = 0; i < count; i++)
        if (!check_range(param->spec, numbers[i], error))
            return false;
    double *copy = copy_numbers(numbers, count);
    if (!copy)
        return error_no_memory(error);
    free(param->numbers);
    param->numbers = copy;
    param->count = count;
    return true;
}

static bool parse_minus_infinity(char *text, double *number) {
    static const char *const spellings[] = {"-inf", "-infinity", "-\u221e", "\u2212inf",
                                            "\u2212\u221e"};
    text = words_trim(text);
    *number = -INFINITY;
    for (size_t i = 0; i < sizeof spellings / sizeof *spellings; i++)
        if (strcasecmp(text, spellings[i]) == 0)
            return true;
    return false;
}

// A number, which may be followed by its own unit.
static bool parse_scalar(const ParamSpec *spec, const char *text, double *number, Error *error) {
    char bare[128];
    size_t length = strlen(text);
    const size_t unit_length = spec->unit ? strlen(spec->unit) : 0;
    if (spec->unit && length > unit_length && !strcasecmp(text + length - unit_length, spec->unit))
        length -= unit_length;
    if (length < sizeof bare) {
        snprintf(bare, sizeof bare, "%.*s", (int)length, text);
        if (words_parse_number(bare, number) ||
            (param_is_gain(spec) && parse_minus_infinity(bare, number)))
            return true;
    }
    return error_set(error, "\"%.80s\" is not a number%s%s%s", text, spec->unit ? " of " : "",
                     spec->unit ? spec->unit : "",
                     strchr(text, ',') ? "; use a decimal point and no thousands separator" : "");
}

static bool store_text(Param *param, const char *text, Error *error) {
    char *copy = strdup(text);
    if (!copy)
        return error_no_memory(error);
    free(param->text);
    param->text = copy;
    return true;
}

// What is not plainly channels is kept as text, for the rig to look up.
static bool names_sections(const char *text) {
    double number;
    return text[strspn(text, "0123456789 \t,;-\xe2\x80\x93")] && strcasecmp(text, "none") != 0 &&
           !words_parse_number(text, &number);
}

bool param_assign_text(Param *param, const char *text, Error *error) {
    static const char *const switches[] = {"off", "on", "no", "yes", "false", "true", "0", "1", 0};
    double numbers[LIST_MAX_NUMBERS];
    size_t count = 0, index = 0;
    if (param->spec->takes_sections && !store_text(param, names_sections(text) ? text : "", error))
        return false;
    switch (param_value_type(param)) {
    case PARAM_TEXT:
    case PARAM_PATHS:
        return store_text(param, text, error);
    case PARAM_SWITCH:
    case PARAM_ACTION:
        if (!words_choose(text, switches, &index, error))
            return error_set(error, "\"%.80s\" is neither on nor off", text);
        return assign_scalar(param, (double)(index % 2), error);
    case PARAM_CHOICE:
        return words_choose(text, param->spec->choices, &index, error) &&
               assign_scalar(param, (double)index, error);
    case PARAM_NUMBERS:
        return list_parse_numbers(text, numbers, &count, error) &&
               param_assign_numbers(param, numbers, count, error);
    case PARAM_CHANNELS: {
        ChannelList channels;
        if (!list_parse_channels(text, &channels, error))
            return false;
        for (size_t i = 0; i < channels.count; i++)
            numbers[i] = channels.index[i] + 1;
        return param_assign_numbers(param, numbers, channels.count, error);
    }
    default:
        return parse_scalar(param->spec, text, numbers, error) &&
               assign_scalar(param, numbers[0], error);
    }
}

// The shortest form that reads back as the same number.
static void print_number(FILE *stream, double number) {
    char text[32];
    snprintf(text, sizeof text, "%.15g", number);
    if (strtod(text, NULL) != number)
        snprintf(text, sizeof text, "%.17g", number);
    fputs(text, stream);
}

char *param_format(const Param *param) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&text, &bytes);
    if (!stream)
        return NULL;
    const ParamType type = param_value_type(param);
    if (type == PARAM_TEXT || type == PARAM_PATHS) {
        fputs(param->text, stream);
    } else if (type == PARAM_SWITCH) {
        fputs(param->number != 0 ? "on" : "off", stream);
    } else if (type == PARAM_CHOICE) {
        fputs(param->spec->choices[(size_t)param->number], stream);
    } else if (type == PARAM_NUMBERS || type == PARAM_CHANNELS) {
        for (size_t i = 0; i < param->count; i++) {
            fputs(i ? " " : "", stream);
            print_number(stream, param->numbers[i]);
        }
    } else if (type != PARAM_ACTION) {
        print_number(stream, param->number);
    }
    fclose(stream);
    return text;
}

ChannelList param_channels_or_first(const Param *param, size_t count) {
    ChannelList list = {.count = param->count ? param->count : count};
    if (list.count > MAX_CHANNELS)
        list.count = MAX_CHANNELS;
    for (size_t i = 0; i < list.count; i++)
        list.index[i] = (uint16_t)(param->count ? (size_t)param->numbers[i] - 1 : i);
    return list;
}

ChannelList param_channels(const Param *param) {
    return param_channels_or_first(param, 0);
}
