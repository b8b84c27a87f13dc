// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/reply.h"

#include "control/web/oscquery.h"
#include "dsp/base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *const usual_headers[][2] = {
    {"Cache-Control", "no-store"},
    {"Content-Security-Policy", "default-src 'self'; base-uri 'none'; frame-ancestors 'none'"},
    {"Cross-Origin-Resource-Policy", "same-origin"},
    {"Referrer-Policy", "same-origin"}, // the page's address holds the token
    {"X-Content-Type-Options", "nosniff"},
};

Replied reply(Connection *connection, unsigned status, struct MHD_Response *response,
              const char *media_type) {
    if (!response)
        return MHD_NO;
    for (size_t i = 0; i < COUNT_OF(usual_headers); i++)
        MHD_add_response_header(response, usual_headers[i][0], usual_headers[i][1]);
    if (media_type)
        MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, media_type);
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD, POST");
    const Replied replied = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return replied;
}

Replied reply_json(Connection *connection, unsigned status, json_t *body) {
    char *text = oscquery_dump(body);
    struct MHD_Response *response =
        text ? MHD_create_response_from_buffer(strlen(text), text, MHD_RESPMEM_MUST_COPY) : NULL;
    free(text);
    return reply(connection, status, response, "application/json");
}

Replied reply_asset(Connection *connection, const Asset *asset) {
    return reply(
        connection, MHD_HTTP_OK,
        MHD_create_response_from_buffer(asset->bytes, (void *)asset->data, MHD_RESPMEM_PERSISTENT),
        asset_media_type(asset));
}

Replied reply_no_content(Connection *connection) {
    return reply(connection, MHD_HTTP_NO_CONTENT,
                 MHD_create_response_from_buffer(0, NULL, MHD_RESPMEM_PERSISTENT), NULL);
}

Replied reply_error(Connection *connection, unsigned status, const char *format, ...) {
    Error error;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error.text, sizeof error.text, format, arguments);
    va_end(arguments);
    return reply_json(connection, status, json_pack("{so}", "error", oscquery_text(error.text)));
}
