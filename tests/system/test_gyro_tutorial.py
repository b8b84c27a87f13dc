# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the gyro tutorial word for word, with a modelled sensor that is mounted askew."""
import re
import shlex
import subprocess

import numpy as np
import pytest

from harness import ROOT, check, free_port, hedron, noise, read_wav, wait_for, write_wav
from osc_client import OscClient
from sensors import STEP_S, SerialDevice, imu_log, steady

MOUNTING = (90, 0, 180)
# What the hand does after the line that ends so, and where the beam must then point.
MOVES = {"gyro.ini": (30, 30), "recentre": (40, 40), "hold i 1": (-70, 40), "hold i 0": (20, 60),
         "record i 1": (50, 110), "record i 0": (-110, 0)}


def sensor_lines(tmp_path, rates):
    return imu_log(tmp_path, np.vstack(rates), mounting=MOUNTING)[0].read_text()


def test_the_tutorial_ends_in_a_gesture_that_plays_and_renders(jack, tmp_path):
    port, sensor = free_port(), tmp_path / "sensor"
    page = (ROOT / "docs" / "tutorials" / "gyro.md").read_text()
    page = page.replace("/dev/hedron-sensor", str(sensor)).replace("9000", str(port))
    commands = "".join(re.findall(r"```sh\n(.*?)```", page, re.S)).splitlines()
    watch, calibrate, *session, render = map(shlex.split, commands)

    sensor.write_text(sensor_lines(tmp_path, [
        steady(2), steady(1, y=-50), steady(1.5), steady(1, y=50), steady(1, z=90), steady(1.5),
        steady(1, x=50), steady(1.5)]))
    assert len(hedron(*watch[1:]).stdout.splitlines()) == 1050
    rig, found = re.search(r"```ini\n(.*?)```", page, re.S)[1], hedron(*calibrate[1:]).stdout
    (tmp_path / "gyro.ini").write_text(rig.replace("mounting = 0 0 0\n", found))
    sensor.unlink()

    moves = [np.vstack([steady(2), steady(0.5, z=2 * turn)]) for turn, _ in MOVES.values()]
    lines, sent = sensor_lines(tmp_path, moves).splitlines(keepends=True), 0
    client = OscClient(port)
    with SerialDevice(sensor) as device:
        device.plug_in()
        for words in session:
            if words[0] == "hedron":
                engine = jack.start().run(*words[2:], cwd=tmp_path)
            else:
                subprocess.run(words, check=True)
                client.query("/wand/state")  # answered only after the command is carried out
            for ending, (_, yaw) in MOVES.items():
                if " ".join(words).endswith(ending):
                    for line in lines[sent:(sent := sent + round(2.5 / STEP_S))]:
                        device.send(line)
                    wait_for(lambda: client.query("/wand/readings") == sent)
                    wait_for(lambda: abs(client.query("/wand/yaw") - yaw) < 1, f"a yaw of {yaw}")
        wait_for(lambda: client.query("/wand/yaw") > 50, "the gesture to play")
        engine.wait_for_log("saved gesture sweep")
        engine.stop()

    gesture = np.loadtxt(tmp_path / "gyro.state/gestures/sweep.txt", delimiter=",", skiprows=2)
    length_s = gesture[-1, 0]
    write_wav(tmp_path / "speech.wav", noise(round((length_s + 1) * 16000)), 16000)
    hedron(*render[1:], cwd=tmp_path)
    power = np.sum(read_wav(tmp_path / "swept.wav")[round((length_s + 0.5) * 16000):] ** 2, axis=0)
    azimuth, elevation = np.radians(check(tmp_path / "gyro.ini")["arrays"]["ball"]["drivers"]).T
    heard_deg = np.degrees(np.angle(np.sum(power * np.cos(elevation) * np.exp(1j * azimuth))))
    assert heard_deg == pytest.approx(110, abs=10)
