# SPDX-License-Identifier: GPL-3.0-or-later
"""Steers, reloads and changes the period at random, and checks every sample that leaves the rig.

Two outputs carry one tone: the first through 48000 taps that amount to a delay of whole cycles, so
that the convolver's workers make all of it, and the second straight. They must be equal throughout,
and the tone unbroken, except for the fade after each change of period.
"""
import pathlib
import random
import signal
import sys
import tempfile
import time

import numpy as np

from harness import RATE, free_port, write_text, write_wav
from jack_server import JackServer
from osc_client import OscClient
from rigs import tone

PERIODS = [128, 256, 480, 512, 1000, 1024]
CEILING = 10 ** (-6 / 20)
STRETCH_S = 20


def write_rig(folder, port):
    late = np.zeros((48001, 2))
    late[48000, 0] = late[0, 1] = 1
    write_wav(folder / "late.wav", late)
    write_wav(folder / "tone.wav", tone(1, level=0.05))
    return write_text(folder / "rig.ini", f"""
        [engine]
        ceiling_db = -6
        [player tone]
        file = tone.wav
        loop = on
        [matrix witness]
        file = late.wav
        [array ball]
        shape = icosahedron
        outputs = 3-22
        [beam plain]
        pattern = max-re
        array = ball
        [beam sharp]
        pattern = sharpest
        array = ball
        [osc]
        port = {port}
        """)


def resident_mb(engine):
    """Without the files and the segments that it shares with the server."""
    status = pathlib.Path(f"/proc/{engine.process.pid}/status").read_text()
    return int(status.split("RssAnon:")[1].split()[0]) * 1024 / 1e6


def count_wrong_samples(take):
    late, straight = take[:, 0], take[:, 1]
    unbroken = np.abs(straight[2:] + straight[:-2] - 2 * np.cos(2 * np.pi / 48) * straight[1:-1])
    wrong = np.sum(np.abs(late - straight) > 1e-6) + np.sum(unbroken > 1e-6)
    wrong += abs(np.abs(straight).max() - 0.05) > 1e-3
    return int(wrong + np.sum(~(np.abs(take) <= CEILING)))


def play_a_stretch(jack, engine, osc, dice, counts):
    finish = jack.start_tape(np.zeros((STRETCH_S * RATE, 1)), ["hedron:in_1"],
                             [f"hedron:out_{number}" for number in range(1, 23)])
    end_s = time.monotonic() + STRETCH_S
    while time.monotonic() < end_s:
        osc.send(f"/{dice.choice(['plain', 'sharp'])}/{dice.choice(['azimuth', 'elevation'])}",
                 dice.uniform(-90, 90))
        counts["messages"] += 1
        if dice.random() < 0.004 and engine.log().count("reloaded") == counts["reloads"]:
            counts["reloads"] += 1
            engine.process.send_signal(signal.SIGHUP)
        time.sleep(0.02)
    engine.wait_for_log("reloaded", counts["reloads"])
    counts["wrong samples"] += count_wrong_samples(finish())
    for path in jack.folder.glob("tape-*.wav"):
        path.unlink()


def soak(folder, minutes):
    dice, port, period = random.Random(1), free_port(), PERIODS[1]
    counts = dict.fromkeys(["messages", "reloads", "period changes", "wrong samples"], 0)
    memory_mb = []
    with JackServer(folder) as jack:
        engine, osc = jack.start(period).run(write_rig(folder, port)), OscClient(port)
        end_s = time.monotonic() + 60 * minutes
        while time.monotonic() < end_s:
            time.sleep(1.5)  # the late path fills again
            play_a_stretch(jack, engine, osc, dice, counts)
            memory_mb.append(resident_mb(engine))
            print(f"period {period:4}: {memory_mb[-1]:.1f} MB, {counts}", file=sys.stderr)
            period = dice.choice([other for other in PERIODS if other != period])
            jack.call("jack_bufsize", period)
            counts["period changes"] += 1
            engine.wait_for_log("playing as", counts["period changes"] + 1)
        for name in ("late_blocks", "bad_samples", "xruns"):
            counts[name.replace("_", " ")] = osc.query(f"/engine/{name}")
        engine.stop()
    _, early_mb, _, late_mb = map(max, np.array_split(np.repeat(memory_mb, 4), 4))
    print(", ".join(f"{count} {name}" for name, count in counts.items()))
    print(f"memory: at most {early_mb:.1f} MB in the second quarter, {late_mb:.1f} MB in the last")
    faults = counts["wrong samples"] + counts["late blocks"] + counts["bad samples"]
    return faults == 0 and late_mb < early_mb + 2


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if soak(pathlib.Path(scratch), float(sys.argv[1])) else "the soak failed")
