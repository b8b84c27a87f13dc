// SPDX-License-Identifier: GPL-3.0-or-later
// hedron reflections: the directions in which a beam reaches a seat, from one take made there.
#include "config/audio/driver_take.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/offline/offline.h"
#include "engine/sections/array/array.h"
#include "engine/sections/array/mixer.h"
#include "engine/tools/reflections/path_presets.h"

#include <stdlib.h>
#include <strings.h>

static const double DOUBTFUL_FIT = 0.6;

typedef struct {
    const Call *call;
    size_t most_reflections;
    Section *array;
    const Section *beam; // or NULL
    FoundPaths found;
} Job;

static bool is_wanted(const Section *section, const char *type, const char *name) {
    return strcmp(section->type->name, type) == 0 &&
           (!name || strcasecmp(section->name, name) == 0);
}

static bool choose_sections(Job *job, const Rig *rig, Error *error) {
    const char *path = job->call->operands[0];
    const char *array = call_option(job->call, "array"), *beam = call_option(job->call, "beam");
    const Section *named = beam ? rig_find_section(rig, beam) : NULL;
    if (beam && !(named && is_wanted(named, "beam", beam)))
        return error_set(error, "%s has no [beam %s]", path, beam);
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        Section *section = rig_section(rig, i);
        if (!is_wanted(section, "array", array) || (named && !array && named->array != section))
            continue;
        if (job->array)
            return error_set(error, "%s has several arrays; choose one with --array", path);
        job->array = section;
    }
    if (!job->array)
        return error_set(error, "%s has no [array%s%s]", path, array ? " " : "",
                         array ? array : "");
    if (array_geometry(job->array)->shape == SHAPE_LINE)
        return error_set(error,
                         "[array %s] is a line, and only a sphere tells all directions apart",
                         job->array->name);
    for (size_t i = 0; !job->beam && i < rig_section_count(rig); i++)
        if (is_wanted(rig_section(rig, i), "beam", beam) &&
            rig_section(rig, i)->array == job->array)
            job->beam = rig_section(rig, i);
    return job->beam || !(beam || call_option(job->call, "store")) ||
           error_set(error, "%s has no [beam%s%s] on [array %s] for the presets to aim", path,
                     beam ? " " : "", beam ? beam : "", job->array->name);
}

static double complex correction(const void *calibration, size_t driver, double frequency_hz) {
    return calibration_correction(calibration, driver, frequency_hz);
}

static bool find(Job *job, Error *error) {
    const char *path = job->call->operands[1];
    const Mixer *mixer = array_mixer(job->array, error);
    Sound *take = mixer ? driver_take_read(path, array_geometry(job->array)->count, error) : NULL;
    if (!take)
        return false;
    const Calibration *calibration = array_calibration(job->array);
    const PathSearch search = {mixer_radiation(mixer), take, calibration ? correction : NULL,
                               calibration, job->most_reflections};
    const bool found = paths_find(&search, &job->found, error) || error_prefix(error, "%s: ", path);
    sound_destroy(take);
    if (found && job->found.paths[0].fit < DOUBTFUL_FIT)
        notice("warning: the direct sound fits [array %s] by only %.0f%%, so the directions may be "
               "wrong; check its radius and the order of its drivers",
               job->array->name, 100 * job->found.paths[0].fit);
    return found;
}

static bool print_json(const FoundPaths *found, Error *error) {
    json_t *paths = json_array();
    for (size_t i = 0; i < found->count; i++) {
        const FoundPath *path = &found->paths[i];
        char name[PATH_NAME_BYTES];
        path_name(i, name);
        json_array_append_new(paths, json_pack("{ss sf sf sf sf sf sf}", "name", name, "azimuth",
                                               vector_azimuth_deg(path->direction), "elevation",
                                               vector_elevation_deg(path->direction), "delay_s",
                                               path->delay_s, "after_direct_s",
                                               path->delay_s - found->paths[0].delay_s, "level_db",
                                               path->level_db, "fit", path->fit));
    }
    const bool whole = json_array_size(paths) == found->count;
    json_t *report = json_pack("{so}", "paths", paths);
    const bool printed = whole && report &&
                         json_dumpf(report, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(7)) == 0 &&
                         putchar('\n') != EOF;
    json_decref(report);
    return printed || error_set(error, "the paths could not be printed");
}

static void print_table(const FoundPaths *found, double speed_of_sound_m_s) {
    printf("%-14s %8s %10s %9s %10s %9s %5s\n", "path", "azimuth", "elevation", "level", "later by",
           "detour", "fit");
    for (size_t i = 0; i < found->count; i++) {
        const FoundPath *path = &found->paths[i];
        const double later_s = path->delay_s - found->paths[0].delay_s;
        char name[PATH_NAME_BYTES];
        path_name(i, name);
        printf("%-14s %8.1f %10.1f %6.1f dB %7.2f ms %7.2f m %4.0f%%\n", name,
               vector_azimuth_deg(path->direction), vector_elevation_deg(path->direction),
               path->level_db, 1000 * later_s, later_s * speed_of_sound_m_s, 100 * path->fit);
    }
}

static bool report(const Job *job, Error *error) {
    if (call_option(job->call, "store")) {
        if (!path_presets_store(job->beam, &job->found, error))
            return false;
        notice("stored %zu preset%s for [beam %s] in %s", job->found.count,
               job->found.count == 1 ? "" : "s", job->beam->name, section_state_folder(job->beam));
    }
    if (call_option(job->call, "json"))
        return print_json(&job->found, error);
    print_table(&job->found, job->array->speed_of_sound_m_s);
    return true;
}

static int run(const Call *call) {
    Job job = {call, .most_reflections = 20};
    if (!call_count(call, "count", 0, MAX_FOUND_REFLECTIONS, &job.most_reflections))
        return EXIT_WRONG_CALL;
    Error error = {0};
    const RigSource source = call_rig(call, call->operands[0]);
    Offline *offline = offline_open(&source, 48000, 1024, &error);
    if (!offline)
        return call_failed(&error);
    const bool done = choose_sections(&job, offline_rig(offline), &error) && find(&job, &error) &&
                      report(&job, &error);
    offline_close(offline);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command reflections_command = {
    .name = "reflections",
    .operands = "RIG TAKE",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Find the directions in which a beam reaches a seat, directly and by the walls",
    .details = "TAKE holds the response of each driver in turn at one microphone on the seat, as "
               "`hedron measure` writes it. The direct path is listed first, then the reflections "
               "from the strongest down, each with the azimuth and elevation to give a beam.",
    .options =
        (const Option[]){
            {"json", NULL, "Print the paths as JSON", 0},
            {"count", "N", "The most reflections to list; 20 by default", 0},
            {"store", NULL, "Keep the paths as the presets direct and reflection-N", 0},
            {"beam", "NAME", "The beam that those presets aim; by default the array's first", 0},
            {"array", "NAME", "The array that was measured, if the rig has several", 0},
            OPTION_SET,
            {0}},
    .examples = "hedron reflections ball.ini seat.wav\n"
                "hedron reflections ball.ini seat.wav --count 6 --store",
    .run = run,
};
