// SPDX-License-Identifier: GPL-3.0-or-later
// hedron export: writes what a rig plays as filters that other convolvers read.
#include "config/audio/filter_file.h"
#include "config/files/user_path.h"
#include "config/foreign/conf_export.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/offline/offline.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>

enum { PERIOD_FRAMES = 1024 };

typedef struct {
    char *wav, *conf;
} Targets;

// OUT with either of the two endings or with none. False without memory.
static bool name_targets(const char *out, Targets *targets) {
    const char *extension = path_extension(out);
    const bool is_wav = strcasecmp(extension, "wav") == 0,
               is_conf = strcasecmp(extension, "conf") == 0;
    const int stem = (int)(strlen(out) - (is_wav || is_conf ? strlen(extension) + 1 : 0));
    if (asprintf(&targets->wav, "%.*s.%s", stem, out, is_wav ? extension : "wav") < 0)
        targets->wav = NULL;
    if (asprintf(&targets->conf, "%.*s.%s", stem, out, is_conf ? extension : "conf") < 0)
        targets->conf = NULL;
    return targets->wav && targets->conf;
}

static bool same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static bool check_spared(const Targets *targets, const char *path, Error *error) {
    return !(same_file(targets->wav, path) || same_file(targets->conf, path)) ||
           error_set(error,
                     "this would replace %s, which the rig is made from; choose another name",
                     path);
}

static bool check_sources_spared(const Targets *targets, const char *rig_path,
                                 const ParamTable *table, Error *error) {
    for (size_t group = 0; group < table->count; group++)
        for (size_t key = 0; key < table->groups[group]->count; key++) {
            const Param *param = &table->groups[group]->params[key];
            for (size_t i = 0; param->spec->type == PARAM_PATHS && i < param->count; i++)
                if (!check_spared(targets, param->paths[i], error))
                    return false;
        }
    return check_spared(targets, rig_path, error);
}

static bool write_files(const Targets *targets, const FilterMatrix *filters, Error *error) {
    const size_t taps = filter_matrix_longest_taps(filters);
    if (taps == 0)
        return error_set(error,
                         "no input reaches an output, so there are no filters; is it muted?");
    Error objection;
    const bool with_conf = conf_export_check(filters, targets->wav, &objection);
    if (!filter_file_write(targets->wav, filters, error) ||
        (with_conf && !conf_export_write(targets->conf, filters, targets->wav, error)))
        return false;
    printf("%s: %zu x %zu filters of %zu taps at %.0f Hz\n", targets->wav, filters->inputs,
           filters->outputs, taps, filters->rate_hz);
    if (with_conf)
        printf("%s: the same for jconvolver and fconvolver\n", targets->conf);
    else
        notice("%s was not written: %s", targets->conf, objection.text);
    return true;
}

static bool export_rig(const Call *call, double rate_hz, const Targets *targets, Error *error) {
    const RigSource source = call_rig(call, call->operands[0]);
    Offline *offline = offline_open(&source, rate_hz, PERIOD_FRAMES, error);
    if (!offline)
        return false;
    FilterMatrix *filters = NULL;
    if (check_sources_spared(targets, source.path, offline_params(offline), error))
        filters = rig_responses(offline_rig(offline), call_option(call, "section"), error);
    offline_close(offline);
    const bool done = filters && write_files(targets, filters, error);
    filter_matrix_destroy(filters);
    return done;
}

static int run(const Call *call) {
    double rate_hz = 48000;
    if (!call_number(call, "rate", MIN_RATE_HZ, MAX_RATE_HZ, &rate_hz))
        return EXIT_WRONG_CALL;
    if (path_is_folder(call->operands[1]))
        return call_wrong(call, "%s is a folder; give a file's name, such as filters.wav",
                          call->operands[1]);
    Error error = {0};
    Targets targets;
    const bool done = name_targets(call->operands[1], &targets)
                          ? export_rig(call, rate_hz, &targets, &error)
                          : error_no_memory(&error);
    free(targets.wav);
    free(targets.conf);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command export_command = {
    .name = "export",
    .operands = "RIG OUT",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Write a rig's filters as a packed WAV and a jconvolver configuration",
    .details = "Writes OUT.wav and OUT.conf; OUT may have either ending. In the WAV, channel k is "
               "output k and the inputs' responses follow one another. The filters come from "
               "impulses sent through the rig, so they include gains and trims, but not the "
               "limiter or the players.",
    .options = (const Option[]){{"section", "NAME", "Only this section; by default all", 0},
                                {"rate", "HZ", "The sample rate; 48000 by default", 0},
                                OPTION_SET,
                                {0}},
    .examples = "hedron new icosahedron\n"
                "hedron export icosahedron.ini left.wav --set voice.azimuth=90\n"
                "fconvolver left.conf speech.wav drivers.wav",
    .run = run,
};
