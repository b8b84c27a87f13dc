// SPDX-License-Identifier: GPL-3.0-or-later
// The configurations of jconvolver and mcfx, read as one language. Any thread but the audio thread.
#pragma once

#include "config/audio/filter_request.h"
#include "config/text/text_file.h"
#include "dsp/base/limits.h"

typedef enum { CONF_READ, CONF_PACKED, CONF_DIRAC, CONF_HILBERT, CONF_COPY } ConfKind;

// One /impulse line. Channels count from 0; the first tap is at `delay`, in frames.
typedef struct {
    ConfKind kind;
    size_t line;
    size_t input, output;
    double gain;
    size_t delay, offset, length;
    size_t channel;                 // CONF_READ
    size_t packed_inputs;           // CONF_PACKED
    size_t from_input, from_output; // CONF_COPY
    const char *file;               // as written, with whatever follows it on the line
    const char *folder;             // of the last /cd, or NULL
} ConfImpulse;

typedef struct {
    const char *name, *connection; // either may be NULL
} ConfPort;

// Its strings point into the text that it was parsed from.
typedef struct {
    const char *path;
    const char *client, *server;       // or NULL
    size_t inputs, outputs, most_taps; // of /convolver/new; 0 where that sets no bound
    ConfPort input_ports[MAX_CHANNELS], output_ports[MAX_CHANNELS];
    size_t impulse_count;
    ConfImpulse *impulses;
} ConfFile;

bool conf_file_recognise(const TextFile *text);
// Changes the text's lines in place.
ConfFile *conf_file_parse(TextFile *text, const char *path, Error *error);
void conf_file_destroy(ConfFile *conf);

// Cuts the next word off `*rest`, in place, by jconvolver's rules for quotes and backslashes. It is
// empty at the end of the line or at a comment, and NULL where a quote is not closed.
char *conf_next_word(char **rest, Error *error);
