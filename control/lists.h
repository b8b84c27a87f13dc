// SPDX-License-Identifier: GPL-3.0-or-later
// Lists as rigs and command lines write them. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"
#include "dsp/base/limits.h"

#include <stdint.h>

#define LIST_MAX_NUMBERS 4096

typedef struct {
    size_t count;
    uint16_t index[MAX_CHANNELS]; // from 0
} ChannelList;

// "180 0, 90 0": numbers[LIST_MAX_NUMBERS]. Between semicolons a comma is a decimal comma.
bool list_parse_numbers(const char *text, double *numbers, size_t *count, Error *error);

// "1-12, 20-17, 14", with no channel twice.
bool list_parse_channels(const char *text, ChannelList *channels, Error *error);
// The reverse, cut short with "..." where it does not fit.
void list_format_channels(const ChannelList *channels, char *text, size_t text_bytes);
