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

bool packing_check(const Measurement *measurement, const char *positions_path, Error *error) {
    if (!path_is_wav(measurement->path))
        return true;
    if (positions_path &&
        path_is_same_file(positions_path, directions_path(measurement->path).text))
        return error_set(error,
                         "%s would be replaced by the table of directions that goes with %s; "
                         "rename one of them",
                         positions_path, measurement->path);
    AtomicFile *const trial = atomic_file_open(measurement->path, error);
    atomic_file_abandon(trial);
    return trial != NULL;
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

static bool write_matrix(const TakeStore *store, Error *error) {
    const Measurement *const measurement = store->measurement;
    const size_t inputs = measurement->record.count, outputs = measurement->play.count;
    const size_t directions = measurement->turntable.count * inputs;
    SoundWriter *const writer = sound_writer_open(measurement->path, directions ? outputs : inputs,
                                                  store->signal->plan.rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    bool written = sound_writer_tag_inputs(writer, directions ? directions : outputs, error);
    for (size_t position = 0; written && position < measurement_positions(measurement); position++)
        written = append_position(store, position, writer, error);
    if (written)
        return sound_writer_finish(writer, error);
    sound_writer_abandon(writer);
    return false;
}

static bool write_directions(const Measurement *measurement, Error *error) {
    char *text = NULL;
    size_t bytes = 0;
    FILE *const stream = open_memstream(&text, &bytes);
    if (!stream)
        return error_no_memory(error);
    fputs("azimuth,elevation\n", stream);
    for (size_t i = 0; i < measurement->turntable.count; i++)
        for (size_t input = 0; input < measurement->record.count; input++) {
            const Position position = measurement->turntable.positions[i];
            fprintf(stream, "%.10g,%.10g\n", position.azimuth_deg,
                    measurement->arc_count ? measurement->arc_deg[input] : position.elevation_deg);
        }
    const Path path = directions_path(measurement->path);
    const bool written = (fclose(stream) == 0 || error_no_memory(error)) &&
                         atomic_file_write(path.text, text, bytes, error);
    free(text);
    return written;
}

bool packing_finish(TakeStore *store, Error *error) {
    const Measurement *const measurement = store->measurement;
    if (!take_store_summarise(store, error))
        return false;
    if (!path_is_wav(measurement->path))
        return json_file_write(take_store_settings_path(store).text, store->settings, error);
    json_object_set_new(store->settings, "kept_taps", json_integer((json_int_t)kept_taps(store)));
    if (!write_matrix(store, error) ||
        (measurement->turntable.count && !write_directions(measurement, error)) ||
        !json_file_write(sidecar_path(measurement->path).text, store->settings, error))
        return false;
    if (measurement->turntable.count)
        notice("wrote the directions to %s", directions_path(measurement->path).text);
    for (size_t position = 0; position < measurement_positions(measurement); position++)
        take_store_forget(store, position);
    return true;
}
