// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/unit.h"

#include "dsp/math/random.h"
#include "dsp/signal/samples.h"
#include "engine/sections/nodes/packet.h"

enum { MOST_FRAMES = 2000 };

UNIT_TEST(a_packet_arrives_exactly_and_inaudibly_or_not_at_all) {
    static float values[MOST_FRAMES], received[MOST_FRAMES], channels[2][MOST_FRAMES];
    static Packet sent, arrived;
    Random random = {3};
    for (size_t frames = 16; frames < MOST_FRAMES; frames = frames * 3 + 1) {
        sent = (Packet){.frame = random_bits(&random) >> 16, .flags = 0xa5};
        sent.bytes = packet_room_bytes(frames);
        for (size_t i = 0; i < sent.bytes; i++)
            sent.data[i] = (uint8_t)random_bits(&random);
        for (size_t i = 0; i < frames; i++)
            values[i] = (float)fabs(random_signed(&random));
        packet_encode(&sent, values, channels[0], channels[1], frames);
        assert_below(samples_peak(channels[0], frames), 1e-6);
        assert_below(samples_peak(channels[1], frames), 1e-6);

        assert_true(packet_decode(&arrived, received, channels[0], channels[1], frames));
        assert_int_equal(arrived.frame, sent.frame);
        assert_int_equal(arrived.flags, sent.flags);
        assert_int_equal(arrived.bytes, sent.bytes);
        assert_memory_equal(arrived.data, sent.data, sent.bytes);
        assert_memory_equal(received, values, frames * sizeof(float));

        channels[frames % 2][frames / 2] += 1e-7F;
        assert_false(packet_decode(&arrived, received, channels[0], channels[1], frames));
    }
}

UNIT_TEST(silence_is_no_packet) {
    static float silence[64], values[64];
    static Packet packet;
    assert_false(packet_decode(&packet, values, silence, silence, 64));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_packet_arrives_exactly_and_inaudibly_or_not_at_all),
        cmocka_unit_test(silence_is_no_packet)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
