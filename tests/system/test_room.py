# SPDX-License-Identifier: GPL-3.0-or-later
"""[room] against closed forms and a NumPy image-source model, and `hedron survey`."""
import json
import shutil

import numpy as np
import pytest
from scipy import signal

import harness
from harness import (ROOT, check, error_db, free_port, hedron, noise, shared_data, wait_for,
                     write_text, write_wav)
from jack_server import ports
from osc_client import OscClient
from room_reference import images
from sphere_model import mode_strengths, unit

HEADPHONES = ROOT / "config" / "rigs" / "headphones.ini"
TWO_LOUDSPEAKERS = ROOT / "config" / "rigs" / "two-loudspeakers-room.ini"
RATE = 44100  # the KEMAR head's own, which saves resampling it
SPEED = 343
SIZE, SOURCE, RECEIVER = (5, 4, 3), np.array([3.6, 2.7, 1.1]), np.array([1.3, 1.2, 1.7])
WALLS = (0.9, 0.8, -0.7, 0.6, 0.5, 0.4)
FREQUENCIES = np.geomspace(60, 16000, 24)


def room(folder, before="", **keys):
    keys = {"size": SIZE, "low_cut": 0, **keys}
    lines = "".join(f"{key} = {' '.join(map(str, np.ravel(value)))}\n"
                    for key, value in keys.items())
    return write_text(folder / "room.ini", f"[engine]\nlimiter = off\n{before}\n[room r]\n{lines}")


def render(rig, samples, *arguments, rate=RATE):
    return harness.render(rig, samples, *arguments, rate=rate)


def listener_at(place):
    return dict(zip("xyz", place))


def response(rig, *arguments, inputs=1, to=0, rate=RATE):
    impulse = np.zeros((1, inputs))
    impulse[0, to] = 1
    return render(rig, impulse, *arguments, rate=rate)


def spectrum(samples, frequencies=FREQUENCIES, rate=RATE):
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(samples))) / rate) @ samples


def paths(max_order, walls=WALLS, source=SOURCE):
    """Each path's spectrum [frequency, path], and its directions of arrival and departure."""
    places, gains, mirrors = images(SIZE, walls, source, max_order)
    distances = np.linalg.norm(places - RECEIVER, axis=1)
    arrivals = (places - RECEIVER) / distances[:, None]
    delays = np.exp(-2j * np.pi * np.outer(FREQUENCIES, distances) / SPEED)
    return gains / distances * delays, arrivals, -arrivals * mirrors


def spectrum_error_db(actual, expected):
    return 20 * np.log10(np.linalg.norm(actual - expected) / np.linalg.norm(expected) + 1e-15)


def level_db(samples):
    return 10 * np.log10(np.sum(samples ** 2, axis=0))


@pytest.mark.parametrize("rate", [48000, 96000])
def test_the_direct_sound_has_the_time_and_level_of_its_distance(tmp_path, rate):
    rig = room(tmp_path, reflection=0, loudspeakers=SOURCE, microphones=RECEIVER)
    distance = np.linalg.norm(SOURCE - RECEIVER)
    expected = np.exp(-2j * np.pi * FREQUENCIES * distance / SPEED) / distance
    assert spectrum_error_db(spectrum(response(rig, rate=rate)[:, 0], rate=rate), expected) < -70


@pytest.mark.asan
@pytest.mark.parametrize("aim", [None, (40, 20)])
def test_every_reflection_has_its_time_and_level(tmp_path, aim):
    keys = {"microphone_aims": aim} if aim else {}
    rig = room(tmp_path, reflection=WALLS, max_order=9, length=1, loudspeakers=SOURCE,
               microphones=RECEIVER, **keys)
    spectra, arrivals, _ = paths(9)
    if aim:
        spectra = spectra * (1 + arrivals @ unit(*aim)) / 2
    assert spectrum_error_db(spectrum(response(rig)[:, 0]), spectra.sum(axis=1)) < -70


def energy_after(times, reflection):
    """Images fill space at one per room, and a path of length r in direction u meets
    r sum(|u| / size) walls."""
    directions = np.random.default_rng(1).standard_normal((20000, 3))
    directions /= np.linalg.norm(directions, axis=1)[:, None]
    loss = -2 * np.log(reflection) * (abs(directions) / SIZE).sum(axis=1)
    return 4 * np.pi / np.prod(SIZE) * np.mean(np.exp(-np.outer(SPEED * times, loss)) / loss, 1)


@pytest.mark.parametrize("reflection", [0.7, 0.85])
def test_the_decay_follows_the_closed_form(tmp_path, reflection):
    rig = room(tmp_path, reflection=reflection, low_cut=100, loudspeakers=SOURCE,
               microphones=RECEIVER)
    remaining = np.cumsum(response(rig)[::-1, 0] ** 2)[::-1]
    reverberation = check(rig)["sections"]["r"]["reverberation_s"]
    times = np.linspace(0.1, 0.8, 8) * reverberation
    difference = 10 * np.log10(remaining[(times * RATE).astype(int)]
                               / energy_after(times, reflection))
    assert abs(difference).max() < 1.5
    fall = energy_after(np.array([reverberation, 0]), reflection)
    assert 10 * np.log10(fall[0] / fall[1]) == pytest.approx(-60, abs=0.5)


def test_the_low_cut_takes_the_reflections_and_leaves_the_direct_sound(tmp_path):
    rig = room(tmp_path, reflection=WALLS, max_order=2, low_cut=200, loudspeakers=SOURCE,
               microphones=RECEIVER)
    spectra, _, _ = paths(2)
    direct = paths(0)[0][:, 0]
    high_pass = signal.freqz(*signal.butter(2, 200, "high", fs=RATE), FREQUENCIES, fs=RATE)[1]
    expected = direct + high_pass * (spectra.sum(axis=1) - direct)
    assert spectrum_error_db(spectrum(response(rig)[:, 0]), expected) < -60


BALL = "[array ball]\nshape = icosahedron\nradius = 0.07\ndriver_diameter = 0.025\noutputs = 3-22"


def driver_spectra(rig, driver, max_order, walls):
    axis = unit(*check(rig)["arrays"]["ball"]["drivers"][driver])
    spectra, _, departures = paths(max_order, walls)
    return spectra * [np.polynomial.legendre.legval(departures @ axis, mode_strengths(frequency))
                      * np.exp(2j * np.pi * frequency * 0.07 / SPEED) for frequency in FREQUENCIES]


@pytest.mark.asan
@pytest.mark.parametrize("driver", [0, 13])
def test_a_driver_radiates_as_a_cap_on_a_rigid_sphere(tmp_path, driver):
    rig = room(tmp_path, BALL, reflection=WALLS, max_order=4, array="ball", array_position=SOURCE,
               inputs="1-20", microphones=RECEIVER)
    actual = spectrum(response(rig, inputs=20, to=driver)[:, 0])
    assert spectrum_error_db(actual, driver_spectra(rig, driver, 4, WALLS).sum(axis=1)) < -50


def test_late_paths_keep_the_drivers_directivity(tmp_path):
    rig = room(tmp_path, BALL, reflection=0.95, max_order=10, length=1, array="ball",
               array_position=SOURCE, inputs="1-20", microphones=RECEIVER)
    late = (spectrum(response(rig, inputs=20, to=5)[:, 0])
            - driver_spectra(rig, 5, 4, 0.95).sum(axis=1))
    exact = (driver_spectra(rig, 5, 10, 0.95).sum(axis=1)
             - driver_spectra(rig, 5, 4, 0.95).sum(axis=1))
    low = FREQUENCIES < 1000
    assert spectrum_error_db(late[low], exact[low]) < -15
    assert level_db(abs(late[~low])) == pytest.approx(level_db(abs(exact[~low])), abs=2)


def test_a_line_array_is_a_row_of_plain_loudspeakers(tmp_path):
    line = "[array bar]\nshape = line\ncount = 4\nspacing = 0.2\noutputs = 2-5"
    rig = room(tmp_path, line, reflection=WALLS, max_order=1, array="bar", array_position=SOURCE,
               inputs="1-4", microphones=RECEIVER)
    expected = paths(1, source=SOURCE + (0, -0.3, 0))[0].sum(axis=1)
    assert spectrum_error_db(spectrum(response(rig, inputs=4)[:, 0]), expected) < -70


def ears(folder, source, *arguments, **keys):
    keys = {"reflection": 0, **listener_at(RECEIVER), **keys}
    return response(room(folder, loudspeakers=source, **keys), *arguments)


@pytest.mark.parametrize("head", [None, "sofa/FABIAN_hrirs.sofa"])
def test_a_source_on_the_left_reaches_the_left_ear_first_and_louder(tmp_path, head):
    heard = ears(tmp_path, RECEIVER + (0, 2, 0), **({"head": shared_data(head)} if head else {}))
    left, right = level_db(heard)
    assert left - right > 8
    low = signal.sosfiltfilt(signal.butter(4, 1500, fs=RATE, output="sos"), heard, axis=0)
    lag = signal.correlate(low[:, 1], low[:, 0]).argmax() - (len(low) - 1)
    # A sphere of radius a gives (1 + pi / 2) a / c at high frequencies and 3 a / c at low ones.
    assert lag / RATE == pytest.approx(2.8 * 0.0875 / SPEED, abs=1e-4)


def test_a_reflection_is_heard_from_its_image(tmp_path):
    left_wall = spectrum(ears(tmp_path, SOURCE, reflection=(0, 0, 0, 0.5, 0, 0), yaw=25))
    direct, image = (spectrum(ears(tmp_path, place, size=(5, 8, 3), yaw=25))
                     for place in (SOURCE, SOURCE * (1, -1, 1) + (0, 8, 0)))
    assert spectrum_error_db(left_wall, direct + 0.5 * image) < -70


def test_late_paths_are_heard_from_their_side(tmp_path):
    """Between two walls alone, every late path comes from the front or the back."""
    keys = {"reflection": (0.9, 0.9, 0, 0, 0, 0), "max_order": 12, "length": 1}
    source = RECEIVER + (2, 0, 0)
    places, gains, _ = images(SIZE[:1], 0.9, source[:1], 12)
    offsets = places[:, 0] - RECEIVER[0]
    trains = gains * 2 / abs(offsets) * np.exp(
        -2j * np.pi * np.outer(FREQUENCIES, abs(offsets) - 2) / SPEED)
    front, back = (spectrum(ears(tmp_path, source, yaw=yaw)) for yaw in (60, -120))
    expected = (front * trains[:, offsets > 0].sum(axis=1)[:, None]
                + back * trains[:, offsets < 0].sum(axis=1)[:, None])
    assert spectrum_error_db(spectrum(ears(tmp_path, source, yaw=60, **keys)), expected) < -60


def test_turning_the_head_is_turning_the_room(tmp_path):
    beside = spectrum(ears(tmp_path, RECEIVER + (0, 2, 0)))
    turned = spectrum(ears(tmp_path, RECEIVER + (2, 0, 0), yaw=-90))
    assert spectrum_error_db(turned, beside) < -60


@pytest.mark.asan
def test_a_listener_who_moves_hears_the_new_place_after_a_fade(tmp_path):
    rig = room(tmp_path, reflection=0.5, loudspeakers=SOURCE, **listener_at(RECEIVER))
    script = write_text(tmp_path / "walk.txt", "0.5 /r/x 2.4\n0.5 /r/yaw 70\n")
    tone = 0.1 * np.sin(2 * np.pi * 500 * np.arange(RATE * 3 // 2) / RATE)
    moved = render(rig, tone, "--script", script)
    before, after = render(rig, tone), render(rig, tone, "--set", "r.x=2.4", "--set", "r.yaw=70")
    assert error_db(moved[:RATE // 2 - 1024], before[:RATE // 2 - 1024]) < -100
    assert error_db(moved[RATE:], after[RATE:]) < -100
    assert error_db(before[RATE:], after[RATE:]) > -10
    clicks = signal.sosfilt(signal.butter(8, 2000, "high", fs=RATE, output="sos"), moved, axis=0)
    assert abs(clicks[RATE * 2 // 5:RATE]).max() < abs(moved).max() * 10 ** (-70 / 20)


def test_a_trackers_turn_adds_to_the_yaw(tmp_path):
    rig = room(tmp_path, reflection=0, loudspeakers=SOURCE, yaw=20)
    half_turn = np.radians(50) / 2
    script = write_text(tmp_path / "turn.txt", f"""
        0 /r/turn {np.cos(half_turn)} 0 0 {np.sin(half_turn)}
        0.2 /r/aim_yaw
        """)
    sound = noise(RATE // 2)
    turned = render(rig, sound, "--script", script)
    expected = render(rig, sound, "--set", "r.yaw=70")
    assert error_db(turned[RATE // 4:], expected[RATE // 4:]) < -80
    said = hedron("render", rig, tmp_path / "render-in.wav", tmp_path / "out.wav",
                  "--script", script)
    assert float(said.stdout.split()[-1]) == pytest.approx(70, abs=0.01)


def test_it_hears_the_outputs_of_its_own_rig_or_stands_as_a_loop(tmp_path):
    """The microphones of a loop come back as inputs, a period late."""
    sound, keys = noise(2000), {"loudspeakers": SOURCE, "microphones": RECEIVER, "max_order": 2}
    alone = render(room(tmp_path, **keys), sound)
    write_wav(tmp_path / "wire.wav", [1.0], RATE)
    inside = render(room(tmp_path, "[matrix wire]\nfile = wire.wav", feeds=1, **keys), sound)
    assert error_db(inside[:2000, 0], sound[:, 0]) < -110
    assert error_db(inside[:len(alone), 1], alone[:, 0]) < -110

    rig = write_text(tmp_path / "rig.ini", """
        [matrix play]
        file = wire.wav
        [matrix listen]
        file = wire.wav
        inputs = 2
        outputs = 2
        """)
    looped = render(rig, sound, "--loop", room(tmp_path, **keys), "--period", 64)
    assert error_db(looped[64:2000, 1], alone[:2000 - 64, 0]) < -110


def test_check_describes_the_places():
    studio = check(HEADPHONES, "--rate", RATE)["sections"]["studio"]
    assert (studio["size"], studio["array"]) == ([6.5, 4, 3], "ball")
    assert studio["listener"] == {"position": [3, 2, 1.3], "yaw": 0}
    assert check(TWO_LOUDSPEAKERS, "--rate", RATE)["sections"]["office"]["loudspeakers"] == [
        [3.3, 2.65, 1.2], [3.3, 1.15, 1.2]]


@pytest.mark.asan
@pytest.mark.parametrize("keys, message", [
    ({"size": "5 4"}, "size: has 2 numbers"),
    ({"reflection": "0.5 0.5"}, "back, front, right, left, floor, ceiling"),
    ({"loudspeakers": "1 2"}, "give each place as x y z"),
    ({"loudspeakers": "1 2 3.5"}, "at 1 2 3.5 is outside the room"),
    ({"microphone_aims": "10"}, "an azimuth and an elevation for each"),
    ({"ears": "on", "y": 4.5}, "y: the listener at 1.25 4.5 1.5 is outside"),
    ({"inputs": "1-2"}, "2 channels for 1 drivers and loudspeakers"),
    ({"inputs": 1, "feeds": 1}, "either outputs or inputs"),
    ({"feeds": 1, "outputs": 1}, "output 1 feeds a loudspeaker"),
    ({"outputs": "1-3"}, "3 outputs for 0 ears and 1 microphones"),
    ({"array": "none"}, "no [array] section"),
    ({"head": "missing.sofa"}, "missing.sofa"),
    ({"reflection": 1, "length": 20}, "too much to build"),
])
def test_a_wrong_room_is_refused_with_its_place(tmp_path, keys, message):
    rig = room(tmp_path, **{"loudspeakers": SOURCE, "microphones": RECEIVER, **keys})
    said = hedron("check", rig, status=1).stderr
    assert message in said and "room.ini:" in said


@pytest.mark.tsan
def test_the_listener_turns_by_osc_under_jack(tmp_path, jack):
    port = free_port()
    rig = room(tmp_path, f"[osc]\nport = {port}", reflection=0.3,
               loudspeakers=RECEIVER + (0, 2, 0), **listener_at(RECEIVER))
    jack.start(1024, RATE)
    engine = jack.run(rig)
    osc = OscClient(port)

    def left_over_right_db():
        heard = jack.tape(noise(RATE // 4), ports("hedron:in_", 1), ports("hedron:out_", 2))
        return np.subtract(*level_db(heard + 1e-9))

    wait_for(lambda: left_over_right_db() > 4, "the source on the left")
    osc.send("/r/x", 9.0)
    osc.send("/r/yaw", 180.0)
    wait_for(lambda: left_over_right_db() < -4, "the source on the right")
    assert osc.query("/r/x") == pytest.approx(RECEIVER[0])
    engine.stop()


def test_the_survey_finds_what_haneda_found(tmp_path):
    plot = tmp_path / "survey.png"
    survey = json.loads(hedron("survey", HEADPHONES, "--json", "--plot", plot).stdout)
    right = [row["right_over_left_db"] for row in survey["directions"]]
    assert min(right[1:4]) > 1 and max(right[5:8]) < -1
    assert abs(right[0]) < 0.5 and abs(right[4]) < 0.5
    ratios = survey["direct_to_reverberant_db"]
    assert ratios["toward"] > ratios["away"] + 5
    assert plot.read_bytes().startswith(b"\x89PNG")

    rig = shutil.copy(HEADPHONES, tmp_path / "headphones.ini")
    heard = render(rig, [0.01], "--set", f"voice.azimuth={survey['directions'][2]['azimuth_deg']}")
    frequencies = np.fft.rfftfreq(len(heard), 1 / RATE)
    band = abs(np.fft.rfft(heard[:, 20:], axis=0)[(frequencies > 500) & (frequencies < 3400)])
    assert -np.subtract(*level_db(band)) == pytest.approx(right[2], abs=0.3)


def test_the_survey_needs_a_beam_and_a_room():
    assert "has no [beam]" in hedron("survey", TWO_LOUDSPEAKERS, status=1).stderr
    assert ".png" in hedron("survey", HEADPHONES, "--plot", "survey.txt", status=2).stderr
