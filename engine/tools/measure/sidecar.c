// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/sidecar.h"

#include "config/files/user_path.h"
#include "config/text/words.h"
#include "dsp/base/limits.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

enum { FORMAT_VERSION = 1 };

const char *const signal_names[] = {"tsp", "mls", "sweep", NULL};

Path path_format(const char *format, ...) {
    Path path;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(path.text, sizeof path.text, format, arguments);
    va_end(arguments);
    return path;
}

bool path_is_wav(const char *path) {
    return strcasecmp(path_extension(path), "wav") == 0;
}

bool path_is_csv(const char *path) {
    return strcasecmp(path_extension(path), "csv") == 0;
}

Path sidecar_path(const char *sound_path) {
    return path_format("%s.json", sound_path);
}

json_t *sidecar_create(const char *format) {
    char date[32];
    struct tm parts;
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&(time_t){time(NULL)}, &parts));
    return json_pack("{ss si ss ss}", "format", format, "version", FORMAT_VERSION, "program",
                     "hedron " HEDRON_VERSION, "date", date);
}

json_t *sidecar_read(const char *path, const char *format, Error *error) {
    json_t *const settings = json_file_read(path, error);
    if (!settings)
        return NULL;
    const char *const found = json_string_value(json_object_get(settings, "format"));
    const double version = json_number_value(json_object_get(settings, "version"));
    if (!found || strcmp(found, format) != 0)
        error_write(error, "%s: its format is not %s", path, format);
    else if (version != FORMAT_VERSION)
        error_write(error, "%s: it is of version %g, and this Hedron reads version %d", path,
                    version, FORMAT_VERSION);
    else
        return settings;
    json_decref(settings);
    return NULL;
}

void sidecar_add_plan(json_t *settings, const TakeSignal *signal) {
    const TakePlan *const plan = &signal->plan;
    json_object_update_new(
        settings,
        json_pack("{ss sI sI sI sI sf sf}", "signal", signal_names[plan->kind], "rate_hz",
                  (json_int_t)plan->rate_hz, "taps", (json_int_t)plan->taps, "period_frames",
                  (json_int_t)signal->period_frames, "repeats", (json_int_t)plan->repeats,
                  "level_db", plan->level_db, "low_cut_hz", plan->low_cut_hz));
}

bool sidecar_get_number(const json_t *settings, const char *key, double minimum, double maximum,
                        double *number, Error *error) {
    const json_t *const value = json_object_get(settings, key);
    *number = json_number_value(value);
    return (json_is_number(value) && *number >= minimum && *number <= maximum) ||
           error_set(error, "\"%s\" must be a number from %.10g to %.10g", key, minimum, maximum);
}

bool sidecar_get_plan(const json_t *settings, TakePlan *plan, Error *error) {
    const char *const name = json_string_value(json_object_get(settings, "signal"));
    size_t kind;
    double taps, repeats;
    if (!words_choose(name ? name : "", signal_names, &kind, error))
        return error_prefix(error, "\"signal\": ");
    if (!sidecar_get_number(settings, "rate_hz", MIN_RATE_HZ, MAX_RATE_HZ, &plan->rate_hz, error) ||
        !sidecar_get_number(settings, "taps", TAKE_MIN_TAPS, TAKE_MAX_TAPS, &taps, error) ||
        !sidecar_get_number(settings, "repeats", TAKE_MIN_REPEATS, TAKE_MAX_REPEATS, &repeats,
                            error) ||
        !sidecar_get_number(settings, "level_db", -200, 0, &plan->level_db, error) ||
        !sidecar_get_number(settings, "low_cut_hz", 0, plan->rate_hz / 4, &plan->low_cut_hz, error))
        return false;
    plan->kind = (SignalKind)kind;
    plan->taps = (size_t)taps;
    plan->repeats = (size_t)repeats;
    return true;
}

void sidecar_add_take(json_t *settings, const Take *take) {
    json_t *const inputs = json_array();
    for (size_t channel = 0; channel < take->responses->channels; channel++) {
        const PathQuality *const quality = &take->qualities[channel];
        const double delay_s =
            quality->heard ? response_delay_s(take_response(take, channel)) : NAN;
        json_array_append_new(
            inputs, json_pack("{sb so so so so}", "heard", quality->heard, "delay_s",
                              json_rounded(delay_s, 8), "snr_db", json_rounded(quality->snr_db, 1),
                              "peak_to_noise_db", json_rounded(quality->peak_to_noise_db, 1),
                              "input_peak_db", json_rounded(quality->input_peak_db, 1)));
    }
    json_object_set_new(settings, "drift_ppm", json_rounded(take->drift_ppm, 3));
    json_object_set_new(settings, "inputs", inputs);
}

json_t *json_rounded(double number, int decimals) {
    const double scale = pow(10, decimals);
    return isfinite(number) ? json_real(round(number * scale) / scale + 0.0) : json_null();
}

json_t *json_from_names(const NameList *names) {
    json_t *const list = json_array();
    for (size_t i = 0; i < names->count; i++) {
        json_t *const name = json_string(name_list_at(names, i));
        json_array_append_new(list, name ? name : json_null());
    }
    return list;
}
