// SPDX-License-Identifier: GPL-3.0-or-later
// Sound files: read in any format of libsndfile, written as 32-bit float WAV (RF64 past 4 GB).
// Any thread but the audio thread.
#pragma once

#include "config/audio/fuma.h"
#include "dsp/base/error.h"
#include "dsp/signal/sound.h"

// A truncated file or a non-finite sample is an error.
Sound *sound_file_read(const char *path, Error *error);
// Whole or not at all.
bool sound_file_write(const char *path, const Sound *sound, Error *error);

// For files too long to hold in memory, with the same checks.
typedef struct SoundReader SoundReader;

typedef struct {
    size_t channels, frames;
    double rate_hz;
    long tagged_inputs; // of a packed filter file. 0: no tag. -1: a diagonal matrix
    bool is_fuma;       // by its header or its ending
} SoundFacts;

SoundReader *sound_reader_open(const char *path, SoundFacts *facts, Error *error);
// A file with no header. `format` is libsndfile's sample type and byte order.
SoundReader *sound_reader_open_raw(const char *path, int format, size_t skip_bytes, double rate_hz,
                                   SoundFacts *facts, Error *error);
// If the file is FuMa B-format, it is read in ACN order from now on, perhaps with more channels.
void sound_reader_convert_fuma(SoundReader *reader, FumaUse use, SoundFacts *facts);
// For a caller that deals with such samples itself.
void sound_reader_pass_non_finite(SoundReader *reader);
// Exactly `frames` frames, which must not be more than are left.
bool sound_reader_read(SoundReader *reader, float *interleaved, size_t frames, Error *error);
// The same into channels[channel][frame]. A channel whose pointer is NULL is passed over.
bool sound_reader_read_channels(SoundReader *reader, float *const *channels, size_t frames,
                                Error *error);
bool sound_reader_seek(SoundReader *reader, size_t frame, Error *error);
void sound_reader_close(SoundReader *reader);

typedef struct SoundWriter SoundWriter;

typedef enum {
    SOUND_WHOLE, // appears at the finish, or not at all
    // Opens however the program ends. Where the file exists, the recording grows beside it as
    // NAME.partial.wav and replaces it at the finish, unless a write has failed.
    SOUND_RECORDING,
} SoundWriterMode;

SoundWriter *sound_writer_open(const char *path, size_t channels, double rate_hz,
                               SoundWriterMode mode, Error *error);
// Marks a packed filter file with its input count. Before the first append.
bool sound_writer_tag_inputs(SoundWriter *writer, size_t inputs, Error *error);
// interleaved[frame * channels + channel]
bool sound_writer_append(SoundWriter *writer, const float *interleaved, size_t frames,
                         Error *error);
// channels[channel][frame]; a NULL channel is silent.
bool sound_writer_append_channels(SoundWriter *writer, const float *const *channels, size_t frames,
                                  Error *error);
// Both release the writer. An abandoned recording keeps what it has, if that is anything.
bool sound_writer_finish(SoundWriter *writer, Error *error);
void sound_writer_abandon(SoundWriter *writer);
