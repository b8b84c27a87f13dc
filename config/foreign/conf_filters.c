// SPDX-License-Identifier: GPL-3.0-or-later
// Builds the matrix that a configuration describes. It is planned in full before any sample is
// read, so that a missing file or an excess of memory is found first.
#include "config/foreign/conf_filters.h"

#include "config/audio/filter_limits.h"
#include "config/audio/sound_file.h"
#include "config/foreign/conf_file.h"
#include "config/text/words.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SPELLINGS 3

// What a name may mean, longest first: the whole rest of the line, that up to a comment, one word.
typedef struct {
    char text[SPELLINGS][PATH_MAX];
    const char *name[SPELLINGS];
} Spellings;

static void spell(const char *written, Spellings *spellings) {
    for (size_t i = 0; i < SPELLINGS; i++)
        snprintf(spellings->text[i], PATH_MAX, "%s", written);
    spellings->name[0] = words_unquote(spellings->text[0]);
    char *uncommented = spellings->text[1], *rest = spellings->text[2];
    for (char *at = uncommented + words_quoted_bytes(uncommented); *at; at++)
        if (words_space_bytes(at) && (at[1] == '#' || at[1] == ';')) {
            *at = '\0';
            break;
        }
    spellings->name[1] = words_unquote(uncommented);
    Error ignored;
    const char *word = conf_next_word(&rest, &ignored);
    spellings->name[2] = word ? word : spellings->name[1];
}

// NULL where the folder has no such file.
static char *find_within(const char *folder, const Spellings *file) {
    for (size_t i = 0; folder && i < SPELLINGS; i++) {
        char *path = path_within(folder, file->name[i]);
        if (path && path_is_file(path))
            return path;
        free(path);
    }
    return NULL;
}

// In `folder` as seen from the folder of `start_path`.
static char *find_from(const char *start_path, const char *folder, const Spellings *file) {
    char *full = path_beside(start_path, folder), *path = find_within(full, file);
    free(full);
    return path;
}

// False only where the two dialects would play different files.
static bool find_as_told(const ConfFile *conf, const Spellings *folder, const Spellings *file,
                         char **found, Error *error) {
    for (size_t i = 0; !*found && i < SPELLINGS; i++) {
        char *beside = find_from(conf->path, folder->name[i], file);
        char *current = *folder->name[i] ? find_from("", folder->name[i], file) : NULL;
        const bool clear =
            !beside || !current || path_is_same_file(beside, current) ||
            error_set(
                error,
                "the relative /cd is ambiguous: mcfx would read %s and jconvolver %s; give /cd "
                "a full path",
                beside, current);
        *found = beside ? beside : current;
        if (beside)
            free(current);
        if (!clear)
            return false;
    }
    return true;
}

// A project that was moved keeps its subfolders, so try each ending of the author's folder.
static char *find_nearby(const ConfFile *conf, const char *folder, const Spellings *file) {
    char *found = NULL;
    while (!found && *folder) {
        folder += strcspn(folder, "/\\");
        folder += strspn(folder, "/\\");
        found = find_from(conf->path, folder, file);
    }
    return found;
}

// The sound file of an impulse. jconvolver takes one word as its name and mcfx the rest of the
// line, and they start a relative /cd from different folders, so the files that exist decide.
// `*noticed_folder` remembers the last /cd that a notice was about. Release with free.
static char *conf_find_file(const ConfFile *conf, const ConfImpulse *impulse,
                            const char **noticed_folder, Error *error) {
    Spellings folder, file;
    spell(impulse->folder ? impulse->folder : "", &folder);
    spell(impulse->file, &file);
    char *found = NULL;
    if (!find_as_told(conf, &folder, &file, &found, error)) {
        free(found);
        return NULL;
    }
    if (found)
        return found;
    found = find_nearby(conf, folder.name[1], &file);
    if (!found && *folder.name[1] && *file.name[1] != '/')
        error_write(error, "cannot find %s, neither in %s nor beside the configuration",
                    file.name[1], folder.name[1]);
    else if (!found)
        error_write(error, "cannot find %s%s", file.name[1],
                    *file.name[1] == '/' ? "" : " beside the configuration");
    else if (*noticed_folder != impulse->folder)
        notice("%s:%zu: /cd %s does not lead to the file, so it falls back to the configuration's "
               "own folder: %s",
               conf->path, impulse->line, folder.name[1], found);
    *noticed_folder = impulse->folder;
    return found;
}

#define USUAL_RATE_HZ 48000

typedef struct {
    const ConfImpulse *impulse;
    char *path;             // of its sound file, or NULL
    size_t inputs, outputs; // how many it covers, from the impulse's own on
    size_t stride_frames;   // from one input's response to the next in the file
    size_t taps;            // that it adds after its delay
    double rate_hz;         // of its frames; 0 without a file
} Step;

typedef struct {
    const ConfFile *conf;
    Step *steps; // [impulse]
    size_t inputs, outputs;
    double rate_hz; // of the first sound file, in which diracs and Hilbert transformers count too
    const char *noticed_folder;
    bool noticed_cut;
} Plan;

static bool blame(const Plan *plan, const Step *step, Error *error) {
    return error_prefix(error, "%s:%zu: ", plan->conf->path, step->impulse->line);
}

static bool plan_file(Plan *plan, Step *step, Error *error) {
    const ConfImpulse *impulse = step->impulse;
    SoundFacts facts;
    step->path = conf_find_file(plan->conf, impulse, &plan->noticed_folder, error);
    SoundReader *reader = step->path ? sound_reader_open(step->path, &facts, error) : NULL;
    if (!reader)
        return false;
    sound_reader_close(reader);
    if (impulse->channel >= facts.channels)
        return error_set(error, "wrong channel count: %s has %zu, so there is no channel %zu",
                         step->path, facts.channels, impulse->channel + 1);
    if (impulse->kind == CONF_PACKED) {
        step->inputs = impulse->packed_inputs;
        step->outputs = facts.channels;
    }
    if (facts.frames % step->inputs != 0)
        return error_set(error, "the %zu frames of %s do not divide among %zu inputs", facts.frames,
                         step->path, step->inputs);
    step->stride_frames = facts.frames / step->inputs;
    if (impulse->offset >= step->stride_frames)
        return error_set(error, "the offset of %zu leaves nothing of the %zu frames in %s",
                         impulse->offset, step->stride_frames, step->path);
    const size_t left = step->stride_frames - impulse->offset;
    step->taps = impulse->length ? min_size(impulse->length, left) : left;
    step->rate_hz = facts.rate_hz;
    plan->rate_hz = plan->rate_hz > 0 ? plan->rate_hz : facts.rate_hz;
    return true;
}

static bool plan_step(Plan *plan, Step *step, Error *error) {
    const ConfImpulse *impulse = step->impulse;
    if (impulse->file && !plan_file(plan, step, error))
        return false;
    plan->inputs =
        max_size(plan->inputs, max_size(impulse->input + step->inputs, impulse->from_input + 1));
    plan->outputs = max_size(plan->outputs,
                             max_size(impulse->output + step->outputs, impulse->from_output + 1));
    const size_t most_taps = plan->conf->most_taps;
    if (most_taps && impulse->delay + step->taps > most_taps) {
        step->taps = most_taps - min_size(impulse->delay, most_taps);
        if (!plan->noticed_cut)
            notice(
                "%s:%zu: the response is cut to the %zu taps of /convolver/new, as in jconvolver",
                plan->conf->path, impulse->line, most_taps);
        plan->noticed_cut = true;
    }
    return step->taps == 0 || filter_check_taps(impulse->delay + step->taps, "the line", error);
}

static bool plan_steps(Plan *plan, Error *error) {
    const ConfFile *conf = plan->conf;
    if (conf->impulse_count == 0)
        return error_set(error, "%s has no /impulse line, so it would play nothing", conf->path);
    if (!memory_check(conf->impulse_count * sizeof *plan->steps, conf->path, error))
        return false;
    if (!(plan->steps = calloc(conf->impulse_count, sizeof *plan->steps)))
        return error_no_memory(error);
    for (size_t i = 0; i < conf->impulse_count; i++) {
        const ConfImpulse *impulse = &conf->impulses[i];
        plan->steps[i] = (Step){impulse, .inputs = 1, .outputs = 1, .taps = impulse->length};
        if (!plan_step(plan, &plan->steps[i], error))
            return blame(plan, &plan->steps[i], error);
    }
    return true;
}

static size_t *taps_of(const Plan *plan, size_t *taps, size_t input, size_t output) {
    return &taps[input * plan->outputs + output];
}

// Fills taps[path] with each path's length, and returns their sum.
static size_t measure_paths(const Plan *plan, size_t *taps) {
    const Step *end = plan->steps + plan->conf->impulse_count;
    for (const Step *step = plan->steps; step < end; step++)
        for (size_t i = 0; step->taps && i < step->inputs * step->outputs; i++) {
            size_t *path = taps_of(plan, taps, step->impulse->input + i / step->outputs,
                                   step->impulse->output + i % step->outputs);
            *path = max_size(*path, step->impulse->delay + step->taps);
        }
    for (const Step *step = plan->steps; step < end; step++) {
        const ConfImpulse *copy = step->impulse;
        if (copy->kind != CONF_COPY)
            continue;
        const size_t copied = *taps_of(plan, taps, copy->from_input, copy->from_output);
        size_t *path = taps_of(plan, taps, copy->input, copy->output);
        if (!copied)
            notice("%s:%zu: input %zu to output %zu has no response to copy; the destination comes "
                   "first on the line",
                   plan->conf->path, copy->line, copy->from_input + 1, copy->from_output + 1);
        else if (*path)
            notice(
                "%s:%zu: the copy replaces all else from input %zu to output %zu, as in jconvolver",
                plan->conf->path, copy->line, copy->input + 1, copy->output + 1);
        *path = max_size(*path, copied);
    }
    size_t total = 0;
    for (size_t i = 0; i < plan->inputs * plan->outputs; i++)
        total += taps[i];
    return total;
}

static bool check_memory(const Plan *plan, Error *error) {
    size_t *taps = calloc(plan->inputs * plan->outputs + 1, sizeof *taps);
    if (!taps)
        return error_no_memory(error);
    const size_t total = measure_paths(plan, taps);
    free(taps);
    return memory_check(memory_for_floats(total, 1), plan->conf->path, error);
}

static bool add(FilterMatrix *filters, size_t input, size_t output, size_t delay,
                const Filter *part, double gain, Error *error) {
    if (part->taps == 0)
        return true;
    float *samples = filter_matrix_extend(filters, input, output, delay + part->taps);
    for (size_t tap = 0; samples && tap < part->taps; tap++)
        samples[delay + tap] += (float)gain * part->samples[tap];
    return samples || error_no_memory(error);
}

// jconvolver's own window, and its sign: a phase lead.
static void make_hilbert(size_t length, const Filter *filter) {
    const size_t centre = length / 2;
    for (size_t distance = 1; distance < centre; distance += 2) {
        const double angle = M_PI * (double)distance;
        const double size = 2 / angle * (0.43 + 0.57 * cos(angle / (double)centre));
        if (centre - distance < filter->taps)
            filter->samples[centre - distance] = (float)size;
        if (centre + distance < filter->taps)
            filter->samples[centre + distance] = (float)-size;
    }
}

// Fills `row` with what the step gives to one of its inputs.
static bool make_row(const Step *step, SoundReader *reader, size_t input, FilterMatrix *row,
                     Error *error) {
    const ConfImpulse *impulse = step->impulse;
    if (impulse->kind == CONF_DIRAC)
        row->paths->samples[0] = 1;
    if (impulse->kind == CONF_HILBERT)
        make_hilbert(impulse->length, row->paths);
    if (!reader)
        return true;
    float *channels[MAX_CHANNELS] = {0};
    for (size_t output = 0; output < step->outputs; output++)
        channels[impulse->channel + output] = row->paths[output].samples;
    const size_t start = input * step->stride_frames + impulse->offset;
    return (start == 0 || sound_reader_seek(reader, start, error)) &&
           sound_reader_read_channels(reader, channels, step->taps, error);
}

static bool run_step(const Step *step, FilterMatrix *filters, Error *error) {
    const ConfImpulse *impulse = step->impulse;
    SoundFacts facts = {0};
    SoundReader *reader = step->path ? sound_reader_open(step->path, &facts, error) : NULL;
    if (step->path && !reader)
        return false;
    FilterMatrix *row = filter_allocate(1, step->outputs, step->taps, 0, "the line", error);
    bool done = row != NULL;
    for (size_t input = 0; done && input < step->inputs; input++) {
        done = make_row(step, reader, input, row, error);
        for (size_t output = 0; done && output < step->outputs; output++)
            done = add(filters, impulse->input + input, impulse->output + output, impulse->delay,
                       &row->paths[output], impulse->gain, error);
    }
    filter_matrix_destroy(row);
    sound_reader_close(reader);
    return done;
}

static double step_rate_hz(const Plan *plan, const Step *step) {
    return step->rate_hz > 0 ? step->rate_hz : plan->rate_hz;
}

// Runs the steps at one rate, and marks them as done by taking their taps.
static FilterMatrix *run_steps_at(Plan *plan, double rate_hz, Error *error) {
    FilterMatrix *filters =
        filter_allocate(plan->inputs, plan->outputs, 0, rate_hz, plan->conf->path, error);
    for (Step *step = plan->steps; filters && step < plan->steps + plan->conf->impulse_count;
         step++) {
        if (step->taps == 0 || step_rate_hz(plan, step) != rate_hz)
            continue;
        if (!run_step(step, filters, error)) {
            blame(plan, step, error);
            filter_matrix_destroy(filters);
            return NULL;
        }
        step->taps = 0;
    }
    return filters;
}

static bool add_other_rates(Plan *plan, FilterMatrix *filters, Error *error) {
    bool done = true;
    for (const Step *step = plan->steps; done && step < plan->steps + plan->conf->impulse_count;
         step++) {
        if (step->taps == 0)
            continue;
        FilterMatrix *part = filter_resample(run_steps_at(plan, step->rate_hz, error), NULL,
                                             filters->rate_hz, plan->conf->path, error);
        done = part != NULL;
        for (size_t i = 0; done && i < plan->inputs * plan->outputs; i++)
            done = add(filters, i / plan->outputs, i % plan->outputs, 0, &part->paths[i], 1, error);
        filter_matrix_destroy(part);
    }
    return done;
}

// Last, because a copy is a link: it includes what later lines add to its source.
static bool add_copies(const ConfFile *conf, FilterMatrix *filters, Error *error) {
    for (size_t i = 0; i < conf->impulse_count; i++) {
        const ConfImpulse *copy = &conf->impulses[i];
        const Filter *source = filter_matrix_path(filters, copy->from_input, copy->from_output);
        if (copy->kind != CONF_COPY || source->taps == 0)
            continue;
        filter_matrix_path(filters, copy->input, copy->output)->taps = 0;
        if (!add(filters, copy->input, copy->output, 0, source, 1, error))
            return false;
    }
    return true;
}

static FilterMatrix *build(Plan *plan, double rate_hz, Error *error) {
    if (plan->rate_hz == 0)
        plan->rate_hz = rate_hz > 0 ? rate_hz : USUAL_RATE_HZ;
    if (rate_hz > 0 && rate_hz != plan->rate_hz)
        notice("%s is resampled from %g to %g Hz", plan->conf->path, plan->rate_hz, rate_hz);
    FilterMatrix *filters = filter_resample(run_steps_at(plan, plan->rate_hz, error), NULL, rate_hz,
                                            plan->conf->path, error);
    if (filters && add_other_rates(plan, filters, error) && add_copies(plan->conf, filters, error))
        return filters;
    filter_matrix_destroy(filters);
    return NULL;
}

FilterMatrix *conf_file_filters(const ConfFile *conf, const FilterRequest *request, Error *error) {
    // Where the configuration declares no size, its last channels may be silent.
    Plan plan = {.conf = conf,
                 .inputs = conf->inputs ? conf->inputs : request->inputs,
                 .outputs = conf->outputs ? conf->outputs : request->outputs};
    FilterMatrix *filters = plan_steps(&plan, error) && check_memory(&plan, error)
                                ? build(&plan, request->rate_hz, error)
                                : NULL;
    for (size_t i = 0; plan.steps && i < conf->impulse_count; i++)
        free(plan.steps[i].path);
    free(plan.steps);
    return filters;
}
