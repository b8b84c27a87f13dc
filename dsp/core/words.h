// Numbers and names as people type them. Any thread but the audio thread.
#pragma once

#include "dsp/core/error.h"

#include <stddef.h>

// One finite number and nothing else but spaces. Takes a decimal comma and a typographic minus.
// Refuses "4,800", which may mean 4800 or 4.8.
bool words_parse_number(const char *text, double *number);

// The count of single-letter edits between two words, ignoring case, for "did you mean".
size_t words_distance(const char *a, const char *b);

// Whichever of two words is more like the first. `best` may be NULL, and wins a tie.
const char *words_nearer(const char *word, const char *best, const char *candidate);

// Cuts the spaces off both ends, in place.
char *words_trim(char *text);

// Finds `text` among `choices`, which end in NULL, ignoring case. The error lists them.
bool words_choose(const char *text, const char *const *choices, size_t *index, Error *error);
