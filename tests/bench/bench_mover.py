# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost of the 4 s scene of Kimura et al. The goal for encoding is under 30 s and 2 GB."""
import pathlib
import tempfile

from command_cost import cost
from harness import RATE, ROOT, noise, write_wav

RIG = ROOT / "config" / "rigs" / "mover.ini"
SECONDS = 4


def main(folder):
    source = write_wav(folder / "source.wav", noise(SECONDS * RATE))
    ring, scene = folder / "ring.wav", folder / "scene.wav"
    print(f"24 channels, {SECONDS} s at {RATE} Hz, 120 positions a second")
    for reflection, order in (0.5, 6), (0.7, 10):
        room = ["--set", f"walker.reflection={reflection}", "--set", f"walker.max_order={order}"]
        live_s = cost("render", RIG, source, ring, "--period", 256, *room).processor_s
        encoding = cost("encode", RIG, ring, scene, *room)
        decoding = cost("decode", scene, folder / "decoded.wav")
        print(f"reflection {reflection}: encode {encoding.processor_s:.1f} s and "
              f"{encoding.peak_mb:.0f} MB, decode {decoding.processor_s:.2f} s, "
              f"[mover] {live_s / SECONDS:.0%} of a core")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(pathlib.Path(scratch))
