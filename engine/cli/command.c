// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/command.h"

#include "config/text/words.h"
#include "control/lists.h"
#include "dsp/base/log.h"
#include "registry.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

int call_wrong(const Call *call, const char *format, ...) {
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    notice("%s\nSee: hedron %s --help", text, call->command->name);
    return EXIT_WRONG_CALL;
}

int call_failed(const Error *error) {
    notice("%s", error->text);
    return EXIT_FAILURE;
}

const char *call_option(const Call *call, const char *name) {
    for (size_t i = call->option_count; i-- > 0;)
        if (strcmp(call->option_names[i], name) == 0)
            return call->option_values[i];
    return NULL;
}

static bool read_number(const Call *call, const char *name, double minimum, double maximum,
                        bool whole, double *number) {
    const char *text = call_option(call, name);
    double value = 0;
    if (!text)
        return true;
    if (!words_parse_number(text, &value) || value < minimum || value > maximum ||
        (whole && value != floor(value))) {
        call_wrong(call, "--%s takes a %snumber from %.10g to %.10g, not \"%s\"", name,
                   whole ? "whole " : "", minimum, maximum, text);
        return false;
    }
    *number = value;
    return true;
}

bool call_number(const Call *call, const char *name, double minimum, double maximum,
                 double *number) {
    return read_number(call, name, minimum, maximum, false, number);
}

bool call_count(const Call *call, const char *name, size_t minimum, size_t maximum, size_t *count) {
    double number = -1;
    if (!read_number(call, name, (double)minimum, fmin((double)maximum, 0x1p53), true, &number))
        return false;
    if (number >= 0)
        *count = (size_t)number;
    return true;
}

bool call_choice(const Call *call, const char *name, const char *const *choices, size_t *index) {
    const char *text = call_option(call, name);
    Error error;
    if (!text || words_choose(text, choices, index, &error))
        return true;
    call_wrong(call, "--%s: %s", name, error.text);
    return false;
}

bool call_channels(const Call *call, const char *name, ChannelList *channels) {
    const char *text = call_option(call, name);
    Error error = {.text = "the list is empty"};
    if (!text || (list_parse_channels(text, channels, &error) && channels->count > 0))
        return true;
    call_wrong(call, "--%s: %s", name, error.text);
    return false;
}

RigSource call_rig(const Call *call, const char *path) {
    return (RigSource){path, call->overrides, call->override_count};
}

// `attached` is the value in "--name=value" and "-Nvalue".
static const Option *find_option(const Call *call, const char *word, const char **attached) {
    const bool is_long = word[1] == '-';
    char name[64];
    const size_t length = is_long ? strcspn(word + 2, "=") : 0;
    snprintf(name, sizeof name, "%.*s", (int)length, word + 2);
    const char *rest = word + 2 + length;
    *attached = *rest ? rest + is_long : NULL;
    const Option *nearest = NULL;
    for (const Option *option = call->command->options; option && option->name; option++) {
        if (is_long ? strcmp(option->name, name) == 0 : option->letter == word[1])
            return option;
        if (!nearest || words_distance(option->name, name) < words_distance(nearest->name, name))
            nearest = option;
    }
    if (is_long && nearest && words_is_near(name, nearest->name))
        call_wrong(call, "there is no option --%s; did you mean --%s?", name, nearest->name);
    else
        call_wrong(call, "there is no option %s", word);
    return NULL;
}

static int parse_and_run(Call *call, int word_count, char **words) {
    const Command *command = call->command;
    bool options_ended = false;
    for (int i = 0; i < word_count; i++) {
        const char *word = words[i], *value = NULL;
        if (options_ended || word[0] != '-' || word[1] == '\0') {
            call->operands[call->operand_count++] = word;
            continue;
        }
        if (strcmp(word, "--") == 0) {
            options_ended = true;
            continue;
        }
        if (strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0) {
            help_print_command(stdout, command);
            return EXIT_SUCCESS;
        }
        const Option *option = find_option(call, word, &value);
        if (!option)
            return EXIT_WRONG_CALL;
        if (!option->value_name && value)
            return call_wrong(call, "--%s takes no value", option->name);
        if (option->value_name && !value && i + 1 == word_count)
            return call_wrong(call, "--%s needs a value: %s", option->name, option->value_name);
        if (!value)
            value = option->value_name ? words[++i] : "";
        call->option_names[call->option_count] = option->name;
        call->option_values[call->option_count++] = value;
        if (strcmp(option->name, "set") == 0) {
            const char *dot = strchr(value, '.'), *equals = strchr(value, '=');
            if (!dot || !equals || dot > equals)
                return call_wrong(call, "--set takes SECTION.key=value, not \"%s\"", value);
            call->overrides[call->override_count++] = value;
        }
    }
    if (call->operand_count < command->min_operands)
        return call_wrong(call, "%s needs %s", command->name, command->operands);
    if (call->operand_count > command->max_operands)
        return call_wrong(call, "\"%s\" is one argument too many",
                          call->operands[command->max_operands]);
    return command->run(call);
}

int command_run(const Command *command, int word_count, char **words) {
    const size_t room = (size_t)word_count + 1;
    const char **lists = calloc(4 * room, sizeof *lists);
    if (!lists) {
        notice("out of memory");
        return EXIT_FAILURE;
    }
    Call call = {.command = command,
                 .operands = lists,
                 .option_names = lists + room,
                 .option_values = lists + 2 * room,
                 .overrides = lists + 3 * room};
    const int status = parse_and_run(&call, word_count, words);
    free(lists);
    return status;
}

// The registered commands, and what --help says of them

#define DECLARE(name) extern const Command name##_command;
EACH_COMMAND(DECLARE)
#define ADDRESS(name) &name##_command,
const Command *const commands[] = {EACH_COMMAND(ADDRESS) NULL};

enum { LINE_COLUMNS = 80, HELP_COLUMN = 28 };

// Continues a line that has reached `indent`, folding at spaces.
static void print_folded(FILE *stream, const char *text, int indent) {
    const size_t width = LINE_COLUMNS - indent;
    while (*text) {
        size_t length = strcspn(text, "\n");
        const char *space = length > width ? memrchr(text, ' ', width + 1) : NULL;
        if (space)
            length = space - text;
        fprintf(stream, "%.*s\n", (int)length, text);
        text += length + (text[length] != '\0');
        if (*text && *text != '\n')
            fprintf(stream, "%*s", indent, "");
    }
}

static void print_examples(FILE *stream, const char *examples) {
    fputs("\nExamples:\n", stream);
    while (*examples) {
        const size_t length = strcspn(examples, "\n");
        fprintf(stream, "  %.*s\n", (int)length, examples);
        examples += length + (examples[length] != '\0');
    }
}

void help_print_overview(FILE *stream) {
    fputs("Hedron: a real-time JACK engine for loudspeaker arrays.\n\n"
          "Usage: hedron COMMAND [ARGUMENTS]\n\n",
          stream);
    for (const Command *const *command = commands; *command; command++) {
        fprintf(stream, "  %-12s", (*command)->name);
        print_folded(stream, (*command)->summary, 14);
    }
    print_examples(stream, "hedron check ball.ini\n"
                           "hedron run ball.ini --set voice.azimuth=30\n"
                           "hedron render ball.ini speech.wav drivers.wav\n"
                           "hedron run --help");
}

void help_print_command(FILE *stream, const Command *command) {
    fprintf(stream, "Usage: hedron %s%s%s%s\n\n", command->name, command->operands ? " " : "",
            command->operands ? command->operands : "", command->options ? " [OPTIONS]" : "");
    print_folded(stream, command->summary, 0);
    if (command->details) {
        fputc('\n', stream);
        print_folded(stream, command->details, 0);
    }
    if (command->options)
        fputs("\nOptions:\n", stream);
    for (const Option *option = command->options; option && option->name; option++) {
        int column =
            option->letter ? fprintf(stream, "  -%c, ", option->letter) : fprintf(stream, "  ");
        column +=
            fprintf(stream, "--%s %s", option->name, option->value_name ? option->value_name : "");
        if (column >= HELP_COLUMN) {
            fputc('\n', stream);
            column = 0;
        }
        fprintf(stream, "%*s", HELP_COLUMN - column, "");
        print_folded(stream, option->help, HELP_COLUMN);
    }
    if (command->examples)
        print_examples(stream, command->examples);
}
