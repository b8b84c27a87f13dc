# SPDX-License-Identifier: GPL-3.0-or-later
"""AmbiX streams on a spherical array."""
import numpy as np
import pytest
import soundfile

from harness import RATE, check, error_db, hedron, read_wav, render
from sphere_model import (ball_of, beam_rig, filters_after, filters_of, splatter_db, turning_script,
                          unit)


def ambix(direction):
    """ACN and SN3D, written out as in the AmbiX specification's table."""
    x, y, z = direction
    return np.array([
        1, y, z, x,
        3 ** 0.5 * x * y, 3 ** 0.5 * y * z, (3 * z * z - 1) / 2, 3 ** 0.5 * x * z,
        3 ** 0.5 / 2 * (x * x - y * y),
        (5 / 8) ** 0.5 * y * (3 * x * x - y * y), 15 ** 0.5 * x * y * z,
        (3 / 8) ** 0.5 * y * (5 * z * z - 1), z * (5 * z * z - 3) / 2,
        (3 / 8) ** 0.5 * x * (5 * z * z - 1), 15 ** 0.5 / 2 * z * (x * x - y * y),
        (5 / 8) ** 0.5 * x * (x * x - 3 * y * y)])


def beam_filters(folder, order, azimuth, elevation, array="shape = icosahedron"):
    return filters_of(beam_rig(folder, f"pattern = hypercardioid\norder = {order}\n"
                               f"azimuth = {azimuth}\nelevation = {elevation}", array))


@pytest.mark.parametrize("order, normalisation", [(1, "sn3d"), (2, "n3d"), (3, "sn3d")])
def test_a_panned_source_becomes_a_beam(tmp_path, order, normalisation):
    count, axis = (order + 1) ** 2, unit(-50, 35)
    feed = ambix(axis)[:count]
    if normalisation == "n3d":
        feed *= np.sqrt(2 * np.floor(np.sqrt(np.arange(count))) + 1)
    rig = beam_rig(tmp_path, f"inputs = 1-{count}\nnormalisation = {normalisation}",
                   kind="ambisonics")
    filters = render(rig, feed[None])
    assert ball_of(rig).index(filters, axis, 1400) == pytest.approx(10 * np.log10(count), abs=0.2)
    assert error_db(filters, beam_filters(tmp_path, order, -50, 35)) < -100


def test_the_stream_turns_live(tmp_path):
    rig = beam_rig(tmp_path, kind="ambisonics")
    played = filters_after(rig, [["/voice/azimuth 30"], ["/voice/roll 90", "/voice/elevation 20"]],
                           feed=ambix(unit(90, 0)))
    for filters, angles in zip(played, [(120, 0), (-150, 70)]):
        expected = beam_filters(tmp_path, 3, *angles)
        assert error_db(filters[:len(expected)], expected) < -100


def test_turning_leaves_a_tone_clean(tmp_path):
    tone = np.outer(0.1 * np.sin(2 * np.pi / 48 * np.arange(RATE * 7 // 10)), ambix(unit(0, 20)))
    played = render(beam_rig(tmp_path, kind="ambisonics"), tone, "--script",
                    turning_script(tmp_path, 0.7))
    assert splatter_db(played[RATE // 10:RATE * 6 // 10]) < -70


def test_twelve_drivers_play_the_orders_that_they_can(tmp_path):
    rig = beam_rig(tmp_path, "", "shape = dodecahedron", kind="ambisonics")
    assert check(rig)["sections"]["voice"]["order_played"] == 2
    filters = render(rig, ambix(unit(70, -10))[None])
    assert error_db(filters, beam_filters(tmp_path, 2, 70, -10, "shape = dodecahedron")) < -100


def test_a_higher_order_plays_what_the_array_can(tmp_path):
    rig = beam_rig(tmp_path, "order = 5", kind="ambisonics")
    section = check(rig)["sections"]["voice"]
    assert (section["order"], section["order_played"]) == (5, 3)
    filters = render(rig, np.r_[ambix(unit(70, -10)), np.ones(20)][None])
    assert error_db(filters, beam_filters(tmp_path, 3, 70, -10)) < -100


def fuma(azimuth, elevation):
    """By letter, from the Furse-Malham equations."""
    a, e = np.radians([azimuth, elevation])
    c, s = np.cos(e), np.sin(e)
    pairs = {"XY": (1, c), "ST": (1, 2 * s * c), "UV": (2, c * c), "PQ": (3, c ** 3),
             "LM": (1, (135 / 256) ** 0.5 * c * (5 * s * s - 1)),
             "NO": (2, (27 / 4) ** 0.5 * s * c * c)}
    gains = {"W": 0.5 ** 0.5, "Z": s, "R": 1.5 * s * s - 0.5, "K": s * (5 * s * s - 3) / 2}
    for (first, second), (m, size) in pairs.items():
        gains[first], gains[second] = size * np.cos(m * a), size * np.sin(m * a)
    return gains


@pytest.mark.parametrize("letters, order, elevation, normalisation", [
    ("WXY", 1, 0, "sn3d"), ("WXYZRSTUV", 2, 35, "n3d"), ("WXYZRSTUVKLMNOPQ", 3, 35, "sn3d")])
def test_a_fuma_file_is_converted(tmp_path, letters, order, elevation, normalisation):
    sound = np.zeros((6000, len(letters)))
    sound[0] = [fuma(-50, elevation)[letter] for letter in letters]
    soundfile.write(tmp_path / "in.amb", sound, RATE, "FLOAT", format="WAVEX")
    expected = beam_filters(tmp_path, order, -50, elevation)
    rig = beam_rig(tmp_path, f"order = {order}\nnormalisation = {normalisation}", kind="ambisonics")
    hedron("render", rig, tmp_path / "in.amb", tmp_path / "out.wav")
    assert error_db(read_wav(tmp_path / "out.wav")[:len(expected)], expected) < -100
    rig.write_text(rig.read_text() + "\n[player p]\nfile = in.amb\n")
    assert error_db(render(rig, np.zeros(6000))[:len(expected)], expected) < -100


@pytest.mark.parametrize("keys, message", [("inputs = 1-5", "give 4, 9 or 16"),
                                           ("inputs = 1-24", "give 4, 9 or 16"),
                                           ("order = 2\ninputs = 1-4", "order 2 has 9")])
def test_a_wrong_channel_count_is_refused(tmp_path, keys, message):
    assert message in hedron("check", beam_rig(tmp_path, keys, kind="ambisonics"), status=1).stderr
