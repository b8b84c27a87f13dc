# SPDX-License-Identifier: GPL-3.0-or-later
"""A live beam with OSC, for the tests of what steers it."""
import os
import pathlib
import struct
import textwrap
import time

import numpy as np

from harness import check, free_port, hedron, noise, wait_for, write_text, write_wav
from jack_server import ports
from osc_client import OscClient, decode
from sensors import degrees_between, from_wxyz, rotation

BEAM = """
[engine]
state = state

[array ball]
shape = dodecahedron
radius = 0.07
driver_diameter = 0.025

[beam voice]
array = ball
pattern = max-re
taps = 256
"""
SECONDS_1900_TO_1970 = 2208988800


def bundle(*elements, at=None):
    tag = 1 if at is None else int((at + SECONDS_1900_TO_1970) * 2 ** 32) % 2 ** 64
    return b"#bundle\0" + struct.pack(">Q", tag) + b"".join(
        struct.pack(">I", len(element)) + element for element in elements)


def run_script(rig, lines, seconds=1):
    """Renders with a script, and returns the numbers that answer its queries."""
    silence = write_wav(rig.parent / "silence.wav", np.zeros(round(seconds * 8000)), 8000)
    result = hedron("render", rig, silence, rig.parent / "out.wav", "--period", 16,
                    "--script", write_text(rig.parent / "script.txt", lines))
    return [{"on": 1, "off": 0}[word] if word.isalpha() else float(word)
            for word in (line.split()[-1] for line in result.stdout.splitlines())]


class SteeredRig(OscClient):
    """`more` follows the [osc] section's port, so it may start with keys for that section."""

    def __init__(self, jack, more="", arguments=(), **options):
        self.jack, self.port = jack, free_port()
        self.path = write_text(jack.folder / "rig.ini",
                               f"{BEAM}\n[osc]\nport = {self.port}\n{textwrap.dedent(more)}")
        super().__init__(self.port)
        self.engine = jack.run(self.path, *arguments, **options)

    def reload(self, more=""):
        """With that added to the end of the rig."""
        reloads = self.engine.log().count("reloaded")
        self.path.write_text(self.path.read_text() + more)
        self.send("/engine/reload")
        self.engine.wait_for_log("reloaded", reloads + 1)

    def receive(self):
        return decode(self.socket.recv(65536))

    def answers_so_far(self):
        """All that arrives before the answer to one more query."""
        self.send("/osc/port")
        return list(iter(self.receive, ("/osc/port", [self.port])))

    def wait_until(self, address, value):
        wait_for(lambda: self.query(address) == value, f"{address} to be {value}")

    def wait_for_turn(self, ypr, within_deg=0.2, section="voice"):
        def turn():
            return from_wxyz(self.query_list(f"/{section}/turn"))
        try:
            wait_for(lambda: degrees_between(turn(), rotation(ypr)) < within_deg)
        except AssertionError:
            seen = turn().as_euler("ZYX", degrees=True) * [1, -1, 1]
            raise AssertionError(f"turned {seen}, not {ypr}\n{self.engine.log()}") from None

    def heard_azimuth_deg(self):
        """Where the drivers' power points, from a recording of the outputs."""
        heard = self.jack.tape(noise(12000), ["hedron:in_1"], ports("hedron:out_", 12))
        azimuth, elevation = np.radians(check(self.path)["arrays"]["ball"]["drivers"]).T
        power = np.sum(heard[6000:] ** 2, axis=0)
        return np.degrees(np.angle(np.sum(power * np.cos(elevation) * np.exp(1j * azimuth))))

    def flood(self, packets, seconds, per_second=20000):
        """Returns how many packets were sent."""
        started, bursts = time.monotonic(), round(seconds * per_second / 100)
        for burst in range(bursts):
            for i in range(100):
                self.socket.send(packets[i % len(packets)])
            time.sleep(max(started + (burst + 1) * 100 / per_second - time.monotonic(), 0))
        return 100 * bursts

    def resident_kib(self):
        status = pathlib.Path(f"/proc/{self.engine.process.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0])

    def control_thread_cpu_s(self):
        pid = self.engine.process.pid
        fields = pathlib.Path(f"/proc/{pid}/task/{pid}/stat").read_text().rsplit(")", 1)[1].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def stop(self):
        self.engine.stop()
