# SPDX-License-Identifier: GPL-3.0-or-later
"""One rig on two machines: two JACK servers, joined by NetJACK2 across two network namespaces that
have nothing but each other."""
import os
import signal
import subprocess

import numpy as np
import pytest

from harness import RATE, error_db, free_port, noise, render, wait_for, write_text, write_wav
from jack_server import JackServer, ports
from osc_client import OscClient

PERIOD, NET_PERIODS, LINK_PERIODS = 512, 2, 4
LATENCY = (NET_PERIODS + LINK_PERIODS) * PERIOD + 96  # with the look-ahead


@pytest.fixture
def namespaces():
    names = [f"hedron-{os.getpid()}-{side}" for side in "ab"]

    def ip(command, check=True):
        return subprocess.run(["ip", *command.split()], capture_output=True, check=check)

    try:
        if os.geteuid() != 0 or ip(f"netns add {names[0]}", check=False).returncode != 0:
            pytest.skip("network namespaces need root")
        ip(f"netns add {names[1]}")
        ip(f"-n {names[0]} link add wire type veth peer name wire netns {names[1]}")
        for number, name in enumerate(names, 1):
            ip(f"-n {name} address add 192.0.2.{number}/24 dev wire")
            ip(f"-n {name} link set wire up")
            ip(f"-n {name} route add 224.0.0.0/4 dev wire")
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            ip(f"netns delete {name}", check=False)


class TwoNodes:
    """The ball is split between them, and each has one of two twins. The follower also plays a
    chain that starts at a player."""

    def __init__(self, master, slave, namespaces, folder):
        self.master, self.slave, self.slave_namespace = master, slave, namespaces[1]
        port = free_port()
        twins = "".join(f"[array twin_{side}]\nshape = dodecahedron\noutputs = {outputs}\n"
                        f"[beam sharp_{side}]\narray = twin_{side}\ninput = 2\npattern = sharpest\n"
                        for side, outputs in (("a", "21-32"), ("b", "33-44")))
        returns = "," * 10 + "system:playback_{3-12}" + "," * 13 + "system:playback_{13-25}"
        write_wav(folder / "steady.wav", np.full(RATE, 0.01))
        write_wav(folder / "half.wav", [0.5])
        self.rig = write_text(folder / "rig.ini", f"""
            [engine]
            ceiling_db = -12
            lookahead_ms = 2
            [player steady]
            file = steady.wav
            loop = on
            [matrix first]
            file = half.wav
            inputs = steady + 2
            [matrix second]
            file = half.wav
            inputs = first
            outputs = 45
            [nodes]
            followers = b
            link_periods = {LINK_PERIODS}
            return_periods = {NET_PERIODS}
            control_delay = 0.4
            [osc]
            port = {port}
            [array ball]
            shape = icosahedron
            outputs = 1-20
            [beam voice]
            array = ball
            input = 1
            pattern = max-re
            {twins}""")
        master.start(PERIOD, wrapper=namespaces[0])
        master.call("jack_load", "netmanager")
        self.leader = master.run(self.rig, "--outputs", "1-10, 21-32")
        self.osc = OscClient(port)
        self.follower = slave.spawn_engine(self.rig, "--outputs", "11-20, 33-45", "--wait",
                                           "--set", f"engine.connect_outputs={returns}")

    def start_slave(self):
        self.slave.jackd = self.slave.spawn(
            *self.slave_namespace, "jackd", "-n", self.slave.name, "-R", "-S", "-t", 1000,
            "-d", "net", "-n", "b", "-C", 5, "-P", 25, "-l", NET_PERIODS)

    def wait_until_joined(self, count=1):
        wait_for(lambda: self.osc.query("/nodes/joined") == count, "the follower", 60)

    def listen(self, samples, *message):
        """All 45 outputs as the master's sound card would get them, without the latency."""
        own, returned = ports("hedron:out_", 44), ports("b:from_slave_", 25)
        finish = self.master.start_tape(np.pad(samples, ((0, LATENCY), (0, 0))),
                                        ports("hedron:in_", 2),
                                        own[:10] + returned[2:12] + own[20:32] + returned[12:])
        if message:
            self.osc.send(*message)
        return finish()[LATENCY:]

    def alone(self, samples, *arguments):
        return render(self.rig, samples, "--period", PERIOD, *arguments)[:len(samples)]


@pytest.mark.asan  # under TSan, its two rigs need more than two cores
def test_two_nodes_play_as_one_machine_and_a_lost_one_rejoins(namespaces, jack, tmp_path):
    (tmp_path / "b").mkdir()
    with JackServer(tmp_path / "b") as slave:
        nodes = TwoNodes(jack, slave, namespaces, tmp_path)
        nodes.start_slave()
        nodes.wait_until_joined()

        # Far over the ceiling, and turned meanwhile from the leader's drivers to the follower's.
        loud = noise(2 * RATE, 2, level=0.5) * [1, 0]
        joined = nodes.listen(loud, "/voice/elevation", -80)
        assert np.abs(joined).max() == pytest.approx(10 ** (-12.05 / 20), rel=0.0058)
        differs = np.flatnonzero(np.abs(joined - nodes.alone(loud)).max(1) > 1e-5)[0]
        script = tmp_path / "turn.txt"
        errors_db = []
        for period in range(differs // PERIOD - 1, differs // PERIOD + 1):
            script.write_text(f"{period * PERIOD / RATE} /voice/elevation -80\n")
            errors_db.append(error_db(joined, nodes.alone(loud, "--script", script)))
        assert min(errors_db) < -100

        # Filters that each node designs for itself change at the same sample.
        quiet = noise(2 * RATE, 2, level=0.01)
        twins = nodes.listen(quiet * [0, 1], "/sharp_*/azimuth", 120)[:, 20:44]
        assert error_db(twins[:, 12:], twins[:, :12]) < -100
        assert error_db(twins, nodes.alone(quiet * [0, 1])[:, 20:44]) > -20, "they did not turn"

        slave.jackd.end(signal.SIGKILL)
        nodes.leader.wait_for_log("follower b has dropped out")
        nodes.osc.send("/voice/azimuth", 50)
        nodes.start_slave()
        nodes.wait_until_joined()
        expected = nodes.alone(quiet[:RATE // 2], *(
            f"--set={key}" for key in ("voice.elevation=-80", "voice.azimuth=50",
                                       "sharp_a.azimuth=120", "sharp_b.azimuth=120")))
        assert error_db(nodes.listen(quiet[:RATE // 2]), expected) < -100
        nodes.follower.stop()
        nodes.leader.stop()
