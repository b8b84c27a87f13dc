# SPDX-License-Identifier: GPL-3.0-or-later
"""Filters in sound, text and raw files play as the programs that wrote them meant."""
import struct
import subprocess

import numpy as np
import pytest
import scipy.signal
import soundfile

from filter_probe import assert_plays, matrix_rig, notices, random_filters, refusal, responses
from harness import RATE, shared_data, write_wav

TAPS = random_filters(40)
MONO = TAPS.reshape(1, -1, 1)


def tag_wav(path, tag, text):
    data = text.encode() + b"\0"
    info = b"INFO" + tag + struct.pack("<I", len(data)) + data + b"\0" * (len(data) % 2)
    body = path.read_bytes()[8:] + b"LIST" + struct.pack("<I", len(info)) + info
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)


def decode_wav(data):
    """Integer and float WAV and RF64 files, without libsndfile: (rate, samples[frame, channel])."""
    chunks, at = {}, 12
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        if size == 0xffffffff:
            size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
        chunks[name] = data[at + 8:at + 8 + size]
        at += 8 + size + size % 2
    kind, channels, rate, _, block, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
    extensible, width = kind == 0xfffe, block // channels
    if extensible:
        kind = struct.unpack_from("<H", chunks[b"fmt "], 24)[0]
    raw = chunks[b"data"]
    if kind == 3:
        samples = np.frombuffer(raw, "<f4").astype(float)
    elif width == 1:
        samples = np.frombuffer(raw, np.uint8) / 128 - 1
    else:
        samples = np.array([int.from_bytes(raw[i:i + width], "little", signed=True)
                            for i in range(0, len(raw), width)]) / 2 ** (8 * width - 1)
    return rate, samples.reshape(-1, channels)


def test_public_wav_files(tmp_path):
    paths = sorted(shared_data("wav").glob("*.wav"))
    assert paths
    for path in paths:
        rig = matrix_rig(tmp_path, path)
        if path.name == "pcmwaveformat-24bit-4byte-48kHz-stereo.wav":
            assert "contradicts itself" in notices(rig)
            continue
        rate, samples = decode_wav(path.read_bytes())
        loud = np.abs(samples).max() > 100
        assert ("scaled as integers" in notices(rig)) == loud
        assert_plays(matrix_rig(tmp_path, path, gain_db=-100 if loud else -20),
                     samples[None] * (1e-5 if loud else 0.1), rate=rate, tolerance=2e-7)


CONTAINERS = [("WAV", "PCM_24"), ("WAVEX", "FLOAT"), ("RF64", "FLOAT"), ("W64", "DOUBLE"),
              ("AIFF", "PCM_32"), ("CAF", "FLOAT"), ("AU", "FLOAT"), ("FLAC", "PCM_24"),
              ("OGG", "VORBIS"), ("MP3", "MPEG_LAYER_III")]


@pytest.mark.parametrize("container, subtype", CONTAINERS)
def test_every_container_plays_and_its_truncation_is_named(tmp_path, container, subtype):
    path = tmp_path / "filter.sound"
    soundfile.write(path, random_filters(20000, 2), RATE, subtype, format=container)
    rig = matrix_rig(tmp_path, path.name)
    assert_plays(rig, soundfile.read(path)[0][None], tolerance=1e-5)
    path.write_bytes(path.read_bytes()[:path.stat().st_size * 2 // 3])
    assert "truncated" in refusal(rig)


def test_a_wav_from_a_pipe_is_not_truncated(tmp_path):
    path = write_wav(tmp_path / "piped.wav", TAPS)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"data") + 4, 0x7ffff000)
    path.write_bytes(data)
    assert_plays(matrix_rig(tmp_path, path.name), MONO)


@pytest.mark.parametrize("tag", [b"IKEY", b"ICMT"])
def test_packed_wav_takes_its_input_count_from_its_tag(tmp_path, tag):
    filters = random_filters(3, 40, 2)
    tag_wav(write_wav(tmp_path / "packed.wav", filters.reshape(-1, 2)), tag, "3")
    assert_plays(matrix_rig(tmp_path, "packed.wav"), filters)
    assert "packs 3 inputs, not 2" in refusal(matrix_rig(tmp_path, "packed.wav", inputs="1-2"))


def test_a_packed_wav_without_a_tag_takes_the_count_of_its_configuration(tmp_path):
    filters = random_filters(3, 40, 2)
    write_wav(tmp_path / "packed.wav", filters.reshape(-1, 2))
    (tmp_path / "packed.conf").write_text("/cd\n/impulse/packedmatrix 3 1 0 0 0 packed.wav\n")
    assert_plays(matrix_rig(tmp_path, "packed.wav"), filters)


def test_outputs_carry_no_surround_layout(tmp_path):
    write_wav(tmp_path / "six.wav", random_filters(4, 6))
    responses(matrix_rig(tmp_path, "six.wav"), 1, 4)
    header = (tmp_path / "render-out.wav").read_bytes()
    assert struct.unpack_from("<HH16xI", header, header.index(b"fmt ") + 8) == (0xfffe, 6, 0)


def test_diagonal_matrices(tmp_path):
    filters = random_filters(40, 2)
    expected = np.einsum("tc,ic->itc", filters, np.eye(2))
    path = write_wav(tmp_path / "stereo.wav", filters)
    assert_plays(matrix_rig(tmp_path, path.name, diagonal="on"), expected)
    tag_wav(path, b"IKEY", "-1")
    assert_plays(matrix_rig(tmp_path, path.name), expected)
    for channel in range(2):
        np.savetxt(tmp_path / f"{channel}.txt", filters[:, channel])
    assert_plays(matrix_rig(tmp_path, "0.txt, 1.txt", inputs="1-2", outputs="1-2"), expected)


@pytest.mark.asan
def test_one_file_per_input_or_per_path(tmp_path):
    filters = random_filters(2, 40, 3)
    filters[1, 25:] = 0
    write_wav(tmp_path / "a.wav", filters[0])
    write_wav(tmp_path / "b, c.wav", filters[1, :25])
    assert_plays(matrix_rig(tmp_path, 'a.wav, "b, c.wav"'), filters)
    names = [write_wav(tmp_path / f"{i}{o}.wav", filters[i, :, o]).name
             for i in range(2) for o in range(3)]
    assert_plays(matrix_rig(tmp_path, ", ".join(names), inputs="1-2", outputs="1-3"), filters)


@pytest.mark.parametrize("file, keys, cause", [
    ("nan.wav", {}, "non-finite sample (NaN) in channel 2 at frame 7"),
    ("stereo.wav", {"outputs": "1-3"}, "wrong channel count"),
    ("stereo.wav, mono.wav", {}, "wrong channel count"),
    ("stereo.wav, stereo.wav", {"inputs": "1-3"}, "wrong channel count"),
    ("stereo.wav", {"inputs": "1-3"}, "do not divide among 3 inputs"),
    ("stereo.wav", {"directions": "0 0"}, "no SOFA file"),
    ("empty.wav", {}, "is empty"),
    ("no-frames.wav", {}, "is empty"),
    ("absent.wav", {}, "No such file"),
    (".", {}, "is a folder"),
    ("noise.xyz", {}, "not a sound file"),
])
def test_faults_are_named(tmp_path, file, keys, cause):
    stereo = random_filters(40, 2)
    write_wav(tmp_path / "stereo.wav", stereo)
    write_wav(tmp_path / "mono.wav", TAPS)
    write_wav(tmp_path / "no-frames.wav", [])
    stereo[7, 1] = np.nan
    write_wav(tmp_path / "nan.wav", stereo)
    (tmp_path / "empty.wav").touch()
    (tmp_path / "noise.xyz").write_bytes(bytes(range(3, 200)))
    message = refusal(matrix_rig(tmp_path, file, **keys))
    assert cause in message and "matrix.ini:4" in message


def test_leading_silence_earns_a_notice_and_can_be_cut(tmp_path):
    write_wav(tmp_path / "late.wav", np.r_[np.zeros(4800), TAPS])
    assert "100 ms of leading silence, which adds to the latency" in notices(
        matrix_rig(tmp_path, "late.wav"))
    rig = matrix_rig(tmp_path, "late.wav", advance=4800)
    assert notices(rig) == ""
    assert_plays(rig, MONO)
    assert "cuts into the response" in notices(matrix_rig(tmp_path, "late.wav", advance=4810))


def resampling_cases(rate):
    decay = random_filters(300) * np.exp(-np.arange(300) / 40)
    shelf = scipy.signal.lfilter([0.5, -0.3], [1, -0.7], np.eye(300)[0])
    return np.stack([0.5 * np.eye(300)[0], 0.5 * np.eye(300)[1], 0.5 * np.eye(300)[299], shelf,
                     decay, scipy.signal.firwin(300, 0.2 * rate, fs=rate)], axis=1)


@pytest.mark.parametrize("file_rate, rate", [
    pytest.param(44100, 48000, marks=pytest.mark.asan), (48000, 44100), (44100, 96000),
    (96000, 48000), (16000, 48000), (192000, 44100)])
def test_resampling_keeps_gain_and_timing(tmp_path, file_rate, rate):
    """Also for filters that start on their first tap, whose ringing would fall before time 0."""
    filters = resampling_cases(file_rate)
    write_wav(tmp_path / "filters.wav", filters, file_rate)
    played = responses(matrix_rig(tmp_path, "filters.wav"), 1, 4096, rate=rate)[0]
    nyquist = min(file_rate, rate) / 2
    frequencies = np.linspace(20, 0.907 * nyquist, 400)
    for channel in range(filters.shape[1]):
        wanted = scipy.signal.freqz(filters[:, channel], worN=frequencies, fs=file_rate)[1]
        ratio = scipy.signal.freqz(played[:, channel], worN=frequencies, fs=rate)[1] / wanted
        heard = np.abs(wanted) > 0.05 * np.abs(wanted).max()
        assert np.abs(20 * np.log10(np.abs(ratio[heard]))).max() < 0.05, channel
        low = heard & (frequencies < nyquist / 2)
        frame_deg = 180 * frequencies[low] / nyquist
        allowed_deg = 0.1 if channel in (2, 5) else 1 + frame_deg / 4
        assert (np.abs(np.angle(ratio[low], deg=True)) < allowed_deg).all(), channel


def resampled_and_wanted_gains(folder, filters, file_rate, rate):
    """Both [frequency, filter], on a grid fine enough for every notch, as shares of the peak."""
    write_wav(folder / "filters.wav", filters, file_rate)
    rig = matrix_rig(folder, "filters.wav")
    assert notices(rig) == ""
    band_hz = [0, 0.907 * min(file_rate, rate) / 2]
    played, wanted = (np.abs(scipy.signal.zoom_fft(taps, band_hz, 8000, fs=at_rate, axis=0))
                      for taps, at_rate in [(responses(rig, 1, 8192, rate=rate)[0], rate),
                                            (filters, file_rate)])
    return played / wanted.max(axis=0), wanted / wanted.max(axis=0)


@pytest.mark.parametrize("file_rate, rate", [(44100, 48000), (96000, 48000)])
def test_resampling_keeps_the_notches_of_many_responses_cut_at_their_onset(
        tmp_path, file_rate, rate):
    filters = random_filters(600, 80) * np.exp(-np.arange(600) / 80)[:, None]
    played, wanted = resampled_and_wanted_gains(tmp_path, filters, file_rate, rate)
    assert np.abs(20 * np.log10((played / wanted)[wanted > 0.05])).max() < 0.05


@pytest.mark.parametrize("file_rate, rate", [(44100, 48000), (48000, 96000), (96000, 48000)])
def test_a_resampled_high_pass_still_keeps_the_bass_from_its_tweeter(tmp_path, file_rate, rate):
    sections = [scipy.signal.butter(order, 2000, "high", fs=file_rate, output="sos")
                for order in (2, 4, 8)]
    filters = np.transpose([scipy.signal.sosfilt(each, 0.5 * np.eye(600)[0]) for each in sections])
    played, wanted = resampled_and_wanted_gains(tmp_path, filters, file_rate, rate)
    assert np.abs(20 * np.log10(played[wanted > 0.05] / wanted[wanted > 0.05])).max() < 0.05
    assert (played - wanted)[wanted < 0.01].max() < 10 ** (-70 / 20)


def raw_bytes(samples, name):
    order = ">" if name.endswith("BE") else "<"
    if name.startswith("FLOAT"):
        return samples.astype(order + ("f8" if "64" in name else "f4")).tobytes()
    bits = int(name[1:].split("_")[0])
    width = 4 if "_4" in name else bits // 8
    return b"".join(int(round(sample * 2 ** (bits - 1))).to_bytes(
        width, "big" if order == ">" else "little", signed=True) for sample in samples)


def brutefir_response(folder, name, skip):
    np.eye(256, dtype="<f4")[0].tofile(folder / "impulse.raw")
    device = 'device: "file" {{ path: "{}"; }}; sample: "FLOAT_LE"; channels: 1;'.format
    (folder / "brutefir.conf").write_text(f"""
        filter_length: 64; sampling_rate: {RATE}; show_progress: false; lock_memory: false;
        modules_path: "/usr/lib/brutefir"; convolver_config: "{folder}/wisdom";
        coeff 0 {{ filename: "{folder}/filter.dat"; format: "{name}"; skip: {skip}; }};
        input 0 {{ {device(folder / "impulse.raw")} }};
        output 0 {{ {device(folder / "played.raw")} }};
        filter 0 {{ from_inputs: 0; to_outputs: 0; coeff: 0; }};
        """)
    subprocess.run(["brutefir", "-nodefault", "-quiet", folder / "brutefir.conf"], timeout=60,
                   capture_output=True, start_new_session=True)
    return np.fromfile(folder / "played.raw", "<f4")[:len(TAPS)]


@pytest.mark.parametrize("name", ["S8", "S16_LE", "S16_BE", "S24_LE", "S24_3BE", "S24_4LE",
                                  "S32_BE", "FLOAT_LE", "FLOAT64_BE"])
def test_raw_coefficients_play_as_in_brutefir(tmp_path, name):
    (tmp_path / "filter.dat").write_bytes(b"header!" + raw_bytes(TAPS, name))
    expected = brutefir_response(tmp_path, name, skip=7)
    np.testing.assert_allclose(expected, TAPS, atol=2 ** -8)
    assert_plays(matrix_rig(tmp_path, "filter.dat", format=name, skip_bytes=7),
                 expected.reshape(1, -1, 1))


@pytest.mark.asan
def test_raw_coefficients_without_a_stated_format(tmp_path):
    for file, name in [("drc.pcm", "FLOAT_LE"), ("phase.dbl", "FLOAT64_LE"), ("a.raw", "FLOAT_LE")]:
        (tmp_path / file).write_bytes(raw_bytes(TAPS, name))
        assert_plays(matrix_rig(tmp_path, file), MONO)
    assert "read as float_le" in notices(matrix_rig(tmp_path, "a.raw"))
    assert "no sample rate" in notices(matrix_rig(tmp_path, "drc.pcm"))
    assert notices(matrix_rig(tmp_path, "drc.pcm", file_rate=44100)) == ""
    for name in ["S16_LE", "S32_LE", "FLOAT64_LE", "FLOAT_BE"]:
        (tmp_path / "a.raw").write_bytes(raw_bytes(TAPS, name))
        assert "format in [matrix]" in refusal(matrix_rig(tmp_path, "a.raw"))
    (tmp_path / "drc.pcm").write_bytes(raw_bytes(TAPS, "FLOAT_LE")[:-1])
    assert "truncated" in refusal(matrix_rig(tmp_path, "drc.pcm"))


def rew_export(samples, normalised, rate=RATE, comma=False):
    peak = np.abs(samples).max()
    numbers = [f"{peak} // Peak value before normalisation", "3 // Peak index",
               f"{len(samples)} // Response length",
               f"{1 / rate:.16E} // Sample interval (seconds)",
               "-0.0001 // Start time (seconds)", "75.0 // Data offset (dB)", "* Data start",
               *(f"{sample / (peak if normalised else 1):.9E}" for sample in samples)]
    return "\r\n".join(["* Impulse Response data saved by REW V5.31",
                        f"* IR is {'' if normalised else 'not '}normalised",
                        "* IR window has not been applied", "* Measurement: Büro", "",
                        *(line.replace(".", "," if comma else ".") for line in numbers), ""])


@pytest.mark.asan
@pytest.mark.parametrize("content, rate", [
    ("".join(f"  {tap!r} trailing words\n\n" for tap in TAPS).encode(), RATE),
    (("Left filter\r" + "".join(f"{tap!r};\r" for tap in TAPS).replace(".", ",")).encode("utf-16"),
     RATE),
    (rew_export(TAPS, normalised=False).encode("utf-8-sig"), RATE),
    (rew_export(TAPS, normalised=True, rate=44100, comma=True).encode("latin-1"), 44100),
], ids=["brutefir", "spreadsheet", "rew", "rew-normalised"])
def test_text_filters(tmp_path, content, rate):
    (tmp_path / "filter.txt").write_bytes(content)
    assert_plays(matrix_rig(tmp_path, "filter.txt"), MONO, rate=rate)


def test_text_filters_are_resampled_from_their_stated_rate(tmp_path):
    pulse = np.r_[np.zeros(200), 0.5, np.zeros(20)]
    (tmp_path / "rew.txt").write_text(rew_export(pulse, normalised=True, rate=24000))
    np.savetxt(tmp_path / "bare.txt", pulse)
    for file, keys in [("rew.txt", {}), ("bare.txt", {"file_rate": 24000})]:
        played = responses(matrix_rig(tmp_path, file, **keys), 1, 1024).ravel()
        assert played.argmax() == 400 and played.sum() == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("content, cause", [
    ("0.1\nnan\n0.3\n", 'filter.txt:2: "nan" is a non-finite sample'),
    ("0.1\n1e60\n", "non-finite"),
    ("O.5\n0.1\n0.2\n", None),
    ("0.5O\n0.1\n", 'filter.txt:1: "0.5O" is not a number'),
    ("0.1\nend\n0.2\n", "filter.txt:2"),
    ("0 0.5\n1 0.25\n", "several numbers"),
    ("1,000\n0\n", "decimals or thousands"),
    ("just words\n", "empty of numbers"),
    ("* Measurement data measured by REW\n* Freq(Hz) SPL(dB)\n20 75\n", "frequency response"),
    (rew_export(TAPS, normalised=False)[:-100], "truncated"),
], ids=lambda value: str(value)[:20])
def test_faults_of_text_filters_are_named(tmp_path, content, cause):
    (tmp_path / "filter.txt").write_text(content)
    rig = matrix_rig(tmp_path, "filter.txt")
    assert cause in refusal(rig) if cause else "filter.txt:1 is taken for a title" in notices(rig)
