# SPDX-License-Identifier: GPL-3.0-or-later
"""`measure` leads a simulated listener through poses, by each kind of tracker or by asking."""
import csv
import re
import signal
import socket

import numpy as np
import pytest

from harness import HEDRON, TOOLS, free_port, hedron, wait_for, write_text
from measuring import JACK_PERIOD, assert_same_responses, known_room, read_packed, start_room
from osc_client import OscClient
from sensors import SerialDevice, mrheadtracker, opentrack, rotation, wxyz

EARS = ["--play", "room:in_{1-2}", "--record", "room:out_{1-2}", "--length", 0.03, "--same-clock"]
MOVES = {"turn left": (0, 1), "turn right": (0, -1), "look up": (1, 1), "look down": (1, -1),
         "tilt right": (2, 1), "tilt left": (2, -1), "move forward": (3, 0.01),
         "move back": (3, -0.01), "move left": (4, 0.01), "move right": (4, -0.01)}


class Listener:
    """Knows nothing of the poses but what the hints say, and stops a little short of each."""

    def __init__(self, measuring, report, seat):
        self.measuring, self.report = measuring, report
        self.seat = np.array(seat, dtype=float)  # in the tracker's own frame
        self.pose = np.zeros(6)
        self.hints_taken = 0

    def heed(self):
        hints = re.findall(r"hedron:     (.*)\n", self.measuring.log())
        for hint in hints[self.hints_taken:]:
            for verb, size, way in re.findall(r"(\w+) (\d+) \w+ (?:to the )?(\w+)", hint):
                axis, unit = MOVES[f"{verb} {way}"]
                self.pose[axis] += unit * (int(size) - 0.4)
        self.hints_taken = len(hints)
        self.report(self.seat + self.pose)
        return self.measuring.process.poll() is not None

    def follow_to_the_end(self):
        wait_for(self.heed, "the last pose", timeout=120)
        assert self.measuring.process.returncode == 0, self.measuring.log()


def read_table(path):
    with open(path) as table:
        return list(csv.DictReader(table))


def start_measuring(jack, tracker_keys, *arguments):
    rig = write_text(jack.folder / "rig.ini", f"[tracker head]\nsmoothing = 0\n{tracker_keys}\n")
    return jack.spawn(HEDRON, "measure", jack.folder / "poses.csv", *EARS, "--tracker", rig,
                      *arguments)


@pytest.mark.tsan
def test_a_serial_tracker_leads_to_each_pose_and_the_table_has_the_pose_that_was_held(jack):
    truth = known_room()
    start_room(jack, truth)
    with SerialDevice(jack.folder / "gyro").plug_in() as gyro:
        measuring = start_measuring(jack, "port = gyro\nformat = razor", "--poses", "-10, 15")
        Listener(measuring, lambda pose: gyro.send(f"#YPR={-pose[0]:.2f},0,0\r\n"),
                 [70, 0, 0, 0, 0, 0]).follow_to_the_end()
    rows = read_table(jack.folder / "poses.csv")
    assert list(rows[0]) == ["yaw", "pitch", "roll", "file"]
    assert [float(row["yaw"]) for row in rows] == pytest.approx([-9.6, 15], abs=0.06)
    for row in rows:
        assert_same_responses(read_packed(jack.folder / row["file"], 2), truth, JACK_PERIOD)


def test_a_webcam_leads_to_a_place(jack):
    start_room(jack, known_room())
    port = free_port()
    wanted = write_text(jack.folder / "wanted.csv", "y (cm),pitch\n-8,10\n")
    measuring = start_measuring(jack, f"format = opentrack\nudp_port = {port}", "--poses", wanted)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as webcam:
        Listener(measuring, lambda pose: webcam.sendto(opentrack(pose[:3], pose[3:]),
                                                       ("127.0.0.1", port)),
                 [0, 0, 0, -0.6, 0.1, 0]).follow_to_the_end()
    (row,) = read_table(jack.folder / "poses.csv")
    assert float(row["pitch"]) == pytest.approx(9.6, abs=0.06)
    assert [float(row[axis]) for axis in "xyz"] == pytest.approx([0, -0.076, 0], abs=5e-4)


def test_a_midi_tracker_is_heard(jack):
    start_room(jack, known_room())
    measuring = start_measuring(jack, "midi_in = head:out\nmidi_out = head:in\n"
                                "format = mrheadtracker", "--poses", 30)
    measuring.wait_for_log("waiting for the tracker")
    jack.spawn(TOOLS / "midi_peer", "head", "go",
               *(message.hex() for message in mrheadtracker(wxyz(rotation([40, 0, 0])))))
    measuring.wait_for_log("turn 30 degrees to the left\n")
    assert measuring.end(signal.SIGINT) == 1 and not list(jack.folder.glob("poses*"))


def test_a_pose_is_not_kept_if_the_head_moves_in_it(jack):
    start_room(jack, known_room())
    port = free_port()
    measuring = start_measuring(jack, f"[osc]\nport = {port}", "--poses", 0, "--repeats", 32)
    measuring.wait_for_log("OSC on UDP")
    phone = OscClient(port)
    phone.send("/head/ypr", 30.0, 0.0, 0.0)
    wait_for((jack.folder / "poses.csv.takes" / "position-1-output-1.wav.json").exists, "a take")
    phone.send("/head/ypr", 34.0, 0.0, 0.0)
    measuring.wait_for_log("the head moved by 4.0 degrees")
    measuring.wait_for_log("turn 4 degrees to the right")
    assert measuring.end(signal.SIGINT) == 1 and not list(jack.folder.glob("poses*"))


@pytest.mark.asan
def test_without_a_tracker_it_asks_and_can_be_resumed(jack):
    start_room(jack, known_room() * [[1], [-1]])
    out = jack.folder / "my poses, seated.csv"
    arguments = ["measure", out, *EARS, "--poses", "0 -12.5"]
    first = hedron(*arguments, env=jack.env, input="\n", status=1).stderr
    assert "pose 2 of 2: from the centre, turn 12.5 degrees to the right, then press Enter" in first
    assert "looks inverted" in first and "2 finished takes are kept" in first and not out.exists()
    assert '"poses"' in hedron(*arguments[:-1], "0 5", "--resume", env=jack.env, status=1).stderr
    assert "pose 1" not in hedron(*arguments, "--resume", env=jack.env, input="\n").stderr
    assert [(row["yaw"], row["file"]) for row in read_table(out)] == [
        ("0", "my poses, seated-1.wav"), ("-12.5", "my poses, seated-2.wav")]
    rig = write_text(jack.folder / "rig.ini", f"[transaural pair]\nposes = {out}\ntaps = 1024\n")
    assert re.search(r"poses +2\n", hedron("check", rig).stdout)


@pytest.mark.parametrize("arguments, status, cause", [
    (["out.wav", *EARS, "--poses", 0], 2, "poses.csv"),
    (["out.csv", "--play", "a:1", "--record", "a:2"], 2, "two --record ports"),
    (["out.csv", *EARS, "--still", 2], 2, "need --tracker"),
    (["out.csv", *EARS, "--poses", "absent.csv"], 1, "absent.csv"),
    (["far.csv", *EARS, "--poses", "far.csv"], 1, "would be replaced"),
    (["out.csv", *EARS, "--poses", "far.csv"], 1, "degrees and metres"),
    (["out.csv", *EARS, "--tracker", "bare.ini"], 1, "one [tracker]"),
    (["out.csv", *EARS, "--tracker", "/dev/null"], 1, "port = /dev/null")])
def test_wrong_calls(jack, tmp_path, arguments, status, cause):
    write_text(tmp_path / "far.csv", "yaw,x\n0,50\n")
    write_text(tmp_path / "bare.ini", "[engine]\n")
    assert cause in hedron("measure", *arguments, status=status, cwd=tmp_path, env=jack.env).stderr
