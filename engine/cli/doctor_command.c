// SPDX-License-Identifier: GPL-3.0-or-later
// hedron doctor: looks for what commonly keeps a rig from playing. It opens no serial port, which
// would reset an Arduino.
#include "control/osc/socket.h"
#include "engine/cli/command.h"
#include "engine/core/engine_section.h"
#include "engine/core/name_list.h"
#include "engine/core/rig.h"
#include "engine/jack/client.h"
#include "hw/port_rivals.h"
#include "hw/serial_port.h"

#include <errno.h>
#include <libserialport.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

// jackd asks for 10 unless told otherwise; a rig of some size fits in this much.
enum { NEEDED_PRIORITY = 10, NEEDED_LOCKED_MIB = 512 };

typedef struct {
    size_t problems;
    Client *client; // NULL without a server
} Visit;

PRINTF_LIKE(3, 4) static void finding(Visit *visit, bool good, const char *format, ...) {
    visit->problems += !good;
    fputs(good ? "ok       " : "PROBLEM  ", stdout);
    va_list arguments;
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
    fflush(stdout); // the next one may take a while
}

static void examine_limits(Visit *visit) {
    const struct sched_param real_time = {NEEDED_PRIORITY}, ordinary = {0};
    const bool granted = sched_setscheduler(0, SCHED_FIFO, &real_time) == 0;
    sched_setscheduler(0, SCHED_OTHER, &ordinary);
    finding(visit, granted, "real-time priority is %s",
            granted ? "granted" : "refused: " REAL_TIME_CURE);

    const size_t bytes = (size_t)NEEDED_LOCKED_MIB << 20; // address space only; none is touched
    void *memory = mmap(NULL, bytes, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    const bool locked = memory != MAP_FAILED && mlock2(memory, bytes, MLOCK_ONFAULT) == 0;
    if (memory != MAP_FAILED)
        munmap(memory, bytes);
    finding(visit, locked, "locking %d MiB of memory is %s", NEEDED_LOCKED_MIB,
            locked ? "granted" : "refused: " REAL_TIME_CURE);
}

static void examine_server(Visit *visit, const char *server_name) {
    Error error;
    Client *client = visit->client = client_open("hedron-doctor", server_name, NULL, &error);
    if (!client) {
        finding(visit, false, "%s", error.text);
        return;
    }
    if (!client_activate(client, (ClientCallbacks){0}, &error) ||
        !client_wait_for_cycles(client, 2, &error)) {
        finding(visit, false, "%s", error.text);
        return;
    }
    const ClientStatus status = client_status(client);
    const size_t period = status.period_frames;
    const bool usable = period >= MIN_PERIOD_FRAMES && period <= MAX_PERIOD_FRAMES;
    finding(visit, usable, "the JACK server runs at %.0f Hz with a period of %zu%s", status.rate_hz,
            period, usable ? "" : ": set one from 16 to 8192 (-p)");
    if (!status.real_time)
        finding(visit, false, "the JACK server is not real-time: start jackd with -R");
    const char **ports =
        client_list_ports(client, JACK_DEFAULT_AUDIO_TYPE, JackPortIsPhysical | JackPortIsInput);
    size_t count = 0;
    while (ports && ports[count])
        count++;
    jack_free(ports);
    finding(visit, count > 0, "it has %zu playback ports%s", count,
            count ? "" : ": start it with a sound card (jackd -d alsa -d hw:N)");
}

static void examine_serial_port(Visit *visit, const char *path) {
    Error error;
    const bool usable = strcmp(path, "-") == 0 || access(path, R_OK) == 0 ||
                        serial_port_explain(path, errno, &error);
    if (usable && port_is_left_alone(path, &error))
        finding(visit, true, "%s can be opened", path);
    else
        finding(visit, false, "%s", error.text);
}

static void examine_usb_serial_ports(Visit *visit) {
    struct sp_port **ports = NULL;
    size_t found = 0;
    if (sp_list_ports(&ports) == SP_OK) {
        for (size_t i = 0; ports[i]; i++) {
            if (sp_get_port_transport(ports[i]) != SP_TRANSPORT_NATIVE) {
                examine_serial_port(visit, sp_get_port_name(ports[i]));
                found++;
            }
        }
        sp_free_port_list(ports);
    }
    Error error;
    if (!usb_adapters_are_left_alone(&error))
        finding(visit, false, "%s", error.text);
    else if (found == 0)
        finding(visit, true, "no USB serial port is plugged in; only a [tracker] needs one");
}

static void examine_peers(Visit *visit, const Param *key, int direction) {
    NameList peers;
    Error unused;
    const bool parsed = name_list_parse(&peers, key->text, &unused);
    for (size_t i = 0; parsed && i < peers.count; i++) {
        const char *name = name_list_at(&peers, i);
        const jack_port_t *port = name ? client_find_port(visit->client, name) : NULL;
        if (name && !(port && jack_port_flags(port) & direction))
            finding(visit, false, "%s: %s %s; jack_lsp -p lists the ports", key->spec->name, name,
                    port ? "has the wrong direction" : "is not there");
    }
    name_list_clear(&peers);
}

static void examine_socket(Visit *visit, const ParamGroup *group, int kind) {
    OscPeer address;
    Error unused;
    if (!osc_parse_host(param_group_find(group, "listen")->text,
                        (uint16_t)param_group_find(group, "port")->number, &address, &unused))
        return;
    const int probe = socket(address.any.sa_family, kind | SOCK_CLOEXEC, 0), on = 1;
    if (probe >= 0 && kind == SOCK_STREAM)
        setsockopt(probe, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (probe >= 0 && bind(probe, &address.any, sizeof address) == 0)
        finding(visit, true, "[%s] can listen on %s", group->type, osc_peer_name(&address).text);
    else
        finding(visit, false, "[%s] cannot listen on %s (%s): stop what has it, or change the port",
                group->type, osc_peer_name(&address).text, strerror(errno));
    if (probe >= 0)
        close(probe);
}

static void examine_rig(Visit *visit, Settings *settings) {
    Client *client = visit->client;
    const RigSetup setup = {.rate_hz = client ? client_status(client).rate_hz : 48000,
                            .period_frames = client ? client_status(client).period_frames : 256};
    Error error;
    Rig *rig = rig_create(settings, &setup, &error);
    finding(visit, rig, "%s%s", rig ? settings->path : error.text, rig ? " is valid" : "");
    rig_destroy(rig);
    if (client) {
        examine_peers(visit, &engine_params(settings)[ENGINE_CONNECT_INPUTS], JackPortIsOutput);
        examine_peers(visit, &engine_params(settings)[ENGINE_CONNECT_OUTPUTS], JackPortIsInput);
    }
    for (size_t i = 0; i < settings->table.count; i++) {
        const ParamGroup *group = settings->table.groups[i];
        if (strcmp(group->type, "osc") == 0)
            examine_socket(visit, group, SOCK_DGRAM);
        else if (strcmp(group->type, "web") == 0)
            examine_socket(visit, group, SOCK_STREAM);
        else if (strcmp(group->type, "tracker") == 0 && param_group_find(group, "port")->count)
            examine_serial_port(visit, param_group_find(group, "port")->paths[0]);
    }
}

static int run(const Call *call) {
    const RigSource rig = call_rig(call, call->operand_count ? call->operands[0] : NULL);
    const char *server_name = call_option(call, "server");
    Visit visit = {0};
    Error error;
    Settings *settings = rig.path ? settings_read(&rig, &error) : NULL;
    if (settings && !server_name)
        server_name = engine_params(settings)[ENGINE_SERVER].text;
    examine_limits(&visit);
    examine_server(&visit, server_name);
    examine_usb_serial_ports(&visit);
    if (settings)
        examine_rig(&visit, settings);
    else if (rig.path)
        finding(&visit, false, "%s", error.text);
    settings_destroy(settings);
    client_close(visit.client);
    return visit.problems == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

const Command doctor_command = {
    .name = "doctor",
    .operands = "[RIG]",
    .max_operands = 1,
    .summary = "Check the server, real-time limits, serial permissions and ports",
    .details = "With a rig, it also checks that rig's files, JACK ports, sensors and network "
               "ports. Each problem comes with its cure, and makes the exit status 1.",
    .options =
        (const Option[]){{"server", "NAME", "The JACK server to look at", 's'}, OPTION_SET, {0}},
    .examples = "hedron doctor\n"
                "hedron doctor ball.ini",
    .run = run,
};
