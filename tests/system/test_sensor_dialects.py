# SPDX-License-Identifier: GPL-3.0-or-later
"""Every sensor's dialect on compound poses, each written by its sender's own formula; and CSV."""
import re

import numpy as np
import pytest

from harness import hedron
from sensors import (compound_poses, degrees_between, errors_deg, imu_log, log, mrheadtracker,
                     on_right_front_up_axes, rotation, steady, supperware, track, waving, wxyz)

POSES = compound_poses(200)


def gravity_and_front(turn):
    """Up on the sensor's axes, and its x axis in the room."""
    return turn.inv().apply([0, 0, 1]), turn.apply([1, 0, 0])


def mpu6050_first_angle(turn):
    w, x, y, z = wxyz(turn)
    return np.arctan2(2 * x * y - 2 * w * z, 2 * w * w + 2 * x * x - 1)


def mpu6050_ypr(turn):
    x, y, z = gravity_and_front(turn)[0]
    pitch = np.arctan2(x, np.hypot(y, z))
    if z < 0:
        pitch = np.copysign(np.pi, pitch) - pitch
    return np.degrees([mpu6050_first_angle(turn), pitch, np.arctan2(y, z)])


def mpu6050_euler(turn):
    w, x, y, z = wxyz(turn)
    return np.degrees([mpu6050_first_angle(turn), -np.arcsin(2 * x * z + 2 * w * y),
                       np.arctan2(2 * y * z - 2 * w * x, 2 * w * w + 2 * z * z - 1)])


def razor(turn):
    flip = np.diag([1, -1, -1])  # its y is to the right, and its z down
    r = flip @ turn.as_matrix() @ flip
    return np.degrees([np.arctan2(r[1, 0], r[0, 0]), -np.arcsin(r[2, 0]),
                       np.arctan2(r[2, 1], r[2, 2])])


def bno055(turn):
    up, front = gravity_and_front(turn)
    return np.degrees([np.arctan2(-front[1], front[0]) % (2 * np.pi), np.arcsin(up[0]),
                       np.arctan2(-up[1], up[2])])


def ypr(turn):
    return turn.as_euler("ZYX", degrees=True) * [1, -1, 1]


DIALECTS = {
    "razor": lambda q: "#YPR={:.2f},{:.2f},{:.2f}\r\n".format(*razor(q)),
    "mpu6050 ypr": lambda q: "ypr\t{:.4f}\t{:.4f}\t{:.4f}\r\n".format(*mpu6050_ypr(q)),
    "mpu6050 euler": lambda q: "euler\t{:.4f}\t{:.4f}\t{:.4f}\r\n".format(*mpu6050_euler(q)),
    "mpu6050 quat": lambda q: "quat\t{:.4f}\t{:.4f}\t{:.4f}\t{:.4f}\r\n".format(*wxyz(q)),
    "bno055 bunny": lambda q: "Orientation: {:.2f} {:.2f} {:.2f}\r\n".format(*bno055(q))
    + "Calibration: 3 3 3 3\r\n",
    "bno055 webserial": lambda q: "Orientation: {:.2f}, {:.2f}, {:.2f}\r\n".format(
        360 - bno055(q)[0], *bno055(q)[1:]),
    "bno055 quaternion": lambda q: "Quaternion: {:.4f}, {:.4f}, {:.4f}, {:.4f}\r\n".format(
        *wxyz(q)),
    "bno055 sensorapi": lambda q: "X: {:.4f}\tY: {:.4f}\tZ: {:.4f}\t! Sys:0 G:3\r\n".format(
        *bno055(q)),
    "nvsonic": lambda q: "{:7.4f},{:7.4f},{:7.4f},{:7.4f};".format(
        *wxyz(on_right_front_up_axes(q))),
    "csv": lambda q: "{:.2f},{:.2f},{:.2f}\n".format(*ypr(q)),
    "csv semicolons": lambda q: "{:.2f};{:.2f};{:.2f}\r\n".format(*ypr(q)).replace(".", ","),
    "supperware angles": lambda q: supperware(0, on_right_front_up_axes(q).as_euler("ZXY")),
    "supperware quaternion": lambda q: supperware(1, wxyz(on_right_front_up_axes(q))),
}


@pytest.mark.asan
@pytest.mark.parametrize("dialect", DIALECTS)
def test_each_dialect_on_compound_poses(tmp_path, dialect):
    parts = [DIALECTS[dialect](pose) for pose in POSES]
    path, name = log(tmp_path, parts[0][:0].join(parts)), dialect.split()[0]
    assert errors_deg(path, POSES, "--format", name).max() < 0.06
    if name != "csv":
        assert errors_deg(path, POSES).max() < 0.06


@pytest.mark.parametrize("name, values", [
    ("mrheadtracker", wxyz), ("mrheadtracker-angles", lambda q: q.as_euler("ZYX") / np.pi)])
def test_mrheadtracker_on_compound_poses(tmp_path, name, values):
    for pose in POSES[:8]:
        rows = track(log(tmp_path, b"".join(mrheadtracker(values(pose)))), "--format", name)
        assert degrees_between(rotation(rows[-1, 1:]), pose) < 0.06


def test_a_bno055_rolls_the_same_way_in_angles_and_quaternions(tmp_path):
    lines = "Orientation: 0.00 0.00 -30.00\nQuaternion: 0.9659, 0.2588, 0.0000, 0.0000\n"
    assert track(log(tmp_path, lines))[:, 3] == pytest.approx([30, 30], abs=0.01)


def test_an_mpu6050_keeps_its_heading_while_it_stands_on_an_edge(tmp_path):
    poses = rotation([[45, 20, roll] for roll in (80, 90, 100)])
    lines = "".join("ypr\t{:.2f}\t{:.2f}\t{:.2f}\n".format(*mpu6050_ypr(pose)) for pose in poses)
    assert errors_deg(log(tmp_path, lines), poses).max() < 0.1


QUATERNION = wxyz(rotation([40, 20, -10]))
TABLES = {
    "order": '"Roll","Yaw","Pitch"\n"-10","40","20"\n',
    "extra columns": "n,label,yaw,temp2,pitch,roll,yaw_rate\n1,a,40,25.5,20,-10,3\n",
    "radians": "yaw (rad),pitch_rad,Roll [radians]\n0.69813,0.34907,-0.17453\n",
    "blanks": "yaw (rad)  pitch (deg)  roll\n0.69813 20 -10\n",
    "row of units": "yaw,pitch,roll\nrad,deg,deg\n0.69813,20,-10\n",
    "remark": "# angles in radians\n# yaw,pitch,roll\n0.69813,0.34907,-0.17453\n",
    "spreadsheet": "My wand;;;\r\nZeit;Yaw;Pitch;Roll\r\n0,0;40,0;20;-10\r\n",
    "clockwise": "yaw (clockwise),pitch,roll\n-40,20,-10\n",
    "time of day": "time,yaw,pitch,roll\n12:00:01.5,40,20,-10\n",
    "chatter": "Starting up, please wait\nyaw,pitch,roll\nFIFO overflow!\n40\t20\t-10\n",
    "quaternion": "quat_x,quat_y,quat_z,quat_w\n{1},{2},{3},{0}\n".format(*QUATERNION),
    "bare quaternion": "seconds,w,x,y,z\n5,{},{},{},{}\n".format(*QUATERNION),
    "beside raw": "gx,gy,gz,roll,pitch,yaw\n1,2,3,-10,20,40\n",
}


@pytest.mark.asan
@pytest.mark.parametrize("table", TABLES)
def test_a_header_names_columns_and_units(tmp_path, table):
    for name in ("csv", "auto"):
        rows = track(log(tmp_path, TABLES[table]), "--format", name)
        assert rows == pytest.approx(np.array([[0, 40, 20, -10]]), abs=0.01)


@pytest.mark.parametrize("text, name", [
    ("1,2,3\nWarning, bus, slow\n4,5,6\n", "csv"),
    ("Hello, world\n5,6\n#YPR=-1,2,3\n#YPR=-4,5,6\n", "auto")])
def test_chatter_is_not_taken_for_a_bad_header(tmp_path, text, name):
    assert track(log(tmp_path, text), "--format", name)[:, 1].tolist() == [1, 4]


def test_time_and_position_columns(tmp_path):
    rows = track(log(tmp_path, "time (ms),yaw,x (cm),z_mm\n7000,10,5,0\n7250,20,6,-30\n"))
    assert rows.tolist() == [[0, 10, 0, 0, 0.05, 0, 0], [0.25, 20, 0, 0, 0.06, 0, -0.03]]


@pytest.mark.parametrize("text, cause", [
    ("a,b,c\n1,2,3\n", 'line 2, the header "a,b,c" is not understood'),
    ("heading,pitch,roll\r\n\r\n1,2,3\r\n", "line 3, the header .* no column named yaw"),
    ("yaw tilt bank\n1 2 3\n", "no column named pitch"),
    ("yaw (counts),pitch,roll\n1,2,3\n", r'"yaw \(counts\)" has an unknown word or unit'),
    ("ax,ay,az\n0,0,1\n", "not understood"),
    ("gx (lsb),gy (lsb),gz (lsb)\n1,2,3\n", "unknown word or unit"),
    ("time,gx,gy,gz\n0,1,2,3\n10,1,2,3\n", "give its unit"),
    ("yaw,pitch,roll\n1,2,3\nheading,pitch,roll\n1,2,3\n", "line 4"),
    ("1,2,3,4,5,6\n", "name the columns in a header"),
])
def test_a_header_that_is_not_understood_is_an_error(tmp_path, text, cause):
    result = hedron("track", log(tmp_path, text), "--format", "csv", status=1)
    assert re.search(cause, result.stderr)


@pytest.mark.parametrize("header, scales, arguments", [
    ("micros,gx,gy,gz,ax,ay,az", [1, 1, 1], []),
    ("Time (s),Gyroscope X (rad/s),Gyroscope Y (rad/s),Gyroscope Z (rad/s),"
     "Accelerometer X (m/s²),Accelerometer Y (m/s^2),Accelerometer Z (m/s2)",
     [1e-6, np.pi / 180, 9.80665], []),
    ("sample_no,GyX [°/s],GyY [dps],GyZ,AcX [mg],AcY [mg],AcZ [mg]", [1, 1, 1000], ["--rate", 100]),
])
def test_raw_gyro_and_accelerometer_columns(tmp_path, header, scales, arguments):
    path, truth = imu_log(tmp_path, np.vstack([steady(2), waving(3)]))
    table = np.loadtxt(path, usecols=range(1, 8)) * np.repeat(scales, [1, 3, 3])
    np.savetxt(path, table, "%.6f", ",", header=header, comments="", encoding="utf-8")
    assert errors_deg(path, truth, *arguments).max() < 1
    assert "accelerometer" not in hedron("track", path, *arguments).stderr


@pytest.mark.parametrize("source", ["time (ms),yaw,pitch,roll\n0,1,2,3\n70,-170.5,88,-3\n",
                                    "yaw,x,y,z\n1,0.1,-0.2,0\n5,0,0,0.3\n"])
def test_what_track_prints_reads_back(tmp_path, source):
    printed = hedron("track", log(tmp_path, source)).stdout
    for name in ("auto", "csv", "track"):
        assert hedron("track", log(tmp_path, printed), "--format", name).stdout == printed


def test_four_other_numbers_need_their_format_named(tmp_path):
    path = log(tmp_path, "0 10 0 0\n1.5 20 0 0\n")
    assert "choose the format track" in hedron("track", path, status=1).stderr
    assert track(path, "--format", "track")[:, :2].tolist() == [[0, 10], [1.5, 20]]
