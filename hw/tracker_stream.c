// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_stream.h"

#include "config/text/words.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

// Bare numbers could be rates, or the tail of another line, and MrHeadTracker's modes look alike.
static bool is_wanted(const TrackerStream *stream, TrackerFormat format) {
    if (format == stream->format)
        return true;
    if (format == TRACKER_TRACK)
        return stream->format == TRACKER_CSV ||
               (stream->format == TRACKER_AUTO &&
                (stream->readings == 0 || stream->heard == TRACKER_TRACK));
    if (format == TRACKER_CSV && stream->memory.csv.has_header)
        return stream->format == TRACKER_AUTO || stream->format == TRACKER_TRACK ||
               (stream->format == TRACKER_IMU && stream->memory.csv.header.kind == CSV_GYRO);
    return stream->format == TRACKER_AUTO && format != TRACKER_CSV &&
           format != TRACKER_MRHEADTRACKER;
}

static void forget_refusal(TrackerStream *stream) {
    stream->memory.csv.is_refused = false;
    stream->refused_line = 0;
}

static void offer(TrackerStream *stream, const TrackerReading *reading) {
    if (!is_wanted(stream, reading->format)) {
        stream->skipped++;
        stream->unread.other_format = reading->format;
        return;
    }
    stream->readings++;
    stream->heard = reading->format;
    forget_refusal(stream);
    memset(&stream->unread, 0, sizeof stream->unread);
    stream->listener.on_reading(stream->listener.context, reading);
}

void tracker_stream_take(TrackerStream *stream, const TrackerReading *reading, size_t bytes) {
    stream->unread.bytes += bytes;
    if (reading)
        offer(stream, reading);
    else
        stream->skipped++;
}

// A sensor of another format may print anything beside its readings.
static void refuse(TrackerStream *stream) {
    const bool reads_csv =
        stream->readings > 0 ? stream->heard == TRACKER_CSV : is_wanted(stream, TRACKER_TRACK);
    if (stream->refused_line > 0 || !reads_csv)
        return;
    stream->refused_line = stream->line_number;
    Error why;
    tracker_stream_explain(stream, 0, &why);
    stream->listener.on_refusal(stream->listener.context, why.text);
}

static void offer_line(TrackerStream *stream, LineKind kind, const TrackerReading *reading) {
    // The BNO055's WebSerial sketch says everything twice, and only its quaternion is unambiguous.
    const bool is_bno055 = reading->format == TRACKER_BNO055;
    const bool is_repeat = is_bno055 && kind == LINE_ANGLES && stream->had_quaternion;
    const bool is_untagged = reading->format == TRACKER_CSV || reading->format == TRACKER_NVSONIC ||
                             reading->format == TRACKER_TRACK;
    stream->had_quaternion = is_bno055 && kind == LINE_QUATERNION;
    if (is_untagged && stream->may_be_partial)
        stream->skipped++;
    else if (!is_repeat)
        offer(stream, reading);
}

static void take_line(TrackerStream *stream, const char *line) {
    const TrackerListener *listener = &stream->listener;
    TrackerReading reading;
    stream->memory.takes_any_track_row = stream->format == TRACKER_TRACK;
    const LineKind kind = tracker_line_parse(line, &stream->memory, &reading);
    if (!stream->memory.csv.is_refused)
        stream->refused_line = 0;
    switch (kind) {
    case LINE_ANGLES:
    case LINE_QUATERNION:
    case LINE_IMU:
    case LINE_NAMED_ROW:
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
    case LINE_REFUSED:
        refuse(stream);
        break;
    case LINE_UNKNOWN:
        stream->unread.has_bare_numbers |=
            !stream->memory.csv.has_header && !line[strspn(line, "0123456789+-.,; \t")];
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

// nvsonic sends no newline, but a header, a spreadsheet's row or a complaint goes on after a
// semicolon.
static bool ends_at_semicolon(const TrackerStream *stream) {
    if (stream->format == TRACKER_CSV || stream->memory.csv.has_header || stream->line[0] == '!')
        return false;
    const char *end = stream->line + stream->length - 1;
    return stream->is_spoilt || stream->length == 1 ||
           (isdigit((unsigned char)end[-1]) &&
            (stream->length == 2 || strchr("0123456789.,- ", end[-2])));
}

// Supperware's messages start with bytes that no text has.
static void listen_for_midi(TrackerStream *stream, uint8_t letter) {
    enum { MAKER_BYTES = 4 };
    stream->last_bytes = stream->last_bytes << 8 | letter;
    if (stream->format != TRACKER_AUTO || stream->last_bytes != 0xf0002142)
        return;
    stream->is_midi = stream->has_turned_midi = true;
    stream->length = 0;
    stream->is_spoilt = false;
    TrackerReading none;
    for (size_t i = 0; i < MAKER_BYTES; i++)
        tracker_midi_take(&stream->midi, supperware_start[i], stream->format, &none);
}

static void take_letter(TrackerStream *stream, uint8_t letter) {
    const bool follows_return = (stream->last_bytes & 0xff) == '\r';
    listen_for_midi(stream, letter);
    if (stream->is_midi)
        return;
    if (letter == '\n' || letter == '\r') {
        stream->line_number += letter == '\r' || !follows_return;
        end_line(stream);
        return;
    }
    stream->unread.unprintable_bytes += (letter < ' ' && letter != '\t') || letter > '~';
    if (letter == '\0' || stream->length + 1 == sizeof stream->line)
        stream->is_spoilt = true;
    else
        stream->line[stream->length++] = (char)letter;
    if (letter == ';' && ends_at_semicolon(stream))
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
        take_letter(stream, '\n');
}

void tracker_stream_restart(TrackerStream *stream, bool mid_stream) {
    stream->skipped += stream->length > 0;
    stream->length = 0;
    stream->is_spoilt = stream->had_quaternion = stream->wants_greeting = false;
    stream->may_be_partial = mid_stream;
    stream->is_midi &= !stream->has_turned_midi;
    stream->has_turned_midi = false;
    forget_refusal(stream);
    stream->midi.status = 0;
    memset(&stream->unread, 0, sizeof stream->unread);
}

void tracker_stream_explain(const TrackerStream *stream, int baud, Error *error) {
    const TrackerFormat other = stream->unread.other_format;
    const bool is_noise = stream->unread.unprintable_bytes * 5 > stream->unread.bytes;
    if (stream->refused_line > 0)
        error_write(error, "at line %zu, %s", stream->refused_line, stream->memory.csv.objection);
    else if (stream->unread.bytes == 0)
        error_write(error, "it sends nothing");
    else if (stream->format == TRACKER_OPENTRACK)
        error_write(
            error,
            "its datagrams are not opentrack's; there, choose the output \"UDP over network\"");
    else if (other == TRACKER_CSV && !stream->memory.csv.has_header)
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
    else if (stream->memory.csv.has_header)
        error_write(
            error,
            "its rows, such as \"%s\", do not fit its header, or are too large for their units",
            stream->unread.line);
    else if (stream->unread.has_bare_numbers)
        error_write(error,
                    "it sends bare numbers, such as \"%s\"; name the columns in a header, or for "
                    "seconds, yaw, pitch and roll choose the format track",
                    stream->unread.line);
    else
        error_write(error,
                    "it sends lines of no known format, such as \"%.*s\"; \"hedron track --help\" "
                    "lists the formats",
                    stream->unread.line[0] ? (int)sizeof stream->unread.line : (int)stream->length,
                    stream->unread.line[0] ? stream->unread.line : stream->line);
}
