# SPDX-License-Identifier: GPL-3.0-or-later
"""Cap drivers on a rigid sphere in SciPy, as the independent truth about what a beam radiates."""
import functools

import numpy as np
from scipy.optimize import brentq
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from harness import RATE, check, render, write_text, write_wav

RADIUS, DIAMETER, SPEED = 0.07, 0.025, 343
ORDERS = np.arange(50)


def unit(azimuth, elevation):
    azimuth, elevation = np.radians(azimuth), np.radians(elevation)
    return np.stack([np.cos(azimuth) * np.cos(elevation), np.sin(azimuth) * np.cos(elevation),
                     np.sin(elevation) + 0 * azimuth], axis=-1)


def spread_angles(count):
    """[azimuth, elevation] pairs that share the sphere evenly."""
    index = np.arange(count)
    return np.stack([(index * 137.50776) % 360 - 180,
                     np.degrees(np.arcsin(1 - (2 * index + 1) / count))], axis=-1)


def decibels(gain):
    return 20 * np.log10(np.abs(gain) + 1e-15)


@functools.lru_cache(maxsize=None)
def mode_strengths(frequency):
    """Of each Legendre polynomial, with 1 on the driver's axis."""
    ka = max(2 * np.pi * frequency * RADIUS / SPEED, 0.002)
    rim = np.sqrt(1 - (DIAMETER / 2 / RADIUS) ** 2)
    cap = eval_legendre(np.maximum(ORDERS - 1, 0), rim) - eval_legendre(ORDERS + 1, rim)
    slope = spherical_jn(ORDERS, ka, True) - 1j * spherical_yn(ORDERS, ka, True)
    strengths = cap * 1j ** ORDERS / slope
    return strengths / strengths.sum()


def legendre_table(directions, drivers):
    cosines = np.clip(np.atleast_2d(directions) @ drivers.T, -1, 1)
    return np.polynomial.legendre.legvander(cosines, ORDERS[-1])


class Ball:
    """The drivers of an array, each with its own complex gain by frequency."""

    def __init__(self, angles, faults=lambda frequency: 1):
        self.drivers = unit(*np.transpose(angles))
        self.faults = faults
        self.between = legendre_table(self.drivers, self.drivers)

    def responses(self, directions, frequency):
        """[direction, driver]"""
        table = legendre_table(directions, self.drivers)
        return table @ mode_strengths(frequency) * self.faults(frequency)

    def power(self, frequency):
        faults = self.faults(frequency) * np.ones(len(self.drivers))
        even = self.between @ (np.abs(mode_strengths(frequency)) ** 2 / (2 * ORDERS + 1))
        return np.outer(faults.conj(), faults) * even

    def levels(self, filters, directions, frequency):
        return decibels(self.responses(directions, frequency) @ gains(filters, frequency))

    def level(self, filters, direction, frequency):
        return self.levels(filters, direction, frequency)[0]

    def weights_index(self, weights, axis, frequency):
        mean = (weights.conj() @ self.power(frequency) @ weights).real
        return decibels(self.responses(axis, frequency)[0] @ weights) - 10 * np.log10(mean)

    def index(self, filters, axis, frequency):
        """The directivity index of filters[frame, driver]."""
        return self.weights_index(gains(filters, frequency), axis, frequency)

    def best_weights(self, axis, frequency, loading):
        toward = self.responses(axis, frequency)[0]
        weights = np.linalg.solve(self.power(frequency) + loading * np.eye(len(toward)),
                                  toward.conj())
        return weights / (toward @ weights)

    def best_index(self, axis, frequency, max_boost_db):
        def excess(log_loading):
            weights = self.best_weights(axis, frequency, np.exp(log_loading))
            return decibels(np.linalg.norm(weights)) - max_boost_db
        loading = np.exp(-28 if excess(-28) <= 0 else brentq(excess, -28, 12, xtol=1e-3))
        return self.weights_index(self.best_weights(axis, frequency, loading), axis, frequency)


def gains(filters, frequency, rate=RATE):
    return np.exp(-2j * np.pi * frequency / rate * np.arange(len(filters))) @ filters


def highest_boost(filters):
    return 10 * np.log10(np.max(np.sum(np.abs(np.fft.rfft(filters, 16384, axis=0)) ** 2, axis=1)))


def beam_rig(folder, beam="", array="shape = icosahedron", engine="", kind="beam"):
    return write_text(folder / "beam.ini", f"[engine]\nlimiter = off\n{engine}\n"
                      f"[array ball]\n{array}\n[{kind} voice]\narray = ball\n{beam}\n")


def ball_of(rig, **options):
    return Ball(check(rig)["arrays"]["ball"]["drivers"], **options)


def filters_after(rig, changes, *arguments, gap=9600, feed=(1,)):
    """Renders an impulse after each list of script commands: [change, frame, output]."""
    script = write_text(rig.parent / "changes.txt", "".join(
        f"{step * gap / RATE} {command}\n" for step, change in enumerate(changes)
        for command in change))
    signal = np.zeros((gap * len(changes), len(feed)))
    signal[gap // 2::gap] = feed
    played = render(rig, signal, "--script", script, *arguments)
    return np.array([played[step * gap + gap // 2:(step + 1) * gap]
                     for step in range(len(changes))])


def filters_toward(rig, angles, *arguments, **options):
    """The filters with the beam turned live to each [azimuth, elevation]."""
    changes = [[f"/voice/azimuth {azimuth:.6f}", f"/voice/elevation {elevation:.6f}"]
               for azimuth, elevation in angles]
    return filters_after(rig, changes, *arguments, gap=4800, **options)


def filters_of(rig, *settings, rate=RATE):
    """[frame, output]"""
    return render(rig, np.ones((1, 1)), *(f"--set={setting}" for setting in settings), rate=rate)


def turning_script(folder, seconds, step_s=0.05):
    """180 degrees a second."""
    return write_text(folder / "turning.txt", "".join(
        f"{time:.4f} /voice/azimuth {180 * time:.3f}\n" for time in np.arange(0, seconds, step_s)))


def splatter_db(played):
    """The share of the power in played[frame, driver] that is over 500 Hz from 1 kHz."""
    power = np.abs(np.fft.rfft(played * np.kaiser(len(played), 14)[:, None], axis=0)) ** 2
    far = np.abs(np.fft.rfftfreq(len(played), 1 / RATE) - 1000) > 500
    return 10 * np.log10(power[far].sum() / power.sum())


def paper_grid():
    """Haneda's 19 x 37 directions, with the poles and one meridian repeated."""
    return np.array([(azimuth, elevation) for elevation in range(-90, 91, 10)
                     for azimuth in range(0, 361, 10)], dtype=float)


def unequal_drivers(count):
    """Gains of up to 3 dB, delays of up to 40 microseconds, own resonances, and one reversed."""
    random = np.random.default_rng(7)
    levels = 10 ** (random.uniform(-3, 3, count) / 20) * np.where(np.arange(count) == 2, -1, 1)
    delays, resonances = random.uniform(-40e-6, 40e-6, count), random.uniform(170, 230, count)

    def faults(frequency):
        s = 1j * frequency / resonances
        return levels * np.exp(-2j * np.pi * frequency * delays) * s ** 2 / (s ** 2 + 1.2 * s + 1)
    return faults


def measure(ball, angles, rate, taps, noise_db=-50):
    """responses[tap, direction, driver], late by 3 ms, with noise that far below each one."""
    frequencies = np.fft.rfftfreq(taps, 1 / rate)
    table = legendre_table(unit(*angles.T), ball.drivers)
    common = 0.05 * np.exp(-2j * np.pi * frequencies * 0.003) * np.cos(
        np.pi / 2 * np.clip((frequencies / rate - 0.42) / 0.08, 0, 1))
    strengths = np.array([mode_strengths(frequency) for frequency in frequencies])
    faults = np.array([ball.faults(frequency) for frequency in frequencies]) * common[:, None]
    spectra = np.tensordot(strengths, table, (1, 2)) * faults[:, None, :]
    responses = np.fft.irfft(spectra, axis=0)
    hiss = np.random.default_rng(8).standard_normal(responses.shape)
    return responses + hiss * responses.std() * 10 ** (noise_db / 20)


def write_measurement(folder, responses, angles, rate):
    """As one packed WAV and its table; returns the array's keys."""
    write_wav(folder / "ball.wav", responses.transpose(1, 0, 2).reshape(-1, responses.shape[2]),
              rate)
    np.savetxt(folder / "ball.csv", angles, delimiter=",", header="azimuth,elevation", comments="")
    return "responses = ball.wav\ndirections = ball.csv"
