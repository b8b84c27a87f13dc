# SPDX-License-Identifier: GPL-3.0-or-later
"""A measured microphone sphere (B. Bernschütz, TH Köln). By reciprocity its points are drivers, and
each of its four loudspeakers is a place of the microphone."""
import numpy as np
import scipy.signal

from ball_in_room import ICOSAHEDRON, ORDERS, calibrate, corrections, legendre, surface_modes
from harness import read_wav, shared_data, write_text
from sphere_model import gains, spread_angles, unit

RADIUS, SOURCE_RATE, FRAMES = 0.0875, 44100, 700
AZIMUTHS = (45, 15, -15, -45)


class RealSphere:
    def __init__(self, folder, twenty=True):
        """With the points nearest to an icosahedron's faces, or with all."""
        angles = np.loadtxt(shared_data("sphere/points.csv"), delimiter=",", skiprows=1)
        picked = np.argmax(ICOSAHEDRON @ unit(*angles.T).T, axis=1) if twenty else slice(None)
        sound = read_wav(shared_data("sphere/four-sources.wav"))[:, picked]
        self.takes = [sound[FRAMES * source:][:FRAMES].T for source in range(len(AZIMUTHS))]
        self.places = unit(*angles[picked].T)
        np.savetxt(folder / "points.csv", angles[picked], delimiter=",")
        self.rig = write_text(folder / "sphere.ini", f"[array ball]\nshape = custom\n"
                              f"drivers = points.csv\nradius = {RADIUS}\ndriver_diameter = 0.012\n")

    def calibrate(self, *sources, status=0):
        return calibrate(self.rig, *(self.takes[source] for source in sources), rate=SOURCE_RATE,
                         status=status)

    def weights(self, aims, frequency, loading):
        """[aim, point]: the sharpest beams for equal points, within 10 dB of boost."""
        modes = surface_modes([frequency], RADIUS, 0.012)[0] * 1j ** ORDERS
        modes /= modes.sum()
        power = legendre(self.places, self.places) @ (np.abs(modes) ** 2 / (2 * ORDERS + 1))
        toward = legendre(aims, self.places) @ modes
        for extra in np.geomspace(1e-6, 1, 40):
            loaded = power + (extra + loading * power[0, 0]) * np.eye(len(power))
            weights = np.linalg.solve(loaded, toward.conj().T).T
            weights /= np.sum(weights * toward, axis=1, keepdims=True)
            if np.mean(np.sum(np.abs(weights) ** 2, axis=1)) < 10:
                break
        return weights, toward[0]

    def directivity(self, source, frequencies, calibrated=False, tolerance_db=0, ideal=False):
        """What a beam at the source picks up, over the mean of beams in all directions, in dB."""
        aims = np.vstack([unit(AZIMUTHS[source], 0), unit(*spread_angles(200).T)])
        faded = self.takes[source] * scipy.signal.windows.tukey(2 * FRAMES, 0.5)[FRAMES:]
        factors = (corrections(self.rig.parent / "ball.cal", frequencies) if calibrated
                   else np.ones(len(frequencies)))
        indices = []
        for frequency, factor in zip(frequencies, factors):
            weights, model = self.weights(aims, frequency, 2 * (tolerance_db / 8.686) ** 2)
            heard = model if ideal else gains(faded.T, frequency, SOURCE_RATE) * factor
            powers = np.abs(weights @ heard) ** 2
            indices.append(10 * np.log10(powers[0] / powers[1:].mean()))
        return np.array(indices)
