# SPDX-License-Identifier: GPL-3.0-or-later
"""Scripts, shows and logs under JACK."""
import json
import os
import re
import signal

import numpy as np
import pytest

from harness import (RATE, error_db, free_port, hedron, noise, read_wav, wait_for, write_text,
                     write_wav)
from osc_client import OscClient
from show_rig import music_s, path_db, show_rig


def start(jack, rig, *arguments):
    port = free_port()
    return jack.run(rig, "--set", f"osc.port={port}", *arguments), OscClient(port)


def let_play(osc, player, seconds):
    before = osc.query(f"/{player}/position")
    wait_for(lambda: abs(osc.query(f"/{player}/position") - before) > seconds)


@pytest.mark.tsan
def test_a_path_stays_with_the_music_through_a_pause_a_seek_and_a_dropout(jack, tmp_path):
    script = write_text(tmp_path / "path.txt", "0 /path/gain_db -60 over 60")
    engine, osc = start(jack.start(), show_rig(tmp_path), "--script", script,
                        "--record", tmp_path / "heard.wav")
    let_play(osc, "music", 0.3)
    osc.send("/music/play", 0)
    let_play(osc, "steady", 0.4)
    osc.send("/music/play", 1)
    for place in (40, 10):
        let_play(osc, "music", 0.3)
        osc.send("/music/seek", place)
    jack.jackd.process.send_signal(signal.SIGSTOP)
    engine.wait_for_log("silent")
    jack.jackd.process.send_signal(signal.SIGCONT)
    wait_for(lambda: osc.query("/music/position") > 10.8)
    engine.stop()
    heard = read_wav(tmp_path / "heard.wav")
    for place in (0.3, 0.6, 40.2, 10.6):
        now = heard[np.flatnonzero(np.abs(np.diff(music_s(heard)) - 1 / RATE) < 1e-5)]
        now = now[np.abs(music_s(now) - place) < 0.05]
        assert np.median(path_db(now) + music_s(now)) == pytest.approx(0, abs=0.1)


def test_in_freewheel_a_script_plays_as_it_renders(jack, tmp_path):
    rig = show_rig(tmp_path)
    script = write_text(tmp_path / "path.txt", "follow none\n8 /path/gain_db -20 over 1\n"
                        "9.5 /music/seek 3\n10 /path/mute on\n11 /engine/mark done")
    engine, osc = start(jack.start(), rig, "--script", script, "--record", tmp_path / "heard.wav")
    jack.call("jack_freewheel", "y")
    wait_for(lambda: osc.query("/engine/mark") == "done")
    jack.call("jack_freewheel", "n")
    engine.stop()
    hedron("render", rig, tmp_path / "out.wav", "--script", script, "--duration", 11)
    heard, rendered = (read_wav(tmp_path / name)[RATE:11 * RATE, 1]
                       for name in ("heard.wav", "out.wav"))
    assert error_db(heard, rendered) < -100


@pytest.mark.tsan
def test_the_render_of_a_log_repeats_the_recording(jack, tmp_path):
    write_wav(tmp_path / "a.wav", noise(3 * RATE))
    write_wav(tmp_path / "b.wav", noise(44100, seed=2), 44100)
    write_text(tmp_path / "cues.txt", "cue one\n0 /voice/elevation 40 over 0.3\n0.4 /demo/cue one")
    rig = write_text(tmp_path / "rig.ini", """
        [player music]
        file = a.wav, b.wav
        loop = on
        [array ball]
        shape = dodecahedron
        [beam voice]
        array = ball
        input = music
        pattern = cardioid
        [tracker wand]
        steers = voice
        [show demo]
        file = cues.txt
        """)
    log = tmp_path / "log.txt"
    engine, osc = start(jack.start(128), rig, "--log", log, "--record", tmp_path / "heard.wav",
                        "--set", "voice.gain_db=-3")
    for message in [("/presets/store", "a"), ("/voice/azimuth", 90, "over", 0.3),
                    ("/music/seek", 1.5), ("/voice/azimuth", -20), ("/music/next",),
                    ("/wand/ypr", 0, 0, 0), ("/wand/ypr", 30, 10, 0), ("/engine/gain_db", -6),
                    ("/presets/recall", "a", 0.2), ("/music/stop",), ("/demo/go",),
                    ("/voice/mute", 1), ("/voice/mute", 0)] + [("/music/seek", 0.7)] * 5:
        osc.send(*message)
        if message[0] != "/music/stop":
            let_play(osc, "music", 0.06)
    engine.stop()
    hedron("render", rig, tmp_path / "again.wav", "--script", log)
    heard, again = read_wav(tmp_path / "heard.wav"), read_wav(tmp_path / "again.wav")
    print(f"the log repeats to {error_db(again, heard):.0f} dB")
    assert error_db(again, heard) < -100
    assert re.search(r'^# [\d.]+ /presets/recall "a, 0.2"$', log.read_text(), re.MULTILINE)


def test_marks_stay_text_and_outlast_a_kill(jack, tmp_path):
    rig, log = show_rig(tmp_path), write_text(tmp_path / "log.txt", "an earlier listener")
    marks = ["007", "007", 'a "b" # c; \\', "x\n0 /engine/gain_db 40", "", " 試行 3\u2028over 2"]
    engine, osc = start(jack.start(patience_s=1), rig, "--log", log)
    for mark in [*marks, 1234567]:
        osc.send("/engine/mark", mark)
    wait_for(lambda: "1234567" in log.read_text())
    engine.end(signal.SIGKILL)
    lines = [line.split(" ", 2) for line in log.read_text().splitlines() if line[0] != "#"]
    assert [json.loads(line[2]) for line in lines] == [*marks, "1234567"]
    assert (tmp_path / "log-earlier-1.txt").read_text() == "an earlier listener"
    with open(log, "a") as file:
        file.write("".join(f"{k} /engine/mark {line[2]}\n{k} /engine/mark\n"
                           for k, line in enumerate(lines, 100)) + "0 /engine/gain_db -")
    result = hedron("render", rig, tmp_path / "o.wav", "--script", log, "--duration", 107,
                    "--rate", 8000)
    assert result.stdout == "".join(f"{k} /engine/mark {mark}\n"
                                    for k, mark in enumerate([*marks, 1234567], 100))


def test_a_stalled_log_holds_nothing_up(jack, tmp_path):
    os.mkfifo(tmp_path / "log")
    reader = os.open(tmp_path / "log", os.O_RDONLY | os.O_NONBLOCK)
    engine, osc = start(jack.start(), show_rig(tmp_path), "--log", tmp_path / "log")
    for number in range(200):
        osc.send("/engine/mark", f"{number:01000}")
        assert int(osc.query("/engine/mark")) == number
    osc.send("/engine/mute", 1)
    wait_for(lambda: max(osc.query_list("/engine/levels")) < -20)
    os.close(reader)
    engine.wait_for_log("the log has ended, but the sound goes on")
    assert engine.end() == 1 and "the log is cut short" in engine.log()


def test_a_log_writes_over_nothing_that_is_read(tmp_path):
    rig, script = show_rig(tmp_path), write_text(tmp_path / "s.txt", "0 /path/mute on")
    for name in (rig, script):
        before = name.read_text()
        result = hedron("run", rig, "--script", script, "--log", name, status=1)
        assert name.name in result.stderr and name.read_text() == before


@pytest.mark.asan
def test_a_cue_goes_on_through_a_reload_with_its_new_lines(jack, tmp_path):
    cues = "cue one\n0 /path/gain_db -60 over 60\n"
    engine, osc = start(jack.start(), show_rig(tmp_path, cues), "--set", "demo.cue=one")
    write_text(tmp_path / "cues.txt", cues + "cue two\n0 /path/gain 0")
    osc.send("/engine/reload")
    engine.wait_for_log("cues.txt:4: ")
    write_text(tmp_path / "cues.txt", cues + "cue two\n0 /path/gain_db -1")
    osc.send("/engine/reload")
    engine.wait_for_log("reloaded")
    let_play(osc, "music", 0.5)
    osc.send("/music/play", 0)
    let_play(osc, "steady", 0.1)
    assert osc.query("/path/gain_db") == pytest.approx(-osc.query("/music/position"), abs=0.02)
    assert (osc.query("/demo/current"), osc.query("/demo/next")) == ("one", "two")
    osc.send("/demo/go")
    wait_for(lambda: osc.query("/path/gain_db") == -1)
    engine.stop()
