# SPDX-License-Identifier: GPL-3.0-or-later
"""A rig that runs unattended: through each fault it carries on, keeps its live settings, and stays
under its ceiling."""
import json
import os
import signal
import socket

import numpy as np
import pytest
import soundfile

from harness import (PRELOADS, RATE, UNPRIVILEGED, error_db, free_port, noise, read_wav,
                     wait_for, write_wav)
from osc_client import OscClient
from rigs import (convolved, matrix_rig, random_filters, splatter_db, through_rig, tone,
                  write_filters)

CEILING = 10 ** (-6 / 20)


class Witness:
    """Output 1 carries input 1, at a gain that is set while it plays. Output 2 carries a player
    that is far too loud, if it is unmuted."""

    def __init__(self, jack, folder, more=""):
        self.jack, self.folder = jack, folder
        port = free_port()
        write_wav(folder / "music.wav", tone(1, level=5))
        self.rig = through_rig(folder, 2, f"[osc]\nport = {port}\n[player music]\nloop = on\n"
                               f"file = music.wav\ninputs = 2\nmute = on\n"
                               f"[engine]\nceiling_db = -6\n{more}")
        self.osc = OscClient(port)

    def start(self, *arguments, **options):
        self.engine = self.jack.run(self.rig, *arguments, **options)
        self.osc.send("/wires/gain_db", -10)
        assert self.osc.query("/wires/gain_db") == -10
        return self

    def listen(self, samples, output):
        return self.jack.tape(samples, ["hedron:in_1"], [output])

    def verify(self):
        samples = noise(self.jack.rate // 5)
        played = self.listen(samples, "hedron:out_1")
        assert error_db(played[-4000:], 10 ** -0.5 * samples[-4000:]) < -100
        self.osc.send("/music/mute", 0)
        assert self.osc.query("/music/mute") == 0
        loud = np.abs(self.listen(samples, "hedron:out_2")).max()
        assert 0.9 * CEILING < loud <= CEILING
        self.osc.send("/music/mute", 1)
        wait_for(lambda: self.osc.query("/engine/limiter_db") == 0, "the limiter to let go")
        assert self.osc.query("/engine/status") == "playing"

    def reload(self, count=1):
        self.engine.process.send_signal(signal.SIGHUP)
        self.engine.wait_for_log("reloaded", count)


def connections(jack, port):
    return jack.call("jack_lsp", "-c", port, check=False).split()[1:]


@pytest.mark.asan
@pytest.mark.tsan
def test_period_changes_and_freewheel(jack, tmp_path):
    witness = Witness(jack.start(), tmp_path, "connect_outputs = system:playback_1")
    witness.start("--record", tmp_path / "take.wav")
    witness.osc.send("/music/mute", 0)
    for period in (1024, 8, 480):
        jack.call("jack_bufsize", period)
        witness.engine.wait_for_log(f"period {period}" if period > 8 else "period is 8 frames")
    jack.tape(noise(RATE), ["hedron:in_1"], ["hedron:out_1"], freewheel=True)
    witness.osc.send("/music/mute", 1)
    wait_for(lambda: witness.osc.query("/engine/limiter_db") == 0, "the limiter to let go")
    witness.verify()
    assert connections(jack, "hedron:out_1") == ["system:playback_1"]
    witness.engine.stop()
    assert np.abs(read_wav(tmp_path / "take.wav")).max() <= CEILING


@pytest.mark.asan
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_the_server_dies_and_comes_back_at_another_rate(jack, tmp_path, ending):
    witness = Witness(jack.start(), tmp_path, "connect_outputs = system:playback_1")
    witness.start("--record", tmp_path / "take.wav")
    jack.call("jack_connect", "hedron:out_2", "system:playback_2")
    (tmp_path / "music.wav").unlink()
    witness.verify()
    jack.jackd.end(ending)
    witness.engine.wait_for_log("server has gone")
    assert "server has gone" in witness.osc.query("/engine/status")
    write_wav(tmp_path / "filters.wav", np.eye(2), 44100)
    jack.start(period=441, rate=44100)
    witness.engine.wait_for_log("44100 Hz, period 441")
    for number in (1, 2):
        assert connections(jack, f"hedron:out_{number}") == [f"system:playback_{number}"]
    witness.verify()
    witness.engine.stop()
    assert [soundfile.info(tmp_path / name).samplerate
            for name in ("take.wav", "take-2.wav")] == [RATE, 44100]


def test_a_name_that_is_taken_when_the_server_returns_is_reported(jack, tmp_path):
    rig = through_rig(tmp_path, 1)
    engine = jack.start().run(rig)
    jack.jackd.end(signal.SIGTERM)
    engine.wait_for_log("server has gone")
    engine.process.send_signal(signal.SIGSTOP)
    try:
        rival = jack.start().run(rig)
    finally:
        engine.process.send_signal(signal.SIGCONT)
    engine.wait_for_log("hedron is running already")
    rival.stop()
    engine.wait_for_log("playing", 2)


def test_a_named_port_is_connected_whenever_it_appears(jack, tmp_path):
    rig = through_rig(tmp_path, 1, "[engine]\nconnect_outputs = amp:in_1\n")
    jack.start().run(rig).wait_for_log("cannot connect out_1 with amp:in_1 yet")
    for _ in range(2):
        amp = jack.run(rig, "--name", "amp", "--set", "engine.connect_outputs=")
        wait_for(lambda: connections(jack, "hedron:out_1") == ["amp:in_1"], "the connection")
        jack.call("jack_disconnect", "hedron:out_1", "amp:in_1")
        jack.tape(noise(RATE // 3), ["hedron:in_1"], ["hedron:out_1"])
        assert connections(jack, "hedron:out_1") == [], "a person's disconnection must stand"
        amp.stop()


@pytest.mark.asan
@pytest.mark.tsan
def test_a_reload_fades_to_filters_changed_in_place_without_a_gap(jack, tmp_path):
    port, late = free_port(), np.zeros((1, 481, 1))
    late[0, -1] = 1  # ten cycles of the tone: an empty history would show as a gap
    write_wav(tmp_path / "music.wav", tone(1))
    rig = matrix_rig(tmp_path, late, f"[osc]\nport = {port}\n[player music]\nfile = music.wav\n"
                     "loop = on\n")
    engine = jack.start(period=1024).run(rig, "--record", tmp_path / "take.wav")
    write_filters(tmp_path / "filters.wav", 0.5 * late)
    OscClient(port).send("/engine/reload")
    engine.wait_for_log("reloaded")
    engine.stop()
    take = read_wav(tmp_path / "take.wav")[:, 0]
    assert splatter_db(take[960:]) < -70
    heard = take[:np.flatnonzero(np.abs(take) > 0.245)[-1]]
    levels = np.abs(heard[4800:len(heard) // 48 * 48]).reshape(-1, 48).max(1)
    assert levels[0] == pytest.approx(0.5, abs=0.001) and np.diff(levels).max() < 1e-5
    assert np.any(np.abs(levels - 0.25) < 1e-4)


@pytest.mark.asan
def test_a_broken_reload_leaves_the_old_rig_playing(jack, tmp_path):
    witness = Witness(jack.start(), tmp_path).start()
    good = witness.rig.read_text()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        port = f"port = {witness.osc.socket.getpeername()[1]}"
        for count, (old, new, reason) in enumerate([
                ("loop", "lop", 'no key "lop"'), ("filters.wav", "absent.wav", "absent.wav"),
                (port, f"port = {taken.getsockname()[1]}", "[osc]")], 1):
            witness.rig.write_text(good.replace(old, new))
            witness.engine.process.send_signal(signal.SIGHUP)
            witness.engine.wait_for_log("reload refused", count)
            assert reason in witness.osc.query("/engine/reload_error")
    witness.verify()
    witness.rig.write_text(good)
    witness.reload()
    assert witness.osc.query("/engine/reload_error") == ""
    witness.verify()
    witness.engine.stop()


def test_a_reload_adds_ports_and_an_edit_beats_a_live_setting(jack, tmp_path):
    witness = Witness(jack.start(), tmp_path).start()
    witness.osc.send("/engine/gain_db", -20)
    filters, samples = random_filters(1, 3, 100), noise(RATE // 4)
    write_filters(tmp_path / "more.wav", filters)
    with witness.rig.open("a") as rig:
        rig.write("gain_db = 0\n[matrix more]\nfile = more.wav\n")
    witness.reload()
    assert [witness.osc.query(f"/{name}/gain_db") for name in ("engine", "wires")] == [0, -10]
    assert error_db(witness.listen(samples, "hedron:out_3")[:, 0],
                    convolved(samples, filters)[:len(samples), 2]) < -110


def test_refused_priority_and_memory_locking(jack, tmp_path):
    witness = Witness(jack.start(), tmp_path).start(wrapper=UNPRIVILEGED)
    witness.verify()
    for words in ("no real-time priority", "memory cannot be locked", "@audio - rtprio 95"):
        assert words in witness.engine.log()


def record_to_a_faulty_disk(jack, folder, fault):
    witness = Witness(jack.start(), folder).start("--record", folder / "take.wav", env={
        "LD_PRELOAD": str(PRELOADS / "faulty_disk.so"), fault: str(folder / "fault")})
    witness.listen(noise(RATE // 2), "hedron:out_1")
    (folder / "fault").touch()
    witness.verify()
    return witness


def test_the_recording_disk_stalls(jack, tmp_path):
    witness = record_to_a_faulty_disk(jack, tmp_path, "DISK_STALLS")
    jack.tape(noise(10 * RATE), ["hedron:in_1"], ["hedron:out_1"], freewheel=True)
    witness.engine.wait_for_log("the recording has a gap")
    (tmp_path / "fault").unlink()
    witness.verify()
    assert witness.engine.end() == 1 and "lost to a slow disk" in witness.engine.log()
    assert soundfile.info(tmp_path / "take.wav").duration > 10, "the file must keep time"


def test_the_recording_disk_fills(jack, tmp_path):
    witness = record_to_a_faulty_disk(jack, tmp_path, "DISK_FULL")
    witness.engine.wait_for_log("the recording has ended, but the sound goes on")
    assert witness.engine.end() == 1 and "No space left" in witness.engine.log()
    assert read_wav(tmp_path / "take.wav")[:, 0].any()


def test_a_players_file_disappears_or_is_cut_short(jack, tmp_path):
    witness = Witness(jack.start(), tmp_path).start()
    (tmp_path / "music.wav").rename(tmp_path / "moved.wav")
    witness.reload()
    witness.verify()
    os.truncate(tmp_path / "moved.wav", 100)
    witness.engine.wait_for_log("music falls silent")
    write_wav(tmp_path / "music.wav", tone(1, level=5))
    witness.reload(2)
    witness.verify()


def test_live_settings_outlast_kill_9_but_not_an_orderly_stop(jack, tmp_path):
    witness = Witness(jack.start(patience_s=2), tmp_path).start()
    saved = tmp_path / "rig.state" / "hedron.live.json"
    wait_for(saved.exists, "the saved settings")
    witness.engine.end(signal.SIGKILL)
    wait_for(lambda: "hedron:in_1" not in jack.ports(), "the server to notice")
    witness.engine = jack.run(witness.rig)
    witness.verify()
    witness.engine.stop()
    assert not saved.parent.exists()
    jack.run(witness.rig)
    assert witness.osc.query("/wires/gain_db") == 0


def test_saved_settings_of_version_1_open_and_later_ones_are_left_alone(jack, tmp_path):
    witness, saved = Witness(jack.start(), tmp_path), tmp_path / "rig.state" / "hedron.live.json"
    values = {"/wires/gain_db": {"value": "-7", "rig": None},
              "/music/mute": {"value": "off", "rig": "an older rig's"}}
    for version, gain_db in ((1, -7), (2, 0)):
        saved.parent.mkdir()
        saved.write_text(json.dumps({"version": version, "values": values}))
        engine = jack.run(witness.rig)
        assert witness.osc.query("/wires/gain_db") == gain_db
        assert witness.osc.query("/music/mute") == 1
        engine.stop()
    assert "later release" in engine.log() and json.loads(saved.read_text())["version"] == 2
