# SPDX-License-Identifier: GPL-3.0-or-later
"""The processor time to build the example rooms, to play them, and to move their listeners."""
import pathlib
import tempfile

from command_cost import least_processor_s
from harness import RATE, ROOT, noise, write_text, write_wav

SECONDS, MOVES, READINGS = 5, 20, 100


def main(folder):
    print(f"{'rig':28} {'build':>8} {'playing':>14} {'one move':>10} {'in motion':>10}")
    for name, room, inputs in ("headphones.ini", "studio", 1), \
                              ("two-loudspeakers-room.ini", "office", 2):
        rig = ROOT / "config" / "rigs" / name
        render = ["render", rig, write_wav(folder / "in.wav", noise(SECONDS * RATE, inputs)),
                  folder / "out.wav"]
        script = write_text(folder / "turns.txt", "".join(
            f"{SECONDS * move / MOVES} /{room}/yaw {5 * move + 5}\n" for move in range(MOVES)))
        stream = write_text(folder / "stream.txt", "".join(
            f"{move / 50} /{room}/yaw {move}\n" for move in range(READINGS)))
        build_s = least_processor_s("check", rig)
        still_s = least_processor_s(*render)
        move_s = (least_processor_s(*render, "--script", script) - still_s) / MOVES
        reading_s = (least_processor_s(*render, "--script", stream) - still_s) / READINGS
        print(f"{name:28} {build_s:6.2f} s {(still_s - build_s) / SECONDS:4.0%} of a core "
              f"{1000 * move_s:7.0f} ms {1000 * reading_s:7.0f} ms")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(pathlib.Path(scratch))
