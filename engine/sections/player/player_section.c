// SPDX-License-Identifier: GPL-3.0-or-later
// [player]: a sound file, added to the rig's inputs.
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "engine/core/fuma_use.h"
#include "engine/core/overlap.h"
#include "engine/core/rig.h"
#include "engine/sections/player/stream.h"

#include <stdlib.h>

enum { FILES, INPUTS, LOOP, PLAY, STOP, SEEK, POSITION, DURATION, UNDERRUNS, PARAM_COUNT };

static const ParamSpec params[PARAM_COUNT] = {
    [FILES] = {"file", PARAM_PATHS, .required = true,
               .help = "A sound file in any format of libsndfile, at any rate"},
    [INPUTS] = {"inputs", PARAM_CHANNELS,
                .help = "The rig's inputs that it plays into: one per channel (the default, from "
                        "1 on), one for the mean of all channels, or several for a mono file"},
    [LOOP] = {"loop", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
              .help = "Starts again at the end"},
    [PLAY] = {"play", PARAM_SWITCH, PARAM_LIVE, .initial = "on",
              .help = "Off pauses; it turns off by itself at the end"},
    [STOP] = {"stop", PARAM_ACTION, PARAM_LIVE, .help = "Stops, and returns to the beginning"},
    [SEEK] = {"seek", PARAM_NUMBER, PARAM_LIVE, "s", 0, 1e7, "0", .transient = true,
              .help = "Jumps to this time; in a rig, starts there"},
    [POSITION] = {"position", PARAM_NUMBER, PARAM_READING, "s", .help = "How far it has played"},
    [DURATION] = {"duration", PARAM_NUMBER, PARAM_READING, "s", .help = "The file's length"},
    [UNDERRUNS] = {"underruns", PARAM_INTEGER, PARAM_READING,
                   .help = "Times the disk did not keep up"},
};

typedef struct {
    Stream *stream;
    size_t channels;
    bool failure_told;
    bool start_waits; // an edit has turned `play` on, and the old rig would be heard playing it
} Player;

static bool is_on(const Section *section, size_t index) {
    return section->params[index].number != 0;
}

static void poll(Section *section) {
    Player *player = section->state;
    if (player->start_waits && !section_overlaps_previous(section)) {
        player->start_waits = false;
        stream_set_playing(player->stream, true);
    }
    const StreamStatus status = stream_status(player->stream);
    if (status.ended && !player->start_waits)
        param_report(&section->params[PLAY], 0);
    if (status.failure && !player->failure_told)
        notice("%s falls silent: %s. Mend the file and reload", section->name, status.failure);
    else if (status.underruns > 0 && section->params[UNDERRUNS].number == 0 && !status.failure)
        notice("%s: the disk did not keep up, so it paused for a moment", section->name);
    player->failure_told = status.failure != NULL;
    param_report(&section->params[POSITION], status.position_s);
    param_report(&section->params[DURATION], status.duration_s);
    param_report(&section->params[UNDERRUNS], (double)status.underruns);
}

static bool create(Section *section, Error *error) {
    const Param *file = &section->params[FILES], *inputs = &section->params[INPUTS];
    if (file->count != 1)
        return param_error(file, error, "a player takes one file; add a [player] for each");
    Player *player = section->state = calloc(1, sizeof *player);
    if (!player)
        return error_no_memory(error);
    const Section *previous = section_previous(section);
    const Param *seek = &section->params[SEEK]; // a live one belonged to an earlier file
    const Transport transport = {is_on(section, PLAY), is_on(section, LOOP),
                                 seek->writes == 0 ? seek->number : 0};
    player->stream =
        stream_open(file->paths[0], section->rate_hz, rig_fuma_use(section->rig), transport,
                    previous ? ((Player *)previous->state)->stream : NULL, error);
    if (!player->stream)
        return param_blame(file, error);
    const StreamStatus status = stream_status(player->stream);
    if (inputs->count > 1 && status.channels > 1 && inputs->count != status.channels)
        return param_error(inputs, error,
                           "the file has %zu channels; name %zu inputs, or one for their mean",
                           status.channels, status.channels);
    player->channels = status.channels;
    section->outputs = param_channels_or_first(inputs, status.channels);
    section->memory_bytes = status.memory_bytes;
    param_report(&section->params[DURATION], status.duration_s);
    return true;
}

// A shared stream takes the edited rig's settings, now that the rig is known to be good.
static void take_over(Section *section, Section *previous) {
    Player *player = section->state, *before = previous->state;
    player->start_waits = player->stream == before->stream && is_on(section, PLAY) &&
                          (!is_on(previous, PLAY) || before->start_waits);
    before->start_waits = false;
    if (!is_on(section, PLAY))
        stream_set_playing(player->stream, false);
    if (!param_written_alike(&section->params[SEEK], &previous->params[SEEK]))
        stream_seek(player->stream, section->params[SEEK].number);
    stream_set_looping(player->stream, is_on(section, LOOP));
}

static void destroy(Section *section) {
    Player *player = section->state;
    stream_release(player->stream);
    free(player);
}

static bool on_write(Section *section, Param *param, Error *error) {
    (void)error;
    Player *player = section->state;
    Stream *stream = player->stream;
    if (param == &section->params[PLAY] || param == &section->params[STOP])
        player->start_waits = false;
    if (param == &section->params[LOOP]) {
        stream_set_looping(stream, is_on(section, LOOP));
    } else if (param == &section->params[PLAY]) {
        stream_set_playing(stream, is_on(section, PLAY));
    } else if (param == &section->params[SEEK]) {
        stream_seek(stream, param->number);
    } else if (param == &section->params[STOP]) {
        param_report(&section->params[PLAY], 0);
        stream_set_playing(stream, false);
        stream_seek(stream, 0);
    }
    return true;
}

static void process(Section *section, const Block *block) {
    const Player *player = section->state;
    const float *samples = stream_period(player->stream, block->start_frame, block->frames);
    const size_t channels = player->channels, outputs = section->outputs.count;
    const float weight = outputs == 1 ? 1 / (float)channels : 1;
    for (size_t route = 0; route < max_size(channels, outputs); route++) {
        const float *from = samples + (channels == 1 ? 0 : route);
        float *to = block->outputs[outputs == 1 ? 0 : route];
        for (size_t frame = 0; frame < block->frames; frame++)
            to[frame] += weight * from[frame * channels];
    }
}

static void work(Section *section) {
    stream_fill(((Player *)section->state)->stream);
}

static void describe(const Section *section, json_t *description) {
    json_object_set_new(description, "duration_s", json_real(section->params[DURATION].number));
}

const SectionType player_section = {
    .name = "player",
    .help = "Plays a sound file into the rig's inputs, streamed from disk and resampled",
    .params = params,
    .param_count = PARAM_COUNT,
    .kind = KIND_SOURCE,
    .create = create,
    .destroy = destroy,
    .take_over = take_over,
    .on_write = on_write,
    .poll = poll,
    .describe = describe,
    .process = process,
    .work = work,
};
