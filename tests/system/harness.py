# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the program and reading what it writes."""
import contextlib
import json
import os
import pathlib
import socket
import subprocess
import textwrap
import time

import numpy as np
import pytest
import soundfile

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("HEDRON_BUILD", "build")
HEDRON = BUILD / "hedron"
SANITIZED = BUILD.name in ("asan", "tsan")
PLAIN_BUILD = BUILD.parent if SANITIZED else BUILD  # the tests' own programs are not under test
TOOLS = PLAIN_BUILD / "tests" / "tools"
PRELOADS = PLAIN_BUILD / "tests" / "preload"
RATE = 48000

# Goes before a command to take away its right to real-time priority and locked memory.
UNPRIVILEGED = ["prlimit", "--rtprio=0", "--memlock=65536"]
if os.geteuid() == 0:
    UNPRIVILEGED += ["setpriv", "--bounding-set=-sys_nice,-ipc_lock", "--inh-caps=-all"]


def shared_data(name):
    """A file of the public data beside the checkout; skips the test where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def hedron(*arguments, status=0, timeout=180, **options):
    """Runs a command to its end and checks its exit status, unless that is None."""
    result = subprocess.run([HEDRON, *map(str, arguments)], capture_output=True, text=True,
                            errors="replace", timeout=timeout, **options)
    assert status is None or result.returncode == status, result.stderr
    return result


@contextlib.contextmanager
def on_one_core():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def write_text(path, text):
    path.write_text(textwrap.dedent(text).lstrip("\n"))
    return path


def write_wav(path, samples, rate=RATE):
    """samples[frame] or samples[frame, channel]"""
    soundfile.write(path, np.asarray(samples, dtype=np.float32), rate, subtype="FLOAT")
    return path


def read_wav(path):
    """samples[frame, channel]"""
    return soundfile.read(path, always_2d=True)[0]


def check(rig, *arguments):
    return json.loads(hedron("check", rig, "--json", *arguments).stdout)


def render(rig, samples, *arguments, rate=RATE):
    """Renders samples[frame, input] through a rig file, beside it, to samples[frame, output]."""
    source = write_wav(rig.parent / "render-in.wav", samples, rate)
    hedron("render", rig, source, rig.parent / "render-out.wav", *arguments)
    return read_wav(rig.parent / "render-out.wav")


def noise(frames, channels=1, level=0.05, seed=1):
    samples = level * np.random.default_rng(seed).standard_normal((frames, channels))
    return samples.astype(np.float32).astype(np.float64)


def error_db(actual, expected):
    return 10 * np.log10(np.sum((actual - expected) ** 2) / np.sum(expected ** 2) + 1e-30)


def wait_for(condition, what="the condition", timeout=30):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def own_ports():
    """For a demo: two that start at once would both find the usual ports free."""
    return ["--set", f"osc.port={free_port()}", "--set", "web.port=0"]
