// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/sound_format.h"

#include "config/files/user_path.h"
#include "dsp/base/limits.h"
#include "dsp/base/memory.h"

#include <math.h>
#include <sndfile.h>
#include <strings.h>

const SoundFormat sound_format_wav = {SF_FORMAT_RF64 | SF_FORMAT_FLOAT, false};

typedef struct {
    const char *ending;
    int code; // 0: a sound format that libsndfile does not write
    size_t most_channels;
    const int *rates_hz; // ends in 0; NULL for any
} Ending;

static const int opus_rates_hz[] = {8000, 12000, 16000, 24000, 48000, 0};
static const int mp3_rates_hz[] = {8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 0};

static const Ending endings[] = {
    {"flac", SF_FORMAT_FLAC | SF_FORMAT_PCM_24, 8, NULL},
    {"aiff", SF_FORMAT_AIFF | SF_FORMAT_PCM_24, MAX_CHANNELS, NULL},
    {"aif", SF_FORMAT_AIFF | SF_FORMAT_PCM_24, MAX_CHANNELS, NULL},
    {"aifc", SF_FORMAT_AIFF | SF_FORMAT_FLOAT, MAX_CHANNELS, NULL},
    {"caf", SF_FORMAT_CAF | SF_FORMAT_FLOAT, MAX_CHANNELS, NULL},
    {"w64", SF_FORMAT_W64 | SF_FORMAT_FLOAT, MAX_CHANNELS, NULL},
    {"au", SF_FORMAT_AU | SF_FORMAT_FLOAT, MAX_CHANNELS, NULL},
    {"raw", SF_FORMAT_RAW | SF_FORMAT_FLOAT | SF_ENDIAN_LITTLE, MAX_CHANNELS, NULL},
    {"ogg", SF_FORMAT_OGG | SF_FORMAT_VORBIS, 255, NULL},
    {"oga", SF_FORMAT_OGG | SF_FORMAT_VORBIS, 255, NULL},
    {"opus", SF_FORMAT_OGG | SF_FORMAT_OPUS, 255, opus_rates_hz},
    {"mp3", SF_FORMAT_MPEG | SF_FORMAT_MPEG_LAYER_III, 2, mp3_rates_hz},
    {.ending = "m4a"},
    {.ending = "mp4"},
    {.ending = "aac"},
    {.ending = "wma"},
    {.ending = "wv"},
};

static bool takes_rate(const Ending *ending, double rate_hz) {
    const int *rate = ending->rates_hz;
    while (rate && *rate && *rate != lround(rate_hz))
        rate++;
    return !rate || *rate;
}

bool sound_format_for_path(const char *path, size_t channels, double rate_hz, SoundFormat *format,
                           Error *error) {
    *format = sound_format_wav;
    for (const Ending *known = endings; known < endings + COUNT_OF(endings); known++) {
        if (strcasecmp(path_extension(path), known->ending) != 0)
            continue;
        if (!known->code)
            return error_set(error,
                             "cannot write %s: Hedron writes .wav, .flac, .aiff, .caf, .w64, "
                             ".au, .raw, .ogg, .opus and .mp3",
                             path);
        if (channels > known->most_channels)
            return error_set(error,
                             "cannot write %s: .%s holds at most %zu channels, not %zu; "
                             "write fewer, or a .wav",
                             path, known->ending, known->most_channels, channels);
        if (!takes_rate(known, rate_hz))
            return error_set(error,
                             "cannot write %s: .%s has no rate of %g Hz; use 48000 Hz, or a "
                             ".wav",
                             path, known->ending, rate_hz);
        *format = (SoundFormat){known->code, (known->code & SF_FORMAT_SUBMASK) == SF_FORMAT_PCM_24};
    }
    return true;
}
