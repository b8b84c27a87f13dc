# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/validation/calibration.md."""
import pathlib
import tempfile

import numpy as np
import pytest

from ball_in_room import AXIS, OCTAVES, CheapBall, Room, ball_rig, calibrate
from harness import hedron, write_text, write_wav
from jack_server import JackServer
from real_sphere import AZIMUTHS, RealSphere
from sphere_model import filters_of, spread_angles

BALLS = 6
INTACT_SOURCES = (2, 3)  # the others are far too weak on the right half of the sphere
PLACES = spread_angles(2 * BALLS + 1)
CASES = {
    "One take": ({}, {}),
    "Noise 15 dB down": ({}, dict(noise_db=-15)),
    "The floor at 1 m": ({}, dict(room=Room((4, 3.5, 2.5), (1.8, 1.5, 1.0)))),
    "Drivers 2° out of place, radius 3 % off": (dict(misplaced_deg=2, radius=0.0721), {}),
}


def row(name: str, values: np.ndarray, decimals: int = 1) -> None:
    print(f"| {name} | " + " | ".join(f"{value:.{decimals}f}" for value in values) + " |",
          flush=True)


def simulated(folder: pathlib.Path) -> None:
    rig = ball_rig(folder)
    plain, robust = filters_of(rig), filters_of(rig, "ball.tolerance_db=1")
    balls = [CheapBall(100 + seed) for seed in range(BALLS)]
    row("Equal drivers", balls[0].directivity(plain, AXIS, equal=True))
    for name, filters in (("Unequal", plain), ("tolerance_db = 1", robust)):
        row(name, np.mean([ball.directivity(filters, AXIS) for ball in balls], axis=0))
    for name, (build, take) in CASES.items():
        indices, losses = [], []
        for seed in range(BALLS):
            ball = CheapBall(100 + seed, **build)
            calibrate(rig, ball.take(PLACES[2 * seed + 1], **take))
            filters = filters_of(rig, f"ball.calibration={folder}/ball.cal")
            indices.append(ball.directivity(filters, AXIS))
            losses.append(ball.directivity(plain, AXIS, equal=True) - indices[-1])
        row(name, np.mean(indices, axis=0))
        row("  largest loss", np.max(losses, axis=0), 2)


def live(folder: pathlib.Path) -> None:
    ball, rig = CheapBall(100), ball_rig(folder)
    write_wav(folder / "air.wav", ball.take(PLACES[1]).ravel())
    air = write_text(folder / "air.ini", "[matrix paths]\nfile = air.wav\ninputs = 1-20\n")
    with JackServer(folder) as jack:
        jack.start(1024).run(air, "--name", "air")
        jack.call("jack_freewheel", "y")
        print(hedron("calibrate", rig, folder / "ball.cal", "--record", "air:out_1", "--to",
                     "air:in_{1-20}", "--set", "ball.low_cut=150", env=jack.env).stderr)
    row("Live", ball.directivity(filters_of(rig, f"ball.calibration={folder}/ball.cal"), AXIS))


def measured(folder: pathlib.Path) -> None:
    sphere = RealSphere(folder)
    row("Real sphere: model", sphere.directivity(3, OCTAVES, ideal=True))
    for source, azimuth in enumerate(AZIMUTHS):
        result = sphere.calibrate(source, status=None)
        print(f"Fitted on {azimuth}°:", (result.stdout or result.stderr).splitlines()[0],
              f"({result.stdout.count('is dead')} dead)")
        others = [other for other in INTACT_SOURCES if other != source]
        for name, options in (("as measured", {}), ("tolerance_db = 0.7", dict(tolerance_db=0.7)),
                              ("calibrated", dict(calibrated=True)))[:2 + (not result.returncode)]:
            row(name, np.mean([sphere.directivity(other, OCTAVES, **options) for other in others],
                              axis=0))


with tempfile.TemporaryDirectory() as scratch:
    try:
        measured(pathlib.Path(scratch))
    except pytest.skip.Exception as absence:
        print(absence)
    live(pathlib.Path(scratch))
    simulated(pathlib.Path(scratch))
