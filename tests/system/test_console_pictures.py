# SPDX-License-Identifier: GPL-3.0-or-later
"""What the console shows of each kind of rig, and where."""
import numpy as np
import pytest

from console_page import BALL, PHONE, ROOM, browser_fixture, console_fixture  # noqa: F401
from harness import noise, wait_for, write_text, write_wav
from web_client import set_screen


def box(console, selector):
    console.middle(selector)
    return console.evaluate(selector, "it.getBoundingClientRect().toJSON()")


def test_walls_and_found_reflections_aim_the_beam(console):
    console.open(ROOM)
    floor = box(console, ".floor.walled")
    metre = floor["width"] / 4
    on_the_right_wall = [floor["right"], floor["bottom"] - 5.5 * metre]
    console.stroke(on_the_right_wall, on_the_right_wall, steps=0)
    console.wait_for_value("/voice/aim_azimuth", np.degrees(np.arctan2(-2, 1)), 1)
    console.find("[data-wall=left]").click()  # the listener's image is at 3, 6
    console.wait_for_value("/voice/aim_azimuth", np.degrees(np.arctan2(4, -1.5)), 0.1)
    console.drag(".handle.beam", console.middle(".stage .body") + [0, -60])
    console.wait_for_value("/voice/aim_azimuth", 0, 1)

    for name, azimuth in (("reflection-1", -45), ("other", 30)):
        console.web.post("/", {"/voice/azimuth": azimuth, "/presets/store": name})
    across, down = console.middle(".found") - console.middle(".stage .body")
    assert across == pytest.approx(-down, abs=2) and across > 0
    assert console.evaluate(".stage", "it.querySelectorAll('.found').length") == 1
    console.find(".found").click()
    console.wait_for_value("/voice/aim_azimuth", -45, 0.1)


def test_a_transaural_rig_shows_its_listener_and_its_sources(console):
    console.open("""
        [binaural bird]
        azimuth = 60
        [transaural pair]
        inputs = bird
        angles = 45, -20
        distances = 1.5, 1
        taps = 1024
        [tracker head]
        steers = pair
        """)
    console.find(".stage rect.body")
    head = console.middle(".handle.listener")
    places = [head - console.middle(f".stage g:nth-of-type({n}) > rect.body") for n in (1, 2)]
    assert [np.degrees(np.arctan2(*place)) for place in places] == pytest.approx([45, -20], abs=1)
    metre = np.hypot(*places[1])
    assert np.hypot(*places[0]) == pytest.approx(1.5 * metre, rel=0.02)
    wait_for(lambda: console.evaluate(".separation .curve", "it.getBBox().height > 20"), "a curve")
    assert not console.evaluate(".adaptation", "true")

    console.drag(".handle.binaural", head + [0.8 * metre, 0])
    console.wait_for_value("/bird/azimuth", -90, 1)
    console.wait_for_value("/bird/distance", 0.8, 0.02)
    console.osc.send("/head/ypr", 20.0, 0.0, 0.0)
    console.wait_for_text(".handle.listener", "20°")
    console.drag(".handle.listener", head - [0.2 * metre, 0])
    console.wait_for_value("/pair/y", 0.2, 0.02)
    assert console.evaluate(".graph > svg", "it.ariaLabel") == (
        "[inputs] 1 to bird; bird 1–2 to pair; pair 1–2 to [outputs]")

    console.wait_for_text(".meters .note", "silent: no input is connected")
    console.find("button.test").click()
    wait_for(lambda: float(console.evaluate(".inputs .meter", "it.ariaValueNow")) > -40, "a level")
    console.wait_for_text(".meters .note", "peak")


def test_a_mover_s_panel_follows_its_track(console, tmp_path):
    write_text(tmp_path / "track.csv", "0, 4, 4\n0.1, 12, 6\n")
    console.open("[mover walker]\nring = 10 8 2\nring_count = 2\nmax_order = 0\ntrack = track.csv")
    console.wait_for_text(".handle.mover", "12.00, 6.00 m")
    x, y = (f'.sources input.number[data-address="/walker/{key}"]' for key in "xy")
    wait_for(lambda: [console.evaluate(key, "it.value") for key in (x, y)] == ["12", "6"])
    console.find(x).send_keys(".5\n")
    console.wait_for_text(".handle.mover", "12.50, 6.00 m")


def test_a_host_runs_the_show_from_a_tablet(console, tmp_path):
    write_text(tmp_path / "show.txt", """
        cue welcome
        0 /voice/azimuth 10
        cue sweep
        0 /voice/azimuth 90 over 600
        cue goodbye
        0 /voice/azimuth -30
        """)
    console.open(BALL + "[show evening]\nfile = show.txt\n", (1024, 768, True))
    console.find("nav a[href='#show']").click()
    console.wait_for_text(".go", "welcome")
    assert all(box(console, each)["bottom"] <= 768 for each in (".go", ".cues", "button.mute"))
    console.evaluate(".go", "(it.click(), it.click())")  # a double tap is one
    console.wait_for_value("/voice/azimuth", 10)
    console.wait_for_text(".go", "sweep")
    console.settle()
    assert console.web.value("/evening/current") == "welcome"
    console.find(".cue.next").click()
    console.wait_for_text(".cue[aria-pressed=true]", "sweep")
    console.wait_for_text(".time", "9:")
    console.find('[data-address="/evening/back"]').click()
    console.wait_for_text(".running .figure b", "welcome")


def test_five_players_hide_neither_meters_nor_presets(console, tmp_path):
    write_wav(tmp_path / "talk.wav", noise(8000))
    console.open(BALL + "".join(f"[player p{n}]\nfile = talk.wav\n" for n in range(5)))
    assert box(console, ".meters")["bottom"] <= 800 and box(console, ".presets")["bottom"] <= 800
    assert box(console, ".engine .history")["height"] < 60
    mislabelled = console.evaluate("body", """[...it.querySelectorAll('button[aria-label]')]
        .filter((each) => !each.ariaLabel.includes(each.textContent))
        .map((each) => each.outerHTML)""")
    assert mislabelled == []
    set_screen(console.browser, *PHONE)
    assert box(console, ".presets")["top"] < 1000
    set_screen(console.browser, 844, 390, True)
    console.evaluate(".plan", "it.scrollIntoView()")
    plan, mute = box(console, ".plan"), box(console, "button.mute")
    assert plan["top"] >= -1 and 360 < plan["bottom"] <= 390
    assert mute["top"] >= 0 and box(console, ".pattern")["right"] < mute["left"] < 844
    assert console.evaluate("html", "it.scrollWidth") == 844
