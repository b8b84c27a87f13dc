# SPDX-License-Identifier: GPL-3.0-or-later
"""A tracker's clutch, its positions, and recording and playing its gestures."""
import os

import numpy as np
import pytest

from harness import error_db, hedron, noise, render, write_text, write_wav
from osc_client import encode
from steered_rig import BEAM, SteeredRig, bundle, run_script

WAND = "[tracker wand]\nsteers = voice\n"


@pytest.fixture
def rig(tmp_path):
    (tmp_path / "state" / "gestures").mkdir(parents=True)
    return write_text(tmp_path / "rig.ini", BEAM + WAND + "smoothing = 0\n")


def put_gesture(rig, name, text):
    return write_text(rig.parent / "state" / "gestures" / f"{name}.txt", text)


@pytest.mark.parametrize("clutch, expected", [(0, [-50, 0, -30, 0, 5]), (1, [30, 20, 50, 20, 5])])
def test_the_clutch_goes_on_from_where_the_beam_is(rig, clutch, expected):
    assert run_script(rig, f"""
        0.0 /wand/clutch {clutch}
        0.0 /wand/ypr 30 20 0
        0.1 /wand/hold 1
        0.2 /wand/ypr -50 0 0
        0.3 /wand/hold 0
        0.4 /wand/yaw
        0.4 /wand/pitch
        0.5 /wand/ypr -30 0 0
        0.6 /wand/yaw
        0.6 /wand/pitch
        0.7 /wand/recentre
        0.7 /wand/ypr -25 0 0
        0.8 /wand/yaw
        """) == pytest.approx(expected, abs=0.01)


@pytest.mark.asan
def test_a_replay_sounds_as_the_recording_did_with_its_recentre(rig):
    def heard(lines):
        return render(rig, noise(8000), "--period", 16, "--set", "wand.smoothing=0.02", "--script",
                      write_text(rig.parent / "script.txt", lines), rate=8000)

    moves = "".join(f"{0.105 + n / 50:.3f} /wand/ypr {4 * n} {n} {-n}\n" for n in range(40))
    recorded = heard("0 /wand/gesture wave\n0.105 /wand/record 1\n0.5 /wand/recentre\n" + moves
                     + "0.95 /wand/record 0\n")
    assert (rig.parent / "state/gestures/wave.txt").read_text().startswith(
        "# Hedron gesture, version 1\n")
    assert error_db(heard("0 /wand/gesture wave\n0.105 /wand/play 1\n"), recorded) < -80
    assert error_db(heard("0 /wand/gesture wave\n"), recorded) > -10


def test_a_gesture_loops_ends_and_hands_back_to_the_sensor(rig):
    put_gesture(rig, "take", "seconds,yaw\n0,10\n0.1,20\n0.2,20\n")
    assert run_script(rig, """
        0.00 /wand/ypr 90 0 0
        0.00 /wand/loop 1
        0.10 /wand/play 1
        0.15 /wand/yaw
        0.25 /wand/yaw
        0.55 /wand/yaw
        0.55 /wand/loop 0
        0.65 /wand/play
        0.75 /wand/play
        0.75 /wand/yaw
        0.75 /wand/clutch 1
        0.75 /wand/play 1
        1.00 /wand/ypr 95 0 0
        1.05 /wand/yaw
        """, seconds=1.1) == pytest.approx([10, 20, 10, 1, 0, 90, 25])


def test_what_track_prints_is_a_gesture_that_a_rig_can_start_with(rig):
    lines = "#YPR=-10,0,0\n" * 20 + "#YPR=-40,15,0\n"
    (rig.parent / "razor.log").write_text(lines)
    put_gesture(rig, "take", hedron("track", rig.parent / "razor.log").stdout)
    rig.write_text(rig.read_text() + "play = on\n")
    assert run_script(rig, "0.3 /wand/yaw\n0.9 /wand/yaw\n0.9 /wand/pitch\n") == pytest.approx(
        [10, 40, 15])


def test_positions_are_recentred_smoothed_clutched_and_recorded(rig):
    assert run_script(rig, """
        0.0 /wand/xyz 0 0 1.2
        0.0 /wand/recentre
        0.0 /wand/record 1
        0.1 /wand/smoothing 0.1
        0.1 /wand/xyz 0 0 1.3
        0.2 /wand/position
        0.3 /wand/smoothing 0
        0.4 /wand/record 0
        0.4 /wand/clutch 1
        0.4 /wand/hold 1
        0.4 /wand/xyz 0 0 2
        0.5 /wand/hold 0
        0.5 /wand/xyz 0 0 2.05
        0.6 /wand/position
        0.6 /wand/play 1
        0.8 /wand/position
        """) == pytest.approx([0.1 * (1 - np.exp(-1)), 0.15, 0.1], abs=0.005)


@pytest.mark.parametrize("line, text, message", [
    ("/wand/gesture ../rig", "", "not a path"),
    ("/wand/gesture other\n0 /wand/play 1", "", 'no gesture "other"'),
    ("/wand/play 1", "# Hedron gesture, version 2\nseconds,yaw\n0,1\n", "has version 2"),
    ("/wand/play 1", "seconds,yaw\n1,1\n0.5,2\n", "take.txt:3: the time runs backward"),
    ("/wand/play 1", "yaw,pitch\n1,1\n", "needs a column of seconds"),
])
def test_mistakes_are_named(rig, line, text, message):
    put_gesture(rig, "take", text)
    with pytest.raises(AssertionError, match=message):
        run_script(rig, f"0 {line}\n")


def test_a_render_says_that_it_does_not_listen_to_opentrack(rig):
    source = write_wav(rig.parent / "in.wav", noise(100))
    said = hedron("render", rig, source, rig.parent / "out.wav", "--set", "wand.format=opentrack")
    assert "[tracker wand] is ignored" in said.stderr


def test_recording_nothing_leaves_the_old_gesture(rig):
    path = put_gesture(rig, "take", "seconds,yaw\n0,10\n")
    run_script(rig, "0 /wand/record 1\n0.5 /wand/record 0\n")
    assert path.read_text() == "seconds,yaw\n0,10\n"


@pytest.mark.tsan
def test_live_a_gesture_is_saved_also_at_the_end_and_a_failure_is_said(jack, tmp_path):
    live = SteeredRig(jack.start(), WAND)
    live.send("/wand/play", 1)
    live.engine.wait_for_log('no gesture "take"')
    live.wait_until("/wand/play", 0)
    live.send("/wand/record", 1)
    live.send("/wand/ypr", 40, 10, 0)
    live.wait_for_turn([40, 10, 0])
    # In one bundle, or the beam could start toward the new reading before it is held.
    writes = [["record", 0], ["ypr", 0, 0, 0], ["hold", 1], ["clutch", 1], ["record", 1]]
    live.socket.send(bundle(*(encode(f"/wand/{key}", *values) for key, *values in writes)))
    live.engine.wait_for_log("saved gesture take")
    live.send("/wand/hold", 0)
    live.send("/wand/ypr", -20, 0, 0)
    live.wait_for_turn([20, 10, 0], within_deg=0.5)
    live.stop()  # while it records
    rows = np.loadtxt(tmp_path / "state/gestures/take.txt", delimiter=",", skiprows=2)
    assert rows[-1, 1:] == pytest.approx([20, 10, 0], abs=0.5)
    assert os.listdir(tmp_path / "state/gestures") == ["take.txt"]
