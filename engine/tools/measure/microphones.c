// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/microphones.h"

#include "config/audio/microphone_file.h"
#include "engine/tools/measure/sidecar.h"

#include <string.h>

bool microphones_read(Microphones *microphones, const char *list, Error *error) {
    NameList *const paths = &microphones->paths;
    if (!list)
        return true;
    if (path_is_file(list)) { // its name may hold a comma
        if (!(paths->names[paths->count++] = strdup(list)))
            return error_no_memory(error);
    } else if (!name_list_parse(paths, list, error)) {
        return error_prefix(error, "--mic-calibration: ");
    }
    for (size_t i = 0; i < paths->count; i++) {
        const char *const path = name_list_at(paths, i);
        if (path && !(microphones->curves[i] = microphone_file_read(path, error)))
            return false;
    }
    return true;
}

void microphones_release(Microphones *microphones) {
    for (size_t i = 0; i < microphones->paths.count; i++)
        microphone_curve_destroy(microphones->curves[i]);
    name_list_clear(&microphones->paths);
}

bool microphones_check_count(const Microphones *microphones, size_t inputs, Error *error) {
    const size_t count = microphones->paths.count;
    return count <= 1 || count == inputs ||
           error_set(error,
                     "--mic-calibration names %zu files for %zu microphones; give one for each, "
                     "or one for all",
                     count, inputs);
}

bool microphones_correct(const Microphones *microphones, Take *take, Error *error) {
    const Sound *const responses = take->responses;
    for (size_t channel = 0; take->fault == FAULT_NONE && channel < responses->channels;
         channel++) {
        const MicrophoneCurve *const curve =
            microphones->curves[microphones->paths.count > 1 ? channel : 0];
        if (curve && !microphone_curve_remove(curve, responses->samples[channel], responses->frames,
                                              responses->rate_hz))
            return error_no_memory(error);
    }
    return true;
}

void microphones_describe(const Microphones *microphones, json_t *settings) {
    if (microphones->paths.count)
        json_object_set_new(settings, "mic_calibration", json_from_names(&microphones->paths));
}
