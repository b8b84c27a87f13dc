# SPDX-License-Identifier: GPL-3.0-or-later
"""Second-order sections for SciPy, by the cookbook's own sines and cosines."""
import numpy as np
from scipy import signal

from harness import RATE


def cookbook(kind, hz, db=0, q=0.5 ** 0.5, slope=None, octaves=None, rate=RATE):
    step, a = 2 * np.pi * hz / rate, 10 ** (db / 40)
    cos, sin = np.cos(step), np.sin(step)
    alpha = sin / (2 * q)
    if slope:
        alpha = sin / 2 * np.sqrt((a + 1 / a) * (1 / slope - 1) + 2)
    if octaves:
        alpha = sin * np.sinh(np.log(2) / 2 * octaves * step / sin)
    poles = [1 + alpha, -2 * cos, 1 - alpha]

    def shelf(zero_sign, side):
        middle, edge = a + 1 - zero_sign * side * (a - 1) * cos, 2 * np.sqrt(a) * alpha
        return np.array([middle + edge, 2 * (zero_sign * side * (a - 1) - (a + 1) * cos),
                         middle - edge])

    row = np.array({
        "lowpass": [(1 - cos) / 2, 1 - cos, (1 - cos) / 2, *poles],
        "highpass": [(1 + cos) / 2, -1 - cos, (1 + cos) / 2, *poles],
        "bandpass": [alpha, 0, -alpha, *poles],
        "notch": [1, -2 * cos, 1, *poles],
        "allpass": [*poles[::-1], *poles],
        "peak": [1 + alpha * a, -2 * cos, 1 - alpha * a, 1 + alpha / a, -2 * cos, 1 - alpha / a],
        "lowshelf": [*a * shelf(1, 1), *shelf(-1, 1)],
        "highshelf": [*a * shelf(1, -1), *shelf(-1, -1)],
    }[kind])
    return [row / row[3]]


def butterworth(kind, hz, order, rate=RATE):
    return list(signal.butter(order, hz, kind, fs=rate, output="sos"))


def filtered(sections, samples, frames):
    """samples[frame, ...], padded to so many frames."""
    padded = np.zeros((frames, *samples.shape[1:]))
    padded[:len(samples)] = samples
    return signal.sosfilt(sections, padded, axis=0) if sections else padded
