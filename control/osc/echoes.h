// SPDX-License-Identifier: GPL-3.0-or-later
// Tells a control surface's echo of what it was just sent from a message that is meant. A doubtful
// one counts as meant. Control thread only.
#pragma once

#include "control/osc/peer.h"

typedef struct OscEchoes OscEchoes;

// What the rig makes of a message that repeats a value.
typedef enum {
    OSC_REPEAT_CHANGES, // the setting has moved on since
    OSC_REPEAT_PASSED,  // the same, to a value that nobody would type
    OSC_REPEAT_IDLE,    // it would change nothing
    OSC_REPEAT_COMMAND, // it acts each time, as a recall does
    OSC_REPEAT_READING, // nobody would mean to write it
    OSC_REPEAT_MUTES,   // it must get through
} OscRepeat;

OscEchoes *osc_echoes_create(void); // NULL without memory; release with free

// For each message that goes out unasked.
void osc_echoes_note_told(OscEchoes *echoes, const OscPeer *peer, const OscMessage *message,
                          double now_s);
// For each that comes in. `judge` is called only if it repeats something told in the last second.
bool osc_echoes_catch(OscEchoes *echoes, const OscPeer *sender, const OscMessage *message,
                      double now_s, OscRepeat (*judge)(void *context, const OscMessage *message),
                      void *context);

// As a value on its way through a fade has.
bool osc_has_many_decimals(double number);
// Whether the message carries this value, as it would be sent.
bool osc_message_carries(const OscMessage *message, OscValue value);
