// SPDX-License-Identifier: GPL-3.0-or-later
// hedron decode: an encoded scene back to the microphones' channels.
#include "config/audio/sound_file.h"
#include "config/files/user_path.h"
#include "dsp/base/denormals.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/room/moving/rebuilder.h"
#include "engine/cli/command.h"
#include "engine/sections/mover/mover_keys.h"

#include <stdlib.h>
#include <string.h>

enum { SCENE, OUT };
enum { BLOCK_FRAMES = 2048 };

typedef struct {
    Scene scene;
    Sound *signals;
    SceneRoom *room;
    Rebuilder *rebuilders[SCENE_MAX_SOURCES];
    float **channels; // [channel][BLOCK_FRAMES]
    float *interleaved;
} Decoding;

typedef struct {
    const Track *track;
    double start_frame, rate_hz;
} TrackReader;

static bool take_room_from_rig(const Call *call, RoomRecipe *room, Error *error) {
    const RigSource source = call_rig(call, call_option(call, "room"));
    Settings *settings = settings_read(&source, error);
    if (!settings)
        return false;
    Scene other = {0};
    const bool read = mover_read_from_rig(settings, call_option(call, "mover"), &other, error);
    const RoomRecipe stored = *room;
    *room = other.room;
    other.room = stored;
    scene_clear(&other);
    settings_destroy(settings);
    return read;
}

static bool read_scene(const Call *call, Decoding *job, Error *error) {
    const char *path = call->operands[SCENE];
    const bool has_rig = call_option(call, "room") != NULL;
    if (path_is_same_file(path, call->operands[OUT]))
        return error_set(error, "%s is the scene; give the result another name", path);
    if (!scene_file_read(path, &job->scene, error) ||
        (has_rig && !take_room_from_rig(call, &job->scene.room, error)))
        return false;
    job->signals = scene_file_read_signals(path, &job->scene, error);
    if (!job->signals)
        return false;
    job->room = room_recipe_load(&job->scene.room, job->signals->rate_hz, error);
    if (!job->room && !has_rig)
        error_write(error, "the room of %s: %s; --room RIG gives another", path, error->text);
    return job->room != NULL;
}

static bool prepare(Decoding *job, Error *error) {
    const size_t sources = job->scene.source_count;
    if (!memory_check(sources * rebuilder_estimate_bytes(job->room, BLOCK_FRAMES), "decoding",
                      error))
        return false;
    job->channels = allocate_channels(job->room->channels, BLOCK_FRAMES);
    job->interleaved = allocate_aligned(job->room->channels * BLOCK_FRAMES, sizeof(float));
    bool made = job->channels && job->interleaved;
    for (size_t i = 0; made && i < sources; i++) {
        job->rebuilders[i] = rebuilder_create(job->room, job->scene.switching, BLOCK_FRAMES);
        made = job->rebuilders[i] != NULL;
    }
    return made || error_no_memory(error);
}

static Vector position_at(double frames_ahead, void *context) {
    const TrackReader *reader = context;
    return track_position(reader->track, (reader->start_frame + frames_ahead) / reader->rate_hz);
}

static void rebuild_block(Decoding *job, size_t start_frame, size_t frames) {
    const size_t channels = job->room->channels;
    float input[BLOCK_FRAMES] = {0};
    for (size_t i = 0; i < job->scene.source_count; i++) {
        TrackReader reader = {job->scene.tracks[i], (double)start_frame, job->room->rate_hz};
        memcpy(input, job->signals->samples[i] + start_frame, frames * sizeof *input);
        rebuilder_process(job->rebuilders[i], input, job->channels, position_at, &reader);
    }
    for (size_t channel = 0; channel < channels; channel++) {
        for (size_t frame = 0; frame < frames; frame++)
            job->interleaved[frame * channels + channel] = job->channels[channel][frame];
        memset(job->channels[channel], 0, sizeof input);
    }
}

static bool write_channels(Decoding *job, const char *path, Error *error) {
    SoundWriter *writer =
        sound_writer_open(path, job->room->channels, job->room->rate_hz, SOUND_WHOLE, error);
    if (!writer)
        return false;
    denormals_flush();
    Progress progress = progress_start("decoding");
    const size_t total = job->signals->frames;
    bool written = true;
    for (size_t start = 0; written && start < total; start += BLOCK_FRAMES) {
        const size_t frames = min_size(BLOCK_FRAMES, total - start);
        rebuild_block(job, start, frames);
        written = sound_writer_append(writer, job->interleaved, frames, error);
        progress_show(&progress, (double)start / (double)total);
    }
    progress_end(&progress);
    if (!written)
        sound_writer_abandon(writer);
    return written && sound_writer_finish(writer, error);
}

static int run(const Call *call) {
    if (!call_option(call, "room") && (call->override_count || call_option(call, "mover")))
        return call_wrong(call, "--set and --mover apply to a rig; add --room RIG");
    Decoding job = {0};
    Error error = {0};
    const bool done = read_scene(call, &job, &error) && prepare(&job, &error) &&
                      write_channels(&job, call->operands[OUT], &error);
    for (size_t i = 0; i < job.scene.source_count; i++)
        rebuilder_destroy(job.rebuilders[i]);
    free(job.channels);
    free(job.interleaved);
    scene_room_destroy(job.room);
    sound_destroy(job.signals);
    scene_clear(&job.scene);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

static const Option options[] = {
    {"room", "RIG", "Rebuild in the room of this rig's [mover], not in the scene's own", 0},
    {"mover", "NAME", "Which [mover], where that rig has several", 0},
    OPTION_SET,
    {0},
};

const Command decode_command = {
    .name = "decode",
    .operands = "SCENE OUT",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Rebuild the channels of a scene that `encode` made",
    .details = "The result is as long as the recording was, and in time with it.",
    .options = options,
    .examples = "hedron decode scene.wav ring.wav\n"
                "hedron decode scene.wav stereo.wav --room two-microphones.ini",
    .run = run,
};
