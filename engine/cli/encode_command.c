// SPDX-License-Identifier: GPL-3.0-or-later
// hedron encode: a many-channel recording to one signal and one track for each source.
#include "config/audio/sound_file.h"
#include "config/files/atomic_file.h"
#include "config/files/user_path.h"
#include "config/scene/track_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory_limit.h"
#include "dsp/math/units.h"
#include "dsp/room/moving/extractor.h"
#include "engine/cli/command.h"
#include "engine/sections/mover/mover_keys.h"
#include "engine/sections/room/room_keys.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum { RIG, RECORDING, SCENE };

typedef struct {
    const Call *call;
    Switching switching; // 0 where the call leaves it to the rig
    double delay_s, regularisation_db;
    Settings *settings;
    const Param *keys;
    Scene scene;
    SceneRoom *room;
    Sound *recording, *signals;
} Encoding;

static bool read_options(Encoding *job) {
    const Call *call = job->call;
    job->delay_s = 0.02;
    job->regularisation_db = -40;
    return call_number(call, "position-rate", MIN_POSITION_RATE_HZ, MAX_POSITION_RATE_HZ,
                       &job->switching.position_rate_hz) &&
           call_number(call, "crossfade", 0.0001, 1, &job->switching.crossfade_s) &&
           call_number(call, "delay", 0, 2, &job->delay_s) &&
           call_number(call, "regularisation", -100, 0, &job->regularisation_db);
}

static bool read_rig(Encoding *job, Error *error) {
    const RigSource source = call_rig(job->call, job->call->operands[RIG]);
    job->settings = settings_read(&source, error);
    if (job->settings)
        job->keys =
            mover_read_from_rig(job->settings, call_option(job->call, "mover"), &job->scene, error);
    if (!job->keys)
        return false;
    Switching *switching = &job->scene.switching;
    if (job->switching.position_rate_hz > 0)
        switching->position_rate_hz = job->switching.position_rate_hz;
    if (job->switching.crossfade_s > 0)
        switching->crossfade_s = job->switching.crossfade_s;
    return switching_check(*switching, error);
}

static bool read_recording(Encoding *job, Error *error) {
    const char *path = job->call->operands[RECORDING];
    job->recording = sound_file_read(path, error);
    if (!job->recording)
        return false;
    if (job->recording->frames == 0)
        return error_set(error, "%s has no samples", path);
    job->scene.duration_s = (double)job->recording->frames / job->recording->rate_hz;
    job->room = room_recipe_load(&job->scene.room, job->recording->rate_hz, error);
    if (job->room && job->room->channels != job->recording->channels)
        return error_set(error,
                         "%s has %zu channels, but the room in %s has %zu microphones; give a "
                         "channel for each",
                         path, job->recording->channels, job->settings->path, job->room->channels);
    return job->room != NULL;
}

static bool add_track(Encoding *job, Track *track, Error *error) {
    Scene *scene = &job->scene;
    const size_t most = min_size(job->room->channels, SCENE_MAX_SOURCES);
    if (scene->source_count == most) {
        free(track);
        return error_set(error,
                         "%zu microphones can tell at most %zu sources apart; give fewer tracks",
                         job->room->channels, most);
    }
    scene->tracks[scene->source_count++] = track;
    return scene_sample_track(scene, scene->source_count - 1, error);
}

static bool add_track_file(Encoding *job, const char *path, Error *error) {
    Track *track = track_file_read(path, job->room, error);
    return track && add_track(job, track, error);
}

static bool add_still_source(Encoding *job, Error *error) {
    const Param *x = &job->keys[MOVER_X], *y = &job->keys[MOVER_Y];
    if (!x->written || !y->written)
        return error_set(error,
                         "the sources' positions are missing; give --track FILE for each, or "
                         "a track, or x and y, in the [mover]");
    const Vector position_m = {x->number, y->number, 0};
    if (!job->room->measured &&
        !room_keys_check_inside(&job->room->model.shoebox, 2, position_m, "the source", error))
        return param_blame(x, error);
    Track *track = track_create(1);
    if (!track)
        return error_no_memory(error);
    track->points[0].position_m = position_m;
    return add_track(job, track, error);
}

static bool read_tracks(Encoding *job, Error *error) {
    const Call *call = job->call;
    scene_clear_tracks(&job->scene);
    for (size_t i = 0; i < call->option_count; i++)
        if (strcmp(call->option_names[i], "track") == 0 &&
            !add_track_file(job, call->option_values[i], error))
            return false;
    if (job->scene.source_count)
        return true;
    const Param *own = &job->keys[MOVER_TRACK];
    return own->count ? add_track_file(job, own->paths[0], error) : add_still_source(job, error);
}

// Before the long work.
static bool check_destination(const Call *call, Error *error) {
    const char *path = call->operands[SCENE];
    if (path_is_same_file(path, call->operands[RECORDING]))
        return error_set(error, "%s is the recording; give the scene another name", path);
    AtomicFile *file = atomic_file_open(path, error);
    if (file)
        atomic_file_abandon(file);
    return file != NULL;
}

static bool extract(Encoding *job, Error *error) {
    Progress progress = progress_start("encoding");
    const Extraction extraction = {.room = job->room,
                                   .switching = job->scene.switching,
                                   .source_count = job->scene.source_count,
                                   .tracks = job->scene.tracks,
                                   .delay_s = job->delay_s,
                                   .regularisation = pow(10, job->regularisation_db / 10),
                                   .progress = progress_callback,
                                   .progress_context = &progress};
    if (!memory_check(extraction_bytes(&extraction, job->recording->frames), "encoding", error))
        return false;
    job->signals = extract_sources(&extraction, job->recording);
    progress_end(&progress);
    return job->signals || error_no_memory(error);
}

static void report(const Encoding *job) {
    const char *path = job->call->operands[SCENE];
    const size_t sources = job->scene.source_count;
    struct stat before, after;
    printf("%s: %zu channels as %zu source%s", path, job->recording->channels, sources,
           sources == 1 ? "" : "s");
    if (stat(job->call->operands[RECORDING], &before) == 0 && stat(path, &after) == 0)
        printf(", %lld bytes as %lld", (long long)before.st_size, (long long)after.st_size);
    printf("\n");
}

static int run(const Call *call) {
    Encoding job = {.call = call};
    if (!read_options(&job))
        return EXIT_WRONG_CALL;
    Error error = {0};
    const bool done = read_rig(&job, &error) && read_recording(&job, &error) &&
                      read_tracks(&job, &error) && check_destination(call, &error) &&
                      extract(&job, &error) &&
                      scene_file_write(call->operands[SCENE], &job.scene, job.signals, &error);
    if (done)
        report(&job);
    sound_destroy(job.signals);
    sound_destroy(job.recording);
    scene_room_destroy(job.room);
    scene_clear(&job.scene);
    if (job.settings)
        settings_destroy(job.settings);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

static const Option options[] = {
    {"track", "FILE", "A source's positions as seconds, x, y; once for each source", 't'},
    {"position-rate", "HZ", "How often the position is taken up; by default the [mover]'s", 0},
    {"crossfade", "SECONDS", "The fade between positions; by default the [mover]'s", 0},
    {"delay", "SECONDS", "How far the room's inverse looks ahead (0.02); more is more exact", 0},
    {"regularisation", "DB", "The inverse's floor, below the responses' mean power (-40)", 0},
    {"mover", "NAME", "Which [mover], where the rig has several", 0},
    OPTION_SET,
    {0},
};

const Command encode_command = {
    .name = "encode",
    .operands = "RIG RECORDING SCENE",
    .min_operands = 3,
    .max_operands = 3,
    .summary = "Code a many-channel recording as one signal and one track for each source",
    .details =
        "The rig's [mover] describes the room and its microphones, by a model or by measured "
        "responses. Without --track there is one source, on the [mover]'s own track or at its "
        "x and y. The scene is a WAV file that also holds the tracks and the room.",
    .options = options,
    .examples = "hedron new mover\n"
                "hedron encode mover.ini ring.wav scene.wav\n"
                "hedron encode hall.ini ring.wav scene.wav --track voice.csv --track flute.csv",
    .run = run,
};
