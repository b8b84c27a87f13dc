# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the show and lab tutorials word for word, and runs the example clients."""
import csv
import os
import re
import shlex
import shutil
import subprocess
import sys

import numpy as np
import pytest

from harness import RATE, ROOT, error_db, free_port, hedron, noise, read_wav, wait_for, write_wav
from osc_client import OscClient

CLIENTS = ROOT / "config" / "clients"
# A log repeats steering to the sample only where no filters are designed for it.
AXIS_LEVEL = ("--set", "voice.level=axis")


def blocks(name, language, port):
    page = (ROOT / "docs" / "tutorials" / name).read_text().replace("9000", str(port))
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


def commands(name, port):
    return [shlex.split(line) for line in "".join(blocks(name, "sh", port)).splitlines()]


def test_the_show_tutorial(jack, tmp_path):
    port = free_port()
    write_wav(tmp_path / "speech.wav", noise(6 * RATE))
    (tmp_path / "demo.ini").write_text(*blocks("show.md", "ini", port))
    (tmp_path / "cues.txt").write_text(*blocks("show.md", "text", port))
    check, rehearse, run, go, pause, resume, again = commands("show.md", port)
    hedron(*check[1:], cwd=tmp_path)
    hedron(*rehearse[1:], cwd=tmp_path)
    drivers = read_wav(tmp_path / "rehearsal.wav")
    assert 9 < len(drivers) / RATE < 10
    front, wall, circled = [np.std(drivers[int(start * RATE):][:RATE // 2], axis=0)
                            for start in (0.3, 3.3, 8.3)]
    assert error_db(circled, wall) < -25 and error_db(front, wall) > -10

    engine, osc = jack.start().run(*run[2:], cwd=tmp_path), OscClient(port)
    assert osc.query("/speech/play") == 0
    jack.call(*go)
    wait_for(lambda: osc.query("/voice/azimuth") > 0)
    jack.call(*pause)
    wait_for(lambda: osc.query("/speech/play") == 0)
    jack.call(*resume)
    jack.call(*again)
    wait_for(lambda: osc.query("/demo/current") == "circle" and osc.query("/voice/azimuth") > 90)
    engine.stop()


def start_lab(jack, folder):
    port = free_port()
    write_wav(folder / "stimulus.wav", noise(RATE))
    (folder / "lab.ini").write_text(*blocks("lab.md", "ini", port))
    run, *rest = commands("lab.md", port)
    return jack.start().run(*run[2:], *AXIS_LEVEL, cwd=folder), port, rest


def test_the_lab_tutorial_and_its_blind_test(jack, tmp_path):
    engine, port, (*trial, abx, render) = start_lab(jack, tmp_path)
    for command in trial:
        jack.call(*command)
    osc = OscClient(port)
    wait_for(lambda: osc.query("/voice/azimuth") == 60)
    shutil.copy(CLIENTS / "abx.py", tmp_path)

    def blind_test(*arguments):
        return subprocess.run([sys.executable, *arguments, "--port", str(port)], cwd=tmp_path,
                              input="a\nb\nx\nx=a\nx\nx=b\n", text=True, capture_output=True)
    result = blind_test(*abx[1:])
    assert result.returncode == 0 and "cardioid" not in result.stdout, result.stderr
    assert "File exists" in blind_test(*abx[1:]).stderr
    assert "refused" in blind_test("abx.py", "wrong.csv", "--patterns", "oval", "mv").stderr
    engine.stop()

    rows = list(csv.DictReader((tmp_path / "answers-1.csv").read_text().splitlines()))
    assert [row["answer"] for row in rows] == ["a", "b"]
    assert f"{sum(row['x'] == row['answer'] for row in rows)} of 2 right" in result.stdout
    log = (tmp_path / "listener-1.txt").read_text()
    for row in rows:
        before = log[:log.index(f'"trial {row["trial"]} plays x"')]
        assert re.findall(r"/voice/pattern (\S+)", before)[-1] == row[row["x"]]
    hedron(*render[1:], *AXIS_LEVEL, cwd=tmp_path)
    again, heard = read_wav(tmp_path / "again.wav"), read_wav(tmp_path / "listener-1.wav")
    first_design = round(RATE * float(re.search(r"(\S+) /voice/level power", log)[1]))
    assert len(again) == len(heard) and error_db(again[:first_design], heard[:first_design]) < -100


def test_supercollider_steers(jack, tmp_path):
    engine, port, _ = start_lab(jack, tmp_path)
    environment = dict(os.environ, HOME=str(tmp_path), QT_QPA_PLATFORM="offscreen",
                       QTWEBENGINE_DISABLE_SANDBOX="1")
    result = subprocess.run(["sclang", CLIENTS / "steer.scd", str(port)], env=environment,
                            stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0 and "\nazimuth " in result.stdout, result.stdout + result.stderr
    osc = OscClient(port)
    wait_for(lambda: osc.query("/voice/azimuth") == 120)
    engine.stop()
    steps = np.array(re.findall(r"(\S+) /voice/azimuth (\S+)",
                                (tmp_path / "listener-1.txt").read_text()), dtype=float)
    assert steps[:3, 1].tolist() == [-90, 0, 30]
    assert np.polyfit(*steps[3:].T, 1)[0] == pytest.approx(90, rel=0.05)
