// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/pose_guide.h"

#include "config/files/user_path.h"
#include "config/text/table_file.h"
#include "control/lists.h"
#include "dsp/base/clock.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/tools/measure/prompt.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *const pose_axis_names[] = {POSE_AXIS_NAMES, NULL};

static const double REST_S = 1, HINT_INTERVAL_S = 1, STILL_M_PER_DEG = 0.005;

// The table gets the pose that was held, so near enough is enough.
static const struct {
    const char *verb, *up, *down;
    double near, greatest;
} axes[POSE_AXES] = {
    [POSE_YAW] = {"turn", "to the left", "to the right", 2, 360},
    [POSE_PITCH] = {"look", "up", "down", 5, 90},
    [POSE_ROLL] = {"tilt", "to the right", "to the left", 5, 180},
    [POSE_X] = {"move", "forward", "back", 0.02, 10},
    [POSE_Y] = {"move", "to the left", "to the right", 0.01, 10},
    [POSE_Z] = {"move", "up", "down", 0.02, 10},
};

static bool reserve(PoseGuide *guide, size_t count, Error *error) {
    guide->targets = calloc(count, sizeof *guide->targets);
    guide->count = guide->targets ? count : 0;
    return guide->targets || error_no_memory(error);
}

static bool read_yaws(PoseGuide *guide, const char *text, Error *error) {
    double yaws_deg[LIST_MAX_NUMBERS];
    size_t count;
    if (!list_parse_numbers(text, yaws_deg, &count, error))
        return false;
    if (count == 0)
        return error_set(error, "give yaws in degrees, such as \"-10, 0, 10\", or a table");
    if (!reserve(guide, count, error))
        return false;
    for (size_t i = 0; i < count; i++)
        guide->targets[i].on[POSE_YAW] = yaws_deg[i];
    return true;
}

static bool read_table(PoseGuide *guide, const char *path, Error *error) {
    Table *const table = table_file_read_any(path, pose_axis_names, NULL, error);
    const bool read = table && reserve(guide, table->rows, error);
    for (size_t row = 0; read && row < table->rows; row++)
        memcpy(guide->targets[row].on, &table->numbers[row * table->columns], sizeof(HeadPose));
    table_destroy(table);
    return read;
}

bool pose_guide_read(PoseGuide *guide, const char *text, Error *error) {
    const bool is_table = path_is_file(text) || isalpha((unsigned char)*path_extension(text));
    if (!(is_table ? read_table : read_yaws)(guide, text, error))
        return error_prefix(error, "--poses: ");
    for (size_t i = 0; i < guide->count; i++)
        for (size_t axis = 0; axis < POSE_AXES; axis++) {
            const double value = guide->targets[i].on[axis];
            if (fabs(value) > axes[axis].greatest)
                return error_set(error, "--poses: pose %zu has %s %g; give degrees and metres",
                                 i + 1, pose_axis_names[axis], value);
            guide->has_places |= axis >= POSE_X && value != 0;
        }
    return true;
}

void pose_guide_release(PoseGuide *guide) {
    head_watch_close(guide->watch);
    free(guide->targets);
    *guide = (PoseGuide){0};
}

typedef struct {
    char text[256];
} Directions;

// Such as "turn 10 degrees to the left, move 5 cm back"; empty for no change.
static Directions put_in_words(HeadPose change) {
    Directions words = {""};
    for (size_t axis = 0; axis < POSE_AXES; axis++) {
        const double value = change.on[axis];
        const size_t used = strlen(words.text);
        if (value == 0)
            continue;
        snprintf(words.text + used, sizeof words.text - used, "%s%s %.3g %s %s", used ? ", " : "",
                 axes[axis].verb, fabs(value) * (axis < POSE_X ? 1 : 100),
                 axis < POSE_X ? "degrees" : "cm", value > 0 ? axes[axis].up : axes[axis].down);
    }
    return words;
}

// A head that turns also shifts, on its neck, so places count only where they were asked for.
static size_t followed_axes(const PoseGuide *guide, const HeadSpan *span) {
    return guide->has_places && span->has_position ? POSE_AXES : POSE_X;
}

// In whole degrees and centimetres, and 0 on each axis that is near enough.
static HeadPose way_to(const PoseGuide *guide, const HeadPose *target, const HeadSpan *span) {
    const HeadPose now = head_pose_from(span->latest.turn, span->latest.shift_m);
    HeadPose way = {0};
    for (size_t axis = 0; target && axis < followed_axes(guide, span); axis++) {
        const double miss = pose_axis_difference(axis, target->on[axis], now.on[axis]);
        const double unit = axis < POSE_X ? 1 : 0.01;
        way.on[axis] = fabs(miss) > axes[axis].near ? unit * round(miss / unit) : 0;
    }
    return way;
}

static bool is_still(const HeadSpan *span, double still_deg) {
    return span->turned_deg <= still_deg && span->shifted_m <= still_deg * STILL_M_PER_DEG;
}

// Near the target, or with none anywhere. The takes are longer, so this asks for twice the calm.
static bool wait_for_rest(const PoseGuide *guide, const HeadPose *target, Error *error) {
    Directions said = {""};
    double said_s = clock_now_s();
    head_watch_begin_span(guide->watch);
    for (; !interruption_requested(); usleep(20000)) {
        const HeadSpan span = head_watch_span(guide->watch);
        Directions hint = put_in_words(way_to(guide, target, &span));
        if (!span.tracking || hint.text[0] || !is_still(&span, guide->still_deg / 2)) {
            head_watch_begin_span(guide->watch);
        } else if (span.duration_s >= REST_S) {
            head_watch_begin_span(guide->watch);
            return true;
        }
        if (!span.tracking || !hint.text[0])
            snprintf(hint.text, sizeof hint.text, "%s",
                     span.tracking ? "hold still" : "waiting for the tracker");
        if (strcmp(hint.text, said.text) != 0 && clock_now_s() >= said_s + HINT_INTERVAL_S) {
            notice("    %s", hint.text);
            said = hint;
            said_s = clock_now_s();
        }
    }
    return error_set(error, "interrupted");
}

static bool centre(PoseGuide *guide, Error *error) {
    notice("sit where you will listen, face the front, press Enter and hold still");
    if (!prompt_wait_for_enter(NULL, error) || !wait_for_rest(guide, NULL, error))
        return false;
    head_watch_recentre(guide->watch);
    guide->centred = true;
    return true;
}

bool pose_guide_lead(PoseGuide *guide, size_t index, Error *error) {
    if (guide->watch && !guide->centred && !centre(guide, error))
        return false;
    const bool asks =
        !guide->watch || (guide->has_places && !head_watch_span(guide->watch).has_position);
    const Directions way = put_in_words(guide->targets[index]);
    notice("pose %zu of %zu: %s%s, then %shold still", index + 1, guide->count,
           way.text[0] ? "from the centre, " : "face the front", way.text,
           asks ? "press Enter and " : "");
    const char *const cure =
        guide->watch ? "the tracker tells no position" : "to be guided instead, give --tracker RIG";
    return (!asks || prompt_wait_for_enter(cure, error)) &&
           (!guide->watch || wait_for_rest(guide, &guide->targets[index], error));
}

bool pose_guide_check(const PoseGuide *guide, size_t index, HeadPose *held, Error *error) {
    *held = guide->targets[index];
    if (!guide->watch)
        return true;
    const HeadSpan span = head_watch_span(guide->watch);
    memcpy(held->on, head_pose_from(span.mean.turn, span.mean.shift_m).on,
           followed_axes(guide, &span) * sizeof *held->on);
    if (!span.tracking)
        return error_set(error, "the tracker was lost");
    return is_still(&span, guide->still_deg) ||
           error_set(error,
                     "the head moved by %.1f degrees and %.0f mm; rest it against something, or "
                     "allow more with --still",
                     span.turned_deg, 1000 * span.shifted_m);
}
