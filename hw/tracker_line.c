// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/tracker_line.h"

#include "dsp/base/memory.h"
#include "hw/axes.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NUMBERS = 7 };
#define UPRIGHT_COSINE 0.002 // below it, angles of two decimals no longer tell the heading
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
    reading->is_raw = reading->has_time = true;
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

// The sketch's first angle is atan2(R01, R00) of the rotation matrix, which is a heading only while
// the sensor is level, and says nothing while it stands on an edge. Upside down, its pitch runs on
// beyond 90 degrees.
static LineKind take_mpu6050_ypr(Numbers numbers, double *yaw_deg, TrackerReading *reading) {
    double *n = numbers.at;
    if (numbers.count != 3 || !all_within(n, 3, MAX_ANGLE_DEG))
        return LINE_UNKNOWN;
    if (fabs(n[1]) > 90)
        n[1] = copysign(180, n[1]) - n[1];
    const double first = radians_from_degrees(n[0]), pitch = radians_from_degrees(n[1]),
                 roll = radians_from_degrees(n[2]);
    const double side = copysign(1, cos(roll));
    if (fabs(cos(pitch) * cos(roll)) > UPRIGHT_COSINE)
        *yaw_deg = degrees_from_radians(
            atan2(-side * (cos(first) * sin(pitch) * sin(roll) + sin(first) * cos(pitch)),
                  side * cos(first) * cos(roll)));
    n[0] = *yaw_deg;
    return take_angles(numbers, reading);
}

// The same sketch's psi, theta and phi are those of the inverse rotation, with theta downward.
static LineKind take_mpu6050_euler(Numbers numbers, TrackerReading *reading) {
    numbers.at[1] = -numbers.at[1];
    const LineKind kind = take_angles(numbers, reading);
    reading->orientation = quaternion_inverse(reading->orientation);
    return kind;
}

// The chip's third angle grows as it tilts left. Adafruit's WebSerial sketch has commas, and the
// opposite heading to its others.
static LineKind take_bno055(Numbers numbers, TrackerReading *reading) {
    numbers.at[2] = -numbers.at[2];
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
    char text[MAX_TRACKER_LINE_BYTES];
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

// Seconds, yaw, pitch, roll, and perhaps x, y and z. Other devices print four bare numbers too.
static LineKind take_track_row(const char *line, Numbers numbers, bool takes_any,
                               TrackerReading *reading) {
    const double *n = numbers.at;
    char printed[MAX_TRACKER_LINE_BYTES];
    snprintf(printed, sizeof printed, TRACK_ROW_FORMAT, n[0], n[1], n[2], n[3]);
    const bool is_as_printed = starts_with(line, printed) && strchr(" ", line[strlen(printed)]);
    if ((!takes_any && !is_as_printed) || n[0] < 0 || !all_within(n + 4, 3, MAX_POSITION_M))
        return LINE_UNKNOWN;
    *reading =
        (TrackerReading){TRACKER_TRACK, .has_time = true, .time_s = n[0],
                         .has_position = numbers.count == 7, .position_m = {n[4], n[5], n[6]}};
    return take_angles((Numbers){.count = 3, .at = {n[1], n[2], n[3]}}, reading);
}

static LineKind take_csv(const char *line, LineMemory *memory, TrackerReading *reading) {
    const CsvOutcome outcome = tracker_csv_take(&memory->csv, line, reading);
    if (outcome != CSV_OTHER)
        return outcome == CSV_READING  ? LINE_NAMED_ROW
               : outcome == CSV_BESIDE ? LINE_BESIDE
                                       : LINE_REFUSED;
    if (memory->csv.has_header)
        return LINE_UNKNOWN;
    const Numbers cells = read_cells(line);
    if (cells.count == 4 || cells.count == 7)
        return take_track_row(line, cells, memory->takes_any_track_row, reading);
    reading->format = TRACKER_CSV;
    return take_angles(cells, reading);
}

static LineKind take_untagged(const char *line, LineMemory *memory, TrackerReading *reading) {
    const char *semicolon = strchr(line, ';');
    char text[MAX_TRACKER_LINE_BYTES];
    snprintf(text, sizeof text, "%.*s", (int)strcspn(line, ";"), line);
    const Numbers numbers = read_numbers(text);
    if (!semicolon || semicolon[1] || numbers.count != 4 || memory->csv.has_header)
        return take_csv(line, memory, reading);
    reading->format = TRACKER_NVSONIC;
    const LineKind kind = take_quaternion(numbers, reading);
    reading->orientation = quaternion_from_right_front_up(reading->orientation);
    return kind;
}

static const struct {
    const char *tag;
    TrackerFormat format;
    LineKind (*take)(Numbers numbers, TrackerReading *reading);
} tagged[] = {
    {"imu", TRACKER_IMU, take_imu},
    {"euler", TRACKER_MPU6050, take_mpu6050_euler},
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

// "quat_w" starts a header.
static bool has_tag(const char *line, const char *tag) {
    return starts_with(line, tag) &&
           (strpbrk(tag, "=:") || strchr(BLANKS "+-.0123456789", line[strlen(tag)]));
}

// The Arduino serial monitor puts "12:34:56.789 -> " before each line that is copied from it.
static const char *after_monitor_time(const char *line) {
    const char *arrow = line + strspn(line, "0123456789:.");
    return starts_with(arrow, " -> ") ? arrow + 4 : line;
}

LineKind tracker_line_parse(const char *line, LineMemory *memory, TrackerReading *reading) {
    line = after_monitor_time(line + strspn(line, BLANKS));
    *reading = (TrackerReading){.orientation = QUATERNION_IDENTITY};
    if (!line[0])
        return LINE_BESIDE;
    if (strcmp(line, "recentre") == 0)
        return LINE_RECENTRE;
    for (size_t i = 0; i < COUNT_OF(tagged); i++) {
        if (has_tag(line, tagged[i].tag)) {
            reading->format = tagged[i].format;
            return tagged[i].take(read_numbers(line + strlen(tagged[i].tag)), reading);
        }
    }
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if (starts_with(line, others[i].tag))
            return others[i].kind;
    if (has_tag(line, "ypr")) {
        reading->format = TRACKER_MPU6050;
        return take_mpu6050_ypr(read_numbers(line + strlen("ypr")), &memory->mpu6050_yaw_deg,
                                reading);
    }
    if (starts_with(line, "X:")) {
        reading->format = TRACKER_BNO055;
        return take_bno055(read_labelled(line), reading);
    }
    return take_untagged(line, memory, reading);
}
