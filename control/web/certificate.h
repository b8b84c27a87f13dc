// SPDX-License-Identifier: GPL-3.0-or-later
// The certificate and key for HTTPS, by GnuTLS. Reading and making them is slow work, and not for
// the control loop. Any other thread but the audio thread.
#pragma once

#include "dsp/base/error.h"

#include <gnutls/gnutls.h>

// Starts zeroed. Clear it afterwards, also on failure.
typedef struct {
    char *chain_pem, *key_pem;
    gnutls_certificate_credentials_t credentials; // both, ready for any thread's sessions
    char fingerprint[32 * 3];                     // SHA-256, as browsers show it: "AB:01:..."
    bool expired;
} Certificate;

// From PEM files, which may be one and the same. The key must fit the certificate.
bool certificate_read(Certificate *certificate, const char *chain_path, const char *key_path,
                      Error *error);
// A new, self-signed one.
bool certificate_make(Certificate *certificate, Error *error);
void certificate_clear(Certificate *certificate);
