# SPDX-License-Identifier: GPL-3.0-or-later
"""No modelled cone passes its array's max_excursion_mm."""
import signal

import numpy as np
import pytest
import scipy.signal

from harness import (RATE, check, error_db, free_port, hedron, noise, read_wav, render, wait_for,
                     write_text, write_wav)
from osc_client import OscClient
from rigs import tone
from sphere_model import beam_rig, decibels, gains

RESONANCE_HZ, Q, FULL_SCALE_MM, MAX_MM = 180, 1.1, 12, 2
CONE = (f"resonance_hz = {RESONANCE_HZ}\nresonance_q = {Q}\n"
        f"full_scale_excursion_mm = {FULL_SCALE_MM}\nmax_excursion_mm = {MAX_MM}\n")
BALL = "shape = icosahedron\n"


def travel_mm(played, rate=RATE):
    w = 2 * np.pi * RESONANCE_HZ
    cone = scipy.signal.bilinear([FULL_SCALE_MM * w * w], [1, w / Q, w * w], rate)
    return np.abs(scipy.signal.lfilter(*cone, played, axis=0)).max()


def bursts(channels, rate=RATE):
    """Of tones, steps and noise, each after a silence and louder than the last."""
    parts = [tone(0.1, 125, 0.2, rate), np.full((2000, 1), 0.3), tone(0.1, 40, 0.5, rate),
             tone(0.1, 300, 0.7, rate), noise(4000, level=0.5), np.sign(tone(0.1, 180, 1, rate))]
    samples = np.concatenate([np.pad(part, ((3000, 0), (0, 0))) for part in parts])
    return np.hstack([np.roll(samples, 50 * channel) for channel in range(channels)])


MANY_BEAMS = f"[array ball]\n{BALL}{CONE}" + "".join(
    f"[beam b{i}]\narray = ball\ninput = {i % 2 + 1}\nazimuth = {20 * i}\n"
    f"pattern = {'max-re' if i else 'sharpest'}\n" for i in range(8))
MIXED_LINE = (f"[array ball]\nshape = line\ncount = 8\nspacing = 0.1\n{CONE}gain_db = 12\n"
              "[focus voice]\narray = ball\n[transaural ears]\narray = ball\n")


@pytest.mark.parametrize("text, engine, rate", [
    (MANY_BEAMS, "limiter = off", RATE), (MANY_BEAMS, "gain_db = -12", 44100),
    (MIXED_LINE, "limiter = off\ngain_db = 6", RATE), (MIXED_LINE, "", 96000),
], ids=["beams", "quieter", "louder", "limited"])
def test_onsets_use_the_travel_and_never_pass_it(tmp_path, text, engine, rate):
    rig = write_text(tmp_path / "rig.ini", f"[engine]\n{engine}\n{text}")
    assert 0.85 * MAX_MM < travel_mm(render(rig, bursts(2, rate), rate=rate), rate) < MAX_MM


@pytest.mark.parametrize("hertz", [50, 180, 400])
def test_it_holds_while_gains_jump(tmp_path, hertz):
    rig = beam_rig(tmp_path, "", BALL + CONE + "gain_db = -60")
    changes = ["/ball/gain_db 12", "/engine/mute 1", "/engine/mute 0", "/engine/gain_db -40",
               "/engine/gain_db 6", "/ball/mute 1", "/ball/mute 0"]
    script = write_text(tmp_path / "gains.txt", "".join(
        f"{0.1 + 0.04 * step ** 2:.2f} {change}\n" for step, change in enumerate(changes)))
    played = render(rig, tone(1.8, hertz, 0.9), "--script", script)
    assert 0.85 * MAX_MM < travel_mm(played) < MAX_MM
    assert not played[round(1.14 * RATE):round(1.53 * RATE)].any()


def test_only_the_drivers_bass_is_turned_down_and_all_alike(tmp_path):
    keys = BALL + "low_cut = 60\nsubwoofer = 21\n"
    samples = tone(0.6, 125, 0.8) + tone(0.6, 3000, 0.05)
    free, limited = (render(beam_rig(tmp_path, "azimuth = 40", keys + cone), samples)[14400:24000]
                     for cone in ("", CONE))
    bass, treble = (gains(limited, hertz) / gains(free, hertz) for hertz in (125, 3000))
    assert decibels(bass[0]) < -12
    assert bass[:20] == pytest.approx(bass[0], rel=1e-3)
    assert decibels(treble[:20]) == pytest.approx(0, abs=0.1)
    assert error_db(limited[:, 20], free[:, 20]) < -100


@pytest.mark.parametrize("frame", ["auto", 1024])
def test_within_the_limit_it_is_only_latency(tmp_path, frame):
    others = ("[array line]\nshape = line\ncount = 4\nspacing = 0.1\noutputs = 21-24\n{0}"
              "[focus near]\narray = line\n[array other]\nshape = line\ncount = 2\nspacing = 1\n"
              "outputs = 25-26\n[focus far]\narray = other\n")
    samples, played, latency = noise(9000, level=0.01), [], []
    for cone in ("", CONE):
        rig = beam_rig(tmp_path, others.format(cone), BALL + cone, f"frame = {frame}")
        played.append(render(rig, samples))
        latency.append(check(rig)["latency_frames"])
    assert latency[1] - latency[0] == 240
    assert error_db(played[1][:len(played[0])], played[0]) < -120


def test_an_export_leaves_it_out(tmp_path):
    exported = []
    for cone in ("", CONE.replace("max_excursion_mm = 2", "max_excursion_mm = 0.01")):
        hedron("export", beam_rig(tmp_path, "", BALL + cone), tmp_path / "filters.wav")
        exported.append(read_wav(tmp_path / "filters.wav"))
    assert error_db(exported[1][:len(exported[0])], exported[0]) < -120


@pytest.mark.asan
@pytest.mark.tsan
def test_it_holds_through_a_reload_and_shows_on_the_meters(jack, tmp_path):
    port = free_port()
    write_wav(tmp_path / "bass.wav", tone(1, 100, 0.8))
    rig = beam_rig(tmp_path, f"[player bass]\nfile = bass.wav\nloop = on\n[osc]\nport = {port}",
                   BALL + CONE)
    engine = jack.start(period=1024).run(rig, "--record", tmp_path / "take.wav")
    client = OscClient(port)
    wait_for(lambda: client.query("/ball/excursion_db") < -6)
    wait_for(lambda: 0.85 * MAX_MM < client.query("/ball/excursion_mm") < MAX_MM)
    write_text(rig, rig.read_text().replace("array = ball", "array = ball\ngain_db = 12"))
    engine.process.send_signal(signal.SIGHUP)
    wait_for(lambda: client.query("/voice/gain_db") == 12)
    wait_for(lambda: client.query("/ball/excursion_db") < -18)
    client.send("/voice/mute", 1)
    wait_for(lambda: client.query("/ball/excursion_db") == 0)
    engine.stop()
    assert 0.85 * MAX_MM < travel_mm(read_wav(tmp_path / "take.wav")) < MAX_MM


def test_machines_that_share_an_array_limit_alike(jack, tmp_path):
    rig, samples = beam_rig(tmp_path, "", BALL + CONE), tone(0.5, 125, 0.8)
    engine = jack.start().run(rig, "--outputs", "1")
    played = jack.tape(samples, ["hedron:in_1"], ["hedron:out_1"], freewheel=True)
    engine.stop()
    assert error_db(played[12240:24000, 0], render(rig, samples)[12000:23760, 0]) < -40
