# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults that must end in silence, and never in more sound."""
import json
import os

import numpy as np
import pytest
import soundfile

from harness import RATE, free_port, hedron, read_wav, render, write_text, write_wav
from osc_client import OscClient
from rigs import through_rig, tone
from steered_rig import SteeredRig


@pytest.mark.parametrize("subtype, seconds", [("PCM_24", 6), ("PCM_32", 3)],
                         ids=["longer", "same size"])
def test_a_players_file_written_over_in_place(jack, tmp_path, subtype, seconds):
    music, other = tmp_path / "music.wav", tmp_path / "other.wav"
    soundfile.write(music, tone(6, level=0.01), RATE, "PCM_16")
    soundfile.write(other, tone(seconds, level=0.01), RATE, subtype)
    engine = jack.start().run(through_rig(tmp_path, 1, "[player p]\nfile = music.wav\nloop = on"))

    def listen():
        return np.abs(jack.tape(np.zeros(5 * RATE), ["hedron:in_1"], ["hedron:out_1"], True))

    os.utime(music)
    assert listen()[-RATE:].max() == pytest.approx(0.01, rel=0.01), "a new date is no change"
    with open(music, "r+b") as file:
        file.write(other.read_bytes())
    heard = listen()
    assert heard.max() < 0.0101 and heard[-1000:].max() < 1e-9
    engine.wait_for_log("written over")


@pytest.mark.parametrize("gain", ["-inf", "-Infinity dB", "\u2212\u221e", "-144", "-1e300", "-120"])
def test_a_gain_below_the_range_is_silence_in_rigs_scripts_and_presets(tmp_path, gain):
    level = np.full(4800, 0.5)
    assert not render(through_rig(tmp_path, 1, f"gain_db = {gain}"), level).any()
    rig = through_rig(tmp_path)
    assert not render(rig, level, "--set", f"engine.gain_db={gain}").any()
    write_presets(tmp_path, {"off": {"/wires/gain_db": gain}})
    for line in (f"0 /wires/gain_db {gain}", "0 /presets/recall off, 0"):
        played = render(rig, level, "--script", write_text(tmp_path / "script.txt", line))
        assert played[0] > 0.4 and not played[2000:].any()


def test_a_fader_pulled_to_minus_infinity_silences(jack):
    rig = SteeredRig(jack.start(), """
        [map fader]
        address = /fader
        from = -60 0
        sets = /voice/gain_db
        to = -60 0
        """)
    for address, value in [("/voice/gain_db", -np.inf), ("/voice/gain_db", -144),
                           ("/voice/gain_db", "-inf"), ("/*/gain_db", -np.inf), ("/fader", -np.inf),
                           ("/adm/obj/1/gain", -np.inf), ("/adm/obj/1/gain", 0.0)]:
        rig.send("/voice/gain_db", -3)
        rig.send(address, value)
        assert rig.query("/voice/gain_db") == -120, address
    rig.send("/engine/gain_db", 0)
    assert not jack.tape(tone(0.2), ["hedron:in_1"], ["hedron:out_1"], True)[-1000:].any()
    rig.send("/voice/gain_db", -3)
    for address, value in [("/voice/gain_db", np.inf), ("/voice/gain_db", np.nan),
                           ("/voice/gain_db", 41), ("/voice/azimuth", -np.inf),
                           ("/adm/obj/1/azim", -np.inf), ("/presets/store", -np.inf)]:
        rig.send(address, value)
    assert rig.query("/voice/gain_db") == -3 and rig.query("/voice/azimuth") == 0
    rig.wait_until("/osc/ignored", 6)


def write_presets(folder, presets):
    (folder / "rig.state").mkdir(exist_ok=True)
    text = presets if isinstance(presets, str) else json.dumps({"version": 1, "presets": presets})
    write_text(folder / "rig.state" / "presets.json", text)


@pytest.mark.parametrize("presets, cause", [
    ('{"version": 1, "presets": {"quiet": {},}}', "not JSON"), ({"quite": {}}, "no preset"),
    ({"quiet": {"/wires/gain_db": "soft"}}, "not a number")])
def test_a_render_fails_without_its_start_preset(tmp_path, presets, cause):
    write_presets(tmp_path, presets)
    result = hedron("render", through_rig(tmp_path, 1, "[presets]\nrecall = quiet"),
                    write_wav(tmp_path / "in.wav", tone(0.1)), tmp_path / "out.wav", status=1)
    assert cause in result.stderr and "rig.ini:6" in result.stderr
    assert not (tmp_path / "out.wav").exists()


def test_a_start_preset_holds_from_the_first_frame_of_a_render(tmp_path):
    write_presets(tmp_path, {"quiet": {"/wires/gain_db": -20, "/engine/gain_db": -20}})
    played = render(through_rig(tmp_path, 1, "[presets]\nrecall = quiet"), np.ones(100))
    assert played == pytest.approx(0.01)


@pytest.mark.parametrize("presets, peak", [("{", 0), ({"quiet": {"/p/gain_db": -40}}, 0.005)])
def test_a_live_rig_starts_in_its_preset_or_muted(jack, tmp_path, presets, peak):
    write_presets(tmp_path, presets)
    write_wav(tmp_path / "level.wav", np.full(1000, 0.5))
    port = free_port()
    rig = through_rig(tmp_path, 1, "[player p]\nfile = level.wav\nloop = on\n"
                      f"[osc]\nport = {port}\n[presets]\nrecall = quiet")
    engine = jack.start().run(rig, "--record", tmp_path / "take.wav")
    jack.tape(np.zeros(RATE // 4), ["hedron:in_1"], ["hedron:out_1"])
    assert OscClient(port).query("/engine/mute") == (peak == 0)
    engine.stop()
    assert ("the outputs are muted" in engine.log()) == (peak == 0)
    assert np.abs(read_wav(tmp_path / "take.wav")).max() == pytest.approx(peak)
