// SPDX-License-Identifier: GPL-3.0-or-later
// hedron serve: runs jackd, and ends it when it stops turning. A jackd that has lost its card stays
// alive and never looks for it again, so a service manager would see nothing to restart.
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/cli/command.h"
#include "engine/jack/client.h"
#include "engine/tools/child.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define LOOK_INTERVAL_US 250000
#define SHUT_OUT_PATIENCE_S 15.0

typedef struct {
    const char *server_name; // or NULL
    Client *client;          // or NULL
    double let_in_s;         // when the server last did not refuse us
} Watch;

// From its -d on, jackd's options are the backend's, where -n means something else.
static const char *find_server_name(const char *const *words) {
    for (words++; *words && strncmp(*words, "-d", 2) != 0 && strncmp(*words, "--driver", 8) != 0;
         words++) {
        if (strcmp(*words, "-n") == 0 || strcmp(*words, "--name") == 0)
            return words[1];
        if (strncmp(*words, "-n", 2) == 0)
            return *words + 2;
        if (strncmp(*words, "--name=", 7) == 0)
            return *words + 7;
    }
    return NULL;
}

// A server that cannot be found is never ended: it may be starting, or have another name.
static bool try_to_join(Watch *watch, Error *error) {
    ClientRefusal refusal = REFUSAL_OTHER;
    watch->client = client_open("hedron-serve", watch->server_name, &refusal, error);
    if (watch->client && !client_activate(watch->client, (ClientCallbacks){0}, error)) {
        client_close(watch->client);
        watch->client = NULL;
    }
    if (watch->client || refusal != REFUSAL_OTHER)
        watch->let_in_s = clock_now_s();
    return clock_now_s() < watch->let_in_s + SHUT_OUT_PATIENCE_S;
}

static bool server_turns(Watch *watch, Error *error) {
    if (!watch->client)
        return try_to_join(watch, error);
    const ClientStatus status = client_status(watch->client);
    if (!status.lost)
        return status.freewheeling || client_check(watch->client, error);
    client_close(watch->client);
    watch->client = NULL;
    watch->let_in_s = clock_now_s();
    return true;
}

static int report_exit(const char *program, int status) {
    const int code = WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_FAILURE;
    if (code != EXIT_SUCCESS)
        notice("%s %s", program,
               code == 127 ? "cannot be run; is jackd2 installed?" : "has failed");
    return code == EXIT_SUCCESS ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int serve(const char *const *words) {
    Error error = {0};
    if (!log_start_queues(&error))
        return call_failed(&error);
    interruption_catch(false);
    const pid_t server = child_start(words, false);
    if (server < 0) {
        notice("cannot start %s: %s", words[0], strerror(errno));
        return EXIT_FAILURE;
    }
    Watch watch = {find_server_name(words), .let_in_s = clock_now_s()};
    int status = 0;
    bool alive = true, turns = true;
    while (alive && turns && !interruption_requested()) {
        usleep(LOOK_INTERVAL_US);
        alive = waitpid(server, &status, WNOHANG) == 0;
        turns = !alive || interruption_requested() || server_turns(&watch, &error);
    }
    if (!turns)
        notice("ending %s, because %s", words[0], error.text);
    client_close(watch.client);
    if (!alive)
        return report_exit(words[0], status);
    child_end(server);
    return turns ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int run(const Call *call) {
    const char **words = calloc(call->operand_count + 1, sizeof *words);
    if (!words)
        return call_failed(&(Error){.text = "out of memory"});
    memcpy(words, call->operands, call->operand_count * sizeof *words);
    const int status = serve(words);
    free(words);
    return status;
}

const Command serve_command = {
    .name = "serve",
    .operands = "-- JACKD...",
    .min_operands = 1,
    .max_operands = 256,
    .summary = "Run a JACK server, and end it if it stops turning",
    .details = "A jackd whose USB card is unplugged stays alive and silent, even when the card "
               "returns. This ends it after 5 s without a period and exits with status 1, so that "
               "systemd or a shell loop can start it again.",
    .examples = "hedron serve -- jackd -R -d alsa -d hw:USB -r 48000 -p 256",
    .run = run,
};
