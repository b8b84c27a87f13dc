# SPDX-License-Identifier: GPL-3.0-or-later
"""An hour of changing programme and faults through adapt = full in the office, at its 16 kHz."""
import pathlib
import sys
import tempfile

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness import noise, write_text  # noqa: E402
from transaural_reference import (bystander, change_room, closed_loop, room_files,  # noqa: E402
                                  room_plant, room_rig, score, speech)

RATE, TAPS, PART_S = 16000, 4096, 120
# The programme, then the room: 1 as measured, 2 mirrored, 3 swapped, 4 unplugged, 5 clipping.
PARTS = 2 * [("noise", 1), ("voices", 1), ("chord", 1), ("noise", 3), ("mono", 1), ("talker", 1),
             ("noise", 4), ("silence", 1), ("correlated", 1), ("noise", 5), ("voices", 2),
             ("chord", 2), ("talker", 2), ("correlated", 2), ("voices", 1)]


def programmes(folder):
    frames, seconds = PART_S * RATE, np.arange(PART_S * RATE) / RATE
    white = noise(frames, 2, 0.02)
    voices = np.stack([speech(folder, PART_S, RATE, voice, seed, 0.015)
                       for seed, voice in enumerate(("en", "en+f3"))], axis=1)
    chord = np.stack([sum(0.01 / partial * np.sin(2 * np.pi * partial * hz * seconds + partial ** 2)
                          for hz in notes for partial in range(1, 16))
                      for notes in ((220, 277, 330), (196, 247, 294))], axis=1)
    return dict(noise=white, voices=voices, talker=voices, chord=chord, silence=0 * white,
                mono=voices[:, :1] * [1, 1], correlated=white @ [[0.85, 0.5], [0.5, 0.85]])


def main(folder):
    office = room_plant("surrey-office")[0]
    office *= 0.5 / np.sqrt((office ** 2).sum() / 2)
    plants = [office, office[::-1, ::-1], office[:, ::-1], office * [[1], [0]], office * 100]
    talker = speech(folder, 47, RATE, "en+m3", 5, 0.02)[:, None] * [1, 0.7]
    room = room_rig(folder, plants, RATE,
                    bystander(folder, "hiss", noise(53 * RATE, 2, 2e-4, seed=7), RATE)
                    + bystander(folder, "talker", talker, RATE, first_input=5, mute="on"))
    rig = write_text(folder / "pair.ini", "[transaural pair]\nadapt = full\nmicrophones = 3, 4\n"
                     f"taps = {TAPS}\nplant = {', '.join(map(str, room_files('surrey-anechoic')))}")
    sources, script, before = programmes(folder), "", 1
    for index, (kind, number) in enumerate(PARTS):
        script += change_room(index * PART_S, before, number)
        script += f"{index * PART_S} /talker/mute {int(kind != 'talker')}\n"
        before = number
    programme = np.concatenate([sources[kind].astype(np.float32) for kind, _ in PARTS])
    ends_s = [PART_S * (index + 1) - 1 for index in range(len(PARTS))]
    loop = closed_loop(rig, room, programme, RATE, TAPS, ends_s, script)
    scores = [score(plants[number == 2], loop.probes[end_s], RATE, 7200)
              for end_s, (_, number) in zip(ends_s, PARTS)]
    for end_s, (kind, number), result in zip(ends_s, PARTS, scores):
        print(f"{(end_s + 1) // 60:3} min  {kind:10} room {number}  {result}  "
              f"{loop.answers[end_s, 'status']}")
    print(f"lowest separation {min(each.separation_db for each in scores):.1f} dB, "
          f"largest level error {max(abs(each.level_db) for each in scores):.1f} dB, "
          f"largest boost {max(each.boost_db for each in scores):.1f} dB, "
          f"peak output {20 * np.log10(np.abs(loop.feeds).max()):.1f} dBFS")


with tempfile.TemporaryDirectory() as scratch:
    main(pathlib.Path(scratch))
