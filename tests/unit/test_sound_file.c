// SPDX-License-Identifier: GPL-3.0-or-later
#include "config/audio/filter_file.h"
#include "config/audio/sound_file.h"
#include "dsp/signal/resample.h"
#include "tests/unit/support/scratch.h"

#include <signal.h>
#include <sndfile.h>
#include <sys/resource.h>
#include <unistd.h>

static const float old_take[] = {0.5F}, new_take[] = {0.25F, -0.25F};

// Not by our reader, after which the file could not be written again.
static size_t frames_of(const char *path) {
    SF_INFO facts = {0};
    SNDFILE *file = sf_open(path, SFM_READ, &facts);
    require(file);
    sf_close(file);
    return (size_t)facts.frames;
}

static SoundWriter *start(const char *path, SoundWriterMode mode, const float *take,
                          size_t frames) {
    Error error;
    SoundWriter *writer = sound_writer_open(path, 1, 48000, mode, &error);
    require(writer && sound_writer_append(writer, take, frames, &error));
    return writer;
}

UNIT_TEST(a_recording_opens_at_any_moment_and_replaces_only_at_the_end) {
    Error error;
    unlink("take.wav");
    SoundWriter *writer = start("take.wav", SOUND_RECORDING, old_take, 1);
    assert_int_equal(frames_of("take.wav"), 1);
    assert_true(sound_writer_finish(writer, &error));
    writer = start("take.wav", SOUND_RECORDING, new_take, 2);
    assert_int_equal(frames_of("take.wav"), 1);
    assert_int_equal(frames_of("take.partial.wav"), 2);
    assert_true(sound_writer_finish(writer, &error));
    assert_int_equal(frames_of("take.wav"), 2);
    assert_int_equal(access("take.partial.wav", F_OK), -1);
}

UNIT_TEST(a_failed_write_keeps_the_old_file) {
    static float long_take[100000];
    Error error;
    assert_true(sound_writer_finish(start("kept.wav", SOUND_WHOLE, old_take, 1), &error));
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    for (SoundWriterMode mode = SOUND_WHOLE; mode <= SOUND_RECORDING; mode++) {
        SoundWriter *writer = start("kept.wav", mode, new_take, 2);
        setrlimit(RLIMIT_FSIZE, &(struct rlimit){10001, usual.rlim_max});
        const bool appended = sound_writer_append(writer, long_take, 100000, &error);
        const bool finished = sound_writer_finish(writer, &error);
        setrlimit(RLIMIT_FSIZE, &usual);
        assert_false(appended || finished);
        assert_contains(error.text, "cannot write");
        assert_int_equal(frames_of("kept.wav"), 1);
    }
    assert_in_range(frames_of("kept.partial.wav"), 2000, 2500);
}

UNIT_TEST(written_filters_carry_their_input_count) {
    Error error;
    FilterMatrix *sparse = filter_matrix_create(3, 2, 0, 44100);
    require(sparse);
    filter_matrix_extend(sparse, 0, 1, 2)[1] = 0.5F;
    filter_matrix_extend(sparse, 2, 0, 5)[4] = -2;
    const char *path = "packed.wav";
    assert_true(filter_file_write(path, sparse, &error));
    FilterMatrix *read = filter_file_read(&path, 1, &(FilterRequest){0}, &error);
    require(read && read->inputs == 3 && read->outputs == 2 && read->rate_hz == 44100);
    for (size_t i = 0; i < 6; i++)
        for (size_t tap = 0; tap < 5; tap++)
            assert_near(read->paths[i].samples[tap],
                        tap < sparse->paths[i].taps ? sparse->paths[i].samples[tap] : 0, 0);
    filter_matrix_destroy(read);
    filter_matrix_destroy(sparse);
}

UNIT_TEST(a_resampled_tone_keeps_its_level_and_phase) {
    Sound *tone = sound_create(1, 4410, 44100);
    require(tone);
    for (size_t i = 0; i < tone->frames; i++)
        tone->samples[0][i] = (float)sin(2 * M_PI * 19000 * (double)i / 44100);
    Sound *resampled = resample_sound(tone, 48000);
    require(resampled && resampled->frames == 4800);
    for (size_t i = 200; i < 4600; i++)
        assert_near(resampled->samples[0][i], sin(2 * M_PI * 19000 * (double)i / 48000), 1e-4);
    sound_destroy(resampled);
    sound_destroy(tone);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_recording_opens_at_any_moment_and_replaces_only_at_the_end),
        cmocka_unit_test(a_failed_write_keeps_the_old_file),
        cmocka_unit_test(written_filters_carry_their_input_count),
        cmocka_unit_test(a_resampled_tone_keeps_its_level_and_phase),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
