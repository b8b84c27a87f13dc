# SPDX-License-Identifier: GPL-3.0-or-later
"""hedron track: every sensor's dialect, and the orientation worked out from a gyro."""
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from harness import hedron
from sensors import (degrees_between, mrheadtracker, on_right_front_up_axes, optical_error_deg,
                     rotation, still_drift_deg, supperware, track, wxyz)

YPR = [40, 20, -10]  # left, up, and tilted left
TURN = rotation(YPR)
STEP_S = 0.01
BIAS = [4.5, -2.0, 1.2]


def log(tmp_path, data):
    path = tmp_path / "sensor.log"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


@pytest.mark.asan
@pytest.mark.parametrize("name, must_choose, data", [
    ("razor", False, "#YPR=-40.00,20.00,-10.00\r\n"),
    ("mpu6050", False, "ypr\t-40.00\t20.00\t-10.00\r\n"),
    ("mpu6050", False, "quat\t{:.4f}\t{:.4f}\t{:.4f}\t{:.4f}\r\n".format(*wxyz(TURN))),
    ("bno055", False, "Orientation: 320.00 20.00 -10.00\r\nCalibration: 3 3 3 3\r\n"),
    ("bno055", False, "Orientation: 40.00, 20.00, -10.00\r\n"),
    ("bno055", False, "Quaternion: {:.4f}, {:.4f}, {:.4f}, {:.4f}\r\n".format(*wxyz(TURN))),
    ("bno055", False, "X: 320.0000\tY: 20.0000\tZ: -10.0000\t! Sys:0 G:3 A:0 M:0\r\n"),
    ("nvsonic", False, "{:7.4f},{:7.4f},{:7.4f},{:7.4f};".format(
        *wxyz(on_right_front_up_axes(TURN)))),
    ("csv", True, "40,20,-10\n"),
    ("csv", True, "40,0;20,0;-10\r\n"),
    ("csv", True, '"Roll","Yaw","Pitch"\n"-10","40","20"\n'),
    ("supperware", True, supperware(0, np.radians(YPR))),
    ("supperware", True, supperware(1, wxyz(on_right_front_up_axes(TURN)))),
    ("mrheadtracker", True, b"".join(mrheadtracker(wxyz(TURN)))),
    ("mrheadtracker-angles", True, b"".join(mrheadtracker([40 / 180, -20 / 180, -10 / 180]))),
], ids=lambda value: value if isinstance(value, str) and value.isalnum() else "")
def test_each_dialect_turns_the_right_way(tmp_path, name, must_choose, data):
    path = log(tmp_path, data * 3)
    assert track(path, "--format", name)[-1, 1:] == pytest.approx(YPR, abs=0.06)
    if not must_choose:
        assert track(path)[:, 1:] == pytest.approx(np.array([YPR] * 3), abs=0.06)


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


def steady(seconds, x=0, y=0, z=0):
    return np.tile([x, y, z], (round(seconds / STEP_S), 1)).astype(float)


def waving(seconds):
    time = np.arange(round(seconds / STEP_S))[:, None] * STEP_S
    return [20, 25, 60] * np.sin(2 * np.pi * time * [0.5, 1, 1.5])


def imu_log(tmp_path, rates, bias=BIAS, gravity=True, mounting=(0, 0, 0), start_us=0):
    """A noisy sensor on a body that turns at rates[sample, axis]; returns the log and the truth."""
    random = np.random.default_rng(3)
    turned, truth = Rotation.identity(), []
    for rate in rates:
        if rate.any():
            turned = turned * Rotation.from_rotvec(rate * STEP_S, degrees=True)
        truth.append(turned.as_quat())
    truth, to_sensor = Rotation.from_quat(truth), rotation(mounting).inv()
    columns = [(start_us + np.arange(len(rates))[:, None] * round(STEP_S * 1e6)) % 2 ** 32,
               to_sensor.apply(rates) + bias + random.normal(0, 0.1, rates.shape)]
    if gravity:
        up = to_sensor.apply(truth.inv().apply([0, 0, 1]))
        columns.append(up + random.normal(0, 0.004, up.shape))
    table = np.hstack(columns)
    np.savetxt(tmp_path / "imu.log", table, "imu %d" + " %.4f" * (table.shape[1] - 1))
    return tmp_path / "imu.log", truth


def errors_deg(path, truth, *arguments):
    return degrees_between(rotation(track(path, *arguments)[:, 1:]), truth)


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
