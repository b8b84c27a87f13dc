# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time that beams take on 20 drivers at 48 kHz, with the whole engine."""
import pathlib
import resource
import tempfile

import numpy as np

from command_cost import least_processor_s
from harness import RATE, hedron, noise, write_text, write_wav
from sphere_model import beam_rig, spread_angles

PERIOD, TRACKER_HZ = 128, 50
BEAMS = {"mv": "pattern = mv", "wls": "pattern = wls", "sharpest": "pattern = sharpest",
         "sharpest, 3 nulls": "pattern = sharpest\nnulls = 180 0, 90 0, -90 0"}


def processor_s(*arguments):
    """User time only: the system's is the writing of the output file."""
    def once():
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        hedron(*arguments)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    return min(once() for _ in range(3))


def load_percent(rig, names, seconds):
    """Of a core, with the beams still and with each following a tracker."""
    folder = rig.parent
    script = write_text(folder / "tracker.txt", "".join(
        f"{t:.3f} /{name}/turn {np.cos(t + n):.5f} 0 {0.6 * np.sin(t + n):.5f} "
        f"{0.8 * np.sin(t + n):.5f}\n"
        for t in np.arange(0, seconds, 1 / TRACKER_HZ) for n, name in enumerate(names)))
    signal = write_wav(folder / "in.wav", noise(seconds * RATE, len(names), level=0.005))
    build_s = processor_s("check", rig, "--period", PERIOD)
    command = ["render", rig, signal, folder / "out.wav", "--period", PERIOD]
    return [100 * (processor_s(*command, *more) - build_s) / seconds
            for more in ([], ["--script", script])]


def report_own_filters(folder):
    print("Beams with their own filters.")
    for name, keys in BEAMS.items():
        still, tracked = load_percent(beam_rig(folder, keys), ["voice"], 15)
        print(f"{name:18} {still:18.2f} {tracked:8.2f}", flush=True)


def start_s(folder, drivers):
    np.savetxt(folder / "drivers.csv", spread_angles(drivers), delimiter=",")
    rig = beam_rig(folder, array="shape = custom\ndrivers = drivers.csv")
    return least_processor_s("check", rig)


def table_rows(folder):
    """For `make bench`: [work, cost]."""
    rows = [[f"Start of `sharpest` on {drivers} drivers", f"{start_s(folder, drivers):.2f} s"]
            for drivers in (64, 200)]
    for name in "wls", "sharpest":
        _, tracked = load_percent(beam_rig(folder, BEAMS[name]), ["voice"], 15)
        rows.append([f"`{name}` following a tracker", f"{tracked:.1f}% of a core"])
    return rows


def report_sharing(folder):
    print("Beams in banks. Goal: 16 cost less than twice one.")
    mixed = (6 * ["max-re", "hypercardioid", "cardioid"])[:16]
    for label, patterns in [("1 max-re", ["max-re"]), ("16 max-re", 16 * ["max-re"]),
                            ("16 of 3 patterns", mixed)]:
        names = [f"b{n}" for n in range(len(patterns))]
        rig = write_text(folder / "many.ini", "[array ball]\nshape = icosahedron\n" + "".join(
            f"[beam b{n}]\narray = ball\ninput = {n + 1}\npattern = {pattern}\n"
            f"azimuth = {22 * n + 5}\nelevation = 10\n" for n, pattern in enumerate(patterns)))
        still, tracked = load_percent(rig, names, 40)
        print(f"{label:18} {still:18.2f} {tracked:8.2f}", flush=True)


if __name__ == "__main__":
    print(f"{f'period {PERIOD}':18} % of a core: still  tracked at {TRACKER_HZ} Hz")
    with tempfile.TemporaryDirectory() as scratch:
        report_sharing(pathlib.Path(scratch))
        report_own_filters(pathlib.Path(scratch))
        for count in 64, 200:
            print(f"start of sharpest on {count} drivers: "
                  f"{start_s(pathlib.Path(scratch), count):.2f} s")
