// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/pattern.h"

#include "control/osc/packet.h"

#include <ctype.h>
#include <string.h>

// The places in the address that the pattern so far can reach. Keeping all of them avoids the
// backtracking that makes "*a*a*a*a..." exponential.
typedef struct {
    bool at[OSC_MAX_ADDRESS_BYTES];
} Places;

bool osc_is_pattern(const char *address) {
    return strpbrk(address, "?*[{") != NULL;
}

static int folded(char letter) {
    return tolower((unsigned char)letter);
}

// `first` to `end` is what stands between the brackets.
static bool in_set(const char *first, const char *end, char letter) {
    const bool negated = first < end && *first == '!';
    bool found = false;
    for (const char *low = first + negated; low < end; low++) {
        const char *high = low + 2 < end && low[1] == '-' ? low + 2 : low;
        found |= folded(letter) >= folded(*low) && folded(letter) <= folded(*high);
        low = high;
    }
    return found != negated;
}

static void reach_by_words(const char *first, const char *end, const char *rest, bool *reached) {
    for (const char *word = first; word <= end;) {
        const size_t length = strcspn(word, ",}");
        if (strncasecmp(word, rest, length) == 0)
            reached[length] = true;
        word += length + 1;
    }
}

// Marks reached[n] where the token, whose last character is at `last`, can take n letters of
// `rest`.
static void reach(const char *token, const char *last, const char *rest, bool *reached) {
    if (*token == '{') {
        reach_by_words(token + 1, last, rest, reached);
    } else if (*token == '*') {
        if (!reached[0])
            memset(reached, true, strcspn(rest, "/") + 1);
    } else if (*token == '?' || *token == '[') {
        if (*rest && *rest != '/' && (*token == '?' || in_set(token + 1, last, *rest)))
            reached[1] = true;
    } else if (folded(*token) == folded(*rest)) {
        reached[1] = true;
    }
}

static const char *last_of_token(const char *token) {
    if (*token != '[' && *token != '{')
        return token;
    const char *last = token + strcspn(token, *token == '[' ? "]/" : "}/");
    return *last && *last != '/' ? last : NULL;
}

bool osc_pattern_matches(const char *pattern, const char *address) {
    if (!osc_is_pattern(pattern))
        return strcasecmp(pattern, address) == 0;
    const size_t length = strlen(address);
    if (length >= OSC_MAX_ADDRESS_BYTES)
        return false;
    Places places = {.at[0] = true};
    for (const char *token = pattern; *token; token++) {
        const char *last = last_of_token(token);
        if (!last || !memchr(places.at, true, length + 1))
            return false;
        Places next = {0};
        for (size_t i = 0; i <= length; i++)
            if (places.at[i])
                reach(token, last, address + i, next.at + i);
        places = next;
        token = last;
    }
    return places.at[length];
}
