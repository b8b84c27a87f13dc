// SPDX-License-Identifier: GPL-3.0-or-later
// Feeds the sensor of `hedron track` until its source ends, `*is_done` is set, or Ctrl-C is
// pressed. Main thread only.
#pragma once

#include "control/osc/app_dialects.h"
#include "hw/sensor.h"
#include "hw/serial_port.h"

// `port` is opened before the first reading, and closed on return.
bool track_port(Sensor *sensor, SerialPort *port, const char *path, int baud, const bool *is_done,
                Error *error);
// opentrack's datagrams if that is the sensor's format, and else what OSC apps send.
bool track_udp(Sensor *sensor, const OscPeer *address, OrientationUnit unit, const bool *is_done,
               Error *error);
