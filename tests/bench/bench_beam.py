"""What beams cost, and how soon and how cleanly they turn, on 20 drivers at 48 kHz."""
import pathlib
import resource
import sys
import tempfile

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness import (RATE, TOOLS, free_port, hedron, noise, render, write_text,  # noqa: E402
                     write_wav)
from jack_server import JackServer  # noqa: E402
from sphere_model import beam_rig, splatter_db, turning_script  # noqa: E402

PERIOD, TRACKER_HZ = 128, 50
BEAMS = {"max-re": "pattern = max-re", "mv": "pattern = mv", "wls": "pattern = wls",
         "sharpest": "pattern = sharpest",
         "sharpest, 3 nulls": "pattern = sharpest\nnulls = 180 0, 90 0, -90 0"}


def processor_s(*arguments):
    """User time only: the system's is the writing of the output file."""
    def once():
        before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
        hedron(*arguments)
        return resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    return min(once(), once())


def load_percent(rig, names, seconds):
    """Of a core, with the beams still and with each following a tracker."""
    folder = rig.parent
    script = write_text(folder / "tracker.txt", "".join(
        f"{t:.3f} /{name}/turn {np.cos(t + n):.5f} 0 {0.6 * np.sin(t + n):.5f} "
        f"{0.8 * np.sin(t + n):.5f}\n"
        for t in np.arange(0, seconds, 1 / TRACKER_HZ) for n, name in enumerate(names)))
    signal = write_wav(folder / "in.wav", noise(seconds * RATE, len(names), level=0.005))
    start_s = processor_s("check", rig, "--period", PERIOD)
    command = ["render", rig, signal, folder / "out.wav", "--period", PERIOD]
    return [100 * (processor_s(*command, *more) - start_s) / seconds
            for more in ([], ["--script", script])]


def turn_delays_ms(folder, jack, keys):
    port = free_port()
    engine = jack.run(beam_rig(folder, f"{keys}\n[osc]\nport = {port}"))
    delays = jack.call(TOOLS / "turn_delay", port, "/voice/azimuth", 20, 40).split()
    engine.stop()
    return np.array(delays, dtype=float)


def report_patterns(folder):
    print(f"One beam at period {PERIOD}. Goals: sharpest under 15 % when tracked; under -70 dB; "
          "under 20 ms.")
    print(f"{'':18} % of a core: still  tracked   splatter dB   OSC to output ms: median  worst")
    tone = 0.1 * np.sin(2 * np.pi * 1000 / RATE * np.arange(int(2.2 * RATE)))
    with JackServer(folder) as jack:
        jack.start(period=PERIOD)
        for name, keys in BEAMS.items():
            rig = beam_rig(folder, keys)
            still, tracked = load_percent(rig, ["voice"], 8)
            played = render(rig, tone, "--script", turning_script(folder, 2.2), "--period", PERIOD)
            delays = turn_delays_ms(folder, jack, keys)
            print(f"{name:18} {still:18.2f} {tracked:8.2f} "
                  f"{splatter_db(played[RATE // 10:][:2 * RATE]):13.1f} "
                  f"{np.median(delays):26.1f} {delays.max():6.1f}", flush=True)


def report_sharing(folder):
    print("Beams in one bank. Goal: 16 cost less than twice one.")
    print(f"{'':18} % of a core: still  tracked")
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
    with tempfile.TemporaryDirectory() as scratch:
        report_sharing(pathlib.Path(scratch))
        report_patterns(pathlib.Path(scratch))
