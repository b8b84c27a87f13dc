#include "engine/processors/transaural/layout.h"

#include "config/sofa_file.h"
#include "dsp/core/units.h"
#include "engine/processors/array.h"
#include "engine/processors/transaural/keys.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define USUAL_ANGLE_DEG 30
#define USUAL_DISTANCE_M 1.5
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

static uint64_t fingerprint_layout(const Layout *layout, const Section *section) {
    const Param *params = section->params;
    uint64_t fingerprint = 0xcbf29ce484222325U;
    fingerprint = fingerprint_files(fingerprint, &params[layout->measured ? KEY_PLANT : KEY_HEAD]);
    for (size_t i = 0; i < section->outputs.count; i++)
        fingerprint = fingerprint_number(fingerprint, section->outputs.index[i]);
    for (size_t i = 0; i < params[KEY_MICROPHONES].count; i++)
        fingerprint = fingerprint_number(fingerprint, params[KEY_MICROPHONES].numbers[i]);
    for (size_t i = 0; i < layout->field.count; i++) {
        const Loudspeaker *speaker = &layout->field.loudspeakers[i];
        const double numbers[] = {
            speaker->position_m.x, speaker->position_m.y, speaker->position_m.z, speaker->facing.x,
            speaker->facing.y,     speaker->facing.z,     speaker->gain,         speaker->delay_s};
        for (size_t n = 0; n < sizeof numbers / sizeof *numbers; n++)
            fingerprint = fingerprint_number(fingerprint, numbers[n]);
    }
    return fingerprint;
}

Head *layout_read_head(const Section *section, Error *error) {
    const Param *key = &section->params[KEY_HEAD];
    SofaSet *set = sofa_file_read(key->count ? key->paths[0] : NULL, section->rate_hz, error);
    Head *head = set ? head_create(set->responses, set->source_positions_m, error) : NULL;
    sofa_set_destroy(set);
    if (!head)
        param_write_blame(key, error);
    return head;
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
static bool place_array(Layout *layout, const Param *params, Error *error) {
    if (!check_lists(params, 1, "that of the array's centre", error))
        return false;
    const ArrayGeometry *array = array_geometry(layout->array);
    const Vector centre_m = position_m(params, 0, 0);
    const Quaternion pose =
        quaternion_from_attitude((Attitude){.yaw_deg = vector_azimuth_deg(centre_m) + 180});
    const bool line = array->shape == SHAPE_LINE;
    layout->field.sphere = line ? NULL : &array->sphere;
    for (size_t i = 0; i < array->count; i++) {
        const ArrayDriver *driver = &array->drivers[i];
        const Vector offset_m = line ? quaternion_rotate(pose, driver->position_m) : (Vector){0};
        layout->field.loudspeakers[i] =
            (Loudspeaker){.position_m = vector_add(centre_m, offset_m),
                          .facing = quaternion_rotate(pose, driver->direction),
                          .gain = driver->dead ? 0 : 1 / driver->gain,
                          .delay_s = -driver->delay_s};
    }
    return true;
}

static bool place_loudspeakers(Layout *layout, const Section *section, size_t count, Error *error) {
    const Param *params = section->params;
    layout->field = (FreeField){.count = count,
                                .loudspeakers = calloc(count, sizeof(Loudspeaker)),
                                .rate_hz = section->rate_hz,
                                .speed_of_sound_m_s = section->speed_of_sound_m_s};
    if (!layout->field.loudspeakers)
        return error_no_memory(error);
    if (layout->array)
        return place_array(layout, params, error);
    if (!check_lists(params, count, "one for each loudspeaker", error))
        return false;
    for (size_t i = 0; i < count; i++)
        layout->field.loudspeakers[i] = (Loudspeaker){
            .position_m = position_m(params, i, i ? -USUAL_ANGLE_DEG : USUAL_ANGLE_DEG), .gain = 1};
    return true;
}

static bool read_plant(Layout *layout, const Section *section, Error *error) {
    const Param *files = &section->params[KEY_PLANT];
    const FilterRequest request = {
        .inputs = section->outputs.count, .outputs = EARS, .rate_hz = section->rate_hz};
    layout->plant =
        filter_file_read((const char *const *)files->paths, files->count, &request, error);
    if (!layout->plant)
        return param_blame(files, error);
    if (layout->plant->inputs < EARS)
        return param_error(files, error,
                           "has the responses of one loudspeaker, but two ears take two or more; "
                           "give one two-channel file for each: plant = left.wav, right.wav");
    for (size_t i = 0; i < layout->plant->inputs * EARS; i++) {
        Filter *path = &layout->plant->paths[i];
        path->taps = min_size(path->taps, (size_t)(MAX_PLANT_S * section->rate_hz));
        if (layout->array && array_geometry(layout->array)->drivers[i / EARS].dead && path->samples)
            memset(path->samples, 0, path->taps * sizeof *path->samples);
    }
    return true;
}

static bool find_outputs(Layout *layout, Section *section, Error *error) {
    const Param *params = section->params;
    section->outputs = param_channels(&params[KEY_OUTPUTS]);
    if (params[KEY_ARRAY].text[0]) {
        if (section->outputs.count)
            return param_error(&params[KEY_OUTPUTS], error,
                               "an array has its own outputs; leave this key or `array` out");
        layout->array = section_named_by(section, &params[KEY_ARRAY], &array_section, error);
        if (!layout->array)
            return false;
        section->outputs = array_geometry(layout->array)->outputs;
    }
    if (section->outputs.count == 1)
        return param_error(&params[layout->array ? KEY_ARRAY : KEY_OUTPUTS], error,
                           "two ears take two or more loudspeakers");
    return true;
}

static bool model_plant(Layout *layout, const Section *section, Error *error) {
    layout->head = layout_read_head(section, error);
    if (!layout->head)
        return false;
    layout->field.head = layout->head;
    layout->plant = free_field_plant(&layout->field, QUATERNION_IDENTITY);
    return layout->plant || error_no_memory(error);
}

bool layout_open(Layout *layout, Section *section, Error *error) {
    const Param *params = section->params, *angles = &params[KEY_ANGLES];
    layout->measured = params[KEY_PLANT].count > 0;
    if (params[KEY_HEAD].count > 1)
        return param_error(&params[KEY_HEAD], error, "takes one SOFA file");
    if (!find_outputs(layout, section, error) ||
        (layout->measured && !read_plant(layout, section, error)))
        return false;
    const size_t count = layout->measured         ? layout->plant->inputs
                         : section->outputs.count ? section->outputs.count
                                                  : max_size(angles->count, EARS);
    if (count > MAX_CHANNELS)
        return param_error(angles, error, "takes at most %d values", MAX_CHANNELS);
    if (!section->outputs.count)
        section->outputs = param_channels_or_first(&params[KEY_OUTPUTS], count);
    const bool placed = layout->array || angles->count || count == EARS;
    if (!placed && !layout->measured)
        return param_error(&params[KEY_OUTPUTS], error,
                           "%zu loudspeakers need `angles`, an `array` or a measured `plant`",
                           count);
    if ((placed && !place_loudspeakers(layout, section, count, error)) ||
        (!layout->measured && !model_plant(layout, section, error)))
        return false;
    layout->fingerprint = fingerprint_layout(layout, section);
    return true;
}

void layout_close(Layout *layout) {
    filter_matrix_destroy(layout->plant);
    head_destroy(layout->head);
    free(layout->field.loudspeakers);
}
