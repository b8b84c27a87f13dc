// SPDX-License-Identifier: GPL-3.0-or-later
// OSC 1.0 packets. liblo reads and writes the messages; bundles are walked here, because liblo
// applies half of a damaged one and sets no limit on their depth. Any thread but the audio thread.
#pragma once

#include "control/param.h"

enum { OSC_MAX_PACKET_BYTES = 65507, OSC_MAX_ADDRESS_BYTES = 256, OSC_MAX_BUNDLE_DEPTH = 8 };

// Valid during the visit only.
typedef struct {
    const char *address;
    size_t count;
    // Every numeric type, true, false and impulse arrive as numbers, which may not be finite. Other
    // types than those and strings are left off the end, and are NaN in the middle.
    const Argument *arguments;
    const char *flaw; // why the arguments are of no use, or NULL
    double delay_s;   // from the packet's arrival to its time tag; 0 for at once
} OscMessage;

typedef void OscVisitor(void *context, const OscMessage *message);

typedef struct {
    const void *data;
    size_t bytes;
    uint64_t arrival_tag; // the wall clock when it came, as an OSC time tag
} OscPacket;

uint64_t osc_time_tag_now(void);

// Visits the messages in order, and stops at the first damaged element.
bool osc_packet_visit(const OscPacket *packet, OscVisitor *visitor, void *context, Error *error);

// An answer: text, or else numbers.
typedef struct {
    const char *text;
    const double *numbers;
    size_t count;
    bool whole; // sent as integers
    const char *second_text;
} OscValue;

// Points into the parameter.
OscValue osc_value_of(const Param *param);
// Fills packet[OSC_MAX_PACKET_BYTES] and returns its size, or 0 where it does not fit.
size_t osc_packet_write(const char *address, OscValue value, void *packet);
