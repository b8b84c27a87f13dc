// SPDX-License-Identifier: GPL-3.0-or-later
// docs/reference.md
#include "control/param_value.h"
#include "engine/cli/help.h"
#include "engine/core/section_types.h"
#include "engine/tools/manual/manual.h"

static void print_cell(FILE *stream, const char *text) {
    for (; *text; text++) {
        if (*text == '|')
            fputc('\\', stream);
        fputc(*text, stream);
    }
}

static void print_command(FILE *stream, const Command *command) {
    fprintf(stream, "\n### hedron %s%s%s\n\n%s.\n", command->name, command->operands ? " " : "",
            command->operands ? command->operands : "", command->summary);
    if (command->details)
        fprintf(stream, "\n%s\n", command->details);
    if (command->options)
        fputs("\n| Option | Meaning |\n|---|---|\n", stream);
    for (const Option *option = command->options; option && option->name; option++) {
        fputs("| ", stream);
        if (option->letter)
            fprintf(stream, "`-%c`, ", option->letter);
        fprintf(stream, "`--%s%s", option->name, option->value_name ? " " : "");
        print_cell(stream, option->value_name ? option->value_name : "");
        fputs("` | ", stream);
        print_cell(stream, option->help);
        fputs(" |\n", stream);
    }
    fprintf(stream, "\n```sh\n%s\n```\n", command->examples);
}

static void print_values(FILE *stream, const ParamSpec *spec) {
    static const char *const kinds[] = {[PARAM_NUMBER] = "number", [PARAM_INTEGER] = "whole number",
                                        [PARAM_ANGLE] = "angle",   [PARAM_SWITCH] = "on, off",
                                        [PARAM_CHOICE] = "",       [PARAM_NUMBERS] = "numbers",
                                        [PARAM_TEXT] = "text",     [PARAM_CHANNELS] = "channels",
                                        [PARAM_PATHS] = "paths",   [PARAM_ACTION] = "action"};
    char range[128];
    param_describe_range(spec, range, sizeof range);
    fputs(kinds[spec->type], stream);
    for (size_t i = 0; spec->type == PARAM_CHOICE && spec->choices[i]; i++)
        fprintf(stream, "%s%s", i ? ", " : "", spec->choices[i]);
    if (range[0] || spec->unit)
        fprintf(stream, range[0] ? " %s" : " in %s", range[0] ? range : spec->unit);
}

static void print_param(FILE *stream, const ParamSpec *spec) {
    static const char *const uses[] = {
        [PARAM_FIXED] = "rig", [PARAM_LIVE] = "live", [PARAM_READING] = "reading"};
    fprintf(stream, "| `%s` | %s | ", spec->name, uses[spec->access]);
    print_values(stream, spec);
    fprintf(stream, " | %s | ", spec->required ? "required" : spec->initial ? spec->initial : "");
    print_cell(stream, spec->help);
    fputs(" |\n", stream);
}

void manual_print_markdown(FILE *stream) {
    fputs("# Reference\n\n"
          "Every command and every key, from the program's own declarations: `make reference` "
          "writes this page.\n\n"
          "## Commands\n",
          stream);
    for (const Command *const *command = commands; *command; command++)
        print_command(stream, *command);
    fputs("\n## Sections\n\n"
          "A *rig* key is set in the file or with `--set`. A *live* key can also be set while "
          "playing, at\n`/NAME/key`. A *reading* is reported by the engine. All can be queried.\n",
          stream);
    for (const SectionType *const *type = section_types; *type; type++) {
        fprintf(stream,
                "\n### [%s%s]\n\n%s.\n\n| Key | Use | Values | Default | Meaning |\n"
                "|---|---|---|---|---|\n",
                (*type)->name, (*type)->unnamed ? "" : " NAME", (*type)->help);
        for (size_t i = 0; i < section_type_param_count(*type); i++)
            print_param(stream, section_type_param(*type, i));
    }
}
