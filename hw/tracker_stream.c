// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_stream.h"

#include "config/text/words.h"

#include <stdio.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

// Bare numbers could be rates, or the tail of another line, and MrHeadTracker's modes look alike.
static bool is_wanted(const TrackerStream *stream, TrackerFormat format) {
    if (stream->format != TRACKER_AUTO)
        return format == stream->format;
    return format != TRACKER_CSV && format != TRACKER_MRHEADTRACKER;
}

static void offer(TrackerStream *stream, const TrackerReading *reading) {
    if (!is_wanted(stream, reading->format)) {
        stream->skipped++;
        stream->unread.other_format = reading->format;
        return;
    }
    stream->readings++;
    stream->heard = reading->format;
    memset(&stream->unread, 0, sizeof stream->unread);
    stream->listener.on_reading(stream->listener.context, reading);
}

static void offer_line(TrackerStream *stream, LineKind kind, const TrackerReading *reading) {
    // The BNO055's WebSerial sketch says everything twice, and only its quaternion is unambiguous.
    const bool is_bno055 = reading->format == TRACKER_BNO055;
    const bool is_repeat = is_bno055 && kind == LINE_ANGLES && stream->had_quaternion;
    const bool is_untagged = reading->format == TRACKER_CSV || reading->format == TRACKER_NVSONIC;
    stream->had_quaternion = is_bno055 && kind == LINE_QUATERNION;
    if (is_untagged && stream->may_be_partial)
        stream->skipped++;
    else if (!is_repeat)
        offer(stream, reading);
}

static void take_line(TrackerStream *stream, const char *line) {
    const TrackerListener *listener = &stream->listener;
    TrackerReading reading;
    const LineKind kind = tracker_line_parse(line, &stream->columns, &reading);
    switch (kind) {
    case LINE_ANGLES:
    case LINE_QUATERNION:
    case LINE_IMU:
        offer_line(stream, kind, &reading);
        return;
    case LINE_BESIDE:
        return;
    case LINE_RECENTRE:
        listener->on_recentre(listener->context);
        return;
    case LINE_COMPLAINT:
        listener->on_complaint(listener->context, line);
        break;
    case LINE_PROMPT:
        stream->wants_greeting = true;
        break;
    case LINE_UNKNOWN:
        break;
    }
    stream->skipped++;
    snprintf(stream->unread.line, sizeof stream->unread.line, "%s", line);
}

static void end_line(TrackerStream *stream) {
    stream->line[stream->length] = '\0';
    const size_t mark = strlen(BYTE_ORDER_MARK);
    char *line = stream->line + (strncmp(stream->line, BYTE_ORDER_MARK, mark) == 0 ? mark : 0);
    if (stream->is_spoilt)
        stream->skipped++;
    else
        take_line(stream, words_trim(line));
    stream->length = 0;
    stream->is_spoilt = stream->may_be_partial = false;
}

static void take_letter(TrackerStream *stream, uint8_t letter) {
    if (letter == '\n' || letter == '\r') {
        end_line(stream);
        return;
    }
    stream->unread.unprintable_bytes += (letter < ' ' && letter != '\t') || letter > '~';
    if (letter == '\0' || stream->length + 1 == sizeof stream->line)
        stream->is_spoilt = true;
    else
        stream->line[stream->length++] = (char)letter;
    // nvsonic sends no newline, but a spreadsheet's row or a complaint goes on after a semicolon.
    if (letter == ';' && stream->format != TRACKER_CSV && stream->line[0] != '!')
        end_line(stream);
}

static void take_midi_byte(TrackerStream *stream, uint8_t byte) {
    TrackerReading reading;
    const MidiOutcome outcome = tracker_midi_take(&stream->midi, byte, stream->format, &reading);
    if (outcome == MIDI_READING)
        offer(stream, &reading);
    stream->skipped += outcome == MIDI_UNKNOWN;
}

void tracker_stream_feed(TrackerStream *stream, const void *data, size_t bytes) {
    for (const uint8_t *byte = data; bytes > 0; bytes--, byte++) {
        stream->unread.bytes += *byte != '\n' && *byte != '\r';
        if (stream->is_midi)
            take_midi_byte(stream, *byte);
        else
            take_letter(stream, *byte);
    }
}

void tracker_stream_finish(TrackerStream *stream) {
    if (stream->length > 0 || stream->is_spoilt)
        end_line(stream);
}

void tracker_stream_restart(TrackerStream *stream, bool mid_stream) {
    stream->skipped += stream->length > 0;
    stream->length = 0;
    stream->is_spoilt = stream->had_quaternion = stream->wants_greeting = false;
    stream->may_be_partial = mid_stream;
    stream->midi.status = 0;
    memset(&stream->unread, 0, sizeof stream->unread);
}

void tracker_stream_explain(const TrackerStream *stream, int baud, Error *error) {
    const TrackerFormat other = stream->unread.other_format;
    const bool is_noise = stream->unread.unprintable_bytes * 5 > stream->unread.bytes;
    if (stream->unread.bytes == 0)
        error_write(error, "it sends nothing");
    else if (other == TRACKER_CSV)
        error_write(error, "it sends three bare numbers a line; if they are yaw, pitch and roll in "
                           "degrees, choose the format csv");
    else if (other == TRACKER_MRHEADTRACKER)
        error_write(error, "it sends MrHeadTracker's controllers; choose the format mrheadtracker "
                           "for its quaternion mode, or mrheadtracker-angles");
    else if (other != TRACKER_AUTO)
        error_write(error, "it speaks %s, not %s; choose that format, or auto",
                    tracker_format_names[other], tracker_format_names[stream->format]);
    else if (stream->is_midi)
        error_write(error, "its MIDI messages are not those of Supperware or MrHeadTracker");
    else if (is_noise && baud > 0)
        error_write(error,
                    "it sends noise at %d baud, which is probably the wrong baud rate; set baud to "
                    "the one in the sketch's Serial.begin: 115200 for most, 57600 for Razor, 9600 "
                    "for the BNO055 WebSerial sketch",
                    baud);
    else if (is_noise)
        error_write(error, "it is not text; it may have been captured at the wrong baud rate, or "
                           "be MIDI, whose format must be chosen");
    else
        error_write(error,
                    "it sends lines of no known format, such as \"%.*s\"; \"hedron track --help\" "
                    "lists the formats",
                    stream->unread.line[0] ? (int)sizeof stream->unread.line : (int)stream->length,
                    stream->unread.line[0] ? stream->unread.line : stream->line);
}
