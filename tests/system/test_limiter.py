# SPDX-License-Identifier: GPL-3.0-or-later
"""The limiter's look-ahead, and the simulated ears' own gain."""
import numpy as np
import pytest
import scipy.signal

from harness import RATE, check, error_db, noise, render
from rigs import through_rig

CEILING = 10 ** (-12 / 20)
AHEAD = "[engine]\nceiling_db = -12\nlookahead_ms = 2\n"
TIME = np.arange(RATE) / RATE


def test_look_ahead_is_latency_and_leaves_quiet_sound_exact(tmp_path):
    rig = through_rig(tmp_path, 2, AHEAD)
    assert check(rig)["latency_frames"] == 96
    assert check(rig, "--set", "engine.limiter=off")["latency_frames"] == 0
    samples = noise(5000, 2, level=0.03)
    assert error_db(render(rig, samples), samples) < -130


@pytest.mark.asan
@pytest.mark.parametrize("period", [17, 256])
def test_bursts_do_not_splatter(tmp_path, period):
    swell = np.sin(np.pi * np.clip(TIME % 0.5 / 0.02, 0, 0.5)) ** 2 * np.exp(-25 * (TIME % 0.5))
    bursts = 4 * CEILING * np.sin(2 * np.pi * 200 * TIME) * swell
    high_pass = scipy.signal.butter(10, 3000, "high", fs=RATE, output="sos")

    def splatter_db(*arguments):
        heard = render(through_rig(tmp_path, 1, AHEAD), bursts, "--period", period, *arguments)[:, 0]
        assert 0.97 * CEILING < np.abs(heard).max() <= CEILING
        return 20 * np.log10(scipy.signal.sosfilt(high_pass, heard).std() / heard.std())

    assert splatter_db() < -100 and splatter_db("--set", "engine.lookahead_ms=0") > -60


@pytest.mark.parametrize("name", ["quarter rate", "20 kHz", "noise", "clicks"])
@pytest.mark.parametrize("ahead_ms", [0.1, 2])
def test_the_true_peak_stays_within_half_a_decibel(tmp_path, name, ahead_ms):
    samples = {"quarter rate": np.sin(2 * np.pi * 12000 * TIME + np.pi / 4),
               "20 kHz": np.sin(2 * np.pi * 20000 * TIME + 1),
               "noise": noise(RATE, level=0.5)[:, 0],
               "clicks": np.resize(np.r_[np.zeros(4001), 3, 3, -3, -3], RATE)}[name]
    heard = render(through_rig(tmp_path, 1, AHEAD), samples,
                   "--set", f"engine.lookahead_ms={ahead_ms}")[:, 0]
    true_peak = np.abs(scipy.signal.resample_poly(np.pad(heard, 64), 16, 1)).max()
    assert abs(20 * np.log10(true_peak / CEILING)) < 0.5


@pytest.mark.parametrize("ahead_ms", [0, 2])
def test_loud_simulated_ears_do_not_duck_the_drivers(tmp_path, ahead_ms):
    rig = through_rig(tmp_path, 1, f"[engine]\nceiling_db = -12\nlookahead_ms = {ahead_ms}\n"
                      "[room hall]\nloudspeakers = 2 2.5 1.5\nfeeds = 1\nmax_order = 0\n"
                      "gain_db = 20\n")
    samples = noise(9000, level=0.03)
    heard = render(rig, samples)
    assert error_db(heard[:len(samples), :1], samples) < -130
    assert 0.8 * CEILING < np.abs(heard[:, 1:]).max() <= CEILING
