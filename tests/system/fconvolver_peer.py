# SPDX-License-Identifier: GPL-3.0-or-later
"""Debian's jconvolver examples, and what its own fconvolver makes of a configuration."""
import os
import pathlib
import re
import shlex
import subprocess

import numpy as np
import soundfile

from harness import PRELOADS, RATE, error_db, hedron, noise, read_wav, write_text, write_wav

EXAMPLES = pathlib.Path("/usr/share/jconvolver/config-files")


def sound_files(conf):
    text = conf.read_text(errors="replace")
    return [conf.parent / shlex.split(line)[8] for line in text.splitlines()
            if line.startswith("/impulse/read")]


def is_complete(conf):
    return all(path.exists() for path in sound_files(conf))


def fconvolver(conf, source, output):
    subprocess.run(["fconvolver", conf, source, output], check=True, capture_output=True,
                   timeout=120,
                   env={**os.environ, "LD_PRELOAD": str(PRELOADS / "clear_sound_info.so")})


def error_against_fconvolver_db(conf, folder):
    """fconvolver gets a copy without /cd, which points into the author's own folders."""
    rate = next((soundfile.info(path).samplerate for path in sound_files(conf)), RATE)
    text = re.sub(r"(?m)^/cd .*", "", conf.read_text(errors="replace"))
    copy = write_text(folder / "peer.conf", f'/cd "{conf.parent}"\n' + text)
    inputs = int(re.search(r"(?m)^/convolver/new\s+(\d+)", text)[1])
    # fconvolver repeats the last block of its input all through the tail.
    padded = np.r_[noise(1000, inputs, level=0.002), np.zeros((40000, inputs))]
    source = write_wav(folder / "in.wav", padded, rate)
    fconvolver(copy, source, folder / "peer.wav")
    hedron("render", conf, source, folder / "out.wav")
    expected, played = read_wav(folder / "peer.wav"), read_wav(folder / "out.wav")
    frames = min(len(expected), len(played))
    assert np.abs(expected[frames:]).max(initial=0) < 1e-6
    return error_db(played[:frames], expected[:frames])
