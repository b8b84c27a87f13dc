// SPDX-License-Identifier: GPL-3.0-or-later
// One line of an equaliser's description, taken word by word. Any thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <stddef.h>

enum { EQ_MAX_WORDS = 256, EQ_WORD_BYTES = 40 };

typedef struct {
    size_t count, next;
    char words[EQ_MAX_WORDS][EQ_WORD_BYTES];
} EqWords;

// Splits at spaces, and between a number and its unit or label: "6dB", "Q1.4".
bool eq_words_split(EqWords *words, const char *text, size_t bytes, Error *error);

// The next word, which stays; "" at the end.
const char *eq_words_peek(const EqWords *words);
bool eq_words_at_number(const EqWords *words);
// Takes the next word if it is this one, in any case.
bool eq_words_take(EqWords *words, const char *word);
// Takes a number, in which a comma is the decimal mark, and `unit` if that follows. The error names
// `what` was wanted. `unit` may be NULL.
bool eq_words_take_number(EqWords *words, const char *what, const char *unit, double *number,
                          Error *error);
// Refuses a word that is left over.
bool eq_words_finish(const EqWords *words, Error *error);
