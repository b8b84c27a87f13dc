// SPDX-License-Identifier: GPL-3.0-or-later
// Where a [transaural] section's loudspeakers are, and what the ears hear of them. Open and close
// on the control thread; in between it does not change, so any but the audio thread may use it;
// but only one at a time may ask the head for responses.
#pragma once

#include "dsp/transaural/design/free_field.h"
#include "engine/core/section.h"

typedef struct {
    FilterMatrix *plant; // with the head facing forward
    PoseSet *poses;      // or NULL; `plant` is then that of its home pose
    bool measured;       // else it comes from `field`
    Head *head;          // NULL for a measured plant
    FreeField field;     // has no loudspeakers where their places are unknown
    const Section *array;
    uint64_t fingerprint; // of the keys and files that give the plant, and of the wiring
} ListeningSetup;

// Also sets the section's outputs. Close it after a failure too.
bool listening_setup_open(ListeningSetup *setup, Section *section, Error *error);
void listening_setup_close(ListeningSetup *setup);

// The key that the plant comes from.
const Param *listening_setup_source(const ListeningSetup *setup, const Section *section);
// That of the key `head`, at the section's rate. `roughly` is quicker, for estimates.
Head *listening_setup_read_head(const Section *section, bool roughly, Error *error);

// Mixes the contents of a key's files into a fingerprint.
uint64_t fingerprint_files(uint64_t fingerprint, const Param *files);
