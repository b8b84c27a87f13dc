// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_line.h"

#include "dsp/base/memory.h"
#include "hw/axes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NUMBERS = 7 };
#define MAX_ANGLE_DEG 720.0
#define MAX_RATE_DEG_S 10000.0
#define MAX_ACCELERATION_G 200.0
#define BLANKS " \t"

typedef struct {
    size_t count; // 0 unless the text is numbers and nothing else
    double at[MAX_NUMBERS];
    bool has_commas;
} Numbers;

static bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

// Decimal only: strtod would also take "nan", "inf" and hexadecimal.
static const char *read_number(const char *text, double *number) {
    char *end = NULL;
    *number = strtod(text, &end);
    const bool decimal = end != text && end == text + strspn(text, "+-.0123456789eE");
    return decimal && isfinite(*number) ? end : NULL;
}

static Numbers read_numbers(const char *text) {
    Numbers numbers = {0};
    for (text += strspn(text, BLANKS); *text; numbers.count++) {
        const char *end =
            numbers.count < MAX_NUMBERS ? read_number(text, &numbers.at[numbers.count]) : NULL;
        if (!end)
            return (Numbers){0};
        text = end + strspn(end, BLANKS);
        if (*text == ',') {
            numbers.has_commas = true;
            text += 1 + strspn(text + 1, BLANKS);
        } else if (*text && text == end) {
            return (Numbers){0};
        }
    }
    return numbers;
}

static bool all_within(const double *numbers, size_t count, double limit) {
    for (size_t i = 0; i < count; i++)
        if (fabs(numbers[i]) > limit)
            return false;
    return true;
}

static LineKind take_imu(Numbers numbers, TrackerReading *reading) {
    const double *n = numbers.at;
    if ((numbers.count != 4 && numbers.count != 7) || numbers.has_commas || n[0] < 0 ||
        n[0] > 0x1p53 || n[0] != floor(n[0]) || !all_within(n + 1, 3, MAX_RATE_DEG_S) ||
        !all_within(n + 4, 3, MAX_ACCELERATION_G))
        return LINE_UNKNOWN;
    reading->imu = (ImuSample){.clock_us = (uint32_t)(uint64_t)n[0],
                               .rate_deg_s = {n[1], n[2], n[3]},
                               .has_acceleration = numbers.count == 7,
                               .acceleration_g = {n[4], n[5], n[6]}};
    return LINE_IMU;
}

static LineKind take_angles(Numbers numbers, TrackerReading *reading) {
    if (numbers.count != 3 || !all_within(numbers.at, 3, MAX_ANGLE_DEG))
        return LINE_UNKNOWN;
    reading->orientation = quaternion_from_degrees(numbers.at[0], numbers.at[1], numbers.at[2]);
    return LINE_ANGLES;
}

// Like a compass, the first angle grows to the right.
static LineKind take_heading(Numbers numbers, TrackerReading *reading) {
    numbers.at[0] = -numbers.at[0];
    return take_angles(numbers, reading);
}

// Adafruit's bunny sketch has spaces; its WebSerial sketch has commas and the opposite heading.
static LineKind take_bno055(Numbers numbers, TrackerReading *reading) {
    return numbers.has_commas ? take_angles(numbers, reading) : take_heading(numbers, reading);
}

static LineKind take_quaternion(Numbers numbers, TrackerReading *reading) {
    const Quaternion q = quaternion_from_wxyz(numbers.at);
    if (numbers.count != 4 || !quaternion_is_plausible(q))
        return LINE_UNKNOWN;
    reading->orientation = quaternion_normalise(q);
    return LINE_QUATERNION;
}

// "X: x<TAB>Y: y<TAB>Z: z", which calibration figures may follow.
static Numbers read_labelled(const char *text) {
    Numbers numbers = {.count = 3};
    for (size_t i = 0; i < 3; i++) {
        text += strspn(text, BLANKS);
        if (text[0] != "XYZ"[i] || text[1] != ':')
            return (Numbers){0};
        text = read_number(text + 2 + strspn(text + 2, BLANKS), &numbers.at[i]);
        if (!text || (*text && !strchr(BLANKS, *text)))
            return (Numbers){0};
    }
    return numbers;
}

// A spreadsheet may quote its cells, or write 12,5;0;3.
static Numbers read_cells(const char *line) {
    char text[256];
    snprintf(text, sizeof text, "%s", line);
    const bool has_semicolons = strchr(text, ';') != NULL;
    for (char *letter = text; *letter; letter++) {
        if (*letter == '"')
            *letter = ' ';
        else if (*letter == ';')
            *letter = ',';
        else if (*letter == ',' && has_semicolons)
            *letter = '.';
    }
    return read_numbers(text);
}

static bool read_header(const char *line, CsvColumns *columns) {
    const char *const at[3] = {strcasestr(line, "yaw"), strcasestr(line, "pitch"),
                               strcasestr(line, "roll")};
    if (!at[0] || !at[1] || !at[2] || strpbrk(line, "0123456789") || !strpbrk(line, ",;\t"))
        return false;
    for (uint8_t angle = 0; angle < 3; angle++)
        columns->angle_in[(at[0] < at[angle]) + (at[1] < at[angle]) + (at[2] < at[angle])] = angle;
    columns->is_known = true;
    return true;
}

static LineKind take_csv(const char *line, CsvColumns *columns, TrackerReading *reading) {
    if (read_header(line, columns))
        return LINE_BESIDE;
    const Numbers cells = read_cells(line);
    Numbers angles = cells;
    for (size_t i = 0; columns->is_known && i < 3; i++)
        angles.at[columns->angle_in[i]] = cells.at[i];
    reading->format = TRACKER_CSV;
    return take_angles(angles, reading);
}

static LineKind take_untagged(const char *line, CsvColumns *columns, TrackerReading *reading) {
    const char *semicolon = strchr(line, ';');
    if (semicolon && !semicolon[1]) {
        char text[256];
        snprintf(text, sizeof text, "%.*s", (int)(semicolon - line), line);
        reading->format = TRACKER_NVSONIC;
        const LineKind kind = take_quaternion(read_numbers(text), reading);
        reading->orientation = quaternion_from_right_front_up(reading->orientation);
        return kind;
    }
    return take_csv(line, columns, reading);
}

static const struct {
    const char *tag;
    TrackerFormat format;
    LineKind (*take)(Numbers numbers, TrackerReading *reading);
} tagged[] = {
    {"imu", TRACKER_IMU, take_imu},
    {"ypr", TRACKER_MPU6050, take_heading},
    {"quat", TRACKER_MPU6050, take_quaternion},
    {"#YPR=", TRACKER_RAZOR, take_heading},
    {"Orientation:", TRACKER_BNO055, take_bno055},
    {"Quaternion:", TRACKER_BNO055, take_quaternion},
};

static const struct {
    const char *tag;
    LineKind kind;
} others[] = {
    {"Calibration:", LINE_BESIDE},
    {"Sys:", LINE_BESIDE},
    {"areal", LINE_BESIDE},
    {"aworld", LINE_BESIDE},
    {"Send any character", LINE_PROMPT},
    {"!ERR:", LINE_COMPLAINT},
};

// The Arduino serial monitor puts "12:34:56.789 -> " before each line that is copied from it.
static const char *after_monitor_time(const char *line) {
    const char *arrow = line + strspn(line, "0123456789:.");
    return starts_with(arrow, " -> ") ? arrow + 4 : line;
}

LineKind tracker_line_parse(const char *line, CsvColumns *columns, TrackerReading *reading) {
    line = after_monitor_time(line + strspn(line, BLANKS));
    *reading = (TrackerReading){.orientation = QUATERNION_IDENTITY};
    if (!line[0])
        return LINE_BESIDE;
    if (strcmp(line, "recentre") == 0)
        return LINE_RECENTRE;
    for (size_t i = 0; i < COUNT_OF(tagged); i++) {
        if (starts_with(line, tagged[i].tag)) {
            reading->format = tagged[i].format;
            return tagged[i].take(read_numbers(line + strlen(tagged[i].tag)), reading);
        }
    }
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (starts_with(line, others[i].tag))
            return others[i].kind;
    if (starts_with(line, "X:")) {
        reading->format = TRACKER_BNO055;
        return take_heading(read_labelled(line), reading);
    }
    return take_untagged(line, columns, reading);
}
