// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/osc/packet.h"

#include <endian.h>
#include <lo/lo.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BUNDLE_HEADER_BYTES = 16, TIME_TAG_OFFSET = 8 };
#define YEAR_S (365 * 86400.0)

typedef struct {
    uint64_t arrival_tag;
    OscVisitor *visitor;
    void *context;
    Error *error;
} Walk;

uint64_t osc_time_tag_now(void) {
    lo_timetag now;
    lo_timetag_now(&now);
    return (uint64_t)now.sec << 32 | now.frac;
}

// The seconds wrap in 2036, so a tag far "ahead" is one from the past, or from another epoch.
static double delay_of_tag_s(uint64_t tag, uint64_t arrival_tag) {
    const double ahead_s = (double)(tag - arrival_tag) * 0x1p-32;
    return tag <= 1 || ahead_s > YEAR_S ? 0 : ahead_s;
}

// liblo's arguments are aligned to four bytes only, hence the copy.
static const char *read_argument(char type, const void *data, Argument *argument) {
    lo_arg value = {0};
    if (strchr("ifhd", type))
        memcpy(&value, data, type == LO_INT32 || type == LO_FLOAT ? 4 : 8);
    switch (type) {
    case LO_INT32:
    case LO_INT64:
    case LO_FLOAT:
    case LO_DOUBLE:
        argument->number = (double)lo_hires_val((lo_type)type, &value);
        return NULL;
    case LO_TRUE:
    case LO_FALSE:
    case LO_INFINITUM:
        argument->number = type != LO_FALSE;
        return NULL;
    case LO_STRING:
    case LO_SYMBOL:
        argument->text = data;
        return NULL;
    default:
        return "only numbers, booleans and strings are taken";
    }
}

static bool visit_arguments(const Walk *walk, OscMessage *message, lo_message parsed) {
    message->count = (size_t)lo_message_get_argc(parsed);
    Argument *arguments = calloc(message->count + 1, sizeof *arguments);
    if (!arguments)
        return error_no_memory(walk->error);
    const char *types = lo_message_get_types(parsed);
    lo_arg **values = lo_message_get_argv(parsed);
    size_t usable = 0;
    for (size_t i = 0; i < message->count; i++) {
        const char *flaw = read_argument(types[i], values[i], &arguments[i]);
        arguments[i].number = flaw ? NAN : arguments[i].number;
        usable = flaw ? usable : i + 1;
        message->flaw = i == 0 ? flaw : message->flaw;
    }
    message->count = message->flaw ? message->count : usable;
    message->arguments = arguments;
    walk->visitor(walk->context, message);
    free(arguments);
    return true;
}

static bool visit_message(const Walk *walk, const char *data, size_t bytes, double delay_s) {
    const size_t length = strnlen(data, bytes);
    if (length == bytes || data[0] != '/')
        return error_set(walk->error, "it is not OSC: it starts with no address");
    if (length >= OSC_MAX_ADDRESS_BYTES)
        return error_set(walk->error, "an address is longer than %d bytes",
                         OSC_MAX_ADDRESS_BYTES - 1);
    OscMessage message = {.address = data, .delay_s = delay_s};
    if (bytes - length <= 4) { // old senders leave out an empty list of types
        walk->visitor(walk->context, &message);
        return true;
    }
    lo_message parsed = lo_message_deserialise((void *)data, bytes, NULL);
    if (!parsed)
        return error_set(walk->error, "the arguments of %s do not match their types", data);
    const bool visited = visit_arguments(walk, &message, parsed);
    lo_message_free(parsed);
    return visited;
}

static bool visit_element(const Walk *walk, const char *data, size_t bytes, double delay_s,
                          int depth) {
    if (bytes == 0 || bytes % 4 != 0)
        return error_set(walk->error, "it is not OSC: %zu bytes are no multiple of 4", bytes);
    if (bytes < BUNDLE_HEADER_BYTES || memcmp(data, "#bundle", TIME_TAG_OFFSET) != 0)
        return visit_message(walk, data, bytes, delay_s);
    if (depth == OSC_MAX_BUNDLE_DEPTH)
        return error_set(walk->error, "bundles are nested more than %d deep", depth);
    uint64_t tag;
    memcpy(&tag, data + TIME_TAG_OFFSET, sizeof tag);
    delay_s = fmax(delay_s, delay_of_tag_s(be64toh(tag), walk->arrival_tag));
    for (size_t at = BUNDLE_HEADER_BYTES; at < bytes;) {
        uint32_t size;
        memcpy(&size, data + at, sizeof size);
        size = be32toh(size);
        at += sizeof size;
        if (size > bytes - at)
            return error_set(walk->error, "a bundle is cut short");
        if (!visit_element(walk, data + at, size, delay_s, depth + 1))
            return false;
        at += size;
    }
    return true;
}

bool osc_packet_visit(const OscPacket *packet, OscVisitor *visitor, void *context, Error *error) {
    const Walk walk = {packet->arrival_tag, visitor, context, error};
    return visit_element(&walk, packet->data, packet->bytes, 0, 0);
}

OscValue osc_value_of(const Param *param) {
    const ParamType type = param_value_type(param);
    switch (type) {
    case PARAM_TEXT:
    case PARAM_PATHS:
        return (OscValue){.text = param->text};
    case PARAM_CHOICE:
        return (OscValue){.text = param->spec->choices[(size_t)param->number]};
    case PARAM_NUMBERS:
    case PARAM_CHANNELS:
        return (OscValue){
            .numbers = param->numbers, .count = param->count, .whole = type == PARAM_CHANNELS};
    default:
        return (OscValue){.numbers = &param->number,
                          .count = 1,
                          .whole = type == PARAM_INTEGER || type == PARAM_SWITCH};
    }
}

size_t osc_packet_write(const char *address, OscValue value, void *packet) {
    lo_message message = lo_message_new();
    if (!message)
        return 0;
    int failed = value.text ? lo_message_add_string(message, value.text) : 0;
    if (value.second_text && !failed)
        failed = lo_message_add_string(message, value.second_text);
    for (size_t i = 0; i < value.count && !failed; i++) {
        const double number = value.numbers[i];
        if (!value.whole)
            failed = lo_message_add_float(message, (float)number);
        else if (fabs(number) <= INT32_MAX)
            failed = lo_message_add_int32(message, (int32_t)number);
        else
            failed = lo_message_add_double(message, number);
    }
    size_t bytes = 0;
    if (!failed && lo_message_length(message, address) <= OSC_MAX_PACKET_BYTES)
        lo_message_serialise(message, address, packet, &bytes);
    lo_message_free(message);
    return bytes;
}
