# SPDX-License-Identifier: GPL-3.0-or-later
"""A rig whose outputs tell the music's place and the script's: output 1 is a player of a rising
ramp, and output 2 a constant behind the gain /path/gain_db."""
import numpy as np

from harness import RATE, hedron, read_wav, write_text, write_wav

MUSIC_S = 60


def show_rig(folder, cues=None, player="", more=""):
    write_wav(folder / "ramp.wav", np.arange(MUSIC_S * RATE) / RATE / 100)
    write_wav(folder / "steady.wav", np.full(RATE, 0.5))
    write_wav(folder / "one.wav", [1.0])
    if cues:
        write_text(folder / "cues.txt", cues)
    return write_text(folder / "rig.ini", f"[player music]\nfile = ramp.wav\n{player}\n"
                      "[player steady]\nfile = steady.wav\nloop = on\n"
                      "[matrix place]\nfile = one.wav\ninputs = music\noutputs = 1\n"
                      "[matrix path]\nfile = one.wav\ninputs = steady\noutputs = 2\n"
                      + ("[show demo]\nfile = cues.txt\n" if cues else "") + more)


def music_s(samples):
    return 100 * samples[..., 0]


def path_db(samples):
    return 20 * np.log10(np.maximum(samples[..., 1], 1e-9) / 0.5)


def play(rig, script, seconds):
    """The outputs, and the answers to the script's queries."""
    result = hedron("render", rig, rig.parent / "out.wav", "--duration", seconds, "--period", 240,
                    "--script", write_text(rig.parent / "script.txt", script))
    answers = [(line.split(" ", 2) + [""])[2] for line in result.stdout.splitlines()]
    return read_wav(rig.parent / "out.wav"), answers
