# SPDX-License-Identifier: GPL-3.0-or-later
"""Small rigs for the engine's tests, with what NumPy says they must play."""
import numpy as np
import scipy.signal

from harness import RATE, noise, write_text, write_wav


def random_filters(inputs, outputs, taps, seed=2):
    """filters[input, tap, output], at about unit gain"""
    samples = noise(inputs * taps, outputs, level=(inputs * taps) ** -0.5, seed=seed)
    return samples.reshape(inputs, taps, outputs)


def write_filters(path, filters):
    return write_wav(path, filters.reshape(-1, filters.shape[2]))


def matrix_rig(folder, filters, more=""):
    write_filters(folder / "filters.wav", filters)
    inputs, _, outputs = filters.shape
    return write_text(folder / "rig.ini", f"[matrix wires]\nfile = filters.wav\n"
                      f"inputs = 1-{inputs}\noutputs = 1-{outputs}\n{more}")


def through_rig(folder, channels=1, more=""):
    """Each input goes straight to its output."""
    return matrix_rig(folder, np.eye(channels)[:, None, :], more)


def convolved(samples, filters):
    return sum(scipy.signal.fftconvolve(samples[:, [i]], filters[i], axes=0)
               for i in range(len(filters)))


def tone(seconds, hertz=1000, level=0.5, rate=RATE):
    return level * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)[:, None]


def splatter_db(samples, hertz=1000):
    """The strongest trace, in any 43 ms, more than 500 Hz from a tone, against the tone."""
    bins, _, spectra = scipy.signal.stft(samples, RATE, ("kaiser", 14), 2048, 1536,
                                         boundary=None, padded=False)
    power = np.abs(spectra) ** 2
    return 10 * np.log10(power[np.abs(bins - hertz) > 500].sum(0).max() / power.sum(0).max())
