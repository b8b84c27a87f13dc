// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/echoes.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BUCKETS = 128, TOLD_PER_BUCKET = 64, MAX_SENDERS = 32, ECHOES_TO_TRUST = 3 };
#define ECHO_WINDOW_S 1.0
#define HASH_START 0xcbf29ce484222325

// Addresses, values and peers are held as hashes.
typedef struct {
    uint64_t address, value, host, peer;
    uint64_t author; // the sender who had written that value; or 0
    double expires_s;
    bool overwritten; // by a message, since
} Told;

typedef struct {
    uint64_t address, value, sender;
} Written;

typedef struct {
    size_t next;
    Told told[TOLD_PER_BUCKET];
    Written last_written;
} Bucket;

typedef struct {
    uint64_t peer;
    double heard_s;
    bool familiar;    // it has sent before, unlike a program that sends one message and ends
    bool proven;      // it has sent back what nobody would type
    unsigned repeats; // of others' values, in a row
} Sender;

struct OscEchoes {
    Bucket buckets[BUCKETS];
    Sender senders[MAX_SENDERS];
};

OscEchoes *osc_echoes_create(void) {
    return calloc(1, sizeof(OscEchoes));
}

static uint64_t hash_bytes(uint64_t hash, const void *data, size_t bytes) {
    for (size_t i = 0; i < bytes; i++)
        hash = (hash ^ ((const unsigned char *)data)[i]) * 0x100000001b3; // FNV-1a
    return hash;
}

static uint64_t hash_address(const char *address) {
    uint64_t hash = HASH_START;
    for (; *address; address++)
        hash = hash_bytes(hash, &(char){(char)tolower((unsigned char)*address)}, 1);
    return hash;
}

// As it travels, whether it comes back as an integer, a float or a double.
static float as_sent(double number) {
    return fabs(number) < 1e38 ? (float)number + 0.0F : 0;
}

static uint64_t hash_value(const OscMessage *message) {
    uint64_t hash = HASH_START;
    for (size_t i = 0; i < message->count; i++) {
        const Argument *argument = &message->arguments[i];
        const double number = isfinite(argument->number) ? as_sent(argument->number) : INFINITY;
        hash = argument->text ? hash_bytes(hash, argument->text, strlen(argument->text) + 1)
                              : hash_bytes(hash, &number, sizeof number);
    }
    return hash;
}

static uint64_t hash_host(const OscPeer *peer) {
    return peer->any.sa_family == AF_INET6
               ? hash_bytes(HASH_START, &peer->v6.sin6_addr, sizeof peer->v6.sin6_addr)
               : hash_bytes(HASH_START, &peer->v4.sin_addr, sizeof peer->v4.sin_addr);
}

static uint64_t hash_peer(const OscPeer *peer) {
    const uint16_t port = peer->any.sa_family == AF_INET6 ? peer->v6.sin6_port : peer->v4.sin_port;
    return hash_bytes(hash_host(peer), &port, sizeof port);
}

bool osc_message_carries(const OscMessage *message, OscValue value) {
    const Argument *given = message->arguments;
    if (value.text)
        return message->count == 1 && given->text && strcmp(given->text, value.text) == 0;
    bool same = message->count == value.count;
    for (size_t i = 0; same && i < value.count; i++)
        same = !given[i].text && as_sent(given[i].number) == as_sent(value.numbers[i]);
    return same;
}

void osc_echoes_note_told(OscEchoes *echoes, const OscPeer *peer, const OscMessage *message,
                          double now_s) {
    Told told = {hash_address(message->address), hash_value(message), hash_host(peer),
                 hash_peer(peer), .expires_s = now_s + ECHO_WINDOW_S};
    Bucket *bucket = &echoes->buckets[told.address % BUCKETS];
    const Written *last = &bucket->last_written;
    told.author = last->address == told.address && last->value == told.value ? last->sender : 0;
    bucket->told[bucket->next++ % TOLD_PER_BUCKET] = told;
}

static Sender *find_sender(OscEchoes *echoes, uint64_t peer, double now_s) {
    Sender *sender = echoes->senders;
    for (Sender *other = sender; sender->peer != peer && other < echoes->senders + MAX_SENDERS;
         other++)
        if (other->peer == peer || other->heard_s < sender->heard_s)
            sender = other;
    if (sender->peer == peer)
        sender->familiar = true;
    else
        *sender = (Sender){.peer = peer};
    sender->heard_s = now_s;
    return sender;
}

// A surface may send from another port than it listens on, so any telling of its host will do.
static Told *find_told(Bucket *bucket, const Written *written, uint64_t host, double now_s) {
    Told *found = NULL;
    for (size_t i = 0; i < TOLD_PER_BUCKET; i++) {
        Told *told = &bucket->told[(bucket->next + i) % TOLD_PER_BUCKET];
        if (told->value != written->value || told->address != written->address ||
            told->host != host || told->expires_s <= now_s)
            continue;
        if (told->peer == written->sender)
            return told;
        found = found ? found : told;
    }
    return found;
}

bool osc_has_many_decimals(double number) {
    return as_sent(round(number * 1000) / 1000) != as_sent(number);
}

static bool has_many_decimals(const OscMessage *message) {
    for (size_t i = 0; i < message->count; i++)
        if (osc_has_many_decimals(message->arguments[i].number))
            return true;
    return false;
}

static bool is_known_to_echo(const Sender *sender) {
    return sender->proven || sender->repeats > ECHOES_TO_TRUST;
}

// A client that goes from A to B and back to A sends what it has just been told, too. So a value
// that would have an effect is an echo only from a sender that is known to echo.
static bool is_echo(Sender *sender, const Told *told, const OscMessage *message, OscRepeat repeat) {
    const bool listens = sender->familiar || told->peer == sender->peer;
    const bool moved_on = repeat == OSC_REPEAT_CHANGES || repeat == OSC_REPEAT_PASSED;
    if (told->author == sender->peer) {
        sender->repeats = 0;
    } else if (listens) {
        sender->proven |= repeat == OSC_REPEAT_READING || (moved_on && has_many_decimals(message));
        sender->repeats++;
    }
    const bool a_fade_left_it = listens && repeat == OSC_REPEAT_PASSED && !told->overwritten;
    return repeat != OSC_REPEAT_MUTES &&
           (repeat == OSC_REPEAT_IDLE || a_fade_left_it || is_known_to_echo(sender));
}

static void note_written(Bucket *bucket, const Written *written) {
    bucket->last_written = *written;
    for (Told *told = bucket->told; told < bucket->told + TOLD_PER_BUCKET; told++)
        told->overwritten |= told->address == written->address;
}

bool osc_echoes_catch(OscEchoes *echoes, const OscPeer *peer, const OscMessage *message,
                      double now_s, OscRepeat (*judge)(void *context, const OscMessage *message),
                      void *context) {
    Written written = {hash_address(message->address), hash_value(message), hash_peer(peer)};
    Sender *sender = find_sender(echoes, written.sender, now_s);
    Bucket *bucket = &echoes->buckets[written.address % BUCKETS];
    Told *told = find_told(bucket, &written, hash_host(peer), now_s);
    if (message->count == 0 && !(told && is_known_to_echo(sender))) // a question, or an empty list
        return false;
    if (told) {
        told->expires_s = 0;
        if (is_echo(sender, told, message, judge(context, message)))
            return true;
        written.sender = told->author; // if it was an echo after all, the next round shows it
    } else {
        sender->repeats = 0;
    }
    note_written(bucket, &written);
    return false;
}
