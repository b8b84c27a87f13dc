// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a listener's head with a rig's [tracker], and the [osc] that may feed it, on a thread of
// its own. Nothing else of the rig is started. Main thread only.
#pragma once

#include "engine/core/settings.h"
#include "hw/pose.h"

typedef struct HeadWatch HeadWatch;

// `result_path` may be written although the rig names it as `poses`. The two names are for a
// tracker on JACK MIDI.
typedef struct {
    RigSource rig;
    const char *result_path;
    const char *client_name, *server_name;
} HeadWatchSetup;

HeadWatch *head_watch_open(const HeadWatchSetup *setup, Error *error);
void head_watch_close(HeadWatch *watch);

// What the head has done since the span began.
typedef struct {
    bool tracking;     // throughout
    bool has_position; // the tracker has ever told one
    double duration_s;
    Placement first, latest, mean;
    double turned_deg, shifted_m; // the farthest from `first`
} HeadSpan;

HeadSpan head_watch_span(HeadWatch *watch);
void head_watch_begin_span(HeadWatch *watch);
// The present pose becomes the centre.
void head_watch_recentre(HeadWatch *watch);
