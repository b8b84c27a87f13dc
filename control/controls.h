// SPDX-License-Identifier: GPL-3.0-or-later
// All that OSC, the console and trackers see of the engine. Control thread only.
#pragma once

#include "control/audio_taps.h"
#include "control/loop.h"
#include "control/param.h"

#include <jansson.h>

typedef struct {
    // A reload replaces the table and raises `generation`: look parameters up again after that.
    ParamTable *table;
    uint64_t generation;
    Loop *loop;
    struct Timeline *timeline; // timeline.h
    AudioTaps *taps;           // live only
    void (*say)(const char *format, ...) PRINTF_LIKE(1, 2);

    void *host;
    // What `hedron check --json` prints. A new reference, or NULL while there is no JACK server.
    json_t *(*describe)(void *host);
    // Something a section computes on request, such as a beam's pattern. A new reference.
    json_t *(*view)(void *host, const char *section_name, const json_t *query, Error *error);
} Controls;
