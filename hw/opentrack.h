// SPDX-License-Identifier: GPL-3.0-or-later
// The datagrams of opentrack's output "UDP over network". Any thread.
#pragma once

#include "hw/tracker_format.h"

#include <stddef.h>

enum { OPENTRACK_USUAL_PORT = 4242 };

// False for anything but six plausible numbers.
bool opentrack_parse(const void *datagram, size_t bytes, TrackerReading *reading);
