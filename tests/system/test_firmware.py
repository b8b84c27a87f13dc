# SPDX-License-Identifier: GPL-3.0-or-later
"""The real firmware image, in simavr with an emulated MPU6050 or MPU6500 whose gyro has a bias."""
import subprocess

import numpy as np
import pytest

from harness import BUILD, ROOT, TOOLS
from sensors import SerialDevice
from steered_rig import SteeredRig

FIRMWARE = BUILD / "firmware" / "hedron_imu.hex"


def emulate(*events):
    return subprocess.run([TOOLS / "arduino_emulator", FIRMWARE, *events], check=True,
                          capture_output=True, text=True, timeout=120).stdout


def samples(output):
    """rows[sample] of seconds, three rates and three accelerations"""
    lines = [line.split()[1:] for line in output.split("\n")[:-1] if line.startswith("imu ")]
    return np.array(lines, dtype=float) * [1e-6, 1, 1, 1, 1, 1, 1]


def test_it_sends_true_units_more_than_100_times_a_second():
    rows = samples(emulate("0:yaw=-1500", "0.5:end"))
    assert len(rows) > 50 and np.diff(rows[:, 0]).max() < 0.01
    assert rows[:, 1:] == pytest.approx(np.tile([4.5, -2, -1498.8, 0, 0, 1], (len(rows), 1)),
                                        abs=0.04)


@pytest.mark.parametrize("fault", [["0.2:jam"], ["0.2:brownout"],
                                   ["0.2:address=0", "0.3:brownout", "0.3:address=105"]],
                         ids=["stuck-bus", "brownout", "replugged"])
@pytest.mark.parametrize("chip", [6050, 6500])
def test_it_recovers_from_a_fault_and_sends_nothing_false(chip, fault):
    rows = samples(emulate(f"0:chip={chip}", "0:yaw=100", *fault, "0.7:end"))
    assert 0.04 < np.diff(rows[:, 0]).max() < 0.3 and rows[-1, 0] > 0.68
    assert rows[:, 3] == pytest.approx(101.2, abs=0.04)
    assert rows[:, 6] == pytest.approx(1, abs=0.001)


def test_a_bouncing_button_is_one_press():
    bounces = [f"{0.1 + 0.002 * step:.3f}:button={1 - step % 2}" for step in range(7)]
    assert emulate(*bounces, "0.3:button=0", "0.302:button=1", "0.304:button=0",
                   "0.4:end").count("recentre") == 1


def test_through_to_the_beam(jack, tmp_path):
    with SerialDevice(tmp_path / "uno") as device:
        rig = SteeredRig(jack.start(), "[tracker wand]\nport = uno\nsteers = voice")
        device.plug_in()
        rig.wait_until("/wand/state", "waiting")
        events = ["0:address=0", "1.1:address=104", "2.4:yaw=-80", "2.9:yaw=0", "3.0:button=1",
                  "3.1:button=0", "3.2:yaw=140", "3.7:yaw=0", "3.8:jam", "4.1:end"]
        subprocess.run([TOOLS / "arduino_emulator", FIRMWARE, *events], stdout=device.board,
                       check=True, timeout=120)
        rig.wait_for_turn([70, 0, 0], within_deg=1.5)
        assert rig.heard_azimuth_deg() == pytest.approx(70, abs=5)
        assert "no MPU6050 answers; check SDA on A4" in rig.engine.log()
        rig.stop()


def act_as_boot_loader(device):
    """Answers STK500 version 1 as an ATmega328P does, and returns the flash memory."""
    def read(count):
        data = b""
        while len(data) < count:
            data += device.receive(count - len(data))
        return data

    argument_bytes = {"A": 1, "B": 20, "E": 5, "U": 2, "V": 4, "d": 3, "t": 3}
    fixed_answers = {"A": b"\x04", "V": b"\x00", "u": b"\x1e\x95\x0f"}
    flash, address, command = bytearray(b"\xff" * 32768), 0, ""
    while command != "Q":
        command = read(1).decode()
        arguments = read(argument_bytes.get(command, 0))
        page = slice(address, address + int.from_bytes(arguments[:2], "big"))
        if command == "U":
            address = 2 * int.from_bytes(arguments, "little")
        elif command == "d":
            flash[page] = read(page.stop - page.start)
        assert read(1) == b" "
        answer = flash[page] if command == "t" else fixed_answers.get(command, b"")
        device.send(b"\x14" + answer + b"\x10")
    return flash


def test_the_upload_target_writes_the_image(tmp_path):
    subprocess.run(["avr-objcopy", "-I", "ihex", "-O", "binary", FIRMWARE, tmp_path / "image"],
                   check=True)
    with SerialDevice(tmp_path / "uno") as device:
        with subprocess.Popen(["make", "firmware-upload", f"PORT={device.plug_in().link}",
                               f"BUILD={BUILD}"], cwd=ROOT) as make:
            flash = act_as_boot_loader(device)
    assert make.returncode == 0
    assert flash.startswith((tmp_path / "image").read_bytes())
