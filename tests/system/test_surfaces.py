# SPDX-License-Identifier: GPL-3.0-or-later
"""Control surfaces: MIDI maps, echoes, spare arguments, and refusals told to those who ask."""
import collections
import os
import struct

import pytest

from harness import TOOLS, hedron, wait_for, write_text
from osc_client import OscClient, decode, encode, padded
from steered_rig import BEAM, SteeredRig, bundle

DESK = """
[map level]
midi_in = desk:out
controller = 7
channel = 2
sets = /voice/gain_db
to = -127 0
[map around]
controller = 10
pickup = off
sets = /voice/azimuth
to = 0 127
[map hush]
note = 60
toggle = on
sets = /voice/mute
[map held]
note = 0
sets = /engine/mute
[map shape]
note = 62
sets = /voice/pattern
value = cardioid
"""


@pytest.mark.asan
def test_a_midi_desk(jack, tmp_path):
    rig = SteeredRig(jack.start(), DESK)
    os.mkfifo(tmp_path / "desk")
    jack.spawn(TOOLS / "midi_sender", "desk", tmp_path / "desk")
    marks = iter(range(1, 128))
    with open(tmp_path / "desk", "wb", buffering=0) as desk:
        def after(messages, address):
            mark = next(marks)
            desk.write(bytes.fromhex(messages) + bytes([0xb5, 10, mark]))
            wait_for(lambda: round(rig.query("/voice/azimuth")) == mark)
            return rig.query(address)

        wait_for(lambda: "desk:out" in jack.call("jack_lsp", "-c", "hedron:level_midi_in"))
        rig.send("/voice/gain_db", -60)
        assert after("b1077f b10760", "/voice/gain_db") == -60, "it has not reached the value"
        assert after("b10740", "/voice/gain_db") == -63, "it has passed it"
        assert after("b10770 b00710 b10810", "/voice/gain_db") == -15
        rig.send("/voice/gain_db", -40)
        assert after("b10771", "/voice/gain_db") == -40, "another hand has taken it away"
        assert after("b10700", "/voice/gain_db") == -120
        assert after("b10701 b10720", "/voice/gain_db") == -95
        assert after("903c01 803c40", "/voice/mute") == 1
        rig.reload("[map more]\ncontroller = 11\npickup = off\nsets = /voice/elevation\n")
        assert after("903c7f 903c00", "/voice/mute") == 0
        assert after("b00b7f", "/voice/elevation") == 90
        assert after("900020", "/engine/mute") == 1 and after("80007f", "/engine/mute") == 0
        assert after("933e10", "/voice/pattern") == "cardioid"
    assert sum("midi_in" in port for port in jack.ports()) == 1
    rig.stop()


@pytest.mark.parametrize("keys, message", [
    ("", "one of address, controller and note"), ("controller = 1", "name the JACK MIDI port"),
    ("midi_in = none\ncontroller = 1\nnote = 2", "one of address"),
    ("midi_in = none\ncontroller = 128", "out of range"),
    ("midi_in = none\nnote = 1\npickup = on", "for a fader"),
    ("midi_in = none\nnote = 1\ntoggle = on\nvalue = 3", "no other end")], ids=range(6))
def test_mistakes_in_a_midi_map_are_named(tmp_path, keys, message):
    rig = write_text(tmp_path / "rig.ini", f"{BEAM}[map m]\nsets = /voice/azimuth\n{keys}")
    assert message in hedron("check", rig, status=1).stderr


def test_spare_arguments_toggles_and_refusals(jack):
    rig = SteeredRig(jack.start(), """
        [tracker wand]
        [map hush]
        address = /push
        toggle = on
        sets = /voice/mute
        """)
    other = OscClient(rig.port)
    rig.send("/osc/subscribe", "/osc/refused")
    for number, spare in enumerate([1, "touch", float("nan"), True]):
        rig.send("/voice/azimuth", 30 + number, spare)
        assert rig.query("/voice/azimuth") == 30 + number
    rig.socket.send(padded(b"/voice/azimuth") + padded(b",fN") + struct.pack(">f", 5))
    rig.send("/presets/store", "five", 1)
    rig.send("/adm/obj/1/azim", 20.0, 1)
    assert rig.query("/voice/azimuth") == 20
    rig.send("/presets/recall", "five", 0, "spare")
    assert rig.query("/voice/azimuth") == 5
    rig.send("/voice/turn", 0, 0, 0, 1, 99)
    assert rig.query_list("/voice/turn") == [0, 0, 0, 1]
    rig.send("/ypr", 10, 0, 0, 1234.5)
    for state in (1, 0):
        rig.send("/push", 1)
        rig.send("/push", 0)
        assert rig.query("/voice/mute") == state
    other.send("/voice/elevation", 100)  # not this client's
    assert rig.query("/voice/elevation") == 0
    rig.wait_until("/osc/ignored", 1)

    for _ in range(3):  # also after the log has gone quiet
        for packet, address, reason in [
                (encode("/voice/elevation", 100), "/voice/elevation", "out of range"),
                (encode("/voice/azimut", 1), "/voice/azimut", "did you mean /voice/azimuth"),
                (encode("/presets/recall", "six"), "/presets/recall", "no preset"),
                (encode("/presets/recall", "five", -1), "/presets/recall", "the fade"),
                (bundle(encode("/voice/roll", 9))[:-4], "", "cut short")]:
            rig.socket.send(packet)
            told, arguments = rig.receive()
            assert (told, arguments[0]) == ("/osc/refused", address) and reason in arguments[1]
    rig.send("/osc/refused", "an", "echo")
    rig.send("/osc/unsubscribe", "/osc/refused")
    rig.send("/voice/elevation", 100)
    assert rig.answers_so_far() == [] and other.query("/osc/port") == rig.port
    rig.stop()


@pytest.mark.parametrize("pattern, lag", [("/voice/azimuth", 0), ("/voice/azimuth", 3),
                                          ("/{voice,presets}/*", 0)])
def test_a_surface_that_echoes_neither_stalls_a_fade_nor_starts_a_rally(jack, pattern, lag):
    rig = SteeredRig(jack.start())
    surface, held = OscClient(rig.port), collections.deque()
    rig.send("/voice/azimuth", 10)
    rig.send("/presets/store", "home")
    rig.send("/voice/azimuth", 90)
    surface.send("/osc/subscribe", pattern)
    rig.send("/presets/recall", "home", 0.5)
    surface.socket.settimeout(0.5)
    for _ in range(200):
        try:
            held.append(surface.socket.recv(65536))
        except TimeoutError:
            if not held:
                break
            while held:
                surface.socket.send(held.popleft())
        if len(held) > lag:
            surface.socket.send(held.popleft())
    else:
        pytest.fail("the values go round and round")
    rig.wait_until("/voice/azimuth", 10)


def test_a_subscriber_that_means_its_repeats_is_obeyed(jack):
    rig = SteeredRig(jack.start())
    rig.send("/osc/subscribe", "/voice/*")
    for address, values in [("/voice/mute", [1, 0] * 4), ("/voice/azimuth", [1 / 3, 2 / 3] * 4),
                            ("/voice/gain_db", [-6, 0] * 4)]:
        for value in values:
            rig.answers_so_far()
            rig.send(address, value)
            while rig.receive() != decode(encode(address, value)):
                pass
