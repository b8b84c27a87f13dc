# SPDX-License-Identifier: GPL-3.0-or-later
"""Crosstalk cancellers in the measured rooms: fixed designs, head tracking and adaptation."""
import pathlib
import resource
import sys
import tempfile

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness import RATE, ROOT, check, noise, render, write_text  # noqa: E402
from transaural_reference import (bystander, change_room, closed_loop, filters_of,  # noqa: E402
                                  head_plant, room_files, room_plant, room_rig, score, speech,
                                  write_plant)

ROOMS = {"surrey-anechoic": 8000, "surrey-office": 7200, "rostock": 8000}  # and their top in Hz
TAPS = 8192


def timed(work, *arguments, **options):
    """The result, and the CPU time of the programs it ran."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = work(*arguments, **options)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return result, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def fixed_designs(folder):
    print("Fixed design, 16384 taps (goals: 25 dB, spread under 5 dB, under 2 s)")
    for room, high_hz in ROOMS.items():
        plant, rate = room_plant(room)
        rig = write_text(folder / "pair.ini", "[transaural pair]\ntaps = 16384\n"
                         f"plant = {write_plant(folder, 'plant', plant, rate)}\n"
                         f"angles = {'40, -40' if room == 'rostock' else '30, -30'}\n")
        filters, cpu_s = timed(filters_of, rig, 16384, rate)
        plain = score(plant, np.eye(2)[:, :, None], rate, high_hz).separation_db
        turned = check(rig, "--rate", rate)["sections"]["pair"]["separation_after_5_deg_turn_db"]
        print(f"  {room:16} {score(plant, filters, rate, high_hz)}, {cpu_s:.2f} s; "
              f"{plain:.1f} dB uncorrected, about {turned:.0f} dB after a 5 degree turn")
    filters = filters_of(write_text(folder / "pair.ini", "[transaural pair]"), 2048, 44100)
    for yaw in (0, 5):
        plant = head_plant(folder, [30 - yaw, -30 - yaw], 44100)
        print(f"  KEMAR, 2048 taps, turned by {yaw} degrees: {score(plant, filters, 44100)}")


def tracking(folder):
    print("One redesign for a turn of the head")
    for name, section in (("transaural", "pair"), ("transaural-array", "ears")):
        rig = write_text(folder / "rig.ini", (ROOT / f"config/rigs/{name}.ini").read_text())
        costs_s = []
        for turns in (1, 41):
            script = write_text(folder / "turns.txt", "".join(
                f"{turn / 50} /{section}/turn {np.cos(turn / 200)} 0 0 {np.sin(turn / 200)}\n"
                for turn in range(turns)))
            costs_s.append(timed(render, rig, noise(RATE, 2), "--script", script)[1])
        print(f"  {name}.ini: {1000 * (costs_s[1] - costs_s[0]) / 40:.0f} ms")


def adaptation(folder):
    print("adapt = full from the anechoic plant in the office, 48 kHz, 8192 taps "
          "(goals: 20 dB within 30 s, under 25% of a core)")
    office = room_plant("surrey-office", RATE)[0]
    mirrored = office[::-1, ::-1]
    rig = write_text(folder / "pair.ini", "[transaural pair]\nadapt = full\nmicrophones = 3, 4\n"
                     f"taps = {TAPS}\nplant = {', '.join(map(str, room_files('surrey-anechoic')))}")
    white = noise(30 * RATE, 2, 0.02)
    voices = np.stack([speech(folder, 30, RATE, voice, seed, 0.02)
                       for seed, voice in enumerate(("en", "en+f3"))], axis=1)
    heard_level = 0.02 * np.sqrt((office ** 2).sum() / 2)
    hiss = bystander(folder, "hiss", noise(31 * RATE, 2, heard_level / 10, seed=7), RATE)
    common = noise(30 * RATE, 1, 0.02, seed=2)
    cases = [
        ("independent noise", white, 0, ""),
        ("after the room changes", np.concatenate([white[::-1], white]), 30, ""),
        ("hiss 20 dB down", white, 0, hiss),
        ("two voices", voices, 0, ""),
        ("correlation 0.9", 0.1 ** 0.5 * white + 0.9 ** 0.5 * common, 0, ""),
        ("correlation 0.99", 0.1 * white + 0.99 ** 0.5 * common, 0, ""),
    ]
    for name, programme, start_s, more in cases:
        plants = [office, mirrored] if start_s else [office]
        times_s = [start_s + seconds for seconds in (5, 10, 20, 30)]
        loop, cpu_s = timed(closed_loop, rig, room_rig(folder, plants, RATE, more), programme, RATE,
                            TAPS, times_s, change_room(start_s, 1, 2) if start_s else "")
        scores = [score(plants[-1], loop.probes[seconds], RATE, 7200) for seconds in times_s]
        print(f"  {name:23} at 5, 10, 20, 30 s: "
              + ", ".join(f"{each.separation_db:4.1f}" for each in scores)
              + f" dB; level {scores[-1].level_db:+.1f} dB; "
              f"{100 * cpu_s * RATE / len(programme):.0f}% of a core, with the room")


with tempfile.TemporaryDirectory() as scratch:
    for part in (fixed_designs, tracking, adaptation):
        part(pathlib.Path(scratch))
