// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/name_claim.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>

static bool has_ports_named(jack_client_t *jack, const char *name) {
    const char **ports = jack_get_ports(jack, NULL, NULL, 0);
    const size_t bytes = strlen(name);
    bool found = false;
    for (size_t i = 0; ports && ports[i] && !found; i++)
        found = strncmp(ports[i], name, bytes) == 0 && ports[i][bytes] == ':';
    jack_free(ports);
    return found;
}

// A copy that is still building has no ports yet, so there is a lock beside the server's socket.
static int open_lock(const char *name) {
    const char *folder = getenv("PIPEWIRE_RUNTIME_DIR"), *server = getenv("PIPEWIRE_REMOTE");
    folder = folder ? folder : getenv("XDG_RUNTIME_DIR");
    if (!folder)
        return -1;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/hedron-%s-%s.lock", folder, server ? server : "pipewire-0",
             name);
    for (char *at = path + strnlen(folder, sizeof path - 2) + 1; (at = strchr(at, '/'));)
        *at = '_';
    return open(path, O_RDONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600);
}

bool name_claim(jack_client_t *jack, const char *name, int *claim) {
    *claim = -1;
    if (strcmp(jack_get_client_name(jack), name) != 0)
        return false;
    if (!strstr(jack_get_version_string(), "PipeWire"))
        return true;
    *claim = open_lock(name);
    const bool locked_out =
        *claim >= 0 && flock(*claim, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    return !locked_out && !has_ports_named(jack, name);
}
