// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/measure/verdict.h"

#include <stdio.h>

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

bool verdict_explain(const Take *take, const char *input_name, Error *error) {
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
