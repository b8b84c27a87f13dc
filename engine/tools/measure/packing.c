// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/packing.h"

#include "config/audio/sound_file.h"
#include "config/files/atomic_file.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

static Path directions_path(const char *sound_path) {
    return path_format("%.*s.csv", (int)(strlen(sound_path) - strlen(".wav")), sound_path);
}

static Path pose_path(const char *table_path, size_t position) {
    return path_format("%.*s-%zu.wav", (int)(strlen(table_path) - strlen(".csv")), table_path,
                       position + 1);
}

static bool can_write(const char *path, Error *error) {
    AtomicFile *const trial = atomic_file_open(path, error);
    atomic_file_abandon(trial);
    return trial != NULL;
}

bool packing_check(const Measurement *measurement, const char *positions_path, Error *error) {
    for (size_t i = 0; measurement->poses && i < measurement->poses->count; i++)
        if (!can_write(pose_path(measurement->path, i).text, error))
            return false;
    if (!path_is_wav(measurement->path) && !measurement->poses)
        return true;
    if (positions_path &&
        path_is_same_file(positions_path, directions_path(measurement->path).text))
        return error_set(error,
                         "%s would be replaced by the table of directions that goes with %s; "
                         "rename one of them",
                         positions_path, measurement->path);
    return can_write(measurement->path, error);
}

static size_t kept_taps(const TakeStore *store) {
    const TakePlan *const plan = &store->signal->plan;
    const double keep_s = store->measurement->keep_s;
    return keep_s > 0 ? min_size((size_t)ceil(keep_s * plan->rate_hz), plan->taps) : plan->taps;
}

static void fade_end(Sound *responses, size_t taps) {
    const size_t fade_frames = taps / 8;
    for (size_t channel = 0; channel < responses->channels; channel++)
        for (size_t i = 0; i < fade_frames; i++)
            responses->samples[channel][taps - 1 - i] *=
                (float)raised_cosine((double)i / (double)fade_frames);
}

static bool append_takes(const TakeStore *store, Take *const *takes, SoundWriter *writer,
                         Error *error) {
    const Measurement *const measurement = store->measurement;
    const size_t inputs = measurement->record.count, outputs = measurement->play.count;
    const bool turned = measurement->turntable.count > 0;
    for (size_t row = 0; row < (turned ? inputs : outputs); row++) {
        const float *channels[MAX_CHANNELS];
        for (size_t channel = 0; channel < (turned ? outputs : inputs); channel++)
            channels[channel] = turned ? takes[channel]->responses->samples[row]
                                       : takes[row]->responses->samples[channel];
        if (!sound_writer_append_channels(writer, channels, kept_taps(store), error))
            return false;
    }
    return true;
}

static bool append_position(const TakeStore *store, size_t position, SoundWriter *writer,
                            Error *error) {
    const size_t outputs = store->measurement->play.count;
    Take *takes[MAX_CHANNELS] = {0};
    if (!take_store_get_all(store, position, takes, error))
        return false;
    for (size_t i = 0; i < outputs && kept_taps(store) < store->signal->plan.taps; i++)
        fade_end(takes[i]->responses, kept_taps(store));
    const bool appended = append_takes(store, takes, writer, error);
    takes_destroy(takes, outputs);
    return appended;
}

static bool write_matrix(const TakeStore *store, const char *path, size_t first_position,
                         size_t positions, Error *error) {
    const Measurement *const measurement = store->measurement;
    const size_t inputs = measurement->record.count, outputs = measurement->play.count;
    const size_t directions = measurement->turntable.count * inputs;
    SoundWriter *const writer = sound_writer_open(path, directions ? outputs : inputs,
                                                  store->signal->plan.rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    bool written = sound_writer_tag_inputs(writer, directions ? directions : outputs, error);
    for (size_t i = 0; written && i < positions; i++)
        written = append_position(store, first_position + i, writer, error);
    if (written)
        return sound_writer_finish(writer, error);
    sound_writer_abandon(writer);
    return false;
}

static void print_directions(const TakeStore *store, FILE *stream) {
    const Measurement *const measurement = store->measurement;
    fputs("azimuth,elevation\n", stream);
    for (size_t i = 0; i < measurement->turntable.count; i++)
        for (size_t input = 0; input < measurement->record.count; input++) {
            const Position position = measurement->turntable.positions[i];
            fprintf(stream, "%.10g,%.10g\n", position.azimuth_deg,
                    measurement->arc_count ? measurement->arc_deg[input] : position.elevation_deg);
        }
}

static void print_poses(const TakeStore *store, FILE *stream) {
    const PoseGuide *const guide = store->measurement->poses;
    const size_t axes = guide->has_places ? POSE_AXES : POSE_X;
    for (size_t axis = 0; axis < axes; axis++)
        fprintf(stream, "%s,", pose_axis_names[axis]);
    fputs("file\n", stream);
    for (size_t i = 0; i < guide->count; i++) {
        const HeadPose pose = take_store_pose(store, i);
        for (size_t axis = 0; axis < axes; axis++)
            fprintf(stream, "%g,", pose.on[axis]);
        const Path path = pose_path(store->measurement->path, i);
        const char *const slash = strrchr(path.text, '/'), *const name =
                                                               slash ? slash + 1 : path.text;
        fprintf(stream, strpbrk(name, ",;#\t ") ? "\"%s\"\n" : "%s\n", name);
    }
}

static bool write_table(const TakeStore *store, const char *path,
                        void (*print)(const TakeStore *store, FILE *stream), Error *error) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *const stream = open_memstream(&text, &bytes);
    if (!stream)
        return error_no_memory(error);
    print(store, stream);
    const bool written = (fclose(stream) == 0 || error_no_memory(error)) &&
                         atomic_file_write(path, text, bytes, error);
    free(text);
    return written;
}

static bool write_results(const TakeStore *store, Error *error) {
    const Measurement *const measurement = store->measurement;
    const char *const path = measurement->path;
    if (!measurement->poses)
        return write_matrix(store, path, 0, measurement_positions(measurement), error) &&
               (measurement->turntable.count == 0 ||
                write_table(store, directions_path(path).text, print_directions, error));
    for (size_t i = 0; i < measurement->poses->count; i++)
        if (!write_matrix(store, pose_path(path, i).text, i, 1, error))
            return false;
    return write_table(store, path, print_poses, error);
}

bool packing_finish(TakeStore *store, Error *error) {
    const Measurement *const measurement = store->measurement;
    if (!take_store_summarise(store, error))
        return false;
    if (!path_is_wav(measurement->path) && !measurement->poses)
        return json_file_write(take_store_settings_path(store).text, store->settings, error);
    json_object_set_new(store->settings, "kept_taps", json_integer((json_int_t)kept_taps(store)));
    if (!write_results(store, error) ||
        !json_file_write(sidecar_path(measurement->path).text, store->settings, error))
        return false;
    if (measurement->turntable.count)
        notice("wrote the directions to %s", directions_path(measurement->path).text);
    for (size_t position = 0; position < measurement_positions(measurement); position++)
        take_store_forget(store, position);
    return true;
}
