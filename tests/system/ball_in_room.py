# SPDX-License-Identifier: GPL-3.0-or-later
"""A ball of cheap drivers in a shoebox room, in SciPy: the truth that calibrations are judged by.

Every path, the direct one too, is the exact field of a cap on a rigid sphere at the microphone's
mirror image. Nothing here comes from the engine."""
import dataclasses
import functools
import itertools
import json

import numpy as np
from scipy.special import eval_legendre, spherical_jn, spherical_yn

from harness import RATE, hedron, write_text, write_wav
from sphere_model import DIAMETER, RADIUS, SPEED, gains, unit

ORDERS = np.arange(44)
OCTAVES = (250, 500, 1000, 2000, 4000, 8000)
RINGS = ((52.62, 0), (10.81, 0), (-10.81, 36), (-52.62, 36))
ICOSAHEDRON = unit(*np.transpose([(start + 72 * step, elevation) for elevation, start in RINGS
                                  for step in range(5)]))


def hankel(x, derivative=False):
    x = np.asarray(x)[..., None]
    return spherical_jn(ORDERS, x, derivative) - 1j * spherical_yn(ORDERS, x, derivative)


def surface_modes(frequencies, radius, diameter=DIAMETER):
    """[frequency, order], for a cap of constant acceleration."""
    k = 2 * np.pi * np.asarray(frequencies, dtype=float) / SPEED
    rim = np.sqrt(1 - (diameter / 2 / radius) ** 2)
    cap = eval_legendre(np.maximum(ORDERS - 1, 0), rim) - eval_legendre(ORDERS + 1, rim)
    return -cap / cap[0] / hankel(k * radius, True) / (k[:, None] * radius ** 2)


def outward(frequencies, distance):
    """hankel(k * distance) by its recurrence, which is many times faster."""
    x = 2 * np.pi * frequencies / SPEED * distance
    values = [np.exp(-1j * x) / x, 1j * np.exp(-1j * x) / x]
    for order in ORDERS[:-1]:
        values.append((2 * order + 1) / x * values[-1] - values[-2])
    return np.stack(values[1:], axis=-1)


def legendre(directions, drivers):
    return np.polynomial.legendre.legvander(np.clip(directions @ drivers.T, -1, 1), ORDERS[-1])


@dataclasses.dataclass(frozen=True)
class Room:
    size: tuple = (5.5, 4.2, 2.8)
    ball: tuple = (2.4, 1.9, 1.3)
    reflection: float = 0.85

    def images(self, offset, most=2):
        """The microphone's mirror images, seen from the ball, each with its gain."""
        size, place = np.array(self.size), np.add(self.ball, offset)
        for cell in itertools.product(range(-most, most + 1), repeat=3):
            cell = np.array(cell)
            if np.abs(cell).sum() <= most:
                image = cell * size + np.where(cell % 2, size - place, place)
                yield image - self.ball, self.reflection ** np.abs(cell).sum()


class CheapBall:
    """Gains of 1 dB RMS, resonances of 200 Hz and 8 %, a Q of 0.9 and 15 %, delays of 10 us."""

    def __init__(self, seed, radius=RADIUS, misplaced_deg=0, places=ICOSAHEDRON):
        self.random = np.random.default_rng(seed)
        normal = self.random.standard_normal((4, len(places)))
        self.gains = 10 ** (normal[0] / 20)
        self.resonances, self.qs = 200 * (1 + 0.08 * normal[1]), 0.9 * (1 + 0.15 * normal[2])
        self.delays = 10e-6 * normal[3]
        aside = np.cross(places, self.random.standard_normal(places.shape))
        aside /= np.linalg.norm(aside, axis=1, keepdims=True)
        angle = np.radians(misplaced_deg)
        self.places, self.radius = np.cos(angle) * places + np.sin(angle) * aside, radius

    def faults(self, frequencies):
        """[frequency, driver]"""
        frequencies = np.asarray(frequencies, dtype=float)[:, None]
        s = 1j * frequencies / self.resonances
        return (self.gains * np.exp(-2j * np.pi * frequencies * self.delays)
                * s ** 2 / (s ** 2 + s / self.qs + 1))

    def take(self, direction, distance=0.4, room=Room(), noise_db=-50, rate=RATE, seconds=0.04):
        """responses[driver, frame] at a coloured microphone, 5 ms late. The noise is that far
        below their mean power."""
        frames = 2 * round(seconds * rate / 2)
        frequencies = np.fft.rfftfreq(frames, 1 / rate)[1:]
        modes, spectra = cached_modes(frames, rate, self.radius), 0
        for image, gain in room.images(distance * unit(*direction)):
            length = np.linalg.norm(image)
            if length < SPEED * (frames / rate - 0.012):
                spectra = spectra + gain * (modes * outward(frequencies, length)) @ legendre(
                    image / length, self.places).T
        s = 1j * frequencies / 7000
        microphone = (1 + s) / (s ** 2 + s / 1.5 + 1) * np.exp(-2j * np.pi * frequencies * 0.005)
        microphone *= np.cos(np.pi / 2 * np.clip((frequencies / min(rate, RATE) - 0.4) / 0.1, 0, 1))
        spectra = spectra * self.faults(frequencies) * microphone[:, None]
        responses = np.fft.irfft(np.pad(spectra, ((1, 0), (0, 0))), axis=0).T
        responses *= 0.3 / np.abs(responses).max()
        hiss = self.random.standard_normal(responses.shape)
        return responses + responses.std() * 10 ** (noise_db / 20) * hiss

    def directivity(self, filters, axis, frequencies=OCTAVES, equal=False, rate=RATE):
        """The index, in dB at each frequency, of filters[frame, driver] on this ball."""
        weights = np.array([gains(filters, frequency, rate) for frequency in frequencies])
        weights = weights * (1 if equal else self.faults(frequencies))
        modes = surface_modes(frequencies, self.radius) * 1j ** ORDERS
        sent = np.sum(modes @ legendre(axis, self.places).T * weights, axis=1)
        mutual = legendre(self.places, self.places) @ (np.abs(modes) ** 2 / (2 * ORDERS + 1)).T
        power = np.einsum("fa,abf,fb->f", weights.conj(), mutual, weights).real
        return 10 * np.log10(np.abs(sent) ** 2 / power)


@functools.lru_cache(maxsize=None)
def cached_modes(frames, rate, radius):
    return surface_modes(np.fft.rfftfreq(frames, 1 / rate)[1:], radius)


def ball_rig(folder, array="", sections="[beam voice]\narray = ball\nazimuth = 25\nelevation = 15"):
    folder.mkdir(exist_ok=True)
    return write_text(folder / "ball.ini", "[engine]\nlimiter = off\n"
                      f"[array ball]\nshape = icosahedron\n{array}\n{sections}\n")


AXIS = unit(25, 15)


def calibrate(rig, *takes, rate=RATE, arguments=(), status=0):
    """Writes ball.cal beside the rig."""
    paths = [write_wav(rig.parent / f"take-{number}.wav", take.ravel(), rate)
             for number, take in enumerate(takes, 1)]
    return hedron("calibrate", rig, rig.parent / "ball.cal", *(f"--from={path}" for path in paths),
                  *arguments, status=status)


def corrections(path, frequencies):
    """[frequency, driver], as the guide describes the file."""
    stored = json.loads(path.read_text())

    def of(driver):
        if driver["dead"]:
            return np.zeros(len(frequencies))
        gain_db, phase_deg = (np.interp(frequencies, stored["frequencies_hz"], driver[key])
                              for key in ("gain_db", "phase_deg"))
        deviation = 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))
        return (-1) ** driver["reversed"] / deviation
    return np.array([of(driver) for driver in stored["drivers"]]).T
