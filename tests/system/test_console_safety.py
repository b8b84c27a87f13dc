# SPDX-License-Identifier: GPL-3.0-or-later
"""What must not change the sound by accident, and the mute, which must always get through."""
import pytest
from selenium.webdriver import ActionChains, Keys

from console_page import BALL, LINE, PHONE, browser_fixture, console_fixture  # noqa: F401
from harness import wait_for

AZIMUTH = '.sources [type=range][data-address="/voice/azimuth"]'


def test_a_finger_moves_a_slider_only_by_stroking_along_it(console):
    console.open(BALL, PHONE)
    for selector, address in ((AZIMUTH, "/voice/azimuth"),
                              ("#master [type=range]", "/engine/gain_db")):
        console.evaluate(selector, "it.scrollIntoView({block: 'center'})")
        beside_the_thumb = console.middle(selector) + [40, 0]
        console.stroke(beside_the_thumb, beside_the_thumb, touch=True, steps=0)
        scrolled = console.evaluate("html", "scrollY")
        console.stroke(beside_the_thumb, beside_the_thumb + [12, -80], touch=True, steps=8)
        wait_for(lambda: console.evaluate("html", "scrollY") > scrolled + 30, "the scroll")
        console.settle()
        assert console.web.value(address) == 0 == console.evaluate(selector, "it.valueAsNumber")

    console.browser.refresh()  # which ends the fling
    console.find(AZIMUTH)
    console.evaluate(AZIMUTH, "it.scrollIntoView({block: 'center'})")
    start, width = console.middle(AZIMUTH) + [60, 0], console.evaluate(AZIMUTH, "it.clientWidth")
    console.stroke(start, start - [60, 0], touch=True, steps=3)
    console.wait_for_value("/voice/azimuth", 360 * 40 / width, 1)  # to the left, as the finger went


def test_m_mutes_from_every_control_and_changes_nothing_else(console):
    console.open(BALL)
    pattern, box = '.sources [data-address="/voice/pattern"]', ".sources input.number"
    for selector, opening in [(pattern, None), (pattern, "click"), (pattern, Keys.SPACE),
                              (box, "click"), (AZIMUTH, None), (".handle.beam", None)]:
        console.evaluate(selector, "it.focus()")
        keys = ActionChains(console.browser)
        if opening:
            keys.click(console.find(selector)) if opening == "click" else keys.send_keys(opening)
        keys.send_keys("m").perform()
        console.wait_for_value("/engine/mute", True)
        assert console.evaluate(pattern, "it.size > 1") == (selector == pattern and bool(opening))
        keys.send_keys(Keys.ENTER if selector == box or opening else Keys.ESCAPE).perform()
        console.settle()
        assert (console.web.value("/voice/pattern"), console.web.value("/voice/azimuth")) == (
            "sharpest", 0)
        assert console.evaluate("#refusal", "it.hidden")
        console.web.post("/engine/mute", False)

    ActionChains(console.browser).click(console.find(pattern)).perform()
    option = console.middle(f"{pattern} :nth-child(3)")
    console.stroke(option, option, steps=0)
    console.wait_for_value("/voice/pattern", "cardioid")
    assert console.evaluate(pattern, "it.size") == 0

    name = console.find("form input")
    name.send_keys("museum")
    console.settle()
    assert name.get_property("value") == "museum" and not console.web.value("/engine/mute")
    name.send_keys(Keys.ALT, "m")
    console.wait_for_value("/engine/mute", True)


def test_the_mute_works_with_seven_windows_open(console):
    console.open(LINE, (500, 400))
    browser, first = console.browser, console.browser.current_window_handle
    try:
        for _ in range(6):
            browser.switch_to.new_window("window")
            browser.get(console.web.url + "#show")
            console.wait_for_text(".state .lamp", "playing")
        ActionChains(browser).send_keys("m").perform()
        console.wait_for_text("button.mute", "Muted")
        assert console.web.value("/engine/mute")
    finally:
        for window in set(browser.window_handles) - {first}:
            browser.switch_to.window(window)
            browser.close()
        browser.switch_to.window(first)


@pytest.fixture
def without_websockets(browser):
    script = browser.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {
        "source": "WebSocket = class { constructor() { setTimeout(() => this.onclose()); } "
                  "close() {} }"})
    yield
    browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", script)


def test_it_works_where_no_websocket_gets_through(console, without_websockets):
    console.open(LINE)
    console.find("button.mute").click()
    console.wait_for_value("/engine/mute", True)
    console.osc.send("/near/y", 0.25)
    console.wait_for_text(".handle.focus", "1.00, 0.25 m")
