// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/layout_file.h"

#include "config/foreign/conf_file.h"
#include "config/foreign/known_formats.h"
#include "config/text/json_file.h"
#include "config/text/words.h"
#include "dsp/base/log.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static json_t *member(const json_t *object, const char *name) {
    const char *key = NULL;
    json_t *value = NULL;
    json_object_foreach((json_t *)object, key, value) {
        if (strcasecmp(key, name) == 0)
            return value;
    }
    return NULL;
}

// Leaves `number` as it is where the key is absent.
static bool read_member(const json_t *object, const char *name, double *number, Error *error) {
    const json_t *value = member(object, name);
    if (json_is_number(value) || json_is_boolean(value))
        *number = json_is_number(value) ? json_number_value(value) : json_is_true(value);
    else if (value &&
             !(json_is_string(value) && words_parse_number(json_string_value(value), number)))
        return error_set(error, "its %s is not a number", name);
    return !isnan(*number) || error_set(error, "it has no %s", name);
}

static bool add_json_point(const json_t *entry, size_t index, LayoutFile *layout, bool *has_gains,
                           Error *error) {
    double imaginary = 0, azimuth = NAN, elevation = NAN, radius = 0, gain = 1;
    double channel = (double)layout->count + 1;
    if (!read_member(entry, "IsImaginary", &imaginary, error))
        return false;
    if (imaginary != 0)
        return true;
    if (!read_member(entry, "Azimuth", &azimuth, error) ||
        !read_member(entry, "Elevation", &elevation, error) ||
        !read_member(entry, "Radius", &radius, error) ||
        !read_member(entry, "Channel", &channel, error) ||
        !read_member(entry, "Gain", &gain, error))
        return false;
    *has_gains |= gain != 1;
    layout->points[layout->count++] =
        (LayoutPoint){vector_from_angles(azimuth, elevation), radius, channel, channel, index + 1};
    return true;
}

static const json_t *find_list(const json_t *root) {
    const json_t *holder = member(root, "LoudspeakerLayout");
    holder = holder ? holder : member(root, "GenericLayout");
    holder = holder ? holder : root;
    if (json_is_array(holder))
        return holder;
    const json_t *list = member(holder, "Loudspeakers");
    return list ? list : member(holder, "Elements");
}

static bool read_json(const TextFile *text, const char *path, LayoutFile *layout, Error *error) {
    json_error_t flaw;
    json_t *root = json_file_parse(text, &flaw);
    if (!root)
        return error_set(error, "%s:%d: not JSON: %s", path, flaw.line, flaw.text);
    const json_t *list = find_list(root);
    bool has_gains = false;
    bool read = json_is_array(list)
                    ? (layout->points = calloc(json_array_size(list) + 1, sizeof(LayoutPoint))) ||
                          error_no_memory(error)
                    : error_set(error,
                                "%s has no LoudspeakerLayout; in IEM's AllRADecoder, tick \"Export "
                                "Layout\"",
                                path);
    for (size_t i = 0; read && i < json_array_size(list); i++)
        read = add_json_point(json_array_get(list, i), i, layout, &has_gains, error) ||
               error_prefix(error, "%s: loudspeaker %zu of the list: ", path, i + 1);
    if (read && has_gains)
        notice("%s: the loudspeakers' Gain is not used; trim_db in [array] sets their levels",
               path);
    json_decref(root);
    return read;
}

static bool starts_with(const char *line, const char *start) {
    return strncasecmp(words_skip_spaces(line), start, strlen(start)) == 0;
}

// After add_spkr come a name, the distance, azimuth and elevation, and perhaps a JACK port.
static bool read_ambdec_line(char *rest, LayoutPoint *point, Error *error) {
    double numbers[3] = {0};
    const char *word = NULL;
    for (size_t i = 0; i < 5; i++)
        if (!(word = conf_next_word(&rest, error)) ||
            (i >= 2 && !words_parse_number(word, &numbers[i - 2])))
            return error_set(error,
                             "add_spkr takes a name, a distance, an azimuth and an elevation");
    point->radius_m = numbers[0];
    point->direction = vector_from_angles(numbers[1], numbers[2]);
    const char *port = conf_next_word(&rest, error), *digits = port ? port + strlen(port) : NULL;
    while (digits && digits > port && isdigit((unsigned char)digits[-1]))
        digits--;
    point->output = digits ? strtod(digits, NULL) : 0;
    return true;
}

// AmbDec's outputs are in the order of these lines.
static bool read_ambdec(TextFile *text, const char *path, LayoutFile *layout, Error *error) {
    if (!(layout->points = calloc(text->line_count, sizeof(LayoutPoint))))
        return error_no_memory(error);
    layout->has_lines = true;
    double stated = 0;
    for (size_t line = 0; line < text->line_count; line++) {
        char *content = words_skip_spaces(text->lines[line]);
        if (starts_with(content, "/dec/speakers"))
            stated = strtod(content + strlen("/dec/speakers"), NULL);
        if (!starts_with(content, "add_spkr"))
            continue;
        LayoutPoint *point = &layout->points[layout->count++];
        *point = (LayoutPoint){.rank = (double)layout->count, .line = line + 1};
        if (!read_ambdec_line(content, point, error))
            return error_prefix(error, "%s:%zu: ", path, line + 1);
    }
    return stated == 0 || stated == (double)layout->count ||
           error_set(error, "%s lists %zu loudspeakers, but its /dec/speakers says %g", path,
                     layout->count, stated);
}

static bool read_points(TextFile *text, const char *path, LayoutFile *layout, Error *error) {
    const char *first = "";
    for (size_t line = 0; line < text->line_count; line++) {
        if (starts_with(text->lines[line], "add_spkr"))
            return read_ambdec(text, path, layout, error);
        if (strstr(text->lines[line], "\"LoudspeakerLayout\":"))
            return read_json(text, path, layout, error);
        first = *first ? first : words_skip_spaces(text->lines[line]);
    }
    if (*first == '{' || (*first == '[' && strchr("{", *words_skip_spaces(first + 1))))
        return read_json(text, path, layout, error);
    return layout_table_read(path, layout, error);
}

static int by_rank(const void *first, const void *second) {
    const LayoutPoint *a = first, *b = second;
    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return a->line < b->line ? -1 : a->line > b->line;
}

bool layout_file_read(const char *path, LayoutFile *layout, Error *error) {
    *layout = (LayoutFile){0};
    TextFile *text = text_file_read(path, error);
    const bool read = text && read_points(text, path, layout, error);
    text_file_destroy(text);
    if (!read)
        return known_format_explain(path, USE_LAYOUT, error);
    qsort(layout->points, layout->count, sizeof *layout->points, by_rank);
    for (const LayoutPoint *point = layout->points + 1; point < layout->points + layout->count;
         point++)
        if (point->rank == point[-1].rank)
            return error_set(error, "%s: %s %zu and %zu both have the number %g; give each its own",
                             path, layout->has_lines ? "lines" : "loudspeakers", point[-1].line,
                             point->line, point->rank);
    return true;
}
