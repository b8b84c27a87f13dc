// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/cli/completion.h"

#include "engine/cli/command.h"
#include "engine/core/section_types.h"
#include "engine/tools/examples.h"

// Bash splits words at "=", so a value follows "--set", "NAME.key" and "=".
static const char script[] =
    "# Lines of TYPE NAME: the sections of the rigs on the command line, and the unnamed ones.\n"
    "_hedron_sections() {\n"
    "    local word\n"
    "    for word in \"${COMP_WORDS[@]:2}\"; do\n"
    "        word=${word/#\\~\\//$HOME/}\n"
    "        [[ -f $word && ${word,,} == *.ini ]] &&\n"
    "            sed -nE 's/^\\s*\\[\\s*(\\w+)\\s+([[:alnum:]_-]+)\\s*\\].*/\\L\\1\\E \\2/;T;p' "
    "\\\n"
    "                -- \"$word\"\n"
    "    done\n"
    "    for word in $(_hedron_words unnamed); do echo \"$word $word\"; done\n"
    "}\n"
    "_hedron_settings() {\n"
    "    local type name key\n"
    "    while read -r type name; do\n"
    "        if [[ $1 != *.* ]]; then\n"
    "            echo \"$name.\"\n"
    "        elif [[ $1 == \"$name\".*= ]]; then\n"
    "            _hedron_words \"[$type] ${1#*.}\"\n"
    "        elif [[ $1 == \"$name\".* ]]; then\n"
    "            for key in $(_hedron_words \"[$type]\"); do echo \"$name.$key=\"; done\n"
    "        fi\n"
    "    done < <(_hedron_sections)\n"
    "}\n"
    "_hedron() {\n"
    "    local word=${COMP_WORDS[COMP_CWORD]} before=\" ${COMP_WORDS[*]:1:COMP_CWORD-1}\" offers=\n"
    "    [[ $word == = ]] && before+=' =' word=\n"
    "    if [[ $COMP_CWORD == 1 ]]; then\n"
    "        offers=$(_hedron_words commands)\n"
    "    elif [[ $before =~ \\ --set(\\ =)?$ ]]; then\n"
    "        offers=$(_hedron_settings \"$word\")\n"
    "        compopt -o nospace +o default 2>/dev/null\n"
    "    elif [[ $before =~ \\ --set(\\ =)?\\ ([^ ]+)\\ =$ ]]; then\n"
    "        offers=$(_hedron_settings \"${BASH_REMATCH[2]}=\")\n"
    "    elif [[ $word == -* ]]; then\n"
    "        offers=$(_hedron_words \"hedron ${COMP_WORDS[1]}\")\n"
    "    elif [[ $before == ' new' ]]; then\n"
    "        offers=$(_hedron_words kinds)\n"
    "    fi\n"
    "    mapfile -t COMPREPLY < <(compgen -W \"$offers\" -- \"$word\")\n"
    "}\n"
    "complete -o default -F _hedron hedron\n";

static void print_commands(FILE *stream) {
    fputs("    commands) echo --help --version", stream);
    for (const Command *const *command = commands; *command; command++)
        fprintf(stream, " %s", (*command)->name);
    fputs(" ;;\n", stream);
    for (const Command *const *command = commands; *command; command++) {
        fprintf(stream, "    'hedron %s') echo --help", (*command)->name);
        for (const Option *option = (*command)->options; option && option->name; option++)
            fprintf(stream, " --%s", option->name);
        fputs(" ;;\n", stream);
    }
}

static void print_choices(FILE *stream, const SectionType *type, const ParamSpec *spec) {
    if (spec->access == PARAM_READING || (spec->type != PARAM_CHOICE && spec->type != PARAM_SWITCH))
        return;
    fprintf(stream, "    '[%s] %s=') echo%s", type->name, spec->name,
            spec->type == PARAM_SWITCH ? " on off" : "");
    for (size_t i = 0; spec->type == PARAM_CHOICE && spec->choices[i]; i++)
        fprintf(stream, " '%s'", spec->choices[i]);
    fputs(" ;;\n", stream);
}

static void print_keys(FILE *stream, const SectionType *type) {
    fprintf(stream, "    '[%s]') echo", type->name);
    for (size_t i = 0; i < section_type_param_count(type); i++) {
        const ParamSpec *spec = section_type_param(type, i);
        if (spec->access != PARAM_READING && spec->type != PARAM_ACTION)
            fprintf(stream, " %s", spec->name);
    }
    fputs(" ;;\n", stream);
    for (size_t i = 0; i < section_type_param_count(type); i++)
        print_choices(stream, type, section_type_param(type, i));
}

void completion_print_bash(FILE *stream) {
    fputs("_hedron_words() {\n    case $1 in\n", stream);
    print_commands(stream);
    for (const SectionType *const *type = section_types; *type; type++)
        print_keys(stream, *type);
    fputs("    unnamed) echo", stream);
    for (const SectionType *const *type = section_types; *type; type++)
        if ((*type)->unnamed)
            fprintf(stream, " %s", (*type)->name);
    const ExampleKinds kinds = example_kinds(" ");
    fprintf(stream, " ;;\n    kinds) echo %s ;;\n    esac\n}\n%s", kinds.text, script);
}
