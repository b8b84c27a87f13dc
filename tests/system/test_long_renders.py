# SPDX-License-Identifier: GPL-3.0-or-later
"""What makes a render fast: a long period, and writing beside the arithmetic."""
import json
import resource

import numpy as np
import pytest
from scipy.signal import fftconvolve

from harness import error_db, hedron, noise, render, write_text, write_wav


def wires(folder, channels):
    write_wav(folder / "one.wav", np.ones((1, channels)))
    return write_text(folder / "rig.ini", "[matrix m]\nfile = one.wav\ndiagonal = on\n")


@pytest.mark.tsan
@pytest.mark.parametrize("channels, frames", [(7, 750_001), (4, 131_072)])
def test_a_long_file_is_written_in_order(tmp_path, channels, frames):
    signal = noise(frames, channels)
    assert np.abs(render(wires(tmp_path, channels), signal) - signal).max() < 1e-6


@pytest.mark.parametrize("room_bytes", [3_000_001, 4 << 20, 6_390_000])
def test_a_write_that_fails_in_the_background_keeps_the_old_file(tmp_path, room_bytes):
    rig, output = wires(tmp_path, 8), write_text(tmp_path / "out.wav", "old")
    source = write_wav(tmp_path / "in.wav", noise(200_000, 8))
    result = hedron("render", rig, source, output, status=1, preexec_fn=lambda: resource.setrlimit(
        resource.RLIMIT_FSIZE, (room_bytes, room_bytes)))
    assert "File too large" in result.stderr and output.read_text() == "old"


@pytest.mark.parametrize("engine", ["frame = auto", "frame = 4800", "frame = 100"])
def test_the_chosen_period_changes_nothing_but_rounding(tmp_path, engine):
    write_wav(tmp_path / "filters.wav", noise(2 * 9000, 3))
    rig = write_text(tmp_path / "rig.ini", f"[engine]\n{engine}\n[eq tone]\ninputs = 1-2\n"
                     "filters = peak 1000 -3 1.4\n[matrix m]\nfile = filters.wav\ninputs = tone\n")
    signal = noise(30_000, 2, level=0.1)  # loud enough for the limiter
    assert error_db(render(rig, signal), render(rig, signal, "--period", 256)) < -110


def test_matrices_in_series_and_side_by_side_stay_aligned(tmp_path):
    """Each takes a delay of its own, which the render removes."""
    first, second = noise(6 * 9000, 6, level=0.005), noise(6 * 1500, 6, level=0.01, seed=2)
    write_wav(tmp_path / "first.wav", first)
    write_wav(tmp_path / "second.wav", second)
    rig = write_text(tmp_path / "rig.ini", """
        [matrix first]
        file = first.wav
        inputs = 1-6
        [matrix second]
        file = second.wav
        inputs = first
        [eq beside]
        inputs = 1-6
        """)
    signal = expected = noise(20_000, 6, seed=3)
    for filters in first, second:
        expected = fftconvolve(expected.T[:, :, None], filters.reshape(6, -1, 6), axes=1).sum(0)
    expected[:len(signal)] += signal
    played = render(rig, signal)
    assert len(played) >= len(expected) and error_db(played[:len(expected)], expected) < -110


def test_the_preset_to_start_with_holds_from_the_first_frame(tmp_path):
    rig = wires(tmp_path, 2)
    rig.write_text(rig.read_text() + "[presets]\nrecall = quiet\n")
    (tmp_path / "rig.state").mkdir()
    write_text(tmp_path / "rig.state" / "presets.json", json.dumps(
        {"version": 1, "presets": {"quiet": {"/m/gain_db": -20}}}))
    signal = noise(10_000, 2)
    assert error_db(render(rig, signal), signal / 10) < -110
