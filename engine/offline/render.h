// SPDX-License-Identifier: GPL-3.0-or-later
// A sound file through a rig, to a sound file. Main thread.
#pragma once

#include "engine/core/settings.h"

typedef struct {
    RigSource rig;
    const char *input_path, *output_path;
    size_t period_frames;
    const char *script_path;  // or NULL
    const char *loop_path;    // the rig that plays the room; or NULL
    const char *heard_path;   // where to write that rig's outputs; or NULL
    const ChannelList *share; // the outputs to compute; or NULL
} RenderJob;

// The output has the input's length and the whole tail, with the buffering delay taken out.
bool render_file(const RenderJob *job, Error *error);
