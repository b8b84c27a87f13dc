# SPDX-License-Identifier: GPL-3.0-or-later
"""A phone as the gyro, over HTTPS, with Chromium's emulated orientation sensor."""
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from console_page import BALL, PHONE, ROOM, browser_fixture, console_fixture  # noqa: F401
from harness import wait_for
from web_client import WebClient


def top_edge_deg(alpha, beta, gamma):
    """The W3C turns the device about its z, x and y, from east, north and up. Its top is its y."""
    turn = Rotation.from_euler("ZXY", [alpha, beta, gamma], degrees=True)
    east, north, up = turn.apply([0, 1, 0])
    return np.degrees([np.arctan2(-east, north), np.arcsin(up)])


class Phone:
    def __init__(self, console, sections):
        self.console = console
        console.open(sections, PHONE, ["--set", "web.https=on"])
        console.browser.get(WebClient(console.engine, secure=True).url)

    def sense(self, alpha, beta=0, gamma=0):
        self.console.browser.execute_cdp_cmd("DeviceOrientation.setDeviceOrientationOverride",
                                             {"alpha": alpha, "beta": beta, "gamma": gamma})

    def last_reading(self):
        return self.console.browser.execute_async_script(
            "import('/.hedron/assets/pointer.js').then((it) => arguments[0](it.pointer.turn))")

    def turn(self, *angles):
        before = self.last_reading()
        self.sense(*angles)
        wait_for(lambda: self.last_reading() != before, "the reading")
        self.console.settle()

    def start(self, alpha):
        self.sense(alpha)
        self.console.find(".pointing .go").click()
        wait_for(self.last_reading, "the first reading")
        self.console.settle()

    def wait_for_aim(self, azimuth, elevation):
        self.console.wait_for_value("/voice/aim_azimuth", azimuth, 0.5)
        self.console.wait_for_value("/voice/aim_elevation", elevation, 0.5)


@pytest.mark.parametrize("tracker", ["", "[tracker wand]\nsteers = voice\n"],
                         ids=["no tracker", "tracker"])
def test_the_beam_goes_where_the_phone_points(console, tracker):
    phone = Phone(console, BALL + tracker)
    phone.start(alpha=200)  # the compass is no concern of the room's
    phone.wait_for_aim(0, 0)
    for alpha, beta, gamma in [(290, 0, 0), (160, 30, 0), (10, -45, 60), (250, 20, -80),
                               (100, 150, 30)]:
        phone.turn(alpha, beta, gamma)
        phone.wait_for_aim(*top_edge_deg(alpha - 200, beta, gamma))

    phone.turn(30, 10)
    console.find(".recentre").click()
    phone.wait_for_aim(0, 0)
    phone.turn(70, 10)
    phone.wait_for_aim(40, 0)
    clutch = console.middle(".clutch")
    assert 600 < clutch[1] < console.evaluate("button.mute", "it.getBoundingClientRect().top")
    console.pointer("press", clutch, touch=True)
    console.wait_for_text(".clutch[aria-pressed=true]", "Clutch")
    phone.turn(340, 10)
    console.pointer("release", clutch, touch=True)
    console.wait_for_text(".clutch[aria-pressed=false]", "Clutch")
    phone.turn(0, 10)
    phone.wait_for_aim(60, 0)


def test_it_turns_a_listener_and_says_when_it_may_not(console):
    phone = Phone(console, ROOM)
    answer = "DeviceOrientationEvent.requestPermission = async () => arguments[0]"  # as on iOS
    console.browser.execute_script(answer, "denied")
    console.find(".pointing .go").click()
    console.wait_for_text(".pointing .problem", "refused")
    console.browser.execute_script(answer, "granted")
    phone.start(alpha=10)
    console.find(".pointing .chip:nth-of-type(2)").click()
    phone.turn(20)  # which is where the listener is taken up
    phone.turn(50, 20, 10)
    console.wait_for_value("/studio/aim_yaw", 30, 0.5)
    w, x, y, z = console.web.get("/studio/turn?VALUE")["VALUE"]
    right_ear = Rotation.from_quat([x, y, z, w]).apply([0, -1, 0])
    east, north, up = Rotation.from_euler("ZXY", [30, 20, 10], degrees=True).apply([1, 0, 0])
    assert right_ear == pytest.approx([north, -east, up], abs=0.01)
    assert console.web.value("/voice/azimuth") == 0
