// SPDX-License-Identifier: GPL-3.0-or-later
// jconvolver and mcfx configurations, up to the finished matrix.
#include "config/audio/sound_file.h"
#include "config/foreign/conf_filters.h"
#include "tests/fuzz/file_target.h"

#include <string.h>

#define QUICK_FRAMES 2000
#define QUICK_CHANNELS 16

static void make_sound(void) {
    Error error;
    Sound *sound = sound_create(2, 12, 44100);
    expect(sound);
    sound->samples[0][1] = sound->samples[1][7] = 0.5F;
    expect(sound_file_write(in_folder(SOUND_NAME), sound, &error));
    sound_destroy(sound);
}

static bool leaves_folder(const char *name) {
    return name && (strpbrk(name, "/\\~") || strstr(name, ".."));
}

static bool is_small_and_private(const ConfFile *conf) {
    for (size_t i = 0; i < conf->impulse_count; i++) {
        const ConfImpulse *impulse = &conf->impulses[i];
        if (impulse->delay > QUICK_FRAMES || impulse->input > QUICK_CHANNELS ||
            leaves_folder(impulse->file) || leaves_folder(impulse->folder))
            return false;
    }
    return conf->inputs <= QUICK_CHANNELS;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    write_input(data, size);
    if (!path_is_file(in_folder(SOUND_NAME)))
        make_sound();
    const char *path = in_folder(INPUT_NAME);
    Error error;
    TextFile *text = text_file_read(path, &error);
    ConfFile *conf = text ? conf_file_parse(text, path, &error) : NULL;
    if (conf && is_small_and_private(conf)) {
        const FilterRequest request = {.rate_hz = size % 16 ? 44100 : 48000};
        FilterMatrix *filters = conf_file_filters(conf, &request, &error);
        expect(!filters || filters->rate_hz == request.rate_hz);
        filter_matrix_destroy(filters);
    }
    conf_file_destroy(conf);
    text_file_destroy(text);
    return 0;
}
