// Sound files: read in any format of libsndfile, written as 32-bit float WAV (RF64 past 4 GB).
// Any thread but the audio thread.
#pragma once

#include "dsp/core/error.h"
#include "dsp/core/sound.h"

// A truncated file or a non-finite sample is an error.
Sound *sound_file_read(const char *path, Error *error);
// Whole or not at all.
bool sound_file_write(const char *path, const Sound *sound, Error *error);

typedef struct SoundWriter SoundWriter;

typedef enum {
    SOUND_WHOLE,     // appears at the finish, or not at all
    SOUND_RECORDING, // opens however the program ends; an existing file is never damaged
} SoundWriterMode;

SoundWriter *sound_writer_open(const char *path, size_t channels, double rate_hz,
                               SoundWriterMode mode, Error *error);
// interleaved[frame * channels + channel]
bool sound_writer_append(SoundWriter *writer, const float *interleaved, size_t frames,
                         Error *error);
// Both release the writer. An abandoned recording keeps what it has.
bool sound_writer_finish(SoundWriter *writer, Error *error);
void sound_writer_abandon(SoundWriter *writer);
