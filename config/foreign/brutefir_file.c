// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/foreign/brutefir_file.h"

#include "dsp/base/log.h"
#include "dsp/base/memory.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_LENGTH_FRAMES 65536
#define DEFAULT_SINC_BETA 9
#define MAX_SINC_HALF_FRAMES 4096

#define CHANNEL_KEYS                                                                               \
    " device sample channels delay subdelay maxdelay individual_maxdelay mute mapping dither "     \
    "merge "

static const struct {
    const char *kind, *keys;
} blocks[] = {
    {"coeff", " filename format attenuation blocks skip shared_mem "},
    {"input", CHANNEL_KEYS},
    {"output", CHANNEL_KEYS},
    {"filter", " from_inputs from_filters to_outputs to_filters inputs outputs process coeff delay "
               "crossfade "},
};
static const char general_keys[] =
    " float_bits sampling_rate filter_length config_file overflow_warnings show_progress "
    "max_dither_table_size allow_poll_mode modules_path logic powersave monitor_rate lock_memory "
    "sdf_length convolver_config benchmark safety_limit debug ";

static bool check_key(const BruteFile *file, const Token *statement, const char *keys,
                      Error *error) {
    char word[64];
    snprintf(word, sizeof word, " %s ", statement->text);
    return (token_is(statement + 1, ":") && strcasestr(keys, word)) ||
           error_set(error, "%s:%zu: \"%.60s\" is no setting of BruteFIR's in this place",
                     file->path, statement->line, statement->text);
}

static bool check_keys(const BruteFile *file, Error *error) {
    for (const Token *at = file->tokens; at->kind == TOKEN_WORD; at = statement_next(at)) {
        size_t kind = 0;
        while (kind < COUNT_OF(blocks) && !token_is(at, blocks[kind].kind))
            kind++;
        const Token *field = kind < COUNT_OF(blocks) ? statement_body(at) : NULL;
        if (!field && !check_key(file, at, general_keys, error))
            return false;
        for (; field && field->kind == TOKEN_WORD; field = statement_next(field))
            if (!check_key(file, field, blocks[kind].keys, error))
                return false;
    }
    return true;
}

const Token *brutefir_block(const Token *from, const char *kind) {
    for (; from->kind == TOKEN_WORD; from = statement_next(from))
        if (token_is(from, kind) && !token_is(from + 1, "{"))
            return from;
    return NULL;
}

const Token *brutefir_value(const BruteFile *file, const Token *block, const char *key) {
    const Token *value = statement_find(statement_body(block), key);
    for (const Token *at = file->tokens; !value && at < block; at = statement_next(at))
        if (token_is(at, block->text) && token_is(at + 1, "{"))
            value = statement_find(at + 2, key);
    return value;
}

bool brutefir_integer(const BruteFile *file, const Token *value, double least, double most,
                      double *number, Error *error) {
    if (!value)
        return true;
    *number = value->number;
    return (value->kind == TOKEN_NUMBER && *number == floor(*number) && *number >= least &&
            *number <= most) ||
           error_set(error, "%s:%zu: \"%.60s\" is not a whole number from %.0f to %.0f", file->path,
                     value->line, value->text, least, most);
}

static const Token *next_or_none(const Token *item) {
    return item ? token_next_item(item) : NULL;
}

static bool read_general(BruteFile *file, Error *error) {
    const Token *length = statement_find(file->tokens, "filter_length");
    const Token *sinc = statement_find(file->tokens, "sdf_length"), *beta = next_or_none(sinc);
    const Token *limit = statement_find(file->tokens, "safety_limit");
    double frames = DEFAULT_LENGTH_FRAMES, count = 1, half = 0;
    if (!brutefir_integer(file, statement_find(file->tokens, "sampling_rate"), MIN_RATE_HZ,
                          MAX_RATE_HZ, &file->rate_hz, error) ||
        !brutefir_integer(file, length, 1, MAX_TAPS, &frames, error) ||
        !brutefir_integer(file, next_or_none(length), 1, floor(MAX_TAPS / frames), &count, error) ||
        !brutefir_integer(file, sinc, -1, MAX_SINC_HALF_FRAMES, &half, error))
        return false;
    file->block_frames = (size_t)frames;
    file->blocks = (size_t)count;
    file->sinc_half_frames = (size_t)fmax(half, 0);
    file->sinc_beta = beta && beta->number > 0 ? fmin(beta->number, 50) : DEFAULT_SINC_BETA;
    file->safety_limit_db = limit ? limit->number : 0;
    return true;
}

// A module that only takes commands changes nothing until it gets one.
static bool check_logic(const BruteFile *file, Error *error) {
    for (const Token *module = statement_find(file->tokens, "logic"); module;
         module = token_next_item(module)) {
        const bool cli = strcmp(module->text, "cli") == 0;
        if (cli && statement_find(statement_body(module), "script"))
            return error_set(error,
                             "%s:%zu: the script of BruteFIR's logic module \"cli\" cannot be "
                             "played; remove it, and time the changes in a script of Hedron's",
                             file->path, module->line);
        if (!cli)
            return error_set(error,
                             "%s:%zu: BruteFIR's logic module \"%.60s\" cannot be played; remove "
                             "it%s",
                             file->path, module->line, module->text,
                             strcmp(module->text, "eq") == 0
                                 ? ", and put an [eq] before the [matrix] that names this file"
                                 : "");
    }
    return true;
}

// "8/5,4" opens eight and uses two. Fills used[count].
static bool read_used_channels(const BruteFile *file, const Token *block, size_t names,
                               size_t *open, size_t *used, size_t *count, Error *error) {
    const Token *value = brutefir_value(file, block, "channels");
    double number = (double)names;
    if (!brutefir_integer(file, value, 1, MAX_CHANNELS, &number, error))
        return false;
    *open = (size_t)number;
    const Token *item = value && token_is(value + 1, "/") ? value + 2 : NULL;
    for (*count = 0; !item && *count < *open; ++*count)
        used[*count] = *count;
    for (; item && *count < MAX_CHANNELS; item = token_next_item(item)) {
        if (!brutefir_integer(file, item, 0, (double)*open - 1, &number, error))
            return false;
        used[(*count)++] = (size_t)number;
    }
    return true;
}

static bool read_channels(const BruteFile *file, const Token *block, const size_t *used,
                          size_t used_count, BruteSide *side, Error *error) {
    const Token *delay = brutefir_value(file, block, "delay");
    const Token *subdelay = brutefir_value(file, block, "subdelay");
    const Token *mute = brutefir_value(file, block, "mute");
    const Token *mapping = brutefir_value(file, block, "mapping");
    size_t index = 0;
    for (const Token *name = block + 1; name; name = token_next_item(name), index++) {
        double frames = 0, hundredths = -100, mapped = (double)index;
        if (!brutefir_integer(file, delay, 0, MAX_TAPS, &frames, error) ||
            !brutefir_integer(file, subdelay, -1e9, 99, &hundredths, error) ||
            !brutefir_integer(file, mapping, 0, (double)used_count - 1, &mapped, error))
            return false;
        if ((size_t)mapped >= used_count)
            return error_set(error, "%s:%zu: the %s has more names than channels, and no mapping",
                             file->path, block->line, block->text);
        if (mute && !token_is(mute, "true") && !token_is(mute, "false"))
            return error_set(error, "%s:%zu: mute is true or false, not \"%.60s\"", file->path,
                             mute->line, mute->text);
        const bool between = file->sinc_half_frames > 0 && hundredths > -100;
        side->has_subdelays |= between;
        side->channels[side->count++] =
            (BruteChannel){name, side->ports + used[(size_t)mapped], (size_t)frames,
                           between ? hundredths / 100 : NAN, mute && token_is(mute, "true")};
        delay = next_or_none(delay);
        subdelay = next_or_none(subdelay);
        mute = next_or_none(mute);
        mapping = next_or_none(mapping);
    }
    return true;
}

static void read_jack_ports(BruteFile *file, const Token *block, ConfPort *ports, size_t count) {
    const Token *device = brutefir_value(file, block, "device");
    if (!device || strcmp(device->text, "jack") != 0)
        return;
    const Token *client = statement_find(statement_body(device), "clientname");
    if (client)
        file->ports.client = client->text;
    const Token *port = statement_find(statement_body(device), "ports");
    for (size_t i = 0; port && port->kind == TOKEN_STRING && i < count; i++) {
        ports[i].connection = *port->text ? port->text : NULL;
        ports[i].name = token_is(port + 1, "/") && *port[2].text ? port[2].text : NULL;
        if (!(port = token_next_item(port)))
            break;
    }
}

static bool read_side(BruteFile *file, const char *kind, BruteSide *side, ConfPort *ports,
                      Error *error) {
    for (const Token *block = file->tokens; (block = brutefir_block(block, kind));
         block = statement_next(block)) {
        size_t names = 0, open = 0, used[MAX_CHANNELS], used_count = 0;
        for (const Token *name = block + 1; name && names < MAX_CHANNELS + 1;
             name = token_next_item(name))
            names++;
        const bool fits = side->count + names <= MAX_CHANNELS;
        if (fits && !read_used_channels(file, block, names, &open, used, &used_count, error))
            return false;
        if (!fits || side->ports + open > MAX_CHANNELS)
            return error_set(error, "%s:%zu: the limit is %d %ss", file->path, block->line,
                             MAX_CHANNELS, kind);
        if (!read_channels(file, block, used, used_count, side, error))
            return false;
        read_jack_ports(file, block, ports + side->ports, open);
        side->ports += open;
        side->declared = true;
    }
    return true;
}

BruteFile *brutefir_file_parse(const TextFile *text, const char *path, Error *error) {
    BruteFile *file = calloc(1, sizeof *file);
    if (!file)
        return error_null(error, "out of memory");
    file->path = path;
    if (!(file->tokens = brutefir_tokens_read(text, path, error)) || !check_keys(file, error) ||
        !read_general(file, error) || !check_logic(file, error) ||
        !read_side(file, "input", &file->inputs, file->ports.input_ports, error) ||
        !read_side(file, "output", &file->outputs, file->ports.output_ports, error)) {
        brutefir_file_destroy(file);
        return NULL;
    }
    file->ports.inputs = file->inputs.ports;
    file->ports.outputs = file->outputs.ports;
    return file;
}

void brutefir_file_destroy(BruteFile *file) {
    if (file)
        brutefir_tokens_destroy(file->tokens);
    free(file);
}

void brutefir_file_notice_unused(const BruteFile *file) {
    const Token *module = statement_find(file->tokens, "logic"), *other_device = NULL;
    if (module)
        notice("%s:%zu: BruteFIR's logic module \"cli\" is not served; an [osc] section takes "
               "commands",
               file->path, module->line);
    for (const Token *at = file->tokens; at->kind == TOKEN_WORD; at = statement_next(at)) {
        const Token *device = statement_find(statement_body(at), "device");
        if (device && !other_device && strcmp(device->text, "jack") != 0)
            other_device = device;
    }
    if (other_device)
        notice("%s:%zu: BruteFIR's device \"%.60s\" is not opened; its channels are JACK ports, or "
               "those of the files of a render",
               file->path, other_device->line, other_device->text);
    if (file->safety_limit_db != 0)
        notice("%s: safety_limit stops nothing here; the limiter holds the outputs under "
               "ceiling_db of [engine]",
               file->path);
}
