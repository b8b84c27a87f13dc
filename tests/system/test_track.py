# SPDX-License-Identifier: GPL-3.0-or-later
"""hedron track: reading a stream, and the orientation worked out from a gyro."""
import numpy as np
import pytest

from harness import hedron
from sensors import (BIAS, STEP_S, degrees_between, errors_deg, imu_log, log, optical_error_deg,
                     rotation, steady, still_drift_deg, track, waving, wxyz)

YPR = [40, 20, -10]  # left, up, and tilted left
TURN = rotation(YPR)


@pytest.mark.asan
def test_chatter_and_half_lines_are_skipped_and_counted(tmp_path):
    skipped = [b"\x00\xff\xfe\x80boot", b"5.00,6.00,7.00", b"Initializing I2C devices...",
               b"#YPR=1.00,2.", b"#YPR=1,2,3#YPR=4,5,6", b"#YPR=nan,0,0", b"#YPR=1e30,0,0",
               b"quat\t0\t0\t0\t0", b"imu 5 1 2", b"x" * 5000, b"FIFO overflow!"]
    result = hedron("track", log(tmp_path, b"".join(
        line + b"\r\n\r\n#YPR=-30,0,0\r\n" for line in skipped)))
    assert [line.split()[1] for line in result.stdout.splitlines()] == ["30.00"] * len(skipped)
    assert f"{len(skipped)} readings, {len(skipped)} skipped" in result.stderr


def test_the_webserial_sketch_gives_one_reading_a_frame(tmp_path):
    frame = "Orientation: 40, 0, 0\nQuaternion: 0.9397, 0, 0, 0.3420\nCalibration: 3, 3, 3, 3\n"
    assert track(log(tmp_path, frame * 10))[:, 1] == pytest.approx([40] * 11, abs=0.01)


def test_midi_running_status_and_clock_bytes(tmp_path):
    data = bytes([0xb0, 48, 0, 0xf8, 16, 0xf8, 96, 0x90, 16, 5])
    rows = track(log(tmp_path, data), "--format", "mrheadtracker-angles")
    assert rows.tolist() == [[0, 90, 0, 0]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_log_saved_from_the_serial_monitor_on_windows(tmp_path, encoding):
    text = "12:00:01.250 -> #YPR=-30,0,0\r\n12:00:01.270 -> #YPR=-31,0,0"
    assert track(log(tmp_path, text.encode(encoding)))[:, :2].tolist() == [[0, 30], [0.02, 31]]


@pytest.mark.parametrize("data, arguments, cure", [
    ("1,2,3\n", [], "choose the format csv"),
    ("#YPR=1,2,3\n", ["--format", "imu"], "it speaks razor, not imu"),
    (bytes(range(128, 256)) * 3, [], "wrong baud rate"),
    ("hello\n", [], 'such as "hello"'),
    ("", [], "sends nothing"),
], ids=["csv", "other", "noise", "unknown", "empty"])
def test_a_log_with_no_reading_says_why(tmp_path, data, arguments, cure):
    assert cure in hedron("track", log(tmp_path, data), *arguments, status=1).stderr


def test_wrong_calls_and_the_port_list(tmp_path):
    assert "--list" in hedron("track", tmp_path / "ttyACM9", status=1).stderr
    assert "razor" in hedron("track", "-", "--format", "razer", status=2).stderr
    assert "115200" in hedron("track", "-", "--baud", "11520", status=2).stderr
    listed = hedron("track", "--list")
    assert listed.stdout.startswith("/dev/") or "no serial port" in listed.stderr


def test_standard_input():
    assert hedron("track", "-", input="ypr\t5\t0\t0\n").stdout.endswith(" -5.00 0.00 0.00\n")


def test_a_real_sensor_at_rest_drifts_under_a_degree():
    assert still_drift_deg() < 1


def test_a_real_sensor_follows_the_optical_reference():
    assert optical_error_deg() < 3


@pytest.mark.parametrize("gravity", [False, True])
@pytest.mark.parametrize("rate, seconds", [(0.5, 15), (1, 60), (-3, 30), (10, 9)])
def test_a_slow_even_turn_is_not_taken_for_rest(tmp_path, gravity, rate, seconds):
    rates = np.vstack([steady(5), steady(seconds, z=rate), steady(5)])
    assert errors_deg(*imu_log(tmp_path, rates, gravity=gravity)).max() < 1


def test_a_turn_that_starts_gently_is_not_taken_for_rest(tmp_path):
    ramp = steady(20, z=3) * np.linspace(0, 1, 2000)[:, None]
    assert errors_deg(*imu_log(tmp_path, np.vstack([steady(10), ramp, steady(5)]))).max() < 1


@pytest.mark.parametrize("gravity", [False, True])
@pytest.mark.parametrize("opening", [waving(4), steady(3, z=8), steady(3, z=45)],
                         ids=["waved", "slow", "fast"])
def test_the_bias_is_learnt_at_the_first_rest_after_a_moving_start(tmp_path, gravity, opening):
    rows = track(imu_log(tmp_path, np.vstack([opening, steady(35)]), gravity=gravity)[0])
    settled = rotation(rows[rows[:, 0] > 9, 1:])
    assert degrees_between(settled[0], settled).max() < 0.5


def test_a_bias_that_has_changed_is_learnt_again_and_its_drift_undone(tmp_path):
    rates = np.vstack([steady(10), waving(2), steady(40)])
    bias = np.vstack([steady(12, *BIAS), steady(40, *BIAS) + [0, 0, 0.4]])
    assert errors_deg(*imu_log(tmp_path, rates, bias))[-2000:].max() < 0.7


def test_gravity_corrects_a_tilt_that_the_gyro_got_wrong(tmp_path):
    rates = np.vstack([steady(2), steady(1, y=-60), steady(10)])
    scale_error = 0.2 * rates
    assert errors_deg(*imu_log(tmp_path, rates, BIAS + scale_error, gravity=False))[-1] > 11
    assert errors_deg(*imu_log(tmp_path, rates, BIAS + scale_error))[-1] < 0.5


@pytest.mark.asan
def test_nothing_jumps_at_the_poles_behind_or_where_the_clock_wraps(tmp_path):
    rates = np.vstack([steady(2), steady(4, y=-90), steady(5, z=90)])
    path, truth = imu_log(tmp_path, rates, start_us=2 ** 32 - 3_000_000)
    assert errors_deg(path, truth).max() < 1
    assert np.diff(track(path)[:, 0]) == pytest.approx(STEP_S, abs=1e-6)


@pytest.mark.parametrize("gravity", [False, True])
@pytest.mark.parametrize("mounting", [(0, 0, 180), (90, 0, 0), (30, 90, 0)])
def test_mounting_of_a_gyro(tmp_path, gravity, mounting):
    path, truth = imu_log(tmp_path, np.vstack([steady(2), waving(3)]), gravity=gravity,
                          mounting=mounting)
    assert errors_deg(path, truth, "--mounting", "{} {} {}".format(*mounting)).max() < 1


def quat_line(turn):
    return "quat {} {} {} {}\n".format(*wxyz(turn))


def test_mounting_and_inverse_of_a_sensor_that_sends_its_orientation(tmp_path):
    sensed = rotation([-90, 0, 0]) * TURN * rotation([90, 0, 180])
    rows = track(log(tmp_path, quat_line(sensed.inv())), "--mounting", "90 0 180", "--inverse")
    assert rows[0, 1:] == pytest.approx(YPR, abs=0.01)


def test_after_recentring_a_leaning_sensor_turns_are_about_the_new_front(tmp_path):
    heading, lean = rotation([130, 0, 0]), rotation([0, 25, -15])
    rows = track(log(tmp_path, quat_line(heading * lean) + "recentre\n"
                     + quat_line(heading * lean) + quat_line(heading * TURN * lean)))
    assert rows[1:, 1:] == pytest.approx(np.array([[0, 0, 0], YPR]), abs=0.01)
