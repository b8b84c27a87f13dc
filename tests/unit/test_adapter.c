// SPDX-License-Identifier: GPL-3.0-or-later
// Adaptation in a closed loop, through every fault that can befall its signals.
#include "dsp/base/memory.h"
#include "dsp/math/random.h"
#include "dsp/math/units.h"
#include "dsp/transaural/adapt/adapter.h"
#include "engine/tools/experiments/closed_loop.h"
#include "tests/unit/support/binaural.h"
#include "tests/unit/support/unit.h"

enum {
    TAPS = 256,
    PLANT_TAPS = 96,
    PERIOD = 64,
    MAX_LATENCY = 1024,
    CHORD_FRAMES = 101,
    CHANNELS = 3 * EARS
};

typedef enum {
    SOUND,
    SILENCE,
    MONO,
    TONES,
    CHORDS,
    TALKER,
    UNPLUGGED,
    HUM,
    SWAPPED,
    CLIPPING,
    NOT_FINITE,
    SAME_MICROPHONE,
    DEAD_LOUDSPEAKER,
    DROPPING,
} Fault;

typedef struct {
    FilterMatrix *expected, *room, *filters;
    Adapter *adapter;
    AdapterTuning tuning;
    Learnt learnt;
    ClosedLoop loop;
    Random random;
    size_t frame, latency_frames, changes;
    float microphone_gain, in_flight[MAX_LATENCY][EARS], chord[CHORD_FRAMES][EARS];
    double worst_separation_db; // of the filters that have been put in play
} Bench;

static Bench *bench_create(AdaptMethod method) {
    Bench *bench = calloc(1, sizeof *bench);
    require(bench);
    *bench = (Bench){.expected = binaural_room(EARS, PLANT_TAPS, 0, 1),
                     .room = binaural_room(EARS, PLANT_TAPS, 0.2, 2),
                     .latency_frames = 300,
                     .microphone_gain = 1,
                     .tuning = {.step = ADAPTER_STEP, .alpha = CROSSCORRELATION_ALPHA}};
    Recipe *recipe = &bench->tuning.recipe;
    *recipe = (Recipe){.spec = {TAPS, TAPS / 2, {200, 3600}, 15, 100, -25},
                       .loudspeakers = EARS,
                       .weights = {1, 1},
                       .rate_hz = BINAURAL_RATE_HZ};
    Error error;
    require(own_paths_find(bench->expected, recipe->spec.band, NULL, &recipe->own, &error));
    bench->filters = canceller_design(bench->expected, &recipe->own, &recipe->spec, &error);
    require(bench->filters && closed_loop_init(&bench->loop, TAPS, PLANT_TAPS));
    const AdapterSetup setup = {method, bench->expected, TAPS, MAX_LATENCY};
    bench->adapter = adapter_create(&setup, &bench->tuning, bench->filters);
    require(bench->adapter);
    return bench;
}

static void bench_destroy(Bench *bench) {
    adapter_destroy(bench->adapter);
    closed_loop_release(&bench->loop);
    learnt_release(&bench->learnt);
    filter_matrix_destroy(bench->expected);
    filter_matrix_destroy(bench->room);
    filter_matrix_destroy(bench->filters);
    free(bench);
}

static float noise(Bench *bench, double level) {
    return (float)(level * random_signed(&bench->random));
}

static float tone(const Bench *bench, double frequency_hz) {
    return (float)(0.1 * sin(2 * M_PI * frequency_hz * (double)bench->frame / BINAURAL_RATE_HZ));
}

static void make_programme(Bench *bench, Fault fault, float programme[EARS]) {
    for (size_t ear = 0; ear < EARS; ear++)
        programme[ear] = fault == TONES ? tone(bench, ear ? 997 : 440)
                                        : noise(bench, fault == SILENCE ? 0 : 0.1);
    for (size_t ear = 0; fault == CHORDS && ear < EARS; ear++)
        programme[ear] = bench->chord[bench->frame % CHORD_FRAMES][ear];
    if (fault == MONO)
        programme[RIGHT_EAR] = 0.7F * programme[LEFT_EAR];
}

static void spoil(Bench *bench, Fault fault, float heard[EARS]) {
    const float left = heard[LEFT_EAR], right = heard[RIGHT_EAR];
    const float voice = fault == TALKER ? noise(bench, 0.2) : 0;
    for (size_t ear = 0; ear < EARS; ear++)
        heard[ear] += voice + noise(bench, fault == CHORDS ? 5e-3 : 1e-4);
    if (fault == UNPLUGGED || fault == HUM)
        heard[RIGHT_EAR] = fault == HUM ? 0.1F * tone(bench, 50) + noise(bench, 1e-3) : 0;
    if (fault == SWAPPED || fault == SAME_MICROPHONE)
        heard[RIGHT_EAR] = left;
    if (fault == SWAPPED)
        heard[LEFT_EAR] = right;
    if (fault == CLIPPING)
        heard[LEFT_EAR] = (float)clamp(left, -0.03, 0.03);
    if (fault == NOT_FINITE && bench->frame % 1000 < 2)
        heard[LEFT_EAR] = bench->frame % 2 ? NAN : 1e30F;
}

static void play_period(Bench *bench, Fault fault, float signals[CHANNELS][PERIOD]) {
    FilterMatrix room = *bench->room;
    Filter without_right[EARS * EARS] = {room.paths[0], room.paths[1]};
    if (fault == DEAD_LOUDSPEAKER)
        room.paths = without_right;
    for (size_t i = 0; i < PERIOD; i++, bench->frame++) {
        float programme[EARS], feeds[EARS], heard[EARS];
        make_programme(bench, fault, programme);
        closed_loop_play(&bench->loop, bench->filters, &room, programme, feeds,
                         bench->in_flight[(bench->frame + bench->latency_frames) % MAX_LATENCY]);
        for (size_t ear = 0; ear < EARS; ear++)
            heard[ear] = bench->microphone_gain * bench->in_flight[bench->frame % MAX_LATENCY][ear];
        spoil(bench, fault, heard);
        for (size_t ear = 0; ear < EARS; ear++) {
            signals[ear][i] = programme[ear];
            signals[EARS + ear][i] = feeds[ear];
            signals[2 * EARS + ear][i] = heard[ear];
        }
    }
}

static void take_filters(Bench *bench) {
    const FilterMatrix *filters = adapter_take(bench->adapter, &bench->learnt);
    if (!filters)
        return;
    filter_matrix_destroy(bench->filters);
    bench->filters = filter_matrix_copy(filters);
    require(bench->filters);
    bench->changes++;
    bench->worst_separation_db =
        fmin(bench->worst_separation_db, binaural_separation_db(bench->room, filters));
    for (size_t input = 0; input < EARS; input++) {
        double boost_db;
        require(canceller_boost_db(filters, input, &boost_db));
        assert_below(boost_db, 15.001);
    }
}

static AdaptStatus play(Bench *bench, Fault fault, double duration_s) {
    float signals[CHANNELS][PERIOD];
    const float *channels[CHANNELS];
    for (size_t channel = 0; channel < CHANNELS; channel++)
        channels[channel] = signals[channel];
    for (size_t period = 0; period < (size_t)(duration_s * BINAURAL_RATE_HZ / PERIOD); period++) {
        play_period(bench, fault, signals);
        if (fault == DROPPING && period % 8 == 0)
            adapter_skip(bench->adapter);
        else
            adapter_listen(bench->adapter,
                           &(LoopSignals){channels, channels + EARS, channels + 2 * EARS, PERIOD});
        take_filters(bench);
    }
    return adapter_report(bench->adapter).status;
}

static double separation_now_db(const Bench *bench) {
    return binaural_separation_db(bench->room, bench->filters);
}

static Bench *converged_bench(void) {
    Bench *bench = bench_create(ADAPT_FULL);
    assert_below(separation_now_db(bench), 13);
    assert_int_equal(play(bench, SOUND, 7), STATUS_CONVERGED);
    bench->worst_separation_db = separation_now_db(bench);
    assert_below(30, bench->worst_separation_db);
    return bench;
}

static const struct {
    Fault fault;
    AdaptStatus reason;
} faults[] = {
    {SILENCE, STATUS_SILENCE},
    {MONO, STATUS_MONO},
    {TONES, STATUS_NARROW},
    {TALKER, STATUS_DISTURBED},
    {UNPLUGGED, STATUS_UNPLUGGED},
    {HUM, STATUS_UNPLUGGED},
    {SWAPPED, STATUS_SWAPPED},
    {CLIPPING, STATUS_CLIPPING},
    {NOT_FINITE, STATUS_INVALID},
    {SAME_MICROPHONE, STATUS_SINGULAR},
    {DEAD_LOUDSPEAKER, STATUS_LOUDSPEAKER_SILENT},
    {DROPPING, STATUS_BEHIND},
};

UNIT_TEST(every_fault_is_named_and_leaves_good_filters) {
    Bench *bench = converged_bench();
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        assert_string_equal(status_text(play(bench, faults[i].fault, 6.1)),
                            status_text(faults[i].reason));
        assert_string_equal(status_text(play(bench, SOUND, 4)), "converged");
        assert_below(30, bench->worst_separation_db);
    }
    bench_destroy(bench);
}

UNIT_TEST(a_fault_from_the_start_changes_nothing_until_it_ends) {
    const Fault from_start[] = {MONO, TALKER, HUM, SWAPPED, SAME_MICROPHONE, DEAD_LOUDSPEAKER};
    for (size_t i = 0; i < COUNT_OF(from_start); i++) {
        Bench *bench = bench_create(ADAPT_FULL);
        assert_true(status_holds(play(bench, from_start[i], 6)));
        assert_int_equal(bench->changes, 0);
        play(bench, SOUND, 7);
        assert_below(25, separation_now_db(bench));
        bench_destroy(bench);
    }
}

UNIT_TEST(a_new_delay_or_gain_needs_no_new_filters) {
    Bench *bench = converged_bench();
    assert_near(adapter_report(bench->adapter).loop_delay_s * BINAURAL_RATE_HZ, 310, 1);
    const size_t changes = bench->changes;
    bench->latency_frames = 37;
    assert_int_equal(play(bench, SOUND, 5), STATUS_CONVERGED);
    assert_near(adapter_report(bench->adapter).loop_delay_s * BINAURAL_RATE_HZ, 47, 1);
    bench->microphone_gain = 0.1F;
    assert_int_equal(play(bench, SOUND, 4), STATUS_CONVERGED);
    assert_below(adapter_report(bench->adapter).error_db, -30);
    assert_int_equal(bench->changes, changes);
    bench_destroy(bench);
}

UNIT_TEST(a_new_room_is_learnt_unless_frozen) {
    Bench *bench = converged_bench();
    filter_matrix_destroy(bench->room);
    bench->room = binaural_room(EARS, PLANT_TAPS, 0.2, 3);
    bench->tuning.frozen = true;
    adapter_tune(bench->adapter, &bench->tuning);
    assert_int_equal(play(bench, SOUND, 4), STATUS_FROZEN);
    assert_below(separation_now_db(bench), 13);
    assert_below(adapter_report(bench->adapter).separation_db, 13);
    bench->tuning.frozen = false;
    adapter_tune(bench->adapter, &bench->tuning);
    assert_int_equal(play(bench, SOUND, 7), STATUS_CONVERGED);
    assert_below(28, separation_now_db(bench));
    assert_near(adapter_report(bench->adapter).separation_db, separation_now_db(bench), 4);
    bench_destroy(bench);
}

// Between the lines of a spectrum only noise moves the model, and no error shows it.
UNIT_TEST(a_held_chord_over_noise_does_not_wear_the_filters_down) {
    Bench *bench = converged_bench();
    for (size_t i = 0; i < CHORD_FRAMES * EARS; i++)
        bench->chord[i / EARS][i % EARS] = noise(bench, 0.1);
    play(bench, CHORDS, 60);
    assert_below(28, bench->worst_separation_db);
    bench_destroy(bench);
}

UNIT_TEST(the_crosscorrelation_holds_too_and_cannot_grow_loud) {
    Bench *bench = bench_create(ADAPT_CROSSCORRELATION);
    bench->microphone_gain = 0.05F; // which the method would make up for with 26 dB
    assert_int_equal(play(bench, SOUND, 8), STATUS_CONVERGED);
    assert_below(response_energy(response_of_path(bench->filters, 0, 0)), 4.001);
    const Fault holding[] = {TALKER, UNPLUGGED, SWAPPED, NOT_FINITE};
    for (size_t i = 0; i < COUNT_OF(holding); i++) {
        play(bench, holding[i], 1);
        const size_t changes = bench->changes;
        assert_true(status_holds(play(bench, holding[i], 2)));
        assert_int_equal(bench->changes, changes);
        play(bench, SOUND, 3);
        assert_true(bench->changes > changes);
    }
    bench_destroy(bench);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_fault_is_named_and_leaves_good_filters),
        cmocka_unit_test(a_fault_from_the_start_changes_nothing_until_it_ends),
        cmocka_unit_test(a_new_delay_or_gain_needs_no_new_filters),
        cmocka_unit_test(a_new_room_is_learnt_unless_frozen),
        cmocka_unit_test(a_held_chord_over_noise_does_not_wear_the_filters_down),
        cmocka_unit_test(the_crosscorrelation_holds_too_and_cannot_grow_loud),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
