# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays: shapes, wiring, trims, measured responses and the wiring check.

No measured set with a response for each driver is at hand, so the measurements here are of a model
with unequal drivers and noise.
"""
import signal

import numpy as np
import pytest

from harness import HEDRON, check, error_db, hedron, read_wav, shared_data, write_text, write_wav
from sofa_writer import write_sofa
from sphere_model import (Ball, ball_of, beam_rig, decibels, filters_of, gains, highest_boost,
                          measure, paper_grid, spread_angles, unequal_drivers, unit,
                          write_measurement)

LOW_RATE = 16000


def test_drivers_come_in_the_documented_order(tmp_path):
    def described(keys):
        return check(write_text(tmp_path / "a.ini", f"[array a]\n{keys}"))["arrays"]["a"]
    assert np.array(described("shape = icosahedron")["drivers"])[[0, 1, 5, 10, 19]] == (
        pytest.approx(np.array([[0, 52.6], [72, 52.6], [0, 10.8], [36, -10.8], [-36, -52.6]]),
                      abs=0.05))
    assert np.array(described("shape = dodecahedron")["drivers"])[[0, 1, 6, 11]] == pytest.approx(
        np.array([[0, 90], [0, 26.6], [36, -26.6], [0, -90]]), abs=0.05)
    assert described("shape = line\ncount = 3\nspacing = 0.1")["positions"] == [
        [0, -0.1, 0], [0, 0, 0], [0, 0.1, 0]]


@pytest.mark.parametrize("pattern", ["max-re", "sharpest"])
def test_outputs_and_trims_apply_to_each_driver(tmp_path, pattern):
    rig = beam_rig(tmp_path, f"pattern = {pattern}\nazimuth = 25", "shape = dodecahedron")
    plain = filters_of(rig)
    levels, delays = -0.5 * np.arange(12), 0.033 * np.arange(12)
    trimmed = filters_of(rig, "ball.outputs=14-3", "ball.inverted=2, 5",
                         "ball.trim_db=" + " ".join(map(str, levels)),
                         "ball.trim_ms=" + " ".join(map(str, delays)))
    assert not trimmed[:, :2].any()
    for frequency in 200, 1000, 9000:
        expected = 10 ** (levels / 20) * np.exp(-2j * np.pi * frequency * delays / 1000)
        expected[[1, 4]] *= -1
        assert gains(trimmed[:, :1:-1], frequency) == pytest.approx(
            expected * gains(plain, frequency), abs=2e-3)


@pytest.mark.parametrize("pattern, directivity", [("hypercardioid", 9.2), ("mv", 10), ("wls", 10),
                                                  ("sharpest", 11)])
def test_the_others_make_up_for_a_dead_driver(tmp_path, pattern, directivity):
    rig = beam_rig(tmp_path, f"pattern = {pattern}\nelevation = 10",
                   "shape = icosahedron\ndead = 6")
    ball, filters, axis = ball_of(rig), filters_of(rig), unit(0, 10)
    assert not filters[:, 5].any() and highest_boost(filters) <= 10
    assert ball.index(filters, axis, 1000) > directivity
    assert abs(ball.level(filters, axis, 1000)) < 0.5


@pytest.fixture(scope="module")
def uneven(tmp_path_factory):
    """A folder with the measurements of 12 unequal drivers on the paper's grid, and the truth."""
    folder = tmp_path_factory.mktemp("uneven")
    ball = ball_of(beam_rig(folder, "", "shape = dodecahedron"), faults=unequal_drivers(12))
    keys = write_measurement(folder, measure(ball, paper_grid(), LOW_RATE, 256), paper_grid(),
                             LOW_RATE)
    return folder, "shape = dodecahedron\n" + keys, ball


@pytest.mark.parametrize("pattern", ["hypercardioid", "mv", "wls", "sharpest"])
def test_measured_responses_undo_unequal_drivers(uneven, pattern):
    folder, keys, ball = uneven
    beam, axis = f"pattern = {pattern}\nazimuth = 33\nelevation = 64", unit(33, 64)
    rig = beam_rig(folder, beam, "shape = dodecahedron")
    even, modelled = ball_of(rig), filters_of(rig, rate=LOW_RATE)
    measured = filters_of(beam_rig(folder, beam, keys), rate=LOW_RATE)
    assert highest_boost(measured) <= 10
    for frequency in 500, 1000, 2000:
        weights, unaware = (gains(filters, frequency, LOW_RATE) for filters in (measured, modelled))
        ideal = even.weights_index(unaware, axis, frequency)
        assert ball.weights_index(weights, axis, frequency) > ideal - 0.3
        typical = np.sqrt(np.mean(np.abs(ball.faults(frequency)) ** 2))
        assert abs(decibels(ball.responses(axis, frequency) @ weights / typical)) < 0.5
        assert frequency > 500 or ball.weights_index(unaware, axis, frequency) < ideal - 2


def test_measured_nulls_hold_and_the_beam_stays_sharp_at_another_rate(uneven):
    folder, keys, ball = uneven
    filters = filters_of(beam_rig(folder, "azimuth = 15\nnulls = 180 0", keys), rate=22050)
    for frequency in 500, 1000, 4000, 6000:
        weights = gains(filters, frequency, 22050)
        assert decibels(ball.responses(unit(195, 0), frequency) @ weights) < -25
        assert ball.weights_index(weights, unit(15, 0), frequency) > (
            ball.best_index(unit(15, 0), frequency, 10) - 1)


def write_set(path, responses, sources, receivers):
    """responses[measurement, receiver, tap]; positions as [azimuth, elevation]."""
    write_sofa(path, responses, rate=LOW_RATE,
               SourcePosition=("MC", np.c_[sources, np.ones(len(sources))], "spherical"),
               ReceiverPosition=("RCI", unit(*receivers.T)[..., None], "cartesian"))


@pytest.mark.asan
def test_every_way_to_store_a_measurement_gives_the_same_beam(tmp_path):
    layout, angles = spread_angles(5), spread_angles(40)
    np.savetxt(tmp_path / "drivers.csv", layout, delimiter=",")
    responses = measure(Ball(layout, unequal_drivers(5)), angles, LOW_RATE, 128)
    packed = write_measurement(tmp_path, responses, angles, LOW_RATE)
    write_set(tmp_path / "moved.sofa", responses.transpose(1, 2, 0), angles, layout)
    write_set(tmp_path / "arc.sofa", responses.transpose(2, 1, 0), layout, angles)

    def files(stem, sounds):
        names = [write_wav(tmp_path / f"{stem}{n}.wav", sound, LOW_RATE).name
                 for n, sound in enumerate(sounds)]
        return f"directions = ball.csv\nresponses = {', '.join(names)}"
    array = "shape = custom\ndrivers = drivers.csv\n"
    expected, *others = [
        filters_of(beam_rig(tmp_path, "azimuth = 40", array + keys), rate=LOW_RATE)
        for keys in (packed, "responses = moved.sofa", "responses = arc.sofa",
                     files("driver", responses.transpose(2, 0, 1)),
                     files("direction", responses.transpose(1, 0, 2)))]
    for filters in others:
        assert error_db(filters, expected) < -60


@pytest.mark.asan
@pytest.mark.parametrize("keys, message", [
    ("shape = custom", "'custom' needs the key 'drivers'"),
    ("shape = custom\ndrivers = twice.csv", "twice.csv:3: the same direction as on line 1"),
    ("shape = custom\ndrivers = polar.csv", "polar.csv:2: an elevation of 135"),
    ("shape = icosahedron\ncount = 4", "has no use for it"),
    ("shape = icosahedron\noutputs = 1-12", "it lists 12, and the array has 20 drivers"),
    ("shape = icosahedron\ntrim_db = 1 2", "it lists 2, and the array has 20 drivers"),
    ("shape = dodecahedron\ndead = 13", "there is no driver 13"),
    ("shape = dodecahedron\ndead = 1-12", "no driver is left"),
    ("shape = dodecahedron\ndriver_diameter = 0.25", "does not fit on a sphere"),
    ("shape = line\ncount = 4\nspacing = 0.1", "is a line, and this needs a sphere"),
    ("shape = dodecahedron\nresponses = ring.wav", "add 'directions = FILE.csv'"),
    ("shape = icosahedron\nresponses = ring.wav\ndirections = ring.csv", "for 20 drivers in the"),
    ("shape = dodecahedron\nresponses = ring.wav\ndirections = ring.csv", "measure all round"),
    ("shape = dodecahedron\nresponses = ring.wav\ndirections = even.csv", "with 'dead = 4'"),
])
def test_a_wrong_array_is_refused_with_its_cure(tmp_path, keys, message):
    write_text(tmp_path / "twice.csv", "0,0\n90,0\n360,0\n")
    write_text(tmp_path / "polar.csv", "0,45\n90,135\n")
    write_text(tmp_path / "ring.csv", "".join(f"{15 * n},0\n" for n in range(24)))
    np.savetxt(tmp_path / "even.csv", spread_angles(24), delimiter=",")
    write_wav(tmp_path / "ring.wav", np.tile(np.eye(8, 1), (24, 12)) * (np.arange(12) != 3))
    said = hedron("check", beam_rig(tmp_path, "", keys), status=1).stderr
    assert message in said and "beam.ini:" in said


def test_a_head_is_no_measurement_of_an_array(tmp_path):
    head = shared_data("sofa/UniS_Anechoic_BRIR_48k.sofa")
    rig = beam_rig(tmp_path, "", f"shape = icosahedron\nresponses = {head}")
    assert "must count the drivers" in hedron("check", rig, status=1).stderr


@pytest.mark.tsan
def test_the_wiring_check_plays_each_driver_in_turn_where_the_rig_leads(tmp_path, jack):
    rig = beam_rig(tmp_path, "", "shape = dodecahedron\noutputs = 12-1\ndead = 3")
    write_wav(tmp_path / "straight.wav", np.ones((1, 12)))
    sink = write_text(tmp_path / "sink.ini",
                      "[matrix m]\nfile = straight.wav\ndiagonal = on\n")
    recorder = jack.start(period=256).run(sink, "--name", "sink", "--record",
                                          tmp_path / "heard.wav")
    lines = jack.call(HEDRON, "wiring", rig, "--seconds", 0.05, "--to",
                      "sink:in_{1-12}").splitlines()
    recorder.stop()
    assert lines[1].split() == "driver 2 output 11 azimuth 0.0 elevation 26.6 front, high".split()
    assert len(lines) == 12 and "dead" in lines[2]
    heard = read_wav(tmp_path / "heard.wav")
    sounding = np.abs(heard) > 1e-5
    assert sounding.sum(axis=1).max() == 1 and not sounding[:, 9].any()
    live = [output for output in range(11, -1, -1) if output != 9]
    assert np.all(np.diff(np.argmax(sounding, axis=0)[live]) > 0)
    levels = decibels(np.sqrt(np.sum(heard[:, live] ** 2, axis=0) / 2400))
    assert np.all((levels > -42.5) & (levels < -40))


def test_the_wiring_check_follows_a_running_rig_and_guesses_no_port(tmp_path, jack):
    rig = beam_rig(tmp_path, "", "shape = dodecahedron")
    jack.start()
    assert "leads nowhere" in hedron("wiring", rig, status=1, env=jack.env).stderr
    engine = jack.run(rig)
    jack.call("jack_connect", "hedron:out_7", "system:playback_2")
    wiring = jack.spawn(HEDRON, "wiring", rig, "--drivers", 7, "--repeat", "--seconds", 0.05)
    wiring.wait_for_log("driver  7", count=2)
    assert "hedron-wiring:out_7" in jack.call("jack_lsp", "-c", "system:playback_2")
    assert wiring.end(signal.SIGINT) == 0
    engine.stop()
