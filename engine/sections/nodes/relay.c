// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/sections/nodes/relay.h"

#include "dsp/base/log.h"
#include "engine/core/name_list.h"
#include "engine/core/section_types.h"
#include "engine/sections/nodes/packet.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WAKE_INTERVAL_S 0.002

// A batch is text between two zero bytes: its checksum in eight hexadecimal digits, the line
// "VERSION SEQUENCE DUE_FRAME IS_WHOLE_STATE", and a line "/NAME/key value" for each write.
enum { VERSION = 1, CHECKSUM_DIGITS = 8, MAX_BATCH_BYTES = 1 << 19 };

struct Relay {
    LinkState *link;
    LoopEvent *timer;
    uint64_t sequence, due_frame;
    uint32_t joined_told;
    bool lateness_told, refusal_told;

    // The leader's: each parameter's count of writes when it was last sent; NULL before that.
    uint32_t *sent_writes;
    uint64_t sent_table_writes;

    // A follower's.
    size_t batch_bytes;
    char batch[MAX_BATCH_BYTES];
};

static void wake(void *unused) {
    (void)unused; // the audio thread cannot wake the loop, which then calls relay_exchange
}

Relay *relay_create(NodeLink *link, Loop *loop) {
    Relay *relay = calloc(1, sizeof *relay);
    if (!relay)
        return NULL;
    relay->link = link_state(link);
    relay->timer = loop_every(loop, WAKE_INTERVAL_S, wake, NULL);
    if (relay->timer)
        return relay;
    free(relay);
    return NULL;
}

void relay_destroy(Relay *relay) {
    if (!relay)
        return;
    loop_remove(relay->timer);
    free(relay->sent_writes);
    free(relay);
}

void relay_start_afresh(Relay *relay) {
    free(relay->sent_writes);
    relay->sent_writes = NULL;
    relay->link->needs_state = true;
}

// Services and players run at the leader alone.
static bool travels(const ParamGroup *group) {
    const SectionType *type = section_type_find(group->type);
    return !type->service && type->kind != KIND_SOURCE;
}

static bool print_writes(Relay *relay, const ParamTable *table, bool whole, FILE *stream) {
    const bool first = !relay->sent_writes;
    size_t index = 0;
    for (size_t i = 0; first && i < table->count; i++)
        index += table->groups[i]->count;
    if (first)
        relay->sent_writes = calloc(index + 1, sizeof *relay->sent_writes);
    uint32_t *sent = relay->sent_writes;
    for (size_t i = 0; sent && i < table->count; i++) {
        const ParamGroup *group = table->groups[i];
        for (size_t k = 0; travels(group) && k < group->count; k++, sent++) {
            const Param *param = &group->params[k];
            const bool written = !first && *sent != param->writes;
            const bool is_action = param->spec->type == PARAM_ACTION;
            *sent = param->writes;
            if (param->spec->access != PARAM_LIVE || !(written || (whole && !is_action)))
                continue;
            char *value = param_format(param);
            if (value)
                fprintf(stream, "/%s/%s %.*s\n", group->name, param->spec->name,
                        (int)strcspn(value, "\n"), value);
            free(value);
        }
    }
    return sent != NULL;
}

static bool send_batch(Relay *relay, const ParamTable *table) {
    LinkState *link = relay->link;
    const uint64_t frame = link->frame, table_writes = param_table_writes(table);
    if (frame < relay->due_frame + link->period_frames || ring_readable_bytes(link->control) > 0 ||
        (table_writes == relay->sent_table_writes && !link->needs_state))
        return false;
    const bool whole = atomic_exchange(&link->needs_state, false);
    const double delay_frames = nodes_params(table)[NODES_CONTROL_DELAY].number * link->rate_hz;
    relay->due_frame =
        frame + ((uint64_t)delay_frames / link->period_frames + 2) * link->period_frames;
    relay->sent_table_writes = table_writes;

    char *body = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&body, &bytes);
    if (!stream)
        return true;
    fprintf(stream, "%d %" PRIu64 " %" PRIu64 " %d\n", VERSION, ++relay->sequence, relay->due_frame,
            whole);
    const bool printed = print_writes(relay, table, whole, stream);
    if (fclose(stream) == 0 && printed) { // a follower that misses it asks for the whole state
        char start[CHECKSUM_DIGITS + 2] = {0};
        snprintf(start + 1, sizeof start - 1, "%08" PRIx32,
                 checksum_add(CHECKSUM_START, body, bytes));
        ring_write(link->control, start, sizeof start - 1);
        ring_write(link->control, body, bytes + 1);
    }
    free(body);
    return true;
}

// Leaves an unchanged value alone, as writing it would start a fade that the leader does not have.
static void apply_line(Relay *relay, const ParamTable *table, char *line) {
    const char *address = strsep(&line, " "), *value = line ? line : "";
    Error error;
    Param *param = param_table_find(table, address, &error);
    char *present = param ? param_format(param) : NULL;
    bool applied = param != NULL;
    if (param && param->spec->type == PARAM_ACTION)
        applied = param_write(param, NULL, 0, &error);
    else if (param && !(present && strcmp(present, value) == 0))
        applied = param_write_text(param, value, &error);
    free(present);
    if (!applied && !relay->refusal_told)
        notice("the leader's rig seems to differ from this one: %s", error.text);
    relay->refusal_told |= !applied;
}

static bool apply_batch(Relay *relay, const ParamTable *table, size_t bytes) {
    char *body = relay->batch + CHECKSUM_DIGITS, checksum[CHECKSUM_DIGITS + 1] = "";
    if (bytes > CHECKSUM_DIGITS)
        snprintf(checksum, sizeof checksum, "%08" PRIx32,
                 checksum_add(CHECKSUM_START, body, bytes - CHECKSUM_DIGITS));
    if (!checksum[0] || memcmp(checksum, relay->batch, CHECKSUM_DIGITS) != 0 ||
        strtoull(body, &body, 10) != VERSION) {
        relay->link->needs_state = true;
        return false;
    }
    const uint64_t sequence = strtoull(body, &body, 10);
    relay->due_frame = strtoull(body, &body, 10);
    const bool whole = strtoull(body, &body, 10) != 0;
    if (whole || sequence != relay->sequence + 1)
        relay->link->needs_state = !whole;
    relay->sequence = sequence;
    while (body) {
        char *line = strsep(&body, "\n");
        if (*line)
            apply_line(relay, table, line);
    }
    return true;
}

static bool receive_batch(Relay *relay, const ParamTable *table) {
    char byte = 0;
    while (ring_read(relay->link->control, &byte, 1)) {
        const size_t bytes = relay->batch_bytes;
        relay->batch[bytes] = byte;
        relay->batch_bytes = byte && bytes + 1 < MAX_BATCH_BYTES ? bytes + 1 : 0;
        if (!byte && bytes > 0 && apply_batch(relay, table, bytes))
            return true;
    }
    return false;
}

bool relay_exchange(Relay *relay, const ParamTable *table, uint64_t *due_frame) {
    const bool ready =
        relay->link->role == NODE_LEADER ? send_batch(relay, table) : receive_batch(relay, table);
    *due_frame = relay->due_frame;
    return ready;
}

static void report_followers(const Param *followers, uint32_t joined, uint32_t changed) {
    NameList names;
    Error unused;
    const bool named = name_list_parse(&names, followers->text, &unused);
    for (size_t i = 0; named && i < names.count; i++)
        if (changed >> i & 1)
            notice("follower %s has %s", names.names[i],
                   joined >> i & 1 ? "joined" : "dropped out; its drivers are silent");
    name_list_clear(&names);
}

void relay_report(Relay *relay, const ParamTable *table) {
    Param *nodes = nodes_params(table);
    const uint32_t joined = relay->link->joined, changed = joined ^ relay->joined_told;
    relay->joined_told = joined;
    param_report(&nodes[NODES_JOINED], __builtin_popcount(joined));
    if (changed && relay->link->role == NODE_LEADER)
        report_followers(&nodes[NODES_FOLLOWERS], joined, changed);
    else if (changed)
        notice(joined ? "joined the leader" : "lost the leader; silent until it is back");
    if (relay->link->peaks_too_late && !relay->lateness_told) {
        relay->lateness_told = true;
        notice("a follower's peaks come too late for the limiter, so it clips them instead; raise "
               "[nodes] link_periods");
    }
}
