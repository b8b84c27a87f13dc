# SPDX-License-Identifier: GPL-3.0-or-later
"""[tracker] on a live rig: serial ports that come and go, pipes, logs and JACK MIDI."""
import os
import re
import shutil
import socket
import termios
import time

import numpy as np
import pytest

from harness import HEDRON, PRELOADS, TOOLS, free_port, hedron, wait_for, write_text
from sensors import SerialDevice, mrheadtracker, opentrack, rotation, supperware, wxyz
from steered_rig import BEAM, SteeredRig, run_script

AS_SERIAL_PORT = {"LD_PRELOAD": str(PRELOADS / "fake_serial.so")}


def tracker(**keys):
    return "[tracker wand]\nsteers = voice\n" + "".join(f"{k} = {v}\n" for k, v in keys.items())


@pytest.fixture
def device(tmp_path):
    with SerialDevice(tmp_path / "usb-Arduino_Uno-if00") as serial_device:
        yield serial_device


@pytest.mark.parametrize("env", [{}, AS_SERIAL_PORT], ids=["plain", "libserialport"])
def test_a_device_that_comes_and_goes(jack, device, env):
    rig = SteeredRig(jack.start(), tracker(port=device.link, format="razor"), env=env)
    rig.engine.wait_for_log("is not there")
    assert rig.query("/wand/state") == "absent"

    for yaw in (60, -100):
        assert device.plug_in().receive().startswith(b"#ot#o1")
        assert termios.tcgetattr(device.port)[4] == termios.B57600
        device.send(f"0,3\r\n#YPR={-yaw},0,0\r\n")
        rig.wait_for_turn([yaw, 0, 0])
        assert rig.query("/wand/state") == "tracking"
        device.unplug()
        rig.wait_until("/wand/state", "absent")

    busy_s = rig.control_thread_cpu_s()
    time.sleep(0.6)
    assert rig.control_thread_cpu_s() - busy_s < 0.1
    assert rig.heard_azimuth_deg() == pytest.approx(-100, abs=5)
    assert (rig.query("/wand/readings"), rig.query("/wand/skipped")) == (2, 2)
    assert ("DTR raised" in rig.engine.log()) == bool(env)
    rig.stop()


def test_a_missing_permission_is_named(jack, device):
    rig = SteeredRig(jack.start(), tracker(port=device.plug_in().link),
                     env={**AS_SERIAL_PORT, "FAKE_SERIAL_DENY": "1"})
    rig.engine.wait_for_log("sudo usermod -aG")
    rig.wait_until("/wand/state", "denied")
    assert rig.engine.log().count("no permission") == 1
    rig.stop()


def test_a_wrong_baud_rate_is_named_and_a_waiting_sketch_is_woken(jack, device):
    rig = SteeredRig(jack.start(), tracker(port=device.plug_in().link))
    device.send(bytes([0x80, 0x00, 0xf8, 0x78, 0xfe] * 40))
    assert device.receive()  # unprompted, in case the prompt was missed
    rig.engine.wait_for_log("noise at 115200 baud, which is probably the wrong baud rate")
    rig.wait_until("/wand/state", "unreadable")
    device.send("\r\nypr\t-25\t0\t0\r\n")
    rig.wait_for_turn([25, 0, 0])
    assert rig.query("/wand/device") == "mpu6050"
    rig.stop()


def test_track_answers_the_prompt_and_shows_a_port_live(jack, device):
    track = jack.spawn(HEDRON, "track", device.plug_in().link, "--format", "mpu6050")
    device.send("Send any character to begin DMP programming and demo: \r\n")
    assert device.receive()
    device.send("ypr\t-25\t0\t0\r\n")
    track.wait_for_log(" 25.00 0.00 0.00\n")
    track.stop()
    assert "1 readings, 1 skipped" in track.log()


@pytest.mark.parametrize("env", [{}, AS_SERIAL_PORT], ids=["plain", "libserialport"])
def test_a_second_reader_is_refused_and_leaves_the_first_alone(jack, device, env):
    first = jack.spawn(HEDRON, "track", device.plug_in().link, "--format", "razor", env=env)
    assert device.receive()
    second = hedron("track", device.link, status=1, env={**os.environ, **env})
    assert "is in use" in second.stderr and "DTR" not in second.stderr
    assert termios.tcgetattr(device.port)[4] == termios.B57600
    device.send("\n#YPR=-25,0,0\n")
    first.wait_for_log(" 25.00 0.00 0.00\n")
    first.stop()
    assert first.log().split("DTR ")[-1].startswith("lowered") == bool(env)


@pytest.mark.parametrize("rival, cure", [("brltty", "apt remove brltty"),
                                         ("ModemManager", "70-hedron-sensor.rules")])
def test_the_doctor_names_a_program_that_holds_the_port(jack, device, tmp_path, rival, cure):
    rig = write_text(tmp_path / "rig.ini", BEAM + tracker(port=device.plug_in().link))
    assert "if00 can be opened" in hedron("doctor", rig, status=1, env=jack.env).stdout
    (tmp_path / rival).symlink_to(shutil.which("sleep"))
    jack.spawn(tmp_path / rival, 600, pass_fds=[device.port])
    report = hedron("doctor", rig, status=1, env=jack.env).stdout
    assert re.search(f"^PROBLEM .*if00 is in use by {rival} .*{cure}", report, re.MULTILINE)


def test_a_supperware_is_started_under_auto(jack, device):
    track = jack.spawn(HEDRON, "track", device.plug_in().link)
    heard = b""
    while bytes.fromhex("f000214200000801010340f7") not in heard:
        heard += device.receive()
    device.send(supperware(0, [0.5, 0, 0]))
    track.wait_for_log(" 28.65 0.00 0.00\n")
    track.stop()


def test_a_dead_sensor_shows_in_the_state(jack, device):
    rig = SteeredRig(jack.start(), tracker(port=device.plug_in().link))
    device.send("imu 0 0 0 0 0.5 0 0.866\nimu 10000 0 0 0 0 0 0\n")
    rig.wait_until("/wand/state", "faulty")
    assert "all zero" in rig.query("/wand/fault")
    rig.wait_for_turn([0, 30, 0])
    device.send("".join(f"imu {n}0000 0 0 0 0.5 0 0.866\n" for n in range(2, 40)))
    rig.wait_until("/wand/state", "tracking")
    assert rig.query("/wand/fault") == ""
    rig.stop()


@pytest.mark.asan
def test_opentrack_turns_and_shifts_from_the_front_that_was_centred(jack):
    port = free_port()
    rig = SteeredRig(jack.start(), tracker(format="opentrack", udp_port=port, smoothing=0))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as webcam:
        webcam.connect(("127.0.0.1", port))
        for datagram in (b"short", opentrack([np.nan, 0, 0]), opentrack([90, 0, 0], [1, 2, 0.5])):
            webcam.send(datagram)
        rig.wait_for_turn([90, 0, 0])
        assert rig.query_list("/wand/position") == pytest.approx([1, 2, 0.5])
        rig.send("/wand/recentre")
        rig.wait_for_turn([0, 0, 0])
        webcam.send(opentrack([130, 20, -10], [1, 2.1, 0.45]))
    rig.wait_for_turn([40, 20, -10])
    assert rig.query_list("/wand/position") == pytest.approx([0.1, 0, -0.05], abs=1e-6)
    assert (rig.query("/wand/device"), rig.query("/wand/skipped")) == ("opentrack", 2)
    rig.stop()


@pytest.mark.asan
def test_a_pipe_with_one_writer_after_another_and_recentring(jack, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    rig = SteeredRig(jack.start(), tracker(port="pipe"))
    (tmp_path / "pipe").write_text("#YPR=-30,0,0\n")
    rig.wait_for_turn([30, 0, 0])
    rig.send("/wand/recentre")
    rig.wait_for_turn([0, 0, 0])
    (tmp_path / "pipe").write_text("#YPR=-50,0,0\n")
    rig.wait_for_turn([20, 0, 0])
    assert rig.query("/wand/yaw") == pytest.approx(20, abs=0.2)
    rig.reload()
    rig.wait_for_turn([20, 0, 0])
    os.mkfifo(tmp_path / "next")
    (tmp_path / "next").rename(tmp_path / "pipe")
    rig.engine.wait_for_log("pipe has ended")
    (tmp_path / "pipe").write_text("#YPR=-70,0,0\n")
    rig.wait_for_turn([40, 0, 0])
    rig.stop()


def test_a_log_plays_at_its_own_pace(jack, tmp_path):
    write_text(tmp_path / "turn.log", "".join(f"#YPR={-yaw},0,0\n" for yaw in range(51)))
    started = time.monotonic()
    rig = SteeredRig(jack.start(), tracker(port="turn.log"))
    rig.wait_for_turn([50, 0, 0])
    assert time.monotonic() - started > 0.9
    rig.stop()


def test_a_timed_row_waits_for_its_time(jack, tmp_path):
    write_text(tmp_path / "turn.csv", "seconds,yaw\n0,10\n0.2,20\n3600,90\n")
    rig = SteeredRig(jack.start(), tracker(port="turn.csv"))
    rig.wait_until("/wand/readings", 3)
    rig.wait_for_turn([20, 0, 0])
    rig.stop()


@pytest.mark.tsan
@pytest.mark.parametrize("name, messages", [
    ("auto", [supperware(0, np.radians([40, 20, -10]))]),
    ("mrheadtracker", mrheadtracker(wxyz(rotation([40, 20, -10])))),
], ids=["supperware", "mrheadtracker"])
def test_jack_midi_trackers(jack, name, messages):
    rig = SteeredRig(jack.start(), tracker(midi_in="head:out", midi_out="head:in", format=name))
    head = jack.spawn(TOOLS / "midi_peer", "head", "wait" if name == "auto" else "go",
                      *(message.hex() for message in messages))
    rig.wait_for_turn([40, 20, -10])
    if name == "auto":
        # Without real-time rights, libjack's complaints come first.
        wait_for(lambda: head.log().split("\n")[-1].startswith("f000214200000801010340f7"))
    rig.stop()


def test_smoothing_takes_the_short_way_at_its_time_constant_and_hold_holds(tmp_path):
    rig = write_text(tmp_path / "rig.ini", BEAM + tracker(smoothing=0))
    answers = run_script(rig, """
        0.0 /wand/ypr 170 0 0
        0.1 /wand/smoothing 0.5
        0.1 /wand/ypr -150 0 0
        0.6 /wand/yaw
        0.6 /wand/hold 1
        0.9 /wand/yaw
        """)
    assert answers[0] == pytest.approx(-150 - 40 / np.e, abs=0.7)
    assert answers[1] == pytest.approx(answers[0], abs=0.4)


@pytest.mark.parametrize("keys, message", [
    ("steers = vioce", "did you mean voice"),
    ("steers = ball", "cannot be turned"),
    ("mounting = 90", "three numbers"),
    ("port = a\nbaud = 11520", "not a baud rate"),
    ("port = a\nmidi_in = b:c", "not both"),
    ("format = razor", "set port"),
    ("udp_port = 4242", "for format = opentrack"),
    ("format = opentrack\nlisten = webcam", "not an IP address"),
    ("gesture = /etc/take", "not a path"),
])
def test_mistakes_in_the_rig_are_named(tmp_path, keys, message):
    rig = write_text(tmp_path / "rig.ini", f"{BEAM}[tracker wand]\n{keys}\n")
    failure = hedron("check", rig, status=1).stderr
    assert message in failure and "rig.ini:" in failure
