// SPDX-License-Identifier: GPL-3.0-or-later
// [melody]: plucked notes, so that a rig can be heard before it has any sound of its own.
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/batch.h"
#include "dsp/math/lanes.h"
#include "dsp/math/units.h"
#include "dsp/signal/ramp.h"
#include "engine/core/melody.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define NOTE_S 0.5
#define PEAK 0.1
#define ATTACK_S 0.004
#define RELEASE_S 0.08
#define FADE_S 0.02
#define WIRING_S 0.5 // for a program to connect the inputs as well
#define TOP_PARTIAL_HZ 10000.0

enum { INPUTS, PLAY, WAITS, PARAM_COUNT };

static const int semitones_from_a4[] = {-9, -5, -2, 3, 0, -2, -7, -5};

static const ParamSpec params[PARAM_COUNT] = {
    [INPUTS] = {"inputs", PARAM_CHANNELS,
                .help = "The rig's inputs that it plays into, a note each in turn; 1 by default"},
    [PLAY] = {"play", PARAM_SWITCH, PARAM_LIVE, .initial = "on", .transient = true,
              .help = "It turns off by itself when an input is connected, or the rig has a player"},
    [WAITS] = {"waits", PARAM_SWITCH, .initial = "off",
               .help = "Live, it starts only once an output is connected and no input is: for a "
                       "rig that is to be measured"},
};

typedef struct {
    float *round; // [note][frame]
    size_t note_frames, round_frames;
    bool gave_way;
    double heard_s; // how long an output has been connected
    atomic_bool playing;
    atomic_size_t left_frames; // of this round
    Ramp gain;
} Melody;

extern const SectionType melody_section;

// Adds a batch of partials from `first` on. Any above `top_hz` stay silent.
ALSO_FOR_AVX2 static void add_partials(float *note, size_t frames, int first, double pitch_hz,
                                       double top_hz, double rate_hz) {
    Batch feedback = {0}, damping = {0}, last = {0}, next = {0};
    for (int lane = 0; lane < BATCH && (first + lane) * pitch_hz < top_hz; lane++) {
        const int partial = first + lane;
        const double radius = exp(-(4.0 + partial) / rate_hz);
        const double step = 2 * M_PI * partial * pitch_hz / rate_hz;
        feedback[lane] = 2 * radius * cos(step);
        damping[lane] = radius * radius;
        next[lane] = radius * sin(step) / partial;
    }
    for (size_t frame = 1; frame < frames; frame++) {
        note[frame] += (float)(next[0] + next[1] + next[2] + next[3]);
        const Batch following = feedback * next - damping * last;
        last = next;
        next = following;
    }
}

// Rich in partials, because the ear places a wide band best. The higher ones die sooner.
static void pluck(float *note, size_t frames, double pitch_hz, double rate_hz) {
    const double top_hz = fmin(TOP_PARTIAL_HZ, 0.45 * rate_hz);
    for (int partial = 1; partial * pitch_hz < top_hz; partial += BATCH)
        add_partials(note, frames, partial, pitch_hz, top_hz, rate_hz);
    float peak = 0;
    for (size_t frame = 0; frame < frames; frame++) {
        const double edge = fmin((double)frame / ATTACK_S, (double)(frames - frame) / RELEASE_S);
        const double open = fmin(edge / rate_hz, 1);
        note[frame] *= (float)(open * open * (3 - 2 * open));
        peak = fmaxf(peak, fabsf(note[frame]));
    }
    for (size_t frame = 0; frame < frames; frame++)
        note[frame] *= (float)PEAK / peak;
}

static bool create(Section *section, Error *error) {
    Melody *melody = section->state = calloc(1, sizeof *melody);
    if (!melody)
        return error_no_memory(error);
    melody->note_frames = (size_t)(NOTE_S * section->rate_hz);
    melody->left_frames = melody->round_frames = melody->note_frames * COUNT_OF(semitones_from_a4);
    melody->round = calloc(melody->round_frames, sizeof *melody->round);
    if (!melody->round)
        return error_no_memory(error);
    for (size_t note = 0; note < COUNT_OF(semitones_from_a4); note++)
        pluck(melody->round + note * melody->note_frames, melody->note_frames,
              440 * exp2(semitones_from_a4[note] / 12.0), section->rate_hz);
    section->outputs = param_channels_or_first(&section->params[INPUTS], 1);
    section->memory_bytes = melody->round_frames * sizeof *melody->round;
    return true;
}

static void set_playing(Section *section, bool playing) {
    param_report(&section->params[PLAY], playing);
    ((Melody *)section->state)->playing = playing;
}

static bool complete(Section *section, Error *error) {
    (void)error;
    bool playing = section->params[PLAY].number != 0;
    for (size_t i = 0; i < rig_section_count(section->rig); i++)
        playing &= strcmp(rig_section(section->rig, i)->type->name, "player") != 0;
    param_report(&section->params[PLAY], playing);
    ((Melody *)section->state)->playing =
        playing && section->live && section->params[WAITS].number == 0;
    return true;
}

static void take_over(Section *section, Section *previous) {
    Melody *melody = section->state;
    const Melody *before = previous->state;
    melody->gave_way = before->gave_way;
    melody->heard_s = before->heard_s;
    if (previous->params[PLAY].number == 0 &&
        param_written_alike(&section->params[PLAY], &previous->params[PLAY]))
        set_playing(section, false);
    else if (before->playing)
        melody->playing = section->params[PLAY].number != 0;
}

static void destroy(Section *section) {
    Melody *melody = section->state;
    free(melody->round);
    free(melody);
}

static bool on_write(Section *section, Param *param, Error *error) {
    (void)error;
    if (param == &section->params[PLAY])
        ((Melody *)section->state)->playing = param->number != 0;
    return true;
}

// The place follows from the frame, so that two rigs agree while a reload fades between them.
static void process(Section *section, const Block *block) {
    Melody *melody = section->state;
    ramp_aim(&melody->gain, melody->playing, (size_t)(FADE_S * section->rate_hz));
    for (size_t frame = 0; frame < block->frames; frame++) {
        const uint64_t at = block->start_frame + frame;
        block->outputs[at / melody->note_frames % section->outputs.count][frame] =
            (float)ramp_next(&melody->gain) * melody->round[at % melody->round_frames];
    }
    melody->left_frames =
        melody->round_frames - (block->start_frame + block->frames) % melody->round_frames;
}

const SectionType melody_section = {
    .name = "melody",
    .help = "Plays quiet plucked notes into the rig's inputs, until it has sound of its own",
    .params = params,
    .param_count = PARAM_COUNT,
    .kind = KIND_SOURCE,
    .create = create,
    .complete = complete,
    .destroy = destroy,
    .take_over = take_over,
    .on_write = on_write,
    .process = process,
};

static Melody *melody_of(const Section *section) {
    return section->type == &melody_section ? section->state : NULL;
}

static void give_way(Section *section, Melody *melody) {
    melody->gave_way = true;
    if (melody->playing)
        notice("an input is connected, so the melody stops; /%s/play 1 starts it again",
               section->name);
    set_playing(section, false);
}

void melodies_follow_connections(const Rig *rig, bool inputs_connected, bool outputs_connected) {
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        Section *section = rig_section(rig, i);
        Melody *melody = melody_of(section);
        if (!melody || melody->gave_way)
            continue;
        melody->heard_s = outputs_connected ? melody->heard_s + RIG_POLL_INTERVAL_S : 0;
        if (inputs_connected)
            give_way(section, melody);
        else if (melody->heard_s >= WIRING_S)
            melody->playing = section->params[PLAY].number != 0;
    }
}

bool melodies_start(const Rig *rig) {
    bool found = false;
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        Section *section = rig_section(rig, i);
        if (melody_of(section)) {
            set_playing(section, section->params[PLAY].number != 0);
            found = true;
        }
    }
    return found;
}

size_t melodies_finish_round(const Rig *rig) {
    size_t left_frames = 0;
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        Section *section = rig_section(rig, i);
        const Melody *melody = melody_of(section);
        if (!melody || !melody->playing)
            continue;
        left_frames = melody->left_frames;
        if (left_frames <= section->period_frames)
            set_playing(section, false);
    }
    return left_frames;
}
