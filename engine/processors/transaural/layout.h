// Where a [transaural] section's loudspeakers are, and what the ears hear of them. Open and close
// on the control thread; in between it does not change, so any but the audio thread may use it.
#pragma once

#include "dsp/transaural/free_field.h"
#include "engine/section.h"

typedef struct {
    FilterMatrix *plant; // with the head facing forward
    bool measured;       // else it comes from `field`
    Head *head;          // NULL for a measured plant
    FreeField field;     // has no loudspeakers where their places are unknown
    const Section *array;
    uint64_t fingerprint; // of the keys and files that give the plant, and of the wiring
} Layout;

// Also sets the section's outputs. Close it after a failure too.
bool layout_open(Layout *layout, Section *section, Error *error);
void layout_close(Layout *layout);

// The head that the section's `head` key names, or KEMAR.
Head *layout_read_head(const Section *section, Error *error);

// Mixes the contents of a key's files into a fingerprint.
uint64_t fingerprint_files(uint64_t fingerprint, const Param *files);
