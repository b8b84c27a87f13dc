// The signal path of a rig at one rate and period: sources, processors, sum, limiter. The same
// object plays under JACK and offline.
#pragma once

#include "engine/section.h"
#include "engine/settings.h"

typedef struct {
    double rate_hz;
    size_t period_frames;
    bool live;                // helper threads run; else their work is done inline, repeatably
    int audio_priority;       // 0: not real-time
    const ChannelList *share; // the outputs to compute; NULL for all
} RigSetup;

// Control thread. `settings` must outlast the rig.
Rig *rig_create(Settings *settings, const RigSetup *setup, Error *error);
void rig_destroy(Rig *rig);

size_t rig_input_count(const Rig *rig);
size_t rig_output_count(const Rig *rig);
size_t rig_latency_frames(const Rig *rig); // the buffering delay
size_t rig_tail_frames(const Rig *rig);
size_t rig_section_count(const Rig *rig); // processors only
Section *rig_section(const Rig *rig, size_t index);
Section *rig_find_section(const Rig *rig, const char *name); // or NULL

// Control thread: what `check --json` prints. A new reference.
json_t *rig_describe(const Rig *rig);
