// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/reflections/path_presets.h"

#include "config/state/preset_file.h"
#include "dsp/base/memory.h"
#include "engine/core/rig.h"

#include <stdio.h>

void path_name(size_t index, char name[PATH_NAME_BYTES]) {
    if (index == 0)
        snprintf(name, PATH_NAME_BYTES, "direct");
    else
        snprintf(name, PATH_NAME_BYTES, "reflection-%zu", index);
}

static json_t *tenths(double angle_deg) {
    return json_real(round(10 * angle_deg) / 10);
}

// With no path it takes the aim out. False without memory.
static bool set_aim(json_t *preset, const char *beam, const FoundPath *path) {
    static const char *const keys[] = {"via", "azimuth", "elevation"};
    const Vector direction = path ? path->direction : (Vector){1, 0, 0};
    json_t *values[] = {json_string("none"), tenths(vector_azimuth_deg(direction)),
                        tenths(vector_elevation_deg(direction))};
    bool done = true;
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        char address[256];
        snprintf(address, sizeof address, "/%s/%s", beam, keys[i]);
        if (path)
            done &= json_object_set(preset, address, values[i]) == 0;
        else
            json_object_del(preset, address);
        json_decref(values[i]);
    }
    return done;
}

static bool set_aims(json_t *presets, const char *beam, const FoundPaths *found, Error *error) {
    for (size_t i = 0; i <= MAX_FOUND_REFLECTIONS; i++) {
        char name[PATH_NAME_BYTES];
        path_name(i, name);
        if (!json_object_get(presets, name) && json_object_set_new(presets, name, json_object()))
            return error_no_memory(error);
        json_t *preset = json_object_get(presets, name);
        if (!set_aim(preset, beam, i < found->count ? &found->paths[i] : NULL))
            return error_no_memory(error);
        if (json_object_size(preset) == 0)
            json_object_del(presets, name);
    }
    return json_object_size(presets) <= MAX_PRESETS ||
           error_set(error, "the rig would have over %d presets; delete some, or lower --count",
                     MAX_PRESETS);
}

bool path_presets_store(const Section *beam, const FoundPaths *found, Error *error) {
    const char *folder = section_state_folder(beam);
    const int turn = preset_file_take_turn(folder);
    json_t *presets = preset_file_read(folder, error);
    const bool stored = presets && set_aims(presets, beam->name, found, error) &&
                        preset_file_write(folder, presets, error);
    json_decref(presets);
    preset_file_end_turn(turn);
    return stored;
}
