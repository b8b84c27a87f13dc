// What a [transaural] section has learnt, as JSON. Any thread but the audio thread.
//
//     {"format": "hedron-transaural", "version": 1, "method": "full", "layout": "9c2f...",
//      "rate_hz": 48000, "delay_s": 0, "responses": [[[left taps], [right taps]], ...]}
#pragma once

#include "dsp/transaural/lesson.h"

#include <stdint.h>

// `layout` tells one arrangement of loudspeakers and microphones from another.
// Whole or not at all.
bool lesson_file_write(const char *path, const Lesson *lesson, uint64_t layout, Error *error);
// Fills an empty lesson, which stays empty on failure.
bool lesson_file_read(const char *path, Lesson *lesson, uint64_t *layout, Error *error);
