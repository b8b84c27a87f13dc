// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/web/secrets.h"

#include "config/files/atomic_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#define TOKEN_HEADING "hedron-web-token 1"
#define CERTIFICATE_HEADING "hedron-web-certificate 1"
#define PATH_BYTES (PATH_MAX + 32)
#define PATIENCE_S 0.05

// For its owner's eyes only.
static bool save(const Secrets *secrets, const char *path, const char *heading, const char *text,
                 const char *more_text, Error *error) {
    AtomicFile *file = make_folders(secrets->folder, error) ? atomic_file_open(path, error) : NULL;
    if (!file)
        return false;
    const int descriptor = atomic_file_descriptor(file);
    if (fchmod(descriptor, S_IRUSR | S_IWUSR) == 0 &&
        dprintf(descriptor, "%s\n%s%s", heading, text, more_text) > 0)
        return atomic_file_commit(file, error);
    error_write(error, "%s: %s", path, strerror(errno));
    atomic_file_abandon(file);
    return false;
}

static bool read_token(const char *path, char token[TOKEN_DIGITS + 1]) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    const bool found = fscanf(file, TOKEN_HEADING " %32[0-9a-f]", token) == 1;
    fclose(file);
    return found && strlen(token) == TOKEN_DIGITS;
}

static bool obtain_token(Secrets *secrets, Error *error) {
    char path[PATH_BYTES];
    snprintf(path, sizeof path, "%s/web.token", secrets->folder);
    if (read_token(path, secrets->token))
        return true;
    secrets->token[0] = '\0';
    unsigned char bytes[TOKEN_DIGITS / 2];
    if (getentropy(bytes, sizeof bytes) != 0)
        return error_set(error, "there is no console: cannot make its token: %s", strerror(errno));
    for (size_t i = 0; i < sizeof bytes; i++)
        snprintf(secrets->token + 2 * i, 3, "%02x", bytes[i]);
    return save(secrets, path, TOKEN_HEADING, secrets->token, "\n", error) ||
           error_prefix(error, "the console's address will change at the next start: ");
}

static bool read_kept_certificate(const char *path, Certificate *certificate, Error *error) {
    FILE *file = fopen(path, "re");
    if (!file)
        return error_set(error, "cannot read %s: %s", path, strerror(errno));
    char heading[sizeof CERTIFICATE_HEADING + 1];
    const bool known =
        fgets(heading, sizeof heading, file) && strcmp(heading, CERTIFICATE_HEADING "\n") == 0;
    fclose(file);
    return known ? certificate_read(certificate, path, path, error)
                 : error_set(error, "%s does not start with \"" CERTIFICATE_HEADING "\"", path);
}

// A file that cannot be used may be a later release's, so it is left as it is.
static bool obtain_kept_certificate(Secrets *secrets, Error *error) {
    Certificate *certificate = &secrets->certificate;
    char path[PATH_BYTES];
    snprintf(path, sizeof path, "%s/web.certificate", secrets->folder);
    const bool exists = access(path, F_OK) == 0;
    const bool usable = exists && read_kept_certificate(path, certificate, error);
    if (usable && !certificate->expired)
        return true;
    certificate_clear(certificate);
    if (!certificate_make(certificate, error)) {
        certificate_clear(certificate);
        return error_prefix(error, "there is no HTTPS: ");
    }
    if (exists && !usable)
        return error_prefix(error, "phones will warn at each start until you delete the console's "
                                   "certificate: ");
    if (!save(secrets, path, CERTIFICATE_HEADING, certificate->chain_pem, certificate->key_pem,
              error))
        return error_prefix(error, "phones will warn again after the next start: ");
    return !exists ||
           error_set(error, "the console's certificate was renewed, so phones will warn once more");
}

static bool obtain_certificate(Secrets *secrets, Error *error) {
    if (!secrets->chain_path[0])
        return obtain_kept_certificate(secrets, error);
    if (certificate_read(&secrets->certificate, secrets->chain_path, secrets->key_path, error))
        return !secrets->certificate.expired ||
               error_set(error, "%s has expired, so browsers will warn", secrets->chain_path);
    certificate_clear(&secrets->certificate);
    return error_prefix(error, "there is no HTTPS: ");
}

static void fetch(void *context) {
    Secrets *secrets = context;
    Error error = {0};
    if (secrets->wants_token && !obtain_token(secrets, &error))
        secrets->token_notice = error;
    if (secrets->wants_certificate && !obtain_certificate(secrets, &error))
        secrets->certificate_notice = error;
    secrets->ready = true;
}

bool secrets_fetch(Secrets *secrets, Error *error) {
    secrets->thread = (Thread){.name = "web secrets", .run = fetch, .context = secrets};
    return thread_start(&secrets->thread, error);
}

void secrets_destroy(Secrets *secrets) {
    if (secrets && secrets->ready)
        thread_join(&secrets->thread);
    else if (!secrets || !thread_join_within(&secrets->thread, PATIENCE_S))
        return; // a disk that hangs keeps the thread, and what it uses
    certificate_clear(&secrets->certificate);
    free(secrets);
}
