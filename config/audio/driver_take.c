// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/driver_take.h"

#include "config/audio/sound_file.h"
#include "dsp/base/memory_limit.h"
#include "dsp/signal/samples.h"

enum { LEAST_FRAMES = 32 };

static bool check_layout(const char *path, const SoundFacts *facts, size_t drivers, Error *error) {
    const size_t rows = facts->channels == 1 ? drivers : 1;
    if (facts->channels != 1 && (facts->channels != drivers || facts->tagged_inputs > 1))
        return error_set(error,
                         "%s has %zu channels; a take has one, in which the responses of the %zu "
                         "drivers follow one another, so measure with one --record port",
                         path, facts->channels, drivers);
    if (facts->tagged_inputs > 0 && (size_t)facts->tagged_inputs != rows)
        return error_set(error,
                         "%s holds %ld responses, and the array has %zu drivers; measure each "
                         "driver in turn, dead ones too",
                         path, facts->tagged_inputs, drivers);
    if (facts->frames % rows != 0)
        return error_set(error,
                         "the %zu frames of %s do not divide among %zu drivers; it must hold an "
                         "equally long response for each, dead ones too",
                         facts->frames, path, drivers);
    if (facts->frames / rows < LEAST_FRAMES)
        return error_set(error,
                         "%s has only %zu frames for each driver; keep more of the responses", path,
                         facts->frames / rows);
    return memory_check(memory_for_floats(facts->frames, facts->channels), path, error);
}

static bool read_responses(SoundReader *reader, size_t channels, Sound *take, Error *error) {
    for (size_t first = 0; first < take->channels; first += channels)
        if (!sound_reader_read_channels(reader, &take->samples[first], take->frames, error))
            return false;
    return true;
}

static bool check_heard(const char *path, const Sound *take, Error *error) {
    for (size_t driver = 0; driver < take->channels; driver++)
        if (samples_peak(take->samples[driver], take->frames) > 0)
            return true;
    return error_set(error, "%s is silent; check the microphone and the amplifiers", path);
}

Sound *driver_take_read(const char *path, size_t drivers, Error *error) {
    SoundFacts facts;
    SoundReader *reader = sound_reader_open(path, &facts, error);
    if (!reader)
        return NULL;
    Sound *take = NULL;
    if (check_layout(path, &facts, drivers, error) &&
        !(take = sound_create(drivers, facts.frames * facts.channels / drivers, facts.rate_hz)))
        error_no_memory(error);
    if (take &&
        !(read_responses(reader, facts.channels, take, error) && check_heard(path, take, error))) {
        sound_destroy(take);
        take = NULL;
    }
    sound_reader_close(reader);
    return take;
}
