# SPDX-License-Identifier: GPL-3.0-or-later
"""A [binaural] through a [transaural] and two loudspeakers, to a listener in a [room]."""
import numpy as np
from scipy import signal

from harness import RATE, render, write_text

BAND = signal.butter(6, [400, 6000], "bandpass", fs=RATE, output="sos")


def heard_in_room(folder, keys, source, room_keys="max_order = 0"):
    """[frame, ear], from loudspeakers 1.5 m away at 30 degrees to each side."""
    rig = write_text(folder / "room.ini", "\n".join([
        "[binaural voice]", keys, "[transaural pair]", "inputs = voice", "outputs = 1-2",
        "[room office]", "size = 5 4 2.7", "loudspeakers = 3.299 2.65 1.2, 3.299 1.15 1.2",
        "feeds = 1-2", "x = 2", "y = 1.9", "z = 1.2", "outputs = 3-4", room_keys, ""]))
    return render(rig, source)[:, 2:]


def ear_error_db(heard, wanted):
    """From 400 Hz to 6 kHz, after the one gain and delay that suit both ears best."""
    size = 2 * len(heard)
    heard, wanted = (np.fft.rfft(signal.sosfilt(BAND, np.pad(ears, ((0, size - len(ears)), (0, 0))),
                                                axis=0), axis=0) for ears in (heard, wanted))
    fineness = 32
    match = np.fft.irfft((heard * wanted.conj()).sum(1), fineness * size).max()
    match *= fineness * size / 2 / np.linalg.norm(heard) / np.linalg.norm(wanted)
    return 10 * np.log10(1 - match ** 2)
