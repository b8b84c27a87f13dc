# SPDX-License-Identifier: GPL-3.0-or-later
"""An ear microphone with reversed polarity is noticed wherever a plant comes in."""
import numpy as np
import pytest
import scipy.signal
import soundfile

from harness import RATE, hedron, noise, shared_data, write_text, write_wav
from measuring import deconvolve, pack, play, write_signal
from transaural_reference import closed_loop, room_files, room_plant, room_rig

NOTICE = "microphone looks inverted"


def shadowed_plant(lag_frames=13):
    """[loudspeaker, ear, tap]: small drivers, and the far ear later and duller."""
    near = scipy.signal.lfilter(*scipy.signal.butter(2, 200, "highpass", fs=RATE),
                                scipy.signal.unit_impulse(1000, 100))
    far = scipy.signal.lfilter(*scipy.signal.butter(1, 1500, fs=RATE), np.roll(near, lag_frames))
    return 0.5 * np.array([[near, far], [far, near]])


def is_noticed(folder, plant, rate=RATE):
    write_wav(folder / "plant.wav", pack(plant), rate)
    return NOTICE in hedron("analyze", folder / "plant.wav", "--inputs", len(plant)).stderr


@pytest.mark.parametrize("lag_frames", [2, 34])
def test_only_one_reversed_microphone_is_noticed(tmp_path, lag_frames):
    plant = shadowed_plant(lag_frames)
    assert is_noticed(tmp_path, plant * [[-1], [1]]) and is_noticed(tmp_path, plant * [[1], [-0.5]])
    assert not is_noticed(tmp_path, plant) and not is_noticed(tmp_path, -plant)
    assert not is_noticed(tmp_path, plant * [[[1]], [[-1]]])  # a loudspeaker, which filters undo
    assert not is_noticed(tmp_path, plant * [[[1], [-0.03]], [[-0.03], [1]]])  # a canceller's rest


@pytest.mark.parametrize("name", ["rooms/rostock", "rooms/surrey-office", "heads/cipic-040"])
def test_measured_heads_and_rooms(tmp_path, name):
    (left, rate), (right, _) = (soundfile.read(shared_data(f"{name}-{side}.wav"), 4000)
                                for side in ("left", "right"))
    plant = np.array([left.T, right.T])
    assert is_noticed(tmp_path, plant * [[1], [-1]], rate) and not is_noticed(tmp_path, plant, rate)


@pytest.mark.asan
def test_deconvolve_notices(tmp_path):
    heard = play(write_signal(tmp_path, "sweep", outputs=2), shadowed_plant())
    heard += noise(len(heard), 2, 1e-4)
    assert NOTICE in deconvolve(tmp_path, heard * [1, -1]).stderr
    assert NOTICE not in deconvolve(tmp_path, heard).stderr


@pytest.mark.parametrize("key", ["plant = 0.wav, 1.wav", "poses = poses.csv"])
def test_a_rig_notices(tmp_path, key):
    rig = write_text(tmp_path / "rig.ini", f"[transaural pair]\ntaps = 2048\n{key}\n")
    write_text(tmp_path / "poses.csv", "yaw,left,right\n0,0.wav,1.wav\n10,0.wav,1.wav\n")
    for polarity in 1, -1:
        for speaker, paths in enumerate(shadowed_plant()):
            write_wav(tmp_path / f"{speaker}.wav", paths.T * [1, polarity])
        assert (NOTICE in hedron("check", rig).stderr) == (polarity < 0)


@pytest.mark.parametrize("method", ["full", "crosscorrelation"])
def test_adaptation_holds(tmp_path, method):
    rate = 8000
    expected = ", ".join(map(str, room_files("surrey-anechoic")))
    rig = write_text(tmp_path / "pair.ini", f"[transaural pair]\nplant = {expected}\ntaps = 512\n"
                     f"adapt = {method}\nmicrophones = 3, 4\nhigh_hz = 3600\n")
    room = room_rig(tmp_path, [room_plant("surrey-office", rate)[0] * [[1], [-1]]], rate)
    loop = closed_loop(rig, room, noise(8 * rate, 2, 0.02), rate, 512, [8])
    assert loop.answers[8, "status"] == "holding: microphone inverted"
    assert "pair: holding: microphone inverted: " in loop.messages
