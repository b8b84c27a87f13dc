// SPDX-License-Identifier: GPL-3.0-or-later
// A layout as a table, in any of the usual coordinates.
#include "config/foreign/layout_file.h"
#include "config/text/table_file.h"
#include "config/text/words.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"

#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define SAME_RADIUS 0.02
#define ROOM_SIZE_M 30

// clang-format off
enum { AZIMUTH, ELEVATION, COLATITUDE, THETA, PHI, X, Y, Z, RADIUS,
       DRIVER, CHANNEL, NUMBER, NAME, IMAGINARY, NONE };
static const char *const names[] = {
    "azimuth", "elevation", "colatitude", "theta", "phi", "x", "y", "z", "radius",
    "driver", "channel", "number", "name", "imaginary", NULL};
// clang-format on

typedef struct {
    double least, most, largest;
} Range;

static double at(const Table *table, size_t row, size_t column) {
    return table->numbers[row * table->columns + column];
}

static Range range_of(const Table *table, size_t column) {
    Range range = {INFINITY, -INFINITY, 0};
    for (size_t row = 0; row < table->rows; row++) {
        range.least = fmin(range.least, at(table, row, column));
        range.most = fmax(range.most, at(table, row, column));
    }
    range.largest = fmax(-range.least, range.most);
    return range;
}

static Vector vector_at(const Table *table, size_t row, size_t first) {
    return (Vector){at(table, row, first), at(table, row, first + 1), at(table, row, first + 2)};
}

// Without a header

// Whether it has each number from 0 or 1 on, once.
static bool numbers_rows(const Table *table, size_t column) {
    const Range range = range_of(table, column);
    bool *seen = calloc(table->rows, sizeof *seen);
    bool numbers = seen && table->rows > 2 && (range.least == 0 || range.least == 1) &&
                   range.most == range.least + (double)table->rows - 1;
    for (size_t row = 0; numbers && row < table->rows; row++) {
        const double place = at(table, row, column) - range.least;
        numbers = place == floor(place) && !seen[(size_t)place];
        seen[(size_t)place] = true;
    }
    free(seen);
    return numbers || table_column_counts_rows(table, column);
}

static bool lies_on_sphere(const Table *table, size_t first) {
    const double radius = vector_length(vector_at(table, 0, first));
    for (size_t row = 1; row < table->rows; row++)
        if (fabs(vector_length(vector_at(table, row, first)) - radius) > SAME_RADIUS * radius)
            return false;
    return true;
}

// The first of three columns: AZIMUTH, X, or NONE where it is not clear.
static size_t guess_coordinates(const Table *plain, size_t first) {
    const Range a = range_of(plain, first), b = range_of(plain, first + 1);
    const Range c = range_of(plain, first + 2);
    const bool constant = c.least > 0 && c.least == c.most, sphere = lies_on_sphere(plain, first);
    if (c.least > 0 && a.largest >= ROOM_SIZE_M && a.largest > 4 * c.most && b.largest <= 90 &&
        (constant || !sphere))
        return AZIMUTH;
    const bool in_room = c.least <= 0 && fmax(a.largest, fmax(b.largest, c.largest)) < ROOM_SIZE_M;
    return plain->rows > 2 && ((sphere && !constant) || in_room) ? X : NONE;
}

static bool guess_names(const Table *plain, const char *path, const char **guessed, Error *error) {
    const size_t first = plain->columns > 2 && numbers_rows(plain, 0);
    const size_t count = plain->columns - first;
    const size_t kind = count == 2 ? AZIMUTH
                        : count == 3 && !numbers_rows(plain, first + 2)
                            ? guess_coordinates(plain, first)
                            : NONE;
    if (kind == NONE)
        return error_set(error,
                         "%s:%zu: the row has %zu numbers, which may mean several things; name the "
                         "columns in a header row, such as azimuth, elevation, radius or x, y, z. "
                         "With decimal commas, separate them by semicolons",
                         path, plain->line_numbers[0], plain->columns);
    guessed[0] = names[NUMBER];
    for (size_t i = 0; i < count; i++)
        guessed[first + i] = names[kind == AZIMUTH && i == 2 ? RADIUS : kind + i];
    if (count == 3)
        notice("%s has no header, and is read as %s, %s, %s", path, guessed[first],
               guessed[first + 1], guessed[first + 2]);
    return true;
}

// The directions

typedef struct {
    size_t around, up; // columns; NONE for x, y, z
    bool from_top;
} Angles;

// Physicists call the colatitude theta and mathematicians phi, and either may mean the elevation.
static bool settle_greek(const Table *table, const char *path, Angles *angles, Error *error) {
    const bool *present = table->present;
    if (angles->around == NONE && angles->up == NONE && present[THETA] && present[PHI]) {
        const Range theta = range_of(table, THETA), phi = range_of(table, PHI);
        const bool theta_wide = theta.most - theta.least > 180.01 || theta.largest > 180.01;
        const bool phi_wide = phi.most - phi.least > 180.01 || phi.largest > 180.01;
        angles->around = theta_wide == phi_wide ? NONE : theta_wide ? THETA : PHI;
        angles->up = theta_wide ? PHI : THETA;
    } else if (angles->around == NONE) {
        angles->around = present[PHI] ? PHI : THETA;
    } else {
        angles->up = present[THETA] ? THETA : PHI;
    }
    const Range up = range_of(table, angles->up);
    if (angles->up >= THETA)
        angles->from_top = up.least >= 0;
    if (angles->around == NONE || (angles->up >= THETA && up.least >= 0 && up.most <= 90.01))
        return error_set(error,
                         "%s: theta and phi mean different things to different people; name the "
                         "columns azimuth, and elevation or colatitude",
                         path);
    notice("%s: %s is read as the azimuth, and %s as the %s", path, names[angles->around],
           names[angles->up], names[angles->from_top ? COLATITUDE : ELEVATION]);
    return true;
}

static bool choose_columns(const Table *table, const char *path, Angles *angles, Error *error) {
    const bool *present = table->present;
    *angles = (Angles){present[AZIMUTH] ? AZIMUTH : NONE,
                       present[ELEVATION]    ? ELEVATION
                       : present[COLATITUDE] ? COLATITUDE
                                             : NONE,
                       !present[ELEVATION]};
    const size_t named = (size_t)(angles->around != NONE) + (angles->up != NONE);
    if (named == 2)
        return true;
    if (present[X] && present[Y] && present[Z]) {
        angles->around = NONE;
        return true;
    }
    if (named + present[THETA] + present[PHI] >= 2)
        return settle_greek(table, path, angles, error);
    const size_t missing = present[X] || present[Y] ? (!present[X]   ? X
                                                       : !present[Y] ? Y
                                                                     : Z)
                           : present[AZIMUTH]       ? ELEVATION
                                                    : AZIMUTH;
    return error_set(error,
                     "%s: the header has no column named %s; give azimuth with elevation or "
                     "colatitude, or x, y, z",
                     path, names[missing]);
}

static bool read_place(const Table *table, size_t row, Angles angles, LayoutPoint *point,
                       Error *error) {
    const Vector position = vector_at(table, row, X);
    if (angles.around == NONE) {
        point->radius_m = vector_length(position);
        point->direction = vector_scale(position, 1 / point->radius_m);
        return isnormal(point->radius_m) ||
               error_set(error, "the position is the centre, so it has no direction");
    }
    const double up = at(table, row, angles.up), elevation = angles.from_top ? 90 - up : up;
    if (fabs(elevation) > 90.2) // a right angle in radians, rounded up
        return angles.from_top
                   ? error_set(error, "a colatitude of %g is not within 0 to 180", up)
                   : error_set(error,
                               "an elevation of %g is not within -90 to 90; the columns are "
                               "azimuth, then elevation, in degrees up from the horizon. If it "
                               "counts from the top, name it colatitude in a header row",
                               up);
    point->direction = vector_from_angles(at(table, row, angles.around), clamp(elevation, -90, 90));
    point->radius_m = at(table, row, RADIUS);
    return true;
}

static void notice_if_at_odds(const Table *table, const char *path, const LayoutPoint *point,
                              size_t row, bool *told) {
    const Vector position = vector_at(table, row, X);
    if (*told || !(table->present[X] || table->present[Y] || table->present[Z]) ||
        vector_dot(position, point->direction) >= 0.999 * vector_length(position))
        return;
    notice("%s:%zu: x, y and z do not agree with the angles, and are not used", path, point->line);
    *told = true;
}

// Their order

static bool is_imaginary(const Table *table, size_t row) {
    static const char *const words[] = {"1", "true", "yes", "on", "x", NULL};
    const char *text = table->texts[row * table->columns + IMAGINARY];
    size_t index = 0;
    Error ignored;
    return text && words_choose(text, words, &index, &ignored);
}

// The number in "7" or "Driver #7", where all labels are alike but for it; else NAN.
static double label_number(const Table *table, size_t row, size_t column) {
    const char *text = table->texts[row * table->columns + column], *first = table->texts[column];
    double number = 0;
    if (!text)
        return NAN;
    if (words_parse_number(text, &number))
        return number;
    const size_t letters = strcspn(text, DIGITS);
    return letters == strcspn(first, DIGITS) && strncasecmp(text, first, letters) == 0 &&
                   words_parse_number(text + letters, &number)
               ? number
               : NAN;
}

// Whether all rows have a number there. Some with and some without is an error.
static bool is_numbered(const Table *table, size_t column, const char *path, bool *numbered,
                        Error *error) {
    size_t plain = 0, lacking = 0, lacking_row = 0;
    for (size_t row = table->rows; table->present[column] && row-- > 0;) {
        double number = 0;
        plain += words_parse_number(table->texts[row * table->columns + column], &number);
        if (isnan(label_number(table, row, column)) && !is_imaginary(table, row)) {
            lacking++;
            lacking_row = row;
        }
    }
    *numbered = table->present[column] && lacking == 0;
    return column == NAME || lacking == 0 || plain <= lacking ||
           error_set(error, "%s:%zu: the %s, \"%.60s\", is not a number as in the other rows", path,
                     table->line_numbers[lacking_row], names[column],
                     table->texts[lacking_row * table->columns + column]);
}

static bool rises(const Table *table, size_t column) {
    double last = -INFINITY;
    for (size_t row = 0; row < table->rows; row++) {
        if (is_imaginary(table, row))
            continue;
        if (label_number(table, row, column) < last)
            return false;
        last = label_number(table, row, column);
    }
    return true;
}

// The column that puts the rows in order, and the one that gives their outputs; or NONE.
static bool choose_order(const Table *table, const char *path, size_t *rank, size_t *output,
                         Error *error) {
    bool numbered[NONE] = {0};
    *rank = NONE;
    for (size_t column = NAME; column >= DRIVER; column--) {
        if (!is_numbered(table, column, path, &numbered[column], error))
            return false;
        *rank = numbered[column] && column != NAME ? column : *rank;
    }
    *output = numbered[CHANNEL] ? CHANNEL : *rank;
    if (*rank != NONE && !rises(table, *rank))
        notice("%s: the rows are put in the order of the %s column", path, names[*rank]);
    else if (*rank == NONE && numbered[NAME] && !rises(table, NAME))
        notice("%s: the rows count in their own order, not in that of the numbers in their names; "
               "to sort by those, give that column the title driver",
               path);
    if (*rank != NUMBER && *rank != NONE && numbered[NUMBER] && !rises(table, NUMBER))
        notice("%s: the number column is not used, as the %s column gives the order", path,
               names[*rank]);
    return true;
}

static bool fill(const Table *table, const char *path, LayoutFile *layout, Error *error) {
    Angles angles;
    size_t rank = NONE, output = NONE;
    if (!choose_columns(table, path, &angles, error) ||
        !choose_order(table, path, &rank, &output, error))
        return false;
    if (!(layout->points = calloc(table->rows, sizeof *layout->points)))
        return error_no_memory(error);
    layout->has_lines = true;
    layout->may_be_radians = table->may_be_radians && angles.around != NONE;
    bool told = false;
    for (size_t row = 0; row < table->rows; row++) {
        if (is_imaginary(table, row))
            continue;
        LayoutPoint *point = &layout->points[layout->count++];
        point->line = table->line_numbers[row];
        point->rank = rank == NONE ? (double)row : label_number(table, row, rank);
        point->output = output == NONE ? 0 : label_number(table, row, output);
        if (!read_place(table, row, angles, point, error))
            return error_prefix(error, "%s:%zu: ", path, point->line);
        notice_if_at_odds(table, path, point, row, &told);
    }
    return true;
}

bool layout_table_read(const char *path, LayoutFile *layout, Error *error) {
    Table *table = table_file_read_any(path, names, guess_names, error);
    const bool read = table && fill(table, path, layout, error);
    table_destroy(table);
    return read;
}
