# SPDX-License-Identifier: GPL-3.0-or-later
"""`signal` and `deconvolve`, with NumPy as the room and the recorder."""
import json

import numpy as np
import pytest
import scipy.signal

from harness import RATE, hedron, noise, read_wav, render, shared_data, write_text, write_wav
from measuring import (SIGNALS, assert_same_responses, band_error_db, deconvolve, drifted,
                       error_at_best_delay_db, known_room, play, read_packed, refusal, sidecar,
                       write_signal)

PERIOD = 8192  # for --length 0.1
PADDING = RATE // 2
LEAD = 480


@pytest.mark.asan
@pytest.mark.parametrize("kind", SIGNALS)
def test_recovers_a_matrix_from_a_recorder_that_started_early(tmp_path, kind):
    truth = known_room(3, 2)
    signal = write_signal(tmp_path, kind, outputs=3)
    assert np.max(np.abs(signal)) == pytest.approx(10 ** (-30 / 20), rel=1e-3)
    offset = 0.01
    deconvolve(tmp_path, play(signal, truth, wait_frames=33333) + offset)
    assert_same_responses(read_packed(tmp_path / "out.wav", 3), truth, LEAD - 20)
    settings = sidecar(tmp_path / "out.wav")
    assert (settings["format"], settings["version"]) == ("hedron-measurement", 1)
    assert (settings["signal"], settings["taps"], len(settings["takes"])) == (kind, 4800, 3)
    assert [take["drift_ppm"] for take in settings["takes"]] == [0, 0, 0]


def test_a_given_start_keeps_the_delay_and_a_matrix_reads_the_result(tmp_path):
    truth = known_room()
    deconvolve(tmp_path, play(write_signal(tmp_path, "sweep", outputs=2), truth), "--start", 0)
    rig = write_text(tmp_path / "rig.ini", "[matrix room]\nfile = out.wav\n")
    programme = noise(2000, 2)
    expected = play(programme, truth)
    assert np.max(np.abs(render(rig, programme)[:len(expected)] - expected)) < 1e-5


@pytest.mark.parametrize("kind", SIGNALS)
@pytest.mark.parametrize("repeats", [2, 8])
def test_reports_the_true_signal_to_noise_ratio(tmp_path, kind, repeats):
    truth = known_room(1, 1)
    heard = play(write_signal(tmp_path, kind, "--repeats", repeats), truth)
    deconvolve(tmp_path, heard + noise(len(heard), level=3e-4), "--start", 0)
    error = read_packed(tmp_path / "out.wav", 1)[0, 0] - np.pad(truth[0, 0], (0, 4200))
    true_snr_db = 10 * np.log10(np.sum(truth ** 2) / np.sum(error ** 2))
    take = sidecar(tmp_path / "out.wav")["takes"][0]
    assert take["inputs"][0]["snr_db"] == pytest.approx(true_snr_db, abs=0.7)
    assert take["drift_ppm"] == 0


@pytest.mark.parametrize("kind, drift_ppm, length", [
    ("tsp", 50, 0.1), pytest.param("mls", 50, 0.1, marks=pytest.mark.asan), ("sweep", 50, 0.1),
    ("sweep", -50, 1), ("tsp", 400, 0.1), ("mls", 5, 0.1)])
def test_finds_and_removes_clock_drift(tmp_path, kind, drift_ppm, length):
    truth = known_room(2, 2)
    heard = drifted(play(write_signal(tmp_path, kind, outputs=2, length=length), truth, 777),
                    drift_ppm)
    deconvolve(tmp_path, heard + noise(len(heard), 2, level=1e-5))
    for take in sidecar(tmp_path / "out.wav")["takes"]:
        assert take["drift_ppm"] == pytest.approx(drift_ppm, abs=0.1)
    assert error_at_best_delay_db(read_packed(tmp_path / "out.wav", 2), truth) < -50


def test_takes_a_recording_at_another_rate(tmp_path):
    truth = known_room(1, 1)
    heard = play(write_signal(tmp_path, "sweep"), truth)
    heard = np.pad(heard, ((0, -len(heard) % 160), (0, 0)))
    deconvolve(tmp_path, scipy.signal.resample(heard, len(heard) * 147 // 160), rate=44100)
    assert band_error_db(read_packed(tmp_path / "out.wav", 1), truth, LEAD - 20) < -50


def test_a_low_cut_is_played_and_stays_in_the_response(tmp_path):
    signal = write_signal(tmp_path, "mls", "--low-cut", 300, "--level", -6)
    assert np.max(np.abs(signal)) < 0.502
    deconvolve(tmp_path, signal, "--start", 0)
    high_pass = scipy.signal.butter(4, 300, "highpass", fs=RATE, output="sos")
    expected = scipy.signal.sosfilt(high_pass, scipy.signal.unit_impulse(4800))
    assert_same_responses(read_packed(tmp_path / "out.wav", 1), expected, 0)


@pytest.mark.parametrize("kind", SIGNALS)
def test_passes_rumble_hum_and_slight_distortion(tmp_path, kind):
    signal = write_signal(tmp_path, kind, "--level", -10)
    heard = play(signal + 0.05 * signal ** 2 - 0.2 * signal ** 3, known_room(1, 2))
    rumble = scipy.signal.lfilter([1], [1, -0.999], noise(len(heard), 2, level=2e-4), axis=0)
    hum = 0.002 * np.sin(2 * np.pi * 50 / RATE * np.arange(len(heard)))[:, None]
    deconvolve(tmp_path, heard + rumble + hum)
    assert band_error_db(read_packed(tmp_path / "out.wav", 1), known_room(1, 2), LEAD - 20) < -25


@pytest.mark.parametrize("kind", SIGNALS)
def test_passes_a_listener_who_sways_and_can_be_told_that_it_is_not_drift(tmp_path, kind):
    heard = play(write_signal(tmp_path, kind), known_room(1, 1))
    sway_frames = 0.06 * np.sin(np.arange(len(heard)) / PERIOD)[:, None]
    spectrum = np.fft.rfft(heard, axis=0) * 2j * np.pi * np.fft.rfftfreq(len(heard))[:, None]
    deconvolve(tmp_path, heard + sway_frames * np.fft.irfft(spectrum, len(heard), axis=0),
               "--same-clock")
    take = sidecar(tmp_path / "out.wav")["takes"][0]
    assert take["drift_ppm"] == 0 and 20 < take["inputs"][0]["snr_db"] < 50


def with_echo(frames, gain):
    response = np.zeros((1, 1, frames + 1))
    response[0, 0, [20, frames]] = 0.5, gain
    return response


DIFFUSE = known_room(1, 1)[..., 21:]
MIDDLE = PADDING + 2 * PERIOD + PERIOD // 2  # of the second period that is kept
FAULTS = {
    "clipping": ("clipped", lambda signal: np.clip(40 * signal, -1, 1)),
    "digital silence": ("silence", lambda signal: 0 * signal),
    "only noise": ("silence", lambda signal: noise(len(signal), level=0.001)),
    "loud noise": ("signal-to-noise", lambda signal: signal + noise(len(signal), level=0.03)),
    "dropout": ("disagree", lambda signal: signal * (np.abs(np.arange(len(signal)) - MIDDLE)
                                                     > 16)[:, None]),
    "lost frame": ("disagree", lambda signal: np.delete(signal, MIDDLE, axis=0)),
    "lost period": ("disagree", lambda signal: np.delete(signal, range(MIDDLE, MIDDLE + 256), 0)),
    "echo past the length": ("longer than", lambda signal: play(signal, with_echo(6000, 0.05))),
    "loud late echo": ("longer than", lambda signal: play(signal, with_echo(7400, 0.3))),
    "echo that wraps": ("longer than", lambda signal: play(signal, with_echo(PERIOD + 900, 0.05))),
    "low echo": ("longer than", lambda signal: play(signal, with_echo(5000, 0)) + 0.5 * play(
        signal, np.pad(np.hanning(41) / 20, (4960, 0))[None, None])),
    "long decay": ("longer than", lambda signal: play(signal, known_room(1, 1, 4 * PERIOD))),
    "overdriven": ("distorted", lambda signal: np.clip(play(signal, DIFFUSE), -0.002, 0.002)),
    "stopped early": ("too soon", lambda signal: signal[:-PADDING - PERIOD // 2]),
    "started late": ("start the recorder first", lambda signal: signal[PADDING + PERIOD // 2:]),
}


@pytest.mark.parametrize("kind", SIGNALS)
@pytest.mark.parametrize("fault", FAULTS)
def test_refuses_a_bad_take(tmp_path, kind, fault):
    cause, spoil = FAULTS[fault]
    assert cause in refusal(tmp_path, spoil(write_signal(tmp_path, kind)))


@pytest.mark.asan
def test_a_dead_microphone_is_refused_unless_left_out(tmp_path):
    signal = write_signal(tmp_path, "tsp")
    recording = np.hstack([noise(len(signal), level=1e-4), signal])
    assert "silence in channel 1" in refusal(tmp_path, recording)
    assert "no channel 3" in refusal(tmp_path, recording, "--channels", 3)
    settings = tmp_path / "signal.wav.json"
    settings.write_text(settings.read_text(), encoding="utf-8-sig")  # as Notepad saves it
    deconvolve(tmp_path, recording, "--channels", 2)
    assert read_wav(tmp_path / "out.wav").shape == (4800, 1)


@pytest.mark.asan
@pytest.mark.parametrize("change, cause", [
    ({"version": 2}, "version 2"), ({"format": "other"}, "format"), ({"taps": 1e12}, '"taps"'),
    ({"signal": "mls"}, "is not the signal"), ({"level_db": -20}, "is not the signal")])
def test_refuses_settings_that_do_not_fit(tmp_path, change, cause):
    signal = write_signal(tmp_path, "tsp")
    settings = {**sidecar(tmp_path / "signal.wav"), **change}
    (tmp_path / "signal.wav.json").write_text(json.dumps(settings))
    assert cause in refusal(tmp_path, signal)


@pytest.mark.asan
def test_deconvolves_another_programs_sweep(tmp_path):
    seconds = np.arange(RATE) / RATE
    sweep = 0.3 * scipy.signal.chirp(seconds, 10, 1, 22000, "logarithmic", phi=-90)[:, None]
    write_wav(tmp_path / "signal.wav", sweep)
    truth = known_room(1, 2)
    recording = np.pad(play(sweep, truth, 5000), ((0, 9000), (0, 0)))
    deconvolve(tmp_path, recording, "--start", 0)
    assert band_error_db(read_packed(tmp_path / "out.wav", 1), truth, 5000) < -60
    (tmp_path / "out.wav").unlink()
    assert "clipped" in refusal(tmp_path, np.clip(9 * recording, -1, 1))
    assert "silence" in refusal(tmp_path, noise(len(recording), level=0.001))
    assert "ends before" in refusal(tmp_path, recording[:RATE])
    reverberant = play(0.1 * sweep, known_room(1, 1, 20000))
    assert "longer than" in refusal(tmp_path, reverberant, "--length", 0.1)
    assert "longer than" in refusal(tmp_path, reverberant[:RATE + 6000])


def test_a_real_recording(tmp_path):
    out = tmp_path / "out.wav"
    hedron("deconvolve", shared_data("sweep/excitation.wav"), shared_data("sweep/recording.wav"),
           out)
    settings = sidecar(out)
    assert settings["first_frame"] + np.argmax(np.abs(read_wav(out)[:, 0])) == 120531
    assert settings["takes"][0]["inputs"][0]["peak_to_noise_db"] == pytest.approx(95, abs=1.5)
