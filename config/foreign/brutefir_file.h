// SPDX-License-Identifier: GPL-3.0-or-later
// A BruteFIR configuration: its settings and channels. Any thread but the audio thread.
#pragma once

#include "config/foreign/brutefir_syntax.h"
#include "config/foreign/conf_file.h"

// What BruteFIR calls a virtual channel.
typedef struct {
    const Token *name;
    size_t port; // among the channels of all the devices on its side, from 0
    size_t delay_frames;
    double subdelay_frames; // NAN where it has none
    bool muted;
} BruteChannel;

typedef struct {
    size_t count, ports;
    bool declared; // else any number is a channel
    bool has_subdelays;
    BruteChannel channels[MAX_CHANNELS];
} BruteSide;

typedef struct {
    const char *path;
    Token *tokens;
    double rate_hz; // 0 where it is not stated
    size_t block_frames, blocks;
    size_t sinc_half_frames; // for delays between samples
    double sinc_beta;
    double safety_limit_db; // 0: none
    BruteSide inputs, outputs;
    ConfFile ports; // only its counts, names and connections
} BruteFile;

// Refuses what cannot be played, by name.
BruteFile *brutefir_file_parse(const TextFile *text, const char *path, Error *error);
void brutefir_file_destroy(BruteFile *file);

// Tells of the settings that have no effect here.
void brutefir_file_notice_unused(const BruteFile *file);

// A key's first value in a block, or in the nameless block of that kind, which holds defaults.
const Token *brutefir_value(const BruteFile *file, const Token *block, const char *key);
// A whole number within bounds. Where `value` is NULL, `number` stays as it is.
bool brutefir_integer(const BruteFile *file, const Token *value, double least, double most,
                      double *number, Error *error);
// The next block of a kind that has a name, from a statement on; or NULL.
const Token *brutefir_block(const Token *from, const char *kind);
