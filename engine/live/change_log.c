// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/live/change_log.h"

#include "config/state/log_file.h"
#include "engine/core/engine_section.h"
#include "engine/core/section_types.h"
#include "engine/live/line_writer.h"
#include "engine/sections/player/player.h"

#include <stdlib.h>
#include <time.h>

enum { MOST_WAITING_BYTES = 16 << 20 }; // while no periods come

// A write that has not been heard yet.
typedef struct Change {
    uint64_t stamp;
    bool is_comment;
    char *text;
    struct Change *next;
} Change;

struct ChangeLog {
    LineWriter *writer;
    const FrameClock *clock;
    bool started, unstamped;
    uint64_t stamp;
    Change *first, **end;
    size_t waiting_bytes;
};

static void add_quoted(const ChangeLog *log, const char *label, const char *text) {
    char *quoted = NULL;
    size_t bytes = 0;
    FILE *stream = open_memstream(&quoted, &bytes);
    if (!stream)
        return;
    log_file_print_text(stream, text);
    if (fclose(stream) == 0 && quoted)
        line_writer_add(log->writer, "# %s %s", label, quoted);
    free(quoted);
}

ChangeLog *change_log_open(const char *path, const RigSource *source, const FrameClock *clock,
                           Loop *loop, Error *error) {
    ChangeLog *log = malloc(sizeof *log);
    if (!log)
        return error_null(error, "out of memory");
    *log = (ChangeLog){line_writer_open(path, loop, error), clock, .end = &log->first};
    if (!log->writer) {
        free(log);
        return NULL;
    }
    line_writer_add(log->writer, LOG_FILE_TITLE "%d", LOG_FILE_VERSION);
    add_quoted(log, "rig", source->path);
    for (size_t i = 0; i < source->override_count; i++)
        add_quoted(log, "--set", source->overrides[i]);
    return log;
}

// NULL without memory.
static char *describe(const Param *param) {
    char *text = NULL, *value = param_format(param);
    size_t bytes = 0;
    FILE *stream = value ? open_memstream(&text, &bytes) : NULL;
    if (stream) {
        const ParamType type = param->spec->type;
        fprintf(stream, "/%s/%s%s", param->group->name, param->spec->name,
                type == PARAM_ACTION ? "" : " ");
        if (type == PARAM_TEXT || (type == PARAM_NUMBERS && !*value))
            log_file_print_text(stream, value);
        else
            fputs(value, stream);
        fclose(stream);
    }
    free(value);
    return text;
}

// It takes the text, which may be NULL.
static void add_change(ChangeLog *log, char *text, bool is_comment) {
    Change *change =
        text && log->waiting_bytes < MOST_WAITING_BYTES ? malloc(sizeof *change) : NULL;
    if (!change) {
        free(text);
        line_writer_count_lost(log->writer);
        return;
    }
    *change = (Change){log->stamp + 1, is_comment, text, NULL};
    *log->end = change;
    log->end = &change->next;
    log->waiting_bytes += strlen(text);
    log->unstamped = true;
}

static void note_write(void *witness, const Param *param) {
    const bool is_reload = param->spec == &section_type_find("engine")->params[ENGINE_RELOAD];
    add_change(witness, describe(param),
               is_reload || section_type_find(param->group->type)->service);
}

static bool is_news(const Param *param, const Settings *before) {
    const ParamSpec *spec = param->spec;
    if (spec->access != PARAM_LIVE || spec->type == PARAM_ACTION)
        return false;
    if (!before)
        return (!spec->transient || spec == &turn_spec || strcmp(spec->name, "shift") == 0) &&
               (param->writes > 0 || (param->place && strcmp(param->place, "--set") == 0));
    const ParamGroup *group = param_table_group(&before->table, param->group->name);
    return !spec->transient && group && group->type == param->group->type &&
           param_differs(param, &group->params[param - param->group->params]);
}

static void witness(ChangeLog *log, const Settings *settings, const Settings *before) {
    for (size_t i = 0; i < settings->table.count; i++) {
        ParamGroup *group = settings->table.groups[i];
        group->after_write = note_write;
        group->witness = log;
        for (size_t k = 0; k < group->count; k++)
            if (is_news(&group->params[k], before))
                note_write(log, &group->params[k]);
    }
}

void change_log_start(ChangeLog *log, const Rig *rig, const Settings *settings) {
    if (!log)
        return;
    const RigSetup *setup = rig_setup(rig);
    char date[32];
    strftime(date, sizeof date, "%FT%TZ", gmtime_r(&(time_t){time(NULL)}, &(struct tm){0}));
    if (log->started) {
        line_writer_add(log->writer, "# %.6f joins JACK again, at %s, %.0f Hz and a period of %zu",
                        log->clock->base_s, date, setup->rate_hz, setup->period_frames);
        return;
    }
    log->started = true;
    line_writer_add(log->writer, "# started %s\n" LOG_FILE_RATE "%.0f\n" LOG_FILE_PERIOD "%zu",
                    date, setup->rate_hz, setup->period_frames);
    witness(log, settings, NULL);
}

void change_log_follow(ChangeLog *log, const Settings *settings, const Settings *before) {
    if (!log || !log->started)
        return;
    add_change(log, strdup("the rig is built anew, and fades in once it has warmed up"), true);
    witness(log, settings, before);
}

uint64_t change_log_stamp(ChangeLog *log) {
    if (!log)
        return 0;
    log->stamp += log->unstamped;
    log->unstamped = false;
    return log->stamp;
}

static void drop_first(ChangeLog *log) {
    Change *change = log->first;
    log->first = change->next;
    if (!log->first)
        log->end = &log->first;
    log->waiting_bytes -= strlen(change->text);
    free(change->text);
    free(change);
}

static void write_waits(const ChangeLog *log, const Rig *rig, uint64_t before_frame) {
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        const Section *section = rig_section(rig, i);
        for (DiskWait wait; player_take_wait(section, before_frame, &wait);)
            line_writer_add(log->writer, "%.6f /%s/play %s  # %s",
                            frame_clock_s(log->clock, wait.frame), section->name,
                            wait.waits ? "off" : "on",
                            wait.waits ? "it waits for the disk" : "the disk is ready");
    }
}

void change_log_tend(ChangeLog *log, Pace *pace, const Rig *rig, uint64_t next_frame) {
    if (!log || !rig)
        return;
    for (HeardStamp heard; ring_read(pace->heard, &heard, sizeof heard);) {
        write_waits(log, rig, heard.frame);
        for (; log->first && log->first->stamp <= heard.stamp; drop_first(log))
            line_writer_add(log->writer, "%s%.6f %s", log->first->is_comment ? "# " : "",
                            frame_clock_s(log->clock, heard.frame), log->first->text);
    }
    write_waits(log, rig, next_frame);
    line_writer_tend(log->writer);
}

bool change_log_close(ChangeLog *log, uint64_t fade_out_frame, uint64_t end_frame, Error *error) {
    if (!log)
        return true;
    for (; log->first; drop_first(log))
        line_writer_add(log->writer, "# never heard: %s", log->first->text);
    if (fade_out_frame > 0)
        line_writer_add(log->writer, LOG_FILE_FADE_OUT "%.6f",
                        frame_clock_s(log->clock, fade_out_frame));
    if (end_frame > 0)
        line_writer_add(log->writer, LOG_FILE_END "%.6f", frame_clock_s(log->clock, end_frame));
    const bool whole = line_writer_close(log->writer, error);
    free(log);
    return whole;
}
