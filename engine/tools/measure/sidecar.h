// SPDX-License-Identifier: GPL-3.0-or-later
// The JSON files that lie beside a measurement's sound files. Each names its format and version.
// Main thread only.
#pragma once

#include "config/files/user_path.h"
#include "config/text/json_file.h"
#include "dsp/measure/take.h"
#include "engine/core/name_list.h"

#include <limits.h>

#define FORMAT_MEASUREMENT "hedron-measurement"
#define FORMAT_TAKE "hedron-take"
#define FORMAT_SIGNAL "hedron-signal"

extern const char *const signal_names[]; // by SignalKind; ends in NULL

typedef struct {
    char text[PATH_MAX + 64];
} Path;

Path path_format(const char *format, ...) PRINTF_LIKE(1, 2);
bool path_is_wav(const char *path);
bool path_is_csv(const char *path);
Path sidecar_path(const char *sound_path);

// An object with the format, its version, the program's version and the time. Jansson's functions
// pass over NULL, so a lack of memory shows when the object is written.
json_t *sidecar_create(const char *format);
json_t *sidecar_read(const char *path, const char *format, Error *error);

void sidecar_add_plan(json_t *settings, const TakeSignal *signal);
bool sidecar_get_plan(const json_t *settings, TakePlan *plan, Error *error);
bool sidecar_get_number(const json_t *settings, const char *key, double minimum, double maximum,
                        double *number, Error *error);
// The drift, and each input's delay, noise and level.
void sidecar_add_take(json_t *settings, const Take *take);

// null where it is not finite.
json_t *json_rounded(double number, int decimals);
// null for a gap, and for a name that is not UTF-8.
json_t *json_from_names(const NameList *names);
