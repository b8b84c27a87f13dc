// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/demo/server.h"

#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "engine/jack/client.h"
#include "engine/tools/child.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define PRIVATE_SERVER "hedron-demo"
#define UNDER_PW_JACK "HEDRON_UNDER_PW_JACK"
#define SERVER_PATIENCE_S 20.0

static bool is_dummy(const jack_port_t *port) {
    char first[320] = "", second[320] = "";
    char *aliases[2] = {first, second};
    return jack_port_get_aliases(port, aliases) > 0 && strncmp(first, "dummy", 5) == 0;
}

static bool probe(DemoServer *server, Error *error) {
    ClientRefusal refusal = REFUSAL_NO_SERVER;
    Client *client = client_open("hedron-probe", server->server_name, &refusal, error);
    server->refuses = refusal == REFUSAL_OTHER;
    if (!client)
        return false;
    const char **ports =
        client_list_ports(client, JACK_DEFAULT_AUDIO_TYPE, JackPortIsPhysical | JackPortIsInput);
    const jack_port_t *first = ports && ports[0] ? client_find_port(client, ports[0]) : NULL;
    for (size_t ear = 0; first && !is_dummy(first) && ear < 2; ear++)
        snprintf(server->ears[ear], sizeof server->ears[ear], "%s",
                 ports[ear] ? ports[ear] : ports[0]);
    jack_free(ports);
    client_close(client);
    return true;
}

static bool pipewire_runs(void) {
    const char *folder = getenv("PIPEWIRE_RUNTIME_DIR"), *name = getenv("PIPEWIRE_REMOTE");
    folder = folder ? folder : getenv("XDG_RUNTIME_DIR");
    char socket_path[4200];
    snprintf(socket_path, sizeof socket_path, "%s/%s", folder ? folder : "",
             name ? name : "pipewire-0");
    return folder && access(socket_path, W_OK) == 0;
}

// Returns only if that cannot be done.
static void restart_under_pw_jack(void) {
    enum { MOST_WORDS = 64 };
    char line[8192] = "", program[4096] = "";
    FILE *file = fopen("/proc/self/cmdline", "re");
    const size_t bytes = file ? fread(line, 1, sizeof line - 1, file) : 0;
    if (file)
        fclose(file);
    if (readlink("/proc/self/exe", program, sizeof program - 1) <= 0)
        return;
    const char *words[MOST_WORDS + 1] = {"pw-jack", program};
    size_t count = 2;
    for (size_t at = strlen(line) + 1; at < bytes && count < MOST_WORDS;
         at += strlen(line + at) + 1)
        words[count++] = line + at;
    setenv(UNDER_PW_JACK, "1", 1);
    execvp(words[0], (char *const *)words);
    notice("PipeWire is running, but pw-jack is missing; install pipewire-jack to hear the demo");
}

static bool start_private_server(DemoServer *server, Error *error) {
    static const char *const words[] = {"jackd", "-n",    PRIVATE_SERVER, "-d",   "dummy",
                                        "-r",    "48000", "-p",           "1024", NULL};
    server->server_name = PRIVATE_SERVER;
    if (probe(server, error))
        return error_set(error, "another demo is running; stop that first");
    notice("no JACK or PipeWire server is running; starting a private one with no sound device");
    setenv("JACK_NO_AUDIO_RESERVATION", "1", 1);
    server->private_server = child_start(words, true);
    for (const double deadline_s = clock_now_s() + SERVER_PATIENCE_S;
         server->private_server > 0 && clock_now_s() < deadline_s; usleep(50000)) {
        if (probe(server, error))
            return true;
        if (waitpid(server->private_server, NULL, WNOHANG) != 0)
            server->private_server = 0;
    }
    return error_set(error,
                     "jackd did not start; is jackd2 installed? \"jackd -d dummy\" says why");
}

bool demo_server_open(DemoServer *server, const char *server_name, Error *error) {
    *server = (DemoServer){.server_name = server_name};
    if (probe(server, error))
        return true;
    if (server->refuses || server_name)
        return false;
    if (getenv(UNDER_PW_JACK))
        return error_set(error, "PipeWire does not answer; restart it, or start jackd");
    if (pipewire_runs())
        restart_under_pw_jack();
    return start_private_server(server, error);
}

void demo_server_close(DemoServer *server) {
    if (server->private_server > 0)
        child_end(server->private_server);
}
