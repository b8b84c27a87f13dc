// SPDX-License-Identifier: GPL-3.0-or-later
// Other programs that keep a serial port from a sensor. Reads /proc and /sys, and opens no port.
// Not for the audio thread, nor for the control thread of a rig that plays.
#pragma once

#include "dsp/base/error.h"

// False, with the program and the cure, if one has the port open or ModemManager would probe it.
// Only root sees what other users' programs have open.
bool port_is_left_alone(const char *path, Error *error);
// False, with the cure, if brltty has taken a USB serial adapter, which then has no port at all.
bool usb_adapters_are_left_alone(Error *error);
