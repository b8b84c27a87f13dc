# SPDX-License-Identifier: GPL-3.0-or-later
"""[focus]: its accuracy, and its speed, where the goal is under 20% of a core."""
import pathlib
import resource
import sys
import tempfile

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness import RATE, hedron, noise, write_text, write_wav  # noqa: E402
import test_focus  # noqa: E402

SOURCES, DRIVERS, SECONDS = 8, 64, 10
MOVES_PER_S = 120  # faster than the fades, so that every source is always in one


def processor_s(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    hedron(*arguments)
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before


def print_accuracy(folder):
    spread = max(
        test_focus.arrival_spread(test_focus.responses(test_focus.line_rig(folder, x, y, DRIVERS)),
                                  np.hypot(x, test_focus.driver_y(DRIVERS) - y))
        for x in (0.3, 1, 4) for y in (0, 0.7, -3))
    print(f"spread of arrivals at the focus, worst of nine places: {spread:.2f} sample")
    for path in test_focus.PATHS:
        played = test_focus.play_moving(folder, path, 0.05)[:len(test_focus.TONE)]
        print(f"splatter, {path}: {test_focus.splatter_db(played):.0f} dB")


def print_speed(folder):
    rig = write_text(folder / "line.ini", (
        f"[array line]\nshape = line\ncount = {DRIVERS}\nspacing = 0.068\n"
        + "".join(f"[focus s{n}]\narray = line\ninput = {n + 1}\n" for n in range(SOURCES))))
    script = write_text(folder / "moves.txt", "".join(
        f"{t:.4f} /s{n}/x {2 * np.cos(t + n):.4f}\n{t:.4f} /s{n}/y {2 * np.sin(t + n):.4f}\n"
        for t in np.arange(0, SECONDS, 1 / MOVES_PER_S) for n in range(SOURCES)))
    signal = write_wav(folder / "in.wav", noise(SECONDS * RATE, SOURCES))
    start_s = min(processor_s("check", rig) for _ in range(3))
    print(f"{SOURCES} sources on {DRIVERS} drivers at {RATE} Hz, the whole engine; "
          f"starting takes {start_s:.2f} s more")
    print("period   still   moving   (% of a core)")
    for period in (64, 256, 1024):
        render = ["render", rig, signal, folder / "out.wav", "--period", period]
        still, moving = (100 * (min(processor_s(*render, *more) for _ in range(3)) - start_s)
                         / SECONDS for more in ([], ["--script", script]))
        print(f"{period:6} {still:7.1f} {moving:8.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print_accuracy(pathlib.Path(scratch))
        print_speed(pathlib.Path(scratch))
