# SPDX-License-Identifier: GPL-3.0-or-later
"""What makes a render fast: a long period, and writing beside the arithmetic."""
import resource

import numpy as np
import pytest

from harness import error_db, hedron, noise, render, write_text, write_wav


def wires(folder, channels):
    write_wav(folder / "one.wav", np.ones((1, channels)))
    return write_text(folder / "rig.ini", "[matrix m]\nfile = one.wav\ndiagonal = on\n")


@pytest.mark.tsan
@pytest.mark.parametrize("channels, frames", [(7, 450_001), (4, 131_072)])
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
