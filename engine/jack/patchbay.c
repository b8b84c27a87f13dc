// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/jack/patchbay.h"

#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "dsp/base/ring.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define RETRY_S 0.1
// A server that shuts down takes connections away first; only one that stays away was meant.
#define FORGET_AFTER_S 2.0

enum { NAME_BYTES = 320, NEW_PORT_ROOM = 1024 };

typedef struct {
    char own[NAME_BYTES], other[NAME_BYTES];
    bool wished; // by the rig; else made by hand
    bool still_wished;
    bool pending; // to be connected as soon as that is possible
    bool absence_told;
    unsigned times_connected;
    double gone_since_s; // 0 while a hand-made one stands
} Cable;

struct Patchbay {
    size_t count;
    Cable *cables;
    double next_try_s;
    Ring *new_ports; // of names
    atomic_bool new_ports_lost, connections_changed;
};

Patchbay *patchbay_create(void) {
    Patchbay *patchbay = calloc(1, sizeof *patchbay);
    if (patchbay)
        patchbay->new_ports = ring_create(NEW_PORT_ROOM * NAME_BYTES);
    if (patchbay && patchbay->new_ports)
        return patchbay;
    free(patchbay);
    return NULL;
}

void patchbay_destroy(Patchbay *patchbay) {
    if (!patchbay)
        return;
    ring_destroy(patchbay->new_ports);
    free(patchbay->cables);
    free(patchbay);
}

static Cable *find_or_add(Patchbay *patchbay, const char *own, const char *other) {
    for (size_t i = 0; i < patchbay->count; i++)
        if (!strcmp(patchbay->cables[i].own, own) && !strcmp(patchbay->cables[i].other, other))
            return &patchbay->cables[i];
    Cable *cables = reallocarray(patchbay->cables, patchbay->count + 1, sizeof *cables);
    if (!cables)
        return NULL;
    patchbay->cables = cables;
    Cable *cable = memset(&cables[patchbay->count++], 0, sizeof *cable);
    snprintf(cable->own, NAME_BYTES, "%s", own);
    snprintf(cable->other, NAME_BYTES, "%s", other);
    return cable;
}

static void remove_cable(Patchbay *patchbay, size_t index) {
    Cable *cable = &patchbay->cables[index];
    memmove(cable, cable + 1, (--patchbay->count - index) * sizeof *cable);
}

// Our end of it; NULL while either port is missing.
static const jack_port_t *find_ends(Client *client, const Cable *cable) {
    return client_find_port(client, cable->other) ? client_find_own_port(client, cable->own) : NULL;
}

void patchbay_begin_wishes(Patchbay *patchbay) {
    for (size_t i = 0; i < patchbay->count; i++)
        patchbay->cables[i].still_wished = false;
}

void patchbay_wish(Patchbay *patchbay, const char *own_port, const char *other_port) {
    Cable *cable = find_or_add(patchbay, own_port, other_port);
    if (cable) {
        cable->pending |= !cable->wished;
        cable->wished = cable->still_wished = true;
    }
}

void patchbay_end_wishes(Patchbay *patchbay, Client *client) {
    for (size_t i = patchbay->count; i-- > 0;) {
        const Cable *cable = &patchbay->cables[i];
        if (cable->wished && !cable->still_wished) {
            const jack_port_t *own = find_ends(client, cable);
            if (own)
                client_disconnect(client, own, cable->other);
            remove_cable(patchbay, i);
        }
    }
    patchbay->next_try_s = 0;
}

unsigned patchbay_times_connected(const Patchbay *patchbay, const char *own_port) {
    unsigned times = 0;
    for (size_t i = 0; i < patchbay->count; i++)
        if (strcmp(patchbay->cables[i].own, own_port) == 0)
            times += patchbay->cables[i].times_connected;
    return times;
}

void patchbay_note_new_port(Patchbay *patchbay, const char *name) {
    char padded[NAME_BYTES] = {0};
    snprintf(padded, sizeof padded, "%s", name ? name : "");
    if (!name || !ring_write(patchbay->new_ports, padded, sizeof padded))
        patchbay->new_ports_lost = true;
}

void patchbay_note_connection(Patchbay *patchbay) {
    patchbay->connections_changed = true;
}

static void renew_wishes_for_new_ports(Patchbay *patchbay, Client *client) {
    const bool any_may_be_new = atomic_exchange(&patchbay->new_ports_lost, false);
    for (size_t i = 0; any_may_be_new && i < patchbay->count; i++)
        patchbay->cables[i].pending |= patchbay->cables[i].wished;
    char name[NAME_BYTES];
    while (ring_read(patchbay->new_ports, name, sizeof name)) {
        const jack_port_t *port = client_find_port(client, name); // the rig may use an alias
        for (size_t i = 0; port && i < patchbay->count; i++) {
            Cable *cable = &patchbay->cables[i];
            cable->pending |= cable->wished && client_find_port(client, cable->other) == port;
        }
    }
}

static void connect_pending(Patchbay *patchbay, Client *client) {
    const Cable *first_absent = NULL;
    size_t absent = 0;
    for (size_t i = 0; i < patchbay->count; i++) {
        Cable *cable = &patchbay->cables[i];
        if (!cable->pending)
            continue;
        const jack_port_t *own = find_ends(client, cable);
        const ConnectionResult result =
            own ? client_connect(client, own, cable->other) : CONNECTION_REFUSED;
        cable->pending = result == CONNECTION_REFUSED;
        cable->times_connected += result == CONNECTION_MADE;
        if (cable->pending && cable->wished && !cable->absence_told && absent++ == 0)
            first_absent = cable;
        cable->absence_told |= cable->pending;
    }
    if (first_absent && !client_status(client).lost)
        notice("cannot connect %s with %s yet (%zu such); it will be once that port is there, "
               "active and of the right direction",
               first_absent->own, first_absent->other, absent);
}

static void remember_connections_of(Patchbay *patchbay, Client *client, jack_port_t *port) {
    const char **others = client_list_peers(client, port);
    for (size_t i = 0; others && others[i]; i++) {
        Cable *cable = find_or_add(patchbay, jack_port_short_name(port), others[i]);
        if (cable)
            cable->gone_since_s = 0;
    }
    jack_free(others);
}

static void remember_connections(Patchbay *patchbay, Client *client, double now_s) {
    for (size_t i = 0; i < patchbay->count; i++)
        if (patchbay->cables[i].gone_since_s == 0 && !patchbay->cables[i].pending)
            patchbay->cables[i].gone_since_s = now_s;
    const char **names = client_list_ports(client, NULL, 0);
    for (size_t i = 0; names && names[i]; i++) {
        jack_port_t *port = client_find_port(client, names[i]);
        if (port && client_owns_port(client, port))
            remember_connections_of(patchbay, client, port);
    }
    jack_free(names);
}

void patchbay_tend(Patchbay *patchbay, Client *client) {
    const double now_s = clock_now_s();
    if (atomic_exchange(&patchbay->connections_changed, false))
        remember_connections(patchbay, client, now_s);
    if (now_s < patchbay->next_try_s)
        return;
    patchbay->next_try_s = now_s + RETRY_S;
    renew_wishes_for_new_ports(patchbay, client);
    connect_pending(patchbay, client);
    for (size_t i = patchbay->count; i-- > 0;) {
        const Cable *cable = &patchbay->cables[i];
        if (!cable->wished && cable->gone_since_s > 0 &&
            now_s > cable->gone_since_s + FORGET_AFTER_S)
            remove_cable(patchbay, i);
    }
}

void patchbay_server_lost(Patchbay *patchbay) {
    for (size_t i = 0; i < patchbay->count; i++) {
        patchbay->cables[i].pending = true;
        patchbay->cables[i].gone_since_s = 0;
    }
}
