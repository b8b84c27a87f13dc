// SPDX-License-Identifier: GPL-3.0-or-later
// Telling the user, OSC clients and systemd how things stand.
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "engine/core/engine_section.h"
#include "engine/core/melody.h"
#include "engine/jack/client.h"
#include "engine/live/state.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#define WATCHDOG_INTERVAL_S 0.25

enum { MOST_WAITING_MESSAGES = 64 };

typedef struct {
    Errand errand;
    char text[sizeof(Error)];
} Message;

static void send_message(void *context) {
    sd_notify(0, ((const Message *)context)->text);
}

// Sending blocks while systemd does not read.
void live_tell_systemd(Live *live, const char *format, ...) {
    if (!live->messenger || worker_backlog(live->messenger) >= MOST_WAITING_MESSAGES)
        return;
    Message *message = malloc(sizeof *message);
    if (!message)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message->text, sizeof message->text, format, arguments);
    va_end(arguments);
    message->errand = (Errand){send_message, free, .context = message};
    worker_post(live->messenger, &message->errand);
}

static void publish_status(Live *live, const char *status) {
    param_report_text(&engine_params(live->settings)[ENGINE_STATUS], status);
    live_tell_systemd(live, "STATUS=%.*s", (int)strcspn(status, "\n"), status);
}

void live_set_status(Live *live, const char *format, ...) {
    char status[sizeof(Error)];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(status, sizeof status, format, arguments);
    va_end(arguments);
    live->announced = false;
    if (strcmp(status, engine_params(live->settings)[ENGINE_STATUS].text) != 0) {
        publish_status(live, status);
        notice("%s", status);
    }
}

void live_fail(Live *live, const Error *error) {
    if (live->started) {
        live_set_status(live, "silent: %s", error->text);
    } else if (!live->stopping) {
        live->failure = *error;
        live->failed = live->stopping = true;
    }
}

static void follow_stall(Live *live, const ClientStatus *status) {
    if (!live->joined || status->stalled == live->stalled)
        return;
    live->stalled = status->stalled;
    if (!status->stalled)
        return;
    live_set_status(live, "silent: " SERVER_STALLED);
    if (!status->freewheeling)
        playout_fade_in_again(live->audio.playout);
}

// The meters show what is heard, which during a warm-up is the old rig.
static void poll_rigs(const Live *live) {
    Param *engine = engine_params(live->settings);
    rig_poll(live->rig);
    for (const Stage *stage = live->outgoing; stage; stage = stage->next) {
        if (!playout_is_heard(live->audio.playout, stage->rig))
            continue;
        rig_poll(stage->rig);
        const Param *heard = engine_params(stage->settings), *levels = &heard[ENGINE_LEVELS];
        param_report_numbers(&engine[ENGINE_LEVELS], levels->numbers, levels->count);
        param_report(&engine[ENGINE_LIMITER_DB], heard[ENGINE_LIMITER_DB].number);
    }
}

static void report_inputs_and_silence(Live *live) {
    const LiveAudio *audio = &live->audio;
    const size_t input_count = rig_input_count(live->rig);
    input_monitor_poll(audio->monitor, engine_params(live->settings), input_count);
    silence_report(&live->silence, &live->settings->table,
                   (SilenceClues){.playing = live->announced,
                                  .has_inputs = input_count > 0,
                                  .inputs_connected = audio->inputs_connected,
                                  .inputs_sound = input_monitor_has_sound(audio->monitor),
                                  .outputs_connected = audio->outputs_connected});
}

static void announce(Live *live, const ClientStatus *status) {
    if (!live->priority_told && !status->freewheeling &&
        !client_has_real_time_priority(live_client_jack(live->client))) {
        live->priority_told = true;
        notice("the audio thread has no real-time priority, so a busy machine may cause dropouts. "
               "To grant it, start jackd with -R, and %s",
               REAL_TIME_CURE);
    }
    live->announced = true;
    publish_status(live, "playing");
    notice("playing as JACK client %s: %zu in, %zu out, %.0f Hz, period %zu, %s kernel",
           live->client_name, rig_input_count(live->rig),
           live->job->share ? live->job->share->count : rig_output_count(live->rig),
           status->rate_hz, status->period_frames, convolver_kernel_name());
    live_tell_systemd(live, "READY=1");
}

// Without a server there is nothing to be stuck, and a restart would cure nothing.
static void feed_watchdog(Live *live, uint64_t cycles) {
    if ((live->joined && cycles == live->cycles_seen) || clock_now_s() < live->next_watchdog_s)
        return;
    live->cycles_seen = cycles;
    live->next_watchdog_s = clock_now_s() + WATCHDOG_INTERVAL_S;
    live_tell_systemd(live, "WATCHDOG=1");
}

void live_report(Live *live) {
    Param *engine = engine_params(live->settings);
    const ClientStatus status = live->client ? live_client_status(live->client) : (ClientStatus){0};
    melodies_follow_connections(live->rig, live->audio.inputs_connected,
                                live->audio.outputs_connected);
    poll_rigs(live);
    follow_stall(live, &status);
    report_inputs_and_silence(live);
    param_report(&engine[ENGINE_LOAD],
                 live->joined && !live->stalled ? live->audio.load.mean_percent : 0);
    param_report(&engine[ENGINE_CALLBACK_P999], load_meter_p999_percent(&live->audio.load));
    param_report(&engine[ENGINE_XRUNS],
                 engine[ENGINE_XRUNS].number + (double)(status.xruns - live->xruns_seen));
    live->xruns_seen = status.xruns;
    if (live->joined && live->recording.recorder)
        recorder_poll(live->recording.recorder);
    if (live->relay)
        relay_report(live->relay, &live->settings->table);
    if (live->reloading && !live->outgoing && !(live->joined && live->ports_stale) &&
        !live->ports_changing) {
        live->reloading = false;
        notice("reloaded %s", live->settings->path);
    }
    if (live->joined && !live->announced && !live->stalled && !live->outgoing &&
        status.period_frames == rig_setup(live->rig)->period_frames &&
        playout_is_at_full_level(live->audio.playout))
        announce(live, &status);
    feed_watchdog(live, status.cycles);
}

static bool on_engine_write(void *owner, Param *param, Error *error) {
    Live *live = owner;
    Param *engine = param->group->params;
    if (param == &engine[ENGINE_TEST_INPUT] && live->rig &&
        param->number > (double)rig_input_count(live->rig))
        return error_set(error, "the rig has no input %.0f", param->number);
    if (param == &engine[ENGINE_RELOAD]) {
        live->reload_wanted = true; // not from here: it may stop the service that is calling
    } else if (param == &engine[ENGINE_RESET_COUNTS]) {
        load_meter_reset(&live->audio.load);
        param_report(&engine[ENGINE_XRUNS], 0);
        param_report(&engine[ENGINE_LATE_BLOCKS], 0);
    }
    return true;
}

void live_bind_engine(Live *live) {
    ParamGroup *engine = engine_params(live->settings)->group;
    engine->on_write = on_engine_write;
    engine->owner = live;
}
