// SPDX-License-Identifier: GPL-3.0-or-later
// [transaural]: a binaural signal delivered to two ears from loudspeakers.
#include "engine/sections/transaural/transaural.h"

#include "dsp/acoustics/ear_polarity.h"
#include "dsp/base/log.h"
#include "engine/core/tracking.h"

#include <math.h>
#include <stdlib.h>

#define ANY_HEAD_HIGH_HZ 1500 // up to which one head's filters harm no other

#define QUOTED(number) #number
#define INITIAL(number) .initial = QUOTED(number)

static const ParamSpec params[KEY_COUNT] = {
    [KEY_INPUTS] = {"inputs", PARAM_CHANNELS, .initial = "1, 2", .takes_sections = true,
                    .help = "The binaural signal: left ear, right ear"},
    [KEY_OUTPUTS] = {"outputs", PARAM_CHANNELS,
                     .help = "The loudspeakers, two or more; by default from 1 on"},
    [KEY_PLANT] = {"plant", PARAM_PATHS,
                   .help = "Measured responses to the left and right ear: one two-channel file per "
                           "loudspeaker, or one file with them all"},
    [KEY_POSES] = {"poses", PARAM_PATHS,
                   .help = "In place of `plant`, the responses at several poses of the head: a "
                           "table, SOFA files, or a file of a whole turn per loudspeaker"},
    [KEY_POSE_LOUDSPEAKERS] =
        {"pose_loudspeakers", PARAM_NUMBERS, PARAM_FIXED, NULL, 1, MAX_CHANNELS,
         .help = "Which of the loudspeakers in `poses` play, counted from 1; by default all"},
    [KEY_MAX_YAW] = {"max_yaw", PARAM_NUMBER, PARAM_FIXED, "deg", 0, 180, "180",
                     .help = "Leaves out those of `poses` that are turned further"},
    [KEY_HEAD] = {"head", PARAM_PATHS,
                  .help = "A SOFA head, for when there is no `plant`; by default KEMAR"},
    [KEY_ANGLES] = {"angles", PARAM_NUMBERS, PARAM_FIXED, "deg", -360, 360,
                    .help = "Each loudspeaker's azimuth from the listener, by default 30 and -30; "
                            "or the array's, by default 0"},
    [KEY_ELEVATIONS] = {"elevations", PARAM_NUMBERS, PARAM_FIXED, "deg", -90, 90,
                        .help = "Their elevations, or one for all; by default 0"},
    [KEY_DISTANCES] = {"distances", PARAM_NUMBERS, PARAM_FIXED, "m", 0.25, 50,
                       .help = "Their distances, or one for all; by default 1.5"},
    [KEY_ARRAY] = {"array", PARAM_TEXT,
                   .help = "An [array] to play through, in place of `outputs`; its front faces "
                           "the listener"},
    [KEY_FOLLOW] = {"follow", PARAM_SWITCH,
                    .help = "On: the filters follow the listener. Off: one design for all poses. "
                            "By default on, but for poses that no tracker steers"},
    [KEY_YAW] = {"yaw", PARAM_ANGLE, PARAM_LIVE, "deg",
                 .help = "The listener's turn to the left; a tracker's adds to it"},
    [KEY_X] = {"x", PARAM_NUMBER, PARAM_LIVE, "m", -10, 10,
               .help = "How far the listener has moved forward, from the place that `angles` and "
                       "`distances` describe"},
    [KEY_Y] = {"y", PARAM_NUMBER, PARAM_LIVE, "m", -10, 10, .help = "The same, to the left"},
    [KEY_Z] = {"z", PARAM_NUMBER, PARAM_LIVE, "m", -10, 10, .help = "The same, upward"},
    [KEY_SHIFT] = SHIFT_PARAM,
    [KEY_TAPS] = {"taps", PARAM_INTEGER, PARAM_FIXED, NULL, 32, 262144,
                  .help = "The filters' length; by default 40 to 340 ms, as the plant needs"},
    [KEY_DELAY] = {"delay", PARAM_NUMBER, PARAM_FIXED, "s", 0, 10,
                   .help = "The modelling delay; by default 3/8 of the filters' length, a quarter "
                           "with `poses`, or half with crosscorrelation"},
    [KEY_LOW_HZ] = {"low_hz", PARAM_NUMBER, PARAM_LIVE, "Hz", 20, 10000, "200",
                    .help = "Below this each channel goes to its own loudspeaker, unchanged"},
    [KEY_HIGH_HZ] = {"high_hz", PARAM_NUMBER, PARAM_LIVE, "Hz", 200, 24000, "8000",
                     .help = "The same above this"},
    [KEY_HEAD_HIGH_HZ] = {"head_high_hz", PARAM_NUMBER, PARAM_FIXED, "Hz", 200, 24000, "24000",
                          .help = "Lowers `high_hz` to this while the filters come from a SOFA "
                                  "head, as before anything is learnt"},
    [KEY_MAX_BOOST_DB] = {"max_boost_db", PARAM_NUMBER, PARAM_LIVE, "dB", 0, 40,
                          INITIAL(CANCELLER_BOOST_DB),
                          .help = "The most that the loudspeakers' summed power may exceed an "
                                  "input's, at any frequency"},
    [KEY_CROSSTALK_WEIGHT] = {"crosstalk_weight", PARAM_NUMBER, PARAM_LIVE, NULL, 1, 10000,
                              INITIAL(CANCELLER_WEIGHT),
                              .help = "How many times an error at the far ear counts against one "
                                      "at the near ear"},
    [KEY_REGULARISATION_DB] = {"regularisation_db", PARAM_NUMBER, PARAM_LIVE, "dB", -60, 0,
                               INITIAL(CANCELLER_REGULARISATION_DB),
                               .help = "What loudspeaker power costs; lower is closer to the exact "
                                       "inverse"},
    [KEY_ADAPT] = {"adapt", PARAM_CHOICE, .initial = "off", .choices = adapt_method_names,
                   .help = "Learns from `microphones`: the whole plant, or Hamasaki's inverses"},
    [KEY_MICROPHONES] = {"microphones", PARAM_CHANNELS, .takes_sections = true,
                         .help = "The inputs of the microphones at the left and right ear"},
    [KEY_PLANT_TAPS] = {"plant_taps", PARAM_INTEGER, PARAM_FIXED, NULL, 32, 1048576,
                        .help = "The length of the responses it learns; by default the longest of "
                                "340 ms, twice `taps`, and the plant up to 1.5 s"},
    [KEY_STEP] = {"step", PARAM_NUMBER, PARAM_LIVE, NULL, 0.001, 1, INITIAL(ADAPTER_STEP),
                  .help = "The step size with which it learns the plant"},
    [KEY_ALPHA] = {"alpha", PARAM_NUMBER, PARAM_LIVE, NULL, 0, 1, INITIAL(CROSSCORRELATION_ALPHA),
                   .help = "crosscorrelation: the step size of the inverses"},
    [KEY_W1] = {"w1", PARAM_NUMBER, PARAM_LIVE, NULL, 0, 1, INITIAL(CROSSCORRELATION_W1),
                .help = "crosscorrelation: the own path's share of the left filter"},
    [KEY_W2] = {"w2", PARAM_NUMBER, PARAM_LIVE, NULL, 0, 1, INITIAL(CROSSCORRELATION_W2),
                .help = "crosscorrelation: the same for the right"},
    [KEY_A_WEIGHTING] = {"a_weighting", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
                         .help = "crosscorrelation: weights the error by the ear's sensitivity"},
    [KEY_FREEZE] = {"freeze", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
                    .help = "Stops learning; the readings go on"},
    [KEY_RESET] = {"reset", PARAM_ACTION, PARAM_LIVE, .help = "Forgets what was learnt"},
    [KEY_SAVE] = {"save", PARAM_ACTION, PARAM_LIVE,
                  .help = "Writes what was learnt to NAME.learnt.json in the state folder"},
    [KEY_LOAD] = {"load", PARAM_ACTION, PARAM_LIVE, .help = "Returns to what `save` wrote"},
    [KEY_LEARNT] = {"learnt", PARAM_PATHS, .help = "A file that `save` wrote, to start from"},
    [KEY_AUTOSAVE] = {"autosave", PARAM_NUMBER, PARAM_FIXED, "s", 0, 86400, "60",
                      .help = "How often a live rig stores what it has learnt, to resume after a "
                              "restart; 0 neither stores nor resumes"},
    [KEY_STATUS] = {"status", PARAM_TEXT, PARAM_READING,
                    .help = "What the adaptation is doing, or why it holds"},
    [KEY_ERROR_DB] = {"error_db", PARAM_NUMBER, PARAM_READING, "dB",
                      .help = "The share of the microphones' sound that the learnt plant does not "
                              "explain"},
    [KEY_SEPARATION_DB] = {"separation_db", PARAM_NUMBER, PARAM_READING, "dB",
                           .help = "The estimated level at the near ear over that at the far ear"},
    [KEY_LOOP_DELAY] = {"loop_delay", PARAM_NUMBER, PARAM_READING, "s",
                        .help = "The delay found from the outputs to the microphones"},
};

static bool check_two(const Param *key, const ChannelList *channels, Error *error) {
    return channels->count == EARS ||
           param_error(key, error, "takes two inputs, left then right, not %zu", channels->count);
}

static bool find_inputs(Section *section, AdaptMethod method, Error *error) {
    const Param *microphones = &section->params[KEY_MICROPHONES];
    section->inputs = section_inputs(section, &section->params[KEY_INPUTS], 0);
    if (!check_two(&section->params[KEY_INPUTS], &section->inputs, error))
        return false;
    const ChannelList heard = section_inputs(section, microphones, 0);
    if (!heard.count)
        return method == ADAPT_OFF ||
               param_error(&section->params[KEY_ADAPT], error,
                           "needs the inputs of two microphones, such as: microphones = 3, 4");
    if (!check_two(microphones, &heard, error))
        return false;
    for (size_t ear = 0; ear < EARS; ear++) {
        for (size_t i = 0; i < section->inputs.count; i++)
            if (section->inputs.index[i] == heard.index[ear])
                return param_error(microphones, error,
                                   "input %d is in use already; a microphone needs its own, and "
                                   "would howl as one of `inputs`",
                                   heard.index[ear] + 1);
        section->inputs.index[section->inputs.count++] = heard.index[ear];
    }
    return true;
}

static void poll(Section *section) {
    Canceller *canceller = section->state;
    if (!latest_take(canceller->reports))
        return;
    const AdapterReport *report = &((const Report *)latest_value(canceller->reports))->adaptation;
    // The adapter's feeds are those of the period before.
    const double period_s = (double)section->period_frames / section->rate_hz;
    param_report_text(&section->params[KEY_STATUS], status_text(report->status));
    param_report(&section->params[KEY_ERROR_DB], report->error_db);
    param_report(&section->params[KEY_SEPARATION_DB], report->separation_db);
    param_report(&section->params[KEY_LOOP_DELAY],
                 isnan(report->loop_delay_s) ? 0 : report->loop_delay_s + period_s);
}

static void warn_of_poor_design(const Section *section) {
    const Canceller *canceller = section->state;
    const Score *score = &canceller->first_score;
    const PoseSet *poses = transaural_poses(canceller, &canceller->learnt);
    const double poor_separation_db = 10, poor_level_db = -6;
    const double level_db = fmin(score->level_db[LEFT_EAR], score->level_db[RIGHT_EAR]);
    if (canceller->method == ADAPT_CROSSCORRELATION ||
        canceller->learnt.method == ADAPT_CROSSCORRELATION ||
        (poses && canceller->follows && pose_set_coverage(poses, canceller->following.pose) < 1) ||
        (score_separation_db(score) > poor_separation_db && level_db > poor_level_db))
        return;
    notice("%s: the filters are poor, with %.0f dB of separation at a level of %.0f dB; %s",
           section->name, score_separation_db(score), level_db,
           poses && !canceller->follows
               ? "one design serves only poses near each other, so lower max_yaw or high_hz, or "
                 "follow a tracker"
               : "check the plant or the angles, or raise taps or max_boost_db");
}

// The drivers of one sphere all reach the head from one direction, so its shape matters little.
static void warn_of_other_heads(const Section *section) {
    const Canceller *canceller = section->state;
    if (!transaural_uses_head(canceller, &canceller->learnt) || section->params[KEY_HEAD].count ||
        canceller->setup.field.sphere ||
        transaural_spec(canceller, &canceller->learnt).band.high_hz <= ANY_HEAD_HIGH_HZ)
        return;
    notice("%s: the filters are for the KEMAR head, and above %d Hz they are worse than none for "
           "many people; set %s = %d, or give the listener's own `plant` or `head`",
           section->name, ANY_HEAD_HIGH_HZ,
           canceller->method == ADAPT_OFF ? "high_hz" : "head_high_hz", ANY_HEAD_HIGH_HZ);
}

static bool create(Section *section, Error *error) {
    Canceller *canceller = section->state = calloc(1, sizeof *canceller);
    if (!canceller)
        return error_no_memory(error);
    pthread_mutex_init(&canceller->learnt_lock, NULL);
    canceller->reports = latest_create(sizeof(Report));
    if (!canceller->reports)
        return error_no_memory(error);
    canceller->method = (AdaptMethod)section->params[KEY_ADAPT].number;
    canceller->resets = section->params[KEY_RESET].writes;
    canceller->saves = section->params[KEY_SAVE].writes;
    canceller->loads = section->params[KEY_LOAD].writes;
    Learnt learnt = {0};
    if (!shift_check(&section->params[KEY_SHIFT], error))
        return param_blame(&section->params[KEY_SHIFT], error);
    if (!find_inputs(section, canceller->method, error) ||
        !listening_setup_open(&canceller->setup, section, error) ||
        !tuning_settle(section, error) || !store_open(section, &learnt, error))
        return false;
    following_create(section, &learnt);
    if (!transaural_adopt(section, &learnt, error) ||
        (canceller->method != ADAPT_OFF && !learning_create(section, error)))
        return false;
    if (canceller->score_is_stale)
        return error_no_memory(error);
    canceller->first_score = canceller->score;
    section->delay_frames = canceller->tuning.recipe.spec.delay_frames;
    warn_of_poor_design(section);
    warn_of_other_heads(section);
    if ((canceller->setup.measured || canceller->learnt.method == ADAPT_FULL) &&
        ear_looks_inverted(transaural_rest_plant(canceller, &canceller->learnt)))
        notice("%s: " EAR_INVERTED_ADVICE, section->name);
    following_give_notices(section);
    poll(section);
    return true;
}

static void destroy(Section *section) {
    Canceller *canceller = section->state;
    store_close(section);
    adapter_destroy(canceller->adapter);
    learnt_release(&canceller->learnt);
    filter_matrix_destroy(canceller->filters);
    quick_designer_destroy(canceller->quick);
    listening_setup_close(&canceller->setup);
    latest_destroy(canceller->reports);
    ring_destroy(canceller->periods);
    free(canceller->outgoing);
    free(canceller->incoming);
    free(canceller->channels);
    pthread_mutex_destroy(&canceller->learnt_lock);
    free(canceller);
}

static bool on_write(Section *section, Param *param, Error *error) {
    if (param == &section->params[KEY_SHIFT])
        return shift_check(param, error);
    const bool band_edge =
        param == &section->params[KEY_LOW_HZ] || param == &section->params[KEY_HIGH_HZ];
    return !band_edge || tuning_check_band(section, param, error);
}

static void process(Section *section, const Block *block) {
    Canceller *canceller = section->state;
    convolver_process(canceller->convolver, block->inputs, block->outputs);
    canceller->played_frames += block->frames;
    if (canceller->periods)
        learning_send(section, block);
}

static bool same_filters(const Recipe *a, const Recipe *b) {
    return a->spec.band.low_hz == b->spec.band.low_hz &&
           a->spec.band.high_hz == b->spec.band.high_hz &&
           a->spec.max_boost_db == b->spec.max_boost_db &&
           a->spec.crosstalk_weight == b->spec.crosstalk_weight &&
           a->spec.regularisation_db == b->spec.regularisation_db &&
           a->weights[LEFT_EAR] == b->weights[LEFT_EAR] &&
           a->weights[RIGHT_EAR] == b->weights[RIGHT_EAR];
}

// A failure must not keep the other writes of the same moment from their effect.
static void act(Section *section, const Param *action, uint32_t *writes,
                bool (*deed)(Section *, Error *)) {
    Error error;
    if (action->writes != *writes && !deed(section, &error))
        notice("/%s/%s: %s", section->name, action->spec->name, error.text);
    *writes = action->writes;
}

static bool design(Section *section, const Snapshot *snapshot, Error *error) {
    Canceller *canceller = section->state;
    const Recipe before = canceller->tuning.recipe;
    tuning_read(canceller, snapshot->params);
    if (canceller->adapter)
        adapter_tune(canceller->adapter, &canceller->tuning);
    following_move(section, listener_pose(snapshot->params, snapshot->turn));
    act(section, &snapshot->params[KEY_SAVE], &canceller->saves, store_save);
    act(section, &snapshot->params[KEY_RESET], &canceller->resets, store_reset);
    act(section, &snapshot->params[KEY_LOAD], &canceller->loads, store_load);
    return same_filters(&before, &canceller->tuning.recipe) ? following_catch_up(section, error)
                                                            : transaural_redesign(section, error);
}

static void work(Section *section) {
    learning_work(section);
    following_work(section);
}

const SectionType transaural_section = {
    .name = "transaural",
    .help = "Delivers a binaural signal to two ears from loudspeakers, by cancelling crosstalk",
    .params = params,
    .param_count = KEY_COUNT,
    .steerable = true,
    .hears_outputs = true,
    .create = create,
    .destroy = destroy,
    .on_write = on_write,
    .poll = poll,
    .describe = transaural_describe,
    .view = transaural_view,
    .process = process,
    .design = design,
    .work = work,
};
