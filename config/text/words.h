// SPDX-License-Identifier: GPL-3.0-or-later
// Numbers and names as people type them. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

// One finite number and nothing else but spaces. Takes a decimal comma and a typographic minus.
// Refuses "4,800", which may mean 4800 or 4.8.
bool words_parse_number(const char *text, double *number);

typedef enum { NOT_A_NUMBER, NUMBER_PLAIN, NUMBER_DECIMAL_COMMA, NUMBER_AMBIGUOUS } NumberForm;

// The same for a reader that can settle "4,800" by the file's other numbers; it reads as 4.8.
NumberForm words_number_form(const char *text, double *number);

// Whether a word was meant as a number, as "3O" and "NaN" were, and so is no title.
bool words_resemble_number(const char *text);

// The count of single-letter edits and swaps of neighbours between two words, ignoring case.
size_t words_distance(const char *a, const char *b);

// Whether the word may be a slip for the candidate, or a part of it, so that it is worth
// suggesting.
bool words_is_near(const char *word, const char *candidate);

// Whichever of two words is more like the first. `best` may be NULL, and wins a tie.
const char *words_nearer(const char *word, const char *best, const char *candidate);

// The length of the space that the text starts with, or 0. No-break and ideographic spaces count.
size_t words_space_bytes(const char *text);
char *words_skip_spaces(const char *text);
// Cuts the spaces off both ends, in place.
char *words_trim(char *text);

// The length, quotes included, of the quoted string that the text starts with, or 0. Quotes are
// single, double or typographic, and there are no escapes.
size_t words_quoted_bytes(const char *text);
// Trims, and takes off quotes that enclose the whole text as one string. In place.
char *words_unquote(char *text);

// Finds `text` among `choices`, which end in NULL, ignoring case. The error lists them.
bool words_choose(const char *text, const char *const *choices, size_t *index, Error *error);
