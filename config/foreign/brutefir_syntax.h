// SPDX-License-Identifier: GPL-3.0-or-later
// The statements of a BruteFIR configuration: `key: values;` and `kind names { statements };`. Any
// thread but the audio thread.
#pragma once

#include "config/text/text_file.h"

typedef enum { TOKEN_END, TOKEN_WORD, TOKEN_STRING, TOKEN_NUMBER, TOKEN_SIGN } TokenKind;

typedef struct {
    TokenKind kind;
    char *text; // without quotes
    double number;
    size_t line;
} Token;

bool brutefir_recognise(const TextFile *text);

// They end in TOKEN_END, their braces match, and every statement ends in a semicolon.
Token *brutefir_tokens_read(const TextFile *text, const char *path, Error *error);
void brutefir_tokens_destroy(Token *tokens);

bool token_is(const Token *token, const char *word_or_sign);
// The statement after this one. Past the last of a block or of the file, there is no word.
const Token *statement_next(const Token *statement);
// The first statement between its braces; or NULL.
const Token *statement_body(const Token *statement);
// The first value of `key` among the statements from `first` on, which may be NULL; or NULL.
const Token *statement_find(const Token *first, const char *key);
// The item after this one in a list with commas; or NULL.
const Token *token_next_item(const Token *item);
