# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that must end in silence, and never in more sound."""
import os

import numpy as np
import pytest
import soundfile

from harness import RATE
from rigs import through_rig, tone


@pytest.mark.parametrize("subtype, seconds", [("PCM_24", 6), ("PCM_32", 3)],
                         ids=["longer", "same size"])
def test_a_players_file_written_over_in_place(jack, tmp_path, subtype, seconds):
    music, other = tmp_path / "music.wav", tmp_path / "other.wav"
    soundfile.write(music, tone(6, level=0.01), RATE, "PCM_16")
    soundfile.write(other, tone(seconds, level=0.01), RATE, subtype)
    engine = jack.start().run(through_rig(tmp_path, 1, "[player p]\nfile = music.wav\nloop = on"))

    def listen():
        return np.abs(jack.tape(np.zeros(5 * RATE), ["hedron:in_1"], ["hedron:out_1"], True))

    os.utime(music)
    assert listen()[-RATE:].max() == pytest.approx(0.01, rel=0.01), "a new date is no change"
    with open(music, "r+b") as file:
        file.write(other.read_bytes())
    heard = listen()
    assert heard.max() < 0.0101 and heard[-1000:].max() < 1e-9
    engine.wait_for_log("written over")
