// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/state/gesture_file.h"

#include "config/files/atomic_file.h"
#include "config/text/table_file.h"
#include "config/text/text_file.h"

#include <ctype.h>
#include <dirent.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define VERSION_MARK "# Hedron gesture, version "
enum { FORMAT_VERSION = 1, MAX_NAME_BYTES = 64, MAX_GESTURES = 1000 };
enum { SECONDS, YAW, PITCH, ROLL, X, Y, Z, COLUMN_COUNT };

static const char *const columns[] = {"seconds", "yaw", "pitch", "roll", "x", "y", "z", NULL};

bool gesture_name_check(const char *name, Error *error) {
    bool is_plain = name[0] && name[0] != '-' && strlen(name) <= MAX_NAME_BYTES;
    for (const unsigned char *letter = (const unsigned char *)name; *letter; letter++)
        is_plain &= isalnum(*letter) || *letter > 0x7f || strchr(" -_", *letter);
    return is_plain ||
           error_set(
               error,
               "a gesture's name is up to %d letters, digits, spaces, - and _, and not a path",
               MAX_NAME_BYTES);
}

static bool make_path(const char *state_folder, const char *name, char path[PATH_MAX],
                      Error *error) {
    return gesture_name_check(name, error) &&
           (snprintf(path, PATH_MAX, "%s/gestures/%s.txt", state_folder, name) < PATH_MAX ||
            error_set(error, "the state folder's path is too long"));
}

static bool check_version(const char *path, Error *error) {
    TextFile *text = text_file_read(path, error);
    if (!text)
        return false;
    const char *first = text->line_count > 0 ? text->lines[0] : "";
    const bool is_marked = strncmp(first, VERSION_MARK, strlen(VERSION_MARK)) == 0;
    const long version =
        is_marked ? strtol(first + strlen(VERSION_MARK), NULL, 10) : FORMAT_VERSION;
    text_file_destroy(text);
    return version == FORMAT_VERSION ||
           error_set(error, "%s has version %ld, but this release reads version %d; upgrade Hedron",
                     path, version, FORMAT_VERSION);
}

static bool name_as_track_prints(const Table *plain, const char *path, const char **names,
                                 Error *error) {
    if (plain->columns != X && plain->columns != COLUMN_COUNT)
        return error_set(
            error,
            "%s has %zu columns; name them in a header row, such as \"seconds yaw pitch roll\"",
            path, plain->columns);
    for (size_t column = 0; column < plain->columns; column++)
        names[column] = columns[column];
    return true;
}

static bool take_rows(const Table *table, const char *path, Gesture *gesture, Error *error) {
    const bool *has = table->present;
    *gesture = (Gesture){.count = table->rows,
                         .has_turn = has[YAW] || has[PITCH] || has[ROLL],
                         .has_shift = has[X] || has[Y] || has[Z]};
    if (!has[SECONDS] || !(gesture->has_turn || gesture->has_shift))
        return error_set(
            error, "%s needs a column of seconds, and one of yaw, pitch, roll, x, y or z", path);
    for (size_t row = 0; row < table->rows; row++)
        if (table->numbers[row * table->columns] <
            (row > 0 ? table->numbers[(row - 1) * table->columns] : 0))
            return error_set(error, "%s:%zu: the time runs backward", path,
                             table->line_numbers[row]);
    gesture->points = calloc(table->rows + 1, sizeof *gesture->points);
    if (!gesture->points)
        return error_no_memory(error);
    for (size_t row = 0; row < table->rows; row++) {
        const double *n = &table->numbers[row * table->columns];
        gesture->points[row] = (GesturePoint){
            n[SECONDS],
            quaternion_normalise(quaternion_from_attitude((Attitude){n[YAW], n[PITCH], n[ROLL]})),
            {n[X], n[Y], n[Z]}};
    }
    return true;
}

bool gesture_file_read(const char *state_folder, const char *name, Gesture *gesture, Error *error) {
    char path[PATH_MAX];
    if (!make_path(state_folder, name, path, error))
        return false;
    if (!path_is_file(path))
        return error_set(error, "there is no gesture \"%s\"; record it, or put it in %s", name,
                         path);
    Table *table = check_version(path, error)
                       ? table_file_read_any(path, columns, name_as_track_prints, error)
                       : NULL;
    const bool read = table && take_rows(table, path, gesture, error);
    table_destroy(table);
    return read;
}

static void print_gesture(FILE *stream, const Gesture *gesture) {
    fprintf(stream, VERSION_MARK "%d\nseconds%s%s\n", FORMAT_VERSION,
            gesture->has_turn ? ",yaw (deg),pitch (deg),roll (deg)" : "",
            gesture->has_shift ? ",x (m),y (m),z (m)" : "");
    for (const GesturePoint *point = gesture->points; point < gesture->points + gesture->count;
         point++) {
        const Attitude turn = quaternion_attitude(point->turn);
        fprintf(stream, "%.4f", point->time_s);
        if (gesture->has_turn)
            fprintf(stream, ",%.4f,%.4f,%.4f", turn.yaw_deg, turn.pitch_deg, turn.roll_deg);
        if (gesture->has_shift)
            fprintf(stream, ",%.5f,%.5f,%.5f", point->shift_m.x, point->shift_m.y,
                    point->shift_m.z);
        fputc('\n', stream);
    }
}

// Names come from the network, so their number has a limit.
static bool has_room(const char *folder, Error *error) {
    DIR *listing = opendir(folder);
    size_t count = 0;
    for (const struct dirent *entry; listing && (entry = readdir(listing));)
        count += entry->d_name[0] != '.';
    if (listing)
        closedir(listing);
    return count < MAX_GESTURES ||
           error_set(error, "%s holds %d gestures; delete some", folder, MAX_GESTURES);
}

bool gesture_file_write(const char *state_folder, const char *name, const Gesture *gesture,
                        Error *error) {
    char path[PATH_MAX], folder[PATH_MAX];
    if (!make_path(state_folder, name, path, error))
        return false;
    snprintf(folder, sizeof folder, "%.*s", (int)(strrchr(path, '/') - path), path);
    if (!make_folders(folder, error) || !(path_is_file(path) || has_room(folder, error)))
        return false;
    char *text = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&text, &bytes);
    if (!stream)
        return error_no_memory(error);
    print_gesture(stream, gesture);
    const bool is_whole = !ferror(stream);
    const bool written = fclose(stream) == 0 && is_whole
                             ? atomic_file_write(path, text, bytes, error)
                             : error_no_memory(error);
    free(text);
    return written;
}
