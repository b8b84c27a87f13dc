# SPDX-License-Identifier: GPL-3.0-or-later
"""Filter files that could play at the wrong level, rate or place."""
import gzip

import numpy as np
import pytest
import scipy.io

from filter_probe import assert_plays, matrix_rig, notices, random_filters, refusal
from harness import write_text, write_wav

TAPS = np.array([0, 1, -0.5, 0.25])
REW = ("Impulse Response data saved by REW V5.19\n{}Measurement: 96000 Hz, gain 3\n"
       "1.0E-3 // Peak value before normalisation\n1 // Peak index\n4 // Response length\n"
       "2.2675736961451248E-5 // Sample interval (seconds)\n0.0 // Start time (seconds)\n\n")


@pytest.mark.parametrize("header, stored, played", [
    (REW.format("IR is normalised\n"), 1, 1e-3), (REW.format("# IR is normalized\n"), 1, 1e-3),
    (REW.format(""), 1, 1e-3), (REW.format("IR is not normalised\n"), 1, 1),
    ("Sample rate: 44,100 Hz\n", 1, 1), ("% fs=44.1kHz\n", 1, 1), ("44100 Hz\n", 1, 1),
    ("# peak value at tap 2, fs 44100\n", 1, 1),
    ("# low-pass at 8000 Hz, for 44100 Hz\n", 1, 1), ("44100 # sample rate\n", 1, 1),
    ("# Sample interval: 22.676 us\n# Scale factor: 0.01\n", 1, 0.01),
    ("// sample_rate = 44100, scaled by 2^15\n", 32768, 1), ("; Q15, SR 44100\n", 32768, 1)])
def test_a_text_header_gives_the_rate_and_the_scale(tmp_path, header, stored, played):
    write_text(tmp_path / "f.txt", header + "".join(f"{tap}\n" for tap in stored * TAPS))
    rig = matrix_rig(tmp_path, "f.txt")
    assert_plays(rig, played * TAPS.reshape(1, -1, 1), rate=44100, tolerance=1e-6 * played)
    assert "no sample rate" not in notices(rig)


def test_a_header_that_is_not_followed_is_mentioned(tmp_path):
    write_text(tmp_path / "f.txt", "# Gain: -6 dB\n# rate 44100\n0.5\n")
    said = notices(matrix_rig(tmp_path, "f.txt", file_rate=48000))
    assert "f.txt:1 speaks of a gain" in said and "states a sample rate of 44100" in said


@pytest.mark.parametrize("taps", [
    [1, 0, 0, 0], 0.2 * np.hanning(64), random_filters(500), 1e-3 * random_filters(500),
    np.sinc(np.arange(-32, 32) / 2) * np.hanning(64) / 2])
def test_raw_floats_of_the_other_width_never_pass_unmentioned(tmp_path, taps):
    for right, wrong, kind in ("f.pcm", "f.dbl", "<f4"), ("f.dbl", "f.pcm", "<f8"):
        for name in right, wrong:
            np.asarray(taps).astype(kind).tofile(tmp_path / name)
        assert_plays(matrix_rig(tmp_path, right), np.reshape(taps, (1, -1, 1)))
        assert "format in [matrix]" in notices(matrix_rig(tmp_path, wrong), status=None)


def test_a_stereo_filter_that_is_split_in_time_gets_the_cure(tmp_path):
    decay = random_filters(200, 2) * np.exp(-np.arange(200) / 20)[:, None]
    write_wav(tmp_path / "eq.wav", decay)
    rig = matrix_rig(tmp_path, "eq.wav", inputs="1-2", outputs="1-2")
    assert_plays(rig, decay.reshape(2, 100, 2))
    assert "diagonal = on" in notices(rig)
    assert notices(rig, "--set", "m.layout=packed") == notices(rig, "--set", "m.diagonal=on") == ""
    write_wav(tmp_path / "eq.wav", np.vstack([decay, decay[:, ::-1]]))
    assert notices(rig) == ""


@pytest.mark.asan
def test_a_channel_for_each_path(tmp_path):
    channels = random_filters(30, 14)
    write_wav(tmp_path / "true.wav", channels[:, :4])
    true_stereo = np.stack([channels[:, :2], channels[:, 2:4]])
    assert_plays(matrix_rig(tmp_path, "true.wav", inputs="1-2", outputs="1-2"), true_stereo)
    assert_plays(matrix_rig(tmp_path, "true.wav", layout="paths"), true_stereo)
    assert "layout = paths" in notices(matrix_rig(tmp_path, "true.wav", inputs="1-2"))

    write_wav(tmp_path / "hesuvi.wav", channels)
    names = "FL-L FL-R SL-L SL-R BL-L BL-R C-L FR-R FR-L SR-R SR-L BR-R BR-L C-R".split()
    for inputs in "FL FR C C BL BR SL SR", "FL FR C C SL SR", "FL FR":
        expected = [channels[:, [names.index(f"{name}-{ear}") for ear in "LR"]]
                    for name in inputs.split()]
        assert_plays(matrix_rig(tmp_path, "hesuvi.wav", inputs=f"1-{len(expected)}", outputs="1-2"),
                     expected)


def test_one_filter_for_all_channels(tmp_path):
    taps = random_filters(31)
    write_wav(tmp_path / "one.wav", taps)
    np.savetxt(tmp_path / "one.txt", taps)
    each = np.eye(3)[:, None, :] * taps[:, None]
    for file in "one.wav", "one.txt":
        assert_plays(matrix_rig(tmp_path, file, inputs="1-3", outputs="1-3"), each)
        assert_plays(matrix_rig(tmp_path, file, inputs="1-3", diagonal="on"), each)
    assert_plays(matrix_rig(tmp_path, "one.wav", inputs=1, outputs="1-3"), each.sum(0)[None])


@pytest.mark.parametrize("content, name", [
    (b"Preamp: -3 dB\nFilter 1: ON PK Fc 100 Hz Gain -3 dB Q 1\n", "[eq]"),
    (b"Channel: L\nConvolution: left.wav\n", "Equalizer APO"),
    (b"devices:\n  samplerate: 48000\npipeline:\n  - type: Filter\n", "CamillaDSP"),
    (b"context.modules = [\n{ name = libpipewire-module-filter-chain }\n]\n", "PipeWire"),
    (b"44100 2 2 0\n0 0\n0 0\nleft.wav\n0\n0.0\n0.0\n", "Convolver"),
    (b"/description ring\n/speakers/{\nadd_spkr L 1 30 0\n/}\n", "AmbDec"),
    (b'{\n"LoudspeakerLayout": {}\n}\n', "IEM"),
    (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 5\n", "Git LFS"),
    (b"\0\0\0\x20ftypM4A " + bytes(40), "ffmpeg"), (gzip.compress(b"1\n", mtime=0), "gzip"),
    (None, "MATLAB")])
def test_other_known_formats_are_named(tmp_path, content, name):
    path = tmp_path / "file"
    if content:
        path.write_bytes(content)
    else:
        scipy.io.savemat(path, {"h": TAPS}, appendmat=False, do_compression=True)
    assert name in refusal(path)
    assert name in refusal(matrix_rig(tmp_path, path.name))
