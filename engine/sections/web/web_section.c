// SPDX-License-Identifier: GPL-3.0-or-later
// [web]: OSCQuery and the console, over HTTP and HTTPS.
#include "control/osc/socket.h"
#include "control/web/listener.h"
#include "control/web/qr_code.h"
#include "control/web/server.h"
#include "engine/core/service.h"
#include "engine/sections/web/secrets.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MOST_URLS 8
#define SECRETS_POLL_S 0.01

enum { PORT, LISTEN, HOSTS, HTTPS, HTTPS_PORT, CERTIFICATE, PRIVATE_KEY, PARAM_COUNT };
enum { HTTPS_AUTO, HTTPS_ON, HTTPS_OFF };

static const ParamSpec params[PARAM_COUNT] = {
    [PORT] = {"port", PARAM_INTEGER, .minimum = 0, .maximum = 65535, .initial = "8080",
              .help = "The TCP port; 0 takes any free one"},
    [LISTEN] = {"listen", PARAM_TEXT, .initial = "127.0.0.1",
                .help = "The address to listen on. 0.0.0.0 lets in phones and tablets, which then "
                        "need the token in the printed address"},
    [HOSTS] = {"hosts", PARAM_TEXT,
               .help = "Other names by which browsers may call this machine, separated by commas"},
    [HTTPS] = {"https", PARAM_CHOICE, .choices = (const char *const[]){"auto", "on", "off", NULL},
               .help = "Also serves HTTPS, which a phone needs to point. auto: beyond loopback, or "
                       "where the rig gives https_port or certificate"},
    [HTTPS_PORT] = {"https_port", PARAM_INTEGER, .minimum = 0, .maximum = 65535, .initial = "8443",
                    .help = "Its TCP port; 0 takes any free one, as does the default when taken"},
    [CERTIFICATE] = {"certificate", PARAM_PATHS,
                     .help = "A PEM file with your own certificate and its chain; by default one "
                             "is made, and kept in the state folder"},
    [PRIVATE_KEY] = {"private_key", PARAM_PATHS,
                     .help = "A PEM file with its key, unless the certificate's file holds that"},
};

// A socket that listens, until the server takes it over.
typedef struct {
    OscPeer address;
    int listener; // or -1
} Door;

typedef struct {
    Door plain, secure;
    Secrets *secrets;
    LoopEvent *waiting; // for the secrets
    WebServer *server;
} Web;

static bool read_address(const Param *keys, double port, OscPeer *address, Error *error) {
    return osc_parse_host(keys[LISTEN].text, (uint16_t)port, address, error) ||
           param_blame(&keys[LISTEN], error);
}

static const char *key_path(const Param *keys) {
    return keys[keys[PRIVATE_KEY].count ? PRIVATE_KEY : CERTIFICATE].paths[0];
}

static bool check_certificate(const Param *keys, Error *error) {
    for (size_t key = CERTIFICATE; key <= PRIVATE_KEY; key++)
        if (keys[key].count > 1)
            return param_error(&keys[key], error, "name one file");
    if (keys[CERTIFICATE].count == 0)
        return keys[PRIVATE_KEY].count == 0 ||
               param_error(&keys[PRIVATE_KEY], error, "name its certificate too");
    Certificate certificate = {0};
    const bool usable =
        certificate_read(&certificate, keys[CERTIFICATE].paths[0], key_path(keys), error);
    const bool blames_key = certificate.chain_pem && keys[PRIVATE_KEY].count;
    certificate_clear(&certificate);
    return usable || param_blame(&keys[blames_key ? PRIVATE_KEY : CERTIFICATE], error);
}

static bool check(const ParamGroup *group, const ParamTable *table, Error *error) {
    (void)table;
    const Param *keys = group->params;
    OscPeer address;
    if (!read_address(keys, keys[PORT].number, &address, error))
        return false;
    if (keys[HTTPS].number == HTTPS_OFF)
        return true;
    if (keys[HTTPS_PORT].written && keys[PORT].number != 0 &&
        keys[HTTPS_PORT].number == keys[PORT].number)
        return param_error(&keys[HTTPS_PORT], error, "HTTP has that port; choose another");
    return check_certificate(keys, error);
}

static bool open_door(Door *door, const Param *keys, double port, Error *error) {
    if (read_address(keys, port, &door->address, error))
        door->listener = listener_open(&door->address, error);
    return door->listener >= 0;
}

// A rig that asks for no particular port must not fail for want of the usual one.
static bool open_secure_door(Door *door, const Param *keys, Error *error) {
    if (keys[HTTPS_PORT].written)
        return open_door(door, keys, keys[HTTPS_PORT].number, error);
    return (keys[PORT].number != 0 && open_door(door, keys, keys[HTTPS_PORT].number, error)) ||
           open_door(door, keys, 0, error);
}

static int hand_over(Door *door) {
    const int listener = door->listener;
    door->listener = -1;
    return listener;
}

// A certificate from an authority holds for a name, and not for an address.
static size_t secure_urls(const Service *service, char (*urls)[LISTENER_URL_BYTES]) {
    const Web *web = service->state;
    const char *names = service->group->params[HOSTS].text;
    if (!web->secrets->chain_path[0] || !names[0])
        return listener_urls(&web->secure.address, "https", urls, MOST_URLS);
    snprintf(urls[0], LISTENER_URL_BYTES, "https://%.*s:%u/", (int)strcspn(names, ", "), names,
             listener_port(&web->secure.address));
    return 1;
}

static void invite_phones(const Service *service, const char *query) {
    const Web *web = service->state;
    const Secrets *secrets = web->secrets;
    void (*say)(const char *, ...) PRINTF_LIKE(1, 2) = service->controls->say;
    json_t *links = json_array();
    char urls[MOST_URLS][LISTENER_URL_BYTES];
    const size_t count = secure_urls(service, urls);
    for (size_t i = 0; i < count; i++) {
        char url[2 * LISTENER_URL_BYTES];
        snprintf(url, sizeof url, "%.*s%s#point", LISTENER_URL_BYTES, urls[i], query);
        json_t *rows = qr_code_rows(url);
        say("to point with a phone, open %s", url);
        if (i == 0 && secrets->wants_token && isatty(STDERR_FILENO))
            qr_code_say(rows, say);
        json_array_append_new(links, json_pack("{ss so}", "url", url, "qr_code", rows));
    }
    if (!secrets->chain_path[0])
        say("the phone will warn that it does not know the certificate, which this machine made "
            "itself; go on if its SHA-256 fingerprint is %s",
            secrets->certificate.fingerprint);
    web_server_invite_phones(web->server,
                             json_pack("{so ss sb sb}", "links", links, "fingerprint",
                                       secrets->certificate.fingerprint, "self_signed",
                                       !secrets->chain_path[0], "loopback", !secrets->wants_token));
}

static bool start_serving(const Service *service, Error *error) {
    Web *web = service->state;
    const Secrets *secrets = web->secrets;
    web->server = web_server_start(service->controls, hand_over(&web->plain),
                                   secrets->wants_token ? secrets->token : NULL,
                                   service->group->params[HOSTS].text, error);
    if (!web->server)
        return false;
    char query[TOKEN_DIGITS + sizeof "?token="], urls[MOST_URLS][LISTENER_URL_BYTES];
    snprintf(query, sizeof query, "%s%s", secrets->wants_token ? "?token=" : "", secrets->token);
    const size_t count = listener_urls(&web->plain.address, "http", urls, MOST_URLS);
    for (size_t i = 0; i < count; i++)
        service->controls->say("console at %s%s", urls[i], query);
    if (!secrets->certificate.chain_pem)
        return true;
    if (!web_server_add_https(web->server, hand_over(&web->secure), &secrets->certificate, error))
        return false;
    invite_phones(service, query);
    return true;
}

static void close_unused_doors(Web *web) {
    if (web->plain.listener >= 0)
        close(web->plain.listener);
    if (web->secure.listener >= 0)
        close(web->secure.listener);
    web->plain.listener = web->secure.listener = -1;
}

static void await_secrets(void *context) {
    const Service *service = context;
    Web *web = service->state;
    const Secrets *secrets = web->secrets;
    if (!secrets->ready)
        return;
    loop_remove(web->waiting);
    web->waiting = NULL;
    if (secrets->token_notice.text[0])
        service->controls->say("%s", secrets->token_notice.text);
    if (secrets->certificate_notice.text[0])
        service->controls->say("%s", secrets->certificate_notice.text);
    Error error;
    if ((secrets->token[0] || !secrets->wants_token) && !start_serving(service, &error))
        service->controls->say("%s", error.text);
    close_unused_doors(web);
}

static bool wants_https(const Param *keys, bool beyond_loopback) {
    if (keys[HTTPS].number == HTTPS_AUTO)
        return beyond_loopback || keys[HTTPS_PORT].written || keys[CERTIFICATE].count;
    return keys[HTTPS].number == HTTPS_ON;
}

static bool start(Service *service, Error *error) {
    const Param *keys = service->group->params;
    Web *web = service->state = malloc(sizeof *web);
    if (!web)
        return error_no_memory(error);
    *web =
        (Web){.plain.listener = -1, .secure.listener = -1, .secrets = calloc(1, sizeof(Secrets))};
    Secrets *secrets = web->secrets;
    if (!secrets)
        return error_no_memory(error);
    if (!open_door(&web->plain, keys, keys[PORT].number, error))
        return param_blame(&keys[PORT], error);
    secrets->wants_token = !osc_is_loopback(&web->plain.address);
    secrets->wants_certificate = wants_https(keys, secrets->wants_token);
    if (secrets->wants_certificate && !open_secure_door(&web->secure, keys, error))
        return param_blame(&keys[HTTPS_PORT], error);
    snprintf(secrets->folder, sizeof secrets->folder, "%s", service->state_folder);
    if (keys[CERTIFICATE].count) {
        snprintf(secrets->chain_path, sizeof secrets->chain_path, "%s", keys[CERTIFICATE].paths[0]);
        snprintf(secrets->key_path, sizeof secrets->key_path, "%s", key_path(keys));
    }
    if (!secrets->wants_token && !secrets->wants_certificate)
        return start_serving(service, error);
    if (!secrets_fetch(secrets, error))
        return false;
    web->waiting = loop_every(service->controls->loop, SECRETS_POLL_S, await_secrets, service);
    return web->waiting || error_no_memory(error);
}

static void stop(Service *service) {
    Web *web = service->state;
    loop_remove(web->waiting);
    web_server_stop(web->server);
    close_unused_doors(web);
    secrets_destroy(web->secrets);
    free(web);
}

const SectionType web_section = {
    .name = "web",
    .help = "Serves the console to browsers, and every parameter as OSCQuery JSON",
    .params = params,
    .param_count = PARAM_COUNT,
    .unnamed = true,
    .service = &(const ServiceType){.check = check, .start = start, .stop = stop},
};
