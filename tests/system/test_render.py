# SPDX-License-Identifier: GPL-3.0-or-later
"""The offline renderer, and the signal path that it shares with the live engine."""
import numpy as np
import pytest
import soundfile

from harness import (RATE, check, error_db, hedron, noise, read_wav, render, shared_data,
                     write_text, write_wav)
from rigs import (convolved, matrix_rig, random_filters, splatter_db, through_rig, tone,
                  write_filters)


@pytest.mark.asan
@pytest.mark.parametrize("frame, period", [("auto", 16), ("auto", 441), ("auto", 8192),
                                           (4800, 256), (4800, 4800), (100, 1024)])
def test_a_matrix_gives_its_convolution_with_the_whole_tail(tmp_path, frame, period):
    filters, signal = random_filters(2, 3, 6000), noise(10001, 2)
    played = render(matrix_rig(tmp_path, filters), signal, "--period", period,
                    "--set", f"engine.frame={frame}")
    assert error_db(played, convolved(signal, filters)) < -110
    assert soundfile.info(tmp_path / "render-out.wav").subtype == "FLOAT"


def test_the_measured_office_matches_numpy(tmp_path):
    files = [shared_data(f"rooms/surrey-office-{side}.wav") for side in ("left", "right")]
    rig = write_text(tmp_path / "rig.ini", f"[matrix office]\nfile = {files[0]}, {files[1]}\n")
    signal = noise(32000, 2, level=0.01)
    expected = convolved(signal, np.array([read_wav(file) for file in files]))
    assert error_db(render(rig, signal, rate=16000), expected) < -110


def test_sections_add_up_in_their_wiring_order_with_their_gains(tmp_path):
    filters, signal = random_filters(1, 2, 50), noise(2000, 3)
    write_filters(tmp_path / "h.wav", filters)
    rig = write_text(tmp_path / "rig.ini", """
        [engine]
        gain_db = -20
        [matrix a]
        file = h.wav
        inputs = 3
        outputs = 4, 1
        gain_db = 20
        [matrix b]
        file = h.wav
        outputs = 2-1
        [matrix c]
        file = h.wav
        mute = on
        """)
    expected = np.zeros((2049, 4))
    expected[:, [3, 0]] += convolved(signal[:, [2]], filters)
    expected[:, [1, 0]] += 0.1 * convolved(signal[:, [0]], filters)
    assert error_db(render(rig, signal), expected) < -110


def test_a_render_is_repeatable_to_the_byte(tmp_path):
    rig, takes = matrix_rig(tmp_path, random_filters(2, 4, 30000)), []
    for _ in range(2):
        render(rig, noise(20000, 2), "--period", 64)
        takes.append(read_wav(tmp_path / "render-out.wav").tobytes())
    assert takes[0] == takes[1]


@pytest.mark.asan
def test_the_limiter_has_one_gain_no_delay_and_lets_go(tmp_path):
    signal = tone(1.5, level=0.4) * [1, 0.25]
    signal[12000:14400] *= 10
    played = render(through_rig(tmp_path, 2), signal, "--set", "engine.ceiling_db=-6")
    assert np.abs(played).max() <= 10 ** (-6 / 20)
    assert np.abs(played[13000:14000, 0]).max() > 0.49
    assert error_db(played[:, 1], 0.25 * played[:, 0]) < -110
    assert error_db(played[:12000], signal[:12000]) < -110
    assert error_db(played[-20000:], signal[-20000:]) < -110


def test_a_steady_tone_is_limited_without_distortion(tmp_path):
    played = render(through_rig(tmp_path), tone(1, hertz=997, level=4))
    assert splatter_db(played[12000:, 0], 997) < -80


def test_without_the_limiter_a_file_keeps_its_overs(tmp_path):
    signal = tone(0.1, level=3)
    assert error_db(render(through_rig(tmp_path), signal, "--set", "engine.limiter=off"),
                    signal) < -110


@pytest.mark.asan
def test_garbage_in_the_input_becomes_silence_and_is_reported(tmp_path):
    filters, signal = random_filters(1, 1, 300), noise(4000)
    signal[[100, 200, 300], 0] = np.nan, -np.inf, 1e30
    result = hedron("render", matrix_rig(tmp_path, filters), write_wav(tmp_path / "in.wav", signal),
                    tmp_path / "out.wav")
    signal[[100, 200, 300]] = 0
    assert error_db(read_wav(tmp_path / "out.wav"), convolved(signal, filters)) < -110
    assert "replaced by silence (3 so far)" in result.stderr


@pytest.mark.asan
def test_a_script_fades_its_changes_and_answers_queries(tmp_path):
    script = write_text(tmp_path / "script.txt", """
        0.6 /engine/mute on    # lines may come in any order
        0.2 /wires/gain_db -20
        0.5 /wires/gain_db
        """)
    signal = tone(0.8)
    result = hedron("render", through_rig(tmp_path), write_wav(tmp_path / "in.wav", signal),
                    tmp_path / "out.wav", "--script", script, "--period", 96)
    played = read_wav(tmp_path / "out.wav")
    assert error_db(played[:9600], signal[:9600]) < -110
    assert error_db(played[10560:28800], 0.1 * signal[10560:28800]) < -110
    assert not played[29760:].any()
    assert splatter_db(played[:, 0]) < -60
    assert result.stdout == "0.5 /wires/gain_db -20\n"


@pytest.mark.parametrize("line, message", [
    ("1 /wires/gain 3", "did you mean /wires/gain_db?"),
    ("soon /wires/mute 1", '"soon" is not a time'),
    ("1 /wires/gain_db 400", "400 is out of range"),
    ("1 /wires/file other.wav", "cannot be set while playing"),
    ("1 wires", "expected SECONDS /NAME/key value")])
def test_a_bad_script_names_its_line_and_leaves_the_old_output(tmp_path, line, message):
    script = write_text(tmp_path / "script.txt", f"0 /wires/mute 0\n{line}\n")
    output = write_text(tmp_path / "out.wav", "precious")
    result = hedron("render", through_rig(tmp_path), write_wav(tmp_path / "in.wav", noise(10)),
                    output, "--script", script, status=1)
    assert "script.txt:2: " in result.stderr and message in result.stderr
    assert output.read_text() == "precious"


@pytest.mark.asan
def test_the_loop_returns_one_period_later(tmp_path):
    rig = matrix_rig(tmp_path, np.ones((2, 1, 1)))
    write_wav(tmp_path / "wall.wav", [0, 0, 0, 0.5])
    room = write_text(tmp_path / "room.ini", "[matrix wall]\nfile = wall.wav\n")
    impulse, expected = np.zeros((2, 300))
    impulse[0], expected[::67] = 1, 0.5 ** np.arange(5)
    played = render(rig, 0.5 * impulse, "--loop", room, "--period", 64,
                    "--heard", tmp_path / "heard.wav")
    assert error_db(played[:, 0], 0.5 * expected) < -110
    assert error_db(read_wav(tmp_path / "heard.wav")[3:, 0], 0.25 * expected) < -110


def test_a_share_leaves_the_other_outputs_silent(tmp_path):
    filters, signal = random_filters(1, 4, 2000), noise(3000)
    played = render(matrix_rig(tmp_path, filters), signal, "--outputs", "2-3")
    assert error_db(played, convolved(signal, filters) * [0, 1, 1, 0]) < -110


def test_check_describes_channels_latency_and_memory(tmp_path):
    rig = matrix_rig(tmp_path, random_filters(2, 3, 48000))
    described = check(rig)
    assert (described["inputs"], described["outputs"], described["latency_frames"]) == (2, 3, 0)
    assert described["memory_bytes"] > 2 * 3 * 48000 * 4
    framed = check(rig, "--set", "engine.frame=4800")
    assert framed["latency_frames"] >= 4800 - 256
    assert framed["latency_s"] == pytest.approx(framed["latency_frames"] / RATE)
    assert "[matrix wires]" in hedron("check", rig).stdout
