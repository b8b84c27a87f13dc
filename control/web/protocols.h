// SPDX-License-Identifier: GPL-3.0-or-later
// What the server speaks on its WebSockets; docs/guide/http.md has the messages.
#pragma once

#include "control/web/websocket.h"

// Values and writes: OSCQuery's LISTEN and OSC packets, and the same as JSON for the console.
extern const WebSocketProtocol value_protocol;
// The sound of two outputs.
extern const WebSocketProtocol audio_protocol;
