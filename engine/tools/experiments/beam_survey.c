// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/beam_survey.h"

#include "dsp/acoustics/response.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "engine/offline/offline.h"
#include "engine/sections/room/room.h"

#include <stdlib.h>
#include <string.h>

#define RATE_HZ 48000
#define PERIOD_FRAMES 1024
#define SETTLING_FRAMES RATE_HZ // for the beam to turn
#define SPEECH_BAND ((Band){500, 3400})
#define DIRECT_S 0.012
#define REVERBERANT_S 0.02
// The direct sound is over this long after its peak.
#define DIRECT_PULSE_S 0.002

typedef struct {
    const ParamGroup *beam;
    size_t input, left_output, right_output;
    double listener_azimuth_deg; // as the array sees it
} SurveyScene;

static const Section *find_section(const Rig *rig, const char *type, const char *name,
                                   Error *error) {
    const Section *found = NULL;
    for (size_t i = 0; i < rig_section_count(rig); i++) {
        const Section *section = rig_section(rig, i);
        if (strcmp(section->type->name, type) != 0 ||
            (name && strcasecmp(section->name, name) != 0))
            continue;
        if (found)
            return error_null(error, "it has several [%s] sections; choose one with --%s NAME",
                              type, type);
        found = section;
    }
    if (!found)
        error_write(error, "it has no [%s%s%s]; \"hedron new headphones\" writes a rig to survey",
                    type, name ? " " : "", name ? name : "");
    return found;
}

static bool find_scene(const Rig *rig, const char *beam_name, const char *room_name,
                       SurveyScene *scene, Error *error) {
    const Section *beam = find_section(rig, "beam", beam_name, error);
    const Section *room = beam ? find_section(rig, "room", room_name, error) : NULL;
    if (!room)
        return false;
    Vector offset_m;
    if (!room->reads_outputs || !room_listener_from_array(room, &offset_m))
        return error_set(error, "[room %s] must play an array's outputs to a listener", room->name);
    *scene = (SurveyScene){.beam = beam->params[0].group,
                           .input = beam->inputs.index[0],
                           .left_output = room->outputs.index[0],
                           .right_output = room->outputs.index[1],
                           .listener_azimuth_deg = vector_azimuth_deg(offset_m)};
    return true;
}

static FilterMatrix *responses_at(Offline *offline, const SurveyScene *scene, double azimuth_deg,
                                  Error *error) {
    Rig *rig = offline_rig(offline);
    if (!param_write_number(param_group_find(scene->beam, "azimuth"), azimuth_deg, error))
        return NULL;
    float **silence = allocate_channels(rig_input_count(rig), PERIOD_FRAMES);
    float **unheard = allocate_channels(rig_output_count(rig), PERIOD_FRAMES);
    const bool made = (silence && unheard) || error_no_memory(error);
    for (size_t frame = 0; made && frame < SETTLING_FRAMES; frame += PERIOD_FRAMES)
        offline_process(offline, (const float *const *)silence, unheard);
    free(silence);
    free(unheard);
    // Once for whatever the rig's players have left ringing, which this lets die away.
    filter_matrix_destroy(made ? rig_responses(rig, NULL, error) : NULL);
    return made ? rig_responses(rig, NULL, error) : NULL;
}

// Turned away, the beam leaks little to the listener, so the strongest reflection counts as direct.
static bool compare_with_reverberation(BeamSurvey *survey, size_t which, Response ear,
                                       Error *error) {
    Sound *band = survey->right_ear[which] = sound_create(1, ear.frames, ear.rate_hz);
    if (!band || !response_filter_band(ear, SPEECH_BAND, band->samples[0]))
        return error_no_memory(error);
    ear.samples = band->samples[0];
    const double from_s = which == SURVEY_AWAY ? survey->direct_s + DIRECT_PULSE_S : 0;
    const double peak_s =
        from_s + (double)response_peak_frame(response_between(ear, from_s, INFINITY)) / ear.rate_hz;
    if (which == SURVEY_TOWARD)
        survey->direct_s = peak_s;
    const double end_s = peak_s + DIRECT_S;
    survey->direct_to_reverberant_db[which] =
        db_from_power(response_energy(response_between(ear, fmax(peak_s - DIRECT_S, 0), end_s))) -
        db_from_power(response_energy(response_between(ear, end_s, end_s + REVERBERANT_S)));
    return true;
}

static bool listen(Offline *offline, const SurveyScene *scene, size_t i, BeamSurvey *survey,
                   Error *error) {
    survey->direction_deg[i] = 360.0 * (double)i / SURVEY_DIRECTIONS;
    survey->azimuth_deg[i] = remainder(scene->listener_azimuth_deg + survey->direction_deg[i], 360);
    FilterMatrix *responses = responses_at(offline, scene, survey->azimuth_deg[i], error);
    if (!responses)
        return false;
    const Response left = response_of_path(responses, scene->input, scene->left_output);
    const Response right = response_of_path(responses, scene->input, scene->right_output);
    survey->level_difference_db[i] = -interaural_level_db(left, right, SPEECH_BAND);
    bool heard =
        isfinite(survey->level_difference_db[i]) ||
        error_set(error,
                  "the listener hears nothing of [beam %s]; is it muted, or on another array?",
                  scene->beam->name);
    if (heard && (i == 0 || i == SURVEY_DIRECTIONS / 2))
        heard = compare_with_reverberation(survey, i ? SURVEY_AWAY : SURVEY_TOWARD, right, error);
    filter_matrix_destroy(responses);
    return heard;
}

bool beam_survey_run(const RigSource *source, const char *beam_name, const char *room_name,
                     BeamSurvey *survey, Error *error) {
    *survey = (BeamSurvey){0};
    Progress progress = progress_start("surveying");
    Offline *offline = offline_open(source, RATE_HZ, PERIOD_FRAMES, error);
    if (!offline)
        return false;
    SurveyScene scene;
    bool done = find_scene(offline_rig(offline), beam_name, room_name, &scene, error);
    for (size_t i = 0; done && i < SURVEY_DIRECTIONS; i++) {
        progress_show(&progress, (double)i / SURVEY_DIRECTIONS);
        done = listen(offline, &scene, i, survey, error);
    }
    progress_end(&progress);
    offline_close(offline);
    return done || error_prefix(error, "%s: ", source->path);
}

void beam_survey_clear(BeamSurvey *survey) {
    for (size_t i = 0; i < SURVEY_DISTANCE_CASES; i++)
        sound_destroy(survey->right_ear[i]);
    *survey = (BeamSurvey){0};
}
