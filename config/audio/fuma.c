// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/fuma.h"

#include "dsp/acoustics/harmonics.h"

#include <math.h>
#include <string.h>

static const char letters_by_acn[] = "WYZXVTRSUQOMKLNP";

// Each harmonic but W peaks at 1 in FuMa. These are the squares of the gains to SN3D, by ACN.
static const double powers[MAX_FUMA_CHANNELS] = {2, 1,         1,       1,       3.0 / 4, 3.0 / 4,
                                                 1, 3.0 / 4,   3.0 / 4, 5.0 / 8, 5.0 / 9, 32.0 / 45,
                                                 1, 32.0 / 45, 5.0 / 9, 5.0 / 8};

// The channel count tells the horizontal and the vertical order.
static const char *const letters_by_count[MAX_FUMA_CHANNELS + 1] = {[1] = "W",
                                                                    [2] = "WY",
                                                                    [3] = "WXY",
                                                                    [4] = "WXYZ",
                                                                    [5] = "WXYUV",
                                                                    [6] = "WXYZUV",
                                                                    [7] = "WXYUVPQ",
                                                                    [8] = "WXYZUVPQ",
                                                                    [9] = "WXYZRSTUV",
                                                                    [11] = "WXYZRSTUVPQ",
                                                                    [16] = "WXYZRSTUVKLMNOPQ"};

bool fuma_map_init(FumaMap *map, size_t channels, FumaUse use) {
    const char *letters = channels <= MAX_FUMA_CHANNELS ? letters_by_count[channels] : NULL;
    *map = (FumaMap){0};
    if (!letters)
        return false;
    map->inputs = channels;
    size_t order = 1;
    for (size_t input = 0; input < map->inputs; input++) {
        const size_t acn = (size_t)(strchr(letters_by_acn, letters[input]) - letters_by_acn);
        order = harmonic_order(acn) > order ? harmonic_order(acn) : order;
        map->output[input] = acn;
        map->gain[input] = (float)sqrt(
            powers[acn] * (use == FUMA_TO_N3D ? (double)(2 * harmonic_order(acn) + 1) : 1));
    }
    map->outputs = harmonic_count(order);
    return true;
}

void fuma_map_apply(const FumaMap *map, float *samples, size_t frames) {
    for (size_t frame = frames; frame-- > 0;) {
        float converted[MAX_FUMA_CHANNELS] = {0};
        for (size_t input = 0; input < map->inputs; input++)
            converted[map->output[input]] = map->gain[input] * samples[frame * map->inputs + input];
        memcpy(samples + frame * map->outputs, converted, map->outputs * sizeof(float));
    }
}
