# SPDX-License-Identifier: GPL-3.0-or-later
"""[transaural] with fixed filters, judged on plants that NumPy convolves, and `crosstalk`."""
import json

import numpy as np
import pytest
import scipy.signal

from harness import (RATE, check, error_db, hedron, noise, render, shared_data, write_text,
                     write_wav)
from pictures import charts
from sphere_model import Ball, unit
from transaural_reference import (CLICK, clicks, filters_in, filters_of, head_plant, made_up_plant,
                                  room_files, room_plant, score, write_plant)

SLOW = 16000


def pair_rig(folder, keys=""):
    return write_text(folder / "pair.ini", "[transaural pair]\n" + keys)


def plant_rig(folder, plant, keys=""):
    return pair_rig(folder, f"plant = {write_plant(folder, 'plant', plant, SLOW)}\n{keys}")


@pytest.mark.parametrize("room, high_hz, least_db", [
    ("surrey-anechoic", 8000, 79), ("surrey-office", 7200, 58), ("rostock", 8000, 30)])
def test_measured_rooms_are_separated_at_their_own_level(tmp_path, room, high_hz, least_db):
    plant, rate = room_plant(room)
    rig = pair_rig(tmp_path, f"plant = {', '.join(map(str, room_files(room)))}\ntaps = 16384")
    result = score(plant, filters_of(rig, 16384, rate), rate, high_hz)
    assert result.separation_db > least_db
    assert result.spread_db < 5
    assert abs(result.level_db) < 1
    assert result.boost_db < 20.1


@pytest.mark.asan
def test_with_no_keys_it_serves_kemar_and_check_tells_the_truth(tmp_path):
    rig = pair_rig(tmp_path)
    filters = filters_of(rig, 2048, 44100)
    ahead = score(head_plant(tmp_path, [30, -30], 44100), filters, 44100)
    assert ahead.separation_db > 70 and ahead.spread_db < 2 and abs(ahead.level_db) < 0.5
    turned = score(head_plant(tmp_path, [25, -35], 44100), filters, 44100)
    told = check(rig, "--rate", 44100)["sections"]["pair"]
    assert told["taps"] == 2048 and told["separation_db"] > 40
    assert told["separation_after_5_deg_turn_db"] == pytest.approx(turned.separation_db, abs=2.5)


def test_the_estimate_for_a_turn_agrees_with_a_head_that_was_turned(tmp_path):
    sofa = shared_data("sofa/UniS_Anechoic_BRIR_48k.sofa")
    plant = head_plant(tmp_path, [-30, 30], SLOW, sofa)  # its azimuths run clockwise
    rig = plant_rig(tmp_path, plant, "high_hz = 7000\ntaps = 1024")
    turned = score(head_plant(tmp_path, [-25, 35], SLOW, sofa), filters_of(rig, 1024, SLOW), SLOW,
                   7000)
    told = check(rig, "--rate", SLOW)["sections"]["pair"]["separation_after_5_deg_turn_db"]
    assert told == pytest.approx(turned.separation_db, abs=4)


def test_the_filters_follow_a_tracker_without_clicks(tmp_path):
    rate, taps = 44100, 2048
    rig = pair_rig(tmp_path, "angles = 40, -20\n[tracker head]\nsteers = pair\n"
                             "centre_at_start = off")
    script = write_text(tmp_path / "turn.txt", "".join(
        f"{0.2 + step / 50} /head/ypr {step} 0 0\n" for step in range(21)))
    samples = np.concatenate([np.zeros((rate + taps, 2)), clicks(taps)])
    samples[:rate, 0] = 0.03 * np.sin(2 * np.pi * 500 * np.arange(rate) / rate)
    feeds = render(rig, samples, "--script", script, rate=rate)
    turned = head_plant(tmp_path, [20, -40], rate)
    assert score(turned, filters_in(feeds, rate + taps, taps), rate).separation_db > 35
    treble = scipy.signal.sosfilt(scipy.signal.butter(8, 2000, "high", fs=rate, output="sos"),
                                  feeds, axis=0)
    turning = slice(rate // 6, rate - taps)
    assert np.abs(treble[turning]).max() < 1e-4 * np.abs(feeds[turning]).max()


@pytest.mark.asan
def test_spare_loudspeakers_approach_the_exact_inverse(tmp_path):
    plant, errors_db = made_up_plant(4, taps=120, reverberation=0.3), []
    for count in (2, 4):
        rig = plant_rig(tmp_path, plant[:count], "taps = 256\nregularisation_db = -50")
        filters = filters_of(rig, 256, SLOW)
        heard = np.einsum("isf,sef->ief", np.fft.rfft(filters, 512),
                          np.fft.rfft(plant[:count], 512))
        band = np.fft.rfftfreq(512, 1 / SLOW) >= 200
        near = np.abs(heard[0, 0, band])
        errors_db.append(error_db(np.stack([near / near.mean(), np.abs(heard[0, 1, band])]),
                                  np.stack([np.ones(len(near)), np.zeros(len(near))])))
    assert errors_db[0] > -25 and errors_db[1] < -35


def test_band_boost_and_delay_are_as_asked(tmp_path):
    plant = made_up_plant()
    rig = plant_rig(tmp_path, plant, "taps = 1024\ndelay = 0.02\nlow_hz = 600\nhigh_hz = 3000\n"
                                     "max_boost_db = 9")
    filters = filters_of(rig, 1024, SLOW)
    result = score(plant, filters, SLOW, 3000, 600)
    assert result.separation_db > 20 and result.boost_db < 9.1
    hz = np.fft.rfftfreq(1024, 1 / SLOW)
    outside = (hz < 350) | (hz > 4000)
    spectra = np.fft.rfft(filters)[0][:, outside] * np.exp(2j * np.pi * 0.02 * hz[outside])
    assert np.abs(spectra[0] - 1).max() < 0.25 and np.abs(spectra[1]).max() < 0.1

    script = write_text(tmp_path / "lower.txt", "0 /pair/max_boost_db 3\n")
    feeds = render(rig, np.concatenate([np.zeros((4096, 2)), clicks(1024)]), "--script", script,
                   rate=SLOW)
    assert score(plant, filters_in(feeds, 4096, 1024), SLOW).boost_db < 3.1


def test_two_pairs_play_side_by_side(tmp_path):
    plants = [made_up_plant(seed=seed) for seed in (1, 2)]
    rig = write_text(tmp_path / "two.ini", f"""
        [transaural near]
        plant = {write_plant(tmp_path, "near", plants[0], SLOW)}
        taps = 2048
        [transaural far]
        plant = {write_plant(tmp_path, "far", plants[1][::-1], SLOW)}
        taps = 2048
        inputs = 3, 4
        outputs = 3, 4
        """)
    feeds = render(rig, np.hstack([clicks(2048), -clicks(2048)]), rate=SLOW)
    near, far = filters_in(feeds[:, :2], 0, 2048), filters_in(feeds[:, 2:], 0, 2048)
    assert score(plants[0], near, SLOW).separation_db > 25
    result = score(plants[1][::-1], far, SLOW, own=(1, 0))  # wired right first
    assert result.separation_db > 25 and abs(result.level_db) < 1


def test_a_polyhedron_aims_a_null_at_the_far_ear(tmp_path):
    rig = pair_rig(tmp_path, "array = ball\ndistances = 0.5\ntaps = 256\nlow_hz = 800\n"
                             "[array ball]\nshape = dodecahedron\ndead = 12\ninverted = 1")
    filters = filters_of(rig, 256, SLOW)
    assert not filters[:, 11].any()
    filters[:, 0] *= -1
    ball = Ball(check(rig, "--rate", SLOW)["arrays"]["ball"]["drivers"])
    # The array faces the listener, whose left ear is on its right.
    ears = unit(np.degrees(np.arctan(0.0875 / 0.5)) * np.array([-1, 1]), np.zeros(2))
    for hz in (1000, 2000, 4000):
        gains = filters[0] @ np.exp(-2j * np.pi * hz / SLOW * np.arange(256))
        left, right = np.abs(ball.responses(ears, hz) @ gains)
        assert left > 10 * right
    assert np.abs(render(rig, clicks(256), "--set", "ball.mute=on", rate=SLOW)).max() < CLICK / 1e4


@pytest.mark.parametrize("keys, words", [
    ("inputs = 1", "two inputs"),
    ("outputs = 1", "two or more loudspeakers"),
    ("outputs = 1-3", "need `angles`"),
    ("outputs = 1-3\nangles = 30, -30", "has 2 values, but needs 3"),
    ("adapt = full", "microphones = 3, 4"),
    ("adapt = full\nmicrophones = 2, 3", "would howl"),
    ("plant = ears.wav", "one loudspeaker"),
    ("plant = silent.wav, silent.wav", "silent"),
    ("plant = ears.wav, ears.wav\ntaps = 64\ndelay = 1", "beyond the filters"),
    ("plant = ears.wav, ears.wav\nlow_hz = 5000", "under an octave"),
    ("plant = ears.wav, ears.wav, ears.wav\nadapt = crosscorrelation\nmicrophones = 3, 4",
     "takes two loudspeakers"),
    ("array = nowhere", "no [array]"),
])
def test_mistakes_are_named(tmp_path, keys, words):
    write_wav(tmp_path / "ears.wav", noise(101, 2))
    write_wav(tmp_path / "silent.wav", np.zeros((101, 2)))
    message = hedron("check", pair_rig(tmp_path, keys), status=1).stderr
    assert words in message and "pair.ini:" in message


def test_a_plant_that_cannot_be_inverted_earns_a_warning(tmp_path):
    twice = made_up_plant()[[0, 0]]
    assert "filters are poor" in hedron("check", plant_rig(tmp_path, twice)).stderr
    assert hedron("check", plant_rig(tmp_path, made_up_plant())).stderr == ""


def test_plot_draws_the_ears(tmp_path):
    plant, size = made_up_plant(), 1 << 16
    rig = plant_rig(tmp_path, plant, "taps = 1024\nhigh_hz = 7000")
    hedron("plot", rig, tmp_path / "ears.svg", "--rate", SLOW)
    hz, paths = np.fft.rfftfreq(size, 1 / SLOW), np.fft.rfft(plant, size)
    heard = np.einsum("isf,sef->ief", np.fft.rfft(filters_of(rig, 1024, SLOW), size), paths)

    def level_db(spectrum, low_hz, high_hz):
        return 10 * np.log10(np.mean(np.abs(spectrum[(hz >= low_hz) & (hz <= high_hz)]) ** 2))

    left, right = charts(tmp_path / "ears.svg")
    for near, far, curves in (0, 1, left), (1, 0, right):
        spectra = heard[near, near], heard[near, far], paths[near, near], paths[near, far]
        for (across, up), spectrum in zip(curves, spectra, strict=True):
            centres_hz = 40 * (0.45 * SLOW / 40) ** across
            sixths_db = [level_db(spectrum, centre / 2 ** (1 / 12), centre * 2 ** (1 / 12))
                         for centre in centres_hz]
            assert np.ptp(across) > 0.99
            assert 80 * up - 70 == pytest.approx(
                sixths_db - level_db(paths[near, near], 200, 7000), abs=0.5)


def test_the_experiment_shows_that_silence_wins_the_thesis_score(tmp_path):
    result = hedron("crosstalk", ",".join(map(str, room_files("surrey-office"))), "--json",
                    "--plot", tmp_path / "gain.png")
    (room,) = json.loads(result.stdout)["rooms"]
    plant = room_plant("surrey-office", 8000)[0][:, :, :520]
    correlation = np.corrcoef(plant[0, 1], plant[1, 0])[0, 1]
    assert room["cross_correlation"] == pytest.approx(correlation, abs=0.05)
    printed, delayed, full = map(room["methods"].get, ("as printed", "with delay", "full"))
    assert abs(printed["snr_db"]) < 1 and printed["level_db"] < -6
    assert delayed["snr_gain_db"] > 3 and delayed["separation_db"] < 8
    assert full["separation_db"] > 20 and full["snr_gain_db"] > 3 and full["level_db"] > -1
    assert (tmp_path / "gain.png").read_bytes().startswith(b"\x89PNG")


def test_the_experiment_prints_the_thesis_beside_it_and_refuses_bad_input(tmp_path):
    room = write_plant(tmp_path, "room", made_up_plant(), 8000).replace(" ", "")
    mono = write_wav(tmp_path / "mono.wav", noise(RATE) * [1, 1])
    text = hedron("crosstalk", room, "--programme", mono).stdout
    assert "SNR gain 6.2 dB" in text and "holding: mono programme" in text
    assert "two loudspeakers" in hedron("crosstalk", tmp_path / "room-0.wav", status=1).stderr
    one = write_wav(tmp_path / "one.wav", noise(RATE))
    assert "2 channels" in hedron("crosstalk", room, "--programme", one, status=1).stderr
    hedron("crosstalk", room, "--plot", "gain.doc", status=2)
