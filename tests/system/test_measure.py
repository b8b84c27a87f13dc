# SPDX-License-Identifier: GPL-3.0-or-later
"""`measure` on a real JACK server."""
import re
import signal
import subprocess

import numpy as np
import pytest

from harness import (HEDRON, PRELOADS, TOOLS, check, hedron, read_wav, wait_for, write_text,
                     write_wav)
from measuring import (JACK_PERIOD, SIGNALS, assert_same_responses, band_error_db,
                       error_at_best_delay_db, known_room, read_packed, sidecar, start_jconvolver,
                       start_room)

SHORT = ["--length", 0.03]  # a period of 2048 frames
PAIR = ["--play", "room:in_{1-2}", "--record", "room:out_1,room:out_2"]
MISHAP = np.eye(11)[[0, 10], None]  # the responses of tests/tools/jack_mishap.c


def measure(jack, out, *arguments, **options):
    options.setdefault("input", "")
    return hedron("measure", out, *arguments, env=jack.env, **options)


def test_each_signal_recovers_what_jconvolver_plays(jack, tmp_path):
    truth = known_room(taps=900)
    peer = start_jconvolver(jack.start(JACK_PERIOD), truth, JACK_PERIOD)
    for kind in SIGNALS:
        out = tmp_path / f"{kind}.wav"
        result = measure(jack, out, "--signal", kind, "--play", "jconvolver:in-{1-2}", "--record",
                         "jconvolver:out-{1-2}", *SHORT)
        assert band_error_db(read_packed(out, 2), truth, JACK_PERIOD) < -80
        assert "SNR dB" in result.stdout and len(result.stdout.splitlines()) == 5
        settings = sidecar(out)
        assert (settings["signal"], settings["level_db"], settings["taps"]) == (kind, -30, 1440)
        assert settings["play"] == ["jconvolver:in-1", "jconvolver:in-2"]
        assert not (tmp_path / f"{kind}.wav.takes").exists()
    peer.end(signal.SIGINT)


def test_refuses_clipping_silence_and_a_long_response(jack, tmp_path):
    responses = np.zeros((4, 2, 3000))
    responses[0, 0, 0] = 100
    responses[2, 0, [0, 2300]] = 0.5, 0.1
    responses[3, 0, 0] = 10
    start_room(jack, responses)
    out = tmp_path / "out.wav"

    def refusal(speaker, record, *arguments):
        result = measure(jack, out, "--play", f"room:in_{speaker}", "--record", record, *SHORT,
                         *arguments, status=1)
        assert not list(tmp_path.glob("out.*"))
        return result.stderr
    assert "room:out_1 clipped" in refusal(1, "room:out_1")
    assert "silence: no input heard" in refusal(2, "room:out_1")
    assert "longer than" in refusal(3, "room:out_1")
    assert "silence at room:out_2" in refusal(4, "room:out_{1-2}")
    assert "would clip above a level of -2" in refusal(4, "room:out_1", "--level", -5)
    assert "did you mean room:out_1" in refusal(1, "room:out1")
    assert "no audio port \"room:in_1\" to record from" in refusal(1, "room:in_1")


def start_mishap(jack, *arguments):
    jack.start(JACK_PERIOD).spawn(TOOLS / "jack_mishap", *arguments).wait_for_log("ready")
    return ["--play", "mishap:in_{1-2}", "--record", "mishap:out", "--signal", "mls", *SHORT]


@pytest.mark.parametrize("mishap, cause", [("stall", "xrun"), ("dropout", "disagree")])
def test_a_take_with_a_mishap_is_never_passed(jack, tmp_path, mishap, cause):
    arguments = start_mishap(jack, mishap, 1, 3000)
    assert cause in measure(jack, tmp_path / "out.wav", *arguments, "--retakes", 0, status=1).stderr
    assert not list(tmp_path.glob("out.*"))


@pytest.mark.tsan
def test_a_retake_keeps_the_delays_though_an_xrun_changed_the_latency(jack, tmp_path):
    result = measure(jack, tmp_path / "out.wav", *start_mishap(jack, "slip", 2, 5000))
    assert "taking it again" in result.stderr and "changed by +100 frames" in result.stderr
    assert_same_responses(read_packed(tmp_path / "out.wav", 2), MISHAP, JACK_PERIOD)


def test_a_slip_between_takes_that_jack_does_not_report_is_found(jack, tmp_path):
    log = measure(jack, tmp_path / "out.wav", *start_mishap(jack, "creep", 2, 0)).stderr
    # On a busy machine an xrun may have the first output played again sooner.
    assert "a slip of 100.0 frames" in log or "changed by +100 frames" in log
    measured = read_packed(tmp_path / "out.wav", 2)
    assert_same_responses(measured, MISHAP, np.argmax(measured[0, 0]))


@pytest.mark.asan
def test_a_loopback_takes_out_the_round_trip_and_a_calibration_the_microphone(jack, tmp_path):
    truth = known_room()
    latency = 3000  # longer than the responses
    wired = np.zeros((3, 3, latency + truth.shape[-1]))
    wired[:2, :2, latency:] = truth * [[1], [2]]
    wired[2, 2, latency] = 0.7
    start_room(jack, wired)
    out = tmp_path / "out.wav"
    hot = write_text(tmp_path / "hot.txt", "20 6.0206\n20000 6.0206\n")
    server, jack.env["JACK_DEFAULT_SERVER"] = jack.name, f"{jack.name}-absent"
    arguments = [*PAIR, *SHORT, "--server", server, "--mic-calibration", f",{hot}", "--loopback"]
    assert "in the loopback" in measure(jack, out, *arguments, "room:out_3", status=1).stderr
    assert "output first" in measure(jack, out, *arguments, "system:capture_1,room:out_3",
                                     status=1).stderr
    measure(jack, out, *arguments, "room:in_3,room:out_3")
    assert_same_responses(read_packed(out, 2), truth, 0, limit_db=-60)
    assert sidecar(out)["loopback"] == "room:out_3"


def test_hum_is_not_taken_for_a_long_response(jack, tmp_path):
    frames = np.arange(48000)
    write_wav(tmp_path / "hum.wav", 1e-3 * np.sin(2 * np.pi * 375 / 48000 * frames))  # 16 a period
    write_wav(tmp_path / "wire.wav", [0.5])
    jack.start(JACK_PERIOD).run(write_text(tmp_path / "room.ini", """
        [player mains]
        file = hum.wav
        loop = on
        inputs = 1
        [matrix wire]
        file = wire.wav
        """), "--name", "room")
    log = measure(jack, tmp_path / "out.wav", "--play", "room:in_1", "--record", "room:out_1",
                  *SHORT).stderr
    assert "hum at 375 Hz (-69 dBFS)" in log


def test_drift_is_followed_from_take_to_take(jack, tmp_path):
    out = tmp_path / "out.wav"
    measure(jack, out, *start_mishap(jack, "drift", 1, 0), "--length", 0.1)
    assert [take["drift_ppm"] for take in sidecar(out)["takes"]] == pytest.approx([50, 50], abs=1)
    assert error_at_best_delay_db(read_packed(out, 2), MISHAP) < -40


def test_the_audio_thread_never_allocates_locks_waits_or_writes(jack, tmp_path):
    arguments = start_mishap(jack, "none", 1, 0)
    jack.env["LD_PRELOAD"] = str(PRELOADS / "audio_watch.so")
    log = measure(jack, tmp_path / "out.wav", *arguments, "--level", -25).stderr
    assert re.search(r"periods=[1-9].*allocations=0 locks=0 waits=0 writes=0", log), log


@pytest.mark.tsan
def test_ctrl_c_fades_out(jack, tmp_path):
    rig = write_text(tmp_path / "wire.ini", "[matrix wire]\nfile = wire.wav\n")
    write_wav(tmp_path / "wire.wav", [1.0])
    tape = tmp_path / "heard.wav"
    wire = jack.start(JACK_PERIOD).run(rig, "--name", "wire", "--record", tape)
    measuring = jack.spawn(HEDRON, "measure", tmp_path / "out.wav", "--signal", "mls", "--repeats",
                           64, "--length", 0.3, "--play", "wire:in_1", "--record", "wire:out_1")
    wait_for(lambda: tape.stat().st_size > 9999 and np.sum(np.abs(read_wav(tape)) > 0.031) > 2000,
             "the signal")
    assert measuring.end(signal.SIGINT) == 1 and "interrupted" in measuring.log()
    wire.stop()
    envelope = np.abs(read_wav(tape)[:, 0])  # an MLS has a constant magnitude
    ending = envelope[np.argmax(envelope):]
    assert ending[-1] < 1e-6 and np.max(np.abs(np.diff(ending))) < envelope.max() / 900


@pytest.mark.asan
def test_an_interrupted_turntable_resumes_and_makes_a_measured_array(jack, tmp_path):
    truth = known_room(2, 5)
    start_room(jack, truth)
    out, moves = tmp_path / "ball.wav", tmp_path / "moves"
    positions = write_text(tmp_path / "grid.csv", "azimuth\n0\n90.5\n180\n-90\n")
    arguments = ["--play", "room:in_{1-2}", "--record", "room:out_{1-5}", *SHORT, "--positions",
                 positions, "--arc", "-70,-35,0,35,70"]
    waiting = subprocess.Popen([HEDRON, "measure", out, *map(str, arguments)], env=jack.env,
                               stdin=subprocess.PIPE, stdout=subprocess.DEVNULL,
                               stderr=subprocess.PIPE, text=True)
    with waiting:
        print(file=waiting.stdin, flush=True)
        assert any("position 2 of 4: turn to azimuth 90.5" in line for line in waiting.stderr)
        waiting.send_signal(signal.SIGINT)
        assert "2 finished takes are kept" in waiting.stderr.read()
    assert waiting.returncode == 1 and not out.exists()

    assert "--resume" in measure(jack, out, *arguments, status=1).stderr
    assert '"taps"' in measure(jack, out, *arguments, "--resume", "--length", 1, status=1).stderr
    assert "may not be there" in measure(jack, out, *arguments, "--resume", "--move", "false",
                                         status=1).stderr
    measure(jack, out, *arguments, "--resume", "--move", f"echo >>{moves}", "--keep", 0.025)
    assert moves.read_text() == "90.5 0\n180 0\n-90 0\n"
    assert (tmp_path / "ball.csv").read_text().split() == ["azimuth,elevation"] + [
        f"{azimuth},{elevation}" for azimuth in (0, 90.5, 180, -90)
        for elevation in range(-70, 71, 35)]
    by_direction = read_packed(out, 20)
    assert by_direction.shape == (20, 2, 1200) and len(sidecar(out)["takes"]) == 8
    assert_same_responses(by_direction, np.tile(truth.transpose(1, 0, 2), (4, 1, 1)), JACK_PERIOD)
    write_text(tmp_path / "drivers.csv", "0, 0\n180, 0\n")
    check(write_text(tmp_path / "array.ini", """
        [array ball]
        shape = custom
        drivers = drivers.csv
        responses = ball.wav
        directions = ball.csv
        [beam voice]
        array = ball
        """))


def test_a_failed_run_keeps_its_takes_and_a_folder_is_a_plant(jack, tmp_path):
    truth = known_room()
    truth[1] *= 4
    start_room(jack, truth)
    out = tmp_path / "takes"
    failed = measure(jack, out, *PAIR, *SHORT, "--signal", "tsp", "--level", -3, status=1)
    assert "output 2 of 2" in failed.stderr and "1 finished take is kept" in failed.stderr
    first = (out / "output-1.wav").stat().st_mtime_ns
    measure(jack, out, *PAIR, *SHORT, "--resume")
    assert (out / "output-1.wav").stat().st_mtime_ns == first
    measured = np.array([read_wav(out / f"output-{speaker}.wav").T for speaker in (1, 2)])
    assert_same_responses(measured, truth, JACK_PERIOD)
    check(write_text(tmp_path / "rig.ini", """
        [transaural pair]
        plant = takes/output-1.wav, takes/output-2.wav
        taps = 1024
        """))


def test_says_so_when_the_server_is_missing_or_ends(jack, tmp_path):
    arguments = [tmp_path / "out.wav", "--play", "system:playback_1", "--record",
                 "system:capture_1", "--repeats", 64]
    assert "no JACK server" in measure(jack, *arguments, status=1).stderr
    measuring = jack.start().spawn(HEDRON, "measure", *arguments)
    measuring.wait_for_log("measuring")
    jack.jackd.end()
    assert measuring.process.wait(60) == 1 and "JACK server has shut down" in measuring.log()


@pytest.mark.asan
@pytest.mark.parametrize("arguments, cause", [
    (["out.wav", "--record", "a:b"], "needs --play"),
    (["out.wav", "--play", "a:1,a:{1-2}", "--record", "a:b"], "a:1 is named twice"),
    (["out.wav", *PAIR, "--play", "a:b"], "--play once"),
    (["out.wav", "--play", "1,2", "--record", "a:b"], "not a port's name"),
    (["out.flac", *PAIR], "a .wav file, or a folder"),
    (["out.wav", *PAIR, "--level", 6], "--level"),
    (["out.wav", *PAIR, "--signal", "pink"], "sweep"),
    (["out.wav", *PAIR, "--step", 10], "--arc"),
    (["out.wav", *PAIR, "--step", 10, "--arc", 5], "1 elevations for 2"),
    (["out.wav", *PAIR, "--loopback", "room:out_2"], "leave it out"),
    (["out.wav", *PAIR, "--move", "true"], "need --positions")])
def test_wrong_calls(jack, tmp_path, arguments, cause):
    assert cause in measure(jack, *arguments, status=2, cwd=tmp_path).stderr
