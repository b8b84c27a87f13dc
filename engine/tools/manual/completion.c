// SPDX-License-Identifier: GPL-3.0-or-later
// Completion for bash: commands and their options, and otherwise file names.
#include "engine/cli/help.h"
#include "engine/tools/manual/manual.h"

void manual_print_bash_completion(FILE *stream) {
    fputs("_hedron() {\n"
          "    local word=${COMP_WORDS[COMP_CWORD]} offers=\n"
          "    if [[ $COMP_CWORD == 1 ]]; then\n"
          "        offers='--help --version",
          stream);
    for (const Command *const *command = commands; *command; command++)
        fprintf(stream, " %s", (*command)->name);
    fputs("'\n"
          "    elif [[ $word == -* ]]; then\n"
          "        case ${COMP_WORDS[1]} in\n",
          stream);
    for (const Command *const *command = commands; *command; command++) {
        fprintf(stream, "        %s) offers='--help", (*command)->name);
        for (const Option *option = (*command)->options; option && option->name; option++)
            fprintf(stream, " --%s", option->name);
        fputs("' ;;\n", stream);
    }
    fputs("        esac\n"
          "    fi\n"
          "    mapfile -t COMPREPLY < <(compgen -W \"$offers\" -- \"$word\")\n"
          "}\n"
          "complete -o default -F _hedron hedron\n",
          stream);
}
