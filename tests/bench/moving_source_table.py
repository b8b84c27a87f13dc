# SPDX-License-Identifier: GPL-3.0-or-later
"""The scene of Kimura et al. with true Doppler shift, coded 24 -> 1 -> 24 at the paper's settings.

Prints a table of signal errors, which are not listening scores.
"""
import argparse
import pathlib
import subprocess
import sys
import tempfile

import numpy as np
import soundfile
from scipy import signal

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness import RATE, ROOT, error_db, hedron, read_wav, write_wav  # noqa: E402
from room_reference import doppler_recording  # noqa: E402

RIG = ROOT / "config" / "rigs" / "mover.ini"
FRAMES = 4 * RATE
ROOMS = [(0.5, 6), (0.7, 10)]
SETTINGS = [(rate, crossfade) for rate in (30, 60, 120) for crossfade in (0.001, 0.004)]


def speech(folder):
    path = folder / "espeak.wav"
    subprocess.run(["espeak-ng", "-w", path, "A voice walks slowly past the ring of microphones "
                    "in the middle of the hall."], check=True)
    samples, rate = soundfile.read(path)
    samples = signal.resample_poly(samples, RATE, rate)[:FRAMES]
    return np.pad(samples, (0, FRAMES - len(samples)))


def flute():
    """Eight rising notes from C5 to C6, with weak overtones, vibrato and a little breath."""
    times = np.arange(FRAMES // 8) / RATE
    notes = []
    for semitones in (0, 2, 4, 5, 7, 9, 11, 12):
        pitch = 523.25 * 2 ** (semitones / 12) * (1 + 0.005 * np.sin(2 * np.pi * 5 * times))
        phase = 2 * np.pi * np.cumsum(pitch) / RATE
        tone = sum(level * np.sin(harmonic * phase)
                   for harmonic, level in enumerate((1, 0.4, 0.2, 0.06, 0.03), 1))
        breath = signal.lfilter([0.01], [1, -0.8],
                                np.random.default_rng(semitones).standard_normal(len(times)))
        notes.append(0.3 * (tone + breath) * signal.windows.tukey(len(times), 0.2))
    return np.concatenate(notes)


def round_trip(folder, recording, *arguments):
    """The error in dB, and the scene's size in bytes."""
    scene, decoded = folder / "scene.wav", folder / "decoded.wav"
    hedron("encode", RIG, recording, scene, *arguments, timeout=1800)
    hedron("decode", scene, decoded)
    return error_db(read_wav(decoded), read_wav(recording)), scene.stat().st_size


def tabulate(folder, encoder_options):
    sounds = {"speech": speech(folder), "flute": flute()}
    columns, scene_bytes = {}, {}
    for reflection, order in ROOMS:
        print(f"Generating the room with a reflection of {reflection}", file=sys.stderr)
        references = doppler_recording(np.stack(list(sounds.values())), RATE, (14, 10), (0, -1),
                                       reflection, order)
        for name, reference in zip(sounds, references):
            recording = write_wav(folder / f"{name}-{reflection}.wav", reference)
            errors = columns[f"{name}, β = {reflection}"] = []
            for rate, crossfade in SETTINGS:
                print(f"Coding {name} at {rate} Hz, {crossfade} s", file=sys.stderr)
                error, scene_bytes[rate] = round_trip(
                    folder, recording, "--position-rate", rate, "--crossfade", crossfade,
                    "--set", f"walker.reflection={reflection}",
                    "--set", f"walker.max_order={order}", *encoder_options)
                errors.append(error)
    recording_bytes = recording.stat().st_size
    print(f"Signal error in dB, not a listening score. The recording has {recording_bytes} bytes.")
    print(f"| Position rate | Crossfade | {' | '.join(columns)} | Bytes | Saved |")
    print("|---" * (len(columns) + 4) + "|")
    for (rate, crossfade), *errors in zip(SETTINGS, *columns.values()):
        print(f"| {rate} Hz | {1000 * crossfade:g} ms | "
              + " | ".join(f"{error:.1f}" for error in errors)
              + f" | {scene_bytes[rate]} | {1 - scene_bytes[rate] / recording_bytes:.1%} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False,
                                     epilog="Other options go to `hedron encode`.")
    parser.add_argument("--keep", type=pathlib.Path, metavar="FOLDER",
                        help="leave the 24-channel recordings here")
    options, encoder_options = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or pathlib.Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        tabulate(folder, encoder_options)


if __name__ == "__main__":
    main()
