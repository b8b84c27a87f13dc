// SPDX-License-Identifier: GPL-3.0-or-later
// hedron crosstalk: the experiment of Hamasaki's thesis, on given rooms.
#include "config/audio/filter_file.h"
#include "config/audio/sound_file.h"
#include "config/text/json_file.h"
#include "dsp/base/log.h"
#include "dsp/base/memory.h"
#include "dsp/math/units.h"
#include "dsp/signal/resample.h"
#include "dsp/signal/samples.h"
#include "engine/cli/command.h"
#include "engine/tools/experiments/crosstalk.h"
#include "engine/tools/plot/chart.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ROOMS = 12, CROSSCORRELATION_DELAY_FRAMES = 256, FULL_DELAY_FRAMES = 192 };

static const struct {
    const char *name;
    TrialMethod method;
    uint16_t delay_frames;
    bool a_weighted;
} methods[] = {
    {"uncorrected", TRIAL_UNCORRECTED, 0, false},
    {"as printed", TRIAL_CROSSCORRELATION, 0, false},
    {"as printed, weighted", TRIAL_CROSSCORRELATION, 0, true},
    {"with delay", TRIAL_CROSSCORRELATION, CROSSCORRELATION_DELAY_FRAMES, false},
    {"with delay, weighted", TRIAL_CROSSCORRELATION, CROSSCORRELATION_DELAY_FRAMES, true},
    {"full", TRIAL_FULL, FULL_DELAY_FRAMES, false},
};
enum { METHODS = COUNT_OF(methods) };

// Tables 3.2 to 3.4 at a step of 0.05, and section 4.3.2.
static const struct {
    double correlation, snr_gain_db;
} thesis_rooms[] = {{0.73, 6.23}, {0.55, 5.40}, {0.45, 5.13}};
#define CROSSCORRELATION_SOONER_S 0.63

typedef struct {
    const char *name;
    FilterMatrix *plant;
    Recording recordings[METHODS];
    Outcome outcomes[METHODS];
} Room;

// One file with all four responses, or LEFT,RIGHT.
static bool read_room(Room *room, Error *error) {
    char *words = strdup(room->name);
    if (!words)
        return error_no_memory(error);
    char *comma = strchr(words, ',');
    const char *const paths[] = {words, comma ? comma + 1 : NULL};
    if (comma)
        *comma = '\0';
    FilterMatrix *responses = filter_file_read(
        paths, comma ? 2 : 1, &(FilterRequest){.inputs = comma ? EARS : 0, .outputs = EARS}, error);
    free(words);
    if (responses && responses->inputs != EARS)
        error_write(error, "%s: a room has two loudspeakers, not %zu; write LEFT.wav,RIGHT.wav",
                    room->name, responses->inputs);
    else if (responses && !(room->plant = experiment_plant(responses, error)))
        error_write_prefix(error, "%s: ", room->name);
    filter_matrix_destroy(responses);
    return room->plant != NULL;
}

static bool can_be_programme(const Sound *sound, const char *path, Error *error) {
    if (sound->channels != EARS)
        return error_set(error, "%s: the programme needs 2 channels, not %zu", path,
                         sound->channels);
    const size_t played = min_size(sound->frames, (size_t)(EXPERIMENT_S * sound->rate_hz));
    if ((double)played < sound->rate_hz || samples_peak(sound->samples[LEFT_EAR], played) == 0 ||
        samples_peak(sound->samples[RIGHT_EAR], played) == 0)
        return error_set(
            error, "%s: the programme needs a second or more, with sound on both channels", path);
    return true;
}

static Sound *read_programme(const char *path, Error *error) {
    Sound *sound = path ? sound_file_read(path, error) : NULL;
    const bool usable = !path || (sound && can_be_programme(sound, path, error));
    Sound *programme = NULL;
    if (usable &&
        !(programme = path ? resample_sound(sound, EXPERIMENT_RATE_HZ) : experiment_babble()))
        error_write(error, "out of memory");
    sound_destroy(sound);
    return programme;
}

static bool run_trials(Room *rooms, size_t count, const Sound *programme, Trial trial,
                       Error *error) {
    Progress progress = progress_start("simulating");
    bool ran = true;
    for (size_t i = 0; ran && i < count * METHODS; i++) {
        Room *room = &rooms[i / METHODS];
        const size_t method = i % METHODS;
        trial.method = methods[method].method;
        trial.delay_frames = methods[method].delay_frames;
        trial.tuning.a_weighted = methods[method].a_weighted;
        ran = experiment_run(room->plant, programme, &trial, &room->recordings[method]);
        experiment_assess(&room->recordings[method], &room->recordings[0], &room->outcomes[method]);
        progress_show(&progress, (double)(i + 1) / (double)(count * METHODS));
    }
    progress_end(&progress);
    return ran || error_no_memory(error);
}

static void print_room(const Room *room) {
    printf("%s\n  cross-correlation of the crosstalk paths: %.2f\n", room->name,
           experiment_crosstalk_correlation(room->plant));
    printf("  %-22s%8s%12s%10s%15s%13s\n", "method", "SNR dB", "gain dB", "level dB",
           "separation dB", "converged s");
    for (size_t method = 0; method < METHODS; method++) {
        const Outcome *outcome = &room->outcomes[method];
        const Recording *recording = &room->recordings[method];
        printf("  %-22s%8.1f%12.1f%10.1f%15.1f", methods[method].name, outcome->snr_db,
               outcome->snr_gain_db, outcome->level_db, recording->separation_db);
        if (status_holds(recording->status) && fabs(outcome->snr_gain_db) < 0.1)
            printf("  %s", status_text(recording->status));
        else if (method > 0)
            printf("%13.2f", outcome->convergence_s);
        putchar('\n');
    }
    putchar('\n');
}

static void print_tables(const Room *rooms, size_t count) {
    for (size_t i = 0; i < count; i++)
        print_room(&rooms[i]);
    puts("The thesis, in its own rooms (it gives no level or separation)");
    for (size_t i = 0; i < COUNT_OF(thesis_rooms); i++)
        printf("  room %zu: cross-correlation %.2f, SNR gain %.1f dB\n", i + 1,
               thesis_rooms[i].correlation, thesis_rooms[i].snr_gain_db);
    printf("  weighted, it converges %.2f s sooner\n", CROSSCORRELATION_SOONER_S);
    puts("Silence scores an SNR of 0 dB, so read each gain with its level.");
}

static json_t *describe_room(const Room *room) {
    json_t *results = json_object();
    for (size_t method = 0; method < METHODS; method++) {
        const Outcome *outcome = &room->outcomes[method];
        json_object_set_new(results, methods[method].name,
                            json_pack("{so? so? so? so? so?}", "snr_db", json_real(outcome->snr_db),
                                      "snr_gain_db", json_real(outcome->snr_gain_db), "level_db",
                                      json_real(outcome->level_db), "separation_db",
                                      json_real(room->recordings[method].separation_db),
                                      "convergence_s", json_real(outcome->convergence_s)));
    }
    return json_pack("{so? sf so}", "room", json_string(room->name), "cross_correlation",
                     experiment_crosstalk_correlation(room->plant), "methods", results);
}

static void print_json(const Room *rooms, size_t count) {
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, describe_room(&rooms[i]));
    json_t *document = json_pack("{so}", "rooms", list);
    json_print(document, 4);
}

static void draw_room(Panel panel, const Room *room) {
    double times_s[EXPERIMENT_STEPS];
    for (size_t step = 0; step < EXPERIMENT_STEPS; step++)
        times_s[step] = EXPERIMENT_S * (double)(step + 1) / EXPERIMENT_STEPS;
    const double ends_s[] = {0, EXPERIMENT_S};
    const double best_db[] = {thesis_rooms[0].snr_gain_db, thesis_rooms[0].snr_gain_db};
    Series series[METHODS] = {{"the thesis's best room", 2, ends_s, best_db, SERIES_DASHED, 0}};
    for (size_t method = 1; method < METHODS; method++)
        series[method] = (Series){methods[method].name,
                                  EXPERIMENT_STEPS,
                                  times_s,
                                  room->outcomes[method].gain_curve_db,
                                  SERIES_LINE,
                                  0};
    const char *slash = strrchr(room->name, '/');
    chart_draw(panel, &(Chart){.x = {"Time (s)", 0, EXPERIMENT_S},
                               .y = {"SNR gain (dB)", -5, 25},
                               .series_count = METHODS,
                               .series = series,
                               .title = slash ? slash + 1 : room->name});
}

static bool plot(const Room *rooms, size_t count, const char *path, Error *error) {
    Figure *figure = figure_create(NULL, 1, count, 860, 300);
    if (!figure)
        return error_no_memory(error);
    for (size_t i = 0; i < count; i++)
        draw_room(figure_panel(figure, i), &rooms[i]);
    const bool written = figure_write(figure, path, error);
    figure_destroy(figure);
    return written;
}

static bool experiment(const Call *call, Room *rooms, Trial trial, Error *error) {
    const size_t count = call->operand_count;
    for (size_t i = 0; i < count; i++) {
        rooms[i].name = call->operands[i];
        if (!read_room(&rooms[i], error))
            return false;
    }
    Sound *programme = read_programme(call_option(call, "programme"), error);
    const bool ran = programme && run_trials(rooms, count, programme, trial, error);
    sound_destroy(programme);
    if (!ran)
        return false;
    (call_option(call, "json") ? print_json : print_tables)(rooms, count);
    return !call_option(call, "plot") || plot(rooms, count, call_option(call, "plot"), error);
}

static int run(const Call *call) {
    Trial trial = {.tuning.alpha = CROSSCORRELATION_ALPHA,
                   .weights = {CROSSCORRELATION_W1, CROSSCORRELATION_W2}};
    if (!call_number(call, "alpha", 0, 1, &trial.tuning.alpha) ||
        !call_number(call, "w1", 0, 1, &trial.weights[LEFT_EAR]) ||
        !call_number(call, "w2", 0, 1, &trial.weights[RIGHT_EAR]))
        return EXIT_WRONG_CALL;
    Error error;
    if (call_option(call, "plot") && !figure_check_path(call_option(call, "plot"), &error))
        return call_wrong(call, "%s", error.text);
    Room *rooms = calloc(call->operand_count, sizeof *rooms);
    const bool done = rooms ? experiment(call, rooms, trial, &error) : error_no_memory(&error);
    for (size_t i = 0; rooms && i < call->operand_count; i++)
        filter_matrix_destroy(rooms[i].plant);
    free(rooms);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

static const Option options[] = {
    {"programme", "FILE", "Two channels of speech; by default speech-shaped noise", 0},
    {"plot", "FILE", "Draws the SNR gain over time, as .png or .svg", 0},
    {"alpha", "X", "The step size; by default 0.05", 0},
    {"w1", "X", "The own path's share of the left filter; by default 0.35", 0},
    {"w2", "X", "The same for the right; by default 0.25", 0},
    {"json", NULL, "Prints the results as JSON", 0},
    {0},
};

const Command crosstalk_command = {
    .name = "crosstalk",
    .operands = "ROOM...",
    .min_operands = 1,
    .max_operands = MAX_ROOMS,
    .summary = "Rerun Hamasaki's crosstalk experiment on measured rooms",
    .details = "A ROOM is LEFT.wav,RIGHT.wav: each loudspeaker's responses at the two ears. One "
               "file with all four, as `measure` writes it, does too. Each room is simulated for "
               "37.5 s at 8 kHz with 512 taps: as the thesis prints its method, with a modelling "
               "delay, each with and without the A-weighted error, and with adapt = full.",
    .options = options,
    .examples = "hedron crosstalk left.wav,right.wav --plot convergence.png\n"
                "hedron crosstalk office.wav studio.wav --programme speech.wav",
    .run = run,
};
