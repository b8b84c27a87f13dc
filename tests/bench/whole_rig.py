# SPDX-License-Identifier: GPL-3.0-or-later
"""A rig as it is really played: eight tracked beams with EQ, on a calibrated, guarded ball."""
import pathlib
import time

import numpy as np

from ball_in_room import CheapBall, ball_rig, calibrate
from harness import write_text
from osc_client import OscClient

BEAMS, PERIOD, TRACKER_HZ = 8, 64, 50
PATTERNS = "max-re", "hypercardioid", "sharpest", "wls"


def write_whole_rig(folder: pathlib.Path, osc_port: int) -> pathlib.Path:
    calibrate(ball_rig(folder), CheapBall(21).take((30, 10)))
    beams = "".join(
        f"[eq tone{n}]\ninputs = {n + 1}\nfilters = highpass 120, peak 1000 -3 1.4, peak 4000 2 1\n"
        f"[beam b{n}]\narray = ball\ninput = tone{n}\npattern = {PATTERNS[n % len(PATTERNS)]}\n"
        for n in range(BEAMS))
    return write_text(folder / "whole.ini", f"[osc]\nport = {osc_port}\n[array ball]\n"
                      "shape = icosahedron\ncalibration = ball.cal\nlow_cut = 150\n"
                      "resonance_hz = 200\nresonance_q = 0.9\nfull_scale_excursion_mm = 5\n"
                      f"max_excursion_mm = 2\n{beams}")


def track(osc: OscClient, seconds: float) -> None:
    started = time.monotonic()
    for time_s in np.arange(0, seconds, 1 / TRACKER_HZ):
        time.sleep(max(0, started + time_s - time.monotonic()))
        for n in range(BEAMS):
            cosine, sine = float(np.cos(time_s + n)), float(np.sin(time_s + n))
            osc.send(f"/b{n}/turn", cosine, 0.0, 0.6 * sine, 0.8 * sine)
