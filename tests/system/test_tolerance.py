# SPDX-License-Identifier: GPL-3.0-or-later
"""tolerance_db, judged on drivers with random errors."""
import numpy as np
import pytest

from harness import check, hedron
from sphere_model import ball_of, beam_rig, decibels, filters_of, gains, unit

AIM = "azimuth = 25\nelevation = 15\n"
AXIS = unit(25, 15)
SIGMA = 1 / 8.686


def random_errors(count=4000):
    """[ball, driver]"""
    normal = np.random.default_rng(3).standard_normal((2, count, 20))
    return 1 + SIGMA * (normal[0] + 1j * normal[1])


def mean_level(ball, filters, direction, frequency):
    sent = random_errors() @ (ball.responses(direction, frequency)[0] * gains(filters, frequency))
    return 10 * np.log10(np.mean(np.abs(sent) ** 2))


def mean_index(ball, filters, frequency):
    weights = random_errors() * gains(filters, frequency)
    power = np.mean(np.sum((weights.conj() @ ball.power(frequency)) * weights, axis=1).real)
    return mean_level(ball, filters, AXIS, frequency) - 10 * np.log10(power)


def test_sharpest_is_the_closed_form(tmp_path):
    rig = beam_rig(tmp_path, AIM)
    ball, filters = ball_of(rig), filters_of(rig, "ball.tolerance_db=1")
    for frequency in (500, 1000, 2000, 4000):
        best = ball.best_weights(AXIS, frequency, 2 * SIGMA ** 2 * ball.power(frequency)[0, 0])
        found = gains(filters, frequency)
        found /= ball.responses(AXIS, frequency)[0] @ found
        assert decibels(np.linalg.norm(found - best) / np.linalg.norm(best)) < -35


@pytest.mark.parametrize("pattern, gain_db, loss_db", [
    ("sharpest", 1, 0.05), ("mv", 1, 0.05), ("hypercardioid", 1, 0.05), ("max-re", 0.8, 0.05),
    ("cardioid", 0, 0.05), ("wls", 0, 0.25)])
def test_patterns_gain_on_unequal_drivers_and_keep_their_level(tmp_path, pattern, gain_db, loss_db):
    rig = beam_rig(tmp_path, f"{AIM}pattern = {pattern}")
    ball, plain, robust = ball_of(rig), filters_of(rig), filters_of(rig, "ball.tolerance_db=1")
    gained = [mean_index(ball, robust, frequency) - mean_index(ball, plain, frequency)
              for frequency in (250, 500, 1000, 2000)]
    assert max(gained) > gain_db and min(gained) > -loss_db
    assert all(abs(ball.level(robust, AXIS, frequency)) < 0.3 for frequency in (250, 500, 1000))


def test_check_shows_what_unequal_drivers_leave(tmp_path):
    rig = beam_rig(tmp_path, f"{AIM}nulls = 180 0", "shape = icosahedron\ntolerance_db = 1")
    ball, filters, shown = ball_of(rig), filters_of(rig), check(rig)["sections"]["voice"]
    octaves = shown["octaves_hz"]
    assert shown["directivity_db"] == pytest.approx(
        [ball.index(filters, AXIS, frequency) for frequency in octaves], abs=0.06)
    assert shown["directivity_unequal_db"] == pytest.approx(
        [mean_index(ball, filters, frequency) for frequency in octaves], abs=0.12)
    assert shown["nulls_unequal_db"] == pytest.approx(
        [mean_level(ball, filters, -AXIS, frequency) - mean_level(ball, filters, AXIS, frequency)
         for frequency in octaves], abs=0.3)
    assert max(shown["nulls_db"]) < -35
    assert "directivity_unequal_db [" in hedron("check", rig).stdout
    equal = check(rig, "--set", "ball.tolerance_db=0")["sections"]["voice"]
    assert "directivity_unequal_db" not in equal
