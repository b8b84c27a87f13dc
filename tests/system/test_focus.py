# SPDX-License-Identifier: GPL-3.0-or-later
"""[focus], judged from rendered signals and the geometry alone."""
import numpy as np
import pytest
import scipy.signal

from harness import RATE, check, error_db, hedron, noise, render, write_text

SPACING, SPEED = 0.068, 343.0


def line_rig(folder, x, y, count=15, more=""):
    return write_text(folder / "line.ini", f"""
        [engine]
        limiter = off
        [array line]
        shape = line
        count = {count}
        spacing = {SPACING}
        [focus voice]
        array = line
        x = {x}
        y = {y}
        {more}
        """)


def driver_y(count):
    return (np.arange(count) - (count - 1) / 2) * SPACING


def responses(rig, *arguments, rate=RATE):
    return render(rig, np.eye(64, 1) / 2, *arguments, rate=rate) * 2


def arrival_spread(impulse_responses, travel_m, rate=RATE):
    """The most by which phase delays and group delays differ between drivers, in samples."""
    size = 1 << 14
    turn = 2 * np.pi * np.fft.rfftfreq(size)[:, None]
    spectra = np.fft.rfft(impulse_responses, size, axis=0)
    spectra *= np.exp(-1j * turn * travel_m / SPEED * rate)
    phase = np.unwrap(np.angle(spectra[:size // 4 + 1] / spectra[:size // 4 + 1, :1]), axis=0)
    band = slice(size // 96, size // 4 + 1)  # 500 Hz to 12 kHz at 48 kHz
    delays = np.vstack([phase[band] / turn[band], np.diff(phase[band], axis=0) / turn[1]])
    return np.ptp(delays, axis=1).max()


@pytest.mark.parametrize("x, y, count, rate", [
    (0.5, 0, 15, RATE), (1.3, -0.7, 64, RATE), (2, 3, 24, RATE), (0.8, 0.2, 16, 44100),
    (0.8, 0.2, 16, 8000), pytest.param(0.8, 0.2, 16, 192000, marks=pytest.mark.asan)])
def test_waves_meet_at_the_focus(tmp_path, x, y, count, rate):
    played = responses(line_rig(tmp_path, x, y, count), rate=rate)
    assert played.shape[1] == count
    assert arrival_spread(played, np.hypot(x, driver_y(count) - y), rate) < 0.25


def test_waves_seem_to_leave_a_source_behind(tmp_path):
    played = responses(line_rig(tmp_path, -1, 0.3))
    assert arrival_spread(played, -np.hypot(1, driver_y(15) - 0.3)) < 0.25
    assert abs(driver_y(15)[np.argmax(played.sum(axis=0))] - 0.3) < 2 * SPACING


@pytest.mark.parametrize("x, y", [(3, 4), (-3, -4)])
def test_plane_wave_travels_along_its_line(tmp_path, x, y):
    played = responses(line_rig(tmp_path, x, y, more="wave = plane"))
    assert arrival_spread(played, -0.8 * driver_y(15)) < 0.25


def test_gains_are_the_papers_window(tmp_path):
    rig = line_rig(tmp_path, 0.5, 0)
    described = check(rig)["sections"]["voice"]
    rolloff, number = described["rolloff"], np.abs(np.arange(-7, 8))
    assert rolloff == pytest.approx(0.497, abs=0.025)
    assert described["normalisation"] == pytest.approx(0.183, abs=0.003)
    beyond = np.maximum(0, number - (1 - rolloff) / (1 + rolloff) * 8)
    window = np.cos(beyond * (1 + rolloff) * np.pi / (4 * rolloff * 8)) ** 2
    expected = described["normalisation"] * window * np.hypot(1, number * SPACING / 0.5)
    assert responses(rig).sum(axis=0) == pytest.approx(expected, abs=1e-4)


def test_check_states_the_aliasing_frequency(tmp_path):
    rig = line_rig(tmp_path, 0.5, 0)
    paper = ["--set", "engine.speed_of_sound=340"]
    assert check(rig, *paper)["sections"]["voice"]["aliasing_hz"] == pytest.approx(5919 / 2, abs=1)
    lines = hedron("check", rig, *paper).stdout.splitlines()
    assert any("aliasing" in line and "2959" in line for line in lines)


@pytest.mark.parametrize("x, y", [(0, 2 * SPACING), (0, 0.03), (0, 5), (1e-9, 0), (-1e-9, -0.476)])
def test_source_on_the_line_is_finite_and_audible(tmp_path, x, y):
    gains = responses(line_rig(tmp_path, x, y)).sum(axis=0)
    assert gains.sum() == pytest.approx(1, abs=1e-3)
    assert gains @ driver_y(15) == pytest.approx(min(y, 7 * SPACING), abs=1e-3)


def test_sources_add_up_and_obey_the_array(tmp_path):
    signal = noise(2000, 2)
    second = "[focus other]\narray = line\ninput = 2\nx = -1\ny = 0.4"
    both = render(line_rig(tmp_path, 1, 0, more=second), signal, "--set", "line.gain_db=-6")
    first = render(line_rig(tmp_path, 1, 0), signal[:, :1])
    other = render(line_rig(tmp_path, -1, 0.4), signal[:, 1:])
    assert error_db(both, (first + other) * 10 ** (-6 / 20)) < -120


def test_trims_and_dead_drivers_are_built_in(tmp_path):
    rig = line_rig(tmp_path, 0.5, 0.1, 4)
    plain = responses(rig)
    trimmed = responses(rig, "--set", "line.dead=1", "--set", "line.inverted=2",
                        "--set", "line.trim_db=0 0 -20 0", "--set", "line.trim_ms=0 0 0 1")
    expected = plain * [0, -1, 0.1, 1]
    expected[:, 3] = np.roll(expected[:, 3], RATE // 1000)
    assert error_db(trimmed[:len(plain)], expected) < -120


def test_a_tracker_swings_the_source(tmp_path):
    script = write_text(tmp_path / "turn.txt", "0 /wand/ypr 30 0 0\n")
    late_impulse = np.eye(RATE, 1, -(RATE - 64))
    rig = line_rig(tmp_path, 2, 0, more="[tracker wand]\nsteers = voice")
    played = render(rig, late_impulse, "--script", script)[RATE - 64:]
    assert arrival_spread(played, np.hypot(np.sqrt(3), driver_y(15) - 1)) < 0.25


def splatter_db(played):
    """Power more than 500 Hz from a 1 kHz tone, against all of it."""
    window = scipy.signal.windows.kaiser(len(played), 16)
    power = np.sum(np.abs(np.fft.rfft(played * window[:, None], axis=0)) ** 2, axis=1)
    away = np.abs(np.fft.rfftfreq(len(played), 1 / RATE) - 1000) > 500
    return 10 * np.log10(power[away].sum() / power.sum())


PATHS = {
    "walk": lambda t: (1, -1 + t),
    "circle through the line": lambda t: (np.cos(np.pi * t), np.sin(np.pi * t)),
    "jumps": lambda t: (2 * np.sin(997 * t), 2 * np.cos(601 * t)),
}
TONE = 0.25 * np.sin(2 * np.pi * 1000 * np.arange(2 * RATE) / RATE)
MOVING_S = 1.96


def play_moving(folder, path, step_s):
    script = write_text(folder / "moves.txt", "".join(
        f"{t:.4f} /voice/{key} {value:.4f}\n"
        for t in np.arange(0, MOVING_S, step_s) for key, value in zip("xy", PATHS[path](t))))
    return render(line_rig(folder, 1, 0, 32), TONE, "--script", script, "--period", 128)


@pytest.mark.parametrize("path, step_s", [
    ("walk", 0.05), ("circle through the line", 0.05), ("circle through the line", 1 / 120),
    pytest.param("jumps", 0.05, marks=pytest.mark.asan)])
def test_moves_do_not_click(tmp_path, path, step_s):
    played = play_moving(tmp_path, path, step_s)
    assert splatter_db(played[:len(TONE)]) < -70
    last_s = np.arange(0, MOVING_S, step_s)[-1]
    still = render(line_rig(tmp_path, *np.round(PATHS[path](last_s), 4), 32), TONE)
    assert error_db(played[-1000:], still[-1000:]) < -100


def test_plot_draws_png_and_svg(tmp_path):
    rig = line_rig(tmp_path, 0.5, 0)
    hedron("plot", rig, tmp_path / "front.png")
    hedron("plot", rig, tmp_path / "behind.png", "--set", "voice.x=-0.5")
    hedron("plot", rig, tmp_path / "plane.svg", "--set", "voice.wave=plane",
           "--frequencies", "500 4000")
    front, behind = ((tmp_path / name).read_bytes() for name in ("front.png", "behind.png"))
    assert front.startswith(b"\x89PNG") and front != behind
    assert (tmp_path / "plane.svg").read_text().count("<image") >= 8


def test_a_ball_is_refused(tmp_path):
    rig = write_text(tmp_path / "ball.ini", """
        [array ball]
        shape = icosahedron
        [focus voice]
        array = ball
        """)
    assert "ball.ini:4: [focus voice] array: [array ball] is not a line" in \
        hedron("check", rig, status=1).stderr
