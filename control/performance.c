// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/performance.h"

#include "control/script_clock.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

// Each step may cost a design, and every section fades for longer than this.
#define GLIDE_STEP_S 0.004

// Where the script has put one target.
typedef struct {
    const ScriptLine *line; // the last that set it; or NULL
    Glide glide;            // of that line, even if it took no time
} Course;

typedef struct {
    Param *param; // NULL if a reload has taken it away
    Param first;  // its value when the cue started
    Course course, traced;
    bool gliding;
} Lane;

struct Performance {
    Script *script;
    PerformanceSetup setup;
    uint64_t generation;
    const ScriptCue *cue; // NULL while stopped
    size_t next;
    ScriptClock clock;
    double stepped_s;
    bool opening; // its first lines are still to come
    Lane lanes[]; // [target]
};

static void find_params(Performance *self) {
    const Controls *controls = self->setup.controls;
    self->generation = controls->generation;
    for (size_t i = 0; i < self->script->target_count; i++) {
        const ScriptTarget *target = &self->script->targets[i];
        Error unused;
        Param *param = param_table_find(target->table ? self->setup.second_table : controls->table,
                                        target->address, &unused);
        self->lanes[i].param = param && param->spec == target->spec ? param : NULL;
    }
}

Performance *performance_create(Script *script, PerformanceSetup setup) {
    Performance *self = calloc(1, sizeof *self + script->target_count * sizeof(Lane));
    if (self) {
        self->script = script_share(script);
        self->setup = setup;
    }
    return self;
}

void performance_destroy(Performance *self) {
    if (!self)
        return;
    for (size_t i = 0; i < self->script->target_count; i++)
        param_clear(&self->lanes[i].first);
    script_release(self->script);
    free(self);
}

static const char *named_player(const Performance *self) {
    return self->cue->follows ? self->cue->follows : self->script->cues[0].follows;
}

// The first player that the cue addresses; else the first that is playing.
static const char *likely_player(const Performance *self) {
    for (size_t i = 0; self->opening && i < self->cue->count; i++) {
        const ScriptTarget *target = &self->script->targets[self->cue->lines[i].target];
        if (target->is_player && target->table == 0 && !param_is_gain(target->spec) &&
            strcmp(target->spec->name, "mute") != 0 && target->spec->access == PARAM_LIVE)
            return target->section;
    }
    const ParamTable *table = self->setup.controls->table;
    for (size_t i = 0; i < table->count; i++)
        if (strcmp(table->groups[i]->type, "player") == 0 &&
            param_group_find(table->groups[i], "play")->number != 0)
            return table->groups[i]->name;
    return "";
}

static void choose_player(Performance *self) {
    if (self->setup.ignores_players || self->clock.player[0])
        return;
    const char *named = named_player(self);
    script_clock_follow(&self->clock, self->setup.controls->timeline,
                        named ? named : likely_player(self), named != NULL);
}

void performance_start(Performance *self, size_t cue, double late_s) {
    find_params(self);
    self->cue = &self->script->cues[cue];
    self->next = 0;
    self->opening = true;
    self->stepped_s = -INFINITY;
    self->clock = (ScriptClock){.time_s = late_s, .audio_s = self->setup.controls->timeline->now_s};
    for (Lane *lane = self->lanes; lane < self->lanes + self->script->target_count; lane++) {
        lane->gliding = false;
        lane->course = (Course){NULL, {.to = lane->param ? lane->param->number : 0}};
        param_clear(&lane->first);
        if (lane->param && param_copy_value(&lane->first, lane->param))
            lane->first.spec = lane->param->spec;
    }
    choose_player(self);
}

double performance_stop(Performance *self) {
    const double late_s = self->cue && self->next > 0
                              ? self->clock.time_s - self->cue->lines[self->next - 1].time_s
                              : 0;
    self->cue = NULL;
    return fmax(late_s, 0);
}

// Times are compared half a frame late, as a log's are rounded.
static bool is_due(const Performance *self, const ScriptLine *line) {
    return line->time_s <= self->clock.time_s + self->setup.controls->timeline->half_frame_s;
}

static Course course_of(const ScriptLine *line, const ParamSpec *spec, double from) {
    return (Course){line, glide_plan(spec, from, line->number, line->time_s, line->over_s)};
}

// Finds `next`, and where the lines before it leave each target.
static void trace(Performance *self) {
    for (Lane *lane = self->lanes; lane < self->lanes + self->script->target_count; lane++)
        lane->traced = (Course){NULL, {.to = lane->first.number}};
    const ScriptLine *lines = self->cue->lines;
    for (self->next = 0; self->next < self->cue->count && is_due(self, &lines[self->next]);) {
        const ScriptLine *line = &lines[self->next++];
        Course *traced = &self->lanes[line->target].traced;
        if (line->value)
            *traced = course_of(line, self->script->targets[line->target].spec,
                                glide_value(&traced->glide, line->time_s));
    }
}

static bool has_arrived(const Performance *self, const Course *course) {
    return !course->line || self->clock.time_s >= course->line->time_s + course->line->over_s;
}

// After a jump. A parameter whose line is still the same stays with a hand that has taken it.
static void chase(Performance *self) {
    self->clock.time_s = fmax(self->clock.time_s, 0);
    trace(self);
    for (size_t i = 0; i < self->script->target_count; i++) {
        Lane *lane = &self->lanes[i];
        const ScriptLine *line = lane->traced.line;
        if (!lane->param || !lane->first.spec || !script_target_is_state(&self->script->targets[i]))
            continue;
        if (line == lane->course.line) {
            lane->gliding = line && line->over_s > 0; // it ends at once if it was taken
            continue;
        }
        lane->course = lane->traced;
        lane->gliding = !has_arrived(self, &lane->course);
        glide_begin(&lane->course.glide, lane->param);
        char *first = line ? NULL : param_format(&lane->first);
        Error unused;
        if (!lane->gliding && (line || first))
            param_write_text(lane->param, line ? line->value : first, &unused);
        lane->course.glide.written = lane->param->number;
        free(first);
    }
    self->stepped_s = -INFINITY;
}

static const Lane *find_lane(const Performance *self, const ScriptTarget *like) {
    for (size_t i = 0; i < self->script->target_count; i++)
        if (strcmp(self->script->targets[i].address, like->address) == 0 &&
            self->script->targets[i].spec == like->spec)
            return &self->lanes[i];
    return NULL;
}

void performance_take_over(Performance *self, size_t cue, const Performance *previous) {
    if (!previous->cue)
        return;
    performance_start(self, cue, 0);
    self->clock = previous->clock;
    self->opening = previous->opening;
    if (self->opening)
        return;
    for (size_t i = 0; i < self->script->target_count; i++) {
        const Lane *earlier = find_lane(previous, &self->script->targets[i]);
        if (earlier && earlier->first.spec)
            param_copy_value(&self->lanes[i].first, &earlier->first);
    }
    trace(self);
    for (size_t i = 0; i < self->script->target_count; i++) {
        const Lane *earlier = find_lane(previous, &self->script->targets[i]);
        Lane *lane = &self->lanes[i];
        lane->course = lane->traced;
        if (earlier && earlier->gliding && lane->course.line && lane->course.line->over_s > 0) {
            lane->gliding = true;
            lane->course.glide.written = earlier->course.glide.written;
            lane->course.glide.serial = earlier->course.glide.serial;
        }
    }
}

static bool answer(const Performance *self, const ScriptLine *line, const Param *param,
                   Error *error) {
    const char *address = self->script->targets[line->target].address;
    char *value = param_format(param);
    if (!value)
        return error_no_memory(error);
    if (self->setup.live)
        self->setup.controls->say("%g %s %s", line->time_s, address, value);
    else
        printf("%g %s %s\n", line->time_s, address, value);
    free(value);
    return true;
}

static bool run_line(Performance *self, const ScriptLine *line, Error *error) {
    Lane *lane = &self->lanes[line->target];
    Param *param = lane->param;
    if (!param)
        return error_set(error, "there is no %s now", self->script->targets[line->target].address);
    if (lane->gliding)
        lane->gliding = glide_step(&lane->course.glide, param, line->time_s);
    if (!line->value)
        return param->spec->type == PARAM_ACTION ? param_write(param, NULL, 0, error)
                                                 : answer(self, line, param, error);
    const double reached = glide_value(&lane->course.glide, line->time_s);
    const bool keeps_turns =
        param->spec->type == PARAM_ANGLE && remainder(reached, 360) == param->number;
    lane->course = course_of(line, param->spec, keeps_turns ? reached : param->number);
    lane->gliding = line->over_s > 0;
    glide_begin(&lane->course.glide, param);
    return lane->gliding || param_write_text(param, line->value, error);
}

static void step_glides(Performance *self) {
    const double time_s = self->clock.time_s;
    const bool due = fabs(time_s - self->stepped_s) >= GLIDE_STEP_S;
    for (Lane *lane = self->lanes; lane < self->lanes + self->script->target_count; lane++)
        if (lane->gliding && (due || has_arrived(self, &lane->course)))
            lane->gliding = lane->param && glide_step(&lane->course.glide, lane->param, time_s);
    self->stepped_s = due ? time_s : self->stepped_s;
}

bool performance_advance(Performance *self, Error *error) {
    if (!self->cue)
        return true;
    if (self->generation != self->setup.controls->generation)
        find_params(self);
    if (script_clock_advance(&self->clock, self->setup.controls->timeline))
        chase(self);
    bool taken = true;
    while (self->cue && self->next < self->cue->count &&
           is_due(self, &self->cue->lines[self->next])) {
        const ScriptLine *line = &self->cue->lines[self->next++];
        Error later;
        if (!run_line(self, line, taken ? error : &later) && taken)
            taken = error_prefix(error, "%s:%zu: ", self->script->path, line->line);
    }
    if (!self->cue)
        return taken;
    step_glides(self);
    performance_overlook(self);
    // A cue's time starts with its music, however long the disk takes to get there.
    self->clock.own_seek &= !(self->opening && self->cue != self->script->cues);
    self->opening = false;
    choose_player(self);
    return taken;
}

void performance_overlook(Performance *self) {
    script_clock_overlook(&self->clock, self->setup.controls->timeline);
}

double performance_time_left_s(const Performance *self) {
    return self->cue ? fmax(self->cue->end_s - self->clock.time_s, 0) : 0;
}

size_t performance_lines_left(const Performance *self) {
    return self->cue ? self->cue->count - self->next : 0;
}

bool performance_is_moving(const Performance *self) {
    return (performance_lines_left(self) > 0 || performance_time_left_s(self) > 0) &&
           !script_clock_is_paused(&self->clock);
}
