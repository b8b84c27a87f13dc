// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/tools/experiments/crosstalk.h"

#include "dsp/math/arrival.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "dsp/signal/resample.h"
#include "dsp/transaural/design/score.h"
#include "engine/tools/experiments/closed_loop.h"

#include <stdlib.h>

enum { STEP_FRAMES = 400, STEPS_PER_SECOND = 20, FLIGHT_FRAMES = 24 };

typedef struct {
    const Trial *trial;
    const FilterMatrix *plant;
    Recipe recipe;
    ClosedLoop loop;
    FilterMatrix *filters;
    CrossCorrelation *crosscorrelation;
    Adapter *adapter;
    Sound *feeds, *ears; // of the whole run
} Run;

static size_t own_peak_frame(const FilterMatrix *responses, size_t ear) {
    return response_peak_frame(response_of_path(responses, ear, ear));
}

FilterMatrix *experiment_plant(const FilterMatrix *room, Error *error) {
    FilterMatrix *slow = resample_filters(room, NULL, EXPERIMENT_RATE_HZ, NULL);
    FilterMatrix *plant = filter_matrix_create(EARS, EARS, EXPERIMENT_TAPS, EXPERIMENT_RATE_HZ);
    bool ready = (slow && plant) || error_no_memory(error);
    double first_s = INFINITY;
    for (size_t ear = 0; ready && ear < EARS; ear++)
        first_s = fmin(first_s, response_delay_s(response_of_path(slow, ear, ear)));
    for (size_t i = 0; ready && isfinite(first_s) && i < EARS * EARS; i++)
        add_delayed(plant->paths[i].samples, EXPERIMENT_TAPS, slow->paths[i].samples,
                    slow->paths[i].taps, FLIGHT_FRAMES - round(first_s * EXPERIMENT_RATE_HZ), 1);
    filter_matrix_destroy(slow);
    OwnPaths own = {.loudspeaker = {LEFT_EAR, RIGHT_EAR}};
    if (!ready || !own_paths_find(plant, EXPERIMENT_BAND, &own, &own, error)) {
        filter_matrix_destroy(plant);
        return NULL;
    }
    const float gain = (float)(1 / sqrt(own.level[LEFT_EAR] * own.level[RIGHT_EAR]));
    for (size_t i = 0; i < EARS * EARS; i++)
        for (size_t tap = 0; tap < EXPERIMENT_TAPS; tap++)
            plant->paths[i].samples[tap] *= gain;
    return plant;
}

double experiment_crosstalk_correlation(const FilterMatrix *plant) {
    const Response one = response_of_path(plant, LEFT_EAR, RIGHT_EAR);
    const Response other = response_of_path(plant, RIGHT_EAR, LEFT_EAR);
    double product = 0;
    for (size_t tap = 0; tap < EXPERIMENT_TAPS; tap++)
        product += (double)one.samples[tap] * other.samples[tap];
    return product / sqrt(response_energy(one) * response_energy(other) + 1e-60);
}

Sound *experiment_babble(void) {
    Sound *sound = sound_create(EARS, EXPERIMENT_STEPS * STEP_FRAMES, EXPERIMENT_RATE_HZ);
    const double syllables_hz[EARS] = {3.7, 4.3}, leak = 0.5;
    Random random = {1};
    double low[EARS] = {0}, rumble[EARS] = {0}, voices[EARS];
    for (size_t frame = 0; sound && frame < sound->frames; frame++) {
        for (size_t voice = 0; voice < EARS; voice++) {
            const double swell = sin(M_PI * syllables_hz[voice] * (double)frame / sound->rate_hz);
            low[voice] += 0.33 * (random_signed(&random) - low[voice]); // above 500 Hz it falls,
            rumble[voice] += 0.08 * (low[voice] - rumble[voice]);       // and below 100 Hz
            voices[voice] = 0.3 * swell * swell * (low[voice] - rumble[voice]);
        }
        for (size_t ear = 0; ear < EARS; ear++)
            sound->samples[ear][frame] = (float)(voices[ear] + leak * voices[1 - ear]);
    }
    return sound;
}

// Every method starts from plain stereo, and knows nothing of the room.
static bool prepare(Run *run, FilterMatrix **blank) {
    const Trial *trial = run->trial;
    const size_t frames = EXPERIMENT_STEPS * STEP_FRAMES;
    run->filters = filter_matrix_create(EARS, EARS, 0, EXPERIMENT_RATE_HZ);
    run->feeds = sound_create(EARS, frames, EXPERIMENT_RATE_HZ);
    run->ears = sound_create(EARS, frames, EXPERIMENT_RATE_HZ);
    *blank = filter_matrix_create(EARS, EARS, 1, EXPERIMENT_RATE_HZ);
    if (!closed_loop_init(&run->loop, EXPERIMENT_TAPS, EXPERIMENT_TAPS) || !run->filters ||
        !run->feeds || !run->ears || !*blank)
        return false;
    for (size_t ear = 0; ear < EARS; ear++) {
        float *taps = filter_matrix_extend(run->filters, ear, ear, EXPERIMENT_TAPS);
        if (!taps)
            return false;
        taps[trial->delay_frames] = filter_matrix_path(*blank, ear, ear)->samples[0] = 1;
    }
    if (trial->method == TRIAL_CROSSCORRELATION) {
        run->crosscorrelation =
            crosscorrelation_create(EXPERIMENT_TAPS, trial->delay_frames, EXPERIMENT_RATE_HZ);
        return run->crosscorrelation != NULL;
    }
    if (trial->method == TRIAL_FULL) {
        const AdapterSetup setup = {ADAPT_FULL, *blank, 2 * EXPERIMENT_TAPS, EXPERIMENT_RATE_HZ};
        const AdapterTuning tuning = {.recipe = run->recipe, .step = ADAPTER_STEP};
        run->adapter = adapter_create(&setup, &tuning, run->filters);
        return run->adapter != NULL;
    }
    return true;
}

// As printed, the method asks for the feed before its sound has arrived.
static size_t crosscorrelation_lag_frames(const Trial *trial) {
    return trial->delay_frames ? trial->delay_frames + FLIGHT_FRAMES : 0;
}

static void teach_crosscorrelation(Run *run, size_t frame, const float ears[EARS]) {
    const size_t lag = crosscorrelation_lag_frames(run->trial);
    float feeds[EARS] = {0};
    for (size_t ear = 0; frame >= lag && ear < EARS; ear++)
        feeds[ear] = run->feeds->samples[ear][frame - lag];
    crosscorrelation_learn(run->crosscorrelation, &run->trial->tuning, feeds, ears);
    crosscorrelation_mix(crosscorrelation_inverses(run->crosscorrelation), run->trial->weights,
                         run->filters);
}

static bool teach_adapter(Run *run, const float programme[EARS], const float feeds[EARS],
                          const float ears[EARS]) {
    const float *const channels[] = {programme, programme + 1, feeds, feeds + 1, ears, ears + 1};
    adapter_listen(run->adapter, &(LoopSignals){channels, channels + EARS, channels + 2 * EARS, 1});
    Learnt learnt = {0};
    const FilterMatrix *filters = adapter_take(run->adapter, &learnt);
    learnt_release(&learnt);
    if (filters) {
        filter_matrix_destroy(run->filters);
        run->filters = filter_matrix_copy(filters);
    }
    return run->filters != NULL;
}

static bool play(Run *run, const Sound *sound) {
    for (size_t frame = 0; frame < run->ears->frames; frame++) {
        const float programme[EARS] = {sound->samples[LEFT_EAR][frame % sound->frames],
                                       sound->samples[RIGHT_EAR][frame % sound->frames]};
        float feeds[EARS], ears[EARS];
        closed_loop_play(&run->loop, run->filters, run->plant, programme, feeds, ears);
        for (size_t ear = 0; ear < EARS; ear++) {
            run->feeds->samples[ear][frame] = feeds[ear];
            run->ears->samples[ear][frame] = ears[ear];
        }
        if (run->crosscorrelation)
            teach_crosscorrelation(run, frame, ears);
        if (run->adapter && !teach_adapter(run, programme, feeds, ears))
            return false;
    }
    return true;
}

static bool record(const Run *run, const Sound *programme, Recording *recording) {
    Score score;
    FilterMatrix *responses = canceller_at_ears(run->plant, run->filters);
    if (!responses ||
        !canceller_score(run->plant, &run->recipe.own, run->filters, EXPERIMENT_BAND, &score)) {
        filter_matrix_destroy(responses);
        return false;
    }
    *recording =
        (Recording){.separation_db = score_separation_db(&score),
                    .status = run->adapter ? adapter_report(run->adapter).status : STATUS_FIXED};
    for (size_t ear = 0; ear < EARS; ear++) {
        const size_t lag = run->crosscorrelation ? crosscorrelation_lag_frames(run->trial)
                                                 : own_peak_frame(responses, ear);
        for (size_t frame = lag; frame < run->ears->frames; frame++) {
            const double wanted = programme->samples[ear][(frame - lag) % programme->frames];
            const double heard = run->ears->samples[ear][frame];
            recording->programme[frame / STEP_FRAMES][ear] += wanted * wanted;
            recording->heard[frame / STEP_FRAMES][ear] += heard * heard;
            recording->error[frame / STEP_FRAMES][ear] += (heard - wanted) * (heard - wanted);
        }
    }
    filter_matrix_destroy(responses);
    return true;
}

bool experiment_run(const FilterMatrix *plant, const Sound *programme, const Trial *trial,
                    Recording *recording) {
    const Band whole = {50, 3900}; // as the SNR counts every frequency
    const CancellerSpec spec = {
        EXPERIMENT_TAPS,    trial->delay_frames, whole,
        CANCELLER_BOOST_DB, CANCELLER_WEIGHT,    CANCELLER_REGULARISATION_DB};
    Run run = {.trial = trial,
               .plant = plant,
               .recipe = {.spec = spec,
                          .loudspeakers = EARS,
                          .own = {.loudspeaker = {LEFT_EAR, RIGHT_EAR}, .level = {1, 1}},
                          .rate_hz = EXPERIMENT_RATE_HZ}};
    FilterMatrix *blank = NULL;
    const bool ran =
        prepare(&run, &blank) && play(&run, programme) && record(&run, programme, recording);
    adapter_destroy(run.adapter);
    crosscorrelation_destroy(run.crosscorrelation);
    closed_loop_release(&run.loop);
    filter_matrix_destroy(blank);
    filter_matrix_destroy(run.filters);
    sound_destroy(run.feeds);
    sound_destroy(run.ears);
    return ran;
}

// The mean over the ears of one energy against another, in some steps.
static double ratio_db(const double above[][EARS], const double below[][EARS], size_t first,
                       size_t end) {
    double sum_db = 0;
    for (size_t ear = 0; ear < EARS; ear++) {
        double upper = 0, lower = 0;
        for (size_t step = first; step < end; step++) {
            upper += above[step][ear];
            lower += below[step][ear];
        }
        sum_db += db_from_power(upper) - db_from_power(lower);
    }
    return sum_db / EARS;
}

static double snr_db(const Recording *recording, size_t first, size_t end) {
    return ratio_db(recording->programme, recording->error, first, end);
}

void experiment_assess(const Recording *recording, const Recording *uncorrected, Outcome *outcome) {
    const size_t end = EXPERIMENT_STEPS, half = end / 2;
    outcome->snr_db = snr_db(recording, half, end);
    outcome->snr_gain_db = outcome->snr_db - snr_db(uncorrected, half, end);
    outcome->level_db = ratio_db(recording->heard, uncorrected->heard, half, end);
    outcome->convergence_s = NAN;
    for (size_t step = 1; step <= end; step++) {
        const size_t first = step - min_size(step, STEPS_PER_SECOND);
        const double gain_db = snr_db(recording, first, step) - snr_db(uncorrected, first, step);
        outcome->gain_curve_db[step - 1] = gain_db;
        if (isnan(outcome->convergence_s) && step >= STEPS_PER_SECOND / 4 &&
            gain_db > outcome->snr_gain_db - 1)
            outcome->convergence_s = (double)step / STEPS_PER_SECOND;
    }
}
