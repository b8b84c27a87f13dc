// SPDX-License-Identifier: GPL-3.0-or-later
// Lists of inputs that name sections: "tone", "tone.2", "tone.1-4, 3", "a + b".
#include "config/text/words.h"
#include "control/lists.h"
#include "dsp/math/units.h"
#include "engine/core/rig_parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SPACES " \t"
#define SEPARATORS SPACES ",;"

// One word of a list.
typedef struct {
    Slot *source;         // NULL for the rig's inputs
    ChannelList channels; // none: all of the source's
    bool adds;            // to the word before
} Word;

static size_t sections_playing_through(const Section *array) {
    size_t count = 0;
    for (size_t i = 0; i < array->rig->slot_count; i++)
        count += array->rig->slots[i].section.array == array;
    return count;
}

static Slot *find_source(const Rig *rig, const char *name, Error *error) {
    Section *section = rig_find_section(rig, name);
    const ParamGroup *group = param_table_group(&rig->settings->table, name);
    if (!section && group)
        return error_null(error, "%s makes no sound, so it cannot be an input", group->name);
    if (!section) {
        const char *nearest = NULL;
        for (size_t i = 0; i < rig->slot_count; i++)
            nearest = words_nearer(name, nearest, rig->slots[i].section.name);
        nearest = words_is_near(name, nearest) ? nearest : NULL;
        return error_null(error, "\"%.80s\" is neither a channel nor a section%s%s%s", name,
                          nearest ? "; did you mean \"" : "", nearest ? nearest : "",
                          nearest ? "\"?" : "");
    }
    if (section->array && sections_playing_through(section->array) > 1)
        return error_null(error, "%s is mixed with others in [array %s]; name the array instead",
                          section->name, section->array->name);
    return slot_outlet(slot_of(section));
}

// Takes the next word off the front of `*list`, which starts at it or at its "+".
static bool read_word(const Rig *rig, const char **list, Word *word, Error *error) {
    const char *at = *list;
    *word = (Word){.adds = *at == '+'};
    at += word->adds + strspn(at + word->adds, SPACES);
    const size_t bytes = strcspn(at, SEPARATORS "+");
    if (bytes == 0)
        return error_set(error, "a + needs an input on each side, as in: speech + music");
    *list = at + bytes + strspn(at + bytes, SEPARATORS);

    char text[128];
    snprintf(text, sizeof text, "%.*s", (int)bytes, at);
    if (!text[strspn(text, "0123456789-\xe2\x80\x93")])
        return list_parse_channels(text, &word->channels, error);
    char *channels = text;
    word->source = find_source(rig, strsep(&channels, "."), error);
    if (word->source && channels && !channels[0])
        return error_set(error, "channels must follow \"%s.\", as in %s.1-2", text, text);
    return word->source && (!channels || list_parse_channels(channels, &word->channels, error));
}

static const char *list_of(const Param *key) {
    return key->spec->takes_sections ? key->text + strspn(key->text, SEPARATORS) : "";
}

bool slot_add_source(Slot *slot, Slot *source, Error *error) {
    for (size_t i = 0; i < slot->source_count; i++)
        if (slot->sources[i] == source)
            return true;
    Slot **sources = reallocarray(slot->sources, slot->source_count + 1, sizeof(Slot *));
    if (!sources)
        return error_no_memory(error);
    slot->sources = sources;
    sources[slot->source_count++] = source;
    return true;
}

bool slot_find_sources(Slot *slot, Error *error) {
    for (size_t k = 0; k < slot->section.type->param_count; k++) {
        const Param *key = &slot->section.params[k];
        Word word;
        for (const char *list = list_of(key); *list;) {
            if (!read_word(slot->section.rig, &list, &word, error) ||
                (word.source && !slot_add_source(slot, word.source, error)))
                return param_blame(key, error);
            if (word.source)
                word.source->named = true;
        }
    }
    return true;
}

static bool settle_channels(Word *word, Error *error) {
    if (!word->source)
        return true;
    const Section *source = &word->source->section;
    const size_t count = source->outputs.count - source->port_outputs;
    if (word->channels.count == 0)
        word->channels = param_channels_or_first(&(Param){0}, count);
    for (size_t i = 0; i < word->channels.count; i++)
        if (word->channels.index[i] >= count)
            return error_set(error, "there is no %s.%d: it has %zu output%s", source->name,
                             word->channels.index[i] + 1, count, count == 1 ? "" : "s");
    return true;
}

static bool add_term(Slot *slot, Term term, Error *error) {
    Term *terms = reallocarray(slot->terms, slot->term_count + 1, sizeof *terms);
    if (!terms)
        return error_no_memory(error);
    slot->terms = terms;
    terms[slot->term_count++] = term;
    return true;
}

// The words that "+" joins to the list's first. A single channel adds to each of the others.
static bool read_sum(Slot *slot, const char **list, Error *error) {
    const char *start = *list;
    size_t width = 1;
    Word word;
    if (*start == '+')
        return error_set(error, "a + needs an input on each side, as in: speech + music");
    do {
        if (!read_word(slot->section.rig, list, &word, error) || !settle_channels(&word, error))
            return false;
        if (width > 1 && word.channels.count > 1 && word.channels.count != width)
            return error_set(error,
                             "%zu channels cannot be added to %zu; pick some, as in NAME.1-%zu",
                             word.channels.count, width, min_size(width, word.channels.count));
        width = max_size(width, word.channels.count);
    } while (**list == '+');
    if (slot->listed_count + width > MAX_CHANNELS)
        return error_set(error, "a section reads at most %d inputs", MAX_CHANNELS);

    while (start < *list) {
        if (!read_word(slot->section.rig, &start, &word, error) || !settle_channels(&word, error))
            return false;
        for (size_t i = 0; i < width; i++) {
            const size_t channel = word.channels.index[word.channels.count == 1 ? 0 : i];
            if (!add_term(slot, (Term){slot->listed_count + i, word.source, channel}, error))
                return false;
        }
    }
    slot->listed_count += width;
    return true;
}

bool slot_list_terms(Slot *slot, Error *error) {
    const size_t key_count = slot->section.type->param_count;
    slot->key_ends = calloc(key_count + 1, sizeof *slot->key_ends);
    if (!slot->key_ends)
        return error_no_memory(error);
    for (size_t k = 0; k < key_count; k++) {
        const Param *key = &slot->section.params[k];
        for (const char *list = list_of(key); *list;)
            if (!read_sum(slot, &list, error))
                return param_blame(key, error);
        slot->key_ends[k] = slot->listed_count;
    }
    return true;
}

ChannelList section_inputs(const Section *section, const Param *key, size_t default_count) {
    if (param_value_type(key) == PARAM_INTEGER)
        return (ChannelList){1, {(uint16_t)(key->number - 1)}};
    if (param_value_type(key) == PARAM_CHANNELS)
        return param_channels_or_first(key, default_count);
    const size_t *end = &((const Slot *)section)->key_ends[key - section->params];
    ChannelList inputs = {0};
    for (size_t listed = key == section->params ? 0 : end[-1]; listed < *end; listed++)
        inputs.index[inputs.count++] = (uint16_t)(MAX_CHANNELS + listed);
    return inputs;
}

bool section_take_one_input(Section *section, const Param *key, Error *error) {
    section->inputs = section_inputs(section, key, 0);
    if (section->inputs.count == 1)
        return true;
    const char *type = section->type->name;
    if (!key->text[0])
        return param_error(key, error, "a %s plays one input; add a [%s] for each", type, type);
    return param_error(key, error,
                       "a %s plays one input, and this is %zu; pick one with NAME.1, or sum them "
                       "with NAME.1 + NAME.2",
                       type, section->inputs.count);
}
