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


OVERLOADS = {"12 kHz": np.sin(2 * np.pi * 12000 * TIME + np.pi / 4),
             "20 kHz": np.sin(2 * np.pi * 20000 * TIME + 1),
             "White noise": noise(RATE, level=0.5)[:, 0],
             "Clicks": np.resize(np.r_[np.zeros(4001), 3, 3, -3, -3], RATE)}


def limited(folder, samples, ahead_ms, *arguments):
    heard = render(through_rig(folder, 1, AHEAD), samples,
                   "--set", f"engine.lookahead_ms={ahead_ms}", *arguments)[:, 0]
    assert np.abs(heard).max() <= CEILING
    return heard


def splatter_db(folder, ahead_ms, *arguments):
    swell = np.sin(np.pi * np.clip(TIME % 0.5 / 0.02, 0, 0.5)) ** 2 * np.exp(-25 * (TIME % 0.5))
    bursts = 4 * CEILING * np.sin(2 * np.pi * 200 * TIME) * swell
    heard = limited(folder, bursts, ahead_ms, *arguments)
    assert np.abs(heard).max() > 0.97 * CEILING
    high_pass = scipy.signal.butter(10, 3000, "high", fs=RATE, output="sos")
    return 20 * np.log10(scipy.signal.sosfilt(high_pass, heard).std() / heard.std())


def true_peak_db(folder, kind, ahead_ms):
    heard = np.pad(limited(folder, OVERLOADS[kind], ahead_ms), 64)
    return 20 * np.log10(np.abs(scipy.signal.resample_poly(heard, 16, 1)).max() / CEILING)


@pytest.mark.asan
@pytest.mark.parametrize("period", [17, 256])
def test_bursts_do_not_splatter(tmp_path, period):
    assert splatter_db(tmp_path, 2, "--period", period) < -100 and splatter_db(tmp_path, 0) > -60


@pytest.mark.parametrize("kind", OVERLOADS)
@pytest.mark.parametrize("ahead_ms", [0.1, 2])
def test_the_true_peak_stays_within_half_a_decibel(tmp_path, kind, ahead_ms):
    assert abs(true_peak_db(tmp_path, kind, ahead_ms)) < 0.5


@pytest.mark.parametrize("ahead_ms", [0, 2])
def test_loud_simulated_ears_do_not_duck_the_drivers(tmp_path, ahead_ms):
    rig = through_rig(tmp_path, 1, f"[engine]\nceiling_db = -12\nlookahead_ms = {ahead_ms}\n"
                      "[room hall]\nloudspeakers = 2 2.5 1.5\nfeeds = 1\nmax_order = 0\n"
                      "gain_db = 20\n")
    samples = noise(9000, level=0.03)
    heard = render(rig, samples)
    assert error_db(heard[:len(samples), :1], samples) < -130
    assert 0.8 * CEILING < np.abs(heard[:, 1:]).max() <= CEILING
