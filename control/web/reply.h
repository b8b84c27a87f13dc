// SPDX-License-Identifier: GPL-3.0-or-later
// Answers to HTTP requests, with the headers that keep a browser from misusing them. Control thread
// only.
#pragma once

#include "control/web/assets.h"
#include "dsp/base/error.h"

#include <jansson.h>
#include <microhttpd.h>

typedef struct MHD_Connection Connection;
typedef enum MHD_Result Replied; // MHD_NO closes the connection

static inline const char *request_header(Connection *connection, const char *name) {
    return MHD_lookup_connection_value(connection, MHD_HEADER_KIND, name);
}

// These take over `response` and `body`, which may be NULL for want of memory.
Replied reply(Connection *connection, unsigned status, struct MHD_Response *response,
              const char *media_type);
Replied reply_json(Connection *connection, unsigned status, json_t *body);

Replied reply_asset(Connection *connection, const Asset *asset);
Replied reply_no_content(Connection *connection);
// {"error": "cause and cure"}
Replied reply_error(Connection *connection, unsigned status, const char *format, ...)
    PRINTF_LIKE(3, 4);
