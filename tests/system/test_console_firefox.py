# SPDX-License-Identifier: GPL-3.0-or-later
"""The console's main paths in Firefox ESR."""
import numpy as np

from console_page import ROOM, Console
from firefox import Firefox
from harness import RATE, noise, wait_for, write_wav
from pictures import read_png
from web_client import WebClient


def test_the_main_paths(jack, tmp_path):
    write_wav(tmp_path / "voice.wav", noise(RATE))
    firefox = Firefox(jack.spawn, tmp_path)
    console = Console(firefox, jack.start(1024), tmp_path)
    console.start_engine(ROOM + "[player talk]\nfile = voice.wav\nloop = on\nplay = off\n",
                         "--set", "web.https=on")
    console.engine.wait_for_log("playing")
    firefox.call("SetWindowRect", width=1333, height=900)
    firefox.get(WebClient(console.engine, secure=True).url.replace("#point", ""))
    console.wait_for_text(".state .note", "talk is paused")

    def colourfulness():
        (tmp_path / "meters.png").write_bytes(console.find(".bars").picture())
        return np.ptp(read_png(tmp_path / "meters.png")[..., :3].astype(int), axis=2).max()
    assert colourfulness() < 45  # greys, and no sliver of a level
    console.find('[data-address="/talk/play"]').click()
    wait_for(lambda: colourfulness() > 80, "the meters")

    console.listen()
    for across, louder in ((-1, 0), (1, 1)):
        firefox.stroke(console.middle(".handle.beam"),
                       console.middle(".stage .body") + [across * 100, 36])
        wait_for(lambda: (ears := console.heard_db())[louder] > ears[1 - louder] + 4, "that side")

    pattern = console.middle('.sources [data-address="/voice/pattern"]')
    firefox.stroke(pattern, pattern)
    firefox.press("m")
    console.wait_for_text("button.mute", "Muted")
    option = console.middle('.sources [data-address="/voice/pattern"] :nth-child(3)')
    assert console.web.value("/voice/pattern") == "sharpest"
    firefox.stroke(option, option)
    console.wait_for_value("/voice/pattern", "cardioid")

    console.web.post("/voice/azimuth", 0)
    console.find("nav a[href='#point']").click()
    console.wait_for_text(".dial", "0° left")
    console.find(".pointing .go").click()
    for alpha in (10, 55):
        firefox.execute_script("""dispatchEvent(new DeviceOrientationEvent("deviceorientation",
            {alpha: arguments[0], beta: 0, gamma: 0}))""", alpha)
    console.wait_for_value("/voice/azimuth", 45, 0.1)
    console.engine.stop()
    console.wait_for_text("#banner", "The engine is gone")
