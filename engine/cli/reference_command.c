// SPDX-License-Identifier: GPL-3.0-or-later
// hedron reference: documents made from the declarations of the commands and the section types.
#include "control/param_value.h"
#include "engine/cli/command.h"
#include "engine/cli/completion.h"
#include "engine/core/section_types.h"

#include <stdlib.h>

// Markdown: docs/reference.md

static void print_cell(FILE *stream, const char *text) {
    for (; *text; text++) {
        if (*text == '|')
            fputc('\\', stream);
        fputc(*text, stream);
    }
}

static void print_markdown_command(FILE *stream, const Command *command) {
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

static const char *const uses[] = {
    [PARAM_FIXED] = "rig", [PARAM_LIVE] = "live", [PARAM_READING] = "reading"};

static void print_param(FILE *stream, const ParamSpec *spec) {
    fprintf(stream, "| `%s` | %s | ", spec->name, uses[spec->access]);
    print_values(stream, spec);
    fprintf(stream, " | %s | ", spec->required ? "required" : spec->initial ? spec->initial : "");
    print_cell(stream, spec->help);
    fputs(" |\n", stream);
}

static void print_markdown(FILE *stream) {
    fputs("# Reference\n\n"
          "Every command and every key, from the program's own declarations: `make reference` "
          "writes this page.\n\n"
          "## Commands\n",
          stream);
    for (const Command *const *command = commands; *command; command++)
        print_markdown_command(stream, *command);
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

// The man page

// Ends with a newline. "\&" keeps a leading dot from reading as a request.
static void print_roff(FILE *stream, const char *text) {
    fputs("\\&", stream);
    for (; *text; text++) {
        if (*text == '\\' || *text == '-')
            fputs(*text == '-' ? "\\-" : "\\e", stream);
        else if (*text == '\n')
            fputs(text[1] == '\n' ? "\n.PP" : "\n\\&", stream);
        else
            fputc(*text, stream);
    }
    fputc('\n', stream);
}

static void print_man_command(FILE *stream, const Command *command) {
    fprintf(stream, ".SS hedron %s %s\n", command->name,
            command->operands ? command->operands : "");
    print_roff(stream, command->summary);
    if (command->details) {
        fputs(".PP\n", stream);
        print_roff(stream, command->details);
    }
    for (const Option *option = command->options; option && option->name; option++) {
        char form[200];
        snprintf(form, sizeof form, "--%s %s", option->name,
                 option->value_name ? option->value_name : "");
        fputs(".TP\n", stream);
        if (option->letter)
            fprintf(stream, "\\-%c, ", option->letter);
        print_roff(stream, form);
        print_roff(stream, option->help);
    }
    fputs(".PP\n.EX\n", stream);
    print_roff(stream, command->examples);
    fputs(".EE\n", stream);
}

static void print_man_key(FILE *stream, const ParamSpec *spec) {
    fprintf(stream, ".TP\n\\fB%s\\fR (%s: ", spec->name, uses[spec->access]);
    print_values(stream, spec);
    if (spec->required)
        fputs("; required", stream);
    else if (spec->initial && spec->initial[0])
        fprintf(stream, "; default %s", spec->initial);
    fputs(")\n", stream);
    print_roff(stream, spec->help);
}

static void print_man_page(FILE *stream) {
    fputs(".TH HEDRON 1 \"\" \"hedron " HEDRON_VERSION "\"\n"
          ".ad l\n.SH NAME\nhedron \\- a real-time JACK engine for loudspeaker arrays\n"
          ".SH SYNOPSIS\n.B hedron\n.I COMMAND\n[\\fIARGUMENTS\\fR]\n"
          ".SH COMMANDS\n",
          stream);
    for (const Command *const *command = commands; *command; command++)
        print_man_command(stream, *command);
    fputs(".SH RIG FILES\nA rig is a text file of sections with lines of \\fIkey\\fR = "
          "\\fIvalue\\fR.\n.B hedron new\nwrites one to start from. A \\fIrig\\fR key is set in "
          "the file or with \\-\\-set. A \\fIlive\\fR key can also be set while playing, at "
          "/NAME/key. A \\fIreading\\fR is reported by the engine.\n",
          stream);
    for (const SectionType *const *type = section_types; *type; type++) {
        fprintf(stream, ".SS [%s%s]\n", (*type)->name, (*type)->unnamed ? "" : " NAME");
        print_roff(stream, (*type)->help);
        for (size_t i = 0; i < section_type_param_count(*type); i++)
            print_man_key(stream, section_type_param(*type, i));
    }
    fputs(".SH EXIT STATUS\n0 for success, 1 for a failure, 2 for a wrong call.\n"
          ".SH ENVIRONMENT\n.TP\nJACK_DEFAULT_SERVER\nThe JACK server to use.\n"
          ".SH FILES\nBelow the installation's prefix, /usr or /usr/local:\n"
          ".TP\nshare/doc/hedron\nThe manual.\n"
          ".TP\nshare/hedron\nThe example rigs and clients, and the Arduino sketch.\n"
          ".SH SEE ALSO\n.BR jackd (1)\n",
          stream);
}

static int run(const Call *call) {
    static const char *const formats[] = {"markdown", "man", "bash", NULL};
    static void (*const printers[])(FILE *) = {print_markdown, print_man_page,
                                               completion_print_bash};
    size_t format = 0;
    if (!call_choice(call, "format", formats, &format))
        return EXIT_WRONG_CALL;
    printers[format](stdout);
    return EXIT_SUCCESS;
}

const Command reference_command = {
    .name = "reference",
    .summary = "List every command, section and key",
    .options =
        (const Option[]){
            {"format", "F", "markdown (the default), man, or bash for shell completion", 0}, {0}},
    .examples = "hedron reference | less\n"
                "source <(hedron reference --format bash)",
    .run = run,
};
