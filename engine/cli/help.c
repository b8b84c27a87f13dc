// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/help.h"

#include "registry.h"

#include <string.h>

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
