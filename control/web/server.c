// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/server.h"

#include "control/web/routes.h"
#include "control/web/tls_door.h"

#include <arpa/inet.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Who may talk to the web server.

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

// Whether a Host header names this machine: as localhost, by an address, which no one can rebind,
// or by one of `other_names` (separated by commas or spaces). On loopback the address must be a
// loopback one; beyond it the machine's own name will do too, with or without .local.
static bool guard_host_allowed(const char *host, bool loopback, const char *other_names) {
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

// Whether a request comes from the console's own page, or from no page at all (`origin` is NULL).
static bool guard_origin_allowed(const char *origin, const char *host) {
    if (!origin)
        return true;
    const char *scheme_end = strstr(origin, "://");
    return strncmp(origin, "http", 4) == 0 && scheme_end && strcasecmp(scheme_end + 3, host) == 0;
}

// In a time that does not depend on where they differ. `offered` may be NULL.
static bool guard_token_matches(const char *offered, const char *token) {
    if (!offered || strlen(offered) != strlen(token))
        return false;
    volatile int difference = 0;
    for (size_t i = 0; token[i]; i++)
        difference |= offered[i] ^ token[i];
    return difference == 0;
}

#define TICK_S 0.02
#define MAX_BODY_BYTES 65536
#define CONNECTION_MEMORY_BYTES 32768 // bounds the request line and headers
#define MAX_CONNECTIONS 128
#define MAX_CONNECTIONS_PER_PEER 32 // beyond loopback, where peers differ
#define IDLE_TIMEOUT_S 10

struct WebServer {
    char *token, *host_names;
    Routes routes;
    struct MHD_Daemon *daemon;
    TlsDoor *secure;
    LoopEvent *watch, *tick, *catch_up;
};

typedef struct {
    size_t body_bytes;
    char body[]; // as long as Content-Length says
} Request;

static bool has_token(const WebServer *server, Connection *connection) {
    static const char scheme[] = "Bearer ";
    const char *credentials = request_header(connection, MHD_HTTP_HEADER_AUTHORIZATION);
    const char *offered =
        credentials && strncasecmp(credentials, scheme, strlen(scheme)) == 0
            ? credentials + strlen(scheme)
            : MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, "token");
    return guard_token_matches(offered, server->token);
}

static unsigned long long declared_bytes(Connection *connection) {
    const char *length = request_header(connection, MHD_HTTP_HEADER_CONTENT_LENGTH);
    return length ? strtoull(length, NULL, 10) : 0;
}

typedef struct {
    unsigned status; // 0: let in
    const char *reason;
} Refusal;

// From the headers alone.
static Refusal examine(const WebServer *server, Connection *connection, const char *path,
                       const char *method) {
    const char *host = request_header(connection, MHD_HTTP_HEADER_HOST);
    const bool reads = strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
    if (!guard_host_allowed(host, !server->token, server->host_names))
        return (Refusal){MHD_HTTP_FORBIDDEN, "unknown host name; use the address that hedron "
                                             "printed, or add the name to [web] hosts"};
    if (!guard_origin_allowed(request_header(connection, MHD_HTTP_HEADER_ORIGIN), host))
        return (Refusal){MHD_HTTP_FORBIDDEN, "pages from elsewhere may not use this server"};
    if (server->token && !(reads && route_asset(path)) && !has_token(server, connection))
        return (Refusal){MHD_HTTP_UNAUTHORIZED, "the token is missing or wrong; use the whole "
                                                "address that hedron printed as it started"};
    if (!reads && strcmp(method, "POST") != 0)
        return (Refusal){MHD_HTTP_METHOD_NOT_ALLOWED, "use GET to read and POST to write"};
    if (request_header(connection, MHD_HTTP_HEADER_TRANSFER_ENCODING))
        return (Refusal){MHD_HTTP_LENGTH_REQUIRED, "send the body with a Content-Length"};
    if (declared_bytes(connection) > MAX_BODY_BYTES)
        return (Refusal){MHD_HTTP_CONTENT_TOO_LARGE, "the body is over 64 KiB"};
    return (Refusal){0};
}

// Called with the headers, with each piece of the body, and at the end.
static Replied handle(void *context, Connection *connection, const char *path, const char *method,
                      const char *version, const char *piece, size_t *piece_bytes, void **state) {
    (void)version;
    WebServer *server = context;
    Request *request = *state;
    if (!request) {
        const Refusal refusal = examine(server, connection, path, method);
        if (refusal.status)
            return reply_error(connection, refusal.status, "%s", refusal.reason);
        *state = calloc(1, sizeof *request + declared_bytes(connection));
        return *state ? MHD_YES : MHD_NO;
    }
    if (*piece_bytes) {
        if (*piece_bytes > declared_bytes(connection) - request->body_bytes)
            return MHD_NO;
        memcpy(request->body + request->body_bytes, piece, *piece_bytes);
        request->body_bytes += *piece_bytes;
        *piece_bytes = 0;
        return MHD_YES;
    }
    if (strcmp(method, "POST") == 0)
        return route_post(&server->routes, connection, path, request->body, request->body_bytes);
    return route_get(&server->routes, connection, path);
}

static void forget_request(void *context, Connection *connection, void **state,
                           enum MHD_RequestTerminationCode reason) {
    (void)context, (void)connection, (void)reason;
    free(*state);
    *state = NULL;
}

// The daemon takes one step per connection, and its descriptor does not show the steps left over.
static void run_daemon(void *context) {
    WebServer *server = context;
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG wait_ms;
    if (MHD_get_timeout(server->daemon, &wait_ms) == MHD_YES && wait_ms == 0)
        loop_hasten(server->catch_up, loop_now_s(server->routes.controls->loop));
}

static void tick(void *context) {
    WebServer *server = context;
    streams_wake(&server->routes.streams);
    run_daemon(server);
}

static struct MHD_Daemon *start_daemon(WebServer *server, int listener) {
    const struct MHD_OptionItem options[] = {
        {MHD_OPTION_LISTEN_SOCKET, listener, NULL},
        {MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS, NULL},
        {MHD_OPTION_PER_IP_CONNECTION_LIMIT, server->token ? MAX_CONNECTIONS_PER_PEER : 0, NULL},
        {MHD_OPTION_CONNECTION_MEMORY_LIMIT, CONNECTION_MEMORY_BYTES, NULL},
        {MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, NULL},
        {MHD_OPTION_END, 0, NULL}};
    return MHD_start_daemon(MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME | MHD_ALLOW_UPGRADE, 0, NULL,
                            NULL, handle, server, MHD_OPTION_ARRAY, options,
                            MHD_OPTION_NOTIFY_COMPLETED, forget_request, NULL, MHD_OPTION_END);
}

static bool join_loop(WebServer *server) {
    Loop *loop = server->routes.controls->loop;
    const int descriptor = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    server->watch = loop_watch(loop, descriptor, run_daemon, server);
    server->tick = loop_every(loop, TICK_S, tick, server);
    server->catch_up = loop_every(loop, IDLE_TIMEOUT_S, run_daemon, server);
    return server->watch && server->tick && server->catch_up;
}

WebServer *web_server_start(Controls *controls, int listener, const char *token,
                            const char *host_names, Error *error) {
    WebServer *server = calloc(1, sizeof *server);
    if (server) {
        *server = (WebServer){token ? strdup(token) : NULL, strdup(host_names),
                              .routes = routes_start(controls)};
        if (server->host_names && (server->token || !token))
            server->daemon = start_daemon(server, listener);
    }
    if (server && server->daemon && join_loop(server))
        return server;
    if (!server || !server->daemon)
        close(listener);
    web_server_stop(server);
    return error_null(error, "the web server is out of memory or file descriptors");
}

static bool admit(void *daemon, int descriptor, const struct sockaddr *peer, socklen_t bytes) {
    return MHD_add_connection(daemon, descriptor, peer, bytes) == MHD_YES;
}

bool web_server_add_https(WebServer *server, int listener, const Certificate *certificate,
                          Error *error) {
    server->secure =
        tls_door_open(server->routes.controls->loop, listener, certificate, admit, server->daemon);
    return server->secure || error_no_memory(error);
}

void web_server_invite_phones(WebServer *server, json_t *invitation) {
    server->routes.invitation = invitation;
}

void web_server_stop(WebServer *server) {
    if (!server)
        return;
    loop_remove(server->watch);
    loop_remove(server->tick);
    loop_remove(server->catch_up);
    routes_stop(&server->routes);
    tls_door_close(server->secure);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    free(server->token);
    free(server->host_names);
    free(server);
}
