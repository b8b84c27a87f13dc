// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/eq_file.h"

#include "config/foreign/eq_filter_line.h"
#include "config/text/text_file.h"
#include "config/text/words.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"

enum { MAX_INCLUDE_DEPTH = 8, MAX_INCLUDES = 4096 };

typedef struct {
    EqCurve *curves; // NULL to count the channels only
    size_t channels, highest_channel;
    size_t settings, includes; // so far
    char device[256];
    EqWords words; // of the present line
} Reader;

// What ends with its file, as in Equalizer APO.
typedef struct {
    const char *path;
    size_t depth;
    bool in_header; // REW's, which holds its user's notes
    bool chosen[MAX_CHANNELS];
} Scope;

static bool read_file(Reader *reader, Scope *scope, Error *error);

// From 1, in Windows' order for so many channels; 0 for none.
static size_t channel_by_name(const char *name, size_t channels) {
    static const struct {
        const char *name;
        size_t of_four, of_six, of_eight;
    } places[] = {{"L", 1, 1, 1},   {"R", 2, 2, 2},   {"C", 0, 3, 3},
                  {"LFE", 0, 4, 4}, {"SUB", 0, 4, 4}, {"RL", 3, 5, 5},
                  {"RR", 4, 6, 6},  {"SL", 3, 5, 7},  {"SR", 4, 6, 8}};
    for (size_t i = 0; i < COUNT_OF(places); i++)
        if (strcasecmp(name, places[i].name) == 0)
            return channels == 4 && places[i].of_four ? places[i].of_four
                   : channels == 6                    ? places[i].of_six
                                                      : places[i].of_eight;
    double number = 0;
    const bool numbered = words_parse_number(name, &number) && number == floor(number) &&
                          number >= 1 && number <= MAX_CHANNELS;
    return numbered ? (size_t)number : 0;
}

static bool find_channel(Reader *reader, const char *name, size_t *channel, Error *error) {
    const size_t number = channel_by_name(name, reader->channels);
    if (number == 0)
        return error_set(error,
                         "\"%s\" is no channel; give its number, or L, R, C, LFE, RL, RR, SL "
                         "or SR",
                         name);
    if (number > reader->channels)
        return error_set(error,
                         "there is no channel %s, since the file is used for %zu; give the "
                         "section more inputs",
                         name, reader->channels);
    reader->highest_channel = max_size(reader->highest_channel, number);
    *channel = number - 1;
    return true;
}

static bool choose_channels(Reader *reader, Scope *scope, Error *error) {
    EqWords *words = &reader->words;
    if (words->count == 0)
        return error_set(error, "Channel names no channel");
    memset(scope->chosen, false, sizeof scope->chosen);
    for (size_t i = 0, channel = 0; i < words->count; i++) {
        if (strcasecmp(words->words[i], "all") == 0)
            memset(scope->chosen, true, sizeof scope->chosen);
        else if (find_channel(reader, words->words[i], &channel, error))
            scope->chosen[channel] = true;
        else
            return false;
    }
    return true;
}

// Only L=-1*L and the like, which is how Equalizer APO inverts a channel.
static bool scale_channels(Reader *reader, Error *error) {
    reader->settings++;
    for (size_t i = 0; i < reader->words.count; i++) {
        char *source = reader->words.words[i];
        const char *target = strsep(&source, "=");
        const char *factor = source && strchr(source, '*') ? strsep(&source, "*") : "1";
        double gain = 1;
        size_t channel = 0;
        if (!source || strcasecmp(source, target) != 0 || !words_parse_number(factor, &gain))
            return error_set(error, "Copy cannot be played, except to scale a channel as in "
                                    "L=-1*L; mix channels with the section's inputs");
        if (!find_channel(reader, target, &channel, error) ||
            (reader->curves && !eq_curve_add_gain(&reader->curves[channel], gain, error)))
            return false;
    }
    return true;
}

static bool read_preamp(EqWords *words, EqCurve *curve, Error *error) {
    double gain_db = 0;
    return eq_words_take_number(words, "the preamp's gain", "dB", &gain_db, error) &&
           eq_words_finish(words, error) && eq_curve_add_gain(curve, gain_from_db(gain_db), error);
}

static bool read_delay(EqWords *words, EqCurve *curve, Error *error) {
    double delay = 0;
    if (!eq_words_take_number(words, "the delay", NULL, &delay, error))
        return false;
    if (eq_words_take(words, "samples"))
        delay *= 1000 / curve->rate_hz;
    else if (!eq_words_take(words, "ms"))
        return error_set(error, "a delay needs its unit, ms or samples");
    return eq_words_finish(words, error) && eq_curve_add_delay(curve, delay, error);
}

typedef bool SettingReader(EqWords *words, EqCurve *curve, Error *error);

static bool set_chosen(Reader *reader, Scope *scope, SettingReader *read, Error *error) {
    reader->settings++;
    scope->in_header = false;
    for (size_t channel = 0; reader->curves && channel < reader->channels; channel++) {
        if (!scope->chosen[channel])
            continue;
        EqWords words = reader->words;
        if (!read(&words, &reader->curves[channel], error))
            return false;
    }
    return true;
}

static bool include(Reader *reader, const Scope *scope, char *name, Error *error) {
    if (scope->depth == MAX_INCLUDE_DEPTH || ++reader->includes > MAX_INCLUDES)
        return error_set(error, "too many files are included; does one include itself?");
    char *path = path_beside(scope->path, words_unquote(name));
    Scope inner = *scope;
    inner.path = path;
    inner.depth++;
    const bool done = path ? read_file(reader, &inner, error) : error_no_memory(error);
    free(path);
    return done;
}

// The filters of two devices would otherwise add up.
static bool keep_to_one_device(Reader *reader, const char *device, Error *error) {
    if (strcasecmp(device, "all") == 0)
        return true;
    if (reader->device[0] && strncasecmp(device, reader->device, sizeof reader->device - 1) != 0)
        return error_set(error, "a second Device cannot be played; keep the lines of one");
    snprintf(reader->device, sizeof reader->device, "%s", device);
    return true;
}

typedef enum {
    FILTER,
    PREAMP,
    DELAY,
    CHANNEL,
    COPY,
    INCLUDE,
    DEVICE,
    STAGE,
    REMARK,
    REFUSED,
} Action;

typedef struct {
    const char *name;
    Action action;
    const char *cure; // for what is refused
} Command;

static const char FLATTEN[] = "keep only the lines that apply";
static const Command commands[] = {
    {"Filter", FILTER, NULL},
    {"Preamp", PREAMP, NULL},
    {"Delay", DELAY, NULL},
    {"Channel", CHANNEL, NULL},
    {"Copy", COPY, NULL},
    {"Include", INCLUDE, NULL},
    {"Device", DEVICE, NULL},
    {"Stage", STAGE, NULL},
    {"Dated", REMARK, NULL},
    {"Notes", REMARK, NULL},
    {"Equaliser", REMARK, NULL},
    {"Equalizer", REMARK, NULL},
    {"GraphicEQ", REFUSED, "export parametric filters, or an impulse response for a [matrix]"},
    {"Convolution", REFUSED, "give its file to a [matrix]"},
    {"VSTPlugin", REFUSED, "remove it"},
    {"LoudnessCorrection", REFUSED, "remove it"},
    {"If", REFUSED, FLATTEN},
    {"ElseIf", REFUSED, FLATTEN},
    {"Else", REFUSED, FLATTEN},
    {"EndIf", REFUSED, FLATTEN},
    {"Eval", REFUSED, "write its results as numbers"},
};

static const Command *find_command(const char *line) {
    const size_t letters = strspn(line, LETTERS);
    for (const Command *command = commands; command < commands + COUNT_OF(commands); command++)
        if (strlen(command->name) == letters && strncasecmp(line, command->name, letters) == 0)
            return command;
    return NULL;
}

static bool obey(Reader *reader, Scope *scope, const Command *command, char *rest, Error *error) {
    if (command->action == CHANNEL)
        for (char *comma = strchr(rest, ','); comma; comma = strchr(comma, ','))
            *comma = ' ';
    if (command->action <= COPY && !eq_words_split(&reader->words, rest, strcspn(rest, "#"), error))
        return false;
    switch (command->action) {
    case FILTER:
        return set_chosen(reader, scope, eq_filter_line_read, error);
    case PREAMP:
        return set_chosen(reader, scope, read_preamp, error);
    case DELAY:
        return set_chosen(reader, scope, read_delay, error);
    case CHANNEL:
        return choose_channels(reader, scope, error);
    case COPY:
        return scale_channels(reader, error);
    case INCLUDE:
        return include(reader, scope, rest, error);
    case DEVICE:
        return keep_to_one_device(reader, rest, error);
    case STAGE:
        return strcasestr(rest, "mix") ||
               error_set(error, "the Stage \"%.40s\" cannot be played; remove its lines", rest);
    case REMARK:
        scope->in_header |= reader->settings == 0;
        return true;
    default:
        return error_set(error, "%s cannot be played; %s", command->name, command->cure);
    }
}

// Equalizer APO passes over all that it does not know. Here only prose is, so that a slip of the
// keyboard does not silently drop a preamp or a cut.
static bool pass_over(const Scope *scope, const char *line, const Command *command, Error *error) {
    const size_t letters = strspn(line, LETTERS);
    const char *after = line + letters + strspn(line + letters, " \t0123456789");
    const bool has_filter = strstr(line, " Fc ") && (strstr(line, "ON ") || strstr(line, " Hz"));
    const bool has_setting = command && command->action <= CHANNEL && strpbrk(line, "0123456789");
    const bool is_preamp = has_setting && command->action == PREAMP;
    if (!has_filter && !is_preamp &&
        (scope->in_header || !(has_setting || (letters && *after == ':'))))
        return true;
    return error_set(error,
                     "\"%.60s\" is no command such as \"Filter: ...\" or \"Preamp: ...\"; a "
                     "comment starts with #",
                     line);
}

static bool read_line(Reader *reader, Scope *scope, char *line, Error *error) {
    if (line[0] == '#' || line[0] == ';' || line[0] == '*')
        return true;
    if (strncasecmp(line, "Filter Settings", strlen("Filter Settings")) == 0) {
        scope->in_header = true;
        return true;
    }
    const char *row = words_skip_spaces(line + strspn(line, "0123456789"));
    if (row > line && (strncasecmp(row, "True", 4) == 0 || strncasecmp(row, "False", 5) == 0))
        return eq_words_split(&reader->words, row, strlen(row), error) &&
               set_chosen(reader, scope, eq_filter_row_read, error);
    const Command *command = find_command(line);
    char *colon = strchr(line, ':');
    // Only a filter has a label between its name and the colon.
    if (command && colon &&
        (command->action == FILTER || words_skip_spaces(line + strlen(command->name)) == colon))
        return obey(reader, scope, command, words_trim(colon + 1), error);
    return pass_over(scope, line, command, error);
}

static bool read_file(Reader *reader, Scope *scope, Error *error) {
    TextFile *file = text_file_read(scope->path, error);
    bool done = file != NULL;
    for (size_t i = 0; done && i < file->line_count; i++)
        done = read_line(reader, scope, words_trim(file->lines[i]), error) ||
               error_prefix(error, "%s:%zu: ", scope->path, i + 1);
    text_file_destroy(file);
    return done;
}

static bool read_all(Reader *reader, const char *path, Error *error) {
    Scope scope = {.path = path};
    memset(scope.chosen, true, sizeof scope.chosen);
    return read_file(reader, &scope, error) &&
           (reader->settings > 0 ||
            error_set(error,
                      "%s has no line such as \"Filter 1: ON PK Fc 100 Hz Gain -3 dB Q 2\"; "
                      "an impulse response goes in a [matrix]",
                      path));
}

bool eq_file_read(const char *path, EqCurve *curves, size_t channels, Error *error) {
    return read_all(&(Reader){.curves = curves, .channels = channels}, path, error);
}

size_t eq_file_count_channels(const char *path, Error *error) {
    Reader reader = {.channels = MAX_CHANNELS, .highest_channel = 1};
    return read_all(&reader, path, error) ? reader.highest_channel : 0;
}
