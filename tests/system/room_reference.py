# SPDX-License-Identifier: GPL-3.0-or-later
"""Image sources and true Doppler shift in NumPy, independent of the program."""
import itertools

import numpy as np
from scipy import signal


def images(size, walls, source, max_order):
    """Allen and Berkley's images: (positions[image, axis], gains[image], mirrors[image, axis])."""
    span = range(-max_order, max_order + 1)
    index = np.array([n for n in itertools.product(span, repeat=len(size))
                      if sum(map(abs, n)) <= max_order])
    p = index % 2
    q = (index + p) // 2
    walls = np.resize(walls, (len(size), 2))
    gains = np.prod(walls[:, 0] ** abs(q - p) * walls[:, 1] ** abs(q), axis=1)
    return (1 - 2 * p) * np.array(source) + 2 * q * np.array(size), gains, 1 - 2 * p


def ring_aims(count=24):
    angles = 2 * np.pi * np.arange(count) / count
    return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def doppler_recording(signals, rate, start, velocity, reflection, max_order, count=24):
    """What the ring of Kimura et al. picks up of a source in steady motion, for each of
    signals[signal, frame]: [signal, frame, microphone]. Every image's emission time is solved for
    every sample, so nothing is switched."""
    size, centre, radius, speed, oversampling = (20, 16), (10, 8), 2, 340, 32
    frames = signals.shape[1]
    fine = signal.resample_poly(signals, oversampling, 1, axis=1, window=("kaiser", 9))
    fine = np.pad(fine, ((0, 0), (1, 1))).astype(np.float32)
    times = np.arange(frames) / rate
    recording = np.zeros((len(signals), count, frames))
    for place, gain, mirror in zip(*images(size, reflection, start, max_order)):
        vx, vy = mirror * velocity
        slack = speed ** 2 - vx ** 2 - vy ** 2
        for microphone, aim in enumerate(ring_aims(count)):
            offset = place - centre - radius * aim
            x, y = offset[0] + vx * times, offset[1] + vy * times
            # The travel time solves |(x, y) - v travel| = speed travel.
            along = x * vx + y * vy
            travel = (np.sqrt(along ** 2 + slack * (x * x + y * y)) - along) / slack
            distance = speed * travel
            facing = ((x - vx * travel) * aim[0] + (y - vy * travel) * aim[1]) / distance
            at = np.maximum((times - travel) * (rate * oversampling) + 1, 0)
            before = at.astype(np.intp)
            level = gain * (1 + facing) / (2 * distance)
            late = level * (at - before)
            for samples, result in zip(fine, recording):
                result[microphone] += (level - late) * samples[before] + late * samples[before + 1]
    return recording.transpose(0, 2, 1)
