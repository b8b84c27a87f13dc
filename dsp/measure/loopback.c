// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/measure/loopback.h"

#include "dsp/measure/excerpt.h"
#include "dsp/measure/outside_recording.h"

static const double LEAST_LOOPBACK_SNR_DB = 20;

Sound loopback_channel(const Sound *recording) {
    return (Sound){1, recording->frames, recording->rate_hz,
                   recording->samples + recording->channels - 1};
}

Sound loopback_microphones(const Sound *recording) {
    return (Sound){recording->channels - 1, recording->frames, recording->rate_hz,
                   recording->samples};
}

// Moves `first_frame` to shortly before the signal reached the wire.
static bool find_roughly(const TakeSignal *signal, const Sound *wire, long *first_frame) {
    const long from = *first_frame - (long)signal->frames / 2;
    Sound *const around = excerpt_create(wire, from, 2 * signal->frames);
    long found = 0;
    const bool done = around && recording_find_start(signal, 1, around, &found);
    sound_destroy(around);
    if (found != 0)
        *first_frame = from + found;
    return done;
}

static Take *blame_loopback(const Take *wire_take, size_t microphones) {
    Take *const take =
        take_create(microphones, wire_take->responses->frames, wire_take->responses->rate_hz);
    if (take)
        take_report_fault(take, wire_take->fault, microphones, wire_take->fault_db);
    return take;
}

Take *loopback_evaluate(const TakeSignal *signal, TakeRecording recording, const Hum *hums,
                        double least_snr_db, double *start_frame) {
    const Sound wire = loopback_channel(recording.sound);
    const Sound microphones = loopback_microphones(recording.sound);
    // Whatever the length of the responses, the wire gets room for its ringing on both sides.
    TakeSignal trial = *signal;
    trial.plan.taps = signal->period_frames * 3 / 4;
    long first_frame = recording.first_frame;
    if (!find_roughly(&trial, &wire, &first_frame))
        return NULL;
    *start_frame = (double)first_frame;
    ClockLink link = {0};
    Take *const wire_take =
        take_evaluate_over_hum(&trial, (TakeRecording){&wire, first_frame, 0},
                               &hums[microphones.channels], LEAST_LOOPBACK_SNR_DB, &link);
    if (!wire_take)
        return NULL;
    Take *take;
    if (wire_take->fault) {
        take = blame_loopback(wire_take, microphones.channels);
    } else {
        const double delay_frames = response_delay_s(take_response(wire_take, 0)) * wire.rate_hz;
        link.offset_frames = delay_frames * (1 + link.drift);
        link.same_clock = true; // the wire has told the drift, and no listener can sway it
        *start_frame = (double)first_frame + link.offset_frames;
        take = take_evaluate_over_hum(signal, (TakeRecording){&microphones, first_frame, 0}, hums,
                                      least_snr_db, &link);
    }
    take_destroy(wire_take);
    return take;
}
