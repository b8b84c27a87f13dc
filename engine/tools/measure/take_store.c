// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/take_store.h"

#include "config/audio/sound_file.h"
#include "config/files/atomic_file.h"
#include "config/files/read_files.h"
#include "config/files/user_path.h"

#include <dirent.h>
#include <fnmatch.h>
#include <string.h>
#include <unistd.h>

// Takes of two runs fit together only if these are the same.
static const char *const SHARED_KEYS[] = {"rate_hz", "taps",      "low_cut_hz", "play",
                                          "record",  "positions", "loopback",   "mic_calibration",
                                          "poses",   NULL};

static Path take_path(const TakeStore *store, size_t position, size_t output) {
    return measurement_moves(store->measurement)
               ? path_format("%s/position-%zu-output-%zu.wav", store->folder.text, position + 1,
                             output + 1)
               : path_format("%s/output-%zu.wav", store->folder.text, output + 1);
}

Path take_store_settings_path(const TakeStore *store) {
    return path_format("%s/measurement.json", store->folder.text);
}

static json_t *describe_pose(const HeadPose *pose) {
    json_t *const axes = json_object();
    for (size_t axis = 0; axis < POSE_AXES; axis++)
        json_object_set_new(axes, pose_axis_names[axis],
                            json_rounded(pose->on[axis], axis < POSE_X ? 2 : 4));
    return axes;
}

static json_t *describe_poses(const PoseGuide *guide) {
    json_t *const poses = json_array();
    for (size_t i = 0; i < guide->count; i++)
        json_array_append_new(poses, describe_pose(&guide->targets[i]));
    return poses;
}

static json_t *describe(const Measurement *measurement, const TakeSignal *signal) {
    json_t *const settings = sidecar_create(FORMAT_MEASUREMENT), *const positions = json_array();
    sidecar_add_plan(settings, signal);
    json_object_set_new(settings, "play", json_from_names(&measurement->play));
    json_object_set_new(settings, "record", json_from_names(&measurement->record));
    for (size_t i = 0; i < measurement->turntable.count; i++) {
        const Position position = measurement->turntable.positions[i];
        json_array_append_new(positions, json_pack("[oo]", json_rounded(position.azimuth_deg, 6),
                                                   json_rounded(position.elevation_deg, 6)));
    }
    json_object_set_new(settings, "positions", positions);
    if (measurement->poses)
        json_object_set_new(settings, "poses", describe_poses(measurement->poses));
    if (measurement->loopback_port)
        json_object_set_new(settings, "loopback", json_string(measurement->loopback_port));
    microphones_describe(&measurement->microphones, settings);
    return settings;
}

static bool is_take_file(const char *name) {
    static const char *const patterns[] = {"output-[0-9]*.wav", "output-[0-9]*.wav.json",
                                           "position-[0-9]*-output-[0-9]*.wav",
                                           "position-[0-9]*-output-[0-9]*.wav.json", NULL};
    for (const char *const *pattern = patterns; *pattern; pattern++)
        if (fnmatch(*pattern, name, 0) == 0)
            return true;
    return false;
}

// Whatever run made them.
static size_t visit_take_files(const TakeStore *store, bool remove_them) {
    size_t count = 0;
    DIR *const folder = opendir(store->folder.text);
    if (!folder)
        return 0;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (is_take_file(entry->d_name) &&
            (!remove_them || unlinkat(dirfd(folder), entry->d_name, 0) != 0))
            count++;
    closedir(folder);
    return count;
}

static bool same_value(const json_t *a, const json_t *b) {
    return (!a && !b) || json_equal(a, b);
}

static bool check_resumable(const TakeStore *store, Error *error) {
    const Path path = take_store_settings_path(store);
    json_t *const earlier = sidecar_read(path.text, FORMAT_MEASUREMENT, error);
    bool same = earlier;
    for (const char *const *key = SHARED_KEYS; same && *key; key++)
        if (!same_value(json_object_get(earlier, *key), json_object_get(store->settings, *key)))
            same = error_set(error,
                             "%s: the earlier takes were made with another \"%s\"; resume with the "
                             "settings given there, or discard them with --restart",
                             path.text, *key);
    json_decref(earlier);
    return same && (read_files_allow_rewrite(path.text) || error_no_memory(error));
}

static bool settle_earlier_takes(const TakeStore *store, Error *error) {
    if (visit_take_files(store, store->measurement->earlier == EARLIER_DISCARD) == 0)
        return true;
    if (store->measurement->earlier == EARLIER_RESUME)
        return check_resumable(store, error);
    if (store->measurement->earlier == EARLIER_DISCARD)
        return error_set(error, "cannot remove the earlier takes in %s", store->folder.text);
    return error_set(error,
                     "%s holds the takes of an earlier run; keep them with --resume, or discard "
                     "them with --restart",
                     store->folder.text);
}

bool take_store_open(TakeStore *store, const Measurement *measurement, const TakeSignal *signal,
                     Error *error) {
    const bool packed = path_is_wav(measurement->path) || measurement->poses;
    *store = (TakeStore){measurement, signal,
                         path_format("%s%s", measurement->path, packed ? ".takes" : ""),
                         describe(measurement, signal)};
    return settle_earlier_takes(store, error) && make_folders(store->folder.text, error) &&
           json_file_write(take_store_settings_path(store).text, store->settings, error);
}

void take_store_close(TakeStore *store) {
    if (store->measurement && visit_take_files(store, false) == 0) {
        unlink(take_store_settings_path(store).text);
        rmdir(store->folder.text);
    }
    json_decref(store->settings);
    store->settings = NULL;
}

// The figures are written last, so they mark a take as finished.
bool take_store_has(const TakeStore *store, size_t position, size_t output) {
    const Path path = take_path(store, position, output);
    return path_is_file(path.text) && path_is_file(sidecar_path(path.text).text);
}

size_t take_store_count(const TakeStore *store) {
    size_t count = 0;
    for (size_t position = 0; position < measurement_positions(store->measurement); position++)
        for (size_t output = 0; output < store->measurement->play.count; output++)
            count += take_store_has(store, position, output);
    return count;
}

bool take_store_put(const TakeStore *store, size_t position, size_t output, const Take *take,
                    size_t xruns, const HeadPose *pose, Error *error) {
    json_t *const figures = sidecar_create(FORMAT_TAKE);
    json_object_set_new(figures, "position", json_integer((json_int_t)position + 1));
    json_object_set_new(figures, "output", json_integer((json_int_t)output + 1));
    sidecar_add_plan(figures, store->signal);
    json_object_set_new(figures, "xruns", json_integer((json_int_t)xruns));
    if (pose)
        json_object_set_new(figures, "pose", describe_pose(pose));
    sidecar_add_take(figures, take);
    const Path path = take_path(store, position, output);
    const bool written = sound_file_write(path.text, take->responses, error) &&
                         json_file_write(sidecar_path(path.text).text, figures, error);
    json_decref(figures);
    return written;
}

static json_t *read_figures(const TakeStore *store, size_t position, size_t output, Error *error) {
    const Path path = sidecar_path(take_path(store, position, output).text);
    return sidecar_read(path.text, FORMAT_TAKE, error);
}

static bool load_responses(const char *path, Take *take, Error *error) {
    Sound *const found = sound_file_read(path, error), *const blank = take->responses;
    if (!found)
        return false;
    const bool fits = found->channels == blank->channels && found->frames == blank->frames;
    take->responses = found;
    sound_destroy(blank);
    return fits || error_set(error,
                             "%s is not a take of this measurement; remove it, and --resume "
                             "makes it again",
                             path);
}

Take *take_store_get(const TakeStore *store, size_t position, size_t output, Error *error) {
    const size_t channels = store->measurement->record.count;
    Take *const take = take_create(channels, store->signal->plan.taps, store->signal->plan.rate_hz);
    json_t *const figures = read_figures(store, position, output, error);
    const bool loaded = figures && (take || error_no_memory(error)) &&
                        load_responses(take_path(store, position, output).text, take, error);
    for (size_t channel = 0; loaded && channel < channels; channel++) {
        const json_t *const input = json_array_get(json_object_get(figures, "inputs"), channel);
        take->qualities[channel].heard = json_is_true(json_object_get(input, "heard"));
        take->qualities[channel].snr_db = json_number_value(json_object_get(input, "snr_db"));
    }
    json_decref(figures);
    if (loaded)
        return take;
    take_destroy(take);
    return NULL;
}

bool take_store_get_all(const TakeStore *store, size_t position, Take **takes, Error *error) {
    for (size_t output = 0; output < store->measurement->play.count; output++) {
        takes[output] = take_store_get(store, position, output, error);
        if (!takes[output]) {
            takes_destroy(takes, output);
            return false;
        }
    }
    return true;
}

void take_store_forget(const TakeStore *store, size_t position) {
    for (size_t output = 0; output < store->measurement->play.count; output++) {
        const Path path = take_path(store, position, output);
        unlink(sidecar_path(path.text).text);
        unlink(path.text);
    }
}

bool take_store_summarise(TakeStore *store, Error *error) {
    static const char *const said_already[] = {"format", "version",       "program",    "rate_hz",
                                               "taps",   "period_frames", "low_cut_hz", NULL};
    json_t *const takes = json_array();
    if (json_object_set_new(store->settings, "takes", takes) != 0)
        return error_no_memory(error);
    for (size_t position = 0; position < measurement_positions(store->measurement); position++)
        for (size_t output = 0; output < store->measurement->play.count; output++) {
            json_t *const figures = read_figures(store, position, output, error);
            if (!figures)
                return false;
            for (const char *const *key = said_already; *key; key++)
                json_object_del(figures, *key);
            json_array_append_new(takes, figures);
        }
    return true;
}

HeadPose take_store_pose(const TakeStore *store, size_t position) {
    const size_t last = (position + 1) * store->measurement->play.count - 1;
    const json_t *const axes =
        json_object_get(json_array_get(json_object_get(store->settings, "takes"), last), "pose");
    HeadPose pose;
    for (size_t axis = 0; axis < POSE_AXES; axis++)
        pose.on[axis] = json_number_value(json_object_get(axes, pose_axis_names[axis]));
    return pose;
}
