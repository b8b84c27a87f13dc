// SPDX-License-Identifier: GPL-3.0-or-later
// Time tags and leases, on a clock that the test sets.
#include "control/osc/schedule.h"
#include "control/osc/server.h"
#include "control/osc/subscribers.h"
#include "control/param_value.h"
#include "tests/unit/support/unit.h"

#include <endian.h>
#include <string.h>

#define SECOND (UINT64_C(1) << 32)
#define START_TAG (UINT64_MAX - 2 * SECOND) // two seconds before the tags wrap, in 2036

typedef struct {
    size_t bytes;
    char data[1024];
} Packet;

static const ParamSpec spec = {"x", PARAM_NUMBER, .access = PARAM_LIVE};
static Param x;
static ParamGroup group = {(char[]){"a"}, "test", .count = 1, .params = &x};
static ParamTable table = {1, (ParamGroup *[]){&group}};
static Controls controls;
static OscServer *server;
static size_t answers;

static void say_nothing(const char *format, ...) {
    (void)format;
}

static void count_answer(void *context, const OscPeer *peer, const void *data, size_t bytes) {
    (void)context, (void)peer, (void)data, (void)bytes;
    answers++;
}

static int set_up(void **state) {
    (void)state;
    Error error;
    controls = (Controls){&table, .loop = loop_create(), .say = say_nothing};
    require(controls.loop && param_init(&x, &spec, &group, &error));
    loop_advance(controls.loop, 0);
    server = osc_server_create(&controls, &(OscSettings){0, true, "", "", 1, ORIENTATION_IGNORED},
                               (OscOutlet){count_answer, NULL});
    answers = 0;
    return server == NULL;
}

static int tear_down(void **state) {
    (void)state;
    osc_server_destroy(server);
    loop_destroy(controls.loop);
    param_clear(&x);
    return 0;
}

static Packet message(const char *address, OscValue value) {
    Packet packet;
    packet.bytes = osc_packet_write(address, value, packet.data);
    return packet;
}

static Packet set_x(double number) {
    return message("/a/x", (OscValue){.numbers = &number, .count = 1});
}

static Packet and_then(Packet bundle, Packet element) {
    const uint32_t size = htobe32((uint32_t)element.bytes);
    memcpy(bundle.data + bundle.bytes, &size, 4);
    memcpy(bundle.data + bundle.bytes + 4, element.data, element.bytes);
    bundle.bytes += 4 + element.bytes;
    return bundle;
}

static Packet at(uint64_t time_s, Packet element) {
    Packet bundle = {16, "#bundle"};
    const uint64_t tag = htobe64(START_TAG + time_s * SECOND);
    memcpy(bundle.data + 8, &tag, 8);
    return and_then(bundle, element);
}

static void receive(Packet packet) {
    const uint64_t now_tag = START_TAG + (uint64_t)(loop_now_s(controls.loop) * 0x1p32);
    osc_server_receive(server, &(OscPeer){.v4.sin_family = AF_INET},
                       &(OscPacket){packet.data, packet.bytes, now_tag});
}

static double x_at(double time_s) {
    loop_advance(controls.loop, time_s);
    return x.number;
}

UNIT_TEST(bundles_apply_at_their_tags_and_equal_tags_in_the_order_sent) {
    receive(at(5, set_x(3)));
    receive(at(1, set_x(1)));
    assert_near(x_at(0.999), 0, 0);
    assert_near(x_at(1), 1, 0);
    receive(at(5, set_x(4)));
    assert_near(x_at(4.999), 1, 0);
    assert_near(x_at(5), 4, 0);
    receive(at(2, set_x(6)));
    assert_near(x.number, 6, 0);
}

UNIT_TEST(a_nested_bundle_has_its_own_time_but_never_an_earlier_one) {
    receive(and_then(and_then(at(2, set_x(1)), at(4, set_x(3))), at(1, set_x(2))));
    assert_near(x_at(1.5), 0, 0);
    assert_near(x_at(2), 2, 0);
    assert_near(x_at(4), 3, 0);
    assert_int_equal(x.writes, 3);
}

UNIT_TEST(nothing_of_a_damaged_or_too_deep_bundle_applies) {
    Packet cut = and_then(at(0, set_x(1)), set_x(2)), deep = set_x(3);
    cut.bytes -= 4;
    for (int depth = 0; depth < OSC_MAX_BUNDLE_DEPTH; depth++)
        deep = at(0, deep);
    receive(cut);
    receive(and_then(at(0, set_x(1)), deep));
    receive(and_then(at(0, set_x(1)), at(4000, set_x(2))));
    assert_int_equal(x.writes, 0);
    assert_int_equal(osc_server_counts(server).ignored, 3);
    receive(deep);
    assert_near(x.number, 3, 0);
}

UNIT_TEST(the_queue_is_bounded) {
    for (int i = 1; i <= OSC_MAX_WAITING_BUNDLES + 10; i++)
        receive(at(1, set_x(i)));
    assert_int_equal(osc_server_counts(server).waiting, OSC_MAX_WAITING_BUNDLES);
    assert_int_equal(osc_server_counts(server).ignored, 10);
    assert_near(x_at(1), OSC_MAX_WAITING_BUNDLES, 0);
    assert_int_equal(osc_server_counts(server).waiting, 0);
}

static size_t answers_to_a_change_at(double time_s) {
    answers = 0;
    param_report(&x, time_s);
    loop_advance(controls.loop, time_s);
    return answers;
}

UNIT_TEST(a_subscription_lapses_unless_its_client_is_heard) {
    receive(message("/osc/subscribe", (OscValue){0}));
    receive(message("/osc/subscribe", (OscValue){0}));
    assert_int_equal(answers_to_a_change_at(OSC_LEASE_S - 1), 1);
    receive(set_x(1));
    assert_int_equal(answers_to_a_change_at(2 * OSC_LEASE_S - 2), 1);
    assert_int_equal(answers_to_a_change_at(2 * OSC_LEASE_S), 0);
}

#define WITH_SERVER(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void) {
    const struct CMUnitTest tests[] = {
        WITH_SERVER(bundles_apply_at_their_tags_and_equal_tags_in_the_order_sent),
        WITH_SERVER(a_nested_bundle_has_its_own_time_but_never_an_earlier_one),
        WITH_SERVER(nothing_of_a_damaged_or_too_deep_bundle_applies),
        WITH_SERVER(the_queue_is_bounded),
        WITH_SERVER(a_subscription_lapses_unless_its_client_is_heard),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
