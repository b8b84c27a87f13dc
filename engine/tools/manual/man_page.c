// SPDX-License-Identifier: GPL-3.0-or-later
// hedron(1)
#include "engine/cli/help.h"
#include "engine/core/section_types.h"
#include "engine/tools/manual/manual.h"

// Ends with a newline. "\&" keeps a leading dot from reading as a request.
static void print_text(FILE *stream, const char *text) {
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

static void print_command(FILE *stream, const Command *command) {
    fprintf(stream, ".SS hedron %s %s\n", command->name,
            command->operands ? command->operands : "");
    print_text(stream, command->summary);
    if (command->details) {
        fputs(".PP\n", stream);
        print_text(stream, command->details);
    }
    for (const Option *option = command->options; option && option->name; option++) {
        char form[200];
        snprintf(form, sizeof form, "--%s %s", option->name,
                 option->value_name ? option->value_name : "");
        fputs(".TP\n", stream);
        if (option->letter)
            fprintf(stream, "\\-%c, ", option->letter);
        print_text(stream, form);
        print_text(stream, option->help);
    }
    fputs(".PP\n.EX\n", stream);
    print_text(stream, command->examples);
    fputs(".EE\n", stream);
}

void manual_print_man_page(FILE *stream) {
    fputs(".TH HEDRON 1 \"\" \"hedron " HEDRON_VERSION "\"\n"
          ".SH NAME\nhedron \\- a real-time JACK engine for loudspeaker arrays\n"
          ".SH SYNOPSIS\n.B hedron\n.I COMMAND\n[\\fIARGUMENTS\\fR]\n"
          ".SH COMMANDS\n",
          stream);
    for (const Command *const *command = commands; *command; command++)
        print_command(stream, *command);
    fputs(".SH RIG FILES\nA rig is a text file of sections with lines of \\fIkey\\fR = "
          "\\fIvalue\\fR.\n.B hedron reference\nlists every key.\n",
          stream);
    for (const SectionType *const *type = section_types; *type; type++) {
        fprintf(stream, ".TP\n[%s%s]\n", (*type)->name, (*type)->unnamed ? "" : " NAME");
        print_text(stream, (*type)->help);
    }
    fputs(".SH EXIT STATUS\n0 for success, 1 for a failure, 2 for a wrong call.\n"
          ".SH ENVIRONMENT\n.TP\nJACK_DEFAULT_SERVER\nThe JACK server to use.\n"
          ".SH SEE ALSO\n.BR jackd (1),\nand the manual in share/doc/hedron.\n",
          stream);
}
