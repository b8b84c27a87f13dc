# SPDX-License-Identifier: GPL-3.0-or-later
"""Crosstalk cancellers for a head that moves. Name some parts to run only those."""
import pathlib
import sys
import tempfile

import numpy as np
import scipy.signal

from command_cost import cost, least_processor_s
from harness import RATE, ROOT, check, noise, read_wav, shared_data, write_text, write_wav
from pose_reference import looking_about, office, responses_at, swaying, turns, write_poses
from transaural_reference import (filters_of, free_field, room_files, room_plant, score,
                                  write_plant)

TAPS, ROOM_TAPS = 16384, 32768
YAWS = list(np.arange(-20, 21, 2.5))
STEREO = np.eye(2)[:, :, None]


def pair(folder, keys):
    return write_text(folder / "pair.ini", f"[transaural pair]\n{keys}\n")


def row(name, values):
    print(f"  {name:34}" + "".join(f"{value:7.1f}" for value in values), flush=True)


def plants_by_yaw(folder, reflection):
    return dict(zip(YAWS, responses_at(office(folder, reflection), "office", turns(YAWS), ROOM_TAPS,
                                       RATE)))


def table(folder, plants, yaws):
    return write_poses(folder, turns(yaws), [plants[yaw] for yaw in yaws], RATE)


def poses(folder):
    for reflection in (0.55, 0.8):
        plants, yaws = plants_by_yaw(folder, reflection), [0, 2.5, 5, 7.5, 10, -5, 15]

        def report(name, filters, key="separation_db"):
            row(name, [getattr(score(plants[yaw], each, RATE), key)
                       for yaw, each in zip(yaws, filters)])

        print(f"A room with walls of {reflection}")
        row("yaw", yaws)
        report("no canceller", [STEREO] * len(yaws))
        rig = pair(folder, f"plant = {write_plant(folder, 'ahead', plants[0], RATE)}")
        report("measured at 0", [filters_of(rig, TAPS, RATE)] * len(yaws))
        print("   ", check(rig)["sections"]["pair"])
        rig = pair(folder, f"poses = {table(folder, plants, [-10, 0, 10])}")
        filters = [filters_of(rig, TAPS, RATE)] * len(yaws)
        report("one design for -10, 0, 10", filters)
        report("  its spread", filters, "spread_db")
        print("   ", check(rig)["sections"]["pair"])
        for keys in ("", "delay = 0.01"):
            rig = pair(folder, f"poses = {table(folder, plants, YAWS[::4])}\nfollow = on\n{keys}")
            filters = responses_at(rig, "pair", turns(yaws), TAPS, RATE)
            report(f"following, 10 apart {keys}", filters)
            report("  its spread", filters, "spread_db")
            report("  its level", filters, "level_db")
            print("   ", check(rig)["sections"]["pair"])


def position(folder):
    print("Designed from one KU100 file, judged on the other")
    designed, judged = (shared_data(f"heads/KU100_{name}_NF150.sofa")
                        for name in ("L2702", "CIRC360"))
    places = [(0, 0), (0, 0.02), (0, 0.1), (0, -0.1), (0.15, 0), (0.15, 0.1), (-0.3, 0.3)]
    row("forward, cm", [100 * x for x, _ in places])
    row("left, cm", [100 * y for _, y in places])
    plants = [free_field(judged, x, y) for x, y in places]
    for follow in ("off", "on"):
        rig = pair(folder, f"head = {designed}\nfollow = {follow}")
        filters = responses_at(rig, "pair", [{"x": x, "y": y} for x, y in places], 2048, RATE)
        row(f"follow = {follow}",
            [score(*both, RATE).separation_db for both in zip(plants, filters)])


def heads(folder):
    print("KEMAR's filters on 15 people: the gain over no canceller")
    people = [np.array([read_wav(path).T, read_wav(str(path).replace("left", "right")).T])
              for path in sorted(shared_data("heads").glob("cipic-*-left.wav"))]
    for high_hz in (8000, 1500):
        filters = filters_of(pair(folder, f"high_hz = {high_hz}"), 2048, 44100)
        gains = [score(plant, filters, 44100).separation_db
                 - score(plant, STEREO, 44100).separation_db for plant in people]
        below = np.median([score(plant, filters, 44100, 1500).separation_db for plant in people])
        print(f"  high_hz = {high_hz}: {min(gains):+.1f} to {max(gains):+.1f} dB, worse for "
              f"{sum(gain < 0 for gain in gains)}; median separation below 1500 Hz {below:.1f} dB")


def delay(folder):
    print("Measured rooms, 16384 taps")
    for room, high_hz in (("surrey-office", 7200), ("rostock", 8000)):
        plant, rate = room_plant(room)
        files = ", ".join(map(str, room_files(room)))
        one_pose = write_text(folder / "one.csv", f"yaw, left, right\n0, {files}\n")
        for name, keys in (("plant", f"plant = {files}"),
                           ("following", f"poses = {one_pose}\nfollow = on")):
            for more in ("", "delay = 0.01", "delay = 0.003"):
                filters = filters_of(pair(folder, f"{keys}\ntaps = {TAPS}\n{more}"), TAPS, rate)
                print(f"  {room:14} {name:10} {more:14} {score(plant, filters, rate, high_hz)}")


def moving_cost(folder, name, rig, section):
    seconds, turn_count = 4, 40
    command = ["render", rig, write_wav(folder / "in.wav", noise(seconds * RATE, 2, 0.002)),
               folder / "out.wav", "--script", folder / "moves.txt"]
    costs_s = []
    for script in (f"0 /{section}/yaw 0\n",
                   swaying(section, seconds, readings_hz=turn_count / seconds),
                   swaying(section, seconds)):
        write_text(folder / "moves.txt", script)
        costs_s.append(least_processor_s(*command))
    start_s = least_processor_s("render", rig, write_wav(folder / "in.wav", noise(256, 2, 0.002)),
                                folder / "out.wav")
    print(f"  {name:22} start {start_s:.3f} s, one turn "
          f"{1000 * (costs_s[1] - costs_s[0]) / turn_count:.1f} ms, "
          f"{(costs_s[2] - start_s) / seconds:.0%} of a core at 100 readings a second")


def speed(folder):
    print("Processor time")
    plants = plants_by_yaw(folder, 0.55)
    rig = pair(folder, f"poses = {table(folder, plants, YAWS[::4])}\nfollow = on\ntaps = {TAPS}")
    moving_cost(folder, "measured poses", rig, "pair")
    for name, section in (("transaural.ini", "pair"), ("transaural-array.ini", "ears")):
        moving_cost(folder, name, ROOT / "config/rigs" / name, section)
    beam_s = least_processor_s("render", ROOT / "config/rigs/icosahedron.ini",
                               write_wav(folder / "in.wav", noise(256, 1)), folder / "out.wav")
    print(f"  icosahedron.ini        start {beam_s:.3f} s")


def learning(folder):
    print("adapt = full from KEMAR, after two minutes of looking about within 20 degrees")
    seconds = 120
    white = noise(seconds * RATE, 2, 0.02)
    coloured = scipy.signal.lfilter([0.3], [1, -0.9], white @ [[1, 0.5], [0.5, 1]], axis=0)
    row("yaw", YAWS[::2])
    for name, reflection, rest_s, programme in (
            ("rests of 4 s", 0.55, 4, white), ("rests of 1.5 s", 0.55, 1.5, white),
            ("walls of 0.7, coloured, 3 s", 0.7, 3, coloured)):
        plants = plants_by_yaw(folder, reflection)
        script = write_text(folder / "looks.txt",
                            looking_about(seconds, rest_s) + f"{seconds} /pair/save\n")
        used = cost("render", pair(folder, "adapt = full\nmicrophones = 3, 4\nfollow = on"),
                    write_wav(folder / "in.wav", programme), folder / "out.wav", "--script", script,
                    "--loop", office(folder, reflection))
        rig = pair(folder, "learnt = pair.state/pair.learnt.json\nfollow = on\ntaps = 8192")
        filters = responses_at(rig, "pair", turns(YAWS), 8192, RATE)
        all_db = [score(plants[yaw], each, RATE).separation_db for yaw, each in zip(YAWS, filters)]
        row(name, all_db[::2])
        kept = check(rig)["sections"]["pair"]["poses"]
        print(f"    {min(all_db):.1f} dB at worst, {kept} poses, "
              f"{used.processor_s / seconds:.0%} of a core with the room")


if __name__ == "__main__":
    for part in (poses, position, heads, delay, speed, learning):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                part(pathlib.Path(scratch))
