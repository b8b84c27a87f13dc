// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/demo/demo.h"

#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "engine/live/live.h"
#include "engine/tools/child.h"
#include "engine/tools/demo/server.h"
#include "engine/tools/demo/show.h"
#include "engine/tools/examples.h"

#include <arpa/inet.h>
#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATH_BYTES = 4096, USUAL_OSC_PORT = 9000, USUAL_WEB_PORT = 8080 };

static bool speak(const char *speech, const char *path, Error *error) {
    const pid_t child = child_start((const char *[]){"espeak-ng", "-w", path, speech, NULL}, true);
    int status = 0;
    return (child > 0 && waitpid(child, &status, 0) == child && status == 0) ||
           error_set(error,
                     "espeak-ng did not speak; install it, or give a sound with --play FILE");
}

// The usual port if it is free, else any that is.
static int free_port(int kind, int usual_port) {
    const int probe = socket(AF_INET, kind | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return usual_port;
    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)usual_port),
                                  .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t bytes = sizeof address;
    if (bind(probe, (struct sockaddr *)&address, bytes) != 0) {
        address.sin_port = 0;
        if (bind(probe, (struct sockaddr *)&address, bytes) != 0 ||
            getsockname(probe, (struct sockaddr *)&address, &bytes) != 0)
            address.sin_port = htons((uint16_t)usual_port);
    }
    close(probe);
    return ntohs(address.sin_port);
}

static bool write_rig(const DemoKind *kind, const char *path, Error *error) {
    char more[512];
    snprintf(more, sizeof more, "\n[player sound]\ninputs = 1\nloop = on\ngain_db = %d\n%s",
             kind->sound_gain_db, kind->more_rig);
    const ExampleFile *example = example_find(kind->example, error);
    return example && example_write(example, path, kind->speech ? more : "", error);
}

static bool play(const DemoJob *job, const DemoServer *server, const char *folder, Error *error) {
    const DemoKind *kind = job->kind;
    char rig_path[PATH_BYTES + 16], speech_path[PATH_BYTES + 16];
    snprintf(rig_path, sizeof rig_path, "%s/demo.ini", folder);
    snprintf(speech_path, sizeof speech_path, "%s/speech.wav", folder);
    if (!write_rig(kind, rig_path, error) ||
        (kind->speech && !job->sound_path && !speak(kind->speech, speech_path, error)))
        return false;

    char sound_key[2 * PATH_BYTES], osc_key[32], web_key[32], ports_key[768];
    snprintf(sound_key, sizeof sound_key, "%s.file=%s", kind->speech ? "sound" : "music",
             job->sound_path ? job->sound_path : speech_path);
    snprintf(osc_key, sizeof osc_key, "osc.port=%d", free_port(SOCK_DGRAM, USUAL_OSC_PORT));
    snprintf(web_key, sizeof web_key, "web.port=%d", free_port(SOCK_STREAM, USUAL_WEB_PORT));
    snprintf(ports_key, sizeof ports_key, "engine.connect_outputs=%.*s%s,%s", kind->left_output,
             ",,,,,,,,,,,,,,,,,,,,", server->ears[0], server->ears[1]);
    const char *const own[] = {osc_key, web_key, ports_key, sound_key};
    const size_t own_count = COUNT_OF(own) - (!kind->speech && !job->sound_path);
    const size_t override_count = own_count + job->override_count;
    const char **overrides = calloc(override_count, sizeof *overrides);
    if (!overrides)
        return error_no_memory(error);
    memcpy(overrides, own, own_count * sizeof *own);
    memcpy(overrides + own_count, job->overrides, job->override_count * sizeof *overrides);

    const bool audible = server->ears[0][0] != '\0';
    const ChannelList pair = {2, {kind->left_output, (uint16_t)(kind->left_output + 1)}};
    DemoShow show = {.kind = kind, .duration_s = job->duration_s, .steered = !kind->speech};
    if (audible)
        notice("listen on %s: the sound goes to %s and %s", kind->heard_on, server->ears[0],
               server->ears[1]);
    const bool played = live_run(&(LiveJob){.rig = {rig_path, overrides, override_count},
                                            .server_name = server->server_name,
                                            .record_path = audible ? NULL : job->binaural_path,
                                            .recorded_outputs = &pair,
                                            .on_tick = demo_show_tick,
                                            .context = &show},
                                 error);
    free(overrides);
    if (played)
        putchar('\n');
    if (played && !audible)
        printf("There is no sound device. Listen to %s on %s.\n", job->binaural_path,
               kind->heard_on);
    return played;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place) {
    (void)status, (void)kind, (void)place;
    return remove(path);
}

bool demo_run(const DemoJob *job, Error *error) {
    DemoServer server;
    bool played = demo_server_open(&server, job->server_name, error);
    char folder[PATH_BYTES];
    const char *temporary = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/hedron-demo-XXXXXX", temporary ? temporary : "/tmp");
    if (played && !mkdtemp(folder)) {
        played = error_set(error, "cannot make %s: %s", folder, strerror(errno));
    } else if (played) {
        played = play(job, &server, folder, error);
        nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    }
    demo_server_close(&server);
    return played;
}
