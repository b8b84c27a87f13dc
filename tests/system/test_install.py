# SPDX-License-Identifier: GPL-3.0-or-later
"""What is installed: the package, the demo outside the checkout, the manual, and systemd's part."""
import os
import re
import signal
import socket
import subprocess

import numpy as np
import pytest

from harness import (BUILD, HEDRON, RATE, ROOT, UNPRIVILEGED, free_port, hedron, own_ports,
                     read_wav, write_text)
from rigs import through_rig


def run(*command, **options):
    result = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                            stdin=subprocess.DEVNULL, timeout=300, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def make(*words):
    return run("env", "-u", "MAKEFLAGS", "make", f"BUILD={os.path.relpath(BUILD, ROOT)}", *words,
               cwd=ROOT)


def test_the_demo_runs_from_the_package_and_stops_its_private_server(jack, tmp_path):
    make("deb")
    package = max(BUILD.glob("hedron_*.deb"), key=lambda path: path.stat().st_mtime)
    assert "libfftw3-single3" in run("dpkg-deb", "--field", package, "Depends").stdout
    run("dpkg-deb", "--extract", package, tmp_path)
    for name in ("man/man1/hedron.1.gz", "bash-completion/completions/hedron",
                 "hedron/rigs/icosahedron.ini", "doc/hedron/copyright",
                 "hedron/firmware/hedron_imu/hedron_imu.ino", "hedron/clients/steer.pd",
                 "doc/hedron/changelog.gz"):
        assert (tmp_path / "usr" / "share" / name).exists()

    result = run(tmp_path / "usr" / "bin" / "hedron", "demo", "--seconds", 4.2, cwd=tmp_path,
                 env={**jack.env, "XDG_RUNTIME_DIR": str(tmp_path)})
    assert "starting a private one" in result.stderr and "http://" in result.stderr
    assert "/voice/azimuth f" in result.stdout
    levels = np.array([line.split()[2:] for line in result.stdout.splitlines() if " dB " in line],
                      dtype=float)
    assert levels.shape[1] == 20 and levels.max() < -12
    assert np.argmax(levels[0]) != np.argmax(levels[-1]), "the beam must turn"
    left, right = np.sum(read_wav(tmp_path / "hedron-demo.wav")[5 * RATE // 2:] ** 2, axis=0)
    assert left > 1.2 * right, "the beam is on the left wall by then"
    assert "not running" in jack.call("jack_wait", "-s", "hedron-demo", "-c")


def test_the_demo_uses_a_running_server_and_leaves_it(jack, tmp_path):
    result = hedron("demo", "--seconds", 0.2, *own_ports(), cwd=tmp_path,
                    env=jack.start(period=960).env)
    assert "period 960" in result.stderr and "system:playback_1" in jack.ports()


@pytest.mark.parametrize("kind, drivers", [("gyro", 20), ("transaural", 2), ("show", 20)])
def test_the_other_demos_play(jack, tmp_path, kind, drivers):
    sensor = ["--set", f"wand.port={tmp_path / 'absent'}"] * (kind == "gyro")
    result = hedron("demo", kind, "--seconds", 1.2, *sensor, *own_ports(), cwd=tmp_path,
                    env=jack.start(1024).env)
    assert len(re.search(r"^ +\d+ +dB (.*)", result.stdout, re.MULTILINE)[1].split()) == drivers
    sound = read_wav(tmp_path / "hedron-demo.wav")
    assert sound.shape[1] == 2 and 0.003 < np.abs(sound).max() < 0.25


def test_what_is_installed_names_real_files_and_uninstalls(tmp_path):
    make("install", f"PREFIX={tmp_path}")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    for path in files:
        assert b"config/rigs/" not in path.read_bytes() or path.name == "development.md", path
    for page in tmp_path.rglob("*.md"):
        for named in re.findall(rf"{re.escape(str(tmp_path))}/[\w/.-]*\w", page.read_text()):
            assert os.path.exists(named), page
    own = write_text(tmp_path / "share" / "hedron" / "rigs" / "mine.ini", "[engine]")
    make("uninstall", f"PREFIX={tmp_path}")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [own]
    assert not (tmp_path / "share" / "doc" / "hedron").exists()


def test_the_installed_units_pass_systemd_analyze(tmp_path):
    make("install", f"PREFIX={tmp_path}")
    for scope in ("system", "user"):
        units = tmp_path / "lib" / "systemd" / scope
        result = run("systemd-analyze", f"--{scope}", "--man=no", "verify",
                     units / "hedron@lab.service", units / "hedron-jackd.service",
                     env={"PATH": "/usr/bin:/bin", "XDG_RUNTIME_DIR": str(tmp_path)})
        assert "hedron" not in result.stdout + result.stderr


def test_the_notify_protocol(jack, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(30)

        def expect(start):
            while not manager.recv(4096).startswith(start):
                pass

        engine = jack.start().spawn_engine(through_rig(tmp_path), env={
            "NOTIFY_SOCKET": "@" + manager.getsockname()[1:].decode()})
        expect(b"STATUS=playing")
        expect(b"READY=1")
        expect(b"WATCHDOG=1")
        engine.process.send_signal(signal.SIGHUP)
        expect(b"RELOADING=1\nMONOTONIC_USEC=")
        expect(b"READY=1")
        engine.wait_for_log("reloaded")

        jack.jackd.process.send_signal(signal.SIGSTOP)  # the audio is stuck
        try:
            manager.settimeout(1.5)
            with pytest.raises(TimeoutError):
                for _ in range(20):
                    manager.recv(4096)
        finally:
            jack.jackd.process.send_signal(signal.SIGCONT)
        manager.settimeout(30)
        expect(b"WATCHDOG=1")
        engine.process.terminate()
        expect(b"STOPPING=1")
        engine.stop()


def test_the_reference_page_is_current():
    assert (ROOT / "docs" / "reference.md").read_text() == hedron("reference").stdout, \
        "run make reference"


def test_the_man_page_formats_without_a_warning(tmp_path):
    page = write_text(tmp_path / "hedron.1", hedron("reference", "--format", "man").stdout)
    result = run("groff", "-k", "-man", "-ww", "-Tutf8", "-P-cbou", page)
    assert result.stderr == "" and "hedron render RIG [IN] OUT" in result.stdout
    assert "ceiling_db (rig: number from -80 to 0 dB; default 0)" in result.stdout


@pytest.mark.parametrize("typed, offer", [
    ("ren", "render"), ("run --rec", "--record"), ("new ico", "icosahedron"),
    ("run rig.ini --set vo", "voice."), ("run rig.ini --set voice.azi", "voice.azimuth="),
    ("run --set engine.ceil", "engine.ceiling_db="), ("run rig.ini --set = web.po", "web.port="),
    ("run rig.ini --set voice.pattern = card", "cardioid"), ("run --set engine.xr", "")])
def test_bash_completes(tmp_path, typed, offer):
    write_text(tmp_path / "rig.ini", "[array ball]\r\n [Beam  voice] ; a comment\r\n")
    script = (f"source <({HEDRON} reference --format bash); COMP_WORDS=(hedron {typed}); "
              f"COMP_CWORD={len(typed.split())}; _hedron; echo ${{COMPREPLY[@]}}")
    assert run("bash", "-c", script, cwd=tmp_path).stdout.strip() == offer


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.asan
def test_the_doctor_names_each_cure(jack, tmp_path):
    assert "PROBLEM  no JACK server" in hedron("doctor", status=1, env=jack.env).stdout
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        rig = through_rig(tmp_path, 3, f"""
            [engine]
            connect_outputs = system:playback_1, system:capture_1, amp:left
            [osc]
            port = {taken.getsockname()[1]}
            [web]
            port = {free_port(socket.SOCK_STREAM)}
            [tracker wand]
            port = ttyABSENT
            """)
        report = hedron("doctor", rig, status=1, env=jack.start().env).stdout
    for good in ("the JACK server runs at 48000 Hz", ".*rig.ini is valid", r"\[web\] can listen"):
        assert re.search(f"^ok +{good}", report, re.MULTILINE)
    for problem in ("system:capture_1 has the wrong direction", "amp:left is not there",
                    r"\[osc\] cannot listen", "ttyABSENT is not there"):
        assert re.search(f"^PROBLEM .*{problem}", report, re.MULTILINE)
    assert "system:playback_1" not in report
    assert "/etc/security/limits.d" in run(
        "sh", "-c", '"$@"; test $? = 1', "-", *UNPRIVILEGED, HEDRON, "doctor", env=jack.env).stdout
