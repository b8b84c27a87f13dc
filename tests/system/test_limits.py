# SPDX-License-Identifier: GPL-3.0-or-later
"""Limits are refused before their memory is taken, and outputs survive every kind of ending."""
import resource
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from filter_probe import matrix_rig, refusal, sparse_wav
from harness import (HEDRON, RATE, SANITIZED, check, hedron, noise, render, wait_for, write_text,
                     write_wav)

MIB = 1 << 20


def limited(kind, size):
    return {"preexec_fn": lambda: resource.setrlimit(kind, (size, size))}


def test_256_channels_each_way(tmp_path):
    gains = np.random.default_rng(1).uniform(-0.1, 0.1, (256, 256))
    write_wav(tmp_path / "mix.wav", gains)
    sound = noise(64, 256, level=0.01)
    played = render(matrix_rig(tmp_path, "mix.wav", inputs="1-256"), sound, "--period", 64)
    np.testing.assert_allclose(played[:64], sound @ gains, atol=1e-6)


def test_a_filter_of_four_million_taps(tmp_path):
    last = 2 ** 22 - 1
    conf = write_text(tmp_path / "long.conf",
                      f"/impulse/dirac 1 1 0.5 0\n/impulse/dirac 1 1 0.25 {last}")
    played = render(conf, [1.0], "--period", 8192)
    np.testing.assert_allclose(played[[0, last], 0], [0.5, 0.25], atol=1e-5)


def many_long_filters(folder):
    """They fit as samples, but not with their spectra."""
    write_wav(folder / "a.wav", noise(2 ** 20, level=0.001))
    return write_text(folder / "a.conf", "".join(
        f"/impulse/read 1 {n} 1 0 0 0 1 a.wav\n" for n in range(1, 50)))


OVERSIZED = {
    "taps": (lambda folder: matrix_rig(folder, sparse_wav(folder / "a.wav", 1, 2 ** 24 + 1)),
             "the limit is 16777216"),
    "resampled taps": (lambda folder: write_text(
        folder / "a.ini", f"[matrix m]\nfile = {sparse_wav(folder / 'a.wav', 1, 2 ** 21)}\n"
        "format = s16_le\nfile_rate = 4000"), "the limit is 16777216"),
    "delay": (lambda folder: write_text(folder / "a.conf", "/impulse/dirac 1 1 1 2000000000"),
              "the limit is 16777216"),
    "channels": (lambda folder: matrix_rig(folder, sparse_wav(folder / "a.wav", 1025, 4)), "1024"),
    "declared channels": (lambda folder: write_text(folder / "a.conf", "/convolver/new 5000 2 8 8"),
                          "1024"),
    "file memory": (lambda folder: matrix_rig(folder, sparse_wav(folder / "a.wav", 256, 2 ** 22)),
                    "would take 4.0 GiB of memory, but the limit of ulimit -v"),
    "total memory": (lambda folder: write_text(folder / "a.conf", "".join(
        f"/impulse/dirac {n} 1 1 16000000\n" for n in range(1, 1000))), "Hedron's memory limit"),
    "convolver memory": (many_long_filters, "ulimit -v"),
    "sections": (lambda folder: write_text(folder / "a.ini", "".join(
        f"[matrix m{n}]\n" for n in range(2000))), "a.ini:1025: a rig has at most 1024 sections"),
    "line": (lambda folder: write_text(folder / "a.ini", "[engine]\n;" + "x" * 2 * MIB),
             "a.ini:2: the line has 2097153 bytes; the limit is 1048576"),
    "endless": (lambda folder: "/dev/zero", "binary data"),
}


@pytest.mark.skipif(SANITIZED, reason="the sanitizers reserve terabytes of addresses")
@pytest.mark.parametrize("case", OVERSIZED)
def test_past_a_limit_comes_a_refusal(tmp_path, case):
    make, cause = OVERSIZED[case]
    message = refusal(make(tmp_path), **limited(resource.RLIMIT_AS, 600 * MIB))
    assert cause in message and "out of memory" not in message


@pytest.mark.skipif(SANITIZED, reason="the sanitizers reserve terabytes of addresses")
def test_an_ordinary_rig_fits_under_the_same_limit(tmp_path):
    rig = matrix_rig(tmp_path, write_wav(tmp_path / "a.wav", noise(48000, 20)))
    hedron("check", rig, **limited(resource.RLIMIT_AS, 600 * MIB))
    assert check(rig)["outputs"] == 20


@pytest.fixture
def old_output(tmp_path):
    """A rig and an earlier result, which must be all that is there in the end."""
    rig = write_text(tmp_path / "wide.conf", "/convolver/new 1 64 64 8\n/impulse/dirac 1 64 0.5 0")
    source = sparse_wav(tmp_path / "in.wav", 1, 3600 * RATE)
    output = write_wav(tmp_path / "out.wav", noise(100))
    before = output.read_bytes()
    yield rig, source, output
    assert output.read_bytes() == before
    assert set(tmp_path.iterdir()) == {rig, source, output}


def test_a_full_disk_leaves_the_old_file(old_output):
    result = hedron("render", *old_output, status=1, **limited(resource.RLIMIT_FSIZE, MIB))
    assert "cannot write" in result.stderr and "out.wav" in result.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_an_interruption_leaves_the_old_file(old_output, number):
    def bytes_written():
        with open(f"/proc/{process.pid}/io") as counts:
            return int(dict(line.split(":") for line in counts)["wchar"])
    with subprocess.Popen([HEDRON, "render", *old_output], preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL)) as process:
        try:
            wait_for(lambda: bytes_written() > MIB, "the first output")
        finally:
            process.send_signal(number)
    assert process.returncode != 0


def test_a_killed_recording_opens(tmp_path, jack):
    rig = write_text(tmp_path / "a.conf", "/impulse/dirac 1 2 0.5 0")
    take = tmp_path / "take.wav"
    # A synchronous server would wait most of a minute for the dead client.
    jack.spawn("jackd", "-n", jack.name, "-d", "dummy", "-r", RATE, "-p", 1024)
    wait_for(lambda: "system:playback_1" in jack.ports(), "jackd")
    engine = jack.run(rig, "--record", take)
    wait_for(lambda: take.stat().st_size > 200000, "half a second")
    engine.end(signal.SIGKILL)
    wait_for(lambda: "hedron:out_1" not in jack.ports(), "JACK to drop the client")
    frames, channels = soundfile.read(take)[0].shape
    assert frames > 10000 and channels == 2
