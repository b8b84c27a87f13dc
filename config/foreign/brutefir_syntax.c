// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/brutefir_syntax.h"

#include "config/text/words.h"
#include "dsp/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SIGNS ":;,/{}"
#define MAX_TOKENS 2000000

bool brutefir_recognise(const TextFile *text) {
    static const char *const starts[] = {"filter_length", "sampling_rate", "float_bits", "coeff",
                                         "filter",        "input",         "output"};
    bool keyed = false, braced = false;
    for (size_t i = 0; i < text->line_count; i++) {
        const char *line = words_skip_spaces(text->lines[i]);
        if (*line == '[') // a rig
            return false;
        if (!isalpha((unsigned char)*line) && *line != '}')
            continue;
        const size_t letters = strcspn(line, " \t:\"{");
        for (size_t k = 0; k < COUNT_OF(starts); k++)
            keyed |= letters == strlen(starts[k]) && strncmp(line, starts[k], letters) == 0 &&
                     strpbrk(line, ";{");
        braced |= strstr(line, "};") || strstr(line, "from_inputs") ||
                  (strstr(line, "filter_length") && strchr(line, ';'));
    }
    return keyed && braced;
}

typedef struct {
    Token *tokens; // always ends in TOKEN_END
    size_t count, room;
} Tokens;

static Token *append(Tokens *list, TokenKind kind, const char *text, size_t bytes, Error *error) {
    if (list->count == MAX_TOKENS)
        return error_null(error, "the configuration is too long");
    if (list->count + 2 > list->room) {
        Token *grown = reallocarray(list->tokens, 2 * list->room, sizeof *grown);
        if (!grown)
            return error_null(error, "out of memory");
        list->tokens = grown;
        list->room *= 2;
    }
    char *copy = strndup(text, bytes);
    if (!copy)
        return error_null(error, "out of memory");
    list->tokens[list->count + 1] = (Token){0};
    list->tokens[list->count] = (Token){.kind = kind, .text = copy};
    return &list->tokens[list->count++];
}

static void unescape(char *text) {
    for (const char *in = text; (*text = *in); in++, text++)
        if (*in == '\\' && (in[1] == '"' || in[1] == '\\'))
            *text = *++in;
}

static Token *read_string(Tokens *list, const char **at, Error *error) {
    const char *start = *at + 1, *end = start;
    while (*end && *end != '"')
        end += 1 + (*end == '\\' && end[1]);
    if (!*end)
        return error_null(error, "a quote is never closed");
    Token *token = append(list, TOKEN_STRING, start, (size_t)(end - start), error);
    if (token)
        unescape(token->text);
    *at = end + 1;
    return token;
}

static Token *read_token(Tokens *list, const char **at, Error *error) {
    if (**at == '"')
        return read_string(list, at, error);
    const char *start = *at;
    const bool sign = strchr(SIGNS, *start) != NULL;
    do
        ++*at;
    while (!sign && **at && !strchr(SIGNS "\"#", **at) && !words_space_bytes(*at));
    Token *token =
        append(list, sign ? TOKEN_SIGN : TOKEN_WORD, start, (size_t)(*at - start), error);
    if (token && words_parse_number(token->text, &token->number))
        token->kind = TOKEN_NUMBER;
    return token;
}

// A script's string may run over several lines.
static bool read_tokens(Tokens *list, const TextFile *text, const char *path, Error *error) {
    for (size_t line = 0; line < text->line_count; line++)
        for (const char *at = text->lines[line]; *(at = words_skip_spaces(at)) && *at != '#';) {
            const bool script =
                list->count >= 2 && token_is(&list->tokens[list->count - 2], "script");
            if (script && *at == '"' && !strchr(at + 1, '"')) {
                while (line + 1 < text->line_count && !strchr(text->lines[++line], '"'))
                    continue;
                at = strchrnul(text->lines[line], '"');
                at += *at != '\0';
                if (!append(list, TOKEN_STRING, "", 0, error))
                    return false;
                continue;
            }
            Token *token = read_token(list, &at, error);
            if (!token)
                return error_prefix(error, "%s:%zu: ", path, line + 1);
            token->line = line + 1;
        }
    return true;
}

static bool check_structure(const Token *tokens, const char *path, Error *error) {
    size_t depth = 0;
    bool starts = true;
    const Token *token = tokens;
    for (; token->kind != TOKEN_END; token++) {
        const bool closes = token_is(token, "}");
        if (starts && token->kind != TOKEN_WORD && !((closes || token_is(token, "{")) && depth > 0))
            return error_set(error, "%s:%zu: a BruteFIR setting cannot start with %.60s", path,
                             token->line, token->text);
        if (!starts && (closes || (token->kind == TOKEN_WORD && token_is(token + 1, ":"))))
            return error_set(error, "%s:%zu: a semicolon is missing before %.60s", path,
                             token->line, token->text);
        if (closes && token[1].kind != TOKEN_END && !token_is(token + 1, ";") &&
            !token_is(token + 1, ","))
            return error_set(error, "%s:%zu: a semicolon is missing after }", path, token->line);
        depth = depth + token_is(token, "{") - closes;
        starts = token_is(token, ";") || token_is(token, "{");
    }
    return (starts && depth == 0) ||
           error_set(error, "%s:%zu: the BruteFIR configuration ends before its last %s", path,
                     token[-1].line, depth ? "}" : "semicolon");
}

Token *brutefir_tokens_read(const TextFile *text, const char *path, Error *error) {
    Tokens list = {.tokens = calloc(2, sizeof(Token)), .room = 2};
    if (list.tokens
            ? read_tokens(&list, text, path, error) && check_structure(list.tokens, path, error)
            : error_no_memory(error))
        return list.tokens;
    brutefir_tokens_destroy(list.tokens);
    return NULL;
}

void brutefir_tokens_destroy(Token *tokens) {
    for (Token *token = tokens; token && token->kind != TOKEN_END; token++)
        free(token->text);
    free(tokens);
}

bool token_is(const Token *token, const char *word_or_sign) {
    return (token->kind == TOKEN_WORD || token->kind == TOKEN_SIGN) &&
           strcasecmp(token->text, word_or_sign) == 0;
}

// The next semicolon, or with `in_list` comma, that is outside all braces from here on.
static const Token *find_end(const Token *token, bool in_list) {
    for (size_t depth = 0;
         depth > 0 || !(token_is(token, ";") || (in_list && token_is(token, ","))); token++)
        depth = depth + token_is(token, "{") - token_is(token, "}");
    return token;
}

const Token *statement_next(const Token *statement) {
    return find_end(statement, false) + 1;
}

const Token *statement_body(const Token *statement) {
    while (!token_is(statement, "{") && !token_is(statement, ";"))
        statement++;
    return token_is(statement, "{") ? statement + 1 : NULL;
}

const Token *statement_find(const Token *first, const char *key) {
    const Token *found = NULL;
    for (; first && first->kind == TOKEN_WORD; first = statement_next(first))
        if (token_is(first, key) && token_is(first + 1, ":"))
            found = first + 2;
    return found;
}

const Token *token_next_item(const Token *item) {
    const Token *end = find_end(item, true);
    return token_is(end, ",") ? end + 1 : NULL;
}
