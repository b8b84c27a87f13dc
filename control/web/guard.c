// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/guard.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define NAME_BYTES 256

// Drops the port, and the brackets of an IPv6 address.
static bool bare_name(const char *host, char name[NAME_BYTES]) {
    const bool bracketed = host[0] == '[';
    const char *start = host + bracketed;
    const size_t length = strcspn(start, bracketed ? "]" : ":");
    if (length == 0 || length >= NAME_BYTES || (bracketed && start[length] != ']'))
        return false;
    const char *port = start + length + bracketed;
    snprintf(name, NAME_BYTES, "%.*s", (int)length, start);
    return !*port || (*port == ':' && port[1 + strspn(port + 1, "0123456789")] == '\0');
}

static bool is_listed(const char *name, const char *list) {
    for (size_t length; *list; list += length) {
        list += strspn(list, ", ");
        length = strcspn(list, ", ");
        if (length == strlen(name) && strncasecmp(list, name, length) == 0)
            return true;
    }
    return false;
}

static bool is_own_name(const char *name) {
    char own[NAME_BYTES] = "", names[3 * NAME_BYTES];
    gethostname(own, sizeof own - 1);
    snprintf(names, sizeof names, "%s %.*s.local", own, (int)strcspn(own, "."), own);
    return is_listed(name, names);
}

bool guard_host_allowed(const char *host, bool loopback, const char *other_names) {
    char name[NAME_BYTES];
    if (!host || !bare_name(host, name))
        return false;
    struct in_addr four;
    struct in6_addr six;
    if (strcasecmp(name, "localhost") == 0 || is_listed(name, other_names))
        return true;
    if (inet_pton(AF_INET, name, &four) == 1)
        return !loopback || ntohl(four.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    if (inet_pton(AF_INET6, name, &six) == 1)
        return !loopback || memcmp(&six, &in6addr_loopback, sizeof six) == 0;
    // Others on the network can answer for these names, so they need the token's protection.
    return !loopback && is_own_name(name);
}

bool guard_origin_allowed(const char *origin, const char *host) {
    if (!origin)
        return true;
    const char *scheme_end = strstr(origin, "://");
    return strncmp(origin, "http", 4) == 0 && scheme_end && strcasecmp(scheme_end + 3, host) == 0;
}

bool guard_token_matches(const char *offered, const char *token) {
    if (!offered || strlen(offered) != strlen(token))
        return false;
    volatile int difference = 0;
    for (size_t i = 0; token[i]; i++)
        difference |= offered[i] ^ token[i];
    return difference == 0;
}
