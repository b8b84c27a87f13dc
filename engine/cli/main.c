// SPDX-License-Identifier: GPL-3.0-or-later
// Finds the command and runs it.
#include "config/foreign/conf_rig.h"
#include "config/text/words.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "engine/cli/command.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

// `hedron OPTIONS FILE`, with no command, stands in for `jconvolver OPTIONS FILE` in a start
// script.

#define TUNING_FLAGS "vMVZ" // of jconvolver's planning, which Hedron does by itself
#define DEFAULT_WORDS 3

// The words for `run`, each allocated. The first DEFAULT_WORDS may stay NULL; they come first so
// that the user's own --set wins.
typedef struct {
    char **words;
    int count;
    bool has_rig, complete;
} Translation;

static void put(Translation *call, int index, const char *start, const char *rest) {
    if (!rest || asprintf(&call->words[index], "%s%s", start, rest) < 0) {
        call->words[index] = NULL;
        call->complete = false;
    }
}

static bool takes_next_word(const Command *run, const char *word) {
    for (const Option *option = run->options; option->name; option++)
        if (word[1] == '-' ? strcmp(word + 2, option->name) == 0
                           : word[1] == option->letter && !word[2])
            return option->value_name != NULL;
    return false;
}

// Returns whether it has used `next` too.
static bool translate_option(Translation *call, const Command *run, const char *word,
                             const char *next) {
    const size_t tuning = strspn(word + 1, TUNING_FLAGS);
    const char *flags = word + 1 + tuning;
    if (memchr(word, 'v', 1 + tuning))
        put(call, call->count++, "-v", "");
    if (*flags == 'L') {
        put(call, call->count++, "--set=matrix.advance=", flags[1] || !next ? flags + 1 : next);
        return !flags[1] && next;
    }
    if (!*flags)
        return false;
    put(call, call->count++, "-", flags);
    const bool with_value =
        next && call->complete && takes_next_word(run, call->words[call->count - 1]);
    if (with_value)
        put(call, call->count++, next, "");
    return with_value;
}

static void put_names(Translation *call, int index, const char *start, const ConfPort *ports,
                      size_t count, const char *prefix) {
    char *list = conf_rig_port_names(ports, count, prefix);
    put(call, index, start, list);
    free(list);
}

// Faults in the file are left for `run` to report.
static void put_default_names(Translation *call, const char *path) {
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) // a pipe can be read only once
        return;
    Error ignored;
    TextFile *text = text_file_read(path, &ignored);
    ConfFile *conf =
        text && conf_file_recognise(text) ? conf_file_parse(text, path, &ignored) : NULL;
    if (conf && conf->inputs) {
        put(call, 0, "--set=engine.client=", conf->client ? conf->client : "jconvolver");
        put_names(call, 1, "--set=engine.input_names=", conf->input_ports, conf->inputs, "in-");
        put_names(call, 2, "--set=engine.output_names=", conf->output_ports, conf->outputs, "out-");
    }
    conf_file_destroy(conf);
    text_file_destroy(text);
}

static void translate(Translation *call, const Command *run, int word_count, char **words) {
    for (int i = 0; i < word_count; i++) {
        const char *word = words[i];
        if (word[0] == '-' && word[1]) {
            i += translate_option(call, run, word, i + 1 < word_count ? words[i + 1] : NULL);
        } else if (call->words[0]) {
            notice("%s is not read; jconvolver does not read its second file either", word);
        } else {
            put(call, call->count++, word, "");
            if (!call->has_rig)
                put_default_names(call, word);
            call->has_rig = true;
        }
    }
}

// Calls `run`, with jconvolver's own flags translated. A jconvolver configuration also gets that
// program's default names for the client and the ports, which the script goes on to connect.
static int jconvolver_call_run(const Command *run, int word_count, char **words) {
    const size_t room = DEFAULT_WORDS + 2 * (size_t)word_count; // -vNname makes two
    Translation call = {calloc(room, sizeof(char *)), DEFAULT_WORDS, .complete = true};
    if (call.words)
        translate(&call, run, word_count, words);
    int status = EXIT_FAILURE;
    if (call.words && call.complete) {
        const int first = call.words[0] ? 0 : DEFAULT_WORDS;
        status = command_run(run, call.count - first, call.words + first);
    } else {
        notice("out of memory");
    }
    for (int i = 0; call.words && i < call.count; i++)
        free(call.words[i]);
    free(call.words);
    return status;
}

static const Command *find_command(const char *name) {
    const char *nearest = NULL;
    for (const Command *const *command = commands; *command; command++) {
        if (strcmp((*command)->name, name) == 0)
            return *command;
        nearest = words_nearer(name, nearest, (*command)->name);
    }
    if (words_is_near(name, nearest))
        notice("there is no command \"%s\"; did you mean \"%s\"? hedron --help lists them", name,
               nearest);
    else
        notice("there is no command \"%s\"; hedron --help lists them", name);
    return NULL;
}

static int run(int count, char **words) {
    if (count < 2) {
        help_print_overview(stderr);
        return EXIT_WRONG_CALL;
    }
    if (strcmp(words[1], "--version") == 0) {
        puts("hedron " HEDRON_VERSION);
        return EXIT_SUCCESS;
    }
    const bool wants_help =
        !strcmp(words[1], "--help") || !strcmp(words[1], "-h") || !strcmp(words[1], "help");
    if (wants_help && count == 2) {
        help_print_overview(stdout);
        return EXIT_SUCCESS;
    }
    // As jconvolver is called: options and a file, with no command.
    if (!wants_help && (words[1][0] == '-' || strpbrk(words[1], "./")))
        return jconvolver_call_run(find_command("run"), count - 1, words + 1);
    const Command *command = find_command(words[wants_help ? 2 : 1]);
    if (!command)
        return EXIT_WRONG_CALL;
    if (wants_help) {
        help_print_command(stdout, command);
        return EXIT_SUCCESS;
    }
    return command_run(command, count - 2, words + 2);
}

int main(int count, char **words) {
    signal(SIGXFSZ, SIG_IGN); // a file size limit is then a write error, like a full disk
    memory_keep_some_freed();
    const int status = run(count, words);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == EXIT_SUCCESS) {
        notice("cannot write the result to standard output");
        return EXIT_FAILURE;
    }
    return status;
}
