# SPDX-License-Identifier: GPL-3.0-or-later
"""What crosstalk cancellers achieve, by NumPy, and closed loops to try them in.

A plant is plant[loudspeaker, ear, tap], and a canceller filters[input, loudspeaker, tap].
"""
import dataclasses
import subprocess

import netCDF4
import numpy as np
import scipy.signal
import soundfile

from harness import hedron, read_wav, render, shared_data, write_text, write_wav

CLICK = 0.02
KEMAR = "/usr/share/libmysofa/default.sofa"


def room_files(name):
    return [shared_data(f"rooms/{name}-{side}.wav") for side in ("left", "right")]


def room_plant(name, rate=None):
    """A measured plant and its rate."""
    files = room_files(name)
    plant = np.array([read_wav(path).T for path in files])
    own_rate = soundfile.info(files[0]).samplerate
    rate = rate or own_rate
    return scipy.signal.resample_poly(plant, rate, own_rate, axis=2) * own_rate / rate, rate


def head_plant(folder, azimuths, rate, sofa=KEMAR):
    """Measurements of a SOFA head, as a [matrix] plays them."""
    directions = ", ".join(f"{azimuth} 0" for azimuth in azimuths)
    rig = write_text(folder / "head.ini",
                     f"[matrix head]\nfile = {sofa}\ndirections = {directions}")
    return filters_of(rig, 1024, rate)


def free_field(sofa, x, y, distance_m=1.5):
    """The plant of a head that is measured round the horizon, at x and y from the usual place."""
    with netCDF4.Dataset(sofa) as file:
        responses, azimuths = np.array(file["Data.IR"]), np.array(file["SourcePosition"])[:, 0]
        rate = float(file["Data.SamplingRate"][0])
    plant = []
    for angle in np.radians([30, -30]):
        way = distance_m * np.exp(1j * angle) - complex(x, y)
        nearest = np.abs(np.exp(1j * np.radians(azimuths)) - way / abs(way)).argmin()
        flight = np.exp(-2j * np.pi * np.fft.rfftfreq(1024, 1 / rate) * abs(way) / 343)
        plant.append(np.fft.irfft(np.fft.rfft(responses[nearest], 1024) * flight / abs(way)))
    return np.array(plant)


def made_up_plant(loudspeakers=2, taps=400, seed=1, reverberation=0.08):
    """A direct sound and decaying noise on each path; even loudspeakers are on the left."""
    decay = reverberation * np.exp(-6 * np.arange(taps) / taps)
    plant = decay * np.random.default_rng(seed).standard_normal((loudspeakers, 2, taps))
    plant[:, :, :14] = 0
    for speaker in range(loudspeakers):
        plant[speaker, speaker % 2, 10] = 0.5
        plant[speaker, 1 - speaker % 2, 13] = 0.25
    return plant


def write_plant(folder, name, plant, rate):
    """One file for each loudspeaker; returns the list as a rig writes it."""
    return ", ".join(str(write_wav(folder / f"{name}-{speaker}.wav", pair.T, rate))
                     for speaker, pair in enumerate(plant))


def clicks(taps):
    """An impulse on each input in turn."""
    samples = np.zeros((2 * taps, 2))
    samples[0, 0] = samples[taps, 1] = CLICK
    return samples


def filters_in(feeds, start, taps):
    return feeds[start:start + 2 * taps].reshape(2, taps, -1).transpose(0, 2, 1) / CLICK


def filters_of(rig, taps, rate, *arguments):
    return filters_in(render(rig, clicks(taps), *arguments, rate=rate), 0, taps)


@dataclasses.dataclass
class Score:
    """Each figure is that of the worse input."""
    separation_db: float
    level_db: float
    spread_db: float
    boost_db: float

    def __str__(self):
        return (f"separation {self.separation_db:5.1f} dB, level {self.level_db:+.1f} dB, "
                f"spread {self.spread_db:4.1f} dB, boost {self.boost_db:4.1f} dB")


def score(plant, filters, rate, high_hz=8000, low_hz=200, own=(0, 1)):
    size = 1 << int(np.ceil(np.log2(2 * (plant.shape[2] + filters.shape[2]))))
    hz = np.fft.rfftfreq(size, 1 / rate)
    band = (hz >= low_hz) & (hz <= high_hz)
    paths, feeds = np.fft.rfft(plant, size), np.fft.rfft(filters, size)
    heard = np.abs(np.einsum("isf,sef->ief", feeds, paths)) ** 2
    near, far = heard[[0, 1], [0, 1]], heard[[0, 1], [1, 0]]
    alone = np.abs(paths[list(own), [0, 1]]) ** 2
    thirds = [band & (np.abs(3 * np.log2((hz + 1e-9) / 1000) - third) <= 0.5)
              for third in range(-17, 14)]
    levels = np.array([near[:, third].mean(1) for third in thirds if third.any()])
    level_db = 10 * np.log10(near[:, band].sum(1) / alone[:, band].sum(1))
    return Score(10 * np.log10(near[:, band].sum(1) / far[:, band].sum(1)).min(),
                 level_db[np.abs(level_db).argmax()],
                 10 * np.log10(levels.max(0) / levels.min(0)).max(),
                 10 * np.log10((np.abs(feeds) ** 2).sum(1).max()))


def speech(folder, seconds, rate, voice="en", seed=1, level=0.03):
    """espeak-ng reading random numbers."""
    numbers = np.random.default_rng(seed).integers(1, 9999, int(seconds))
    path = folder / "speech.wav"
    subprocess.run(["espeak-ng", "-v", voice, "-w", path, ", ".join(map(str, numbers))], check=True)
    samples, own_rate = soundfile.read(path)
    samples = np.resize(scipy.signal.resample_poly(samples, rate, own_rate), int(seconds * rate))
    return level * samples / samples.std()


def room_rig(folder, plants, rate, more=""):
    """[matrix room1] plays; the others are muted."""
    rooms = [f"[matrix room{number}]\nfile = {write_plant(folder, f'room{number}', plant, rate)}\n"
             f"mute = {'on' if number > 1 else 'off'}\n" for number, plant in enumerate(plants, 1)]
    return write_text(folder / "room.ini", "".join(rooms) + more)


def change_room(seconds, old, new):
    return f"{seconds} /room{old}/mute 1\n{seconds} /room{new}/mute 0\n"


def bystander(folder, name, samples, rate, first_input=3, mute="off"):
    """Sections for a room rig that add samples[frame, ear] to the microphones, over and over."""
    write_wav(folder / f"{name}.wav", samples, rate)
    write_wav(folder / "wires.wav", np.eye(2), rate)
    inputs = f"inputs = {first_input}, {first_input + 1}"
    return (f"[player {name}_player]\nfile = {name}.wav\nloop = on\n{inputs}\n"
            f"[matrix {name}]\nfile = wires.wav\n{inputs}\nmute = {mute}\n")


@dataclasses.dataclass
class Loop:
    probes: dict  # seconds: filters
    answers: dict  # (seconds, key): text
    messages: str
    feeds: np.ndarray


def closed_loop(rig, room, programme, rate, taps, probes=(), script="", arguments=()):
    """Renders [transaural pair] with a room. At each probe it asks for the readings, freezes the
    pair and interrupts the programme for clicks, which give the filters."""
    starts = [int((seconds + 0.15) * rate) + taps for seconds in probes]
    end = max([len(programme), *(start + 2 * taps for start in starts)])
    programme = np.pad(programme, ((0, end - len(programme)), (0, 0)))
    lines = [line.split(maxsplit=1) for line in script.strip().splitlines()]
    keys = ("status", "error_db", "separation_db", "loop_delay")
    for seconds, start in zip(probes, starts):
        programme[start - taps:start + 2 * taps] = 0
        programme[start:start + 2 * taps, :2] = clicks(taps)
        lines += [(seconds, f"/pair/{key}") for key in keys]
        lines += [(seconds, "/pair/freeze 1"), ((start + 2 * taps) / rate, "/pair/freeze 0")]
    folder = rig.parent
    write_text(folder / "script.txt", "".join(
        f"{seconds} {rest}\n" for seconds, rest in sorted(lines, key=lambda line: float(line[0]))))
    result = hedron("render", rig, write_wav(folder / "programme.wav", programme, rate),
                    folder / "feeds.wav", "--loop", room, "--script", folder / "script.txt",
                    *arguments, timeout=3600)
    replies = [line.split(maxsplit=2)[2].strip('"') for line in result.stdout.splitlines()]
    feeds = soundfile.read(folder / "feeds.wav", dtype="float32")[0]
    return Loop({seconds: filters_in(feeds, start, taps) for seconds, start in zip(probes, starts)},
                dict(zip([(seconds, key) for seconds in probes for key in keys], replies)),
                result.stderr, feeds)
