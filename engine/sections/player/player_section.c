// SPDX-License-Identifier: GPL-3.0-or-later
// [player]: sound files, added to the rig's inputs.
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "engine/core/fuma_use.h"
#include "engine/core/orders.h"
#include "engine/core/overlap.h"
#include "engine/core/rig.h"
#include "engine/sections/player/player.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum {
    FILES,
    INPUTS,
    LOOP,
    PLAY,
    STOP,
    SEEK,
    POSITION,
    DURATION,
    UNDERRUNS,
    TRACK,
    NEXT,
    PREVIOUS,
    TRACKS,
    TITLE,
    REMAINING,
    TRANSPORT,
    PARAM_COUNT
};

static const char *const transports[] = {"own", "jack", NULL};

static const ParamSpec params[PARAM_COUNT] = {
    [FILES] = {"file", PARAM_PATHS, .required = true,
               .help = "Sound files in any format of libsndfile, at any rate; each follows the "
                       "last with no gap"},
    [INPUTS] = {"inputs", PARAM_CHANNELS,
                .help = "The rig's inputs that it plays into: one per channel (the default, from "
                        "1 on), one for the mean of all channels, or several for a mono file"},
    [LOOP] = {"loop", PARAM_SWITCH, PARAM_LIVE, .initial = "off",
              .help = "Starts again at the end"},
    [PLAY] = {"play", PARAM_SWITCH, PARAM_LIVE, .initial = "on",
              .help = "Off pauses; it turns off by itself at the end"},
    [STOP] = {"stop", PARAM_ACTION, PARAM_LIVE, .help = "Stops, and returns to the beginning"},
    [SEEK] = {"seek", PARAM_NUMBER, PARAM_LIVE, "s", 0, 1e7, "0", .transient = true,
              .help = "Jumps to this time in the present file; in a rig, starts there"},
    [POSITION] = {"position", PARAM_NUMBER, PARAM_READING, "s",
                  .help = "How far it is in the present file"},
    [DURATION] = {"duration", PARAM_NUMBER, PARAM_READING, "s",
                  .help = "The present file's length"},
    [UNDERRUNS] = {"underruns", PARAM_INTEGER, PARAM_READING,
                   .help = "Times the disk did not keep up"},
    [TRACK] = {"track", PARAM_INTEGER, PARAM_LIVE, NULL, 1, 1e6, "1", .transient = true,
               .help = "The present file's number. Setting it jumps there; in a rig, starts there"},
    [NEXT] = {"next", PARAM_ACTION, PARAM_LIVE, .help = "Jumps to the next file"},
    [PREVIOUS] = {"previous", PARAM_ACTION, PARAM_LIVE, .help = "Jumps to the file before"},
    [TRACKS] = {"tracks", PARAM_INTEGER, PARAM_READING, .help = "How many files there are"},
    [TITLE] = {"title", PARAM_TEXT, PARAM_READING, .help = "The present file's name"},
    [REMAINING] = {"remaining", PARAM_NUMBER, PARAM_READING, "s",
                   .help = "The time to the end of the last file"},
    [TRANSPORT] = {"transport", PARAM_CHOICE, .choices = transports,
                   .help =
                       "jack: plays where and while JACK's transport does, so that a DAW leads"},
};

typedef struct {
    Stream *stream;
    size_t channels;
    size_t first_index; // of the track that the rig starts with
    bool failure_told;
    bool start_waits; // an edit has turned `play` on, and the old rig would be heard playing it
} Player;

static bool is_on(const Section *section, size_t index) {
    return section->params[index].number != 0;
}

static bool follows_jack(const Section *section) {
    return section->live && is_on(section, TRANSPORT);
}

static void report_place(Section *section, double time_s) {
    const Playlist *list = stream_playlist(((Player *)section->state)->stream);
    const size_t index = playlist_index_at(list, time_s);
    const Track *track = &list->tracks[index];
    const char *slash = strrchr(track->path, '/');
    param_report(&section->params[TRACK], (double)index + 1);
    param_report(&section->params[TRACKS], (double)list->count);
    param_report_text(&section->params[TITLE], slash ? slash + 1 : track->path);
    param_report(&section->params[POSITION], fmax(time_s - track->start_s, 0));
    param_report(&section->params[DURATION], track->duration_s);
    param_report(&section->params[REMAINING], fmax(list->duration_s - time_s, 0));
}

static void poll(Section *section) {
    Player *player = section->state;
    if (player->start_waits && !section_overlaps_previous(section)) {
        player->start_waits = false;
        stream_set_playing(player->stream, true);
    }
    const StreamStatus status = stream_status(player->stream);
    if (status.ended && !player->start_waits && !follows_jack(section))
        param_report(&section->params[PLAY], 0);
    if (status.failure && !player->failure_told)
        notice("%s falls silent: %s. Mend the file and reload", section->name, status.failure);
    else if (status.underruns > 0 && section->params[UNDERRUNS].number == 0 && !status.failure)
        notice("%s: the disk did not keep up, so it paused for a moment", section->name);
    player->failure_told = status.failure != NULL;
    report_place(section, status.time_s);
    param_report(&section->params[UNDERRUNS], (double)status.underruns);
}

static bool check_track(const Section *section, Error *error) {
    const size_t count = section->params[FILES].count;
    return section->params[TRACK].number <= (double)count ||
           error_set(error, "the player has %zu file%s", count, count == 1 ? "" : "s");
}

static bool check_leads_itself(const Section *section, Error *error) {
    return !is_on(section, TRANSPORT) ||
           error_set(error, "this player follows JACK's transport; move that instead");
}

static bool check_start(const Section *section, Error *error) {
    const Param *track = &section->params[TRACK], *seek = &section->params[SEEK];
    if ((track->written || seek->written) && !check_leads_itself(section, error))
        return param_blame(track->written ? track : seek, error);
    return track->writes > 0 || check_track(section, error) || param_blame(track, error);
}

static size_t track_index(const Section *section) {
    return min_size((size_t)section->params[TRACK].number, section->params[FILES].count) - 1;
}

static void give_orders(const Section *section, Orders *orders) {
    static_assert(sizeof(StreamOrders) <= sizeof(Orders), "the orders must fit");
    const StreamOrders own = stream_orders(((Player *)section->state)->stream);
    memcpy(orders, &own, sizeof own);
}

static bool create(Section *section, Error *error) {
    const Param *file = &section->params[FILES], *inputs = &section->params[INPUTS];
    if (!check_start(section, error))
        return false;
    Player *player = section->state = calloc(1, sizeof *player);
    if (!player)
        return error_no_memory(error);
    player->first_index = track_index(section);
    const Section *previous = section_previous(section);
    const Param *seek = &section->params[SEEK]; // a live one belonged to an earlier file
    const Transport transport = {is_on(section, PLAY), is_on(section, LOOP), follows_jack(section),
                                 player->first_index, seek->writes == 0 ? seek->number : 0};
    player->stream =
        stream_open(file->paths, file->count, section->rate_hz, rig_fuma_use(section->rig),
                    transport, previous ? ((Player *)previous->state)->stream : NULL, error);
    if (!player->stream)
        return param_blame(file, error);
    const StreamStatus status = stream_status(player->stream);
    player->channels = stream_playlist(player->stream)->channels;
    if (inputs->count > 1 && player->channels > 1 && inputs->count != player->channels)
        return param_error(inputs, error,
                           "the file has %zu channels; name %zu inputs, or one for their mean",
                           player->channels, player->channels);
    section->outputs = param_channels_or_first(inputs, player->channels);
    section_gives_orders(section, give_orders);
    section->memory_bytes = status.memory_bytes;
    report_place(section, status.time_s);
    return true;
}

static size_t present_index(const Section *section) {
    const Stream *stream = ((Player *)section->state)->stream;
    return playlist_index_at(stream_playlist(stream), stream_status(stream).time_s);
}

static void jump(Section *section, size_t index, double position_s) {
    Stream *stream = ((Player *)section->state)->stream;
    const double time_s = playlist_time_s(stream_playlist(stream), index, position_s);
    stream_seek(stream, time_s);
    report_place(section, time_s);
}

// A shared stream takes the edited rig's settings, now that the rig is known to be good.
static void take_over(Section *section, Section *previous) {
    Player *player = section->state, *before = previous->state;
    player->start_waits = player->stream == before->stream && is_on(section, PLAY) &&
                          (!is_on(previous, PLAY) || before->start_waits);
    before->start_waits = false;
    if (!is_on(section, PLAY))
        stream_set_playing(player->stream, false);
    const Param *track = &section->params[TRACK], *seek = &section->params[SEEK];
    const bool track_edited =
        track->written && !param_written_alike(track, &previous->params[TRACK]);
    if (track_edited || !param_written_alike(seek, &previous->params[SEEK]))
        jump(section, track_edited ? player->first_index : present_index(section),
             seek->writes == 0 ? seek->number : 0);
    stream_set_following(player->stream, follows_jack(section));
    stream_set_looping(player->stream, is_on(section, LOOP));
}

static void destroy(Section *section) {
    Player *player = section->state;
    stream_release(player->stream);
    free(player);
}

static void stop(Section *section) {
    Player *player = section->state;
    player->start_waits = false;
    param_report(&section->params[PLAY], 0);
    stream_set_playing(player->stream, false);
    jump(section, 0, 0);
}

static bool move(Section *section, size_t key, Error *error) {
    const size_t index = present_index(section), last = section->params[FILES].count - 1;
    const bool wraps = is_on(section, LOOP);
    if (!check_leads_itself(section, error) || (key == TRACK && !check_track(section, error)))
        return false;
    if (key == SEEK)
        jump(section, index, section->params[SEEK].number);
    else if (key == TRACK)
        jump(section, track_index(section), 0);
    else if (key == PREVIOUS)
        jump(section, index > 0 ? index - 1 : wraps ? last : 0, 0);
    else if (key == NEXT && (index < last || wraps))
        jump(section, index < last ? index + 1 : 0, 0);
    else
        stop(section);
    return true;
}

static bool on_write(Section *section, Param *param, Error *error) {
    Player *player = section->state;
    const size_t key = (size_t)(param - section->params);
    switch (key) {
    case LOOP:
        stream_set_looping(player->stream, is_on(section, LOOP));
        return true;
    case PLAY:
        player->start_waits = false;
        stream_set_playing(player->stream, is_on(section, PLAY));
        return true;
    case STOP:
    case SEEK:
    case TRACK:
    case NEXT:
    case PREVIOUS:
        return move(section, key, error);
    default:
        return true;
    }
}

static void process(Section *section, const Block *block) {
    const Player *player = section->state;
    StreamOrders orders;
    memcpy(&orders, section_orders(section), sizeof orders);
    const float *samples =
        stream_period(player->stream, &orders, block->start_frame, block->frames);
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
    const Playlist *list = stream_playlist(((Player *)section->state)->stream);
    json_object_set_new(description, "duration_s", json_real(list->duration_s));
    json_object_set_new(description, "tracks", json_integer((json_int_t)list->count));
}

const SectionType player_section = {
    .name = "player",
    .help = "Plays sound files into the rig's inputs, streamed from disk and resampled",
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

bool player_find_place(const Rig *rig, const char *name, PlayerPlace *place) {
    const Section *section = rig_find_section(rig, name);
    if (!section || section->type != &player_section)
        return false;
    const Stream *stream = ((Player *)section->state)->stream;
    const StreamStatus status = stream_status(stream);
    const double duration_s = stream_playlist(stream)->duration_s;
    const bool looping = is_on(section, LOOP);
    const bool ended =
        status.failure ||
        (follows_jack(section) ? !looping && status.time_s >= duration_s : status.ended);
    *place = (PlayerPlace){status.time_s, duration_s, status.jumps, status.playing && !ended,
                           looping,       ended};
    return true;
}

bool player_take_wait(const Section *section, uint64_t before_frame, DiskWait *wait) {
    return section->type == &player_section &&
           stream_take_wait(((Player *)section->state)->stream, before_frame, wait);
}
