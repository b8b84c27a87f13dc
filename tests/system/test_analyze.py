# SPDX-License-Identifier: GPL-3.0-or-later
"""`analyze`, `lifter` and `jitter`, against closed forms and published figures."""
import json
import re
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.signal

from harness import RATE, error_db, hedron, noise, read_wav, shared_data, write_wav
from pictures import charts


def analyze(*arguments):
    return json.loads(hedron("analyze", *arguments, "--json").stdout)


def pulse(frame, gain=1.0, frames=2048):
    offsets = np.arange(frames) - frame
    return gain * np.sinc(offsets) * np.exp(-(offsets / 30) ** 2)


@pytest.mark.asan
def test_delays_levels_ears_and_separation(tmp_path):
    left = np.stack([pulse(100.25) + pulse(400, 0.5), pulse(112.75, 0.1)], axis=1)
    right = np.stack([pulse(130, -0.1), pulse(106, -1) + pulse(1500, 2)], axis=1)
    files = write_wav(tmp_path / "left.wav", left), write_wav(tmp_path / "right.wav", right)
    found = analyze(*files)
    assert [path["delay_s"] * RATE for path in found["paths"]] == pytest.approx(
        [100.25, 112.75, 130, 106], abs=0.02)
    assert [path["level_db"] for path in found["paths"]] == pytest.approx(
        10 * np.log10([1.25, 0.01, 0.01, 5]), abs=0.05)
    assert found["paths"][0]["direct_to_reverberant_db"] == pytest.approx(6, abs=0.1)
    assert [ears["time_s"] * RATE for ears in found["interaural"]] == pytest.approx(
        [12.5, -24], abs=0.1)
    assert found["interaural"][0]["level_db"] == pytest.approx(10 * np.log10(125), abs=0.05)
    assert found["separation_db"] == pytest.approx(10 * np.log10(6.25 / 0.02), abs=0.05)
    packed = write_wav(tmp_path / "packed.wav", np.concatenate([left, right]))
    assert analyze(packed, "--inputs", 2) == found

    haneda = analyze(files[1], "--direct", 0.012, "--reverberant", 0.02)
    assert haneda["paths"][1]["direct_to_reverberant_db"] == pytest.approx(-6, abs=0.1)
    table = hedron("analyze", *files, "--plot", tmp_path / "plot.svg").stdout
    assert table.endswith("Separation: 24.9 dB from 200 to 8000 Hz\n")
    assert ElementTree.parse(tmp_path / "plot.svg").getroot().tag.endswith("svg")


def test_frequency_response_of_a_known_filter(tmp_path):
    sections = scipy.signal.butter(2, [300, 3000], "bandpass", fs=RATE, output="sos")
    response = scipy.signal.sosfilt(sections, scipy.signal.unit_impulse(8192))
    found = analyze(write_wav(tmp_path / "filter.wav", response))
    for centre, level_db in zip(found["third_octaves_hz"][7:28],
                                found["paths"][0]["third_octave_levels_db"][7:28]):
        band = np.linspace(centre / 2 ** (1 / 6), centre * 2 ** (1 / 6), 99)
        gains = scipy.signal.sosfreqz(sections, band, fs=RATE)[1]
        assert level_db == pytest.approx(10 * np.log10(np.mean(np.abs(gains) ** 2)), abs=0.4)


@pytest.mark.parametrize("noise_db", [-120, -55])
def test_reverberation_time_of_each_octave(tmp_path, noise_db):
    times_s = {125: 1.2, 500: 0.8, 2000: 0.5, 8000: 0.3}
    seconds = np.arange(2 * RATE) / RATE
    decay = sum(np.sin(2 * np.pi * frequency * seconds) * 10 ** (-3 * seconds / time_s)
                for frequency, time_s in times_s.items())
    floor = noise(len(decay), level=10 ** (noise_db / 20))[:, 0]
    found = analyze(write_wav(tmp_path / "decay.wav", np.pad(decay + floor, (0, 9999))))
    by_octave = dict(zip(found["octaves_hz"], found["octave_rt60_s"]))
    assert {octave: by_octave[octave] for octave in times_s} == pytest.approx(times_s, rel=0.03)


@pytest.mark.asan
@pytest.mark.parametrize("samples", [np.zeros((500, 2)), [0.5], noise(9000, 2),
                                     np.stack([pulse(50), np.zeros(2048)], axis=1)])
def test_gives_no_figure_where_there_is_no_decay(tmp_path, samples):
    found = analyze(write_wav(tmp_path / "in.wav", samples), "--plot", tmp_path / "plot.png")
    assert found["rt60_s"] is None and not any(found["octave_rt60_s"])
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("room, separation_db, published_rt60_s", [
    ("surrey-office", 6.7, 0.32), ("surrey-anechoic", 9.5, None)])
def test_measured_rooms(room, separation_db, published_rt60_s):
    found = analyze(*(shared_data(f"rooms/{room}-{side}.wav") for side in ("left", "right")))
    assert found["separation_db"] == pytest.approx(separation_db, abs=0.06)
    # A head 30 degrees from the source, by Woodworth's formula.
    assert [ears["time_s"] for ears in found["interaural"]] == pytest.approx(
        [0.00026, -0.00026], abs=0.00005)
    assert found["rt60_s"] == (published_rt60_s and pytest.approx(published_rt60_s, abs=0.03))


@pytest.mark.asan
@pytest.mark.parametrize("window", ["rectangular", "hann", "hamming", "blackman",
                                    "blackman-harris"])
def test_liftering_removes_noise_and_keeps_delay_and_polarity(tmp_path, window):
    truth = np.zeros((1024, 3))
    truth[200:203, 0] = -0.3, -1, 0.2  # with a zero outside the unit circle
    truth[37:39, 1] = 1, 0.4
    noisy = truth + noise(1024, 3, level=0.001) * [1, 1, 0]
    hedron("lifter", write_wav(tmp_path / "in.wav", noisy), tmp_path / "out.wav", "--width", 64,
           "--window", window)
    assert error_db(read_wav(tmp_path / "out.wav"), truth) < error_db(noisy, truth) - 8


def test_jitter_reproduces_the_paper(tmp_path):
    report = hedron("jitter", "--plot", tmp_path / "jitter.svg").stdout

    def rows(name):
        return [[float(figure) for figure in re.findall(r"-?\d+\.?\d*", line)]
                for line in re.findall(rf"^ *{re.escape(name)}(.*)", report, re.MULTILINE)]
    plain, oversampled = rows("2^14")
    assert plain[1::2] == [33033, 0.315, 32768, 0.318]
    assert oversampled[1::2] == [57213, 0.182, 82781, 0.126]
    for row in plain, oversampled:
        assert row[::2] == pytest.approx(row[1::2], rel=0.02)
    # The first of the four columns: all later samples slip, and magnitudes are compared.
    assert rows("MLS over TSP, dB")[0][-4] == pytest.approx(10, abs=1)
    assert rows("MLS, at frame")[0][-4] == pytest.approx(512, abs=128)
    assert rows("MLS, hamming")[0][-4] == pytest.approx(17, abs=1.5)
    assert rows("MLS, rectangular")[0][-4] < rows("MLS, hamming")[0][-4]
    assert 1 < rows("TSP, hamming")[0][-4] < 4
    assert 2 < rows("MLS, slip of 1/8")[0][-4] < 4 and rows("TSP, slip of 1/8")[0][-4] < 1

    drawn = charts(tmp_path / "jitter.svg")
    assert [len(curves) for curves in drawn] == [2, 2, 3, 2, 2, 5, 3, 5, 3, 3]
    # Figure 3 spans 0 to 2.2, and an MLS jumps by twice its peak.
    assert 2.2 * drawn[0][0][1].max() == pytest.approx(2, abs=0.01)
    # Figure 11 spans 1024 frames and -80 to -20 dB.
    for (across, up), name in zip(drawn[3], ("MLS", "TSP")):
        assert 60 * up.max() - 80 == pytest.approx(rows(f"{name}, dB")[0][-4], abs=0.1)
        assert 1024 * across[up.argmax()] == pytest.approx(rows(f"{name}, at frame")[0][-4], abs=2)
    # Figure 15 spans -10 to 20 dB.
    for curves, name in (drawn[5], "TSP"), (drawn[7], "MLS"):
        assert [30 * up.max() - 10 for _, up in curves] == pytest.approx(
            [rows(f"{name}, {window}")[0][-4] for window in
             ("rectangular", "hann", "hamming", "blackman ", "blackman-harris")], abs=0.1)


@pytest.mark.parametrize("arguments, status, cause", [
    (["analyze", "missing.wav"], 1, "missing.wav"),
    (["analyze", "in.wav", "--plot", "plot.pdf"], 2, ".png or .svg"),
    (["analyze", "in.wav", "--from", 9000], 2, "below --to"),
    (["lifter", "in.wav", "out.wav"], 2, "--width"),
    (["deconvolve", "in.wav", "in.wav", "in.wav"], 2, "would replace"),
    (["signal", "out.wav", "--length", 60, "--rate", 192000], 1, "at most 16 s")])
def test_wrong_calls(tmp_path, arguments, status, cause):
    write_wav(tmp_path / "in.wav", pulse(50))
    assert cause in hedron(*arguments, status=status, cwd=tmp_path).stderr
