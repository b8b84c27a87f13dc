# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensors that are dead, frozen or off, and the guided calibration."""
import socket

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from harness import HEDRON, free_port, hedron, wait_for
from osc_client import encode
from sensors import (BIAS, STEP_S, compound_poses, degrees_between, errors_deg, imu_log, log,
                     on_right_front_up_axes, rotation, steady, track, waving, wxyz)

GYRO, ACCELEROMETER, BOTH = slice(1, 4), slice(4, 7), slice(1, 7)


def spoil(path, rows, columns, change):
    table = np.loadtxt(path, usecols=range(1, 8))
    table[rows, columns] = change(table[rows, columns])
    np.savetxt(path, table, "imu %d" + " %.4f" * 6)


def frozen(values):
    return values[0]


def recentre_at(path, seconds):
    lines = path.read_text().splitlines(keepends=True)
    lines.insert(round(seconds / STEP_S), "recentre\n")
    path.write_text("".join(lines))


@pytest.mark.asan
@pytest.mark.parametrize("columns, change, word", [
    (BOTH, np.zeros_like, "all zero"), (ACCELEROMETER, np.zeros_like, "all zero"),
    (GYRO, np.zeros_like, "frozen"), (BOTH, frozen, "frozen"), (GYRO, frozen, "frozen")])
def test_dead_readings_hold_the_direction_until_they_recover(tmp_path, columns, change, word):
    rates = np.vstack([steady(2), steady(0.51, z=60), steady(4), steady(1, z=-30), steady(1)])
    path, truth = imu_log(tmp_path, rates)
    spoil(path, slice(250, 650), columns, change)
    assert errors_deg(path, truth).max() < 1
    said = hedron("track", path).stderr
    assert said.count(word) == 1 and said.count("tracking (imu)") == 2


def test_a_frozen_accelerometer_does_not_drag_the_tilt_back(tmp_path):
    path, truth = imu_log(tmp_path, np.vstack([steady(2), steady(0.5, y=-90), steady(6)]))
    spoil(path, slice(190, None), ACCELEROMETER, frozen)
    assert errors_deg(path, truth).max() < 1
    assert "accelerometer is frozen" in hedron("track", path).stderr


@pytest.mark.parametrize("change", [np.round, lambda values: np.repeat(values[::12], 12, 0)],
                         ids=["coarse", "polled-too-fast"])
def test_a_sound_sensor_that_repeats_itself_is_no_fault(tmp_path, change):
    path, _ = imu_log(tmp_path, np.vstack([steady(3), waving(3), steady(6)]), bias=[0, 0, 0])
    spoil(path, slice(None), GYRO, change)
    assert "fault" not in hedron("track", path).stderr


def test_a_made_up_even_turn_is_no_fault(tmp_path):
    lines = "".join(f"imu {10000 * n} 0 0 {30 * (n > 200)} 0 0 1\n" for n in range(501))
    assert track(log(tmp_path, lines))[-1, 1] == pytest.approx(90, abs=0.1)


def test_a_chip_that_drops_to_zero_angles_holds_the_direction(tmp_path):
    lines = "".join(f"Orientation: {300 + n / 4} 2.5 1\n" for n in range(41))
    result = hedron("track", log(tmp_path, lines + "Orientation: 0.00 0.00 0.00\n" * 20))
    assert result.stdout.endswith(" 50.00 2.50 -1.00\n") and "all zero" in result.stderr


@pytest.mark.parametrize("offset", [[1, -2, 21], [0, 0, -28], [60, 0, 0], [30, -40, 150]])
def test_a_large_offset_is_learnt_and_named(tmp_path, offset):
    path, truth = imu_log(tmp_path, np.vstack([steady(7), waving(2)]), bias=offset)
    assert errors_deg(path, truth)[600:].max() < 1
    assert "more than a sound chip has" in hedron("track", path).stderr


def test_an_offset_that_appears_later_is_named_and_recentring_learns_it(tmp_path):
    bias = np.vstack([steady(3, *BIAS), steady(9, *BIAS) + [0, 0, 25]])
    path, truth = imu_log(tmp_path, steady(12), bias)
    recentre_at(path, 8)
    assert errors_deg(path, truth)[800:].max() < 0.3
    assert "if it is lying still" in hedron("track", path).stderr


def test_an_offset_that_gravity_disproves_is_learnt_at_once(tmp_path):
    bias = np.vstack([steady(3, *BIAS), steady(4, *BIAS) + [15, 0, 0]])
    assert errors_deg(*imu_log(tmp_path, steady(7), bias))[400:].max() < 0.5


def test_an_accelerometer_that_is_off_is_named_and_not_followed(tmp_path):
    path, truth = imu_log(tmp_path, np.vstack([steady(2), steady(1, y=-30), steady(9)]))
    spoil(path, slice(None), ACCELEROMETER, lambda values: values + [0, 0, 0.3])
    assert errors_deg(path, truth).max() < 1
    assert "reads 1.30 g at rest" in hedron("track", path).stderr
    assert "g at rest" not in hedron("track", path, "--accelerometer-offset", "0 0 0.3").stderr


def calibrated_options(printed):
    """The rig's lines as options of track."""
    lines = [line.split(" = ") for line in printed.splitlines()]
    return [word for key, value in lines
            for word in ["--" + key.replace("_", "-")] + [value] * (value != "on")]


@pytest.mark.parametrize("mounting", [(0, 0, 0), (90, 0, 180), (-120, 35, 60), (0, 90, 0)])
def test_calibrating_a_raw_sensor(tmp_path, mounting):
    moves = [steady(2), steady(1, y=-50), steady(1.5), steady(1, y=50), steady(1, z=80),
             steady(1.5), steady(1, x=60), steady(1.5), waving(2), steady(6)]
    path, truth = imu_log(tmp_path, np.vstack(moves), mounting=mounting)
    spoil(path, slice(None), ACCELEROMETER, lambda values: values + [0.15, -0.1, 0.3])
    options = calibrated_options(hedron("track", path, "--calibrate").stdout)
    assert np.array(options[-1].split(), float) == pytest.approx([0.15, -0.1, 0.3], abs=0.01)
    assert errors_deg(path, truth, *options).max() < 1.5


def with_reversed(*signs):
    return lambda turn: Rotation.from_euler("ZYX", turn.as_euler("ZYX") * signs)


SENDERS = {
    "plain": lambda turn: turn,
    "inverse": lambda turn: turn.inv(),
    "yaw reversed": with_reversed(-1, 1, 1),
    "pitch reversed": with_reversed(1, -1, 1),
    "roll reversed": with_reversed(1, 1, -1),
    "z down": with_reversed(-1, -1, 1),
    "y up": lambda turn: rotation([0, 0, -90]) * turn * rotation([0, 0, 90]),
    "w last": lambda turn: Rotation.from_quat(wxyz(turn)),
}
HELD = [[0, 0, 0], [4, 55, -3], [80, 3, 2], [83, 0, 50]]  # by an ordinary hand


def quat_lines(turns):
    return "".join("quat {} {} {} {}\n".format(*wxyz(turn)) for turn in turns)


@pytest.mark.parametrize("sender", SENDERS)
@pytest.mark.parametrize("mounting", [(0, 0, 0), (90, 0, 180), (-120, 35, 60)])
def test_calibration_makes_up_for_any_signs(tmp_path, sender, mounting):
    def sent(turns):
        return [SENDERS[sender](rotation([70, 0, 0]) * turn * rotation(mounting)) for turn in turns]

    held = "".join(quat_lines([turn]) * 60 for turn in sent(rotation(HELD)))
    options = calibrated_options(hedron("track", log(tmp_path, held), "--calibrate").stdout)
    others = compound_poses(30)
    path = log(tmp_path, quat_lines(sent(rotation(HELD[:1]))) + "recentre\n"
               + quat_lines(sent(others)))
    assert degrees_between(rotation(track(path, *options)[1:, 1:]), others).max() < 10


def test_three_poses_give_the_mounting_and_wrong_ones_are_refused(tmp_path):
    def calibrate(poses, **options):
        turns = rotation(poses) * rotation([90, 0, 180])
        held = "".join(quat_lines([turn]) * 60 for turn in turns)
        return hedron("track", log(tmp_path, held), "--calibrate", **options)

    result = calibrate([[0, 0, 0], [0, 90, 0], [90, 0, 0]])
    assert result.stdout.replace("-180", "180") == "mounting = 90 0 180\n"
    assert "roll is not checked" in result.stderr
    assert "pointing left" in calibrate([[0, 0, 0], [0, 60, 0]], status=1).stderr
    assert "right angles" in calibrate([[0, 0, 0], [45, 0, 0], [90, 0, 0]], status=1).stderr


def test_calibrating_a_phone_that_is_held_like_a_camera(jack):
    port = free_port()
    program = jack.spawn(HEDRON, "track", "--udp", port, "--calibrate")
    program.wait_for_log("listening")
    phone = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for done, pose in zip(["2 of 4", "3 of 4", "4 of 4", "mounting ="],
                          rotation([[0, 0, 0], [0, 45, 0], [90, 0, 0], [90, 0, 45]])):
        sent = on_right_front_up_axes(pose * rotation([0, 90, 0])).as_quat().tolist()
        wait_for(lambda: done in program.log() or phone.sendto(
            encode("/gamerotationvector", *sent), ("127.0.0.1", port)) < 0, done)
    assert "mounting = 0 90 0\n" in program.log()
    phone.close()
