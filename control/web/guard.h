// SPDX-License-Identifier: GPL-3.0-or-later
// Who may talk to the web server. Any thread but the audio thread.
#pragma once

#include <stdbool.h>

// Whether a Host header names this machine: as localhost, by an address, which no one can rebind,
// or by one of `other_names` (separated by commas or spaces). On loopback the address must be a
// loopback one; beyond it the machine's own name will do too, with or without .local.
bool guard_host_allowed(const char *host, bool loopback, const char *other_names);

// Whether a request comes from the console's own page, or from no page at all (`origin` is NULL).
bool guard_origin_allowed(const char *origin, const char *host);

// In a time that does not depend on where they differ. `offered` may be NULL.
bool guard_token_matches(const char *offered, const char *token);
