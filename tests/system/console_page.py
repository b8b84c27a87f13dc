# SPDX-License-Identifier: GPL-3.0-or-later
"""The console in a browser, beside the live engine that serves it."""
import numpy as np
import pytest

from harness import HEDRON, RATE, check, free_port, wait_for, write_text
from jack_server import ports
from osc_client import OscClient
from web_client import WebClient, chromium, set_screen

BALL = """
    [array ball]
    shape = icosahedron
    [beam voice]
    array = ball
    taps = 1024
    """
LINE = """
    [array line]
    shape = line
    count = 16
    spacing = 0.1
    [focus near]
    array = line
    """
ROOM = BALL + """
    [room studio]
    size = 6.5 4 3
    reflection = 0.8 0.85 0.75 0.75 0.5 0.5
    max_order = 1
    array = ball
    array_position = 4.5 2 1.3
    x = 3
    y = 2
    z = 1.3
    """
PHONE = (390, 844, True)

# Keeps [when it sounds in ms, left power, right power] for each block that reaches the speakers.
CAPTURE = """
    window.played = [];
    const connect = AudioNode.prototype.connect;
    AudioNode.prototype.connect = function (target, ...rest) {
        if (target instanceof AudioDestinationNode) {
            const {context} = this, tap = window.tap = context.createScriptProcessor(256, 2, 2);
            tap.onaudioprocess = ({inputBuffer, playbackTime}) => {
                const {contextTime, performanceTime} = context.getOutputTimestamp();
                played.push([performanceTime + 1000 * (playbackTime - contextTime),
                    ...[0, 1].map((side) => inputBuffer.getChannelData(side)
                        .reduce((sum, sample) => sum + sample * sample / 256, 0))]);
            };
            connect.call(this, tap);
            connect.call(tap, target);
        }
        return connect.call(this, target, ...rest);
    };
    """


@pytest.fixture(scope="module", name="browser")
def browser_fixture():
    with chromium() as driver:
        yield driver


class Console:
    def __init__(self, browser, jack, folder):
        self.browser, self.jack, self.folder = browser, jack, folder
        self.osc_port, self.web_port = free_port(), 0

    def start_engine(self, sections, *arguments):
        self.rig = write_text(self.folder / "rig.ini", f"{sections}\n[osc]\nport = {self.osc_port}"
                                                       f"\n[web]\nport = {self.web_port}\n")
        self.engine = self.jack.spawn(HEDRON, "run", self.rig, "--wait", *arguments)
        self.web, self.osc = WebClient(self.engine), OscClient(self.osc_port)
        self.web_port = self.web.port

    def open(self, sections, screen=(1280, 800), arguments=(), period=1024):
        self.jack.start(period)
        self.start_engine(sections, *arguments)
        self.engine.wait_for_log("playing")
        set_screen(self.browser, *screen)
        self.browser.get(self.web.url)
        self.wait_for_text(".state .lamp", "playing")

    def find(self, selector):
        return wait_for(lambda: self.browser.find_elements("css selector", selector), selector)[0]

    def evaluate(self, selector, expression):
        """None while there is no such element, which the expression knows as `it`."""
        return self.browser.execute_script(
            f"const it = document.querySelector(arguments[0]); return it && {expression}", selector)

    def wait_for_text(self, selector, text):
        wait_for(lambda: text in (self.evaluate(selector, "!it.hidden && it.textContent") or ""),
                 f"{text!r} in {selector}")

    def wait_for_value(self, address, value, tolerance=1e-6):
        wait_for(lambda: self.web.value(address) == pytest.approx(value, abs=tolerance), address)

    def middle(self, selector):
        self.find(selector)
        self.browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
        box = self.evaluate(selector, "it.getBoundingClientRect().toJSON()")
        return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])

    def pointer(self, phase, point, touch=False):
        """A real input event; the phase is press, move or release."""
        x, y = map(float, point)
        if touch:
            kind = {"press": "touchStart", "move": "touchMove", "release": "touchEnd"}[phase]
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", {
                "type": kind, "touchPoints": [] if phase == "release" else [{"x": x, "y": y}]})
        else:
            kind = {"press": "mousePressed", "move": "mouseMoved", "release": "mouseReleased"}
            self.browser.execute_cdp_cmd("Input.dispatchMouseEvent", {
                "type": kind[phase], "x": x, "y": y, "button": "left", "clickCount": 1})

    def stroke(self, start, end, touch=False, steps=2):
        self.pointer("press", start, touch)
        for point in np.linspace(start, end, steps + 1)[1:]:
            self.pointer("move", point, touch)
        self.pointer("release", end, touch)

    def drag(self, selector, to, touch=False):
        """From the middle of an element to a point of the window."""
        self.stroke(self.middle(selector), to, touch)

    def settle(self):
        """Waits until the engine has all that the page has written so far."""
        self.browser.execute_async_script("""import('/.hedron/assets/link.js').then(
            (link) => link.write({}).then(() => link.write({}))).then(arguments[0])""")

    def listen(self):
        self.browser.execute_script(CAPTURE)
        self.find("button.listen").click()

    def heard_db(self, blocks=40):
        """The level of what the page plays next, left and right."""
        self.browser.execute_script("played.length = 0")
        wait_for(lambda: self.browser.execute_script("return played.length") >= blocks, "sound")
        powers = np.array(self.browser.execute_script("return played"))[:, 1:]
        return 10 * np.log10(powers.mean(axis=0) + 1e-30)

    def record(self, outputs):
        tone = 0.1 * np.sin(2 * np.pi * 3000 * np.arange(RATE // 4) / RATE)
        return self.jack.tape(tone, ["hedron:in_1"], ports("hedron:out_", outputs))[RATE // 8:]

    def loudest_side_deg(self):
        """The azimuth of the ball's drivers, weighted by the square of their power."""
        azimuth, elevation = np.radians(check(self.rig)["arrays"]["ball"]["drivers"]).T
        weights = np.mean(self.record(20) ** 2, axis=0) ** 2
        return np.degrees(np.angle(weights @ (np.cos(elevation) * np.exp(1j * azimuth))))


@pytest.fixture(name="console")
def console_fixture(browser, jack, tmp_path):
    page = Console(browser, jack, tmp_path)
    yield page
    browser.get("about:blank")
    assert [entry for entry in browser.get_log("browser") if entry["source"] != "network"] == []
    page.engine.stop()
