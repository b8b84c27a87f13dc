// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/web/certificate.h"

#include <errno.h>
#include <gnutls/crypto.h>
#include <gnutls/x509.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MAX_FILE_BYTES (1 << 20)
#define DAY_S 86400
#define LIFE_DAYS 820 // Apple's systems take no more than 825

static gnutls_datum_t datum_of(char *text) {
    return (gnutls_datum_t){(unsigned char *)text, (unsigned)strlen(text)};
}

static void describe(Certificate *certificate, gnutls_x509_crt_t first) {
    unsigned char digest[sizeof certificate->fingerprint / 3] = {0};
    size_t bytes = sizeof digest;
    gnutls_x509_crt_get_fingerprint(first, GNUTLS_DIG_SHA256, digest, &bytes);
    char *end = certificate->fingerprint;
    for (size_t i = 0; i < sizeof digest; i++)
        end += sprintf(end, "%s%02X", i ? ":" : "", digest[i]);
    certificate->expired = gnutls_x509_crt_get_expiration_time(first) < time(NULL);
}

// Loads the pair for the server. Gives GnuTLS's code.
static int examine(Certificate *certificate) {
    const gnutls_datum_t chain = datum_of(certificate->chain_pem);
    const gnutls_datum_t key = datum_of(certificate->key_pem);
    gnutls_certificate_credentials_t credentials;
    int code = gnutls_certificate_allocate_credentials(&credentials);
    if (code < 0)
        return code;
    certificate->credentials = credentials;
    gnutls_x509_crt_t *list = NULL;
    unsigned count = 0;
    code = gnutls_certificate_set_x509_key_mem(credentials, &chain, &key, GNUTLS_X509_FMT_PEM);
    if (code >= 0)
        code = gnutls_certificate_get_x509_crt(credentials, 0, &list, &count);
    if (code >= 0) {
        describe(certificate, list[0]);
        for (unsigned i = 0; i < count; i++)
            gnutls_x509_crt_deinit(list[i]);
        gnutls_free(list);
    }
    return code;
}

static char *read_pem(const char *path, const char *ending, const char *content, Error *error) {
    struct stat status;
    if (stat(path, &status) == 0 && (!S_ISREG(status.st_mode) || status.st_size > MAX_FILE_BYTES))
        return error_null(error, "%s is not a PEM file", path);
    gnutls_datum_t file;
    if (access(path, R_OK) != 0 || gnutls_load_file(path, &file) < 0)
        return error_null(error, "cannot read %s: %s", path, strerror(errno));
    const char *start = memmem(file.data, file.size, "-----BEGIN", strlen("-----BEGIN"));
    char *text = strdup(start ? start : "");
    gnutls_free(file.data);
    if (!text)
        return error_null(error, "out of memory");
    if (strstr(text, ending))
        return text;
    free(text);
    return error_null(error, "%s holds no %s in PEM form, which starts with -----BEGIN", path,
                      content);
}

bool certificate_read(Certificate *certificate, const char *chain_path, const char *key_path,
                      Error *error) {
    certificate->chain_pem = read_pem(chain_path, "CERTIFICATE-----", "certificate", error);
    if (certificate->chain_pem)
        certificate->key_pem = read_pem(key_path, "PRIVATE KEY-----", "private key", error);
    if (!certificate->key_pem)
        return false;
    if (strstr(certificate->key_pem, "ENCRYPTED"))
        return error_set(error, "the key in %s has a password; openssl pkey writes it without",
                         key_path);
    const int code = examine(certificate);
    return code >= 0 || error_set(error, "cannot use %s with the key in %s: %s", chain_path,
                                  key_path, gnutls_strerror(code));
}

// It names no address but loopback's: the others change, and a browser warns all the same.
static bool add_names(gnutls_x509_crt_t draft) {
    char host[HOST_NAME_MAX + 1] = "", local[HOST_NAME_MAX + sizeof ".local"];
    gethostname(host, sizeof host - 1);
    snprintf(local, sizeof local, "%.*s.local", (int)strcspn(host, "."), host);
    const char *const names[] = {"localhost", host, local};
    for (size_t i = 0; i < 3; i++) // a host's name may be none that DNS allows
        gnutls_x509_crt_set_subject_alt_name(draft, GNUTLS_SAN_DNSNAME, names[i],
                                             (unsigned)strlen(names[i]), GNUTLS_FSAN_APPEND);
    return gnutls_x509_crt_set_dn(draft, "CN=Hedron console", NULL) >= 0 &&
           gnutls_x509_crt_set_subject_alt_name(draft, GNUTLS_SAN_IPADDRESS,
                                                (unsigned char[]){127, 0, 0, 1}, 4,
                                                GNUTLS_FSAN_APPEND) >= 0;
}

static bool sign(gnutls_x509_crt_t draft, gnutls_x509_privkey_t key) {
    const time_t now = time(NULL);
    unsigned char serial[16] = {1}; // positive, and of full length
    return gnutls_rnd(GNUTLS_RND_NONCE, serial + 1, sizeof serial - 1) >= 0 &&
           gnutls_x509_crt_set_version(draft, 3) >= 0 &&
           gnutls_x509_crt_set_serial(draft, serial, sizeof serial) >= 0 &&
           gnutls_x509_crt_set_activation_time(draft, now > DAY_S ? now - DAY_S : 0) >= 0 &&
           gnutls_x509_crt_set_expiration_time(draft, now + (time_t)LIFE_DAYS * DAY_S) >= 0 &&
           gnutls_x509_crt_set_key(draft, key) >= 0 && add_names(draft) &&
           gnutls_x509_crt_set_basic_constraints(draft, 0, -1) >= 0 &&
           gnutls_x509_crt_set_key_usage(draft, GNUTLS_KEY_DIGITAL_SIGNATURE) >= 0 &&
           gnutls_x509_crt_set_key_purpose_oid(draft, GNUTLS_KP_TLS_WWW_SERVER, 0) >= 0 &&
           gnutls_x509_crt_sign2(draft, draft, key, GNUTLS_DIG_SHA256, 0) >= 0;
}

bool certificate_make(Certificate *certificate, Error *error) {
    gnutls_x509_privkey_t key = NULL;
    gnutls_x509_crt_t draft = NULL;
    gnutls_datum_t chain_pem = {0}, key_pem = {0};
    if (gnutls_x509_privkey_init(&key) >= 0 && gnutls_x509_crt_init(&draft) >= 0 &&
        gnutls_x509_privkey_generate(key, GNUTLS_PK_ECDSA,
                                     GNUTLS_CURVE_TO_BITS(GNUTLS_ECC_CURVE_SECP256R1), 0) >= 0 &&
        sign(draft, key) && gnutls_x509_crt_export2(draft, GNUTLS_X509_FMT_PEM, &chain_pem) >= 0 &&
        gnutls_x509_privkey_export2_pkcs8(key, GNUTLS_X509_FMT_PEM, NULL, GNUTLS_PKCS_PLAIN,
                                          &key_pem) >= 0) {
        certificate->chain_pem = strndup((char *)chain_pem.data, chain_pem.size);
        certificate->key_pem = strndup((char *)key_pem.data, key_pem.size);
    }
    gnutls_free(chain_pem.data);
    gnutls_free(key_pem.data);
    gnutls_x509_crt_deinit(draft);
    gnutls_x509_privkey_deinit(key);
    return (certificate->chain_pem && certificate->key_pem && examine(certificate) >= 0) ||
           error_set(error, "GnuTLS cannot make a certificate; name your own in [web] certificate");
}

void certificate_clear(Certificate *certificate) {
    if (certificate->credentials)
        gnutls_certificate_free_credentials(certificate->credentials);
    free(certificate->chain_pem);
    free(certificate->key_pem);
    *certificate = (Certificate){0};
}
