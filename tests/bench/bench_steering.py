# SPDX-License-Identifier: GPL-3.0-or-later
"""Orientation on recorded sensors, the return of an unplugged one, and the cost of an OSC flood."""
import pathlib
import sys
import tempfile
import time

import pytest

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from jack_server import JackServer  # noqa: E402
from osc_client import encode  # noqa: E402
from sensors import SerialDevice, optical_error_deg, still_drift_deg  # noqa: E402
from steered_rig import SteeredRig  # noqa: E402

FLOOD_S, IDLE_S, RETURNS = 10, 5, 10


def orientation():
    try:
        print(f"largest drift in 123 s at rest: {still_drift_deg():.2f} degrees (goal 1)")
        print(f"against the optical reference: {optical_error_deg():.2f} degrees RMS (goal 3)")
    except pytest.skip.Exception as absent:
        print(f"no orientation figures: {absent}")


def unplugging(rig, device):
    before_s = rig.control_thread_cpu_s()
    time.sleep(IDLE_S)
    share = (rig.control_thread_cpu_s() - before_s) / IDLE_S
    print(f"control thread while the sensor is absent: {share:.1%} of a core")
    waits_s = []
    for _ in range(RETURNS):
        started = time.monotonic()
        device.plug_in().send("#YPR=0,0,0\n")
        rig.wait_until("/wand/state", "tracking")
        waits_s.append(time.monotonic() - started)
        device.unplug()
        rig.wait_until("/wand/state", "absent")
    print(f"longest wait after its return: {max(waits_s):.2f} s (goal 2)")


def received(rig):
    time.sleep(0.3)  # the count is reported ten times a second
    return rig.query("/osc/received")


def flooding(rig):
    packets = [encode("/voice/azimuth", angle / 10) for angle in range(100)]
    rig.flood(packets, 1)
    before = received(rig), rig.control_thread_cpu_s(), rig.resident_kib()
    sent = rig.flood(packets, FLOOD_S)
    taken = received(rig) - before[0] - 1
    share = (rig.control_thread_cpu_s() - before[1]) / FLOOD_S
    print(f"flood of 20000 messages a second: {taken} of {sent} taken, {share:.1%} of a core on "
          f"the control thread, {rig.resident_kib() - before[2]} KiB more memory")


def main(folder):
    orientation()
    with JackServer(folder) as jack, SerialDevice(folder / "uno") as device:
        rig = SteeredRig(jack.start(), "[tracker wand]\nport = uno\nsteers = voice")
        unplugging(rig, device)
        flooding(rig)
        rig.stop()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(pathlib.Path(scratch))
