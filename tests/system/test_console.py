# SPDX-License-Identifier: GPL-3.0-or-later
"""The console in headless Chromium, against a live engine."""
import os
import signal
import stat
import subprocess
import sys

import numpy as np
import pytest
import websocket
from selenium.webdriver import ActionChains, Keys

from console_page import BALL, LINE, browser_fixture, console_fixture  # noqa: F401
from harness import noise, wait_for, write_wav
from web_client import WebClient, read_qr_code

INNER_ADDRESS = "10.77.0.1"  # exists only in the namespace that a test makes


def test_a_drag_turns_the_sound_and_the_mute_stops_it(console):
    console.open(BALL)
    assert abs(console.loudest_side_deg()) < 20
    console.drag(".handle.beam", console.middle(".stage .body") + [-150, 0])
    console.wait_for_value("/voice/azimuth", 90, 1)
    wait_for(lambda: abs(console.loudest_side_deg() - 90) < 20, "the sound to turn")
    wait_for(lambda: console.middle(".polar .lobe")[0] < console.middle(".polar")[0] - 20,
             "the pattern to turn")
    assert np.median(console.evaluate(  # of a patch, as the seams of the mesh are not quite opaque
        ".balloon", "[...it.getContext('2d').getImageData(it.width * 0.35, it.height * 0.45, 5, 5)"
        ".data]")[3::4]) == 255

    console.find("button.mute").click()
    console.wait_for_text("button.mute", "Muted")
    wait_for(lambda: not console.record(20).any(), "silence")
    fetched = console.browser.execute_script(
        "return performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert fetched and all(name.startswith(console.web.url) for name in fetched)


def test_touch_moves_a_focus_and_the_listener_on_a_phone(console):
    console.open(LINE + """
        [room hall]
        size = 6 4 3
        reflection = 0
        array = line
        array_position = 2 2 1.5
        x = 5
        y = 2
        z = 1.5
        outputs = 17-18
        """, (390, 844, True))
    assert console.evaluate("html", "it.scrollWidth") == 390
    assert console.evaluate("button.mute", "it.getBoundingClientRect().bottom") <= 844
    metre = (console.middle(".handle.focus") - console.middle(".handle.room"))[1] / 2
    console.drag(".handle.focus", console.middle(".handle.focus") + [metre, 2 * metre], touch=True)
    console.wait_for_value("/near/x", -1, 0.05)
    console.wait_for_value("/near/y", -1, 0.05)
    wait_for(lambda: np.argmax(np.std(console.record(16), axis=0)) < 4, "the sound to move")
    console.drag(".handle.room", np.array([2, console.middle(".handle.room")[1]]), touch=True)
    console.wait_for_value("/hall/y", 3.85)  # held inside the wall


def test_a_mover_is_dragged_in_its_own_scene(console):
    console.open(LINE + "[mover walker]\nsize = 20 16\nring = 10 8 2\nring_count = 2\n"
                        "max_order = 1\nx = 14\ny = 8\n")
    console.find(".plan .chip:last-of-type").click()
    console.drag(".handle.mover", console.middle(".floor.walled") + [0, 40])
    wait_for(lambda: console.web.value("/walker/x") < 10, "the mover to cross the middle")
    console.wait_for_value("/walker/y", 8, 0.1)
    wait_for(lambda: console.middle(".handle.mover")[1] > console.middle(".floor.walled")[1] + 30)


def test_keyboard_tracker_and_parameters(console):
    console.open(BALL + "[tracker wand]\nsteers = voice\n")
    keys = ActionChains(console.browser)
    wait_for(lambda: keys.send_keys(Keys.TAB).perform()
             or console.evaluate(".handle.beam", "it === document.activeElement"), "the focus")
    keys.send_keys(Keys.LEFT, Keys.LEFT, Keys.UP, "m").perform()
    console.wait_for_value("/voice/azimuth", 2)
    console.wait_for_value("/voice/elevation", 1)
    console.wait_for_value("/engine/mute", True)
    console.find("#master [type=range]").send_keys(Keys.END)
    console.wait_for_value("/engine/gain_db", 3)  # no jump to full level

    console.osc.send("/wand/ypr", 40.0, 0.0, 0.0)
    console.wait_for_text(".handle.beam", "42°")
    console.drag(".handle.beam", console.middle(".stage .body") + [150, 0])
    console.wait_for_value("/voice/aim_azimuth", -90, 1.5)
    console.find('[data-address="/wand/recentre"]').click()
    console.wait_for_value("/voice/aim_azimuth", -130, 1.5)

    console.browser.execute_script(
        "document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    addresses = {node["FULL_PATH"] for group in console.web.get("/")["CONTENTS"].values()
                 for node in group["CONTENTS"].values()}
    wait_for(lambda: addresses == set(console.evaluate(
        ".parameters", "[...it.querySelectorAll('[data-address]')].map((e) => e.dataset.address)")))
    box = console.find('.parameters [type=text][data-address="/voice/elevation"]')
    box.send_keys(Keys.CONTROL, "a", Keys.NULL, "200", Keys.ENTER)
    console.wait_for_text("#refusal", "/voice/elevation: 200 is out of range")
    wait_for(lambda: box.get_property("value") == "1")


def test_players_presets_meters_and_adaptation(console, tmp_path):
    write_wav(tmp_path / "<img src=x>.wav", noise(30 * 8000, 2), 8000)
    console.open("""
        [player music]
        file = <img src=x>.wav
        loop = on
        [transaural pair]
        angles = 30, -30
        taps = 1024
        adapt = full
        microphones = 3, 4
        """)
    wait_for(lambda: float(console.evaluate(".meter", "it.ariaValueNow")) > -50, "a level")
    wait_for(lambda: "L" in (console.evaluate(".history .curve", "it.getAttribute('d')") or ""))
    console.find('[data-address="/music/play"]').click()
    console.wait_for_value("/music/play", False)
    console.find('[aria-label="music position"]').click()
    console.wait_for_value("/music/position", 15, 1)

    console.find("form input").send_keys("quiet", Keys.ENTER)
    console.wait_for_text(".chips", "quiet")
    console.osc.send("/pair/gain_db", -20.0)
    console.wait_for_value("/pair/gain_db", -20)
    console.find(".chips button").click()
    console.wait_for_value("/pair/gain_db", 0)

    console.find("details[data-section=music] summary").click()
    console.wait_for_text('[data-address="/music/file"]', "<img src=x>.wav")
    assert console.evaluate("main", "it.querySelectorAll('img').length") == 0


def test_it_says_when_the_engine_is_gone_and_reconnects(console):
    console.open(LINE)
    console.engine.process.send_signal(signal.SIGSTOP)
    try:
        console.wait_for_text("#banner", "The engine is gone")
    finally:
        console.engine.process.send_signal(signal.SIGCONT)
    wait_for(lambda: console.evaluate("#banner", "it.hidden"), "the banner to go")
    console.engine.stop()
    console.wait_for_text("#banner", "The engine is gone")
    console.start_engine(LINE.replace("near", "<b>&amp"))
    console.wait_for_text(".handle.focus", "<b>&amp")
    console.osc.send("/<b>&amp/y", 0.25)
    console.wait_for_text(".handle.focus", "1.00, 0.25 m")
    console.jack.jackd.end()
    console.wait_for_text("#banner", "waiting for a JACK server")


def test_beyond_loopback_a_token_is_needed(request):
    """Runs itself again in a network namespace of its own."""
    if os.environ.get("HEDRON_TEST_NAMESPACE"):
        return use_the_token(request.getfixturevalue("console"))
    if subprocess.run(["unshare", "-rn", "true"], capture_output=True).returncode:
        pytest.skip("network namespaces are not allowed here")
    network = f'ip link set lo up && ip address add {INNER_ADDRESS}/32 dev lo && exec "$@"'
    inner = subprocess.run(
        ["unshare", "-rn", "sh", "-c", network, "sh", sys.executable, "-m", "pytest", "-q",
         f"--basetemp={request.getfixturevalue('tmp_path')}", f"{__file__}::{request.node.name}"],
        env={**os.environ, "HEDRON_TEST_NAMESPACE": "1"}, capture_output=True, text=True)
    assert inner.returncode == 0, inner.stdout + inner.stderr


def bring_a_phone(console, token):
    secure = WebClient(console.engine, secure=True)
    for web in (console.web, secure):
        for path in ("/", "/.hedron/audio?left=1&right=2", f"/?token={token[::-1]}"):
            with pytest.raises(websocket.WebSocketBadStatusException, match="401"):
                web.socket(path)
        assert web.request("GET", "/.hedron/phone")[0] == 401
        with web.socket(f"/?token={token}") as socket:
            assert socket.connected
    console.find("nav a[href='#point']").click()
    assert read_qr_code(console.find(".qr").screenshot_as_png, console.folder) == secure.url
    assert secure.url == f"https://{INNER_ADDRESS}:{secure.port}/?token={token}#point"
    console.wait_for_text(".invitation", "will warn")
    assert not console.evaluate(".pointing", "true")  # this page is not secure
    console.browser.get(secure.url)
    console.wait_for_text(".pointing", "Start")
    console.browser.get(console.web.url)
    console.wait_for_text(".handle.focus", "near")


def use_the_token(console):
    console.start_engine(LINE, "--set", f"web.listen={INNER_ADDRESS}")
    web, token = console.web, console.web.query.removeprefix("token=")
    assert web.host == INNER_ADDRESS and len(token) == 32
    for path in ("/", "/?HTML", "/near/x", "/.hedron/events", "/.hedron/rig", "/?token=",
                 f"/?token={token[:-1]}", f"/?token={token[::-1]}"):
        assert web.request("GET", path)[0] == 401
    assert web.post("/near/x", 2)[0] == 401
    assert web.post("/near/x", 3, Authorization=f"Bearer {token}")[0] == 200
    assert web.request("GET", f"/?{web.query}", Host="elsewhere.example")[0] == 403
    assert token not in str(web.get(f"/?{web.query}"))

    console.browser.get(web.url)
    console.wait_for_text(".handle.focus", "near")
    bring_a_phone(console, token)
    console.engine.stop()
    console.wait_for_text("#banner", "The engine is gone")
    console.start_engine(LINE, "--set", "web.listen=0.0.0.0")
    assert console.web.query == web.query
    console.wait_for_text("#banner", "waiting for a JACK server")
    console.find("button.mute").click()
    console.wait_for_value("/engine/mute", True)

    (kept,) = console.folder.glob("*/web.token")
    assert stat.S_IMODE(kept.stat().st_mode) == 0o600
    console.engine.stop()
    kept.unlink()
    console.start_engine(LINE, "--set", "web.listen=0.0.0.0")
    console.wait_for_text("#banner", "the token is missing or wrong")
