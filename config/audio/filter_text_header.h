// SPDX-License-Identifier: GPL-3.0-or-later
// What the titles and comments of a text filter say about its rate, scale and length. Any thread
// but the audio thread.
#pragma once

#include "config/audio/filter_request.h"

// Zero where it says nothing.
typedef struct {
    const char *path;
    bool normalised, not_normalised;
    double peak; // before normalisation
    double length;
    double interval_s, rate_hz;
    double scale; // a factor, or its inverse
    size_t gain_line;
} TextHeader;

// A line that is no sample.
bool text_header_read_remark(TextHeader *header, const char *remark, size_t line, Error *error);
// A number with a label after it, as REW writes them. False where it is a sample with a comment.
bool text_header_read_labelled(TextHeader *header, double number, const char *label);

bool text_header_check(const TextHeader *header, size_t taps, Error *error);
// 0 where the header states none.
double text_header_rate_hz(const TextHeader *header, const FilterRequest *request);
// For samples with this peak.
double text_header_gain(const TextHeader *header, double peak);
