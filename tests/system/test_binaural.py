# SPDX-License-Identifier: GPL-3.0-or-later
"""[binaural] against a head with a closed form, and through a canceller in a room."""
import numpy as np
import pytest
from scipy import signal

import pictures
from binaural_room import ear_error_db, heard_in_room
from harness import RATE, error_db, free_port, hedron, noise, render, wait_for, write_text
from jack_server import ports
from osc_client import OscClient
from sofa_writer import write_sofa
from transaural_reference import KEMAR

TAPS = 128


def model_ears(azimuth, elevation=0):
    """[ear, tap]: pulses whose time and level follow the direction."""
    left = np.sin(np.radians(azimuth)) * np.cos(np.radians(elevation)) * np.array([[1], [-1]])
    offsets = np.arange(TAPS) - (50 - 15 * left)
    return (0.2 + 0.1 * left + elevation / 1000) * np.exp(-(offsets / 2.5) ** 2)


def model_rig(folder, *lines):
    places = [[azimuth, elevation, 1.5] for elevation in (-30, 0, 30)
              for azimuth in range(0, 360, 10)]
    write_sofa(folder / "head.sofa", [model_ears(*place[:2]) for place in places],
               SourcePosition=("MC", places, "spherical"))
    return write_text(folder / "rig.ini",
                      "\n".join(["[binaural voice]", "head = head.sofa", *lines, ""]))


def heard(source, ears):
    return np.transpose([np.convolve(source, ear) for ear in ears])


@pytest.mark.parametrize("azimuth, elevation, distance, gain", [
    (40, 0, 1, 1), (-110, 30, 2, 0.5), (90, 0, 0, 4)])
def test_a_source_is_heard_from_its_place(azimuth, elevation, distance, gain, tmp_path):
    rig = model_rig(tmp_path, f"azimuth = {azimuth}", f"elevation = {elevation}",
                    f"distance = {distance}")
    source = noise(2000, level=0.01)
    expected = gain * heard(source[:, 0], model_ears(azimuth, elevation))
    assert error_db(render(rig, source), expected) < -100


def test_a_direction_between_two_measurements_beats_their_plain_mix(tmp_path):
    source = noise(2000)
    expected = heard(source[:, 0], model_ears(25))
    mixed = heard(source[:, 0], (model_ears(20) + model_ears(30)) / 2)
    played = render(model_rig(tmp_path, "azimuth = 25"), source)
    assert error_db(played, expected) < error_db(mixed, expected) - 10


@pytest.mark.parametrize("keys, left, right", [
    (["azimuth = 20"], (50, 0), (-10, 0)),
    (["width = 180"], (90, 0), (-90, 0)),
    (["roll = 90"], (0, 30), (0, -30)),
    (["azimuth = 20", f"turn = {0.5 ** 0.5} 0 0 {0.5 ** 0.5}"], (140, 0), (80, 0))])
def test_a_stereo_source_is_two_places(keys, left, right, tmp_path):
    source = noise(2000, 2)
    expected = heard(source[:, 0], model_ears(*left)) + heard(source[:, 1], model_ears(*right))
    assert error_db(render(model_rig(tmp_path, "input = 1, 2", *keys), source), expected) < -100


@pytest.mark.parametrize("line, message", [("input = 1-3", "two for a stereo source"),
                                           ("outputs = 1", "the left and the right ear")])
def test_wrong_channels_are_named(line, message, tmp_path):
    assert message in hedron("check", model_rig(tmp_path, line), status=1).stderr


@pytest.mark.parametrize("moves", [
    [(0.4, 90), (0.6, -90)], [(0.2 + step / 100, 6 * step) for step in range(60)]],
    ids=["jumps", "circle"])
def test_a_moving_source_does_not_click(moves, tmp_path):
    rig = write_text(tmp_path / "rig.ini", "[binaural voice]\n")
    script = write_text(tmp_path / "script.txt",
                        "".join(f"{time} /voice/azimuth {azimuth}\n" for time, azimuth in moves))
    source = 0.1 * np.sin(2 * np.pi * 500 * np.arange(RATE) / RATE)
    played = render(rig, source, "--script", script)[:RATE]
    highs = signal.sosfilt(signal.butter(8, 3000, "highpass", fs=RATE, output="sos"), played, 0)
    assert 20 * np.log10(np.abs(highs[RATE // 10:]).max() / np.abs(played).max()) < -65
    resting = render(rig, source, "--set", f"voice.azimuth={moves[-1][1]}")[:RATE]
    assert error_db(played[-RATE // 10:], resting[-RATE // 10:]) < -100


@pytest.mark.tsan
def test_osc_adm_and_a_tracker_steer_it(jack, tmp_path):
    port = free_port()
    engine = jack.start().run(model_rig(
        tmp_path, "distance = 2", "[osc]", f"port = {port}", "object_distance = 4",
        "[tracker head]", "steers = voice", "inverse = on", "smoothing = 0"))
    osc = OscClient(port)
    source = np.vstack([noise(2000), np.zeros((TAPS, 1))])

    def wait_to_hear(azimuth, elevation, gain):
        expected = gain * heard(source[:, 0], model_ears(azimuth, elevation))[:len(source)]
        wait_for(lambda: error_db(jack.tape(source, ["hedron:in_1"], ports("hedron:out_", 2)),
                                  expected) < -80, f"a source at {azimuth}")

    osc.send("/adm/obj/1/azim", 70.0)
    wait_to_hear(70, 0, 0.5)
    osc.send("/adm/obj/1/aed", -20.0, 30.0, 1.0)
    wait_to_hear(-20, 30, 0.25)
    osc.send("/voice/distance", 1.0)
    assert osc.query("/adm/obj/1/dist") == 0.25
    osc.send("/head/ypr", 40.0, 0.0, 0.0)
    wait_to_hear(-60, 30, 1)
    wait_for(lambda: osc.query("/voice/aim_azimuth") == pytest.approx(-60), "the reading")
    engine.stop()


@pytest.mark.parametrize("keys, places", [
    ("azimuth = 90", ["90 0"]), ("azimuth = -140\nelevation = 30", ["-140 30"]),
    ("input = 1-2\nazimuth = 180", ["-150 0", "150 0"])], ids=["left", "above", "stereo behind"])
def test_two_loudspeakers_put_a_source_anywhere_round_a_listener(keys, places, tmp_path):
    source = noise(RATE // 4, len(places), level=0.005)
    wanted = render(write_text(tmp_path / "wanted.ini", f"""
        [matrix head]
        file = {KEMAR}
        directions = {", ".join(places)}
        """), source)
    assert ear_error_db(heard_in_room(tmp_path, keys, source), wanted) < -20


def test_the_plot_shows_the_near_ear_louder_and_earlier(tmp_path):
    hedron("plot", model_rig(tmp_path, "azimuth = 90"), tmp_path / "ears.svg")
    (left_level, right_level), (left, right) = pictures.charts(tmp_path / "ears.svg")
    assert left_level[1, 0] > right_level[1, 0]
    assert left[0, left[1].argmax()] / right[0, right[1].argmax()] == pytest.approx(35 / 65, 0.01)
