// SPDX-License-Identifier: GPL-3.0-or-later
// The console's token and certificate, which are kept in the state folder so that a phone's
// bookmark, and its trust, outlast a restart. A thread of their own fetches them.
#pragma once

#include "control/web/certificate.h"
#include "dsp/base/thread.h"

#include <limits.h>

#define TOKEN_DIGITS 32

typedef struct {
    // Given.
    bool wants_token, wants_certificate;
    char folder[PATH_MAX];
    char chain_path[PATH_MAX], key_path[PATH_MAX]; // the user's own; or empty

    // For the control thread, once `ready` is set. What could not be had is empty.
    char token[TOKEN_DIGITS + 1];
    Certificate certificate;
    Error token_notice, certificate_notice; // empty where all went well
    atomic_bool ready;
    Thread thread;
} Secrets;

// Control thread. `secrets` is from calloc.
bool secrets_fetch(Secrets *secrets, Error *error);
void secrets_destroy(Secrets *secrets);
