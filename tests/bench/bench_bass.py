# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/validation/bass.md."""
import pathlib
import tempfile

import numpy as np

from command_cost import least_processor_s
from harness import render, write_wav
from rigs import tone
from sphere_model import (ball_of, beam_rig, decibels, filters_after, filters_of, gains,
                          spread_angles, unit)
from test_bass import AIM, BALL, PATTERNS, heard, toward
from test_excursion import CONE, MAX_MM, bursts, travel_mm


def crossover(folder: pathlib.Path) -> None:
    for low_cut in (80, 150, 300):
        rig = beam_rig(folder, AIM, f"{BALL}low_cut = {low_cut}\nsubwoofer = 21")
        axis = toward(ball_of(rig))
        worst = max(np.abs(heard(axis, filters_of(rig, f"voice.pattern={pattern}"))).max()
                    for pattern in PATTERNS)
        print(f"low_cut {low_cut}: flat within {worst:.2f} dB")


def power(folder: pathlib.Path) -> None:
    changes = [[f"/voice/pattern {pattern}", f"/voice/azimuth {azimuth}",
                f"/voice/elevation {elevation}"]
               for pattern in PATTERNS for azimuth, elevation in spread_angles(5)]
    for array in (BALL, BALL + "dead = 4, 9", "shape = dodecahedron"):
        for level in ("axis", "power"):
            rig = beam_rig(folder, f"level = {level}", array)
            ball, played, spreads = ball_of(rig), filters_after(rig, changes), []
            for hertz in 1000 * 2 ** (np.arange(-26, 25) / 6):
                weights, mutual = [gains(f, hertz) for f in played], ball.power(hertz)
                spreads.append(np.ptp([decibels(w.conj() @ mutual @ w) / 2 for w in weights]))
            print(f"{array!r}, {level}: power spreads by {max(spreads):.2f} dB")
    for pattern in PATTERNS:
        rig = beam_rig(folder, f"level = power\npattern = {pattern}")
        ball, filters = ball_of(rig), filters_of(rig)
        print(pattern, [round(ball.level(filters, unit(0, 0), hertz), 1)
                        for hertz in (125, 250, 1000, 4000)], "dB on the axis")


def excursion(folder: pathlib.Path) -> None:
    for engine in ("off", "on"):
        rig = beam_rig(folder, "", BALL + CONE + "low_cut = 40\nsubwoofer = 21")
        shares = [travel_mm(render(rig, bursts(1), f"--set=voice.gain_db={gain_db}",
                                   f"--set=engine.limiter={engine}")[:, :20]) / MAX_MM
                  for gain_db in (-6, 0, 6, 12, 18)]
        print(f"peak limiter {engine}: travel over the limit", np.round(shares, 3))
    for level in (0.2, 1, 4, 10):
        samples = tone(0.6, 100, level) + sum(tone(0.6, hertz, 0.02) for hertz in (500, 1000, 3000))
        free, limited = (render(beam_rig(folder, "", BALL + cone), samples)[14400:24000]
                         for cone in ("", CONE))
        print(f"{decibels(travel_mm(free) / MAX_MM):.0f} dB over: 100, 500, 1000, 3000 Hz move by",
              [round(decibels(gains(limited, hertz)[0] / gains(free, hertz)[0]), 2)
               for hertz in (100, 500, 1000, 3000)])


def cost(folder: pathlib.Path, seconds: int = 10) -> None:
    source = write_wav(folder / "bass.wav", tone(seconds, 125, 1))
    for name, keys, limiter in [("plain", "", "off"), ("excursion", CONE, "off"),
                                ("crossover", "low_cut = 150\nsubwoofer = 21", "off"),
                                ("excursion near full scale", CONE, "on")]:
        used_s = least_processor_s("render", beam_rig(folder, "", BALL + keys), source,
                                   folder / "out.wav", f"--set=engine.limiter={limiter}")
        print(f"{name}: {100 * used_s / seconds:.2f} % of a core")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in (crossover, power, excursion, cost):
            part(pathlib.Path(scratch))
