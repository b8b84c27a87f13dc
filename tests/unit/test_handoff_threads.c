// SPDX-License-Identifier: GPL-3.0-or-later
#include "tests/unit/support/unit.h"

#include "dsp/base/latest.h"
#include "dsp/base/ring.h"

#include <pthread.h>
#include <sched.h>

enum { MESSAGES = 20000 };

// Its size shares no factor with a ring's, so that messages straddle the wrap everywhere.
typedef struct {
    uint32_t copies[7];
} Message;

static Message message_of(uint32_t serial) {
    return (Message){{serial, serial, serial, serial, serial, serial, serial}};
}

static void *fill_ring(void *ring) {
    for (uint32_t serial = 1; serial <= MESSAGES; serial++) {
        const Message message = message_of(serial);
        while (!ring_write(ring, &message, sizeof message))
            sched_yield();
    }
    return NULL;
}

UNIT_TEST(a_ring_delivers_every_message_whole_and_in_order) {
    Ring *ring = ring_create(40000);
    pthread_t writer;
    require(ring && pthread_create(&writer, NULL, fill_ring, ring) == 0);
    for (uint32_t serial = 1; serial <= MESSAGES; serial++) {
        Message message;
        while (!ring_read(ring, &message, sizeof message))
            sched_yield();
        const Message expected = message_of(serial);
        assert_memory_equal(&message, &expected, sizeof message);
    }
    pthread_join(writer, NULL);
    assert_int_equal(ring_readable_bytes(ring), 0);
    ring_destroy(ring);
}

static void *publish_all(void *latest) {
    for (uint32_t serial = 1; serial <= MESSAGES; serial++) {
        *(Message *)latest_draft(latest) = message_of(serial);
        latest_publish(latest);
    }
    return NULL;
}

UNIT_TEST(the_latest_value_is_whole_and_never_older) {
    Latest *latest = latest_create(sizeof(Message));
    pthread_t writer;
    require(latest && pthread_create(&writer, NULL, publish_all, latest) == 0);
    for (uint32_t seen = 0; seen < MESSAGES;) {
        if (!latest_take(latest))
            continue;
        const Message *message = latest_value(latest);
        assert_true(message->copies[0] > seen);
        seen = message->copies[0];
        const Message expected = message_of(seen);
        assert_memory_equal(message, &expected, sizeof expected);
    }
    pthread_join(writer, NULL);
    assert_false(latest_take(latest));
    latest_destroy(latest);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ring_delivers_every_message_whole_and_in_order),
        cmocka_unit_test(the_latest_value_is_whole_and_never_older)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
