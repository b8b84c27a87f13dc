// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/verdict.h"

#include "dsp/acoustics/ear_polarity.h"
#include "dsp/base/limits.h"
#include "dsp/base/log.h"

#include <stdint.h>
#include <stdio.h>

#define HUM_CURE "look for a ground loop or an unscreened cable, or raise --level"
static const double GOOD_SNR_DB = 40;

void verdict_print_heading(bool with_positions) {
    printf("%s%6s  %5s  %9s  %6s  %13s  %15s  %9s\n", with_positions ? "position  " : "", "output",
           "input", "delay ms", "SNR dB", "peak/noise dB", "input peak dBFS", "drift ppm");
}

void verdict_print_rows(const Take *take, bool with_positions, size_t position, size_t output) {
    for (size_t channel = 0; channel < take->responses->channels; channel++) {
        const PathQuality *const quality = &take->qualities[channel];
        if (with_positions)
            printf("%8zu  ", position + 1);
        printf("%6zu  %5zu  ", output + 1, channel + 1);
        if (!quality->heard) {
            puts("not heard");
            continue;
        }
        printf("%9.3f  %6.1f  %13.1f  %15.1f",
               1000 * response_delay_s(take_response(take, channel)), quality->snr_db,
               quality->peak_to_noise_db, quality->input_peak_db);
        if (isnan(take->drift_ppm))
            printf("  %9s\n", "-");
        else
            printf("  %9.2f\n", take->drift_ppm);
    }
    fflush(stdout);
}

static bool explain_fault(const Take *take, const char *input_name, Error *error) {
    const double size_db = take->fault_db;
    switch (take->fault) {
    case FAULT_NOT_FINITE:
        return error_set(error, "%s carried samples that are not numbers; restart what feeds it",
                         input_name);
    case FAULT_CLIPPED:
        return error_set(error, "%s clipped (%+.1f dBFS); lower --level or the microphone's gain",
                         input_name, size_db);
    case FAULT_SILENT:
        return error_set(error, "silence: no input heard the signal; check the cables, the "
                                "amplifier and the microphone's power, or raise --level");
    case FAULT_TOO_LONG:
        return error_set(
            error,
            "the response at %s is longer than the %.3g s measured: sound came later "
            "(%.0f dB); raise --length, which must cover the latency too. If that does "
            "not help, the signal is distorted: lower --level",
            input_name, (double)take->responses->frames / take->responses->rate_hz, size_db);
    case FAULT_UNSTEADY:
        return error_set(error,
                         "the repeats at %s disagree (%.0f dB), as after an xrun, a dropout, a "
                         "noise or a movement; keep still, and use larger audio buffers",
                         input_name, size_db);
    case FAULT_DISTORTED:
        return error_set(error,
                         "the signal at %s is distorted (%.0f dB), as by clipping in an amplifier "
                         "or a driver; lower --level, or give small drivers a --low-cut",
                         input_name, size_db);
    case FAULT_NOISY:
        return error_set(error,
                         "the signal-to-noise ratio at %s is only %.1f dB; raise --level or "
                         "--repeats, or accept it with --min-snr",
                         input_name, size_db);
    case FAULT_NONE:
        break;
    }
    return error_set(error, "the take is good");
}

bool verdict_explain(const Take *take, const char *input_name, Error *error) {
    if (take->fault_channel == take->responses->channels) {
        if (take->fault == FAULT_SILENT)
            error_write(error, "%s is silent", input_name);
        else
            explain_fault(take, input_name, error);
        return error_prefix(error,
                            "in the loopback, which must carry every loudspeaker's signal: ");
    }
    const PathQuality *const quality = &take->qualities[take->fault_channel];
    if (quality->hum_hz > 0 && take->fault == FAULT_NOISY)
        return error_set(error,
                         "hum at %.0f Hz (%.0f dBFS) leaves %s a signal-to-noise ratio of only "
                         "%.1f dB; " HUM_CURE,
                         quality->hum_hz, quality->hum_db, input_name, take->fault_db);
    explain_fault(take, input_name, error);
    if (quality->hum_hz > 0 && take->fault == FAULT_SILENT)
        return error_prefix(error, "%s has hum at %.0f Hz (%.0f dBFS), and otherwise ", input_name,
                            quality->hum_hz, quality->hum_db);
    return false;
}

bool verdict_explain_slip(double slip_frames, Error *error) {
    if (isnan(slip_frames))
        return error_set(error, "the first loudspeaker is not heard again after the last, so a "
                                "slip between the takes cannot be ruled out; play all of the "
                                "signal, without a pause");
    return error_set(error,
                     "a slip of %.1f frames between the takes: the first loudspeaker came that "
                     "much %s when it played again, so the delays between loudspeakers are "
                     "false. Frames were lost or repeated, or something moved; measure again, use "
                     "a --loopback, or accept it with --max-slip",
                     fabs(slip_frames), slip_frames > 0 ? "later" : "earlier");
}

size_t verdict_humming_channel(const Take *take) {
    for (size_t channel = 0; channel < take->responses->channels; channel++) {
        const PathQuality *const quality = &take->qualities[channel];
        if (quality->heard && quality->hum_hz > 0 && quality->snr_db < GOOD_SNR_DB)
            return channel;
    }
    return SIZE_MAX;
}

void verdict_mention_hum(const Take *take, size_t channel, const char *input_name) {
    notice("hum at %.0f Hz (%.0f dBFS) is most of the noise at %s; " HUM_CURE,
           take->qualities[channel].hum_hz, take->qualities[channel].hum_db, input_name);
}

void verdict_mention_polarity(Take *const *takes, size_t count) {
    enum { EARS = 2 };
    if (takes[0]->responses->channels != EARS)
        return;
    Filter paths[MAX_CHANNELS * EARS];
    for (size_t i = 0; i < count * EARS; i++) {
        const Sound *const responses = takes[i / EARS]->responses;
        paths[i] = (Filter){responses->samples[i % EARS], responses->frames};
    }
    if (ear_looks_inverted(&(FilterMatrix){count, EARS, takes[0]->responses->rate_hz, paths}))
        notice(EAR_INVERTED_ADVICE);
}
