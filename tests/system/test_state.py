# SPDX-License-Identifier: GPL-3.0-or-later
"""What outlasts a crash, who owns it, and the files that no command may write over."""
import json
import os
import signal
import subprocess

import numpy as np
import pytest
import soundfile

from harness import RATE, free_port, hedron, noise, read_wav, wait_for, write_text, write_wav
from osc_client import OscClient
from rigs import through_rig

LEVEL = 0.001


class LevelRig(OscClient):
    """Two players of a steady level, each on its own output."""

    def __init__(self, folder, second=""):
        self.port, self.saved = free_port(), folder / "rig.state" / "hedron.live.json"
        super().__init__(self.port)
        write_wav(folder / "level.wav", np.full(1000, LEVEL))
        self.path = through_rig(folder, 2, "[player a]\nfile = level.wav\nloop = on\n"
                                f"[player b]\nfile = level.wav\nloop = on\ninputs = 2\n{second}\n"
                                f"[osc]\nport = {self.port}\n")

    def leave_behind(self, values):
        """values: {address: (value, what the rig said)}"""
        self.saved.parent.mkdir(exist_ok=True)
        self.saved.write_text(json.dumps({"version": 1, "values": {
            address: {"value": value, "rig": rig} for address, (value, rig) in values.items()}}))

    def wait_until_saved(self, address, value):
        def saved():
            try:
                return json.loads(self.saved.read_text())["values"][address]["value"] == value
            except (FileNotFoundError, KeyError):
                return False
        wait_for(saved, f"{address} to be saved")


def crash(jack, engine):
    jack.jackd.end()  # first, or it would wait long for its dead client
    engine.end(signal.SIGKILL)


@pytest.mark.tsan
def test_what_is_louder_than_the_rig_returns_slowly(jack, tmp_path):
    rig = LevelRig(tmp_path, "mute = on\n[player c]\nfile = level.wav\nplay = off\ninputs = 3")
    rig.leave_behind({"/engine/gain_db": ("20", None), "/a/gain_db": ("20", None),
                      "/b/mute": ("off", "on"), "/c/play": ("on", "off")})
    engine = jack.spawn_engine(rig.path, "--record", tmp_path / "take.wav", "--wait")
    engine.wait_for_log("waiting")
    rig.send("/wires/gain_db", 0)
    rig.wait_until_saved("/wires/gain_db", "0")
    rig.wait_until_saved("/a/gain_db", "20")  # for the next crash
    assert rig.query("/a/gain_db") == 0, "the rise waits for the sound"
    assert rig.query("/c/gain_db") == -60
    jack.start()
    wait_for(lambda: rig.query("/a/gain_db") == 20)
    jack.tape(np.zeros(RATE // 4), ["hedron:in_1"], ["hedron:out_1"])
    engine.stop()
    heard_db = 20 * np.log10(read_wav(tmp_path / "take.wav") / LEVEL + 1e-20)
    assert heard_db.max(axis=0) == pytest.approx([40, 20], abs=0.01)
    assert (heard_db[:RATE // 10].max(axis=0) < [10, -40]).all()


def test_set_wins_a_hand_stops_the_rise_and_quieter_values_hold_at_once(jack, tmp_path):
    rig = LevelRig(tmp_path, "gain_db = 0")
    rig.leave_behind({"/b/gain_db": ("40", "0"), "/a/gain_db": ("-30", None),
                      "/wires/gain_db": ("30", None), "/engine/gain_db": ("10", None)})
    jack.start().run(rig.path, "--set", "b.gain_db=0")
    rig.send("/wires/gain_db", -6)
    assert rig.query("/a/gain_db") == -30
    risen = rig.query("/engine/gain_db")
    wait_for(lambda: rig.query("/engine/gain_db") > min(risen, 9))
    assert rig.query("/wires/gain_db") == -6 and rig.query("/b/gain_db") == 0


def test_a_start_preset_raises_no_level_that_was_restored_or_set(jack, tmp_path):
    rig = LevelRig(tmp_path, "[presets]\nrecall = p")
    rig.leave_behind({"/a/gain_db": ("-50", None), "/a/mute": ("on", None),
                      "/b/gain_db": ("-3", None)})
    preset = {"/a/gain_db": -20, "/a/mute": False, "/b/gain_db": -20, "/wires/gain_db": 0}
    write_text(rig.saved.with_name("presets.json"),
               json.dumps({"version": 1, "presets": {"p": preset}}))
    jack.spawn_engine(rig.path, "--wait", "--set", "wires.gain_db=-9").wait_for_log("waiting")
    assert [rig.query(address) for address in preset] == [-50, 1, -20, -9]


@pytest.fixture
def mount(jack, tmp_path):
    """A small disk as the state folder. `jack` has given this process its own mounts."""
    folder = tmp_path / "rig.state"
    folder.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64k", "none", folder]).returncode:
        pytest.skip("mounting needs root")
    yield lambda mode: subprocess.run(["mount", "-o", f"remount,{mode}", folder], check=True)
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_failed_save_is_tried_again_and_leaves_no_stale_file(jack, tmp_path, mount):
    rig = LevelRig(tmp_path)
    engine = jack.start().run(rig.path)
    rig.send("/engine/gain_db", 20)
    rig.wait_until_saved("/engine/gain_db", "20")
    filler = rig.saved.with_name("filler")
    os.link(rig.saved, rig.saved.with_name("keeps its block"))
    with pytest.raises(OSError):
        filler.write_bytes(bytes(100000))
    rig.send("/engine/gain_db", -30)
    engine.wait_for_log("will not outlast a crash")
    assert not rig.saved.exists()
    filler.unlink()
    rig.wait_until_saved("/engine/gain_db", "-30")


def test_a_file_that_could_not_be_removed_is_not_restored(jack, tmp_path, mount):
    rig, env = LevelRig(tmp_path), {"TMPDIR": str(tmp_path)}
    engine = jack.start().run(rig.path, env=env)
    rig.send("/engine/gain_db", -20)
    rig.wait_until_saved("/engine/gain_db", "-20")
    mount("ro")
    engine.stop()
    assert "cannot remove" in engine.log()
    for mode in ("ro", "rw"):
        mount(mode)
        engine = jack.run(rig.path, env=env)
        assert rig.query("/engine/gain_db") == 0 and "not restored" in engine.log()
        engine.stop()
    assert not rig.saved.exists() and not list(tmp_path.glob("hedron-stale*"))


def test_a_second_copy_leaves_the_state_alone_until_the_first_has_gone(jack, tmp_path):
    rig, port = LevelRig(tmp_path), free_port()
    first = jack.spawn_engine(rig.path, "--wait")
    first.wait_for_log("waiting")
    rig.send("/a/gain_db", -30)
    rig.wait_until_saved("/a/gain_db", "-30")

    def start_second(*arguments):
        second = jack.spawn_engine(rig.path, "--wait", "--set", f"osc.port={port}", *arguments)
        second.wait_for_log("waiting")
        assert OscClient(port).query("/a/gain_db") == 0 and "did not stop" not in second.log()
        return second

    start_second().stop()
    other = start_second("--name", "other")
    OscClient(port).send("/a/gain_db", -1)
    wait_for(rig.saved.with_name("other.live.json").exists)
    other.stop()
    rig.wait_until_saved("/a/gain_db", "-30")
    second = start_second()
    assert "belongs to another Hedron" in second.log()
    first.end(signal.SIGKILL)
    wait_for(lambda: OscClient(port).query("/a/gain_db") == -30, "the second to take over")
    second.stop()
    assert not rig.saved.parent.exists()


def test_a_restart_keeps_the_recording_of_a_crash(jack, tmp_path):
    rig, take = LevelRig(tmp_path), tmp_path / "take.wav"
    engine = jack.start().run(rig.path, "--record", take)
    wait_for(lambda: take.stat().st_size > 50000)
    crash(jack, engine)
    survivor = take.read_bytes()
    jack.start()
    for name in ("take-2.wav", "take-3.wav"):
        jack.run(rig.path, "--record", take).stop()
        assert soundfile.info(tmp_path / name).frames > 0
    assert take.read_bytes() == survivor and read_wav(take).max() == pytest.approx(LEVEL)
    for _ in range(2):  # one that ended in order is replaced
        jack.run(rig.path, "--record", tmp_path / "whole.wav").stop()
    assert [path.name for path in tmp_path.glob("whole*")] == ["whole.wav"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir() if path.suffix != ".log"}


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
@pytest.mark.parametrize("victim", ["in.wav", "rig.ini", "filters.wav", "level.wav", "script.txt"])
def test_a_render_writes_over_nothing_that_it_reads(tmp_path, victim, link):
    rig, out = LevelRig(tmp_path), tmp_path / victim
    source = write_wav(tmp_path / "in.wav", noise(100))
    script = write_text(tmp_path / "script.txt", "0 /a/mute on")
    if link:
        link(out, out := tmp_path / "out.wav")
    before = contents(tmp_path)
    result = hedron("render", rig.path, source, out, "--script", script, status=1)
    assert victim in result.stderr and "will not write over" in result.stderr
    assert contents(tmp_path) == before


def test_nor_does_any_other_command(jack, tmp_path):
    rig = LevelRig(tmp_path)
    beam = write_text(tmp_path / "beam.ini", "[array a]\nshape = dodecahedron\n"
                      "[beam b]\narray = a\n")
    os.symlink(beam, tmp_path / "beam.svg")
    jack.start()
    before = contents(tmp_path)
    for command in (["run", rig.path, "--record", tmp_path / "level.wav"],
                    ["run", rig.path, "--record", rig.path], ["plot", beam, tmp_path / "beam.svg"]):
        assert "will not write over" in hedron(*command, status=1, env=jack.env).stderr
    assert contents(tmp_path) == before
