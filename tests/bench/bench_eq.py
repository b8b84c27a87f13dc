# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of docs/validation/eq.md and binaural.md."""
import pathlib
import tempfile

import numpy as np
from scipy import signal

from binaural_room import ear_error_db, heard_in_room
from command_cost import least_processor_s
from eq_reference import butterworth, cookbook, filtered
from harness import RATE, error_db, noise, render, write_text, write_wav


def print_accuracy(folder: pathlib.Path) -> None:
    source = noise(RATE)
    for filters, sections in {"peak 20 12 8": cookbook("peak", 20, 12, 8),
                              "butterworth-highpass 20 8": butterworth("highpass", 20, 8)}.items():
        played = render(write_text(folder / "rig.ini", f"[eq a]\nfilters = {filters}\n"), source)
        print(f"{filters}: {error_db(played, filtered(sections, source, len(played))):.0f} dB")


def print_splatter(folder: pathlib.Path) -> None:
    source = 0.1 * np.sin(2 * np.pi * 200 * np.arange(RATE) / RATE)
    for section, change in [("eq", 'filters "peak 200 12 4"'), ("eq", "delay_ms 2.5"),
                            ("eq", "invert on"), ("binaural", "azimuth 90")]:
        script = write_text(folder / "script.txt", f"0.5 /a/{change}\n")
        played = render(write_text(folder / "rig.ini", f"[{section} a]\n"), source,
                        "--script", script)[RATE // 5:RATE * 9 // 10]
        highs = signal.sosfilt(butterworth("highpass", 3000, 16), played, axis=0)[RATE // 10:]
        share = np.abs(highs).max() / np.abs(played[:RATE // 10]).max()
        print(f"{change}: {20 * np.log10(share):.0f} dB above 3 kHz")


def print_cost(folder: pathlib.Path) -> None:
    seconds = 10
    source = write_wav(folder / "long.wav", noise(seconds * RATE, 64))
    costs_s = [least_processor_s("render", write_text(
        folder / "rig.ini", f"[eq a]\ninputs = 1-64\nfilters = {count * 'peak 900 -1 2,'}\n"),
        source, folder / "out.wav") for count in (0, 10)]
    print(f"64 channels: {100 * costs_s[0] / seconds:.1f}% of a core flat, with the files; "
          f"{100 * costs_s[1] / seconds:.1f}% with 10 filters each")


def print_placement(folder: pathlib.Path) -> None:
    source = noise(RATE // 4, level=0.005)
    for room in ["max_order = 0", "max_order = 0\nyaw = 5", "reflection = 0.3"]:
        errors_db = []
        for azimuth in range(0, 360, 45):
            keys = f"azimuth = {azimuth}"
            wanted = render(write_text(folder / "rig.ini", f"[binaural a]\n{keys}\n"), source)
            errors_db.append(ear_error_db(heard_in_room(folder, keys, source, room), wanted))
        print(f"{room!r}: {min(errors_db):.0f} to {max(errors_db):.0f} dB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for measure in (print_accuracy, print_splatter, print_cost, print_placement):
            measure(pathlib.Path(name))
