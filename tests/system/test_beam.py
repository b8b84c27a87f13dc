# SPDX-License-Identifier: GPL-3.0-or-later
"""What beams radiate, from rendered impulses and the sphere model in SciPy."""
import numpy as np
import pytest

from harness import RATE, ROOT, check, error_db, hedron, noise, on_one_core, render, write_text
from sphere_model import (ball_of, beam_rig, decibels, filters_after, filters_of, filters_toward,
                          gains, highest_boost, legendre_table, mode_strengths, spread_angles,
                          unit)

FIXED = ["max-re", "hypercardioid", "cardioid"]
PATTERNS = FIXED + ["mv", "wls", "sharpest"]
FRONT = unit(0, 0)
OCTAVES = [500, 1000, 2000, 4000, 8000]
THREE_NULLS = "nulls = 180 0, 90 0, -90 0"


def mean_indices(ball, filters, angles):
    return np.array([np.mean([ball.index(one, unit(*angle), frequency)
                              for one, angle in zip(filters, angles)]) for frequency in OCTAVES])


@pytest.mark.parametrize("shape, table", [("dodecahedron", [9.5, 9.5, 9.4, 4.4, 3.1]),
                                          ("icosahedron", [9.5, 9.5, 9.5, 7.2, 1.9])])
def test_order_2_gives_the_directivity_table(tmp_path, shape, table):
    rig = beam_rig(tmp_path, "pattern = hypercardioid", f"shape = {shape}")
    ball, angles = ball_of(rig), spread_angles(121)
    filters = filters_toward(rig, angles)
    indices = mean_indices(ball, filters, angles)
    assert indices[:4] == pytest.approx(table[:4], abs=0.15)
    # At 8 kHz the index varies by 4 dB with direction, so the table's mean of 40 is good to 0.7 dB.
    # Direction by direction it must be that of plain mode matching.
    assert indices[4] == pytest.approx(table[4], abs=0.7)
    for one, angle in list(zip(filters, angles))[::8]:
        axis = unit(*angle)
        weights = legendre_table(axis, ball.drivers)[0, :, :3] @ ([1, 9, 25]
                                                                  / mode_strengths(8000)[:3])
        assert ball.index(one, axis, 8000) == pytest.approx(
            ball.weights_index(weights, axis, 8000), abs=0.1)


@pytest.mark.parametrize("shape, table", [("dodecahedron", [9.6, 10.7, 10.8, 10.8, 10.8]),
                                          ("icosahedron", [9.7, 11.7, 13.0, 13.0, 13.0])])
def test_sharpest_gives_the_directivity_table(tmp_path, shape, table):
    """The table has a loading of 1/100 of the diagonal: ask for the boost which that comes to."""
    rig = beam_rig(tmp_path, "pattern = sharpest", f"shape = {shape}")
    ball, angles = ball_of(rig), spread_angles(40)
    indices = mean_indices(ball, filters_toward(rig, angles), angles)
    assert indices[2:] == pytest.approx(table[2:], abs=0.15)
    for column, frequency in enumerate(OCTAVES[:2]):
        weights = ball.best_weights(FRONT, frequency, 0.01 * ball.power(frequency)[0, 0].real)
        boost = decibels(np.linalg.norm(weights))
        filters = filters_toward(rig, angles[::4], f"--set=voice.max_boost_db={boost:.2f}")
        assert mean_indices(ball, filters, angles[::4])[column] == pytest.approx(table[column],
                                                                                 abs=0.2)


@pytest.mark.parametrize("pattern, order, shape", [
    ("cardioid", 1, lambda x: (1 + x) / 2),
    ("cardioid", 2, lambda x: ((1 + x) / 2) ** 2),
    ("hypercardioid", 2, lambda x: (5 * x ** 2 + 2 * x - 1) / 6),
    ("hypercardioid", 3, lambda x: (35 * x ** 3 + 15 * x ** 2 - 15 * x - 3) / 32),
    ("max-re", 2, lambda x: (3 * x ** 2 + 0.6 ** 0.5 * 3 * x) / (3 + 3 * 0.6 ** 0.5)),
])
def test_fixed_patterns_have_their_textbook_shapes(tmp_path, pattern, order, shape):
    rig = beam_rig(tmp_path, f"pattern = {pattern}\norder = {order}\nazimuth = -130\n"
                   "elevation = 25\nmax_boost_db = 35")
    directions = unit(*spread_angles(200).T)
    levels = 10 ** (ball_of(rig).levels(filters_of(rig), directions, 500) / 20)
    assert levels == pytest.approx(np.abs(shape(directions @ unit(-130, 25))), abs=0.025)


@pytest.mark.parametrize("shape", ["dodecahedron", "icosahedron"])
@pytest.mark.parametrize("max_boost_db", [0, 10, 30])
def test_sharpest_is_near_the_best_that_the_boost_allows(tmp_path, shape, max_boost_db):
    rig = beam_rig(tmp_path, f"max_boost_db = {max_boost_db}", f"shape = {shape}")
    ball, angles = ball_of(rig), [*spread_angles(4), (0, 90), (0, 10.8)]
    for filters, angle in zip(filters_toward(rig, angles), angles):
        axis = unit(*angle)
        assert max_boost_db - 1 < highest_boost(filters) <= max_boost_db
        for frequency in np.geomspace(250, 8000, 11):
            best = ball.best_index(axis, frequency, max_boost_db)
            assert best - 0.2 < ball.index(filters, axis, frequency) < best + 0.01
        for frequency in np.geomspace(20, 8000, 19):
            assert abs(ball.level(filters, axis, frequency)) < 0.6


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_tighter_boost_limit_widens_the_beam_and_keeps_its_level(tmp_path, pattern):
    rig = beam_rig(tmp_path, f"pattern = {pattern}")
    ball = ball_of(rig)
    tight, loose = filters_after(rig, [["/voice/max_boost_db -3"], ["/voice/max_boost_db 12"]])
    assert -4 < highest_boost(tight) <= -3 and highest_boost(loose) <= 12
    assert ball.index(tight, FRONT, 300) < ball.index(loose, FRONT, 300) - 0.5
    for frequency in 60, 150, 300, 1000:
        assert abs(ball.level(tight, FRONT, frequency)) < 0.5
    assert np.argmax(np.abs(loose).max(axis=1)) <= 0.010 * RATE


@pytest.mark.parametrize("pattern", ["max-re", "mv", "wls", "sharpest"])
def test_an_uneven_layout_points_true_within_the_boost_limit(tmp_path, pattern):
    layout = spread_angles(14) + np.random.default_rng(4).uniform(-12, 12, (14, 2))
    np.savetxt(tmp_path / "angles.csv", layout, delimiter=",", header="azimuth,elevation",
               comments="")
    rig = beam_rig(tmp_path, f"pattern = {pattern}\nmax_boost_db = 6",
                   "shape = custom\ndrivers = angles.csv")
    ball, angles, directions = ball_of(rig), spread_angles(6), unit(*spread_angles(600).T)
    assert ball.drivers == pytest.approx(unit(*layout.T))
    for filters, angle in zip(filters_toward(rig, angles), angles):
        assert highest_boost(filters) <= 6
        loudest = directions[np.argmax(ball.levels(filters, directions, 1000))]
        assert loudest @ unit(*angle) > np.cos(np.radians(12))
        assert abs(ball.level(filters, unit(*angle), 1000)) < 0.5


@pytest.mark.parametrize("pattern", ["mv", "wls", "sharpest"])
def test_nulls_are_deep_and_turn_with_the_beam(tmp_path, pattern):
    rig = beam_rig(tmp_path, f"pattern = {pattern}\n{THREE_NULLS}")
    ball = ball_of(rig)
    ahead, turned, rolled, moved = filters_after(rig, [
        [], ["/voice/azimuth 50", "/voice/elevation 30"], ["/voice/roll 90"],
        ["/voice/nulls 120 0"]])
    axis, left, up = unit(50, 30), unit(140, 0), unit(230, 60)
    for filters, front, nulls in [(ahead, FRONT, [-FRONT, unit(90, 0), unit(-90, 0)]),
                                  (turned, axis, [-axis, left, -left]),
                                  (rolled, axis, [-axis, up, -up]),
                                  (moved, axis, [-0.5 * axis + 0.75 ** 0.5 * up])]:
        assert highest_boost(filters) <= 10
        for frequency in range(500, 1001, 50):
            assert abs(ball.level(filters, front, frequency)) < 0.2
            assert ball.levels(filters, np.array(nulls), frequency).max() < -45


def test_mv_takes_a_higher_order_as_the_frequency_rises(tmp_path):
    rig = beam_rig(tmp_path, "pattern = mv")
    ball, filters = ball_of(rig), filters_of(rig)
    for order, frequency in (1, 100), (2, 340), (3, 1200):
        assert ball.index(filters, FRONT, frequency) == pytest.approx(decibels(order + 1), abs=0.6)
    second = filters_of(rig, "voice.order=2")
    assert ball.index(second, FRONT, 1000) == pytest.approx(decibels(3), abs=0.05)


def test_wls_without_rounds_is_plain_least_squares(tmp_path):
    rig = beam_rig(tmp_path, "pattern = wls\niterations = 0\nazimuth = 20")
    ball, filters, axis = ball_of(rig), filters_of(rig), unit(20, 0)
    directions = unit(*spread_angles(3000).T)
    off_axis = np.degrees(np.arccos(directions @ axis))
    target = np.where(off_axis < 70, 0.54 + 0.46 * np.cos(np.pi * off_axis / 70), 0)
    for frequency in 700, 1500, 3000:
        responses, on_axis = ball.responses(directions, frequency), ball.responses(axis, frequency)
        loading = 0.01 * np.max(np.sum(np.abs(responses) ** 2, axis=0))
        rows = np.vstack([responses, loading ** 0.5 * np.eye(20), 1e4 * on_axis])
        expected = np.linalg.lstsq(rows, np.r_[target, np.zeros(20), 1e4], rcond=None)[0]
        found = gains(filters, frequency) * np.exp(2j * np.pi * frequency * 470 / RATE)
        assert np.linalg.norm(found - expected) < 0.03 * np.linalg.norm(expected)


def test_reweighting_lowers_the_side_lobes_with_smooth_compact_filters(tmp_path):
    rig = beam_rig(tmp_path, "pattern = wls")
    ball, angles, directions = ball_of(rig), spread_angles(5), unit(*spread_angles(600).T)
    weighted = filters_toward(rig, angles)
    plain = filters_toward(rig, angles, "--set=voice.iterations=0")

    def side_lobe(filters, frequency):
        return np.mean([ball.levels(one, directions[directions @ unit(*angle) < 0.17],
                                    frequency).max() for one, angle in zip(filters, angles)])
    for frequency in 1000, 2000:
        assert side_lobe(weighted, frequency) < min(side_lobe(plain, frequency) - 1.2, -22)
    for filters in weighted:
        assert np.sum(filters[470 - 240:470 + 240] ** 2) > 0.999 * np.sum(filters ** 2)
        spectra = np.fft.rfft(np.roll(filters, -470, axis=0), axis=0)[15:1000]  # from 300 Hz
        steps = np.linalg.norm(np.diff(spectra, axis=0), axis=1)
        assert np.all(steps < 0.1 * np.linalg.norm(spectra[1:], axis=1))


@pytest.mark.parametrize("rate", [8000, 44100, 192000])
def test_other_rates_give_the_same_beam(tmp_path, rate):
    rig = beam_rig(tmp_path)
    ball, filters = ball_of(rig), filters_of(rig, rate=rate)
    assert np.argmax(np.abs(filters).max(axis=1)) <= 0.010 * rate
    for frequency in 300, 3000:
        assert ball.weights_index(gains(filters, frequency, rate), FRONT, frequency) > (
            ball.best_index(FRONT, frequency, 10) - 0.2)


@pytest.mark.parametrize("pattern", ["max-re", "sharpest"])
def test_short_filters_keep_to_their_taps_and_the_limit(tmp_path, pattern):
    rig = beam_rig(tmp_path, f"pattern = {pattern}\ntaps = 256")
    ball, filters = ball_of(rig), filters_of(rig)
    assert np.abs(filters[256:]).max(initial=0) < 1e-6 and highest_boost(filters) <= 10
    assert ball.index(filters, FRONT, 2000) > 8.5 and abs(ball.level(filters, FRONT, 2000)) < 0.5


def test_many_beams_share_banks_and_add_up(tmp_path):
    patterns = ["max-re", "cardioid", "max-re", "sharpest", "max-re"]
    beams = [f"[beam b{n}]\narray = ball\ninput = {n + 1}\npattern = {pattern}\n"
             f"azimuth = {70 * n}\ngain_db = {-n}\n" for n, pattern in enumerate(patterns)]
    array = "[array ball]\nshape = dodecahedron\ngain_db = -2\n"
    rig = write_text(tmp_path / "all.ini", "".join(beams) + array)
    assert check(rig)["arrays"]["ball"]["filter_banks"] == 2
    signals = noise(3000, len(beams), level=0.02)
    expected = 0
    for n, pattern in enumerate(patterns):
        alone = beam_rig(tmp_path, f"pattern = {pattern}\nazimuth = {70 * n}",
                         "shape = dodecahedron")
        expected += render(alone, signals[:, [n]]) * 10 ** ((-n - 2) / 20)
    assert error_db(render(rig, signals), expected) < -110


@pytest.mark.parametrize("name, drivers", [("icosahedron", 20), ("dodecahedron", 12)])
def test_the_examples_are_valid(name, drivers):
    described = check(ROOT / "config" / "rigs" / f"{name}.ini")
    assert len(described["arrays"]["ball"]["drivers"]) == drivers


@pytest.mark.parametrize("beam, message", [
    ("nulls = 180 0, 90", "one number is left over"),
    ("nulls = 90 120", "null 1 has an elevation of 120"),
    ("nulls = 180 0, 5 0", "null 2 is 5 degrees from the beam's axis"),
    ("pattern = mv\norder = 1\nnulls = 180 0, 90 0, -90 0, 0 90", "order 1 makes at most 3"),
    ("pattern = mv\norder = 1\nnulls = 180 0, 90 0, -90 0", "the nulls contradict the beam"),
    ("nulls = " + ", ".join(f"{30 + 15 * n} {3 * n}" for n in range(20)), "make at most 19"),
    ("order = 4", "order 4 needs 25 drivers"),
    ("input = 1-2", "a beam plays one input"),
])
def test_a_wrong_beam_is_refused_at_its_line(tmp_path, beam, message):
    said = hedron("check", beam_rig(tmp_path, beam), status=1).stderr
    assert message in said and f"beam.ini:{8 + beam.count(chr(10))}:" in said


def test_filters_too_short_for_the_sphere_earn_a_notice(tmp_path):
    assert hedron("check", beam_rig(tmp_path, "taps = 80")).stderr == ""
    assert "and 80 taps" in hedron("check", beam_rig(tmp_path, "taps = 64")).stderr


def test_nulls_on_a_fixed_pattern_earn_a_notice(tmp_path):
    rig = beam_rig(tmp_path, f"pattern = max-re\n{THREE_NULLS}")
    assert "nulls have no effect" in hedron("check", rig).stderr


@pytest.mark.tsan
@pytest.mark.parametrize("pattern", ["sharpest", "mv"])
def test_a_large_array_s_design_is_the_same_on_any_number_of_cores(tmp_path, pattern):
    np.savetxt(tmp_path / "angles.csv", spread_angles(50), "%.4f", ",")
    rig = beam_rig(tmp_path, f"pattern = {pattern}\norder = 2", "shape = custom\n"
                   "drivers = angles.csv\nradius = 0.12\ndriver_diameter = 0.02")
    shared = render(rig, noise(100), rate=8000)
    with on_one_core():
        assert shared.any() and np.array_equal(render(rig, noise(100), rate=8000), shared)
