# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out which filters a rig really plays."""
import struct

import numpy as np

from harness import RATE, hedron, render


def matrix_rig(folder, file, **keys):
    lines = ["[engine]", "limiter = off", "[matrix m]", f"file = {file}",
             *(f"{key} = {value}" for key, value in keys.items())]
    rig = folder / "matrix.ini"
    rig.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return rig


def responses(rig, inputs, taps, *arguments, rate=RATE):
    """[input, tap, output], from one impulse to each input in turn."""
    impulses = np.zeros((inputs * taps, inputs))
    impulses[np.arange(inputs) * taps, np.arange(inputs)] = 1
    played = render(rig, impulses, *arguments, rate=rate)
    assert np.abs(played[inputs * taps:]).max(initial=0) < 1e-5
    return played[:inputs * taps].reshape(inputs, taps, -1)


def assert_plays(rig, expected, *arguments, rate=RATE, tolerance=2e-6):
    """expected[input, tap, output]"""
    inputs, taps, _ = np.shape(expected)
    np.testing.assert_allclose(responses(rig, inputs, taps, *arguments, rate=rate), expected,
                               atol=tolerance, rtol=0)


def refusal(rig, *arguments, **options):
    return hedron("check", rig, *arguments, status=1, **options).stderr


def notices(rig, *arguments, **options):
    return hedron("check", rig, *arguments, **options).stderr


def random_filters(*shape, seed=1):
    return np.random.default_rng(seed).uniform(-0.2, 0.2, shape).astype(np.float32).astype(float)


def sparse_wav(path, channels, frames):
    """Silent but for a last frame of 0.5, so that it takes no room on the disk."""
    size = 2 * channels * frames
    with open(path, "wb") as file:
        file.write(struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", 36 + size, b"WAVEfmt ", 16, 1, channels,
                               RATE, 2 * channels * RATE, 2 * channels, 16, b"data", size))
        file.seek(44 + size - 2 * channels)
        file.write(struct.pack("<h", 16384) * channels)
    return path
