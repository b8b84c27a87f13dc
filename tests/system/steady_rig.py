# SPDX-License-Identifier: GPL-3.0-or-later
"""A live rig whose output is a steady level, so that every gain and ceiling can be read off it."""
import contextlib
import os
import signal
import subprocess

import numpy as np
import pytest

from harness import PRELOADS, RATE, TOOLS, free_port, wait_for, write_wav
from osc_client import OscClient
from rigs import write_filters

SOURCE_LEVEL = 0.5
MUTE_FRAMES = RATE // 20


def gain(decibels):
    return 10 ** (decibels / 20)


class Ear:
    """Hears every sample of a port, from now until it is closed."""

    def __init__(self, jack, port="hedron:out_1"):
        self.process = subprocess.Popen([TOOLS / "jack_ear", port], env=jack.env, text=True,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.loudest = 0
        self.level()

    def level(self, after_frames=0):
        print(after_frames, file=self.process.stdin, flush=True)
        peak, level, self.last_sound_s = map(float, self.process.stdout.readline().split())
        self.loudest = max(self.loudest, peak)
        return level

    def take_loudest(self, after_frames=0):
        """The peak since this was last asked."""
        self.level(after_frames)
        loudest, self.loudest = self.loudest, 0
        return loudest

    def wait_for_level(self, level):
        wait_for(lambda: self.level() == pytest.approx(level, rel=2e-3), f"the level {level:.5f}")

    def close(self):
        self.process.communicate(timeout=60)


class SteadyRig:
    """`keys` holds the rig file, as {"section.key": value}."""

    def __init__(self, jack, folder, **keys):
        self.jack, self.folder, self.path = jack, folder, folder / "rig.ini"
        port = free_port()
        self.osc, self.ear, self.engine = OscClient(port), None, None
        write_wav(folder / "level.wav", np.full(4800, SOURCE_LEVEL))
        self.keys = {"osc.port": port, "music.file": "level.wav", "music.loop": "on"}
        self.edit(**{"wires_file": self.filter("short"), **keys})

    def filter(self, name, warm_up_s=0.0):
        """A filter that passes all at once, but is so long that a reload warms up for a time."""
        taps = np.zeros((1, 1 + int(warm_up_s * RATE), 1))
        taps[0, -1] = 1e-9
        taps[0, 0] = 1
        return write_filters(self.folder / f"{name}.wav", taps).name

    def edit(self, **keys):
        self.keys.update({name.replace("_", ".", 1): value for name, value in keys.items()})
        headers = {"osc": "osc", "engine": "engine", "music": "player music",
                   "wires": "matrix wires"}
        draft = self.path.with_suffix(".new")
        draft.write_text("".join(
            f"[{header}]\n" + "".join(f"{name.partition('.')[2]} = {value}\n"
                                      for name, value in self.keys.items()
                                      if name.startswith(f"{section}.") and value is not None)
            for section, header in headers.items()))
        draft.replace(self.path)

    def spawn(self, *arguments, **options):
        self.engine = self.jack.spawn_engine(self.path, *arguments, **options, env={
            "LD_PRELOAD": str(PRELOADS / "slow_file.so"),
            "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"})
        return self.engine

    def start(self, *arguments, **options):
        self.spawn(*arguments, **options).wait_for_log("playing")
        self.ear = Ear(self.jack, f"hedron:{self.keys.get('engine.output_names', 'out_1')}")
        return self

    def set(self, address, value):
        self.osc.send(address, value)
        assert self.osc.query(address) == value

    def reload(self, **keys):
        """Edits, and starts a reload. Returns a function that waits for its end."""
        self.edit(**keys)
        ends = [self.engine.log().count(word) for word in ("reloaded", "reload refused")]
        self.engine.process.send_signal(signal.SIGHUP)
        return lambda refused=False: self.engine.wait_for_log(
            "reload refused" if refused else "reloaded", ends[refused] + 1)

    def wait_for_reading(self, address, value):
        wait_for(lambda: self.osc.query(address) == value, f"{address} to be {value}")

    @contextlib.contextmanager
    def holding(self, name):
        """Meanwhile a build hangs at this file. Gives a function that waits until one does."""
        held, reached = self.folder / f"{name}.held", self.folder / f"{name}.reached"
        reached.unlink(missing_ok=True)
        held.touch()
        try:
            yield lambda: wait_for(reached.exists, "the build to begin")
        finally:
            held.unlink()

    def verify_mute(self, address="/engine/mute"):
        self.set(address, 1)
        self.osc.query(address)  # the loop has come round since, so the write is committed
        assert self.ear.level(MUTE_FRAMES - 512) == 0

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        if self.ear:
            self.ear.close()


@contextlib.contextmanager
def frozen(program):
    program.process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        program.process.send_signal(signal.SIGCONT)
