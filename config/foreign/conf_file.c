// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/conf_file.h"

#include "config/text/words.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#define MIN_HILBERT_TAPS 64
#define MAX_HILBERT_TAPS 65536
#define ANY_FRAMES 4e9 // jconvolver counts in 32 bits

typedef struct {
    ConfFile *conf;
    char *rest; // of the line
    size_t line;
    const char *folder;
    bool mcfx;    // which has no use for /convolver/new
    bool started; // past any title
    Error *error;
} Parser;

static bool take_number(Parser *parser, const char *what, double *number) {
    const char *word = conf_next_word(&parser->rest, parser->error);
    if (!word)
        return false;
    if (!*word)
        return error_set(parser->error, "the %s is missing", what);
    const NumberForm form = words_number_form(word, number);
    if (form == NUMBER_AMBIGUOUS)
        return error_set(parser->error, "the comma in the %s, %s, may mark decimals or thousands",
                         what, word);
    return form != NOT_A_NUMBER ||
           error_set(parser->error, "the %s, \"%.60s\", is not a number", what, word);
}

static bool take_count(Parser *parser, const char *what, double least, double most, size_t *count) {
    double number = 0;
    if (!take_number(parser, what, &number))
        return false;
    if (number != floor(number) || number < least || number > most)
        return error_set(parser->error,
                         "the %s, %.15g, is not a whole number from %.0f to the limit of %.0f",
                         what, number, fmax(least, 0), most);
    *count = (size_t)fmax(number, 0);
    return true;
}

static bool take_channel(Parser *parser, const char *what, size_t declared, size_t *index) {
    if (!take_count(parser, what, 1, MAX_CHANNELS, index))
        return false;
    return (*index)-- <= declared || !declared ||
           error_set(parser->error, "there is no %s %zu: /convolver/new declares %zu", what,
                     *index + 1, declared);
}

static bool take_path(Parser *parser, size_t *input, size_t *output) {
    return take_channel(parser, "input", parser->conf->inputs, input) &&
           take_channel(parser, "output", parser->conf->outputs, output);
}

static bool take_gain_and_delay(Parser *parser, ConfImpulse *impulse) {
    return take_number(parser, "gain", &impulse->gain) &&
           take_count(parser, "delay", 0, ANY_FRAMES, &impulse->delay);
}

// mcfx takes a negative length as it does zero.
static bool take_span(Parser *parser, ConfImpulse *impulse) {
    return take_count(parser, "offset", 0, ANY_FRAMES, &impulse->offset) &&
           take_count(parser, "length", -ANY_FRAMES, ANY_FRAMES, &impulse->length);
}

static bool take_file(Parser *parser, ConfImpulse *impulse) {
    impulse->file = words_trim(parser->rest);
    impulse->folder = parser->folder;
    return *impulse->file || error_set(parser->error, "the file's name is missing");
}

static bool take_name(Parser *parser, const char **name) {
    *name = conf_next_word(&parser->rest, parser->error);
    return *name && (**name || error_set(parser->error, "the name is missing"));
}

static ConfImpulse *add_impulse(Parser *parser, ConfKind kind) {
    ConfImpulse *impulse = &parser->conf->impulses[parser->conf->impulse_count++];
    *impulse = (ConfImpulse){.kind = kind, .line = parser->line};
    return impulse;
}

static bool parse_read(Parser *parser) {
    ConfImpulse *impulse = add_impulse(parser, CONF_READ);
    return take_path(parser, &impulse->input, &impulse->output) &&
           take_gain_and_delay(parser, impulse) && take_span(parser, impulse) &&
           take_channel(parser, "channel", 0, &impulse->channel) && take_file(parser, impulse);
}

static bool parse_packed(Parser *parser) {
    ConfImpulse *impulse = add_impulse(parser, CONF_PACKED);
    return take_count(parser, "input count", 1, MAX_CHANNELS, &impulse->packed_inputs) &&
           take_gain_and_delay(parser, impulse) && take_span(parser, impulse) &&
           take_file(parser, impulse);
}

static bool parse_dirac(Parser *parser) {
    ConfImpulse *impulse = add_impulse(parser, CONF_DIRAC);
    impulse->length = 1;
    return take_path(parser, &impulse->input, &impulse->output) &&
           take_gain_and_delay(parser, impulse);
}

static bool parse_hilbert(Parser *parser) {
    ConfImpulse *impulse = add_impulse(parser, CONF_HILBERT);
    if (!take_path(parser, &impulse->input, &impulse->output) ||
        !take_gain_and_delay(parser, impulse) ||
        !take_count(parser, "length", MIN_HILBERT_TAPS, MAX_HILBERT_TAPS, &impulse->length))
        return false;
    if (impulse->delay < impulse->length / 2)
        return error_set(parser->error, "the delay is the centre, so it must be at least %zu",
                         impulse->length / 2);
    impulse->delay -= impulse->length / 2; // to its first tap, as for the other kinds
    return true;
}

static bool parse_copy(Parser *parser) {
    ConfImpulse *impulse = add_impulse(parser, CONF_COPY);
    return take_path(parser, &impulse->input, &impulse->output) &&
           take_path(parser, &impulse->from_input, &impulse->from_output) &&
           (impulse->input != impulse->from_input || impulse->output != impulse->from_output ||
            error_set(parser->error, "a path cannot be a copy of itself"));
}

// The partition and the density are hints for jconvolver's own planning.
static bool parse_new(Parser *parser) {
    ConfFile *conf = parser->conf;
    if (parser->mcfx)
        return true;
    if (conf->inputs || conf->impulse_count)
        return error_set(parser->error, "it must come once, before the impulses");
    double partition = 0;
    return take_count(parser, "input count", 1, MAX_CHANNELS, &conf->inputs) &&
           take_count(parser, "output count", 1, MAX_CHANNELS, &conf->outputs) &&
           take_number(parser, "partition", &partition) &&
           take_count(parser, "length in taps", 0, MAX_TAPS, &conf->most_taps);
}

static bool parse_port(Parser *parser, const char *what, size_t declared, ConfPort *ports) {
    size_t index = 0;
    if (!take_channel(parser, what, declared, &index) || !take_name(parser, &ports[index].name))
        return false;
    const char *connection = conf_next_word(&parser->rest, parser->error);
    ports[index].connection = connection && *connection ? connection : NULL;
    return connection != NULL;
}

static bool parse_input_name(Parser *parser) {
    return parse_port(parser, "input", parser->conf->inputs, parser->conf->input_ports);
}

static bool parse_output_name(Parser *parser) {
    return parse_port(parser, "output", parser->conf->outputs, parser->conf->output_ports);
}

static bool parse_cd(Parser *parser) {
    parser->folder = words_trim(parser->rest);
    if (*parser->folder == '#')
        parser->folder = NULL;
    return true;
}

static bool parse_client(Parser *parser) {
    return take_name(parser, &parser->conf->client);
}

static bool parse_server(Parser *parser) {
    return take_name(parser, &parser->conf->server);
}

static const struct {
    const char *name, *arguments;
    bool (*parse)(Parser *parser);
} commands[] = {
    {"/impulse/read", "INPUT OUTPUT GAIN DELAY OFFSET LENGTH CHANNEL FILE", parse_read},
    {"/impulse/packedmatrix", "INPUTS GAIN DELAY OFFSET LENGTH FILE", parse_packed},
    {"/impulse/dirac", "INPUT OUTPUT GAIN DELAY", parse_dirac},
    {"/impulse/hilbert", "INPUT OUTPUT GAIN DELAY LENGTH", parse_hilbert},
    {"/impulse/copy", "INPUT OUTPUT FROM-INPUT FROM-OUTPUT", parse_copy},
    {"/convolver/new", "INPUTS OUTPUTS PARTITION LENGTH [DENSITY]", parse_new},
    {"/input/name", "INPUT NAME [PORT]", parse_input_name},
    {"/output/name", "OUTPUT NAME [PORT]", parse_output_name},
    {"/cd", "[FOLDER]", parse_cd},
    {"/jack/client", "NAME", parse_client},
    {"/jack/server", "NAME", parse_server},
};

static bool is_blank_or_comment(const char *line) {
    return !*line || *line == '#' || *line == ';' || strncmp(line, "//", 2) == 0;
}

static bool parse_line(Parser *parser, char *line) {
    parser->rest = words_trim(line);
    if (is_blank_or_comment(parser->rest))
        return true;
    if (!parser->started && !strchr(parser->rest, '/')) // a title
        return true;
    parser->started = true;
    const char *word = conf_next_word(&parser->rest, parser->error);
    if (!word)
        return false;
    size_t nearest = 0;
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcasecmp(word, commands[i].name) == 0)
            return commands[i].parse(parser) ||
                   error_set(parser->error, "%s (%s %s)", parser->error->text, commands[i].name,
                             commands[i].arguments);
    for (size_t i = 1; i < COUNT_OF(commands); i++)
        if (words_distance(word, commands[i].name) < words_distance(word, commands[nearest].name))
            nearest = i;
    if (*word != '/')
        return error_set(parser->error, "\"%.60s\" is no command; start a comment with #", word);
    if (!words_is_near(word, commands[nearest].name))
        return error_set(parser->error, "unknown command \"%.60s\"", word);
    return error_set(parser->error, "unknown command \"%.60s\"; did you mean %s?", word,
                     commands[nearest].name);
}

static bool starts_with(const char *line, const char *start) {
    return strncasecmp(words_skip_spaces(line), start, strlen(start)) == 0;
}

bool conf_file_recognise(const TextFile *text) {
    for (size_t i = 0; i < text->line_count; i++) {
        const char *line = words_skip_spaces(text->lines[i]);
        if (*line == '[') // a rig
            return false;
        if (*line == '/' && isalpha((unsigned char)line[1]))
            return true;
    }
    return false;
}

static bool parse_lines(ConfFile *conf, TextFile *text, Error *error) {
    Parser parser = {.conf = conf, .error = error};
    size_t impulses = 0;
    for (size_t i = 0; i < text->line_count; i++) {
        parser.mcfx |= starts_with(text->lines[i], "/impulse/packedmatrix");
        impulses += !is_blank_or_comment(words_skip_spaces(text->lines[i]));
    }
    if (!memory_check(impulses * sizeof *conf->impulses, conf->path, error))
        return false;
    if (!(conf->impulses = calloc(impulses + 1, sizeof *conf->impulses)))
        return error_no_memory(error);
    for (parser.line = 1; parser.line <= text->line_count; parser.line++)
        if (!parse_line(&parser, text->lines[parser.line - 1]))
            return error_prefix(error, "%s:%zu: ", conf->path, parser.line);
    return true;
}

ConfFile *conf_file_parse(TextFile *text, const char *path, Error *error) {
    ConfFile *conf = calloc(1, sizeof *conf);
    if (!conf) {
        error_no_memory(error);
        return NULL;
    }
    conf->path = path;
    if (!parse_lines(conf, text, error)) {
        conf_file_destroy(conf);
        return NULL;
    }
    return conf;
}

void conf_file_destroy(ConfFile *conf) {
    if (conf)
        free(conf->impulses);
    free(conf);
}

char *conf_next_word(char **rest, Error *error) {
    char *word = words_skip_spaces(*rest), *in = word, *out = word;
    if (*word == '#' || *word == ';')
        *word = '\0';
    const char *quote = *in == '"' ? "\"" : *in == '\'' ? "'" : NULL;
    if (quote)
        in++;
    while (*in && (quote ? *in != *quote : !words_space_bytes(in))) {
        if (*in == '\\' && in[1] && !(quote && *quote == '\''))
            in++;
        *out++ = *in++;
    }
    if (quote && !*in)
        return error_null(error, "a quote is never closed");
    *rest = in + (quote ? 1 : words_space_bytes(in));
    *out = '\0';
    return word;
}
