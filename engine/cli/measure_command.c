// SPDX-License-Identifier: GPL-3.0-or-later
#include "control/lists.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "engine/cli/take_options.h"
#include "engine/tools/measure/packing.h"
#include "engine/tools/measure/take_sequence.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define USUAL_YAWS "-20, -10, 0, 10, 20"

typedef struct {
    Measurement measurement;
    const char *server_name; // or NULL
    NameList loopback;
    PoseGuide poses;
} Job;

static bool check_port_names(const NameList *ports, Error *error) {
    for (size_t i = 0; i < ports->count; i++) {
        if (!strchr(ports->names[i], ':'))
            return error_set(error,
                             "\"%.80s\" is not a port's name, such as system:playback_1 or "
                             "system:playback_{1-20}",
                             ports->names[i]);
        for (size_t earlier = 0; earlier < i; earlier++)
            if (strcmp(ports->names[earlier], ports->names[i]) == 0)
                return error_set(error, "%s is named twice", ports->names[i]);
    }
    return true;
}

static bool read_ports(const Call *call, const char *name, NameList *ports, Error *error) {
    if (take_options_count(call, name) != 1 || !*call_option(call, name))
        return error_set(error,
                         "measure needs --%s once, with commas between the ports; jack_lsp "
                         "lists them",
                         name);
    return (name_list_parse(ports, call_option(call, name), error) &&
            check_port_names(ports, error)) ||
           error_prefix(error, "--%s: ", name);
}

static bool is_among(const char *port, const NameList *ports) {
    for (size_t i = 0; i < ports->count; i++)
        if (strcmp(port, ports->names[i]) == 0)
            return true;
    return false;
}

// The port to record, and before it any that is to be given the signal.
static bool read_loopback(const Call *call, Job *job, Error *error) {
    Measurement *const measurement = &job->measurement;
    const NameList *const ports = &job->loopback;
    if (!call_option(call, "loopback"))
        return true;
    if (!read_ports(call, "loopback", &job->loopback, error))
        return false;
    if (ports->count > 2 || measurement->record.count == MAX_CHANNELS)
        return error_set(error, "--loopback takes the two ends of one wire, such as "
                                "system:playback_3,system:capture_3");
    for (size_t i = 0; i < ports->count; i++)
        if (is_among(ports->names[i], &measurement->play) ||
            is_among(ports->names[i], &measurement->record))
            return error_set(error, "%s is the loopback, so leave it out of --play and --record",
                             ports->names[i]);
    measurement->loopback_port = ports->names[ports->count - 1];
    return true;
}

static bool read_arc(const char *text, Measurement *measurement, Error *error) {
    double elevations_deg[LIST_MAX_NUMBERS];
    size_t count;
    if (!list_parse_numbers(text, elevations_deg, &count, error))
        return error_prefix(error, "--arc: ");
    if (count != measurement->record.count)
        return error_set(error, "--arc gives %zu elevations for %zu --record ports", count,
                         measurement->record.count);
    for (size_t i = 0; i < count; i++) {
        if (fabs(elevations_deg[i]) > 90)
            return error_set(error, "--arc: an elevation is from -90 to 90 degrees, not %g",
                             elevations_deg[i]);
        measurement->arc_deg[measurement->arc_count++] = elevations_deg[i];
    }
    return true;
}

static bool check_poses(const Call *call, const char *path, size_t inputs, Error *error) {
    if ((call_option(call, "still") || call->override_count) && !call_option(call, "tracker"))
        return error_set(error, "--still and --set need --tracker");
    if (!path_is_csv(path))
        return (!call_option(call, "poses") && !call_option(call, "tracker")) ||
               error_set(error, "--poses and --tracker need OUT to be a table, such as poses.csv");
    if (call_option(call, "positions") || call_option(call, "step"))
        return error_set(error, "a table of poses takes --poses; for a turntable, OUT is a .wav "
                                "file or a folder");
    return inputs == 2 || error_set(error, "a table of poses needs two --record ports: the left "
                                           "ear's microphone, then the right's");
}

static bool check_combination(const Call *call, const char *path, size_t inputs, Error *error) {
    const bool turns = call_option(call, "positions") || call_option(call, "step");
    const bool packed = path_is_wav(path) || path_is_csv(path), arc = call_option(call, "arc");
    const char *const slash = strrchr(path, '/');
    if (!*path || (!packed && strchr(slash ? slash : path, '.')))
        return error_set(
            error,
            "OUT must be a .wav file, or a folder, such as \"%s/\"; or a .csv table of poses",
            *path ? path : "room");
    if (call_option(call, "resume") && call_option(call, "restart"))
        return error_set(error, "give --resume or --restart, not both");
    if (call_option(call, "positions") && call_option(call, "step"))
        return error_set(error, "give --positions or --step, not both");
    if (!turns && (arc || call_option(call, "move")))
        return error_set(error, "--move and --arc need --positions or --step");
    if (!packed && (arc || call_option(call, "keep")))
        return error_set(error, "--keep and --arc need OUT to be a .wav file");
    if (turns && packed && inputs > 1 && !arc)
        return error_set(error, "each of several microphones needs a direction: give their "
                                "elevations with --arc, or make OUT a folder");
    return true;
}

static bool read_layout(const Call *call, Measurement *measurement, Error *error) {
    measurement->path = call->operands[0];
    measurement->client_name =
        call_option(call, "name") ? call_option(call, "name") : "hedron-measure";
    measurement->same_clock = call_option(call, "same-clock");
    measurement->turntable.move_command = call_option(call, "move");
    measurement->earlier = call_option(call, "resume")    ? EARLIER_RESUME
                           : call_option(call, "restart") ? EARLIER_DISCARD
                                                          : EARLIER_REFUSE;
    const char *const arc = call_option(call, "arc");
    return read_ports(call, "play", &measurement->play, error) &&
           read_ports(call, "record", &measurement->record, error) &&
           check_poses(call, measurement->path, measurement->record.count, error) &&
           check_combination(call, measurement->path, measurement->record.count, error) &&
           (!arc || read_arc(arc, measurement, error));
}

static int fail_keeping_takes(const TakeStore *store, const Error *error) {
    const int status = call_failed(error);
    const size_t kept = take_store_count(store);
    if (kept > 0)
        notice("%zu finished %s kept in %s; the same command with --resume goes on from there",
               kept, kept == 1 ? "take is" : "takes are", store->folder.text);
    return status;
}

static PlayRecord *open_ports(const Job *job, Error *error) {
    const Measurement *const measurement = &job->measurement;
    NameList inputs = measurement->record; // borrows the names
    if (job->loopback.count)
        inputs.names[inputs.count++] = job->loopback.names[job->loopback.count - 1];
    PlayRecord *const play_record = play_record_open(measurement->client_name, job->server_name,
                                                     &measurement->play, &inputs, error);
    for (size_t i = 0; play_record && job->loopback.count == 2 && i < measurement->play.count; i++)
        if (client_connect(play_record_client(play_record),
                           play_record_output(play_record, i, error),
                           job->loopback.names[0]) == CONNECTION_REFUSED) {
            play_record_close(play_record);
            return error_null(error,
                              "--loopback: JACK has no audio port \"%s\" to play to; name the "
                              "wire's output first, then its input",
                              job->loopback.names[0]);
        }
    return play_record;
}

static int measure(const Job *job, TakeOptions options) {
    const Measurement *const measurement = &job->measurement;
    Error error;
    interruption_catch(true);
    PlayRecord *const play_record = open_ports(job, &error);
    TakeSignal *const signal = play_record
                                   ? take_options_signal(options, play_record_rate_hz(play_record),
                                                         measurement->record.count, &error)
                                   : NULL;
    TakeStore store = {0};
    const bool opened = signal && take_store_open(&store, measurement, signal, &error);
    const bool measured = opened && take_sequence_run(play_record, &store, &error);
    play_record_close(play_record);
    int status = EXIT_SUCCESS;
    if (measured && packing_finish(&store, &error))
        notice("wrote %s", measurement->path);
    else
        status = opened ? fail_keeping_takes(&store, &error) : call_failed(&error);
    take_store_close(&store);
    take_signal_destroy(signal);
    return status;
}

static bool prepare_poses(const Call *call, Job *job, Error *error) {
    Measurement *const measurement = &job->measurement;
    const char *const poses = call_option(call, "poses"), *const rig = call_option(call, "tracker");
    if (!path_is_csv(measurement->path))
        return true;
    measurement->poses = &job->poses;
    if (poses && path_is_same_file(poses, measurement->path))
        return error_set(error, "%s would be replaced by the result; rename one of them", poses);
    if (!pose_guide_read(&job->poses, poses ? poses : USUAL_YAWS, error))
        return false;
    if (!rig)
        return true;
    struct stat status;
    if (stat(rig, &status) == 0 && S_ISCHR(status.st_mode))
        return error_set(error,
                         "--tracker takes a rig; write one with the two lines \"[tracker head]\" "
                         "and \"port = %s\"",
                         rig);
    const HeadWatchSetup setup = {call_rig(call, rig), measurement->path, measurement->client_name,
                                  job->server_name};
    job->poses.watch = head_watch_open(&setup, error);
    return job->poses.watch != NULL;
}

static int prepare_and_measure(const Call *call, Job *job) {
    Measurement *const measurement = &job->measurement;
    TakeOptions options;
    double step_deg = 0;
    Error error;
    if (!take_options_read(call, &options) ||
        !take_options_least_snr(call, &measurement->least_snr_db) ||
        !take_options_max_slip(call, &measurement->max_slip_frames) ||
        !call_count(call, "retakes", 0, 100, &measurement->retakes) ||
        !call_number(call, "keep", 0.001, 60, &measurement->keep_s) ||
        !call_number(call, "still", 0.1, 45, &job->poses.still_deg) ||
        !call_number(call, "step", 0.1, 360, &step_deg))
        return EXIT_WRONG_CALL;
    if (!read_layout(call, measurement, &error) || !read_loopback(call, job, &error))
        return call_wrong(call, "%s", error.text);
    const char *const positions = call_option(call, "positions");
    if ((positions && !turntable_read(&measurement->turntable, positions, &error)) ||
        (step_deg > 0 && !turntable_divide(&measurement->turntable, step_deg, &error)) ||
        !take_options_microphones(call, &measurement->microphones, &error) ||
        !microphones_check_count(&measurement->microphones, measurement->record.count, &error) ||
        !prepare_poses(call, job, &error) || !packing_check(measurement, positions, &error))
        return call_failed(&error);
    return measure(job, options);
}

static int run(const Call *call) {
    Job job = {.measurement = {.retakes = 6},
               .poses = {.still_deg = 1.5},
               .server_name = call_option(call, "server")};
    const int status = prepare_and_measure(call, &job);
    name_list_clear(&job.measurement.play);
    name_list_clear(&job.measurement.record);
    name_list_clear(&job.loopback);
    microphones_release(&job.measurement.microphones);
    pose_guide_release(&job.poses);
    turntable_release(&job.measurement.turntable);
    return status;
}

const Command measure_command = {
    .name = "measure",
    .operands = "OUT",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Measure impulse responses through JACK, at true gain",
    .details =
        "Plays a signal to each port of --play in turn and records every port of --record. OUT.wav "
        "is a matrix for [transaural] and [matrix] or, from a turntable, a measured array. OUT.csv "
        "is a table of a listener's poses for [transaural]. Any "
        "other OUT is a folder with a file for each take. The settings are written beside them.\n\n"
        "A take that clips, is silent, is noisy, has a dropout or outlasts --length is refused. A "
        "level above -30 dB is approached in steps. Ctrl-C fades out and keeps the finished takes.",
    .options =
        (const Option[]){
            {"play", "PORTS", "The loudspeakers: names with commas between, or NAME{1-20}", 0},
            {"record", "PORTS", "The microphones, named in the same way", 0},
            {"loopback", "OUT,IN",
             "A wire from a spare output to a spare input, as the time reference", 0},
            OPTIONS_TAKE,
            OPTIONS_JUDGING,
            {"retakes", "N", "Further tries after an xrun or a disturbance (6)", 0},
            {"keep", "SECONDS", "Write only the beginning of each response, faded out", 0},
            {"positions", "FILE", "A turntable's positions: a table of azimuth and elevation", 0},
            {"step", "DEGREES", "A turntable's positions: once round in these steps", 0},
            {"move", "COMMAND", "Run with each azimuth and elevation, instead of asking you", 0},
            {"arc", "LIST", "The elevation of each microphone beside a turntable", 0},
            {"poses", "POSES", "A listener's poses: yaws, or a table (-20 to 20 in tens)", 0},
            {"tracker", "RIG", "Guide the listener with this rig's [tracker], instead of asking",
             0},
            {"still", "DEGREES", "How far the head may move in one pose (1.5), with 5 mm for each",
             0},
            OPTION_SET,
            {"resume", NULL, "Keep the takes of an earlier run, and make the rest", 0},
            {"restart", NULL, "Discard the takes of an earlier run", 0},
            {"name", "CLIENT", "The JACK client's name (hedron-measure)", 0},
            {"server", "NAME", "The JACK server, in place of JACK_DEFAULT_SERVER", 0},
            {0}},
    .examples =
        "hedron measure plant.wav --play system:playback_{1-2} --record system:capture_{1-2}\n"
        "hedron measure poses.csv --play system:playback_{1-2} --record system:capture_{1-2} "
        "--tracker canceller.ini\n"
        "hedron measure ball.wav --signal tsp --play system:playback_{1-20} --record "
        "system:capture_1 --positions grid.csv --low-cut 150",
    .run = run,
};
