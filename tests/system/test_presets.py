# SPDX-License-Identifier: GPL-3.0-or-later
"""Presets: their fades in a render, and their file on a live rig."""
import fcntl
import json
import os
import signal

import pytest

from harness import wait_for, write_text
from steered_rig import BEAM, SteeredRig, run_script


@pytest.fixture
def rig_path(tmp_path):
    return write_text(tmp_path / "rig.ini", BEAM)


def write_presets(folder, text):
    (folder / "state").mkdir(exist_ok=True)
    return write_text(folder / "state" / "presets.json", text)


def presets_text(folder):
    path = folder / "state" / "presets.json"
    return path.read_text() if path.exists() else ""


@pytest.mark.asan
def test_a_recall_fades_the_short_way_and_mutes_last(rig_path):
    answers = run_script(rig_path, """
        0.0 /voice/azimuth -160
        0.0 /voice/gain_db -20
        0.0 /voice/mute on
        0.0 /presets/store far end
        0.1 /voice/azimuth 160
        0.1 /voice/gain_db 0
        0.1 /voice/mute off
        0.1 /engine/mute on
        0.1 /presets/recall far end, 2
        0.6 /voice/azimuth
        0.6 /voice/gain_db
        0.6 /voice/mute
        2.2 /voice/azimuth
        2.2 /voice/gain_db
        2.2 /voice/mute
        2.2 /engine/mute
        """, seconds=2.3)
    assert answers[:3] == pytest.approx([170, -5, 0], abs=0.5)
    assert answers[3:] == [-160, -20, 1, 1]
    assert not (rig_path.parent / "state").exists()


def test_a_write_takes_its_parameter_out_of_the_fade(rig_path):
    write_presets(rig_path.parent, '{"version": 1, "presets": {"up": '
                  '{"/gone/azimuth": 1, "/voice/azimuth": 90, "/voice/elevation": 60}}}')
    assert run_script(rig_path, """
        0.0 /presets/recall up
        0.5 /voice/azimuth -10
        1.1 /voice/azimuth
        1.1 /voice/elevation
        """, seconds=1.2) == [-10, 60]
    rig_path.write_text(BEAM + "[presets]\nrecall = up\n")
    assert run_script(rig_path, "0 /voice/azimuth") == [90]


def test_presets_outlast_a_kill_and_names_are_never_paths(jack, tmp_path):
    rig = SteeredRig(jack.start())
    rig.send("/voice/azimuth", 45)
    rig.send("/voice/pattern", "cardioid")
    rig.send("/voice/nulls", 180, 0)
    for name in ("../../escape", 2, "a, b", "序曲"):
        rig.send("/presets/store", name)
    rig.send("/presets/delete", "../../escape")
    rig.reload()
    assert rig.query("/presets/names") == "2, 序曲"
    wait_for(lambda: "escape" not in (text := presets_text(tmp_path)) and "序曲" in text)
    jack.jackd.end()  # first, or it would wait long for its dead client
    rig.engine.end(signal.SIGKILL)
    assert not list(tmp_path.parent.glob("escape*"))
    for live_values in (tmp_path / "state").glob("*.live.json"):
        live_values.unlink()
    stored = json.loads((tmp_path / "state" / "presets.json").read_text())
    assert stored["version"] == 1 and stored["presets"]["2"]["/voice/pattern"] == "cardioid"
    assert "/voice/turn" not in stored["presets"]["2"]

    rig = SteeredRig(jack.start())
    assert rig.query("/voice/azimuth") == 0
    rig.send("/presets/recall", "序曲", 0.1)
    rig.wait_until("/voice/azimuth", 45)
    assert rig.query("/voice/pattern") == "cardioid" and rig.query_list("/voice/nulls") == [180, 0]
    assert rig.query("/presets/current") == "序曲"
    rig.stop()


@pytest.mark.parametrize("text, cause", [('{"version": 1, "presets": {"a": {', "presets.json:"),
                                         ('{"version": 2, "presets": {}}', "newer Hedron")],
                         ids=["cut", "newer"])
def test_a_file_that_cannot_be_read_is_reported_and_kept(jack, tmp_path, text, cause):
    path = write_presets(tmp_path, text)
    rig = SteeredRig(jack.start())
    assert cause in rig.engine.log()
    rig.send("/presets/store", "new")
    assert rig.query("/presets/names") == "" and path.read_text() == text
    path.unlink()
    rig.wait_until("/presets/error", "")
    rig.send("/presets/store", "new")
    assert rig.query("/presets/names") == "new"
    rig.stop()


@pytest.mark.tsan
def test_a_stalled_disk_holds_up_no_message_and_edits_by_others_are_kept(jack, tmp_path):
    rig = SteeredRig(jack.start())
    turn = os.open(tmp_path / "state", os.O_RDONLY)
    fcntl.flock(turn, fcntl.LOCK_EX)  # as another client of this folder does while it writes
    rig.send("/voice/azimuth", 45)
    rig.send("/presets/store", "mine")
    rig.send("/voice/azimuth", 0)
    rig.send("/presets/recall", "mine", 0)
    assert rig.query("/voice/azimuth") == 45 and presets_text(tmp_path) == ""
    write_presets(tmp_path, '{"version": 1, "presets": {"theirs": {"/voice/azimuth": 7}}}')
    os.close(turn)
    wait_for(lambda: "mine" in presets_text(tmp_path), "the store to reach the disk")
    rig.wait_until("/presets/names", "theirs, mine")
    rig.stop()
    assert list(json.loads(presets_text(tmp_path))["presets"]) == ["theirs", "mine"]
