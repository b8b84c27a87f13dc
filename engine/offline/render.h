// SPDX-License-Identifier: GPL-3.0-or-later
// A sound file through a rig, to a sound file. Main thread.
#pragma once

#include "engine/core/settings.h"

typedef struct {
    RigSource rig;
    const char *input_path; // NULL: the rig's players supply the sound
    const char *output_path;
    double rate_hz;              // without an input; 0 for a log's, or the usual
    double duration_s;           // or 0
    size_t period_frames;        // 0: whatever suits the job
    const char *script_path;     // or NULL
    const char *loop_path;       // the rig that plays the room; or NULL
    const char *heard_path;      // where to write that rig's outputs; or NULL
    const ChannelList *share;    // the outputs to compute; or NULL
    const ChannelList *channels; // the outputs to write; or NULL
} RenderJob;

// The output has the input's length and the whole tail, with the buffering delay taken out. With no
// input it lasts until the script and the players have ended. A duration overrules both.
bool render_file(const RenderJob *job, Error *error);
