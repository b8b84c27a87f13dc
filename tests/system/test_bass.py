# SPDX-License-Identifier: GPL-3.0-or-later
"""An array's low cut and subwoofer, and beams of equal power."""
import numpy as np
import pytest

from harness import ROOT, check, error_db, hedron, noise, render, write_text, write_wav
from sphere_model import (SPEED, ball_of, beam_rig, decibels, filters_after, filters_of, gains,
                          highest_boost, unit)

BALL = "shape = icosahedron\n"
SPLIT = BALL + "low_cut = 150\nsubwoofer = 21\n"
LINE = "[array line]\nshape = line\ncount = 16\nspacing = 0.1\n"
LINE_Y = (np.arange(16) - 7.5) * 0.1
BASS_HZ = [30, 50, 75, 100, 125, 150, 180, 220, 300, 450, 600]
AIM, AXIS = "azimuth = 70\nelevation = 25\n", unit(70, 25)
PATTERNS = ["sharpest", "max-re", "hypercardioid", "cardioid", "mv", "wls"]


def heard(responses, filters):
    """At BASS_HZ, of drivers with responses(hertz), and of a subwoofer on any further output."""
    def at(hertz):
        drivers, weights = responses(hertz), gains(filters, hertz)
        return drivers @ weights[:len(drivers)] + weights[len(drivers):].sum()
    return decibels(np.array([at(hertz) for hertz in BASS_HZ]))


def toward(ball, axis=AXIS):
    return lambda hertz: ball.responses(axis, hertz)[0]


def from_line(x, y):
    longer = np.hypot(x, y - LINE_Y) - np.hypot(x, y)
    return lambda hertz: (np.hypot(x, y) / np.hypot(x, y - LINE_Y)
                          * np.exp(-2j * np.pi * hertz * longer / SPEED))


@pytest.mark.parametrize("beam, array, engine, level_db", [
    ("", "", "", 0),
    ("pattern = max-re\ngain_db = -6", "gain_db = -3", "", -9),
    ("pattern = wls\ndelay_ms = 20", "dead = 4", "frame = 2048", 0),
    ("pattern = cardioid", "dead = 4, 9", "frame = 2048", 0),
    ("", "resonance_hz = 200\nfull_scale_excursion_mm = 3\nmax_excursion_mm = 2", "", 0),
])
def test_the_axis_and_the_subwoofer_add_up_flat(tmp_path, beam, array, engine, level_db):
    rig = beam_rig(tmp_path, AIM + beam, SPLIT + array, engine)
    assert heard(toward(ball_of(rig)), filters_of(rig)) == pytest.approx(level_db, abs=0.3)


def test_the_cuts_are_linkwitz_riley_of_order_4(tmp_path):
    rig = beam_rig(tmp_path, AIM, BALL)
    whole = filters_of(rig)
    cut = filters_of(rig, "ball.low_cut=200")
    split = filters_of(rig, "ball.low_cut=200", "ball.subwoofer=23", "ball.subwoofer_trim_db=-6")
    assert cut.shape[1] == 20 and not split[:, 20:22].any()
    assert error_db(split[:, :20], cut) < -110
    for hertz in BASS_HZ:
        low = 1 / (1 + (hertz / 200) ** 4)
        assert decibels(gains(cut, hertz) / gains(whole, hertz)) == pytest.approx(
            decibels(1 - low), abs=0.1)
        assert decibels(gains(split, hertz)[22]) == pytest.approx(decibels(low) - 6, abs=0.3)


@pytest.mark.parametrize("pattern", ["sharpest", "max-re"])
def test_trims_and_a_filter_after_the_array_leave_the_subwoofer_alone(tmp_path, pattern):
    rig = beam_rig(tmp_path, f"{AIM}pattern = {pattern}", SPLIT)
    plain = filters_of(rig)
    write_wav(tmp_path / "half.wav", np.full((1, 20), 0.5))
    write_text(rig, rig.read_text() + "[matrix drivers]\nfile = half.wav\ndiagonal = on\n"
               "inputs = ball\noutputs = 2-21\n")
    trimmed = filters_of(rig, "ball.subwoofer=1", "ball.inverted=3", "ball.trim_db=-2" + " 0" * 19,
                         "ball.trim_ms=0 2.51" + " 0" * 18)
    assert error_db(trimmed[:len(plain), 0], plain[:, 20]) < -50


def test_the_subwoofer_follows_live_changes(tmp_path):
    rig = beam_rig(tmp_path, f"{AIM}pattern = max-re", SPLIT)
    write_text(rig, rig.read_text() + "[beam other]\narray = ball\ninput = 2\n")
    changes = [[], ["/voice/pattern sharpest", "/voice/gain_db -10"], ["/voice/mute 1"],
               ["/voice/mute 0", "/voice/pattern max-re"], ["/ball/mute 1"]]
    played = filters_after(rig, changes, gap=19200, feed=(1, 0))
    axis = toward(ball_of(rig))
    for step, level_db in [(0, 0), (1, -10), (3, -10)]:
        assert heard(axis, played[step]) == pytest.approx(level_db, abs=0.3)
    assert np.abs(played[[2, 4]]).max() < 1e-6


def test_an_ambisonic_source_and_the_subwoofer_add_up_flat(tmp_path):
    rig = beam_rig(tmp_path, "order = 1", SPLIT, kind="ambisonics")
    filters = render(rig, [[1, *AXIS[[1, 2, 0]]]])
    assert heard(toward(ball_of(rig)), filters) == pytest.approx(0, abs=0.3)


@pytest.mark.parametrize("source, listener, engine, within_db", [
    ("x = 1\ny = 0.4", (1, 0.4), "", 0.1),
    ("x = 2\ny = -1\ngain_db = -6", (2, -1), "frame = 1024", 0.1),
    ("x = 1\ny = 0.5\nwave = plane", (1000, 500), "", 0.1),
    ("x = -1.2\ny = 0.5", (1.85, -0.77), "", 1),
])
def test_a_virtual_source_sounds_as_it_did_whole(tmp_path, source, listener, engine, within_db):
    rig = write_text(tmp_path / "line.ini", f"[engine]\n{engine}\n{LINE}dead = 3\n"
                     f"[focus voice]\narray = line\n{source}\n[array ball]\n{BALL}outputs = 18-37\n"
                     "[beam other]\narray = ball\nmute = on\n")
    split = filters_of(rig, "line.low_cut=150", "line.subwoofer=17")
    assert heard(from_line(*listener), split) == pytest.approx(
        heard(from_line(*listener), filters_of(rig)), abs=within_db)
    assert np.abs(split[:, :16].sum(0)).max() < 1e-6


@pytest.mark.parametrize("shape", ["ball", "line"])
def test_a_canceller_sounds_as_it_did_whole(tmp_path, shape):
    count = 20 if shape == "ball" else 16
    array = f"[array ball]\n{BALL}" if shape == "ball" else LINE
    rig = write_text(tmp_path / "ears.ini",
                     f"{array}inverted = 2\ntrim_ms = 0.3{' 0' * (count - 1)}\n"
                     f"[transaural ears]\narray = {shape}\ndistances = 0.8\ngain_db = -20\n")
    front = toward(ball_of(rig), unit(0, 0)) if shape == "ball" else from_line(0.8, 0)

    def with_faults(hertz):
        return front(hertz) * [np.exp(2j * np.pi * hertz * 3e-4), -1, *[1] * (count - 2)]
    split = render(rig, [[1, 0]], f"--set={shape}.low_cut=150", f"--set={shape}.subwoofer=21")
    assert heard(with_faults, split) == pytest.approx(heard(with_faults, render(rig, [[1, 0]])),
                                                      abs=0.3)


@pytest.mark.parametrize("array", [BALL + "dead = 4, 9", "shape = dodecahedron"])
def test_every_pattern_radiates_the_same_power(tmp_path, array):
    rig = beam_rig(tmp_path, "level = power", array)
    ball = ball_of(rig)
    changes = [[f"/voice/pattern {pattern}", f"/voice/azimuth {50 * step}"]
               for step, pattern in enumerate(PATTERNS)] + [["/voice/nulls 180 0 90 0"]]
    played = filters_after(rig, changes)
    for hertz in [50, 125, 160, 250, 500, 1000, 2000, 4000, 8000, 16000]:
        weights = [gains(filters, hertz) for filters in played]
        assert np.ptp([decibels(w.conj() @ ball.power(hertz) @ w) / 2 for w in weights]) < 0.5
    assert max(map(highest_boost, played)) < 10


def test_the_subwoofer_follows_a_beam_that_its_boost_limit_turns_down(tmp_path):
    rig = beam_rig(tmp_path, AIM + "max_boost_db = -20", BALL)
    axis = toward(ball_of(rig))
    whole = heard(axis, filters_of(rig))
    assert whole.max() < -7
    assert heard(axis, filters_of(rig, "ball.low_cut=150", "ball.subwoofer=21")) == pytest.approx(
        whole, abs=0.1)


def test_the_level_changes_live_and_the_subwoofer_follows(tmp_path):
    rig = beam_rig(tmp_path, AIM + "pattern = cardioid", BALL + "low_cut = 300\nsubwoofer = 21")
    played = filters_after(rig, [[], ["/voice/level power"], ["/voice/level axis"]], gap=19200)
    axis = toward(ball_of(rig))
    whole = heard(axis, filters_of(beam_rig(tmp_path, AIM + "pattern = cardioid\nlevel = power")))
    assert whole[-1] < -3
    assert heard(axis, played[1]) == pytest.approx(whole, abs=0.1)
    assert error_db(played[2], played[0]) < -90


@pytest.mark.parametrize("name", ["icosahedron", "dodecahedron", "phone", "line-array"])
def test_the_examples_drivers_get_no_dc(tmp_path, name):
    rig = write_text(tmp_path / "rig.ini", (ROOT / f"config/rigs/{name}.ini").read_text())
    samples = np.full((24000, check(rig)["inputs"]), 0.1)
    assert np.abs(render(rig, samples)[20000:24000]).max() < 1e-5


@pytest.mark.asan
def test_garbage_does_not_linger_in_the_filters(tmp_path):
    rig = beam_rig(tmp_path, "", SPLIT)
    samples = noise(48000)
    clean = render(rig, samples)
    samples[100:103, 0] = np.nan, np.inf, 1e30
    assert error_db(render(rig, samples)[24000:], clean[24000:]) < -100


@pytest.mark.parametrize("keys, complaint", [
    ("subwoofer = 21", "subwoofer: it plays what is below low_cut"),
    ("low_cut = 150\nsubwoofer = 7", "subwoofer: output 7 is driver 7's"),
    ("low_cut = 150\nsubwoofer = 21, 22", "subwoofer: give one output"),
    ("low_cut = 2", "low_cut: give 10 Hz or more"),
    ("max_excursion_mm = 2\nresonance_hz = 200", "without full_scale_excursion_mm"),
    ("max_excursion_mm = 2\nfull_scale_excursion_mm = 5", "without resonance_hz"),
])
def test_mistakes_are_named(tmp_path, keys, complaint):
    assert complaint in hedron("check", beam_rig(tmp_path, "", BALL + keys), status=1).stderr


def test_a_rooms_ears_keep_clear_of_the_subwoofer(tmp_path):
    rig = beam_rig(tmp_path, "", SPLIT)
    alone = filters_of(rig)
    write_text(rig, rig.read_text() + "[room studio]\narray = ball\n")
    assert error_db(filters_of(rig)[:len(alone), 20], alone[:, 20]) < -100
