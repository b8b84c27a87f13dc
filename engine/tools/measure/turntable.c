// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/turntable.h"

#include "config/text/table_file.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/tools/measure/prompt.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static bool reserve(Turntable *turntable, size_t count, Error *error) {
    turntable->positions = calloc(count, sizeof *turntable->positions);
    turntable->count = turntable->positions ? count : 0;
    return turntable->positions || error_no_memory(error);
}

bool turntable_read(Turntable *turntable, const char *path, Error *error) {
    Table *const table =
        table_file_read(path, (const char *const[]){"azimuth", "elevation", NULL}, 1, error);
    bool read = table && reserve(turntable, table->rows, error);
    for (size_t row = 0; read && row < table->rows; row++) {
        const double *const numbers = &table->numbers[row * table->columns];
        turntable->positions[row] = (Position){numbers[0], table->columns > 1 ? numbers[1] : 0};
        if (fabs(turntable->positions[row].elevation_deg) > 90)
            read = error_set(error, "%s:%zu: an elevation is from -90 to 90 degrees, not %g", path,
                             table->line_numbers[row], numbers[1]);
    }
    table_destroy(table);
    return read;
}

bool turntable_divide(Turntable *turntable, double step_deg, Error *error) {
    if (!reserve(turntable, (size_t)ceil(360 / step_deg - 1e-6), error))
        return false;
    for (size_t i = 0; i < turntable->count; i++)
        turntable->positions[i].azimuth_deg = (double)i * step_deg;
    return true;
}

void turntable_release(Turntable *turntable) {
    free(turntable->positions);
    *turntable = (Turntable){0};
}

// What the command prints is a message, not a result.
static int spawn_shell(pid_t *child, const char *const *words) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, STDERR_FILENO, STDOUT_FILENO);
    const int failure = posix_spawn(child, words[0], &actions, NULL, (char *const *)words, environ);
    posix_spawn_file_actions_destroy(&actions);
    return failure;
}

static bool run_command(const char *command, Position position, Error *error) {
    char *line;
    if (asprintf(&line, "%s %.10g %.10g", command, position.azimuth_deg, position.elevation_deg) <
        0)
        return error_no_memory(error);
    pid_t child;
    int status = 0;
    const int failure = spawn_shell(&child, (const char *const[]){"/bin/sh", "-c", line, NULL});
    while (!failure && waitpid(child, &status, 0) < 0 && errno == EINTR)
        kill(child, SIGTERM);
    bool moved = true;
    if (interruption_requested())
        moved = error_set(error, "interrupted");
    else if (failure)
        moved = error_set(error, "--move: cannot run \"%s\": %s", line, strerror(failure));
    else if (status != 0)
        moved = error_set(error, "--move: \"%s\" failed, so the turntable may not be there", line);
    free(line);
    return moved;
}

bool turntable_move(const Turntable *turntable, size_t index, Error *error) {
    const Position position = turntable->positions[index];
    if (turntable->move_command)
        return run_command(turntable->move_command, position, error);
    notice("position %zu of %zu: turn to azimuth %g, elevation %g, then press Enter", index + 1,
           turntable->count, position.azimuth_deg, position.elevation_deg);
    return prompt_wait_for_enter("for a motor, give --move COMMAND", error);
}
