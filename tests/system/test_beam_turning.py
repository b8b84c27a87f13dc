# SPDX-License-Identifier: GPL-3.0-or-later
"""Beams that change while they play."""
import numpy as np
import pytest

from harness import (RATE, error_db, free_port, hedron, noise, render, wait_for, write_text,
                     write_wav)
from jack_server import ports
from osc_client import OscClient
from sphere_model import beam_rig, filters_after, filters_of, splatter_db, turning_script


def tone(seconds):
    return 0.1 * np.sin(2 * np.pi * 1000 / RATE * np.arange(int(seconds * RATE)))[:, None]


@pytest.mark.parametrize("pattern", ["max-re", "hypercardioid", "cardioid", "mv", "wls",
                                     "sharpest"])
def test_turning_in_steps_leaves_a_tone_clean(tmp_path, pattern):
    rig = beam_rig(tmp_path, f"pattern = {pattern}")
    played = render(rig, tone(1.2), "--script", turning_script(tmp_path, 1.2), "--period", 128)
    assert splatter_db(played[RATE // 10:RATE + RATE // 10]) < -70


@pytest.mark.parametrize("pattern", ["max-re", "mv", "wls", "sharpest"])
def test_the_output_turns_soon_and_ends_as_if_it_had_started_there(tmp_path, pattern):
    rig, signal, at = beam_rig(tmp_path, f"pattern = {pattern}"), noise(12000), 4864
    script = write_text(tmp_path / "turn.txt", f"{at / RATE} /voice/azimuth 90\n")
    turned = render(rig, signal, "--script", script, "--period", 128)
    before = render(rig, signal)
    after = render(rig, signal, "--set", "voice.azimuth=90")
    assert error_db(turned[:at], before[:at]) < -110
    soon = slice(at + 14 * RATE // 1000, at + 15 * RATE // 1000)
    assert error_db(turned[soon], before[soon]) > -15
    assert error_db(turned[at + 2880:], after[at + 2880:]) < -110


@pytest.mark.parametrize("engine", [pytest.param("", marks=pytest.mark.asan), "frame = 1200"])
def test_a_changed_design_plays_as_if_the_rig_had_it(tmp_path, engine):
    rig = beam_rig(tmp_path, "pattern = max-re", "shape = dodecahedron", engine)
    changes = [{}, {"pattern": "cardioid"}, {"azimuth": 40}, {"pattern": "sharpest"},
               {"pattern": "max-re"}, {"max_boost_db": 3}, {"order": 1}]
    played = filters_after(rig, [[f"/voice/{key} {value}" for key, value in change.items()]
                                 for change in changes], gap=12000)
    keys = {}
    for change, filters in zip(changes, played):
        keys.update(change)
        expected = filters_of(rig, *(f"voice.{key}={value}" for key, value in keys.items()))
        assert error_db(filters[:len(expected)], expected) < -100


def test_changing_the_design_leaves_a_tone_clean_and_never_silent(tmp_path):
    script = write_text(tmp_path / "changes.txt", """
        0.2 /voice/pattern sharpest
        0.4 /voice/nulls 180 0
        0.5 /voice/pattern max-re
        0.7 /voice/max_boost_db -5
        0.72 /voice/max_boost_db 10
        0.9 /voice/pattern wls
        """)
    played = render(beam_rig(tmp_path, "pattern = max-re"), tone(1.2), "--script", script)
    steady = played[RATE // 10:RATE + RATE // 10]
    assert splatter_db(steady) < -70
    power = np.sum(steady.reshape(-1, 48 * 20) ** 2, axis=1)
    assert power.min() > 0.5 * power[0]


def test_a_trackers_turn_comes_on_top_of_the_beams_own_direction(tmp_path):
    rig = beam_rig(tmp_path, "pattern = max-re\nelevation = 30")
    quarter_roll = f"/voice/turn {0.5 ** 0.5} {0.5 ** 0.5} 0 0"
    (turned,) = filters_after(rig, [[quarter_roll]])
    expected = filters_of(rig, "voice.azimuth=-30", "voice.elevation=0")
    assert error_db(turned[:len(expected)], expected) < -100
    script = write_text(tmp_path / "ask.txt",
                        f"0 {quarter_roll}\n0.1 /voice/aim_azimuth\n0.1 /voice/aim_elevation\n")
    answers = hedron("render", rig, write_wav(tmp_path / "in.wav", tone(0.2)),
                     tmp_path / "out.wav", "--script", script).stdout.splitlines()
    assert [float(line.split()[-1]) for line in answers] == pytest.approx([-30, 0], abs=1e-6)


@pytest.mark.parametrize("pattern", ["max-re", "sharpest"])
def test_a_share_of_the_drivers_gets_what_the_whole_would(tmp_path, pattern):
    rig, signal = beam_rig(tmp_path, f"pattern = {pattern}"), noise(9600)
    script = ["--script", turning_script(tmp_path, 0.2)]
    whole = render(rig, signal, *script)
    share = render(rig, signal, *script, "--outputs", "11-20")
    assert error_db(share[:, -10:], whole[:, 10:]) < -110


def test_a_machine_that_joins_a_rapid_turn_falls_into_step(tmp_path):
    rig, signal = beam_rig(tmp_path, "pattern = max-re"), noise(RATE // 2)
    script = turning_script(tmp_path, 0.5, step_s=0.004)
    whole = render(rig, signal, "--script", script, "--period", 64)
    script.write_text("".join(script.read_text().splitlines(True)[13:]))
    late = render(rig, signal, "--script", script, "--period", 64)
    assert error_db(late[RATE // 4:], whole[RATE // 4:]) < -110


@pytest.mark.tsan
def test_a_live_beam_follows_a_flood_of_changes_and_refuses_bad_nulls(tmp_path, jack):
    port = free_port()
    rig = beam_rig(tmp_path, f"pattern = max-re\n[osc]\nport = {port}", "shape = dodecahedron")
    engine, osc = jack.start(period=512).run(rig), OscClient(port)
    osc.send("/voice/pattern", "mv")
    osc.send("/voice/nulls", 180.0, 0.0)
    for azimuth in range(61):
        osc.send("/voice/azimuth", azimuth)
    osc.send("/voice/nulls", 1.0, 0.0)
    assert osc.query_list("/voice/nulls") == [180, 0]
    expected = filters_of(rig, "voice.pattern=mv", "voice.nulls=180 0", "voice.azimuth=60")
    impulse = np.eye(len(expected), 1) / 4
    wait_for(lambda: error_db(jack.tape(impulse, ["hedron:in_1"], ports("hedron:out_", 12)),
                              expected / 4) < -100, "the last design", 60)
    engine.stop()
