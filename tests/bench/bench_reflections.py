# SPDX-License-Identifier: GPL-3.0-or-later
"""How well `hedron reflections` finds the walls of random rooms, and a real sphere's sources."""
import pathlib
import tempfile

import numpy as np
import pytest

from ball_in_room import CheapBall, ball_rig
from real_sphere import AZIMUTHS, SOURCE_RATE, RealSphere
from seat_takes import angle_deg, misses, random_room, reflections, seat_take
from sphere_model import RADIUS, unit

ROOMS = 8
CASES = {"unequal drivers": ({}, {}),
         "also 2 degrees out of place, radius 3 % off":
             ({"misplaced_deg": 2, "radius": 1.03 * RADIUS}, {}),
         "unequal drivers, noise 10 dB down": ({}, {"noise_db": -10})}


def report_rooms(folder):
    for label, (faults, conditions) in CASES.items():
        found = []
        for seed in range(ROOMS):
            room, seat = random_room(seed)
            take = seat_take(CheapBall(seed, **faults), room, seat, **conditions)
            found.extend(misses(reflections(ball_rig(folder), take), room, seat))
        degrees, decibels = np.transpose(found)
        print(f"{label}: {np.sum(degrees < 5)} of {len(found)} walls within 5 degrees; median "
              f"{np.median(degrees):.1f}, worst {degrees.max():.1f}; level off by "
              f"{np.median(decibels):.1f} dB in the median", flush=True)


def report_sphere(folder):
    for twenty in False, True:
        sphere = RealSphere(folder, twenty)
        paths = reflections(sphere.rig, np.hstack(sphere.takes), rate=SOURCE_RATE)
        sources = sorted(paths[:4], key=lambda path: path["delay_s"])
        off = [angle_deg(path, unit(azimuth, 0)) for path, azimuth in zip(sources, AZIMUTHS)]
        print(f"{len(sphere.places)} measured points: off by {np.round(off, 1)} degrees; further "
              f"paths at {[round(path['level_db']) for path in paths[4:]]} dB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        report_rooms(pathlib.Path(scratch))
        try:
            report_sphere(pathlib.Path(scratch))
        except pytest.skip.Exception as absent:
            print(f"no measured figures: {absent}")
