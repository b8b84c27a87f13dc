// SPDX-License-Identifier: GPL-3.0-or-later
// Opening a JACK client, with errors that name the cure. Main thread.
#pragma once

#include "dsp/base/error.h"

#include <jack/jack.h>

// Under exactly this name. Never starts a server. A NULL or empty `server` is the default one.
// `name_taken`, unless NULL, is set if that is why it fails.
jack_client_t *jack_open_exactly(const char *name, const char *server, bool *name_taken,
                                 Error *error);

// Whether libjack's own messages are shown; they are not at first.
void jack_show_messages(bool shown);

#define REAL_TIME_CURE                                                                             \
    "join the group audio and log in again, with \"@audio - rtprio 95\" and \"@audio - memlock "   \
    "unlimited\" in /etc/security/limits.d/audio.conf"
