// SPDX-License-Identifier: GPL-3.0-or-later
#include "hw/csv_header.h"

#include "dsp/base/memory.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#define STANDARD_GRAVITY_M_S2 9.80665

static const char *const names[CSV_COLUMN_COUNT] = {"seconds", "yaw", "pitch", "roll", "x",  "y",
                                                    "z",       "qw",  "qx",    "qy",   "qz", "gx",
                                                    "gy",      "gz",  "ax",    "ay",   "az"};

// Words are in lower case, and stripped of all but letters and digits.
static const struct {
    CsvColumn first;
    const char *axes, *words;
} instruments[] = {
    {CSV_QUATERNION, "wxyz", "quaternion quat q"},
    {CSV_QUATERNION, "0123", "quaternion quat q"},
    {CSV_GYRO, "xyz", "gyroscope gyro gyr gy g angularvelocity angvel rotationrate rate omega w"},
    {CSV_ACCELEROMETER, "xyz", "accelerometer acceleration accel acc ac a"},
};

static const struct {
    CsvColumn first;
    double scale;
    const char *words;
} units[] = {
    {CSV_GYRO, 1, "s sec dps degs degsec degreess degreessecond degpers degreespersecond"},
    {CSV_GYRO, 180 / M_PI, "rads radsec radianss radianssecond radpers radps radianspersecond"},
    {CSV_GYRO, 0.001, "mdps"},
    {CSV_ACCELEROMETER, 1, "g"},
    {CSV_ACCELEROMETER, 0.001, "mg"},
    {CSV_ACCELEROMETER, 1 / STANDARD_GRAVITY_M_S2, "ms ms2 mss mps2 msec2"},
};

// Takes the next word off a list, and returns its length.
static size_t next_word(const char **list, const char **word) {
    *word = *list + strspn(*list, " ");
    const size_t letters = strcspn(*word, " ");
    *list = *word + letters;
    return letters;
}

static CsvSource source_with_unit(CsvColumn first, const char *unit) {
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        const char *list = units[i].words, *word;
        for (size_t letters; units[i].first == first && (letters = next_word(&list, &word));)
            if (letters == strlen(unit) && strncmp(word, unit, letters) == 0)
                return (CsvSource){.is_present = true, .has_unit = true, .scale = units[i].scale};
    }
    return (CsvSource){.is_present = true, .is_puzzling = unit[0], .scale = 1};
}

static void offer(CsvHeader *header, size_t column, CsvSource source, size_t cell) {
    CsvSource *held = &header->sources[column];
    source.cell = cell;
    if (!held->is_present || (held->is_puzzling && !source.is_puzzling))
        *held = source;
    header->names_any = true;
}

// "gx", "Gyroscope X (deg/s)", "AcX", "x_accel [m/s^2]". False unless the title is wholly
// understood.
static bool offer_as_instrument(CsvHeader *header, const char *title, size_t cell) {
    char text[MAX_CELL_BYTES] = {0};
    for (char *to = text; *title; title++)
        if (isalnum((unsigned char)*title))
            *to++ = (char)tolower((unsigned char)*title);
    for (size_t i = 0; i < COUNT_OF(instruments); i++) {
        const char *list = instruments[i].words, *axes = instruments[i].axes, *word;
        for (size_t letters; (letters = next_word(&list, &word));) {
            const bool axis_leads = letters > 2 && strncmp(text + 1, word, letters) == 0;
            const char letter = text[axis_leads ? 0 : letters];
            const char *axis = letter ? strchr(axes, letter) : NULL;
            if (!axis || (!axis_leads && strncmp(text, word, letters) != 0))
                continue;
            const CsvSource source = source_with_unit(instruments[i].first, text + letters + 1);
            offer(header, instruments[i].first + (size_t)(axis - axes), source, cell);
            if (!source.is_puzzling)
                return true;
        }
    }
    return false;
}

static void offer_as_in_tables(CsvHeader *header, const char *title, size_t cell) {
    const Unit *unit = table_unit(title); // sketches name the time after their clock: "micros"
    if (unit && unit->quantity == QUANTITY_TIME && unit->scale > 0 && unit->scale < 1)
        offer(header, CSV_TIME, (CsvSource){true, true, .scale = unit->scale}, cell);
    for (size_t column = 0; column < CSV_QUATERNION; column++) {
        if (!table_title_fit(title, names[column]))
            continue;
        const TitleNotes notes = table_title_notes(title, names[column]);
        const double scale = (notes.unit ? notes.unit->scale : 1) * (notes.clockwise ? -1 : 1);
        offer(header, column,
              (CsvSource){true, notes.unit != NULL, notes.puzzling || scale == 0, .scale = scale},
              cell);
    }
}

static size_t count_present(const CsvHeader *header, size_t first, size_t count) {
    size_t present = 0;
    for (size_t i = first; i < first + count; i++)
        present += header->sources[i].is_present && !header->sources[i].is_puzzling;
    return present;
}

static bool require(const CsvHeader *header, const Row *titles, size_t first, size_t count,
                    Error *error) {
    for (size_t i = first; i < first + count; i++) {
        if (!header->sources[i].is_present)
            return error_set(error, "it has no column named %s", names[i]);
        if (header->sources[i].is_puzzling)
            return error_set(error, "\"%s\" has an unknown word or unit",
                             titles->cells[header->sources[i].cell].text);
    }
    return true;
}

static void drop(CsvHeader *header, size_t first, size_t end) {
    for (size_t i = first; i < end; i++)
        header->sources[i].is_present = false;
}

static bool choose_gyro(CsvHeader *header, const Row *titles, Error *error) {
    const CsvSource *sources = header->sources;
    const bool has_accelerometer = sources[CSV_ACCELEROMETER].is_present ||
                                   sources[CSV_ACCELEROMETER + 1].is_present ||
                                   sources[CSV_ACCELEROMETER + 2].is_present;
    header->kind = CSV_GYRO;
    drop(header, CSV_YAW, CSV_GYRO);
    return require(header, titles, CSV_TIME, sources[CSV_TIME].is_present, error) &&
           require(header, titles, CSV_GYRO, has_accelerometer ? 6 : 3, error);
}

// The sensor's own orientation is preferred to one worked out here.
static bool choose_kind(CsvHeader *header, const Row *titles, Error *error) {
    const size_t angles = count_present(header, CSV_YAW, 3);
    const size_t components = count_present(header, CSV_QUATERNION, 4);
    if (angles < 3 && components < 4 && header->sources[CSV_GYRO].is_present)
        return choose_gyro(header, titles, error);
    for (size_t i = 0; i < CSV_QUATERNION; i++)
        header->sources[i].is_present &=
            !header->sources[i].is_puzzling || (i >= CSV_YAW && i < CSV_POSITION);
    if (angles < 3 && components > angles) {
        header->kind = CSV_QUATERNION;
        drop(header, CSV_YAW, CSV_POSITION);
        drop(header, CSV_GYRO, CSV_COLUMN_COUNT);
        return require(header, titles, CSV_QUATERNION, 4, error);
    }
    header->kind = CSV_YAW;
    drop(header, CSV_QUATERNION, CSV_COLUMN_COUNT);
    // An angle may be left out only where no unknown column could be that angle.
    return (angles > 0 && count_present(header, 0, CSV_QUATERNION) == titles->count) ||
           require(header, titles, CSV_YAW, 3, error);
}

bool csv_header_read(const Row *titles, CsvHeader *header, Error *error) {
    *header = (CsvHeader){.cells = titles->count};
    for (size_t cell = 0; cell < titles->count; cell++)
        if (!offer_as_instrument(header, titles->cells[cell].text, cell))
            offer_as_in_tables(header, titles->cells[cell].text, cell);
    for (size_t cell = 0; cell < titles->count; cell++) {
        if (strcasecmp(titles->cells[cell].text, "w") != 0 ||
            header->sources[CSV_QUATERNION].is_present)
            continue;
        // Beside a w, the columns x, y and z are no position.
        offer(header, CSV_QUATERNION, source_with_unit(CSV_QUATERNION, ""), cell);
        memcpy(&header->sources[CSV_QUATERNION + 1], &header->sources[CSV_POSITION],
               3 * sizeof(CsvSource));
        drop(header, CSV_POSITION, CSV_QUATERNION);
    }
    return choose_kind(header, titles, error);
}
