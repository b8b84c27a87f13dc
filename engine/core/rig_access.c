// SPDX-License-Identifier: GPL-3.0-or-later
// What the rest of the engine, and the sections, may ask of a rig.
#include "config/files/read_files.h"
#include "config/text/words.h"
#include "engine/core/rig_parts.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const RigSetup *rig_setup(const Rig *rig) {
    return &rig->setup;
}

size_t rig_input_count(const Rig *rig) {
    return rig->input_count;
}

size_t rig_output_count(const Rig *rig) {
    return rig->output_count;
}

size_t rig_latency_frames(const Rig *rig) {
    return rig->latency_frames;
}

size_t rig_tail_frames(const Rig *rig) {
    return rig->tail_frames;
}

bool rig_output_is_simulated(const Rig *rig, size_t output) {
    return rig->simulated[output];
}

size_t rig_section_count(const Rig *rig) {
    return rig->slot_count;
}

Section *rig_section(const Rig *rig, size_t index) {
    return &rig->slots[index].section;
}

Section *rig_find_section(const Rig *rig, const char *name) {
    for (size_t i = 0; i < rig->slot_count; i++)
        if (strcasecmp(rig->slots[i].section.name, name) == 0)
            return &rig->slots[i].section;
    return NULL;
}

Section *section_previous(const Section *section) {
    const Rig *previous_rig = section->rig->setup.previous;
    Section *previous = previous_rig ? rig_find_section(previous_rig, section->name) : NULL;
    return previous && previous->type == section->type ? previous : NULL;
}

Section *section_named_by(const Section *section, const Param *key, const SectionType *type,
                          Error *error) {
    const Rig *rig = section->rig;
    const char *nearest = NULL;
    size_t candidates = 0;
    for (size_t i = 0; i < rig->slot_count; i++) {
        if (rig->slots[i].section.type == type) {
            nearest = words_nearer(key->text, nearest, rig->slots[i].section.name);
            candidates++;
        }
    }
    if (nearest && (strcasecmp(nearest, key->text) == 0 || (!key->text[0] && candidates == 1)))
        return rig_find_section(rig, nearest);
    if (!nearest)
        error_write(error, "the rig has no [%s] section; add one", type->name);
    else if (!key->text[0])
        error_write(error, "name one of the rig's [%s] sections, such as \"%s\"", type->name,
                    nearest);
    else if (!words_is_near(key->text, nearest))
        error_write(error, "there is no [%s %s]; the rig has [%s %s]%s", type->name, key->text,
                    type->name, nearest, candidates > 1 ? " and others" : "");
    else
        error_write(error, "there is no [%s %s]; did you mean \"%s\"?", type->name, key->text,
                    nearest);
    param_write_blame(key, error);
    return NULL;
}

const char *section_state_folder(const Section *section) {
    return section->rig->settings->state_folder;
}

char *section_state_path(const Section *section, const char *suffix) {
    char *path = NULL;
    if (asprintf(&path, "%s/%s%s", section_state_folder(section), section->name, suffix) < 0)
        return NULL;
    if (read_files_allow_rewrite(path))
        return path;
    free(path);
    return NULL;
}

bool section_plays_output(const Section *section, size_t output) {
    const Slot *outlet = slot_outlet((const Slot *)section);
    return section->rig->computes_all || outlet->named || outlet->section.needs_all_outputs ||
           section->rig->plays[section->outputs.index[output]];
}

bool section_reaches_ports(const Section *section) {
    return ((const Slot *)section)->reaches_ports;
}

bool rig_limiters_bypassed(const Rig *rig) {
    return rig->limiter_bypassed;
}
