# SPDX-License-Identifier: GPL-3.0-or-later
"""[osc] and [map] on a live rig, with our own encoder, oscsend and Pure Data as clients."""
import pathlib
import socket
import time

import numpy as np
import pytest

from harness import ROOT, SANITIZED, error_db, hedron, noise, wait_for, write_text
from osc_client import decode, encode
from steered_rig import BEAM, SteeredRig, bundle

SECOND_BEAM = "[beam music]\narray = ball\npattern = max-re\ntaps = 256\n"


@pytest.fixture
def listener():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.bind(("127.0.0.1", 0))
        udp.settimeout(30)
        yield udp


def test_every_type_from_oscsend_and_the_types_of_answers(jack):
    rig = SteeredRig(jack.start())
    for key, arguments, expected in [
            ("azimuth", "i 10", [10.0]), ("azimuth", "f 20.5", [20.5]), ("azimuth", "h 40", [40.0]),
            ("azimuth", "d 390.25", [30.25]), ("azimuth", "s 50", [50.0]), ("mute", "T", [1]),
            ("mute", "F", [0]), ("mute", "f 0.9", [1]), ("pattern", "s cardioid", ["cardioid"]),
            ("nulls", "if 180 0", [180.0, 0.0]), ("order", "f 1", [1])]:
        jack.call("oscsend", "127.0.0.1", rig.port, f"/voice/{key}", *arguments.split())
        assert repr(rig.query_list(f"/voice/{key}")) == repr(expected)
    assert rig.query_list("/voice/input") == [1]
    wait_for(lambda: len(rig.query_list("/engine/levels")) == 12)
    assert "for a phone, set listen = 0.0.0.0" in rig.engine.log()
    bound = f"0100007F:{rig.port:04X} "
    assert bound in pathlib.Path("/proc/net/udp").read_text()
    rig.stop()


@pytest.mark.asan
def test_verbose_shows_each_message_and_why_it_was_ignored(jack):
    rig = SteeredRig(jack.start(), SECOND_BEAM, arguments=["--verbose"])
    refusals = [(encode("/voice/azimut", 1), "did you mean /voice/azimuth?"),
                (encode("/voice/elevation", 100), "out of range"),
                (encode("/voice/azimuth", float("nan")), "not a finite number"),
                (encode("/voice/taps", 512), "cannot change while playing"),
                (encode("/ypr", 1, 2, 3), "add a [tracker NAME]"),
                (encode("/voice/azimuth", 1.0)[:-4], "do not match their types"),
                (bundle(encode("/voice/azimuth", 9), encode("/voice/roll", 9))[:-4], "cut short"),
                (bundle(encode("/voice/azimuth", 9), at=time.time() + 7200), "time_tags = off"),
                (b"hello", "it is not OSC")]
    for packet, reason in refusals:
        rig.socket.send(packet)
        rig.engine.wait_for_log(reason)
    assert rig.query("/voice/azimuth") == 0
    rig.send("/voice/azimuth", 12.5)
    rig.engine.wait_for_log(": /voice/azimuth 12.5\n")
    rig.wait_until("/osc/ignored", len(refusals))
    rig.stop()


def test_wildcards(jack):
    rig = SteeredRig(jack.start(), SECOND_BEAM)
    rig.send("/*/azimuth", 25)
    rig.send("/m[s-v]si?/{elevation,roll}", 10)
    rig.send("/*", 0)
    rig.send("/{voice,music}/{azimuth,elevation}")
    assert dict(rig.answers_so_far()) == {"/voice/azimuth": [25], "/voice/elevation": [0],
                                          "/music/azimuth": [25], "/music/elevation": [10]}
    rig.send("/engine/*")
    answered = dict(rig.answers_so_far())
    assert "/engine/gain_db" in answered and "/engine/reload" not in answered
    rig.stop()
    assert "reloaded" not in rig.engine.log()


@pytest.mark.tsan
def test_a_bundle_waits_for_its_tag_and_reaches_the_audio_whole(jack):
    """Two equal beams swap their mutes; any moment between the two writes would be heard."""
    rig = SteeredRig(jack.start(), SECOND_BEAM + "mute = on")
    finish = jack.start_tape(np.full(36000, 0.05), ["hedron:in_1"], ["hedron:out_1"])
    due = time.time() + 0.3
    rig.socket.send(bundle(encode("/voice/mute", True), *[encode("/osc/verbose", 0)] * 2000,
                           encode("/music/mute", False), at=due))
    rig.wait_until("/music/mute", 0)
    assert time.time() >= due and rig.query("/voice/mute") == 1
    heard = finish()[4800:]
    assert abs(heard[0]) > 1e-6 and np.ptp(heard) < 0.01 * abs(heard[0])
    rig.stop()


@pytest.mark.asan
def test_subscribers_hear_changes_and_meters_also_after_a_reload(jack, listener):
    rig = SteeredRig(jack.start())

    def hear(wanted):
        while not wanted(*decode(listener.recv(65536))):
            pass

    port = listener.getsockname()[1]
    jack.call("oscsend", "127.0.0.1", rig.port, "/osc/subscribe", "si", "/*/azimuth", port)
    assert decode(listener.recv(65536)) == ("/voice/azimuth", [0])
    rig.send("/voice/elevation", 5)
    rig.send("/voice/azimuth", 15)
    assert decode(listener.recv(65536)) == ("/voice/azimuth", [15])
    rig.reload(SECOND_BEAM)
    rig.send("/music/azimuth", 35)
    hear(lambda *message: message == ("/music/azimuth", [35]))

    rig.send("/osc/unsubscribe", port)
    rig.send("/osc/subscribe", "/engine/levels", port)
    hear(lambda address, levels: address == "/engine/levels")
    rig.send("/voice/azimuth", 0)
    jack.tape(noise(9600), ["hedron:in_1"], ["hedron:out_1"])
    for address, levels in iter(lambda: decode(listener.recv(65536)), None):
        assert address == "/engine/levels"
        if max(levels) > -60:
            break
    rig.stop()


def map_section(name, address, sets, more=""):
    return f"[map {name}]\naddress = {address}\nsets = {sets}\n{more}\n"


@pytest.mark.asan
def test_maps_serve_a_stock_touchosc_layout(jack, listener):
    rig = SteeredRig(jack.start(), f"reply_port = {listener.getsockname()[1]}\n" + "".join([
        map_section("across", "/3/xy", "/voice/azimuth", "argument = 2\nto = 180 -180"),
        map_section("up", "/3/xy", "/voice/elevation"),
        map_section("level", "/1/fader1", "/voice/gain_db"),
        map_section("wide", "/yaw", "/voice/roll", "from = 0 127\nto = 0 360"),
        map_section("quiet", "/1/toggle1", "/voice/mute"),
        map_section("soft", "/2/push1", "/voice/pattern", "value = cardioid"),
        map_section("tilt", "/1/fader2", "/head/ypr", "element = 2\nto = -90 90"),
        "[tracker head]\n"]))

    def value(address):
        rig.send(address)
        while (message := decode(listener.recv(65536)))[0] != address:
            pass
        return message[1]

    for address, sent, key, expected in [
            ("/3/xy", [0.75, 0.25], "/voice/azimuth", [90]),
            ("/3/xy", [0.75, 0.25], "/voice/elevation", [45]),
            ("/1/fader1", [7.0], "/voice/gain_db", [0]),
            ("/yaw", [95.25], "/voice/roll", [-90]),
            ("/1/toggle1", [1.0], "/voice/mute", [1]),
            ("/2/push1", [0.0], "/voice/pattern", ["max-re"]),
            ("/2/push1", [1.0], "/voice/pattern", ["cardioid"]),
            ("/1/fader2", [0.75], "/head/ypr", [0, 45, 0])]:
        rig.send(address, *sent)
        assert value(key) == expected
    assert value("/yaw") == [95.25]
    rig.send("/voice/azimuth", -90)
    assert decode(listener.recv(65536)) == ("/3/xy", [0.75, 0.75])
    rig.stop()


@pytest.mark.parametrize("section, message", [
    ("[osc]\n" + map_section("m", "/a", "/voice/azimut"), "did you mean /voice/azimuth"),
    ("[osc]\n" + map_section("m", "/a", "/voice/taps"), "cannot be set while playing"),
    ("[osc]\n" + map_section("m", "a", "/voice/azimuth"), "starts with a slash"),
    ("[osc]\n" + map_section("m", "/a", "/voice/azimuth", "from = 1 1"), "two different numbers"),
    ("[osc]\n" + map_section("m", "/a", "/presets/recall"), "value = TEXT"),
    ("[osc]\n" + map_section("m", "/a", "/voice/pattern", "value = wide"), "cardioid"),
    (map_section("m", "/a", "/voice/azimuth"), "add an [osc] section"),
    ("[osc]\nlisten = everyone", "0.0.0.0"),
    ("[osc]\nobjects = ball", "no direction or position"),
    ("[osc]\ntracker = voice", "there is no [tracker voice]"),
], ids=range(10))
def test_mistakes_in_the_rig_are_named(tmp_path, section, message):
    failure = hedron("check", write_text(tmp_path / "rig.ini", BEAM + section), status=1).stderr
    assert message in failure and "rig.ini:" in failure


def test_a_port_in_use_is_named(jack, listener):
    rig = write_text(jack.folder / "rig.ini", f"{BEAM}[osc]\nport = {listener.getsockname()[1]}")
    assert "set another port" in hedron("run", rig, status=1, env=jack.start().env).stderr


def test_a_flood_disturbs_neither_audio_nor_memory(jack):
    rig = SteeredRig(jack.start(), SECOND_BEAM + "mute = on\n[tracker head]\nsteers = music")
    signal, ports = noise(72000), (["hedron:in_1"], ["hedron:out_1"])
    calm = jack.tape(signal, *ports, freewheel=True)
    packets = [encode("/music/azimuth", float(angle)) for angle in range(15)] + [
        encode("/ypr", 1, 2, 3), encode("/m*/elevation", 5), encode("/no/such", 1), b"junk",
        bundle(encode("/music/roll", 1), at=time.time() + 3000)]
    rig.flood(packets, 1.2)
    before_kib = rig.resident_kib()
    finish = jack.start_tape(signal, *ports)
    rig.flood(packets, 1.5)
    assert error_db(finish(), calm) < -110
    assert SANITIZED or rig.resident_kib() - before_kib < 512
    assert rig.query("/osc/received") > 5000 and 0 < rig.query("/osc/waiting") <= 1024
    assert len(rig.engine.log().splitlines()) < 30
    rig.stop()


def test_the_pure_data_patch_steers_and_follows(jack, tmp_path):
    rig = SteeredRig(jack.start())
    patch = (ROOT / "config" / "clients" / "steer.pd").read_text()
    assert patch.count("127.0.0.1 9000") == 1
    (tmp_path / "steer.pd").write_text(patch.replace("127.0.0.1 9000", f"127.0.0.1 {rig.port}"))
    pd = jack.spawn("pd", "-nogui", "-nosound", "-nomidi", "-noprefs", "-nrt", "-stderr",
                    "-open", tmp_path / "steer.pd",
                    "-send", "hedron-print 1; hedron-azimuth 75; hedron-gain_db -6")
    rig.wait_until("/voice/gain_db", -6)
    assert rig.heard_azimuth_deg() == pytest.approx(75, abs=5)
    rig.send("/voice/elevation", 33)
    pd.wait_for_log("voice elevation 33")
    assert "error" not in pd.log() and "couldn't create" not in pd.log()
    rig.stop()
