// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/lists.h"

#include "config/text/words.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SPACES " \t"
#define EN_DASH "\xe2\x80\x93"

static bool is_between_digits(const char *text, const char *at) {
    return at > text && isdigit((unsigned char)at[-1]) && isdigit((unsigned char)at[1]);
}

// Whether a comma between two digits can only be a separator, as in "1,2,3" and "0.5,1".
static bool commas_separate(const char *text) {
    return strchr(text, '.') ||
           (!strpbrk(text, SPACES ";") && strchr(text, ',') != strrchr(text, ','));
}

bool list_parse_numbers(const char *text, double *numbers, size_t *count, Error *error) {
    const bool separate = commas_separate(text);
    *count = 0;
    if (strcasecmp(text, "none") == 0)
        return true;
    for (const char *at = text; *(at += strspn(at, SPACES ",;"));) {
        size_t length = strcspn(at, SPACES ",;");
        const bool joined = !separate && at[length] == ',' && is_between_digits(text, at + length);
        if (joined)
            length += 1 + strcspn(at + length + 1, SPACES ",;");
        char word[64];
        snprintf(word, sizeof word, "%.*s", (int)length, at);
        if (joined && !strchr(text, ';'))
            return error_set(error,
                             "\"%s\" may be one number or two; use a decimal point, or put a "
                             "space after the comma",
                             word);
        if (*count == LIST_MAX_NUMBERS)
            return error_set(error, "a list holds at most %d numbers", LIST_MAX_NUMBERS);
        if (length >= sizeof word || !words_parse_number(word, &numbers[(*count)++]))
            return error_set(error, "\"%s\" is not a number", word);
        at += length;
    }
    return true;
}

static bool parse_channel(const char **at, long *channel, Error *error) {
    *at += strspn(*at, SPACES);
    if (!isdigit((unsigned char)**at))
        return error_set(error, "expected a channel at \"%.20s\"; write a list such as 1-12, 15",
                         *at);
    char *end = NULL;
    *channel = strtol(*at, &end, 10);
    if (*channel < 1 || *channel > MAX_CHANNELS)
        return error_set(error, "there is no channel %.*s; channels count from 1 to %d",
                         (int)(end - *at), *at, MAX_CHANNELS);
    *at = end + strspn(end, SPACES);
    return true;
}

bool list_parse_channels(const char *text, ChannelList *channels, Error *error) {
    bool seen[MAX_CHANNELS] = {false};
    channels->count = 0;
    if (strcasecmp(text, "none") == 0)
        return true;
    for (const char *at = text; *(at += strspn(at, SPACES ",;"));) {
        long first = 0;
        if (!parse_channel(&at, &first, error))
            return false;
        long last = first;
        const size_t dash_bytes = *at == '-' ? 1 : strncmp(at, EN_DASH, 3) == 0 ? 3 : 0;
        at += dash_bytes;
        if (dash_bytes && !parse_channel(&at, &last, error))
            return false;
        const long step = last < first ? -1 : 1;
        for (long channel = first; channel != last + step; channel += step) {
            if (seen[channel - 1])
                return error_set(error, "channel %ld is listed twice", channel);
            seen[channel - 1] = true;
            channels->index[channels->count++] = (uint16_t)(channel - 1);
        }
    }
    return true;
}

void list_format_channels(const ChannelList *channels, char *text, size_t text_bytes) {
    const size_t longest_item_bytes = sizeof ", 1024-1024...";
    size_t used = 0;
    text[0] = '\0';
    for (size_t first = 0, last = 0; first < channels->count; first = ++last) {
        if (used + longest_item_bytes > text_bytes) {
            snprintf(text + used, text_bytes - used, "...");
            return;
        }
        while (last + 1 < channels->count && channels->index[last + 1] == channels->index[last] + 1)
            last++;
        used += sprintf(text + used, "%s%d", first ? ", " : "", channels->index[first] + 1);
        if (last > first)
            used += sprintf(text + used, "-%d", channels->index[last] + 1);
    }
}
