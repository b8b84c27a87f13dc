// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/driver_ports.h"

#include "engine/core/engine_section.h"

#include <stdio.h>

static bool connect_output(PlayRecord *player, size_t output, const char *peer, Error *error) {
    const jack_port_t *port = play_record_output(player, output, error);
    return port &&
           (client_connect(play_record_client(player), port, peer) != CONNECTION_REFUSED ||
            error_set(error, "output %zu cannot be connected to %s; jack_lsp lists the ports",
                      output + 1, peer));
}

// Connects an output to wherever the same output of the playing rig goes.
static bool copy_connections(PlayRecord *player, const Param *engine, size_t driver_count,
                             size_t output, const char *own_name, Error *error) {
    char name[512];
    const char *engine_client = engine[ENGINE_CLIENT].text;
    if (own_name)
        snprintf(name, sizeof name, "%s:%s", engine_client, own_name);
    else
        snprintf(name, sizeof name, "%s:out_%zu", engine_client, output + 1);
    const jack_port_t *port = client_find_port(play_record_client(player), name);
    const char **peers = port ? client_list_peers(play_record_client(player), port) : NULL;
    bool done = (peers && peers[0]) ||
                error_set(error,
                          "output %zu leads nowhere. Name the ports with connect_outputs in "
                          "[engine], or with --to 'system:playback_{1-%zu}'",
                          output + 1, driver_count);
    for (size_t i = 0; done && peers[i]; i++)
        done = connect_output(player, output, peers[i], error);
    jack_free(peers);
    return done;
}

bool driver_ports_connect(PlayRecord *player, const Param *engine, const char *given,
                          const ArrayGeometry *geometry, const ChannelList *drivers, Error *error) {
    NameList peers = {0}, own_names = {0};
    bool done =
        name_list_parse(&peers, given ? given : engine[ENGINE_CONNECT_OUTPUTS].text, error) &&
        name_list_parse(&own_names, engine[ENGINE_OUTPUT_NAMES].text, error);
    for (size_t i = 0; done && i < drivers->count; i++) {
        const size_t driver = drivers->index[i];
        const size_t output = geometry->outputs.index[driver];
        const char *peer = name_list_at(&peers, output);
        if (!geometry->drivers[driver].dead)
            done = peer ? connect_output(player, output, peer, error)
                        : copy_connections(player, engine, geometry->count, output,
                                           name_list_at(&own_names, output), error);
    }
    name_list_clear(&peers);
    name_list_clear(&own_names);
    return done;
}
