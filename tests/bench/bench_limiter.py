# SPDX-License-Identifier: GPL-3.0-or-later
"""The table of docs/validation/limiter.md."""
import pathlib
import tempfile

from test_limiter import OVERLOADS, splatter_db, true_peak_db

with tempfile.TemporaryDirectory() as name:
    folder = pathlib.Path(name)
    print("| `lookahead_ms` | Splatter, dB | " + " | ".join(OVERLOADS) + " |")
    for ahead_ms in 0, 1, 2, 5:
        peaks = " | ".join(f"{true_peak_db(folder, kind, ahead_ms):+.2f}" for kind in OVERLOADS)
        print(f"| {ahead_ms} | {splatter_db(folder, ahead_ms):.0f} | {peaks} |")
