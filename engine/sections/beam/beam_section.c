// SPDX-License-Identifier: GPL-3.0-or-later
// [beam]: one input, sent one way from a spherical array.
//
// A beam that starts with a design that suits one joins a bank of the array's, and turns by gains.
// Any other, and one whose design is changed while playing, has its own filters, which its helper
// thread designs anew at every turn.
#include "dsp/acoustics/harmonics.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/beam/designer.h"
#include "dsp/beam/gain_fade.h"
#include "dsp/beam/mode_matching.h"
#include "dsp/beam/radiation.h"
#include "dsp/signal/samples.h"
#include "engine/core/rig.h"
#include "engine/sections/beam/beam_via.h"
#include "engine/sections/beam/beam_view.h"

#include <jansson.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

// How long a beam stays in the bank after its design has left it, while its own filters are made.
// As a fixed time, it lets several machines leave at the same frame.
static const double LEAVING_S = 0.05;

// The audio thread's.
typedef struct {
    GainFade *encoder; // the input to the bank's harmonics
    GainFade *gate;    // the input to its own filters
    bool in_bank;
    Quaternion frame; // that the encoder was last given
    size_t leaving_frames, ringing_frames;
    float **buffers; // the own filters' input, a channel of ones, then their outputs
} Player;

typedef struct {
    Mixer *mixer;
    const Radiation *radiation;
    size_t sound_order, taps;
    const Bank *bank; // or NULL
    Convolver *convolver;
    BeamDesigner *designer; // the helper thread's
    atomic_bool own_filters_ready;
    Player player;
    bool lacks_direct_null; // as the control thread last told

    pthread_mutex_t lock; // between the helper and control threads, for these two:
    FilterMatrix *own_filters;
    Vector own_axis;
} Beam;

static BeamDesign wanted_design(const Beam *beam, const Param *params, Quaternion turn) {
    BeamDesign design = beam_keys_design(params, turn, beam->sound_order);
    Error unused;
    if (via_is_on(params))
        via_redirect(params, beam->radiation, &design, &unused);
    return design;
}

static void update_aim(Section *section) {
    Beam *beam = section->state;
    const Param *params = section->params;
    via_report_aim(section);
    BeamDesign design = beam_keys_design(params, QUATERNION_IDENTITY, beam->sound_order);
    Error why;
    const bool lacks = via_is_on(params) && !via_redirect(params, beam->radiation, &design, &why);
    if (lacks && !beam->lacks_direct_null)
        notice("[beam %s] has no null on the direct path: %s", section->name, why.text);
    beam->lacks_direct_null = lacks;
}

static bool bank_plays(const Beam *beam, const BeamDesign *design) {
    return beam->bank && bank_serves(&beam->bank->design, design);
}

static void keep_own_filters(Beam *beam, FilterMatrix *filters, Vector axis) {
    pthread_mutex_lock(&beam->lock);
    FilterMatrix *old = beam->own_filters;
    beam->own_filters = filters;
    beam->own_axis = axis;
    pthread_mutex_unlock(&beam->lock);
    filter_matrix_destroy(old);
}

// Starts the beam's own convolver with the filters, or replaces those it has.
static bool play_filters(Section *section, const FilterMatrix *filters, Vector axis, Error *error) {
    Beam *beam = section->state;
    const FilterMatrix part = mixer_played_part(beam->mixer, filters, axis);
    if (!part.paths)
        return error_no_memory(error);
    const ConvolverNeeds needs = {.replaceable_taps = beam->taps, .inner = true};
    const bool done =
        beam->convolver
            ? section_replace_filters(section, beam->convolver, &part, error)
            : (beam->convolver = section_add_convolver(section, &part, needs, error)) != NULL;
    free(part.paths);
    return done;
}

static bool play_design(Section *section, const BeamDesign *design, Error *error) {
    Beam *beam = section->state;
    FilterMatrix *filters = beam_designer_run(beam->designer, design, error);
    if (!filters || !play_filters(section, filters, beam_axis(design), error)) {
        filter_matrix_destroy(filters);
        return false;
    }
    keep_own_filters(beam, filters, beam_axis(design));
    atomic_store(&beam->own_filters_ready, true);
    return true;
}

static void encode(const Beam *beam, Quaternion frame, double *gains) {
    harmonics_toward(quaternion_rotate(frame, (Vector){1, 0, 0}), beam->bank->design.order, gains);
}

static bool join_bank(Section *section, FilterSpan span, const BeamDesign *design, Error *error) {
    Beam *beam = section->state;
    Player *player = &beam->player;
    if (!(beam->bank = mixer_join(beam->mixer, span, design, error)))
        return false;
    const size_t fade_frames = steered_fade_frames(section);
    player->encoder =
        gain_fade_create(1, beam->bank->filters->inputs, section->period_frames, fade_frames);
    player->gate = gain_fade_create(1, 1, section->period_frames, fade_frames);
    FilterMatrix *silence = filter_matrix_create(1, beam->radiation->drivers, 0, section->rate_hz);
    const bool done = player->encoder && player->gate && silence
                          ? play_filters(section, silence, beam_axis(design), error)
                          : error_no_memory(error);
    filter_matrix_destroy(silence);
    if (done) {
        double gains[MAX_BEAM_HARMONICS];
        encode(beam, design->frame, gains);
        gain_fade_set(player->encoder, gains);
        player->frame = design->frame;
        player->in_bank = true;
    }
    return done;
}

static bool create(Section *section, Error *error) {
    Beam *beam = section->state = calloc(1, sizeof *beam);
    if (!beam)
        return error_no_memory(error);
    pthread_mutex_init(&beam->lock, NULL);
    if (!section_take_one_input(section, &section->params[BEAM_INPUT], error))
        return false;
    if (!(beam->mixer = steered_mixer(section, error)))
        return false;
    const Radiation *radiation = beam->radiation = mixer_radiation(beam->mixer);
    beam->sound_order = layout_sound_order(radiation->layout, radiation->drivers);
    const Param *culprit = NULL;
    if (!beam_keys_check(section, radiation, beam->sound_order, &culprit, error))
        return param_blame(culprit, error);

    const FilterSpan span = steered_settle_span(section, radiation);
    beam->taps = filter_span_taps(span, radiation);
    beam->designer = beam_designer_create(radiation, span);
    beam->player.buffers =
        allocate_channels(2 + mixer_output_count(beam->mixer), section->period_frames);
    if (!beam->designer || !beam->player.buffers)
        return error_no_memory(error);
    for (size_t frame = 0; frame < section->period_frames; frame++)
        beam->player.buffers[1][frame] = 1;
    if (via_is_on(section->params))
        return true;
    steered_report_aim(section);
    const BeamDesign design =
        beam_keys_design(section->params, section_turn(section), beam->sound_order);
    return beam_suits_bank(&design) ? join_bank(section, span, &design, error)
                                    : play_design(section, &design, error);
}

// Rooms are created after the beams that play in them.
static bool complete(Section *section, Error *error) {
    if (!via_is_on(section->params))
        return true;
    if (!via_check(section, error))
        return param_blame(&section->params[BEAM_VIA], error);
    update_aim(section);
    const BeamDesign design = wanted_design(section->state, section->params, QUATERNION_IDENTITY);
    return play_design(section, &design, error);
}

static void destroy(Section *section) {
    Beam *beam = section->state;
    gain_fade_destroy(beam->player.encoder);
    gain_fade_destroy(beam->player.gate);
    free(beam->player.buffers);
    beam_designer_destroy(beam->designer);
    filter_matrix_destroy(beam->own_filters);
    pthread_mutex_destroy(&beam->lock);
    free(beam);
}

static bool on_write(Section *section, Param *param, Error *error) {
    const Beam *beam = section->state;
    const Param *params = section->params, *culprit = NULL;
    if (param == &params[BEAM_VIA])
        return via_check(section, error);
    if (param != &params[BEAM_PATTERN] && param != &params[BEAM_ORDER] &&
        param != &params[BEAM_NULLS])
        return true;
    return beam_keys_check(section, beam->radiation, beam->sound_order, &culprit, error);
}

static bool needs_design(Section *section) {
    Beam *beam = section->state;
    update_aim(section);
    const BeamDesign wanted = wanted_design(beam, section->params, QUATERNION_IDENTITY);
    if (!bank_plays(beam, &wanted))
        return true;
    atomic_store(&beam->own_filters_ready, false);
    return false;
}

static bool design(Section *section, const Snapshot *snapshot, Error *error) {
    const Beam *beam = section->state;
    const BeamDesign wanted = wanted_design(beam, snapshot->params, snapshot->turn);
    return play_design(section, &wanted, error);
}

static bool belongs_in_bank(Section *section, const Block *block) {
    Beam *beam = section->state;
    Player *player = &beam->player;
    const BeamPattern pattern = (BeamPattern)block->values[BEAM_PATTERN].number;
    const BeamDesign wanted = {
        pattern, beam_order(pattern, block->values[BEAM_ORDER].number, beam->sound_order),
        .max_boost_db = block->values[BEAM_MAX_BOOST_DB].number,
        .level = (BeamLevel)block->values[BEAM_LEVEL].number};
    if (block->values[BEAM_VIA].number == 0 && bank_plays(beam, &wanted)) {
        player->leaving_frames = 0;
        return true;
    }
    const bool waited = (double)player->leaving_frames >= LEAVING_S * section->rate_hz;
    player->leaving_frames += block->frames;
    return player->in_bank && !(waited && atomic_load(&beam->own_filters_ready));
}

static void steer_in_bank(Section *section, const Block *block) {
    Beam *beam = section->state;
    Player *player = &beam->player;
    const bool in_bank = belongs_in_bank(section, block);
    const Quaternion frame = steered_live_frame(block);
    if (in_bank == player->in_bank && (!in_bank || same_frame(frame, player->frame)))
        return;
    if (!gain_fade_can_start(player->encoder, block->start_frame))
        return;
    double gains[MAX_BEAM_HARMONICS] = {0};
    if (in_bank)
        encode(beam, frame, gains);
    gain_fade_start(player->encoder, gains);
    if (in_bank != player->in_bank)
        gain_fade_start(player->gate, &(double){in_bank ? 0 : 1});
    player->in_bank = in_bank;
    player->frame = frame;
}

static void play_own_filters(Beam *beam, const float *input, const Block *block) {
    float *const *outputs = &beam->player.buffers[2];
    convolver_process(beam->convolver, &input, outputs);
    for (size_t output = 0; output < mixer_output_count(beam->mixer); output++)
        samples_add_weighted(mixer_drivers(beam->mixer)[output], outputs[output], block->gain,
                             block->frames);
}

static void process(Section *section, const Block *block) {
    Beam *beam = section->state;
    Player *player = &beam->player;
    if (!beam->bank) {
        play_own_filters(beam, block->inputs[0], block);
        return;
    }
    steer_in_bank(section, block);
    gain_fade_mix(player->encoder, block->inputs, block->gain, beam->bank->feed);

    // Its own convolver runs only from leaving the bank until it has rung out after the return.
    if (player->leaving_frames > 0 || !player->in_bank || !gain_fade_resting(player->gate))
        player->ringing_frames = beam->taps + rig_latency_frames(section->rig) + 3 * block->frames;
    if (player->ringing_frames < block->frames) {
        convolver_skip(beam->convolver);
        return;
    }
    player->ringing_frames -= block->frames;
    memset(player->buffers[0], 0, block->frames * sizeof(float));
    gain_fade_mix(player->gate, block->inputs, player->buffers[1], player->buffers);
    play_own_filters(beam, player->buffers[0], block);
}

// A copy, or NULL without memory.
static FilterMatrix *present_filters(const Section *section, Vector *axis) {
    Beam *beam = section->state;
    const BeamDesign wanted = wanted_design(beam, section->params, section_turn(section));
    pthread_mutex_lock(&beam->lock);
    const bool own = beam->own_filters && !bank_plays(beam, &wanted);
    *axis = own ? beam->own_axis : beam_axis(&wanted);
    FilterMatrix *filters =
        own ? filter_matrix_copy(beam->own_filters)
            : filter_matrix_create(1, beam->radiation->drivers, beam->taps, section->rate_hz);
    pthread_mutex_unlock(&beam->lock);
    if (filters && !own)
        bank_steer(beam->bank->filters, *axis, filters->paths);
    return filters;
}

static void describe(const Section *section, json_t *description) {
    const Beam *beam = section->state;
    const Param *params = section->params;
    const BeamDesign wanted = wanted_design(beam, params, section_turn(section));
    json_object_update_new(
        description, json_pack("{ss ss sI sb}", "array", params[STEERED_ARRAY].text, "pattern",
                               params[BEAM_PATTERN].spec->choices[wanted.pattern], "taps",
                               (json_int_t)beam->taps, "shares_bank", bank_plays(beam, &wanted)));
    if (wanted.pattern <= PATTERN_MV)
        json_object_set_new(description, "order", json_integer((json_int_t)wanted.order));
    if (via_is_on(params))
        json_object_update_new(
            description, json_pack("{ss sf sf sb}", "via",
                                   params[BEAM_VIA].spec->choices[(size_t)params[BEAM_VIA].number],
                                   "aim_azimuth", params[STEERED_AIM_AZIMUTH].number,
                                   "aim_elevation", params[STEERED_AIM_ELEVATION].number,
                                   "direct_null", !beam->lacks_direct_null));
    // Too slow for the control thread of a large array that is playing.
    Vector axis;
    FilterMatrix *filters = section->live ? NULL : present_filters(section, &axis);
    if (filters)
        beam_describe_pattern(beam->radiation, filters->paths, &wanted,
                              array_shown_tolerance_db(section->array), description);
    filter_matrix_destroy(filters);
}

static json_t *view(Section *section, const json_t *query, Error *error) {
    const Beam *beam = section->state;
    Vector axis;
    FilterMatrix *filters = present_filters(section, &axis);
    if (!filters) {
        error_no_memory(error);
        return NULL;
    }
    json_t *answer = beam_view(beam->radiation, filters->paths, axis, query, error);
    filter_matrix_destroy(filters);
    return answer;
}

const SectionType beam_section = {
    .name = "beam",
    .help = "Sends an input one way from a spherical array",
    .params = beam_params,
    .param_count = BEAM_PARAM_COUNT,
    .steerable = true,
    .create = create,
    .destroy = destroy,
    .complete = complete,
    .on_write = on_write,
    .poll = update_aim,
    .describe = describe,
    .view = view,
    .process = process,
    .needs_design = needs_design,
    .design = design,
};
