# SPDX-License-Identifier: GPL-3.0-or-later
"""How soon a canceller's output follows a head, live: from an OSC message to the first change."""
import pathlib
import subprocess
import tempfile

import numpy as np

from harness import BUILD, RATE, ROOT, free_port, write_text, write_wav
from jack_server import JackServer
from pose_reference import office, responses_at, turns, write_poses
from rigs import tone

PERIOD, YAWS = 128, [-20, -10, 0, 10, 20]
LATENCY_TOOL = BUILD / "tests" / "bench" / "turn_latency"


def milliseconds(folder, keys, address, reach):
    port = free_port()
    write_wav(folder / "tone.wav", tone(2, 3 * RATE / PERIOD, 0.02) * [1, 0])
    rig = write_text(folder / "live.ini", f"[transaural pair]\n{keys}\n"
                     f"[player tone]\nfile = tone.wav\nloop = on\n[osc]\nport = {port}\n"
                     f"[map head]\naddress = /head\nfrom = 0 90\nsets = {address}\n"
                     f"to = 0 {reach}\n")
    with JackServer(folder) as jack:
        jack.start(PERIOD).run(rig)
        jack.tape(np.zeros(RATE), ["hedron:in_1"], ["hedron:out_1"])  # until the tone is steady
        return np.array(jack.call(LATENCY_TOOL, port, "/head", "hedron:out_2", 40).split(), float)


subprocess.run(["make", "-s", LATENCY_TOOL.relative_to(ROOT)], cwd=ROOT, check=True)
with tempfile.TemporaryDirectory() as name:
    scratch = pathlib.Path(name)
    plants = responses_at(office(scratch), "office", turns(YAWS), 32768, RATE)
    table = write_poses(scratch, turns(YAWS), plants, RATE)
    for label, *case in [("A turn of 15° among poses", f"poses = {table}\nfollow = on",
                          "/pair/yaw", 15),
                         ("A SOFA head, 8 cm sideways", "follow = on", "/pair/y", 0.08)]:
        times_ms = milliseconds(scratch, *case)
        print(f"| {label} | {np.median(times_ms):.1f} ms | {times_ms.max():.1f} ms |")
