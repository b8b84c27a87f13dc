# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a mute and Ctrl-C take to silence the port, and a stalled server to be reported."""
import pathlib
import signal
import statistics
import tempfile
import time

from harness import RATE, wait_for
from jack_server import JackServer
from steady_rig import SOURCE_LEVEL, SteadyRig, frozen

# It takes seconds to design, and is muted so that the steady level stays.
CANCELLER = "[transaural ears]\ntaps = 32768\nmute = on\n"


def time_mute_s(rig: SteadyRig) -> float:
    rig.ear.wait_for_level(SOURCE_LEVEL)
    sent_s = time.monotonic()
    rig.osc.send("/engine/mute", 1)
    rig.ear.wait_for_level(0)
    taken_s = rig.ear.last_sound_s - sent_s
    rig.osc.send("/engine/mute", 0)
    return taken_s


def start_slow_reload(rig: SteadyRig) -> None:
    rig.edit()
    with rig.path.open("a") as file:
        file.write(CANCELLER)
    rig.engine.process.send_signal(signal.SIGHUP)


def show(what: str, times_s: list[float]) -> None:
    print(f"{what}: median {1000 * statistics.median(times_s):.0f} ms, "
          f"worst {1000 * max(times_s):.0f} ms of {len(times_s)}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, JackServer(pathlib.Path(folder)) as jack:
        jack.start(period=256)
        with SteadyRig(jack, jack.folder).start() as rig:
            show("mute, idle", [time_mute_s(rig) for _ in range(40)])
            times_s = []
            for count in range(1, 6):
                start_slow_reload(rig)
                while rig.engine.log().count("reloaded") < count:
                    times_s.append(time_mute_s(rig))
            show("mute, reloading", times_s)
            with frozen(jack.jackd):
                frozen_s = time.monotonic()
                wait_for(lambda: rig.osc.query("/engine/status") != "playing")
                show("report of a stall", [time.monotonic() - frozen_s])
            rig.engine.stop()
        times_s = []
        for _ in range(5):
            with SteadyRig(jack, jack.folder).start() as rig:
                start_slow_reload(rig)
                rig.ear.level(RATE // 20)
                sent_s = time.monotonic()
                rig.engine.end(signal.SIGINT)
                rig.ear.level()
                times_s.append(rig.ear.last_sound_s - sent_s)
        show("Ctrl-C, reloading", times_s)


if __name__ == "__main__":
    main()
