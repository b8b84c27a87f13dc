// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/pose_file.h"

#include "config/audio/filter_file.h"
#include "config/audio/filter_limits.h"
#include "config/files/user_path.h"
#include "config/sofa/sofa_file.h"
#include "config/text/table_file.h"
#include "config/text/text_encoding.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SAME_POSE_DEG 0.05
#define SAME_SOURCE_M 0.05
#define MAX_PLACE_M 100
enum { MIN_TURN_STEPS = 8, MAX_POSES = 4096 };
enum { FILE_COLUMN = POSE_AXES, LEFT_COLUMN, RIGHT_COLUMN };

static bool is_wanted(HeadPose pose, const PoseRequest *request) {
    return fabs(pose_axis_difference(POSE_YAW, pose.on[POSE_YAW], 0)) <=
           request->max_yaw_deg + 1e-6;
}

static void move_paths(Filter *to, Filter *from, size_t count) {
    memcpy(to, from, count * sizeof *to);
    memset(from, 0, count * sizeof *from);
}

static FilterMatrix *read_row_plant(const Table *table, size_t row, const char *path,
                                    const PoseRequest *wanted, Error *error) {
    const size_t first = table->present[FILE_COLUMN] ? FILE_COLUMN : LEFT_COLUMN;
    const size_t count = first == FILE_COLUMN ? 1 : EARS;
    char *files[EARS] = {0};
    bool named = true;
    for (size_t i = 0; named && i < count; i++) {
        const char *name = table->texts[row * table->columns + first + i];
        named = name && *name ? (files[i] = path_beside(path, name)) || error_no_memory(error)
                              : error_set(error, "it names no file");
    }
    const FilterRequest request = {.inputs = wanted->pick_count ? 0 : wanted->loudspeakers,
                                   .outputs = EARS,
                                   .rate_hz = wanted->rate_hz};
    FilterMatrix *plant =
        named ? filter_file_read((const char *const *)files, count, &request, error) : NULL;
    free(files[0]);
    free(files[1]);
    return plant;
}

static bool read_row(PoseSet *set, const Table *table, size_t row, const char *path,
                     const PoseRequest *request, Error *error) {
    HeadPose pose;
    memcpy(pose.on, &table->numbers[row * table->columns], sizeof pose.on);
    if (vector_length(head_pose_place_m(pose)) > MAX_PLACE_M || fabs(pose.on[POSE_PITCH]) > 90)
        return error_set(
            error,
            "no head has this pose; give degrees, and metres from the listener's usual place");
    if (!is_wanted(pose, request))
        return true;
    FilterMatrix *plant = read_row_plant(table, row, path, request, error);
    if (!plant)
        return false;
    if (!pose_set_add(set, pose, plant))
        return error_no_memory(error);
    return plant->inputs == set->known[0].plant->inputs ||
           error_set(error, "it has responses of %zu loudspeakers, and the rows above of %zu",
                     plant->inputs, set->known[0].plant->inputs);
}

static bool read_table(PoseSet *set, const char *path, const PoseRequest *request, Error *error) {
    static const char *const names[] = {POSE_AXIS_NAMES, "file", "left", "right", NULL};
    Table *table = table_file_read_any(path, names, NULL, error);
    if (!table)
        return false;
    const bool *has = table->present;
    bool read =
        (has[FILE_COLUMN] ? !has[LEFT_COLUMN] && !has[RIGHT_COLUMN]
                          : has[LEFT_COLUMN] && has[RIGHT_COLUMN]) ||
        error_set(error, "%s needs either a column `file`, or both `left` and `right`", path);
    if (read && table->rows > MAX_POSES)
        read = error_set(error, "%s has over %d poses", path, MAX_POSES);
    for (size_t row = 0; read && row < table->rows; row++)
        read = read_row(set, table, row, path, request, error) ||
               error_prefix(error, "%s:%zu: ", path, table->line_numbers[row]);
    table_destroy(table);
    return read;
}

static KnownPose *find_pose(const PoseSet *set, HeadPose pose) {
    for (size_t i = 0; i < set->count; i++)
        if (head_pose_distance_deg(set->known[i].pose, pose) < SAME_POSE_DEG)
            return &set->known[i];
    return NULL;
}

// Moves the loudspeakers of `part` behind those that the set has.
static bool join(PoseSet *set, PoseSet *part, const char *path, Error *error) {
    if (set->count == 0) {
        const PoseSet empty = *set;
        *set = *part;
        *part = empty;
        return true;
    }
    for (KnownPose *known = set->known; known < set->known + set->count; known++) {
        const KnownPose *same = find_pose(part, known->pose);
        if (!same || part->count != set->count)
            return error_set(
                error, "%s: its loudspeakers were not all measured at the same poses as the first",
                path);
        FilterMatrix *old = known->plant, *more = same->plant;
        if (more->rate_hz != old->rate_hz)
            return error_set(error, "%s has another sample rate than the file before it", path);
        FilterMatrix *both =
            filter_matrix_create(old->inputs + more->inputs, EARS, 0, old->rate_hz);
        if (!both)
            return error_no_memory(error);
        move_paths(both->paths, old->paths, old->inputs * EARS);
        move_paths(both->paths + old->inputs * EARS, more->paths, more->inputs * EARS);
        if (!known_pose_set_plant(known, both))
            return error_no_memory(error);
    }
    return true;
}

// Takes the paths.
static bool add_paths(PoseSet *part, HeadPose pose, Filter *paths, size_t speakers, double rate_hz,
                      Error *error) {
    FilterMatrix *plant = filter_matrix_create(speakers, EARS, 0, rate_hz);
    if (plant)
        move_paths(plant->paths, paths, speakers * EARS);
    return pose_set_add(part, pose, plant) || error_no_memory(error);
}

static bool read_turn(PoseSet *set, const char *path, const PoseRequest *request, Error *error) {
    FilterMatrix *channels = filter_file_read(&path, 1, &(FilterRequest){0}, error);
    if (!channels)
        return false;
    const size_t steps = channels->outputs / EARS;
    PoseSet *part = pose_set_create();
    bool read = part || error_no_memory(error);
    if (channels->outputs % EARS || steps < MIN_TURN_STEPS || channels->inputs != 1)
        read = error_set(error,
                         "%s has %zu channels, which are not the ears at each step of a whole "
                         "turn; list such files in a table, or give one pose as `plant`",
                         path, channels->outputs);
    for (size_t step = 0; read && step < steps; step++) {
        const HeadPose pose = {{remainder(360.0 * (double)step / (double)steps, 360)}};
        read = !is_wanted(pose, request) ||
               add_paths(part, pose, &channels->paths[step * EARS], 1, channels->rate_hz, error);
    }
    read = read && join(set, part, path, error);
    pose_set_destroy(part);
    filter_matrix_destroy(channels);
    return read;
}

static Vector source_in_room_m(const SofaSet *sofa, size_t m) {
    return vector_add(sofa->listener_positions_m[m],
                      quaternion_rotate(quaternion_from_attitude(sofa->listener_attitudes[m]),
                                        sofa->source_positions_m[m]));
}

// Of the listener's places, the one nearest to their middle.
static Vector usual_place_m(const SofaSet *sofa) {
    const size_t count = sofa->responses->inputs;
    const Vector *places_m = sofa->listener_positions_m;
    Vector middle_m = {0}, usual_m = places_m[0];
    for (size_t m = 0; m < count; m++)
        middle_m = vector_add(middle_m, vector_scale(places_m[m], 1 / (double)count));
    for (size_t m = 0; m < count; m++)
        if (vector_length(vector_subtract(places_m[m], middle_m)) <
            vector_length(vector_subtract(usual_m, middle_m)))
            usual_m = places_m[m];
    return usual_m;
}

static HeadPose pose_of(const SofaSet *sofa, size_t m, Vector usual_m) {
    return head_pose_from(quaternion_from_attitude(sofa->listener_attitudes[m]),
                          vector_subtract(sofa->listener_positions_m[m], usual_m));
}

// The measurements of the same source as `first`, which are then marked as taken.
static bool read_source(PoseSet *set, const SofaSet *sofa, size_t first, bool *taken,
                        const char *path, const PoseRequest *request, Error *error) {
    const FilterMatrix *all = sofa->responses;
    const Vector usual_m = usual_place_m(sofa), source_m = source_in_room_m(sofa, first);
    PoseSet *part = pose_set_create();
    bool read = part || error_no_memory(error);
    for (size_t m = first; read && m < all->inputs; m++) {
        if (taken[m] ||
            vector_length(vector_subtract(source_in_room_m(sofa, m), source_m)) > SAME_SOURCE_M)
            continue;
        taken[m] = true;
        const HeadPose pose = pose_of(sofa, m, usual_m);
        // A whole turn often ends where it began.
        read = !is_wanted(pose, request) || find_pose(part, pose) ||
               add_paths(part, pose, filter_matrix_path(all, m, 0), sofa->emitters, all->rate_hz,
                         error);
    }
    read = read && join(set, part, path, error);
    pose_set_destroy(part);
    return read;
}

static bool check_sofa(const SofaSet *sofa, const char *path, Error *error) {
    if (sofa->receivers != EARS)
        return error_set(error, "%s has %zu receivers, and a head has two ears", path,
                         sofa->receivers);
    for (size_t m = 1; m < sofa->responses->inputs; m++)
        if (head_pose_distance_deg(pose_of(sofa, m, (Vector){0}), pose_of(sofa, 0, (Vector){0})) >
            SAME_POSE_DEG)
            return true;
    return error_set(
        error, "the listener of %s neither turns nor moves; give such a file as `head` or `plant`",
        path);
}

static bool read_sofa(PoseSet *set, const char *path, const PoseRequest *request, Error *error) {
    SofaSet *sofa = sofa_file_read(path, 0, error);
    if (!sofa)
        return false;
    bool *taken = calloc(sofa->responses->inputs, sizeof *taken);
    bool read = taken ? check_sofa(sofa, path, error) : error_no_memory(error);
    for (size_t m = 0; read && m < sofa->responses->inputs; m++)
        read = taken[m] || read_source(set, sofa, m, taken, path, request, error);
    free(taken);
    sofa_set_destroy(sofa);
    return read;
}

static bool read_file(PoseSet *set, const char *path, bool alone, const PoseRequest *request,
                      Error *error) {
    const int descriptor = path_open_to_read(path, error);
    if (descriptor < 0)
        return false;
    char start[1024] = {0};
    const ssize_t bytes = pread(descriptor, start, sizeof start, 0);
    close(descriptor);
    if (memcmp(start, "\211HDF", 4) == 0 || strcasecmp(path_extension(path), "sofa") == 0)
        return read_sofa(set, path, request, error);
    if (bytes > 0 && (memcmp(start, "RIFF", 4) == 0 || !text_is_likely(start, (size_t)bytes)) &&
        strcasecmp(path_extension(path), "csv") != 0 &&
        strncasecmp(path_extension(path), "xls", 3) != 0)
        return read_turn(set, path, request, error);
    return alone ? read_table(set, path, request, error)
                 : error_set(error, "%s is a table, which must be the only file", path);
}

static bool pick_speakers(KnownPose *known, const PoseRequest *request, Error *error) {
    FilterMatrix *all = known->plant;
    for (size_t i = 0; i < request->pick_count; i++) {
        const double number = request->picks[i];
        if (number != floor(number) || number < 1 || number > (double)all->inputs)
            return error_set(error, "there are loudspeakers 1 to %zu to pick from, and no %g",
                             all->inputs, number);
    }
    FilterMatrix *picked = filter_matrix_create(request->pick_count, EARS, 0, all->rate_hz);
    if (!picked)
        return error_no_memory(error);
    for (size_t i = 0; i < request->pick_count; i++)
        move_paths(filter_matrix_path(picked, i, 0),
                   filter_matrix_path(all, (size_t)request->picks[i] - 1, 0), EARS);
    return known_pose_set_plant(known, picked) || error_no_memory(error);
}

static bool finish(PoseSet *set, const char *path, const PoseRequest *request, Error *error) {
    if (set->count == 0)
        return error_set(error, "%s has no pose within %g degrees of the front", path,
                         request->max_yaw_deg);
    for (KnownPose *known = set->known; known < set->known + set->count; known++) {
        if (request->pick_count && !pick_speakers(known, request, error))
            return false;
        known->plant = filter_resample(known->plant, NULL, request->rate_hz, path, error);
        if (!known->plant)
            return false;
        if (filter_matrix_peak(known->plant) == 0)
            return error_set(error, "%s: the responses at yaw %g are silent", path,
                             known->pose.on[POSE_YAW]);
    }
    return pose_set_prepare(set, false) || error_no_memory(error);
}

PoseSet *pose_file_read(char *const *paths, size_t path_count, const PoseRequest *request,
                        Error *error) {
    PoseSet *set = pose_set_create();
    bool read = set || error_no_memory(error);
    for (size_t i = 0; read && i < path_count; i++)
        read = read_file(set, paths[i], path_count == 1, request, error);
    if (read && finish(set, paths[0], request, error))
        return set;
    pose_set_destroy(set);
    return NULL;
}
