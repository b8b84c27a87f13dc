# SPDX-License-Identifier: GPL-3.0-or-later
"""How long a change takes to show in the console, and a drag to be heard in it."""
import os
import pathlib
import sys
import tempfile
import time

import numpy as np

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from console_page import ROOM, Console  # noqa: E402
from harness import free_port, noise, wait_for, write_text, write_wav  # noqa: E402
from jack_server import JackServer  # noqa: E402
from osc_client import OscClient  # noqa: E402
from web_client import WebClient, chromium, set_screen  # noqa: E402

CHANGES = 40
# Notes the time once the frame in which the beam's handle moved has been drawn.
WATCH = """
    const handle = document.querySelector(".handle.beam");
    window.shown = [];
    if (handle) new MutationObserver(() => setTimeout(() => window.shown.push(Date.now())))
        .observe(handle, {attributeFilter: ["style"]});
    return Boolean(handle);
    """


def delays_ms(browser, change):
    delays = []
    for step, pause_s in enumerate(np.random.default_rng(1).uniform(0.6, 0.7, CHANGES)):
        sent_ms = 1000 * time.time()
        change(30.0 if step % 2 else -30.0)
        time.sleep(pause_s)
        shown = browser.execute_script("return window.shown.splice(0)")
        delays.append(min(at_ms for at_ms in shown if at_ms > sent_ms) - sent_ms)
    return delays


def drag_to_ear_ms(console):
    """From the pointer's event until the other ear is the louder at the browser's output."""
    console.browser.execute_script(
        "addEventListener('pointermove', (event) => (window.movedMs = event.timeStamp), true)")
    ball, delays = console.middle(".stage .body"), []
    console.pointer("press", console.middle(".handle.beam"))
    for step, pause_s in enumerate(np.random.default_rng(2).uniform(0.9, 1, CHANGES + 2)):
        side = step % 2
        console.pointer("move", ball + [200 * side - 100, 36])
        time.sleep(pause_s)
        moved_ms, played = console.browser.execute_script("return [movedMs, played.splice(0)]")
        at_ms, *ears = np.array(played).T
        heard = (at_ms > moved_ms) & (ears[side] > 2 * ears[1 - side])
        delays.append(at_ms[heard][0] - moved_ms if heard.any() else np.inf)
    return delays[2:]


def hear(folder, browser):
    write_wav(folder / "noise.wav", noise(96000))
    print(f"From a drag to the browser's output, ms, over {CHANGES} drags")
    print("period  median  slowest")
    for period in (256, 1024):
        with JackServer(folder) as jack:
            console = Console(browser, jack, folder)
            console.open(ROOM + "[player noise]\nfile = noise.wav\nloop = on\n", period=period)
            console.listen()
            time.sleep(3)
            delays = drag_to_ear_ms(console)
            print(f"{period:6} {np.median(delays):7.0f} {max(delays):8.0f}")


def see(folder, browser):
    write_wav(folder / "noise.wav", noise(96000))
    os.mkfifo(folder / "gyro")
    gyro, port = os.open(folder / "gyro", os.O_RDWR), free_port()
    rig = write_text(folder / "rig.ini", f"""
        [player noise]
        file = noise.wav
        loop = on
        [array ball]
        shape = icosahedron
        [beam voice]
        array = ball
        [tracker wand]
        port = gyro
        steers = voice
        [osc]
        port = {port}
        [web]
        port = 0
        """)
    with JackServer(folder) as jack:
        jack.start()
        set_screen(browser, 1440, 900)
        browser.get(WebClient(jack.run(rig)).url)
        wait_for(lambda: browser.execute_script(WATCH), "the console")
        time.sleep(1)
        osc = OscClient(port)
        changes = {"OSC": lambda angle: osc.send("/voice/azimuth", angle),
                   "gyro": lambda angle: os.write(gyro, f"#YPR={angle},0.0,0.0\r\n".encode())}
        print(f"From a change to the frame that shows it, ms, over {CHANGES} changes")
        print("       median  slowest")
        for name, change in changes.items():
            delays = delays_ms(browser, change)
            print(f"{name:6} {np.median(delays):6.0f} {max(delays):8.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chromium() as driver:
        hear(pathlib.Path(scratch), driver)
        see(pathlib.Path(scratch), driver)
