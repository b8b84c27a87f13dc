# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts and redesigns, which a person waits for, beside what each is compared with."""
import os
import pathlib
import resource
import subprocess
import time
from collections.abc import Iterator
from unittest import mock

import numpy as np

from harness import BUILD, HEDRON, RATE, ROOT, noise, write_text, write_wav
from sphere_model import beam_rig, spread_angles

FIRST_RELEASE = pathlib.Path(os.environ.get("HEDRON_FIRST_RELEASE")
                             or BUILD / "first-release" / "build" / "hedron")
RIGS = ROOT / "config" / "rigs"
TRACKER_HZ = 50
# Like transaural-array.ini and headphones.ini, in keys that the first release knows.
HEAD = "[transaural turned]\narray = ball\ndistances = 0.6\nlow_hz = 500\nmax_boost_db = 15"
ROOM = ("[beam voice]\narray = ball\n[room turned]\nsize = 6.5 4 3\narray = ball\n"
        "reflection = 0.8 0.85 0.75 0.75 0.5 0.5\narray_position = 4.5 2 1.3\n"
        "x = 3\ny = 2\nz = 1.3\noutputs = 21-22")
# The work, Hedron's figure, the other figure, their unit, and what the other is.
Row = tuple[str, float, float, str, str]


def run_s(*command: object) -> tuple[float, float]:
    """Wall time, and the processor time of all threads."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    wall_s, after = time.monotonic() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    assert result.returncode == 0, result.stderr
    return wall_s, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def least_s(*command: object) -> np.ndarray:
    """run_s, at its best of nine runs, or of as many as start within four seconds."""
    runs = [run_s(*command)]
    while len(runs) < 9 and sum(wall_s for wall_s, _ in runs) < 4:
        runs.append(run_s(*command))
    return np.min(runs, axis=0)


def start_s(rig: pathlib.Path, program: pathlib.Path = HEDRON) -> float:
    return least_s(program, "check", rig)[0] if program.exists() else np.nan


def decaying_rig(folder: pathlib.Path, rate: int) -> pathlib.Path:
    taps = noise(16 * 4800, 20) * np.tile(np.exp(-np.arange(4800) / 700), 16)[:, None]
    write_wav(folder / f"{rate}.wav", taps, rate)
    return write_text(folder / f"{rate}.ini", f"[matrix m]\nfile = {rate}.wav\ninputs = 1-16\n")


def starts(folder: pathlib.Path) -> Iterator[Row]:
    yield ("Start of 16 × 20 × 4800 from 44.1 kHz", start_s(decaying_rig(folder, 44100)),
           start_s(decaying_rig(folder, RATE)), "s", "the same at 48 kHz")
    for work, cache in ("Start", folder), ("The very first start", folder / "absent"):
        with mock.patch.dict(os.environ, XDG_CACHE_HOME=str(cache)):
            yield (f"{work} of `transaural.ini`", start_s(RIGS / "transaural.ini"),
                   start_s(RIGS / "icosahedron.ini"), "s", "`icosahedron.ini`")
    for drivers in 64, 200:
        np.savetxt(folder / "angles.csv", spread_angles(drivers), "%.4f", ",")
        rig = beam_rig(folder, "pattern = sharpest", "shape = custom\ndrivers = angles.csv\n"
                       "radius = 0.15\ndriver_diameter = 0.02")
        yield (f"Start of `sharpest` on {drivers} drivers", start_s(rig),
               start_s(rig, FIRST_RELEASE), "s", "the first release")


def turn_s(program: pathlib.Path, rig: pathlib.Path, section: str, turns: int) -> float:
    """The processor time that each of a tracker's turns adds to a render."""
    if not program.exists():
        return np.nan
    source = write_wav(rig.parent / "in.wav", noise(turns * RATE // TRACKER_HZ, level=0.005))
    script = write_text(rig.parent / "turns.txt", "".join(
        f"{turn / TRACKER_HZ} /{section}/turn {np.cos((turn + 1) / 50)} 0 0 "
        f"{np.sin((turn + 1) / 50)}\n" for turn in range(turns)))
    render = [program, "render", rig, source, os.devnull, "--period", 128]
    return (least_s(*render, "--script", script)[1] - least_s(*render)[1]) / turns


def ball_rig(folder: pathlib.Path, sections: str) -> pathlib.Path:
    return write_text(folder / "rig.ini", f"[array ball]\nshape = icosahedron\n{sections}\n")


def turns(folder: pathlib.Path) -> Iterator[Row]:
    programs = HEDRON, FIRST_RELEASE
    for pattern in "wls", "sharpest":
        rig = beam_rig(folder, f"pattern = {pattern}")
        ours, other = (100 * TRACKER_HZ * turn_s(each, rig, "voice", 400) for each in programs)
        yield f"`{pattern}` following a tracker", ours, other, "%", "the first release"
    for work, sections in [("Turn of a head before 20 drivers", HEAD),
                           ("Turn of a room's listener", ROOM)]:
        rig = ball_rig(folder, sections)
        ours, other = (1000 * turn_s(each, rig, "turned", 25) for each in programs)
        yield work, ours, other, "ms", "the first release"
