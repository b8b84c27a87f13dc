// SPDX-License-Identifier: GPL-3.0-or-later
// Telling the user, OSC clients and systemd how things stand.
#include "dsp/base/clock.h"
#include "dsp/base/log.h"
#include "engine/core/engine_section.h"
#include "engine/jack/client.h"
#include "engine/live/state.h"

#include <stdio.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#define WATCHDOG_INTERVAL_S 0.25

static void publish_status(Live *live, const char *status) {
    param_report_text(&engine_params(live->settings)[ENGINE_STATUS], status);
    sd_notifyf(0, "STATUS=%.*s", (int)strcspn(status, "\n"), status);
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
    sd_notify(0, "READY=1");
}

// Without a server there is nothing to be stuck, and a restart would cure nothing.
static void feed_watchdog(Live *live, uint64_t cycles) {
    if ((live->client && cycles == live->cycles_seen) || clock_now_s() < live->next_watchdog_s)
        return;
    live->cycles_seen = cycles;
    live->next_watchdog_s = clock_now_s() + WATCHDOG_INTERVAL_S;
    sd_notify(0, "WATCHDOG=1");
}

void live_report(Live *live) {
    Param *engine = engine_params(live->settings);
    const ClientStatus status = live->client ? live_client_status(live->client) : (ClientStatus){0};
    rig_poll(live->rig);
    param_report(&engine[ENGINE_LOAD], live->client ? live->audio.load.mean_percent : 0);
    param_report(&engine[ENGINE_CALLBACK_P999], load_meter_p999_percent(&live->audio.load));
    param_report(&engine[ENGINE_XRUNS],
                 engine[ENGINE_XRUNS].number + (double)(status.xruns - live->xruns_seen));
    live->xruns_seen = status.xruns;
    if (live->recorder)
        recorder_poll(live->recorder);
    if (live->relay)
        relay_report(live->relay, &live->settings->table);
    if (live->client && !live->announced && !live->outgoing_rig &&
        status.period_frames == rig_setup(live->rig)->period_frames &&
        playout_is_at_full_level(live->audio.playout))
        announce(live, &status);
    feed_watchdog(live, status.cycles);
}

static bool on_engine_write(void *owner, Param *param, Error *error) {
    (void)error;
    Live *live = owner;
    Param *engine = param->group->params;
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
