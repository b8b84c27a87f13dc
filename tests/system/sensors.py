# SPDX-License-Identifier: GPL-3.0-or-later
"""Stand-ins for orientation sensors, and rotations by SciPy as the independent reference."""
import os
import pty
import select
import struct
import tty

import numpy as np
from scipy.spatial.transform import Rotation

from harness import hedron, shared_data

STEP_S = 0.01
BIAS = [4.5, -2.0, 1.2]


def rotation(ypr):
    """Hedron's yaw, pitch and roll in degrees: with y to the left, up is a negative turn."""
    return Rotation.from_euler("ZYX", np.asarray(ypr, dtype=float) * [1, -1, 1], degrees=True)


def wxyz(turn):
    return [float(value) for value in np.roll(turn.as_quat(), 1)]


def from_wxyz(values):
    return Rotation.from_quat(np.roll(values, -1, axis=-1))


def on_right_front_up_axes(turn):
    """As a phone or head tracker would describe the same turn."""
    quarter = rotation([90, 0, 0])
    return quarter * turn * quarter.inv()


def degrees_between(a, b):
    return np.degrees((a.inv() * b).magnitude())


def track(path, *arguments):
    """rows[reading] of seconds, yaw, pitch and roll"""
    return np.loadtxt(hedron("track", path, *arguments).stdout.splitlines(), ndmin=2)


def log(tmp_path, data):
    path = tmp_path / "sensor.log"
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return path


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


def compound_poses(count):
    return Rotation.random(count, random_state=22)


def still_drift_deg():
    """The farthest that a real MPU6050 at rest appears to turn."""
    rows = track(shared_data("imu/mpu6050-still.log"))
    assert rows[-1, 0] > 120
    return degrees_between(rotation(rows[0, 1:]), rotation(rows[:, 1:])).max()


def optical_error_deg():
    """RMS against the optical reference from 30 s on, with no alignment of the two."""
    rows = track(shared_data("imu/broad-slow-rotation.log"))
    truth = np.loadtxt(shared_data("imu/broad-slow-rotation-truth.csv"), delimiter=",", skiprows=1)
    truth = truth[truth[:, 0] >= 30]
    ours = rotation(rows[np.searchsorted(rows[:, 0], truth[:, 0] - 1e-6), 1:])
    return np.sqrt(np.mean(degrees_between(ours, from_wxyz(truth[:, 1:])) ** 2))


def supperware(kind, values):
    bits = [round(value * 2048) & 0x3fff for value in values]
    return bytes([0xf0, 0, 0x21, 0x42, 0x40, kind,
                  *(byte for value in bits for byte in divmod(value, 128)), 0xf7])


def mrheadtracker(values):
    """The messages for values from -1 to 1."""
    messages = []
    for index, value in enumerate(values):
        high, low = divmod(min(round((value + 1) * 8192), 16383), 128)
        messages += [bytes([0xb0, 48 + index, low]), bytes([0xb0, 16 + index, high])]
    return messages


def android_angles(turn, legacy):
    """Azimuth, pitch and roll in radians, as Android works them out from the rotation matrix."""
    r = on_right_front_up_axes(turn).as_matrix()
    if legacy:
        return [np.arctan2(-r[1, 0], r[0, 0]) % (2 * np.pi), np.arctan2(-r[2, 1], r[2, 2]),
                np.arcsin(r[2, 0])]
    return [np.arctan2(r[0, 1], r[1, 1]), np.arcsin(-r[2, 1]), np.arctan2(-r[2, 0], r[2, 2])]


def opentrack(ypr, xyz_m=(0, 0, 0)):
    """Centimetres to the left, up and back; degrees to the right, up and tilting left."""
    x, y, z = np.multiply(xyz_m, 100)
    return struct.pack("6d", y, z, -x, -ypr[0], ypr[1], -ypr[2])


class SerialDevice:
    """A pseudo-terminal behind a link, as a USB device is behind /dev/serial/by-id."""

    def __init__(self, link):
        self.link = link
        self.board = None

    def plug_in(self):
        self.board, self.port = pty.openpty()
        tty.setraw(self.port)
        self.link.symlink_to(os.ttyname(self.port))
        return self

    def unplug(self):
        if self.board is not None:
            self.link.unlink()
            os.close(self.board)
            os.close(self.port)
            self.board = None

    def send(self, data):
        os.write(self.board, data.encode() if isinstance(data, str) else data)

    def receive(self, most=4096, timeout=30):
        assert select.select([self.board], [], [], timeout)[0], "the host sent nothing"
        return os.read(self.board, most)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.unplug()
