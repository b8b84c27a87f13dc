// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/transaural/listening_setup.h"

#include "config/audio/filter_file.h"
#include "config/audio/pose_file.h"
#include "config/sofa/head_file.h"
#include "dsp/math/units.h"
#include "engine/core/rig.h"
#include "engine/core/tracking.h"
#include "engine/sections/array/array.h"
#include "engine/sections/transaural/keys.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define USUAL_ANGLE_DEG 30
#define USUAL_DISTANCE_M 1.5
#define KEMAR_RATE_HZ 44100
#define MAX_PLANT_S 6.0

static uint64_t fingerprint_bytes(uint64_t fingerprint, const void *data, size_t bytes) {
    const uint64_t fnv_prime = 0x100000001b3U;
    for (size_t i = 0; i < bytes; i++)
        fingerprint = (fingerprint ^ ((const unsigned char *)data)[i]) * fnv_prime;
    return fingerprint;
}

// Rounded, so that the last bit of a sine does not matter.
static uint64_t fingerprint_number(uint64_t fingerprint, double number) {
    const int64_t millionths = llround(1e6 * number);
    return fingerprint_bytes(fingerprint, &millionths, sizeof millionths);
}

uint64_t fingerprint_files(uint64_t fingerprint, const Param *files) {
    for (size_t i = 0; i < files->count; i++) {
        FILE *file = fopen(files->paths[i], "rbe");
        if (!file) {
            fingerprint = fingerprint_bytes(fingerprint, files->text, strlen(files->text));
            continue;
        }
        char buffer[8192];
        for (size_t bytes; (bytes = fread(buffer, 1, sizeof buffer, file)) > 0;)
            fingerprint = fingerprint_bytes(fingerprint, buffer, bytes);
        fclose(file);
    }
    return fingerprint;
}

const Param *listening_setup_source(const ListeningSetup *setup, const Section *section) {
    return &section->params[setup->poses ? KEY_POSES : setup->measured ? KEY_PLANT : KEY_HEAD];
}

static uint64_t fingerprint_setup(const ListeningSetup *setup, const Section *section) {
    const Param *params = section->params;
    uint64_t fingerprint = 0xcbf29ce484222325U;
    fingerprint = fingerprint_files(fingerprint, listening_setup_source(setup, section));
    if (setup->poses) // whose table only names the files
        fingerprint = fingerprint_number(fingerprint, filter_matrix_peak(setup->plant));
    for (size_t i = 0; i < section->outputs.count; i++)
        fingerprint = fingerprint_number(fingerprint, section->outputs.index[i]);
    for (size_t i = 0; i < params[KEY_MICROPHONES].count; i++)
        fingerprint = fingerprint_number(fingerprint, params[KEY_MICROPHONES].numbers[i]);
    for (size_t i = 0; i < setup->field.count; i++) {
        const Loudspeaker *speaker = &setup->field.loudspeakers[i];
        const double numbers[] = {
            speaker->position_m.x, speaker->position_m.y, speaker->position_m.z, speaker->facing.x,
            speaker->facing.y,     speaker->facing.z,     speaker->gain,         speaker->delay_s};
        for (size_t n = 0; n < sizeof numbers / sizeof *numbers; n++)
            fingerprint = fingerprint_number(fingerprint, numbers[n]);
    }
    return fingerprint;
}

// A list gives one value for each place, or one for all.
static double listed(const Param *list, size_t place, double otherwise) {
    return list->count ? list->numbers[min_size(place, list->count - 1)] : otherwise;
}

static Vector position_m(const Param *params, size_t place, double usual_azimuth_deg) {
    const Vector direction =
        vector_from_angles(listed(&params[KEY_ANGLES], place, usual_azimuth_deg),
                           listed(&params[KEY_ELEVATIONS], place, 0));
    return vector_scale(direction, listed(&params[KEY_DISTANCES], place, USUAL_DISTANCE_M));
}

static bool check_lists(const Param *params, size_t places, const char *what, Error *error) {
    for (size_t key = KEY_ANGLES; key <= KEY_DISTANCES; key++) {
        const size_t count = params[key].count;
        if (count != 0 && count != places && (count > 1 || key == KEY_ANGLES))
            return param_error(&params[key], error, "has %zu values, but needs %zu: %s", count,
                               places, what);
    }
    return true;
}

// The array faces the listener. Its trims make the drivers alike, so the drivers themselves are
// the trims' inverse, and a canceller for them has the trims built in.
static bool place_array(ListeningSetup *setup, const Param *params, Error *error) {
    if (!check_lists(params, 1, "that of the array's centre", error))
        return false;
    const ArrayGeometry *array = array_geometry(setup->array);
    const Vector centre_m = position_m(params, 0, 0);
    const Quaternion pose =
        quaternion_from_attitude((Attitude){.yaw_deg = vector_azimuth_deg(centre_m) + 180});
    const bool line = array->shape == SHAPE_LINE;
    setup->field.sphere = line ? NULL : &array->sphere;
    for (size_t i = 0; i < array->count; i++) {
        const ArrayDriver *driver = &array->drivers[i];
        const Vector offset_m = line ? quaternion_rotate(pose, driver->position_m) : (Vector){0};
        setup->field.loudspeakers[i] =
            (Loudspeaker){.position_m = vector_add(centre_m, offset_m),
                          .facing = quaternion_rotate(pose, driver->direction),
                          .gain = driver->dead ? 0 : 1 / driver->gain,
                          .delay_s = -driver->delay_s};
    }
    return true;
}

static bool place_loudspeakers(ListeningSetup *setup, const Section *section, size_t count,
                               Error *error) {
    const Param *params = section->params;
    setup->field = (FreeField){.count = count,
                               .loudspeakers = calloc(count, sizeof(Loudspeaker)),
                               .rate_hz = section->rate_hz,
                               .speed_of_sound_m_s = section->speed_of_sound_m_s};
    if (!setup->field.loudspeakers)
        return error_no_memory(error);
    if (setup->array)
        return place_array(setup, params, error);
    if (!check_lists(params, count, "one for each loudspeaker", error))
        return false;
    for (size_t i = 0; i < count; i++)
        setup->field.loudspeakers[i] = (Loudspeaker){
            .position_m = position_m(params, i, i ? -USUAL_ANGLE_DEG : USUAL_ANGLE_DEG), .gain = 1};
    return true;
}

static void trim_plant(const ListeningSetup *setup, FilterMatrix *plant) {
    for (size_t i = 0; i < plant->inputs * EARS; i++) {
        Filter *path = &plant->paths[i];
        path->taps = min_size(path->taps, (size_t)(MAX_PLANT_S * plant->rate_hz));
        if (setup->array && array_geometry(setup->array)->drivers[i / EARS].dead && path->samples)
            memset(path->samples, 0, path->taps * sizeof *path->samples);
    }
}

static bool read_poses(ListeningSetup *setup, const Section *section, Error *error) {
    const Param *files = &section->params[KEY_POSES],
                *picks = &section->params[KEY_POSE_LOUDSPEAKERS];
    if (section->params[KEY_PLANT].count)
        return param_error(files, error, "it takes the place of `plant`; leave one of them out");
    const PoseRequest request = {section->rate_hz, section->params[KEY_MAX_YAW].number,
                                 picks->numbers, picks->count, section->outputs.count};
    setup->poses = pose_file_read(files->paths, files->count, &request, error);
    if (!setup->poses)
        return param_blame(files, error);
    const size_t count = pose_set_home_plant(setup->poses)->inputs;
    if (count < EARS)
        return param_error(files, error,
                           "has the responses of one loudspeaker, but two ears take two or more; "
                           "where several follow one another in a file, give their `outputs`");
    if (section->outputs.count && section->outputs.count != count)
        return param_error(files, error,
                           "has the responses of %zu loudspeakers, and there are %zu outputs; pick "
                           "some with pose_loudspeakers",
                           count, section->outputs.count);
    for (size_t i = 0; i < setup->poses->count; i++)
        trim_plant(setup, setup->poses->known[i].plant);
    setup->poses->taps = min_size(setup->poses->taps, (size_t)(MAX_PLANT_S * section->rate_hz));
    setup->plant = filter_matrix_copy(pose_set_home_plant(setup->poses));
    return setup->plant || error_no_memory(error);
}

static bool read_plant(ListeningSetup *setup, const Section *section, Error *error) {
    const Param *files = &section->params[KEY_PLANT];
    const FilterRequest request = {
        .inputs = section->outputs.count, .outputs = EARS, .rate_hz = section->rate_hz};
    setup->plant =
        filter_file_read((const char *const *)files->paths, files->count, &request, error);
    if (!setup->plant)
        return param_blame(files, error);
    if (setup->plant->inputs < EARS)
        return param_error(files, error,
                           "has the responses of one loudspeaker, but two ears take two or more; "
                           "give one two-channel file for each: plant = left.wav, right.wav");
    trim_plant(setup, setup->plant);
    return true;
}

static bool find_outputs(ListeningSetup *setup, Section *section, Error *error) {
    const Param *params = section->params;
    section->outputs = param_channels(&params[KEY_OUTPUTS]);
    if (params[KEY_ARRAY].text[0]) {
        if (section->outputs.count)
            return param_error(&params[KEY_OUTPUTS], error,
                               "an array has its own outputs; leave this key or `array` out");
        setup->array = section_named_by(section, &params[KEY_ARRAY], &array_section, error);
        if (!setup->array)
            return false;
        section->outputs = array_geometry(setup->array)->outputs;
    }
    if (section->outputs.count == 1)
        return param_error(&params[setup->array ? KEY_ARRAY : KEY_OUTPUTS], error,
                           "two ears take two or more loudspeakers");
    return true;
}

// KEMAR is known to go to a higher rate alike, whole or piece by piece. A tracked head is resampled
// whole, so that no turn waits for that.
Head *listening_setup_read_head(const Section *section, bool roughly, Error *error) {
    const Param *file = &section->params[KEY_HEAD];
    const bool on_demand = !file->count && (roughly || section->rate_hz > KEMAR_RATE_HZ) &&
                           !(section->live && section_is_tracked(section));
    Head *head = head_file_read(file->paths, file->count, on_demand ? 0 : section->rate_hz, error);
    if (head && head_resample_on_demand(head, section->rate_hz, error))
        return head;
    head_destroy(head);
    param_write_blame(file, error);
    return NULL;
}

static bool model_plant(ListeningSetup *setup, const Section *section, Error *error) {
    setup->head = listening_setup_read_head(section, false, error);
    if (!setup->head)
        return false;
    setup->field.head = setup->head;
    setup->plant = free_field_plant(&setup->field, QUATERNION_IDENTITY);
    return setup->plant || error_no_memory(error);
}

bool listening_setup_open(ListeningSetup *setup, Section *section, Error *error) {
    const Param *params = section->params, *angles = &params[KEY_ANGLES];
    setup->measured = params[KEY_PLANT].count > 0 || params[KEY_POSES].count > 0;
    if (params[KEY_HEAD].count > 1) // also beside a measured plant, which reads no head
        return param_error(&params[KEY_HEAD], error, "takes one SOFA file");
    if (!find_outputs(setup, section, error) ||
        (setup->measured &&
         !(params[KEY_POSES].count ? read_poses : read_plant)(setup, section, error)))
        return false;
    const size_t count = setup->measured          ? setup->plant->inputs
                         : section->outputs.count ? section->outputs.count
                                                  : max_size(angles->count, EARS);
    if (count > MAX_CHANNELS)
        return param_error(angles, error, "takes at most %d values", MAX_CHANNELS);
    if (!section->outputs.count)
        section->outputs = param_channels_or_first(&params[KEY_OUTPUTS], count);
    const bool placed = setup->array || angles->count || count == EARS;
    if (!placed && !setup->measured)
        return param_error(&params[KEY_OUTPUTS], error,
                           "%zu loudspeakers need `angles`, an `array` or a measured `plant`",
                           count);
    if ((placed && !place_loudspeakers(setup, section, count, error)) ||
        (!setup->measured && !model_plant(setup, section, error)))
        return false;
    setup->fingerprint = fingerprint_setup(setup, section);
    return true;
}

void listening_setup_close(ListeningSetup *setup) {
    filter_matrix_destroy(setup->plant);
    pose_set_destroy(setup->poses);
    head_destroy(setup->head);
    free(setup->field.loudspeakers);
}
