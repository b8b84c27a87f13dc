// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/offline/render.h"

#include "config/audio/sound_file.h"
#include "config/files/user_path.h"
#include "config/state/log_file.h"
#include "control/osc/apps.h"
#include "control/performance.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/samples.h"
#include "engine/core/edge_fade.h"
#include "engine/core/fuma_use.h"
#include "engine/core/melody.h"
#include "engine/core/rig_settle.h"
#include "engine/offline/offline.h"
#include "engine/offline/players_end.h"
#include "engine/offline/render_period.h"

#include <stdlib.h>
#include <string.h>

#define SCRIPT_SETTLES_S 0.05 // for the fades that its last line starts
#define UNKNOWN_FRAMES (SIZE_MAX / 2)

enum { USUAL_RATE_HZ = 48000 };

// A rig, and the file that its outputs go to.
typedef struct {
    Offline *offline;
    size_t input_count, output_count;
    float **outputs;                 // [output][frame]
    size_t first_frame, tail_frames; // of the time that is written
    ChannelList written;
    SoundWriter *writer;
} Pass;

typedef struct {
    RenderJob *job; // a copy, whose period is settled once the rig is open
    SoundReader *reader;
    SoundFacts input;
    float **input_period; // [channel][frame]
    Pass rig, room;
    TextFile *script_text;
    Performance *script;
    LogFacts log;
    Ramp level;          // of a log's run
    size_t sound_frames; // without the tail; UNKNOWN_FRAMES while players decide it
    size_t script_end_frame, left_frames, progress_frame; // for finding it
} Render;

// `earlier` is the pass that feeds this one, or a blank one.
static bool open_pass(Pass *pass, const Render *render, const RigSource *source,
                      const ChannelList *share, const Pass *earlier, Error *error) {
    const RigSetup setup = {.rate_hz = render->input.rate_hz,
                            .period_frames = render->job->period_frames,
                            .share = share};
    const bool repeats_run = render->log.is_log && pass == &render->rig;
    pass->offline = repeats_run ? offline_open_for_log(source, &setup, error)
                                : offline_open_with(source, &setup, error);
    if (!pass->offline)
        return false;
    const Rig *rig = offline_rig(pass->offline);
    render->job->period_frames = rig_setup(rig)->period_frames;
    pass->input_count = rig_input_count(rig);
    pass->output_count = rig_output_count(rig);
    pass->first_frame = repeats_run ? 0 : earlier->first_frame + rig_latency_frames(rig);
    pass->tail_frames =
        render->job->duration_s > 0 ? 0 : earlier->tail_frames + rig_tail_frames(rig);
    pass->written = param_channels_or_first(&(Param){0}, pass->output_count);
    pass->outputs = allocate_channels(pass->output_count, render->job->period_frames);
    return pass->outputs || error_no_memory(error);
}

static bool open_writer(Pass *pass, const char *path, double rate_hz, Error *error) {
    if (path)
        pass->writer = sound_writer_open(path, pass->written.count, rate_hz, SOUND_WHOLE, error);
    return !path || pass->writer;
}

// A log says how its run was played, and fills in what the job leaves open.
static bool read_script_text(Render *render, Error *error) {
    RenderJob *job = render->job;
    const LogFacts *log = &render->log;
    if (job->script_path &&
        !((render->script_text = text_file_read(job->script_path, error)) &&
          log_file_read_facts(job->script_path, render->script_text, &render->log, error)))
        return false;
    if (job->rate_hz == 0)
        job->rate_hz = log->rate_hz > 0 ? log->rate_hz : USUAL_RATE_HZ;
    if (job->period_frames == 0 && (job->script_path || job->loop_path))
        job->period_frames =
            log->period_frames > 0 ? (size_t)log->period_frames : USUAL_RENDER_PERIOD_FRAMES;
    if (job->duration_s == 0 && !job->input_path)
        job->duration_s = log->end_s;
    return true;
}

static bool open_script(Render *render, Error *error) {
    const Offline *room = render->room.offline;
    const ScriptRules rules = {
        {offline_params(render->rig.offline), room ? offline_params(room) : NULL},
        .may_be_empty = render->log.is_log};
    Script *script = script_parse(render->job->script_path, render->script_text, rules, error);
    if (!script)
        return false;
    render->script =
        performance_create(script, (PerformanceSetup){offline_controls(render->rig.offline),
                                                      rules.tables[1], .ignores_players = true});
    script_release(script);
    if (render->script)
        performance_start(render->script, 0, 0);
    return render->script || error_no_memory(error);
}

static bool choose_channels(Pass *pass, const ChannelList *channels, Error *error) {
    for (size_t i = 0; channels && i < channels->count; i++)
        if (channels->index[i] >= pass->output_count)
            return error_set(error, "--channels: the rig has no output %d, only %zu",
                             channels->index[i] + 1, pass->output_count);
    if (channels)
        pass->written = *channels;
    return true;
}

static void mention_ignored_trackers(const ParamTable *table) {
    for (size_t i = 0; i < table->count; i++) {
        const ParamGroup *group = table->groups[i];
        if (strcmp(group->type, "tracker") == 0 && tracker_has_device(group))
            notice("a render reads no sensor, so [tracker %s] is ignored unless a script feeds it "
                   "or it plays a gesture",
                   group->name);
    }
}

static void mention_unmatched_channels(const Render *render) {
    const RenderJob *job = render->job;
    const size_t given = render->input.channels, wanted = render->rig.input_count;
    if (given > wanted)
        notice("%s has %zu channels, but the rig reads only the first %zu", job->input_path, given,
               wanted);
    else if (job->input_path && given + render->room.output_count < wanted &&
             !rig_has_player(offline_rig(render->rig.offline)))
        notice("the rig has %zu inputs, but only %zu are fed; the rest are silent", wanted,
               given + render->room.output_count);
}

static bool open_input(Render *render, Error *error) {
    const RenderJob *job = render->job;
    render->input.rate_hz = job->rate_hz;
    render->sound_frames = UNKNOWN_FRAMES;
    if (!job->input_path)
        return true;
    render->reader = sound_reader_open(job->input_path, &render->input, error);
    if (!render->reader)
        return false;
    sound_reader_pass_non_finite(render->reader);
    render->sound_frames = render->input.frames;
    return true;
}

static bool fit_input_to_rig(Render *render, Error *error) {
    if (!render->reader)
        return true;
    sound_reader_convert_fuma(render->reader, rig_fuma_use(offline_rig(render->rig.offline)),
                              &render->input);
    render->input_period = allocate_channels(render->input.channels, render->job->period_frames);
    return render->input_period || error_no_memory(error);
}

static bool open_render(Render *render, Error *error) {
    const RenderJob *job = render->job;
    if (!open_input(render, error))
        return false;
    if (job->duration_s > 0)
        render->sound_frames = (size_t)llround(job->duration_s * render->input.rate_hz);
    if (!open_pass(&render->rig, render, &job->rig, job->share, &(Pass){0}, error) ||
        !fit_input_to_rig(render, error) || !choose_channels(&render->rig, job->channels, error) ||
        (job->loop_path && !open_pass(&render->room, render, &(RigSource){.path = job->loop_path},
                                      NULL, &render->rig, error)) ||
        (job->script_path && !open_script(render, error)))
        return false;
    if (job->heard_path && (strcmp(job->heard_path, job->output_path) == 0 ||
                            path_is_same_file(job->heard_path, job->output_path)))
        return error_set(error, "--heard and OUT are the same file; give them different names");
    const Rig *rig = offline_rig(render->rig.offline);
    if (!job->input_path && !melodies_start(rig) && !rig_has_player(rig))
        return error_set(error, "%s has no [player] to supply the sound; give RIG IN OUT",
                         job->rig.path);
    mention_unmatched_channels(render);
    if (!render->log.is_log)
        mention_ignored_trackers(offline_params(render->rig.offline));
    return open_writer(&render->rig, job->output_path, render->input.rate_hz, error) &&
           open_writer(&render->room, job->heard_path, render->input.rate_hz, error);
}

static bool read_period(Render *render, size_t frame, Error *error) {
    const size_t period = render->job->period_frames;
    const size_t left = frame < render->input.frames ? render->input.frames - frame : 0;
    for (size_t channel = 0; left < period && channel < render->input.channels; channel++)
        memset(render->input_period[channel], 0, period * sizeof(float));
    return left == 0 || sound_reader_read_channels(render->reader, render->input_period,
                                                   min_size(left, period), error);
}

static size_t end_frame_of(const Render *render, const Pass *pass) {
    return pass->first_frame + render->sound_frames + pass->tail_frames;
}

static bool write_period(const Render *render, const Pass *pass, size_t frame, Error *error) {
    const size_t period = render->job->period_frames;
    const size_t from = max_size(frame, pass->first_frame);
    const size_t to = min_size(frame + period, end_frame_of(render, pass));
    if (!pass->writer || from >= to)
        return true;
    const float *channels[MAX_CHANNELS];
    for (size_t i = 0; i < pass->written.count; i++)
        channels[i] = pass->outputs[pass->written.index[i]] + (from - frame);
    return sound_writer_append_channels(pass->writer, channels, to - from, error);
}

// Continues a list of channels with `count` more, as far as a rig could use them.
static size_t append_channels(const float **list, size_t used, float *const *channels,
                              size_t count) {
    for (size_t i = 0; i < count && used < MAX_CHANNELS; i++)
        list[used++] = channels[i];
    return used;
}

// Before each period. The length is settled in the one in which the last player ends.
static bool find_end(Render *render, size_t frame, Error *error) {
    const double rate_hz = render->input.rate_hz;
    if (render->sound_frames != UNKNOWN_FRAMES)
        return true;
    const Offline *offline = render->rig.offline;
    const bool scripted = render->script && performance_is_moving(render->script);
    if (!scripted && offline_motion(offline) == MOTION_ENDLESS)
        return error_set(error, "the show loops for ever; give --duration SECONDS");
    const bool show_opens = frame == 0 && offline_controls(render->rig.offline)->timeline->riders;
    if (scripted || show_opens || offline_motion(offline) != MOTION_NONE)
        render->script_end_frame =
            frame + render->job->period_frames + (size_t)(SCRIPT_SETTLES_S * rate_hz);
    if (frame < render->script_end_frame)
        return true;
    const size_t left_before = render->left_frames;
    if (!players_left_frames(offline_rig(render->rig.offline), &render->left_frames, error))
        return false;
    if (render->left_frames != left_before)
        render->progress_frame = frame;
    if (render->left_frames <= render->job->period_frames)
        render->sound_frames = frame + render->left_frames;
    else if (frame > render->progress_frame + 2 * MAX_PERIOD_FRAMES + (size_t)rate_hz)
        return error_set(error, "a player cannot reach its end");
    return render->sound_frames > 0 ||
           error_set(error, "no player plays; turn one's play on, in the rig or in a script");
}

static double share_done(const Render *render, size_t frame) {
    const size_t total = render->sound_frames != UNKNOWN_FRAMES ? render->sound_frames
                         : render->left_frames                  ? frame + render->left_frames
                                                                : UNKNOWN_FRAMES;
    return fmin((double)frame / (double)(total + 1), 1);
}

static void fade_like_the_run(Render *render, size_t frame) {
    const double rate_hz = render->input.rate_hz, fade_out_s = render->log.fade_out_s;
    const size_t period = render->job->period_frames;
    const bool ending = fade_out_s > 0 && (double)frame + 0.5 >= fade_out_s * rate_hz;
    float gains[MAX_PERIOD_FRAMES];
    ramp_aim(&render->level, !ending,
             (size_t)((ending ? EDGE_FADE_OUT_S : EDGE_FADE_IN_S) * rate_hz));
    edge_fade_fill(&render->level, gains, period);
    for (size_t i = 0; i < render->rig.output_count; i++) {
        samples_multiply(render->rig.outputs[i], gains, period);
        samples_clip(render->rig.outputs[i], 1, period);
    }
}

static bool finish_script(const Render *render, double end_s, Error *error) {
    offline_controls(render->rig.offline)->timeline->now_s = end_s;
    if (!performance_advance(render->script, error))
        return false;
    if (performance_lines_left(render->script) > 0)
        notice("%s: %zu of its lines lie after the end, at %.3f s, and did nothing",
               render->job->script_path, performance_lines_left(render->script), end_s);
    return true;
}

static bool play(Render *render, Progress *progress, Error *error) {
    const size_t period = render->job->period_frames;
    Pass *rig = &render->rig, *room = &render->room;
    const float *inputs[MAX_CHANNELS] = {0}, *room_inputs[MAX_CHANNELS] = {0};
    // With no input file, the room's outputs still come last.
    const size_t fed =
        render->reader ? append_channels(inputs, 0, render->input_period, render->input.channels)
                       : rig->input_count - min_size(rig->input_count, room->output_count);
    append_channels(inputs, fed, room->outputs, room->output_count);
    append_channels(room_inputs, 0, rig->outputs, rig->output_count);

    const Pass *last = room->writer ? room : rig;
    for (size_t frame = 0; frame < end_frame_of(render, last); frame += period) {
        if (!find_end(render, frame, error) || !read_period(render, frame, error) ||
            (render->script && !performance_advance(render->script, error)))
            return false;
        if (render->log.is_log && frame == 0)
            rig_settle(offline_rig(rig->offline));
        offline_process(rig->offline, inputs, rig->outputs);
        if (render->log.is_log)
            fade_like_the_run(render, frame);
        if (room->offline)
            offline_process(room->offline, room_inputs, room->outputs);
        if (!write_period(render, rig, frame, error) || !write_period(render, room, frame, error))
            return false;
        progress_show(progress, share_done(render, frame));
    }
    const double end_s = (double)end_frame_of(render, last) / render->input.rate_hz;
    return !render->script || finish_script(render, end_s, error);
}

static bool close_pass(Pass *pass, bool keep, Error *error) {
    if (pass->writer && keep)
        keep = sound_writer_finish(pass->writer, error);
    else if (pass->writer)
        sound_writer_abandon(pass->writer);
    offline_close(pass->offline);
    free(pass->outputs);
    return keep;
}

bool render_file(const RenderJob *job, Error *error) {
    RenderJob settled = *job;
    Render render = {.job = &settled};
    Progress progress = progress_start("rendering");
    bool rendered = read_script_text(&render, error) && open_render(&render, error) &&
                    play(&render, &progress, error);
    progress_end(&progress);
    performance_destroy(render.script);
    text_file_destroy(render.script_text);
    rendered = close_pass(&render.room, rendered, error);
    rendered = close_pass(&render.rig, rendered, error);
    sound_reader_close(render.reader);
    free(render.input_period);
    return rendered;
}
