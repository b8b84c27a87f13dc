// SPDX-License-Identifier: GPL-3.0-or-later
// hedron wiring: a quiet burst on each driver of an array in turn, to check the cables.
#include "control/lists.h"
#include "dsp/base/interruption.h"
#include "dsp/base/log.h"
#include "dsp/math/units.h"
#include "dsp/signal/noise_burst.h"
#include "engine/cli/command.h"
#include "engine/core/engine_section.h"
#include "engine/jack/client.h"
#include "engine/offline/offline.h"
#include "engine/sections/array/array.h"
#include "engine/tools/measure/driver_ports.h"

#include <math.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>

enum { SETTLING_PERIODS = 2 }; // until a new connection takes effect

typedef struct {
    const Call *call;
    double level_db, seconds;
    ChannelList drivers; // those to play
    const Param *engine; // the keys of [engine]
    const ArrayGeometry *geometry;
    Client *client;
    PlayRecord *player;
    float *burst;
    size_t burst_frames;
} Check;

static bool choose_array(Check *check, const Rig *rig, Error *error) {
    const char *name = call_option(check->call, "array");
    const Section *named = name ? rig_find_section(rig, name) : NULL;
    for (size_t i = 0; !check->geometry && i < rig_section_count(rig); i++) {
        const Section *section = rig_section(rig, i);
        if (section->type == &array_section && (!name || section == named))
            check->geometry = array_geometry(section);
    }
    if (!check->geometry)
        return error_set(error, "%s has no [array%s%s] to check", check->call->operands[0],
                         name ? " " : "", name ? name : "");
    for (size_t i = 0; i < check->drivers.count; i++)
        if (check->drivers.index[i] >= check->geometry->count)
            return error_set(error, "--drivers: there is no driver %d; the array has %zu",
                             check->drivers.index[i] + 1, check->geometry->count);
    if (check->drivers.count == 0)
        for (; check->drivers.count < check->geometry->count; check->drivers.count++)
            check->drivers.index[check->drivers.count] = (uint16_t)check->drivers.count;
    return true;
}

static void print_direction(Vector direction) {
    static const char *const bearings[] = {"front", "front left", "left",  "back left",
                                           "back",  "back right", "right", "front right"};
    const double elevation_deg = round(10 * vector_elevation_deg(direction)) / 10 + 0.0;
    const double azimuth_deg = round(10 * vector_azimuth_deg(direction)) / 10 + 0.0;
    printf("azimuth %6.1f  elevation %5.1f  ", azimuth_deg, elevation_deg);
    if (fabs(elevation_deg) > 80)
        fputs(elevation_deg > 0 ? "top" : "bottom", stdout);
    else
        printf("%s%s", bearings[(lround(azimuth_deg / 45) + 8) % 8],
               fabs(elevation_deg) < 20 ? ""
               : elevation_deg > 0      ? ", high"
                                        : ", low");
}

static void print_driver(const ArrayGeometry *geometry, size_t index) {
    const ArrayDriver *driver = &geometry->drivers[index];
    printf("driver %2zu  output %2d  ", index + 1, geometry->outputs.index[index] + 1);
    if (geometry->shape == SHAPE_LINE)
        printf("y %6.3f m", driver->position_m.y);
    else
        print_direction(driver->direction);
    puts(driver->dead ? "  (dead: left out)" : "");
    fflush(stdout);
}

static bool play_driver(const Check *check, size_t driver, Error *error) {
    print_driver(check->geometry, driver);
    if (check->geometry->drivers[driver].dead)
        return true;
    // The pause is as long as the burst, and half of it comes first.
    const size_t half = check->burst_frames / 2;
    const size_t delay_frames =
        max_size(half, SETTLING_PERIODS * play_record_period_frames(check->player));
    const PlayRecordRun burst = {.output = check->geometry->outputs.index[driver],
                                 .samples = check->burst,
                                 .sample_count = check->burst_frames,
                                 .gain = 1,
                                 .fade_from = SIZE_MAX,
                                 .frames = delay_frames + check->burst_frames + half,
                                 .delay_frames = delay_frames};
    const bool played = play_record_run(check->player, burst, NULL, error);
    if (client_status(check->client).lost)
        return error_set(error, "the JACK server has gone");
    return client_check(check->client, error) && (played || interruption_requested());
}

static bool any_alive(const Check *check) {
    for (size_t i = 0; i < check->drivers.count; i++)
        if (!check->geometry->drivers[check->drivers.index[i]].dead)
            return true;
    return false;
}

static bool play_drivers(Check *check, Error *error) {
    const char *name = call_option(check->call, "name");
    const char *server = call_option(check->call, "server");
    // A rig that is turned down, or has a low ceiling, is so for a reason.
    const double level_db = fmin(check->level_db + fmin(check->engine[ENGINE_GAIN].number, 0),
                                 check->engine[ENGINE_CEILING].number - NOISE_BURST_CREST_DB);
    const NameList none = {0};
    check->player =
        play_record_open(name ? name : "hedron-wiring",
                         server ? server : check->engine[ENGINE_SERVER].text, &none, &none, error);
    if (!check->player)
        return false;
    check->client = play_record_client(check->player);
    const double rate_hz = play_record_rate_hz(check->player);
    check->burst_frames = (size_t)(check->seconds * rate_hz);
    check->burst = noise_burst_create(check->burst_frames, rate_hz, level_db);
    if (!check->burst)
        return error_no_memory(error);
    if (!driver_ports_connect(check->player, check->engine, call_option(check->call, "to"),
                              check->geometry, &check->drivers, error)) {
        client_check(check->client, error); // the deeper cause, if there is one
        return false;
    }
    interruption_catch(false);
    notice("playing noise at %.0f dB; Ctrl-C stops", level_db);
    const bool repeats = call_option(check->call, "repeat") && any_alive(check);
    const size_t count = check->drivers.count;
    for (size_t i = 0; !interruption_requested() && (repeats || i < count); i++)
        if (!play_driver(check, check->drivers.index[i % count], error))
            return false;
    return true;
}

static int run(const Call *call) {
    Check check = {call, .level_db = -40, .seconds = 0.6};
    Error error = {0};
    if (!call_number(call, "level", -100, -NOISE_BURST_CREST_DB, &check.level_db) ||
        !call_number(call, "seconds", 0.03, 10, &check.seconds))
        return EXIT_WRONG_CALL;
    const char *drivers = call_option(call, "drivers");
    if (drivers && !list_parse_channels(drivers, &check.drivers, &error))
        return call_wrong(call, "--drivers: %s", error.text);
    const RigSource source = call_rig(call, call->operands[0]);
    Offline *offline = offline_open(&source, 48000, 1024, &error);
    if (!offline)
        return call_failed(&error);
    check.engine = offline_params(offline)->groups[0]->params;
    const bool done =
        choose_array(&check, offline_rig(offline), &error) && play_drivers(&check, &error);
    play_record_close(check.player);
    free(check.burst);
    offline_close(offline);
    return done ? EXIT_SUCCESS : call_failed(&error);
}

const Command wiring_command = {
    .name = "wiring",
    .operands = "RIG",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "Play a quiet burst on each driver in turn, and say which it should be",
    .details = "The bursts go to the ports in --to, else to the rig's connect_outputs, else to "
               "wherever the running rig's outputs are connected. They are played without the "
               "drivers' trims. If a burst comes from another driver, reorder the array's outputs.",
    .options =
        (const Option[]){
            {"array", "NAME", "The array to check; by default the first", 0},
            {"drivers", "LIST", "Only these drivers, such as 1-5,12", 0},
            {"to", "PORTS", "The JACK port for each output of the rig, comma-separated", 0},
            {"level", "DB", "The bursts' RMS level; -40 by default, and at most -14", 0},
            {"seconds", "S", "The length of each burst and each pause; 0.6 by default", 0},
            {"repeat", NULL, "Go round until Ctrl-C", 0},
            {"name", "CLIENT", "The JACK client's name (hedron-wiring)", 0},
            {"server", "NAME", "The JACK server, in place of JACK_DEFAULT_SERVER", 0},
            OPTION_SET,
            {0}},
    .examples = "hedron new icosahedron\n"
                "hedron wiring icosahedron.ini --to 'system:playback_{1-20}'\n"
                "hedron wiring ball.ini --drivers 7 --repeat --level -30",
    .run = run,
};
