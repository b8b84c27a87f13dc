// SPDX-License-Identifier: GPL-3.0-or-later
// An impulse is followed from each input through the filters, in the order of the signal.
#include "config/foreign/brutefir_filters.h"

#include "config/audio/filter_limits.h"
#include "config/foreign/brutefir_coefficients.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/fft.h"
#include "dsp/math/fractional_delay.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

#define DEFAULT_RATE_HZ 44100
#define DIRECT_TAPS 64 // up to here, a convolution is summed directly

typedef struct {
    size_t index; // of a channel or a filter
    double gain;
} Link;

enum { FROM_INPUTS, FROM_FILTERS, TO_OUTPUTS, TO_FILTERS, LINK_KINDS };

typedef struct {
    const Token *block;
    Link *links[LINK_KINDS];
    size_t link_counts[LINK_KINDS];
    Filter taps; // borrowed
    size_t delay_frames;
    bool placed;
    Filter response; // to the input that is being followed
} Node;

typedef struct {
    const BruteFile *file;
    double rate_hz;
    size_t node_count, coefficient_count;
    Node *nodes;
    const Token **node_names, **coefficient_names;
    FilterMatrix **coefficients; // each is read when a filter first uses it
    size_t *order;               // [node_count]
    size_t inputs, outputs;      // virtual channels
} Network;

static const Token **list_names(const BruteFile *file, const char *kind, size_t *count) {
    const Token *block = file->tokens;
    for (; (block = brutefir_block(block, kind)); block = statement_next(block))
        ++*count;
    const Token **names = calloc(*count + 1, sizeof(const Token *));
    block = file->tokens;
    for (size_t i = 0; names && i < *count; i++, block = statement_next(block)) {
        block = brutefir_block(block, kind);
        names[i] = block + 1;
    }
    return names;
}

// By its name, or by its number from 0. Without `names`, they are the channels'.
static bool resolve(const Network *network, const Token *item, const char *kind,
                    const Token *const *names, size_t count, size_t *index, Error *error) {
    const BruteSide *side =
        strcmp(kind, "input") == 0 ? &network->file->inputs : &network->file->outputs;
    const bool open = !names && !side->declared;
    for (*index = 0; *index < (open ? MAX_CHANNELS : count); ++*index) {
        const Token *name = names ? names[*index] : side->channels[*index].name;
        if (item->kind == TOKEN_NUMBER ? item->number == (double)*index
                                       : name && strcmp(name->text, item->text) == 0)
            return true;
    }
    return error_set(error, "%s:%zu: there is no %s \"%.60s\"", network->file->path, item->line,
                     kind, item->text);
}

// What follows a name: /dB, /dB/multiplier or //multiplier.
static bool read_gain(const Network *network, const Token *at, double *gain, Error *error) {
    *gain = 1;
    if (token_is(at, "/") && (++at)->kind == TOKEN_NUMBER)
        *gain = gain_from_db(-(at++)->number);
    if (token_is(at, "/") && at[1].kind == TOKEN_NUMBER) {
        *gain *= at[1].number;
        at += 2;
    }
    return token_is(at, ",") || token_is(at, ";") ||
           error_set(error, "%s:%zu: \"%.60s\" is no gain; write \"name\"/dB/multiplier",
                     network->file->path, at->line, at->text);
}

static bool read_links(Network *network, Node *node, size_t kind, Error *error) {
    static const char *const keys[] = {"from_inputs", "from_filters", "to_outputs", "to_filters"};
    static const char *const old_keys[] = {"inputs", "", "outputs", ""};
    static const char *const kinds[] = {"input", "filter", "output", "filter"};
    const BruteFile *file = network->file;
    const Token *body = statement_body(node->block), *first = statement_find(body, keys[kind]);
    first = first ? first : statement_find(body, old_keys[kind]);
    size_t count = 0;
    for (const Token *item = first; item; item = token_next_item(item))
        count++;
    if (!(node->links[kind] = calloc(count + 1, sizeof(Link))))
        return error_no_memory(error);
    const bool to_channels = kind == FROM_INPUTS || kind == TO_OUTPUTS;
    const BruteSide *side = kind == FROM_INPUTS ? &file->inputs : &file->outputs;
    size_t *channels = kind == FROM_INPUTS ? &network->inputs : &network->outputs;
    for (const Token *item = first; item; item = token_next_item(item)) {
        Link *link = &node->links[kind][node->link_counts[kind]++];
        if (!resolve(network, item, kinds[kind], to_channels ? NULL : network->node_names,
                     to_channels ? side->count : network->node_count, &link->index, error) ||
            !read_gain(network, item + 1, &link->gain, error))
            return false;
        if (to_channels)
            *channels = max_size(*channels, link->index + 1);
    }
    return true;
}

static bool read_taps(Network *network, Node *node, Error *error) {
    static float pulse = 1;
    const BruteFile *file = network->file;
    const Token *name = brutefir_value(file, node->block, "coeff");
    double delay = 0;
    size_t index = 0;
    if (!brutefir_integer(file, brutefir_value(file, node->block, "delay"), -1, MAX_TAPS, &delay,
                          error))
        return false;
    node->taps = (Filter){&pulse, 1};
    if (name && !(name->kind == TOKEN_NUMBER && name->number == -1)) {
        if (!resolve(network, name, "coeff", network->coefficient_names, network->coefficient_count,
                     &index, error))
            return false;
        FilterMatrix **set = &network->coefficients[index];
        if (!*set && !(*set = brutefir_coefficients_read(
                           file, network->coefficient_names[index] - 1, network->rate_hz, error)))
            return false;
        node->taps = *(*set)->paths;
    }
    // BruteFIR fits the delay and the filter together into filter_length.
    const size_t delay_blocks = (size_t)clamp(delay, 0, (double)file->blocks - 1);
    node->delay_frames = delay_blocks * file->block_frames;
    node->taps.taps = min_size(node->taps.taps, (file->blocks - delay_blocks) * file->block_frames);
    return true;
}

static bool links_to(const Node *node, size_t kind, size_t index) {
    for (size_t i = 0; i < node->link_counts[kind]; i++)
        if (node->links[kind][i].index == index)
            return true;
    return false;
}

static bool check_both_ends(const Network *network, size_t index, Error *error) {
    const Node *node = &network->nodes[index];
    for (size_t kind = FROM_FILTERS; kind <= TO_FILTERS; kind += TO_FILTERS - FROM_FILTERS)
        for (size_t i = 0; i < node->link_counts[kind]; i++) {
            const Node *other = &network->nodes[node->links[kind][i].index];
            if (!links_to(other, kind == TO_FILTERS ? FROM_FILTERS : TO_FILTERS, index))
                return error_set(error, "%s:%zu: filter \"%.60s\" lacks \"%.60s\" in its %s",
                                 network->file->path, other->block->line, other->block[1].text,
                                 node->block[1].text,
                                 kind == TO_FILTERS ? "from_filters" : "to_filters");
        }
    return true;
}

static bool find_order(Network *network, Error *error) {
    for (size_t placed = 0; placed < network->node_count;) {
        const size_t before = placed;
        const Node *waiting = network->nodes;
        for (size_t index = 0; index < network->node_count; index++) {
            Node *node = &network->nodes[index];
            bool ready = !node->placed;
            for (size_t i = 0; ready && i < node->link_counts[FROM_FILTERS]; i++)
                ready = network->nodes[node->links[FROM_FILTERS][i].index].placed;
            if (ready)
                network->order[placed++] = index;
            node->placed |= ready;
            waiting = node->placed ? waiting : node;
        }
        if (placed == before)
            return error_set(error, "%s:%zu: filter \"%.60s\" is fed by a loop of filters",
                             network->file->path, waiting->block->line, waiting->block[1].text);
    }
    return true;
}

static bool read_network(Network *network, Error *error) {
    const BruteFile *file = network->file;
    network->node_names = list_names(file, "filter", &network->node_count);
    network->coefficient_names = list_names(file, "coeff", &network->coefficient_count);
    network->nodes = calloc(network->node_count + 1, sizeof(Node));
    network->order = calloc(network->node_count + 1, sizeof(size_t));
    network->coefficients = calloc(network->coefficient_count + 1, sizeof(FilterMatrix *));
    if (!network->node_names || !network->coefficient_names || !network->nodes || !network->order ||
        !network->coefficients)
        return error_no_memory(error);
    for (size_t i = 0; i < network->node_count; i++) {
        Node *node = &network->nodes[i];
        node->block = network->node_names[i] - 1;
        for (size_t kind = 0; kind < LINK_KINDS; kind++)
            if (!read_links(network, node, kind, error))
                return false;
        if (!read_taps(network, node, error))
            return false;
    }
    if (network->inputs == 0 || network->outputs == 0)
        return error_set(error, "%s has no BruteFIR filter from an input to an output", file->path);
    for (size_t i = 0; i < network->node_count; i++)
        if (!check_both_ends(network, i, error))
            return false;
    return find_order(network, error);
}

static bool extend(Filter *filter, size_t taps, const char *path, Error *error) {
    if (taps <= filter->taps)
        return true;
    if (!filter_check_taps(taps, path, error) ||
        !memory_check(memory_for_floats(taps, 8), path, error))
        return false;
    float *samples = reallocarray(filter->samples, taps, sizeof *samples);
    if (!samples)
        return error_no_memory(error);
    memset(samples + filter->taps, 0, (taps - filter->taps) * sizeof *samples);
    *filter = (Filter){samples, taps};
    return true;
}

static bool add_by_transform(float *sum, Filter a, Filter b, double gain) {
    const size_t taps = a.taps + b.taps - 1;
    RealFft *fft = real_fft_create(fft_fast_size(taps));
    double complex *kept = fft ? calloc(fft->bins, sizeof *kept) : NULL;
    if (kept) {
        real_fft_forward_from(fft, a.samples, a.taps);
        memcpy(kept, fft->spectrum, fft->bins * sizeof *kept);
        real_fft_forward_from(fft, b.samples, b.taps);
        for (size_t bin = 0; bin < fft->bins; bin++)
            fft->spectrum[bin] *= kept[bin];
        real_fft_inverse(fft);
        for (size_t tap = 0; tap < taps; tap++)
            sum[tap] += (float)(gain * fft->time[tap]);
    }
    const bool added = kept != NULL;
    free(kept);
    real_fft_destroy(fft);
    return added;
}

// sum += gain * (a convolved with b), `delay_frames` late.
static bool add_product(const Network *network, Filter *sum, Filter a, Filter b, double gain,
                        size_t delay_frames, Error *error) {
    if (a.taps == 0 || b.taps == 0 || gain == 0)
        return true;
    if (!extend(sum, delay_frames + a.taps + b.taps - 1, network->file->path, error))
        return false;
    const Filter shorter = a.taps < b.taps ? a : b, longer = a.taps < b.taps ? b : a;
    float *into = sum->samples + delay_frames;
    if (shorter.taps > DIRECT_TAPS)
        return add_by_transform(into, a, b, gain) || error_no_memory(error);
    for (size_t i = 0; i < shorter.taps; i++) {
        const float weight = (float)(gain * shorter.samples[i]);
        for (size_t tap = 0; tap < longer.taps; tap++)
            into[i + tap] += weight * longer.samples[tap];
    }
    return true;
}

// What a channel does besides its whole delay. Where any on its side lies between samples, all
// wait for that one's sinc.
static bool make_channel_filter(const Network *network, const BruteSide *side,
                                const BruteChannel *channel, Filter *filter, Error *error) {
    const BruteFile *file = network->file;
    const size_t half = side->has_subdelays ? file->sinc_half_frames : 0;
    const bool between = half > 0 && isfinite(channel->subdelay_frames);
    if (!extend(filter, between ? 2 * half + 1 : half + 1, file->path, error))
        return false;
    const SincWindow window = {(double)half + 1, file->sinc_beta};
    for (size_t tap = 0; !channel->muted && tap < filter->taps; tap++)
        filter->samples[tap] = between ? (float)windowed_sinc(window, (double)tap - (double)half -
                                                                          channel->subdelay_frames)
                                       : (float)(tap == half);
    return true;
}

static BruteChannel channel_at(const BruteSide *side, size_t index) {
    return side->declared ? side->channels[index] : (BruteChannel){.port = index};
}

static bool run_node(const Network *network, Node *node, size_t input, Filter entry, Error *error) {
    bool run = true;
    for (size_t kind = FROM_INPUTS; kind <= FROM_FILTERS; kind++)
        for (size_t i = 0; run && i < node->link_counts[kind]; i++) {
            const Link link = node->links[kind][i];
            if (kind == FROM_FILTERS || link.index == input)
                run =
                    add_product(network, &node->response,
                                kind == FROM_FILTERS ? network->nodes[link.index].response : entry,
                                node->taps, link.gain, node->delay_frames, error);
        }
    return run;
}

static bool send_to_outputs(const Network *network, const Node *node, BruteChannel input,
                            FilterMatrix *matrix, Error *error) {
    const BruteSide *side = &network->file->outputs;
    bool sent = true;
    for (size_t i = 0; sent && node->response.taps && i < node->link_counts[TO_OUTPUTS]; i++) {
        const Link link = node->links[TO_OUTPUTS][i];
        const BruteChannel output = channel_at(side, link.index);
        Filter exit = {0};
        sent = output.muted ||
               (make_channel_filter(network, side, &output, &exit, error) &&
                add_product(network, filter_matrix_path(matrix, input.port, output.port),
                            node->response, exit, link.gain,
                            input.delay_frames + output.delay_frames, error));
        free(exit.samples);
    }
    return sent;
}

static bool follow_input(Network *network, size_t index, FilterMatrix *matrix, Error *error) {
    const BruteChannel input = channel_at(&network->file->inputs, index);
    if (input.muted)
        return true;
    Filter entry = {0};
    bool followed = make_channel_filter(network, &network->file->inputs, &input, &entry, error);
    for (size_t i = 0; followed && i < network->node_count; i++) {
        Node *node = &network->nodes[network->order[i]];
        followed = run_node(network, node, index, entry, error) &&
                   send_to_outputs(network, node, input, matrix, error);
    }
    for (size_t i = 0; i < network->node_count; i++) {
        free(network->nodes[i].response.samples);
        network->nodes[i].response = (Filter){0};
    }
    free(entry.samples);
    return followed;
}

static void release(Network *network) {
    for (size_t i = 0; network->nodes && i < network->node_count; i++)
        for (size_t kind = 0; kind < LINK_KINDS; kind++)
            free(network->nodes[i].links[kind]);
    for (size_t i = 0; network->coefficients && i < network->coefficient_count; i++)
        filter_matrix_destroy(network->coefficients[i]);
    free(network->nodes);
    free(network->order);
    free(network->coefficients);
    free(network->node_names);
    free(network->coefficient_names);
}

static double choose_rate_hz(const BruteFile *file, const FilterRequest *request) {
    const double stated_hz = file->rate_hz > 0 ? file->rate_hz : request->file_rate_hz;
    if (stated_hz == 0)
        notice("%s has no sampling_rate, and is taken to be at BruteFIR's default of %d Hz",
               file->path, DEFAULT_RATE_HZ);
    const double rate_hz = stated_hz > 0 ? stated_hz : DEFAULT_RATE_HZ;
    if (request->rate_hz > 0 && request->rate_hz != rate_hz)
        notice("%s is resampled from %g to %g Hz", file->path, rate_hz, request->rate_hz);
    return rate_hz;
}

FilterMatrix *brutefir_file_filters(const BruteFile *file, const FilterRequest *request,
                                    Error *error) {
    brutefir_file_notice_unused(file);
    Network network = {.file = file, .rate_hz = choose_rate_hz(file, request)};
    FilterMatrix *matrix = NULL;
    if (read_network(&network, error))
        matrix = filter_allocate(
            file->inputs.declared ? file->inputs.ports : max_size(network.inputs, request->inputs),
            file->outputs.declared ? file->outputs.ports
                                   : max_size(network.outputs, request->outputs),
            0, network.rate_hz, file->path, error);
    for (size_t input = 0; matrix && input < network.inputs; input++)
        if (!follow_input(&network, input, matrix, error)) {
            filter_matrix_destroy(matrix);
            matrix = NULL;
        }
    release(&network);
    return matrix;
}
