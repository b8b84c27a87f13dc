# SPDX-License-Identifier: GPL-3.0-or-later
"""hedron calibrate and [array] calibration, judged on a simulated ball in a room."""
import json
import re
import shutil

import numpy as np
import pytest

from ball_in_room import AXIS, OCTAVES, CheapBall, Room, ball_rig, calibrate, corrections
from harness import RATE, check, hedron, read_wav, render, write_text, write_wav
from real_sphere import RealSphere
from sphere_model import (ball_of, decibels, filters_of, gains, measure, spread_angles,
                          write_measurement)

PLACE = (30, 10)
CALIBRATED = "ball.calibration=ball.cal"
BALL = CheapBall(21)


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where --set looks for files


@pytest.fixture(scope="module")
def take():
    return BALL.take(PLACE)


@pytest.fixture(scope="module")
def made(take, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    return folder, calibrate(ball_rig(folder), take).stdout


@pytest.fixture
def stored(made, tmp_path):
    return shutil.copy(made[0] / "ball.cal", tmp_path / "ball.cal")


def loss_db(ball, rig, *settings, rate=RATE):
    """By octave, against the same beam on equal drivers."""
    equal = ball.directivity(filters_of(ball_rig(rig.parent / "plain"), rate=rate), AXIS,
                             equal=True, rate=rate)
    return equal - ball.directivity(filters_of(rig, *settings, rate=rate), AXIS, rate=rate)


def test_one_take_restores_the_beam_at_any_rate(tmp_path, stored):
    rig = ball_rig(tmp_path)
    assert loss_db(BALL, rig).max() > 3
    for rate in (44100, 96000):
        assert loss_db(BALL, rig, CALIBRATED, rate=rate).max() < 0.2


def test_the_report_is_true(made):
    folder, report = made
    found = re.search(r"azimuth (\S+), elevation (\S+), about (\S+) m", report).groups()
    assert np.allclose(np.array(found, dtype=float), (*PLACE, 0.4), atol=(2, 2, 0.06))
    levels = decibels(BALL.faults([1000])[0])
    rows = np.array(re.findall(r"^ +\d+ .* (\S+) +\S+ +\S+ +\S+$", report, re.M), dtype=float)
    assert rows == pytest.approx(levels - levels.mean(), abs=0.3)
    front = filters_of(folder / "ball.ini", "voice.azimuth=0", "voice.elevation=0")
    before = np.array(re.search(r"^before(.*)", report, re.M)[1].split(), dtype=float)
    assert before == pytest.approx(BALL.directivity(front, np.array([1, 0, 0])), abs=0.4)
    assert (folder / "ball.cal.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("ball, place, options, most_db", [
    (CheapBall(22), (-140, -50), dict(rate=44100, room=Room((4, 3.5, 2.5), (1.8, 1.5, 1.1))), 0.3),
    (CheapBall(23, radius=0.0721, misplaced_deg=2), (75, 40), dict(distance=0.5), 0.7)],
    ids=["small room", "misbuilt"])
def test_other_balls_and_places(tmp_path, ball, place, options, most_db):
    rig = ball_rig(tmp_path, "calibration = ball.cal")  # which is not there yet
    calibrate(rig, ball.take(place, **options), rate=options.get("rate", RATE))
    assert loss_db(ball, rig).max() < most_db


def test_takes_are_averaged_and_their_disagreement_is_the_tolerance(tmp_path):
    ball, rig = CheapBall(24), ball_rig(tmp_path)
    takes = [ball.take(place, noise_db=-15) for place in spread_angles(4)]

    def left_db():
        left = np.log(corrections(tmp_path / "ball.cal", OCTAVES[:4]) * ball.faults(OCTAVES[:4]))
        return 8.686 * np.sqrt(np.var(left, axis=1).mean() / 2)
    calibrate(rig, takes[0])
    single_db = left_db()
    told = re.search(r"4 takes leave a tolerance of (\S+) dB", calibrate(rig, *takes).stdout)
    assert left_db() < 0.7 * single_db and 0.5 < float(told[1]) / left_db() < 2


@pytest.mark.asan
def test_dead_and_reversed_drivers_are_named_and_made_up_for(tmp_path, take):
    signs = np.ones(20)
    signs[[5, 12, 8, 2]] = -1, -1, 0, 0.2
    rig = ball_rig(tmp_path)
    report = calibrate(rig, take * signs[:, None]).stdout
    assert re.findall(r"driver (\d+) is (dead|reversed)", report) == [
        ("3", "dead"), ("6", "reversed"), ("9", "dead"), ("13", "reversed")]
    filters = filters_of(rig, CALIBRATED)
    assert not filters[:, [2, 8]].any()
    best = BALL.directivity(filters_of(rig, "ball.dead=3,9"), AXIS, equal=True)
    assert np.max(best - BALL.directivity(filters * signs, AXIS)) < 0.2
    # Following the report must not turn them round a second time.
    assert np.array_equal(filters, filters_of(rig, CALIBRATED, "ball.inverted=6,13"))
    assert "inverted has changed" in hedron("check", rig, "--set", CALIBRATED,
                                            "--set", "ball.inverted=6").stderr


def test_trims_count_as_part_of_the_drivers(tmp_path, take):
    late = np.arange(20) >= 8  # a second converter, 2 ms slower
    heard = np.array([np.roll(response, 96 * is_late) for response, is_late in zip(take, late)])
    rig = ball_rig(tmp_path, f"trim_ms = {'2 ' * 8}{'0 ' * 12}\ntrim_db = {'0 -3 ' * 10}\n"
                   "inverted = 4")
    assert "driver 4 is reversed" in calibrate(rig, heard).stdout
    filters = np.pad(filters_of(rig, CALIBRATED), ((0, 96), (0, 0)))
    filters[:, late] = np.roll(filters[:, late], 96, axis=0)
    equal = BALL.directivity(filters_of(ball_rig(tmp_path / "plain")), AXIS, equal=True)
    assert np.max(equal - BALL.directivity(filters, AXIS)) < 0.2


def swapped(take, *pairs):
    order = np.arange(20)
    for a, b in pairs:
        order[[a - 1, b - 1]] = b - 1, a - 1
    return take[order]


def moved(take, place, distance):
    return np.vstack([take[:10], CheapBall(21).take(place, distance)[10:]])


REFUSALS = {
    "neighbours": (lambda take: swapped(take, (2, 7)), "", "drivers 2 and 7 are swapped"),
    "two swaps": (lambda take: swapped(take, (1, 13), (5, 10)), "", "1 and 13, then 5 and 10"),
    "any order": (lambda take: np.random.default_rng(1).permutation(take), "", "hedron wiring"),
    "radius": (lambda take: take, "radius = 0.06", r"radius 0\.0(69|70|71) m.*correct radius"),
    "diameter": (lambda take: take, "radius = 0.14", r"radius 0\.0(69|70|71) m"),
    "wall": (lambda _: BALL.take(PLACE, room=Room(ball=(0.35, 2, 1.3))), "", "wall.*too near"),
    "table": (lambda _: BALL.take(PLACE, room=Room(ball=(2, 2, 0.2))), "", "wall.*too near"),
    "moved away": (lambda take: moved(take, PLACE, 0.43), "", "moved: from driver 11 .* 3 cm fur"),
    "moved aside": (lambda take: moved(take, (55, 10), 0.4), "", "microphone moved: from about"),
    "noise": (lambda _: BALL.take(PLACE, noise_db=5), "", "above the noise"),
    "short": (lambda take: take[:, :400], "", "keep at least"),
    "few": (lambda take: take * (np.arange(20) < 3)[:, None], "", "only 3 of the 20 drivers"),
    "silent": (lambda take: 0 * take, "", "is silent"),
    "uneven": (lambda take: take.ravel()[1:], "", "do not divide among 20 drivers"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_a_take_that_does_not_fit_is_refused_with_the_cure(tmp_path, take, name):
    spoil, keys, message = REFUSALS[name]
    earlier = write_text(tmp_path / "ball.cal", "earlier")
    refusal = calibrate(ball_rig(tmp_path, keys), spoil(take), status=1).stderr
    assert re.search(f"take-1.wav.*{message}", refusal), refusal
    assert earlier.read_text() == "earlier"


def test_every_section_is_corrected_and_the_subwoofer_stays_in_time(tmp_path, stored):
    rig = ball_rig(tmp_path, "low_cut = 150\nsubwoofer = 21",
                   "[beam voice]\narray = ball\npattern = max-re\n"
                   "[ambisonics scene]\narray = ball\ninputs = 2-5\n"
                   "[transaural ears]\narray = ball\ninputs = 6-7\ndistances = 0.6")
    frequencies = np.array([100, 250, 1000, 8000])
    expected = np.c_[corrections(stored, frequencies), np.ones(4)]
    expected *= np.exp(-2j * np.pi * frequencies * 0.001)[:, None]
    impulses = np.zeros((3, 24000, 7))
    impulses[[0, 1, 2], 0, [0, 1, 5]] = 1
    plain, corrected = (render(rig, impulses.reshape(-1, 7), *keys)[:72000].reshape(3, -1, 21)
                        for keys in ([], ["--set", CALIBRATED]))
    for before, after in zip(plain, corrected):
        for frequency, factors in zip(frequencies, expected):
            wanted = gains(before, frequency) * factors
            for part in (slice(0, 20), slice(20, 21))[:1 + (frequency < 500)]:
                miss = gains(after, frequency)[part] - wanted[part]
                assert np.linalg.norm(miss) < 0.02 * np.linalg.norm(wanted[part])


def test_the_excursion_limiter_sees_the_corrected_signals(tmp_path, stored):
    document = json.loads(stored.read_text())
    for driver in document["drivers"]:
        driver["gain_db"] = [-6] * len(driver["gain_db"])
    stored.write_text(json.dumps(document))
    rig = ball_rig(tmp_path, "resonance_hz = 200\nfull_scale_excursion_mm = 50\n"
                   "max_excursion_mm = 0.5")
    tone = 0.5 * np.sin(2 * np.pi * 60 * np.arange(RATE // 2) / RATE)[:, None]
    plain, boosted = (np.abs(render(rig, tone, *keys)[12000:24000]).max()
                      for keys in ([], ["--set", CALIBRATED]))
    assert abs(decibels(boosted / plain)) < 1


def test_measured_responses_are_not_corrected_twice(tmp_path, stored):
    raw = ball_of(ball_rig(tmp_path), faults=lambda frequency: BALL.faults([frequency])[0])
    angles = spread_angles(120)
    keys = write_measurement(tmp_path, measure(raw, angles, 24000, 512, -70), angles, 24000)
    assert loss_db(BALL, ball_rig(tmp_path, keys), CALIBRATED).max() < 0.3


def test_check_and_plot_know_of_the_calibration(tmp_path, stored):
    rig = ball_rig(tmp_path, "calibration = ball.cal")
    described = check(rig)["sections"]
    assert described["ball"]["calibrated"] and described["ball"]["delay_frames"] == 48
    assert described["voice"]["unequal_by_db"] == json.loads(stored.read_text())["tolerance_db"]
    assert "lower it to that" in hedron("check", rig, "--set", "ball.tolerance_db=1").stderr
    hedron("plot", rig, tmp_path / "beam.svg")


@pytest.mark.asan
@pytest.mark.parametrize("old, new, message", [
    ('"version": 1', '"version": 2', "of version 2"),
    ("hedron-calibration", "hedron-take", "not a calibration"),
    ('"gain_db": [', '"gain_db": [0,', 'driver 1: "gain_db" must be a list of 61'),
    ("20.0,", "30.0,", "rising numbers"),
    ('"azimuth": 72.0', '"azimuth": 90.0', "driver 2 in another place"),
    ('"drivers": [', '"drivers": [{"azimuth": 0, "elevation": 0, "dead": true},', "for 21 drivers"),
    ('"drivers": [', '"drivers": ', "not JSON")])
def test_a_wrong_file_is_refused(tmp_path, stored, old, new, message):
    stored.write_text(stored.read_text().replace(old, new, 1))
    refusal = hedron("check", ball_rig(tmp_path, "calibration = ball.cal"), status=1).stderr
    assert "[array ball] calibration" in refusal and message in refusal


def test_live_through_jack_with_hum_and_a_dead_driver(jack, tmp_path, take):
    heard = take * (np.arange(20) != 6)[:, None]
    write_wav(tmp_path / "air.wav", heard.ravel())
    write_wav(tmp_path / "hum.wav", 1e-4 * np.sin(2 * np.pi * 50 * np.arange(RATE) / RATE))
    air = write_text(tmp_path / "air.ini", """
        [matrix paths]
        file = air.wav
        inputs = 1-20
        [player mains]
        file = hum.wav
        loop = on
        [eq hum]
        inputs = mains
        outputs = 1
        """)
    jack.start(1024).run(air, "--name", "air")
    jack.call("jack_freewheel", "y")  # the same samples, sooner
    rig = ball_rig(tmp_path, "low_cut = 150")
    report = hedron("calibrate", rig, tmp_path / "ball.cal", "--record", "air:out_1", "--to",
                    "air:in_{1-20}", "--length", 0.12, "--takes", 2, env=jack.env,
                    input="\n").stdout
    assert re.findall(r"driver (\d+) is dead", report) == ["7"] and "The 2 takes" in report
    best = BALL.directivity(filters_of(rig, "ball.dead=7"), AXIS, equal=True)
    assert np.max(best - BALL.directivity(filters_of(rig, CALIBRATED), AXIS)) < 0.3
    kept = [f"--from={tmp_path}/ball.cal.take-{number}.wav" for number in (1, 2)]
    hedron("calibrate", rig, tmp_path / "again.cal", *kept)
    assert (tmp_path / "again.cal").read_text() == (tmp_path / "ball.cal").read_text()
    assert read_wav(tmp_path / "ball.cal.take-1.wav").shape[1] == 1


def test_the_source_of_a_real_sphere_is_found(tmp_path):
    report = RealSphere(tmp_path).calibrate(3).stdout
    found = re.search(r"azimuth (\S+), elevation (\S+),.* radius of (\S+) m", report).groups()
    assert np.allclose(np.array(found, dtype=float), (-45, 0, 0.0875), atol=(3, 3, 0.002))
