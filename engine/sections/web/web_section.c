// SPDX-License-Identifier: GPL-3.0-or-later
// [web]: OSCQuery and the console, over HTTP.
#include "config/files/atomic_file.h"
#include "control/osc/socket.h"
#include "control/web/listener.h"
#include "control/web/server.h"
#include "engine/core/service.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>

#define TOKEN_DIGITS 32
#define TOKEN_FILE_HEADING "hedron-web-token 1"
#define MOST_URLS 8

enum { PORT, LISTEN, HOSTS, PARAM_COUNT };

static const ParamSpec params[PARAM_COUNT] = {
    [PORT] = {"port", PARAM_INTEGER, .minimum = 0, .maximum = 65535, .initial = "8080",
              .help = "The TCP port; 0 takes any free one"},
    [LISTEN] = {"listen", PARAM_TEXT, .initial = "127.0.0.1",
                .help = "The address to listen on. 0.0.0.0 lets in phones and tablets, which then "
                        "need the token in the printed address"},
    [HOSTS] = {"hosts", PARAM_TEXT,
               .help = "Other names by which browsers may call this machine, separated by commas"},
};

static bool read_address(const ParamGroup *group, OscPeer *address, Error *error) {
    const Param *listen = &group->params[LISTEN];
    return osc_parse_host(listen->text, (uint16_t)group->params[PORT].number, address, error) ||
           param_blame(listen, error);
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    (void)table;
    OscPeer address;
    return read_address(group, &address, error);
}

static bool read_token(const char *path, char token[TOKEN_DIGITS + 1]) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    const bool found = fscanf(file, TOKEN_FILE_HEADING " %32[0-9a-f]", token) == 1;
    fclose(file);
    return found && strlen(token) == TOKEN_DIGITS;
}

static bool save_token(const char *path, const char *token, Error *error) {
    AtomicFile *file = atomic_file_open(path, error);
    if (!file)
        return false;
    const int descriptor = atomic_file_descriptor(file);
    if (fchmod(descriptor, S_IRUSR | S_IWUSR) == 0 &&
        dprintf(descriptor, TOKEN_FILE_HEADING "\n%s\n", token) > 0)
        return atomic_file_commit(file, error);
    error_write(error, "%s: %s", path, strerror(errno));
    atomic_file_abandon(file);
    return false;
}

// The token is kept, so that a tablet's bookmark outlasts a restart.
static bool obtain_token(const Service *service, char token[TOKEN_DIGITS + 1], Error *error) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/web.token", service->state_folder);
    if (read_token(path, token))
        return true;
    unsigned char bytes[TOKEN_DIGITS / 2];
    if (getentropy(bytes, sizeof bytes) != 0)
        return error_set(error, "cannot make a token: %s", strerror(errno));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(token + 2 * i, 3, "%02x", bytes[i]);
    if (!make_folders(service->state_folder, error) || !save_token(path, token, error))
        service->controls->say("the console's address will change at the next start: %s",
                               error->text);
    return true;
}

static bool start(Service *service, Error *error) {
    const Param *keys = service->group->params;
    OscPeer address;
    if (!read_address(service->group, &address, error))
        return false;
    const bool guarded = !osc_is_loopback(&address);
    char token[TOKEN_DIGITS + 1] = "";
    if (guarded && !obtain_token(service, token, error))
        return param_blame(&keys[LISTEN], error);
    const int listener = listener_open(&address, error);
    if (listener < 0)
        return param_blame(&keys[PORT], error);
    service->state = web_server_start(service->controls, listener, guarded ? token : NULL,
                                      keys[HOSTS].text, error);
    if (!service->state)
        return false;
    char urls[MOST_URLS][LISTENER_URL_BYTES];
    for (size_t i = 0, count = listener_urls(&address, urls, MOST_URLS); i < count; i++)
        service->controls->say("console at %s%s%s", urls[i], guarded ? "?token=" : "", token);
    return true;
}

static void stop(Service *service) {
    web_server_stop(service->state);
}

const SectionType web_section = {
    .name = "web",
    .help = "Serves the console to browsers, and every parameter as OSCQuery JSON",
    .params = params,
    .param_count = PARAM_COUNT,
    .unnamed = true,
    .service = &(const ServiceType){.check = check, .start = start, .stop = stop},
};
