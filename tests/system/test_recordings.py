# SPDX-License-Identifier: GPL-3.0-or-later
"""`deconvolve` on recordings as people bring them: with slips, hum, a loopback, other programs'
sweeps and calibrated microphones."""
import json

import numpy as np
import pytest
import scipy.signal

from harness import RATE, noise, read_wav, write_wav
from measuring import (SIGNALS, assert_same_responses, band_error_db, deconvolve, drifted,
                       error_at_best_delay_db, known_room, play, read_packed, refusal, sidecar,
                       slipped, write_signal)

LEAD = 480


def noisy(recording, level=1e-5):
    return recording + noise(*recording.shape, level=level)


@pytest.mark.parametrize("kind, frames, drift_ppm", [
    pytest.param("sweep", 7, 0, marks=pytest.mark.asan), ("sweep", -1, 0), ("mls", 1, 50),
    ("tsp", -7, -80), ("sweep", -1024, 0), ("sweep", 4800, 0), ("tsp", 8192, 0)])
def test_refuses_a_slip_between_takes(tmp_path, kind, frames, drift_ppm):
    signal = write_signal(tmp_path, kind, outputs=3)
    heard = slipped(play(signal, known_room(3, 2)), signal, 2, frames)
    message = refusal(tmp_path, noisy(drifted(heard, drift_ppm) if drift_ppm else heard))
    assert f"a slip of {abs(frames)}.0 frames" in message
    assert ("later" if frames > 0 else "earlier") in message


def test_a_slip_can_be_accepted_but_the_closing_take_must_be_there(tmp_path):
    signal = write_signal(tmp_path, "sweep", outputs=2)
    heard = play(signal, known_room())
    unfinished = heard * (np.arange(len(heard)) < np.flatnonzero(signal[:, 1])[-1] + 999)[:, None]
    assert "not heard again" in refusal(tmp_path, noisy(unfinished))
    within_a_take = np.insert(heard, [len(signal) // 2] * 7, 0, axis=0)
    assert "a slip of 7.0 frames" in refusal(tmp_path, within_a_take)
    deconvolve(tmp_path, slipped(heard, signal, 1, 2), "--max-slip", 3)
    assert sidecar(tmp_path / "out.wav")["slip_frames"] == pytest.approx(2, abs=0.01)


def test_noise_and_drift_over_many_takes_are_no_slip(tmp_path):
    heard = drifted(play(write_signal(tmp_path, "sweep", outputs=12), known_room(12, 1)), 20)
    deconvolve(tmp_path, noisy(heard, 1e-3))
    assert sidecar(tmp_path / "out.wav")["takes"][0]["inputs"][0]["snr_db"] < 25


def test_a_signal_with_no_closing_take_still_works_and_says_what_it_cannot_see(tmp_path):
    signal = write_signal(tmp_path, "sweep", outputs=2)
    settings = sidecar(tmp_path / "signal.wav")
    padding = settings["padding_frames"]
    take = (len(signal) - 2 * padding) // 3
    old = np.delete(signal, range(padding + 2 * take, padding + 3 * take), axis=0)
    write_wav(tmp_path / "signal.wav", old)
    del settings["closing_take"], settings["loopback"]
    (tmp_path / "signal.wav.json").write_text(json.dumps(settings))
    assert "would not be seen" in deconvolve(tmp_path, play(old, known_room())).stderr
    assert_same_responses(read_packed(tmp_path / "out.wav", 2), known_room(), LEAD - 20)


@pytest.mark.parametrize("kind, frames, drift_ppm, gain", [
    pytest.param("sweep", 7, 0, 0.8, marks=pytest.mark.asan), ("tsp", -900, 50, -0.3),
    ("mls", 5000, -200, 1)])
def test_a_loopback_gives_true_delays_whatever_the_recorder_did(tmp_path, kind, frames, drift_ppm,
                                                                gain):
    truth = np.pad(known_room(), ((0, 0), (0, 0), (200, 0)))
    signal = write_signal(tmp_path, kind, "--loopback", outputs=2)
    heard = np.hstack([gain * signal[:, 2:], play(signal[:, :2], truth)[:len(signal)]])
    heard = np.pad(slipped(heard, signal, 1, frames), ((1234, 0), (0, 0)))
    assert "in the loopback" in refusal(tmp_path, noisy(heard * [0, 1, 1]), "--loopback", 1)
    deconvolve(tmp_path, noisy(drifted(heard, drift_ppm) if drift_ppm else heard, 1e-6),
               "--loopback", 1)
    assert band_error_db(read_packed(tmp_path / "out.wav", 2), truth, 0) < -45


def hum(frames, frequency_hz, amplitude, harmonics=1):
    phase = 2 * np.pi * frequency_hz / RATE * np.arange(frames)[:, None]
    return sum(amplitude / n * np.sin(n * phase + n) for n in range(1, harmonics + 1))


FITTING_HZ = 10 * RATE / 8192  # repeats exactly with the period of --length 0.1


@pytest.mark.parametrize("kind, length, frequency_hz, harmonics", [
    pytest.param("sweep", 0.1, FITTING_HZ, 1, marks=pytest.mark.asan), ("sweep", 1, 60, 1),
    ("tsp", 0.1, FITTING_HZ, 1), ("mls", 0.1, FITTING_HZ, 9), ("sweep", 0.1, FITTING_HZ, 40),
    ("sweep", 0.03, 47, 3), ("sweep", 0.1, 171 * RATE / 8192, 1)])
def test_hum_that_repeats_with_the_signal_counts_as_noise(tmp_path, kind, length, frequency_hz,
                                                          harmonics):
    truth = known_room(1, 1)
    heard = play(write_signal(tmp_path, kind, length=length), truth)
    deconvolve(tmp_path, noisy(heard) + hum(len(heard), frequency_hz, 1e-3, harmonics),
               "--start", 0)
    error = read_wav(tmp_path / "out.wav")[:, 0]
    error[:truth.size] -= truth[0, 0]
    true_snr_db = 10 * np.log10(np.sum(truth ** 2) / np.sum(error ** 2))
    reported_db = sidecar(tmp_path / "out.wav")["takes"][0]["inputs"][0]["snr_db"]
    # With the shortest period, what follows the response holds under half a cycle of the hum.
    assert reported_db == pytest.approx(true_snr_db, abs=2 if length >= 0.1 else 3)


@pytest.mark.parametrize("kind", SIGNALS)
def test_loud_hum_is_named_and_faint_hum_hides_no_late_echo(tmp_path, kind):
    signal = write_signal(tmp_path, kind)
    assert "hum at 59 Hz" in refusal(
        tmp_path, noisy(0.1 * signal) + hum(len(signal), FITTING_HZ, 0.02))
    echoing = signal + 0.1 * np.roll(signal, 6000)
    assert "longer than" in refusal(tmp_path, noisy(echoing) + hum(len(signal), FITTING_HZ, 5e-4))


SWEEP = 0.3 * scipy.signal.chirp(np.arange(RATE // 2) / RATE, 10, 0.5, 22000, "logarithmic",
                                 phi=-90)[:, None]


def padded(samples, before, after):
    return np.pad(samples, ((before, after), (0, 0)))


@pytest.mark.parametrize("before, dither, gains", [
    pytest.param(0, 0, [1], marks=pytest.mark.asan), (30000, 2e-5, [1]), (0, 0, [1, 1]),
    (9000, 2e-5, [0, 1])])
def test_a_sweep_with_silence_round_it_or_in_two_channels(tmp_path, before, dither, gains):
    truth = known_room(1, 2)
    played = padded(SWEEP, before, 20000)
    write_wav(tmp_path / "signal.wav", noisy(played * gains, dither))
    heard = play(played, truth, 700)[:len(played)]  # as long as the file, as such tools record
    deconvolve(tmp_path, noisy(heard) + hum(len(heard), 60, 5e-4), "--length", 0.2)
    measured = read_packed(tmp_path / "out.wav", 1)
    assert measured.shape[-1] == 9600 and band_error_db(measured, truth, LEAD - 20) < -55
    assert sidecar(tmp_path / "out.wav")["first_frame"] == 700 + 20 - LEAD


@pytest.mark.asan
def test_a_stereo_file_that_sweeps_each_loudspeaker_in_turn(tmp_path):
    truth = known_room() * [[[0.05]], [[1]]]
    played = np.hstack([padded(SWEEP, 4000, 44000), padded(SWEEP, 38000, 10000)])
    write_wav(tmp_path / "signal.wav", played)
    heard = padded(play(played, truth), 50000, 50000)
    deconvolve(tmp_path, noisy(heard, 1e-6))
    assert band_error_db(read_packed(tmp_path / "out.wav", 2), truth, LEAD - 20) < -55
    wire = padded(played.sum(1, keepdims=True), 50000, 50599)
    both = np.insert(np.hstack([heard, wire]), [87000] * 7, 0, axis=0)
    deconvolve(tmp_path, noisy(both, 1e-6), "--loopback", 3)
    assert band_error_db(read_packed(tmp_path / "out.wav", 2), truth, 0) < -40


def test_a_timing_mark_is_passed_over_and_another_signal_must_be_left_out(tmp_path):
    played = padded(SWEEP, 9000, 20000)
    heard = noisy(play(played, known_room(1, 1)))
    write_wav(tmp_path / "signal.wav", np.hstack([noise(len(played)), played]))
    assert "--signal-channels" in refusal(tmp_path, heard)
    deconvolve(tmp_path, heard, "--signal-channels", 2)
    chosen = read_packed(tmp_path / "out.wav", 1)
    assert error_at_best_delay_db(chosen, known_room(1, 1), low_hz=100) < -55
    write_wav(tmp_path / "signal.wav", np.hstack([played, padded(SWEEP[-2000:], 0, 51000)]))
    assert "timing mark" in deconvolve(tmp_path, heard).stderr
    assert np.array_equal(read_packed(tmp_path / "out.wav", 1), chosen)


# A minimum-phase microphone: a treble peak of 5 dB, and a shelf of 3 dB in the bass.
MICROPHONE = (np.convolve([1, -0.5, 0.3], [1, -0.993]), np.convolve([1, -0.7, 0.6], [1, -0.99]))
CURVE_HZ = np.geomspace(5, 24000, 300)


def calibration(title, row, system=MICROPHONE, offset_db=0, unit_hz=1):
    gains = scipy.signal.freqz(*system, CURVE_HZ, fs=RATE)[1]
    return title + "".join(
        row.format(hz / unit_hz, 20 * np.log10(abs(gain)) + offset_db, np.angle(gain, deg=True))
        for hz, gain in zip(CURVE_HZ, gains))


def measure_with(folder, text, system=MICROPHONE, encoding="utf-8", status=0):
    (folder / "mic.txt").write_text(text, encoding=encoding)
    heard = scipy.signal.lfilter(*system, play(write_signal(folder, "sweep"), known_room(1, 2)), 0)
    return deconvolve(folder, heard, "--start", 0, "--mic-calibration", folder / "mic.txt",
                      status=status).stderr


@pytest.mark.parametrize("text, encoding", [
    pytest.param(calibration('"Sens Factor =-1.2dB, SERNO: 7000001"\r\n', "{:.3f}\t{:.4f}\r\n"),
                 "utf-8", marks=pytest.mark.asan),
    (calibration("*1000Hz\t-38.1\n\n", "{:.2f} {:.3f} 0.00\n"), "utf-16"),
    (calibration('"Hz","Data"\n', "  {:.2f},  {:.3f}\n"), "utf-8-sig"),
    (calibration("Frequenz [kHz];Pegel [dB];Phase [°]\n", "{:.6f};{:.3f};{:.2f}\n",
                 unit_hz=1000).replace(".", ","), "cp1252"),
    (calibration("Freq(Hz), 0 deg (dB), 90 deg (dB)\n", "{:.2f},{:.3f},-9\n"), "utf-8")],
    ids=["serial number", "sensitivity", "commas", "spreadsheet", "two directions"])
def test_a_calibration_file_takes_the_microphone_out(tmp_path, text, encoding):
    measure_with(tmp_path, text, encoding=encoding)
    assert band_error_db(read_packed(tmp_path / "out.wav", 1), known_room(1, 2), 0) < -45


def test_a_calibration_s_phase_is_used_and_its_sensitivity_is_not(tmp_path):
    all_pass = (np.convolve(MICROPHONE[0], [0.3, 1]), np.convolve(MICROPHONE[1], [1, 0.3]))
    text = calibration("Freq Level Phase\nHz dB deg\n", "{:.2f} {:.3f} {:.2f}\n", all_pass, -38)
    assert "at 1 kHz" in measure_with(tmp_path, text, all_pass)
    at_1_khz = abs(scipy.signal.freqz(*MICROPHONE, [1000], fs=RATE)[1])
    assert band_error_db(read_packed(tmp_path / "out.wav", 1), at_1_khz * known_room(1, 2), 0) < -45


@pytest.mark.asan
@pytest.mark.parametrize("text, cause", [
    ("a letter\n", "no microphone calibration"), ("20 0\n200 O.5\n2000 0\n", "mic.txt:2:"),
    ("20 0\n2000 1\n200 0\n", "mic.txt:3: 200 Hz follows"), ("0.02 0\n20 1\n", "kHz"),
    ("1 20 0\n2 200 0\n300 2000 0\n", "dB off"), ("dB, Hz\n1 20\n2 2000\n", "in that order")])
def test_refuses_a_calibration_that_it_could_misread(tmp_path, text, cause):
    assert cause in measure_with(tmp_path, text, status=1)
