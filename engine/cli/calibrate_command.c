// SPDX-License-Identifier: GPL-3.0-or-later
// hedron calibrate: how an array's drivers differ, from takes at one microphone.
#include "config/audio/driver_take.h"
#include "config/files/atomic_file.h"
#include "config/state/calibration_file.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "dsp/calibration/calibrator.h"
#include "engine/cli/take_options.h"
#include "engine/core/engine_section.h"
#include "engine/sections/array/array.h"
#include "engine/tools/calibrate/live_take.h"
#include "engine/tools/calibrate/report.h"
#include "engine/tools/measure/driver_ports.h"
#include "engine/tools/measure/prompt.h"
#include "engine/tools/measure/sidecar.h"
#include "engine/tools/plot/chart.h"

#include <stdlib.h>
#include <string.h>

enum { SETTLING_PERIODS = 4 }; // until a new connection takes effect

static const double USUAL_LENGTH_S = 0.5; // so near the array, a room's tail is faint
static const double HIGHEST_LEVEL_DB = -12;
static const double LEAST_ADVISED_TOLERANCE_DB = 0.1;

typedef struct {
    const Call *call;
    const char *path;
    Path plot_path;
    TakeOptions options;
    double least_snr_db;
    size_t live_takes;

    Settings *settings;
    const ParamGroup *array;
    ArrayGeometry geometry;
    Calibration *calibration;
    Calibrator *calibrator;
    size_t takes;
} Job;

// The rig is not built, since it may name the very file that is to be made.
static bool find_array(Job *job, Error *error) {
    const char *name = call_option(job->call, "array");
    const ParamTable *table = &job->settings->table;
    const ParamGroup *named = name ? param_table_group(table, name) : NULL;
    for (size_t i = 0; i < table->count; i++) {
        const ParamGroup *group = table->groups[i];
        if (strcmp(group->type, array_section.name) != 0 || (name && group != named))
            continue;
        if (job->array)
            return error_set(error, "%s has several arrays; choose one with --array",
                             job->settings->path);
        job->array = group;
    }
    if (!job->array)
        return error_set(error, "%s has no [array%s%s] to calibrate", job->settings->path,
                         name ? " " : "", name ? name : "");
    const Section section = {.name = job->array->name,
                             .params = job->array->params,
                             .speed_of_sound_m_s =
                                 engine_params(job->settings)[ENGINE_SPEED_OF_SOUND].number};
    if (!geometry_read(&section, &job->geometry, error))
        return false;
    if (job->geometry.shape == SHAPE_LINE)
        return error_set(error,
                         "[array %s] is a line, and only a sphere can be calibrated; even its "
                         "drivers out with trim_db and trim_ms",
                         section.name);
    return job->geometry.count <= MAX_BEAM_DRIVERS ||
           error_set(error, "[array %s] has %zu drivers; at most %d can be calibrated",
                     section.name, job->geometry.count, MAX_BEAM_DRIVERS);
}

static bool check_writable(const char *path, Error *error) {
    AtomicFile *trial = atomic_file_open(path, error);
    atomic_file_abandon(trial);
    return trial != NULL;
}

static bool prepare(Job *job, Error *error) {
    const RigSource source = call_rig(job->call, job->call->operands[0]);
    if (!(job->settings = settings_read(&source, error)) || !find_array(job, error) ||
        !check_writable(job->path, error) || !check_writable(job->plot_path.text, error))
        return false;
    if (!(job->calibration = calibration_create(job->geometry.count)))
        return error_no_memory(error);
    for (size_t i = 0; i < job->geometry.count; i++) {
        const ArrayDriver *driver = &job->geometry.drivers[i];
        job->calibration->drivers[i] = (CalibratedDriver){driver->direction, driver->gain,
                                                          driver->delay_s, .dead = driver->dead};
    }
    job->calibrator = calibrator_create(job->calibration, &job->geometry.sphere);
    return job->calibrator || error_no_memory(error);
}

// Takes over `take`, which is NULL after a failure.
static bool add_take(Job *job, const char *path, Sound *take, Error *error) {
    if (!take)
        return false;
    Placement placement;
    const bool added = calibrator_add(job->calibrator, take, &placement, error);
    sound_destroy(take);
    if (!added)
        return error_prefix(error, "%s: ", path);
    report_print_take(path, &placement);
    job->takes++;
    return true;
}

static bool add_files(Job *job, Error *error) {
    for (size_t i = 0; i < job->call->option_count; i++) {
        const char *path = job->call->option_values[i];
        if (strcmp(job->call->option_names[i], "from") == 0 &&
            !add_take(job, path, driver_take_read(path, job->geometry.count, error), error))
            return false;
    }
    return true;
}

static Path unused_take_path(const Job *job) {
    for (size_t number = 1;; number++) {
        const Path path = path_format("%s.take-%zu.wav", job->path, number);
        if (!path_is_file(path.text))
            return path;
    }
}

static bool measure_takes(Job *job, const LiveTakeSetup *setup, Error *error) {
    for (size_t i = 0; i < job->live_takes; i++) {
        if (i > 0) {
            notice("take %zu of %zu: move the microphone to another side of the array, then press "
                   "Enter",
                   i + 1, job->live_takes);
            if (!prompt_wait_for_enter("join the takes so far with --from", error))
                return false;
        }
        const Path path = unused_take_path(job);
        Sound *take = live_take_measure(setup, error);
        if (take && !live_take_write(path.text, take, error)) {
            sound_destroy(take);
            return false;
        }
        if (!add_take(job, path.text, take, error))
            return false;
    }
    return true;
}

// A rig that is turned down, or cuts the bass, does so for a reason.
static TakeOptions options_within_rig(const Job *job) {
    const Param *engine = engine_params(job->settings);
    TakeOptions options = job->options;
    if (!call_option(job->call, "level"))
        options.plan.level_db += fmin(engine[ENGINE_GAIN].number, 0);
    options.plan.level_db = fmin(options.plan.level_db, engine[ENGINE_CEILING].number);
    if (!call_option(job->call, "low-cut"))
        options.plan.low_cut_hz = job->array->params[ARRAY_LOW_CUT].number;
    if (!call_option(job->call, "length"))
        options.length_s = USUAL_LENGTH_S;
    return options;
}

static bool add_live_takes(Job *job, Error *error) {
    const Call *call = job->call;
    const Param *engine = engine_params(job->settings);
    const char *name = call_option(call, "name"), *server = call_option(call, "server");
    ChannelList drivers = {0};
    for (; drivers.count < job->geometry.count; drivers.count++)
        drivers.index[drivers.count] = (uint16_t)drivers.count;
    NameList none = {0}, microphones = {0};
    LiveTakeSetup setup = {.input_name = call_option(call, "record"),
                           .geometry = &job->geometry,
                           .least_snr_db = job->least_snr_db,
                           .same_clock = call_option(call, "same-clock")};
    interruption_catch(true);
    if (name_list_parse(&microphones, setup.input_name, error) &&
        (microphones.count == 1 ||
         error_set(error, "--record takes one port; for more places, use --takes")))
        setup.play_record = play_record_open(name ? name : "hedron-calibrate",
                                             server ? server : engine[ENGINE_SERVER].text, &none,
                                             &microphones, error);
    TakeSignal *signal = setup.play_record
                             ? take_options_signal(options_within_rig(job),
                                                   play_record_rate_hz(setup.play_record), 1, error)
                             : NULL;
    setup.signal = signal;
    const bool done =
        signal && live_take_prepare(&setup, error) &&
        driver_ports_connect(setup.play_record, engine, call_option(call, "to"), &job->geometry,
                             &drivers, error) &&
        client_wait_for_cycles(play_record_client(setup.play_record), SETTLING_PERIODS, error) &&
        measure_takes(job, &setup, error);
    play_record_close(setup.play_record);
    take_signal_destroy(signal);
    name_list_clear(&microphones);
    return done;
}

static void advise(const Job *job) {
    const double tolerance_db = job->calibration->tolerance_db;
    if (job->takes > 1)
        printf("The %zu takes leave a tolerance of %.2f dB.\n", job->takes, tolerance_db);
    else
        printf("The take leaves an estimated tolerance of %.2f dB; a second, from another side, "
               "measures it.\n",
               tolerance_db);
    printf(
        "Check that the microphone was where the take puts it, as a ball that is wired\n"
        "turned fits as well. Azimuth 0 is the front, and 90 the left.\n"
        "To use the result, write in [array %s]:\n    calibration = %s\n    tolerance_db = %.2f\n",
        job->array->name, job->path, fmax(tolerance_db, LEAST_ADVISED_TOLERANCE_DB));
    fflush(stdout);
}

static bool finish(Job *job, Error *error) {
    calibrator_finish(job->calibrator);
    Forecast forecast;
    if (!calibration_file_write(job->path, job->calibration, error) ||
        !forecast_make(&forecast, job->calibration, &job->geometry.sphere, error))
        return false;
    report_print(job->calibration, &job->geometry, &forecast);
    advise(job);
    if (!report_plot(job->plot_path.text, job->array->name, job->calibration, &forecast, error))
        return error_prefix(error, "wrote %s, but not its plot: ", job->path);
    notice("wrote %s and %s", job->path, job->plot_path.text);
    return true;
}

static int run(const Call *call) {
    const char *plot = call_option(call, "plot"), *record = call_option(call, "record");
    Job job = {call, call->operands[1],
               plot ? path_format("%s", plot) : path_format("%s.png", call->operands[1]),
               .live_takes = 1};
    Error error = {0};
    double level_db = 0;
    if (!call_number(call, "level", -100, HIGHEST_LEVEL_DB, &level_db) ||
        !take_options_read(call, &job.options) ||
        !take_options_least_snr(call, &job.least_snr_db) ||
        !call_count(call, "takes", 1, MAX_CALIBRATION_TAKES, &job.live_takes))
        return EXIT_WRONG_CALL;
    if (!record && !call_option(call, "from"))
        return call_wrong(call, "give the microphone's port with --record, or a take with --from");
    if (!record && call_option(call, "takes"))
        return call_wrong(call, "--takes goes with --record; for files, repeat --from");
    if (!figure_check_path(job.plot_path.text, &error))
        return call_wrong(call, "--plot: %s", error.text);
    if (strcmp(job.plot_path.text, job.path) == 0)
        return call_wrong(call, "--plot needs another name than OUT");
    const bool done = prepare(&job, &error) && add_files(&job, &error) &&
                      (!record || add_live_takes(&job, &error)) && finish(&job, &error);
    calibrator_destroy(job.calibrator);
    free(job.calibration);
    free(job.geometry.drivers);
    settings_destroy(job.settings);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command calibrate_command = {
    .name = "calibrate",
    .operands = "RIG OUT",
    .min_operands = 2,
    .max_operands = 2,
    .summary = "Find how a spherical array's drivers differ, with any one microphone",
    .details =
        "Put the microphone about 0.4 m from the array's centre, in any direction, with both 1 m "
        "from walls and floor. Each driver plays in turn, and the take is kept as OUT.take-N.wav. "
        "OUT is for calibration in [array]. Takes from several places are averaged.\n\n"
        "Dead and reversed drivers are named. A take that does not fit the sphere is refused with "
        "its cure: swapped drivers, a wrong radius, a near wall or a moved microphone.",
    .options =
        (const Option[]){
            {"record", "PORT", "Measure through JACK, with the microphone at this port", 0},
            {"from", "TAKE",
             "A one-channel file of each driver's response in turn; may be repeated", 0},
            {"takes", "N", "With --record: so many places of the microphone (1)", 0},
            {"array", "NAME", "The array, if the rig has several", 0},
            {"plot", "FILE", "The .png or .svg to draw (OUT.png)", 0},
            {"to", "PORTS", "The JACK port for each output of the rig, as for wiring", 0},
            {"level", "DB", "The signal's peak; -30 by default, and at most -12", 0},
            {"length", "SECONDS", "Of each response, latency and reverberation included (0.5)", 0},
            {"repeats", "N", "Periods that are averaged and compared (3)", 0},
            {"low-cut", "HZ", "Spare the drivers what is below this (the array's low_cut)", 0},
            {"min-snr", "DB", "A driver with a lower signal-to-noise ratio may be dead (10)", 0},
            {"same-clock", NULL, "One device plays and records, so there is no drift to look for",
             0},
            {"name", "CLIENT", "The JACK client's name (hedron-calibrate)", 0},
            {"server", "NAME", "The JACK server, in place of JACK_DEFAULT_SERVER", 0},
            OPTION_SET,
            {0}},
    .examples = "hedron calibrate ball.ini ball.cal --record system:capture_1 --to "
                "'system:playback_{1-20}'\n"
                "hedron calibrate ball.ini ball.cal --from front.wav --from back.wav",
    .run = run,
};
