# SPDX-License-Identifier: GPL-3.0-or-later
"""A reload is a transaction, and nothing keeps a mute or Ctrl-C waiting."""
import fcntl
import os
import pty
import re
import signal
import socket
import subprocess
import termios

import pytest

from harness import HEDRON, RATE, hedron, wait_for
from rigs import through_rig
from steady_rig import SOURCE_LEVEL, Ear, SteadyRig, gain


@pytest.fixture
def rig(jack, tmp_path):
    with SteadyRig(jack.start(), tmp_path) as steady:
        yield steady


@pytest.fixture
def busy_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        yield taken.getsockname()[1]


def test_a_mute_during_a_build_acts_at_once_and_holds_for_the_new_rig(rig):
    rig.start()
    with rig.holding(rig.filter("slow")) as wait_for_build:
        wait_for_end = rig.reload(wires_file="slow.wav", engine_mute="off")
        wait_for_build()
        rig.verify_mute()
        rig.ear.take_loudest()
    wait_for_end()
    assert rig.ear.take_loudest() == 0 and rig.osc.query("/engine/mute") == 1


@pytest.mark.asan
@pytest.mark.tsan
def test_a_newer_reload_supersedes_one_that_hangs(rig):
    rig.edit(wires_gain_db=-20)
    rig.start()
    with rig.holding(rig.filter("slow")) as wait_for_build:
        rig.reload(wires_file="slow.wav", wires_gain_db=0)
        wait_for_build()
        rig.reload(wires_file="short.wav", wires_gain_db=-30)()
    rig.reload()()
    assert rig.ear.level() == pytest.approx(SOURCE_LEVEL * gain(-30), rel=1e-3)
    assert rig.ear.take_loudest() < 1.001 * SOURCE_LEVEL * gain(-20)
    rig.engine.stop()


def test_a_newer_reload_supersedes_one_that_warms_up(rig):
    rig.edit(wires_gain_db=-20)
    rig.start()
    rig.reload(wires_file=rig.filter("long", 3), wires_gain_db=0)
    rig.wait_for_reading("/wires/gain_db", 0)
    rig.reload(wires_file="short.wav", wires_gain_db=-30)()
    assert rig.ear.take_loudest() < 1.001 * SOURCE_LEVEL * gain(-20)


def test_a_refused_reload_changes_nothing(rig, busy_port):
    rig.edit(music_play="off")
    rig.start()
    ports = rig.jack.ports()
    rig.osc.query("/osc/port")
    wait_for(lambda: rig.osc.query("/osc/received") > 10, "some messages to be counted")
    rig.reload(music_play="on", osc_port=busy_port, engine_outputs=4,
               engine_output_names="left")(refused=True)
    assert rig.ear.take_loudest(RATE // 4) == 0 and rig.osc.query("/music/play") == 0
    assert rig.osc.query("/osc/received") > 10, "the OSC server must not have been restarted"
    wait_for(lambda: rig.jack.ports() == ports, "the reserved ports to go")


def test_a_service_keeps_its_port_through_a_change_and_ports_change_names(rig):
    rig.edit(engine_output_names="left")
    rig.start()
    rig.reload(osc_time_tags="off", engine_outputs=2, engine_output_names="middle, left")()
    assert rig.osc.query("/osc/time_tags") == 0
    assert rig.jack.call("jack_lsp", "-c", "hedron:").split()[:4] == [
        "hedron:in_1", "hedron:middle", "ear:in", "hedron:left"]


@pytest.mark.parametrize("key, value, level", [
    ("engine_ceiling_db", -40, gain(-40)), ("wires_gain_db", -40, SOURCE_LEVEL * gain(-40))])
def test_a_player_that_an_edit_starts_is_heard_only_through_the_new_rig(rig, key, value, level):
    rig.edit(music_play="off")
    rig.start()
    rig.reload(music_play="on", wires_file=rig.filter("long", 0.5), **{key: value})()
    rig.ear.wait_for_level(level)
    assert rig.ear.take_loudest() < 1.001 * level


def test_a_lower_ceiling_and_a_fader_hold_during_the_warm_up(rig):
    rig.edit(engine_limiter="off")
    rig.start()
    rig.reload(wires_file=rig.filter("long", 3), engine_limiter="on", engine_ceiling_db=-20,
               wires_gain_db=-1)
    rig.wait_for_reading("/engine/ceiling_db", -20)
    assert 0 < rig.ear.level() <= gain(-20) * 1.0001
    rig.set("/wires/gain_db", -40)
    rig.ear.wait_for_level(SOURCE_LEVEL * gain(-40))
    assert "reloaded" not in rig.engine.log(), "that was to happen during the warm-up"


def test_ctrl_c_during_the_first_build_plays_nothing(rig):
    with rig.holding("short.wav") as wait_for_build:
        engine = rig.spawn("--record", rig.folder / "take.wav")
        wait_for_build()
        assert engine.end(signal.SIGINT) == 0
    assert "playing" not in engine.log() and not (rig.folder / "take.wav").exists()


def test_ctrl_c_does_not_wait_for_a_reload(rig):
    rig.start()
    with rig.holding("short.wav") as wait_for_build:
        rig.reload()
        wait_for_build()
        assert rig.engine.end(signal.SIGINT) == 0


def test_a_blocked_log_stops_nothing_and_counts_what_it_drops(rig):
    def flood():
        for number in range(3000):
            rig.osc.send(f"/{'mistyped' * 20}/{number}", 1)
            if number % 50 == 0:
                rig.osc.query("/engine/mute")

    with subprocess.Popen([HEDRON, "run", rig.path, "--verbose"], env=rig.jack.env,
                          stderr=subprocess.PIPE, text=True) as engine:
        try:
            next(line for line in engine.stderr if "playing as" in line)
            rig.ear = Ear(rig.jack)
            flood()
            rig.verify_mute()
            assert any(re.search(r"[1-9]\d* lines were dropped", line) for line in engine.stderr)
            flood()
            engine.terminate()
            assert engine.wait(20) == 0
        finally:
            engine.kill()


def run_in_a_terminal(rig, *wrapper):
    terminal, inside = pty.openpty()
    rig.start(wrapper=wrapper, start_new_session=True, pass_fds=[inside],
              preexec_fn=lambda: fcntl.ioctl(inside, termios.TIOCSCTTY, 0))
    os.close(inside)
    return terminal


# As an interactive shell does, it passes the hang-up on with kill.
SHELL = ["sh", "-c", 'trap \'kill -HUP $job; wait $job; exit $?\' HUP; "$@" & job=$!; wait', "sh"]


@pytest.mark.parametrize("wrapper", [[], SHELL], ids=["from the kernel", "from a shell"])
def test_closing_the_terminal_stops_and_does_not_reload(rig, wrapper):
    terminal = run_in_a_terminal(rig, *wrapper)
    rig.edit(wires_gain_db=5)
    os.close(terminal)
    assert rig.engine.process.wait(20) == 0
    assert rig.ear.take_loudest() == pytest.approx(SOURCE_LEVEL)


def test_kill_reloads_in_a_terminal_and_nohup_outlasts_it(rig):
    terminal = run_in_a_terminal(rig, "nohup")
    rig.reload()()
    rig.edit(wires_gain_db=5)
    os.close(terminal)
    assert rig.ear.take_loudest(RATE // 2) == pytest.approx(SOURCE_LEVEL, rel=1e-3)
    assert rig.osc.query("/wires/gain_db") == 0


def test_a_ceiling_without_the_limiter_gets_a_notice(tmp_path):
    path = through_rig(tmp_path, 1, "[engine]\nceiling_db = -20\n")
    assert hedron("check", path).stderr == ""
    assert "rig.ini:6: ceiling_db has no effect while limiter = off" in hedron(
        "check", path, "--set", "engine.limiter=off").stderr
