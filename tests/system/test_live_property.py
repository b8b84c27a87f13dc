# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded random runs of edits, reloads, messages and faults. Throughout, the output stays under the
ceiling in force and a mute is obeyed; after each step the readings match a model, and the sound.
HEDRON_SEEDS=100 runs that many seeds."""
import os
import random
import socket

import numpy as np
import pytest

from harness import wait_for
from steady_rig import SOURCE_LEVEL, Ear, SteadyRig, frozen, gain

LEVELS = {"engine.gain_db": [-20, -6, 0, 12], "wires.gain_db": [-30, -10, 0, 20],
          "engine.mute": [0, 0, 0, 1], "wires.mute": [0, 0, 0, 1], "music.play": [0, 1, 1, 1]}
CEILINGS_DB = [-40, -20, -6, 0]
STEPS = 14


def address(name):
    return "/" + name.replace(".", "/")


class Run:
    def __init__(self, rig, seed):
        self.rig, self.random, self.period = rig, random.Random(seed), 256
        self.written = {"engine.ceiling_db": -6, **dict.fromkeys(LEVELS, 0), "music.play": 1}
        self.values = dict(self.written)  # the model
        self.filters = [rig.filter("short"), rig.filter("long", 0.3)]
        rig.keys.update(self.written)
        rig.edit()
        rig.start()
        self.good_keys = dict(rig.keys)

    def is_muted(self):
        return self.values["engine.mute"] or self.values["wires.mute"]

    def bound(self):
        return 0 if self.is_muted() else gain(self.values["engine.ceiling_db"]) * 1.0001

    def change(self, values):
        """The engine has taken these, or is about to. Until now either bound may have held."""
        before = self.bound()
        self.values.update(values)
        for name, value in values.items():
            self.rig.wait_for_reading(address(name), value)
        self.rig.osc.query("/engine/status")
        assert self.rig.ear.take_loudest(1440) <= max(before, self.bound())

    def message(self):
        name = self.random.choice(list(LEVELS))
        value = self.random.choice(LEVELS[name])
        assert self.rig.ear.take_loudest() <= self.bound()
        self.rig.osc.send(address(name), value)
        self.change({name: value})
        return name

    def start_reload(self, **more):
        edit = {name: self.random.choice(LEVELS[name])
                for name in self.random.sample(list(LEVELS), 2)}
        edit["engine.ceiling_db"] = self.random.choice(CEILINGS_DB)
        # A key that nothing else changes shows when the edit is in force.
        edit["engine.speed_of_sound"] = self.good_keys.get("engine.speed_of_sound", 300) + 1
        self.rig.keys = {**self.good_keys, **edit, "wires.file": self.random.choice(self.filters)}
        return edit, self.rig.reload(**more)

    def finish_reload(self, edit, wait_for_end, set_meanwhile=()):
        changed = {name: value for name, value in edit.items()
                   if value != self.written.get(name) and name not in set_meanwhile}
        self.written.update(edit)
        self.good_keys = dict(self.rig.keys)
        self.change(changed)
        if self.random.random() < 0.5:
            self.message()
        wait_for_end()

    def good_reload(self):
        self.finish_reload(*self.start_reload())

    def broken_reload(self):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
            taken.bind(("127.0.0.1", 0))
            fault = self.random.choice([{"osc_port": taken.getsockname()[1]}, {"music_lop": "on"},
                                        {"wires_file": "absent.wav"}])
            self.start_reload(**fault)[1](refused=True)

    def slow_reload(self):
        with self.rig.holding(self.rig.filter("slow")) as wait_for_build:
            reload = self.start_reload(wires_file="slow.wav")
            wait_for_build()
            set_meanwhile = [self.message(), self.message()]
        self.finish_reload(*reload, set_meanwhile)

    def superseded_reload(self):
        name = self.rig.filter(f"superseded-{self.random.getrandbits(32)}")
        with self.rig.holding(name) as wait_for_build:
            self.start_reload(wires_file=name)
            wait_for_build()
            self.random.choice([self.good_reload, self.broken_reload])()

    def period_change(self):
        self.period = {256: 128, 128: 256}[self.period]
        count = self.rig.engine.log().count(f"period {self.period}")
        self.rig.jack.call("jack_bufsize", self.period)
        self.rig.engine.wait_for_log(f"period {self.period}", count + 1)

    def frozen_server(self):
        with frozen(self.rig.jack.jackd):
            wait_for(lambda: "stopped" in self.rig.osc.query("/engine/status"), "the report")

    def new_server(self):
        self.rig.ear.close()
        self.rig.jack.jackd.end()
        wait_for(lambda: self.rig.osc.query("/engine/status") != "playing", "the report")
        self.rig.jack.start(self.period)
        self.rig.wait_for_reading("/engine/status", "playing")
        self.rig.ear = Ear(self.rig.jack)

    def verify(self):
        rig, values = self.rig, self.values
        rig.wait_for_reading("/engine/status", "playing")
        assert {name: rig.osc.query(address(name)) for name in values} == values
        unlimited = SOURCE_LEVEL * gain(values["engine.gain_db"] + values["wires.gain_db"])
        level = min(unlimited, self.bound()) * values["music.play"]
        wait_for(lambda: rig.ear.level() == pytest.approx(level, rel=0.02, abs=1e-6), f"{level}")
        if level > 0:
            wait_for(lambda: abs(rig.osc.query("/engine/levels") - 20 * np.log10(level)) < 0.2,
                     "the meter to agree")
        assert rig.ear.take_loudest() <= self.bound()

    def step(self):
        action = self.random.choice(
            3 * [self.message, self.good_reload] + 2 * [self.broken_reload, self.slow_reload]
            + [self.superseded_reload, self.period_change, self.frozen_server, self.new_server])
        print(action.__name__, self.values)
        action()
        self.verify()


def seeds():
    for seed in range(int(os.environ.get("HEDRON_SEEDS", 2))):
        yield pytest.param(seed, marks=[pytest.mark.asan, pytest.mark.tsan] if seed == 0 else [])


@pytest.mark.parametrize("seed", seeds())
def test_never_loud_never_deaf(jack, tmp_path, seed):
    with SteadyRig(jack.start(), tmp_path) as rig:
        run = Run(rig, seed)
        for _ in range(STEPS):
            run.step()
        rig.engine.stop()
