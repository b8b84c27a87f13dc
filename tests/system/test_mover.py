# SPDX-License-Identifier: GPL-3.0-or-later
"""Moving-source coding: [mover], `encode` and `decode`, against NumPy and the checked figures."""
import json
import re
import shutil
import struct

import numpy as np
import pytest
import soundfile
from scipy import signal

from harness import (PRELOADS, RATE, ROOT, error_db, free_port, hedron, noise, read_wav, render,
                     shared_data, wait_for, write_text, write_wav)
from jack_server import ports
from osc_client import OscClient
from room_reference import doppler_recording, images, ring_aims

EXAMPLE = ROOT / "config" / "rigs" / "mover.ini"
LOW_RATE = 8000
WALK = "seconds,x,y\n0,14,10\n4,14,6\n"


def mover(folder, before="", **keys):
    keys = {"ring": "10 8 2", "ring_count": 6, "max_order": 2, **keys}
    lines = "".join(f"{key} = {value}\n" for key, value in keys.items() if value is not None)
    write_text(folder / "walk.csv", WALK)
    return write_text(folder / "mover.ini", "[engine]\nlimiter = off\nspeed_of_sound = 340\n"
                      f"{before}\n[mover m]\n{lines}")


def ring_responses(place, reflection=0.5, max_order=2, count=6, rate=LOW_RATE):
    """The paper's g, with whole delays: [tap, microphone]."""
    places, gains, _ = images((20, 16), reflection, place, max_order)
    responses = np.zeros((round(rate * (max_order + 2) * 20 / 340), count))
    for microphone, aim in enumerate(ring_aims(count)):
        offsets = places - (10, 8) - 2 * aim
        distances = np.linalg.norm(offsets, axis=1)
        np.add.at(responses[:, microphone], np.round(distances * rate / 340).astype(int),
                  gains * (1 + offsets @ aim / distances) / (2 * distances))
    return responses


def through(sound, responses):
    return signal.fftconvolve(sound.reshape(-1, 1), responses, axes=0)


def windows(frames, position_rate, crossfade, rate=LOW_RATE):
    """w[update, frame]"""
    updates, fade = int(frames / rate * position_rate) + 2, round(crossfade * rate)
    starts = np.floor((np.arange(updates + 1) - 0.5) * rate / position_rate - fade / 2 + 0.5)
    rises = np.sin(np.pi / 2 * np.clip((np.arange(frames) - starts[:, None] + 0.5) / fade, 0, 1))
    rises[0] = 1
    return -np.diff(rises ** 2, axis=0)


def rebuilt(sound, responses_at, position_rate=120, crossfade=0.004):
    return sum(through(window * sound[:, 0], responses_at(update / position_rate))
               for update, window in enumerate(windows(len(sound), position_rate, crossfade)))


def assert_same(actual, expected, limit_db=-100):
    frames = min(len(actual), len(expected))
    assert abs(expected[frames:]).max(initial=0) < 1e-9
    assert error_db(actual[:frames], expected[:frames]) < limit_db


def encode(rig, recording, *arguments, rate=LOW_RATE):
    scene = rig.parent / "scene.wav"
    hedron("encode", rig, write_wav(rig.parent / "recording.wav", recording, rate), scene,
           *arguments)
    return scene


def decode(scene, *arguments):
    hedron("decode", scene, scene.parent / "decoded.wav", *arguments)
    return read_wav(scene.parent / "decoded.wav")


def low_noise(frames, cutoff=1000, channels=1):
    low_pass = signal.butter(8, cutoff, fs=LOW_RATE, output="sos")
    return signal.sosfilt(low_pass, noise(frames, channels), axis=0)


@pytest.mark.asan
@pytest.mark.parametrize("period, position_rate, crossfade",
                         [(16, 120, 0.004), (333, 30, 0.001), (4096, 100, 0.01)])
def test_the_mover_follows_the_papers_formula(tmp_path, period, position_rate, crossfade):
    rig = mover(tmp_path, track="walk.csv", whole_delays="on", position_rate=position_rate,
                crossfade=crossfade)
    sound = noise(5000)
    expected = rebuilt(sound, lambda time: ring_responses((14, 10 - time)), position_rate,
                       crossfade)
    assert_same(render(rig, sound, "--period", period, rate=LOW_RATE), expected)


def test_the_mover_nears_true_doppler_shift_as_the_position_rate_rises(tmp_path):
    sound = low_noise(6000)
    reference = doppler_recording(sound.T, LOW_RATE, (14, 10), (0, -1), 0.5, 2, count=6)[0]
    slow, usual, fast = (
        error_db(render(mover(tmp_path, track="walk.csv", position_rate=rate, crossfade=0.001),
                        sound, rate=LOW_RATE)[:6000], reference) for rate in (30, 120, 1000))
    # The error of a staircase is proportional to its step.
    assert slow - usual == pytest.approx(12, abs=2.5)
    assert fast < usual < -28


def measured_room(folder, places, **keys):
    responses = [noise(300, 3, seed=seed) for seed in range(len(places))]
    for index, response in enumerate(responses):
        write_wav(folder / f"at-{index}.wav", response, LOW_RATE)
    write_text(folder / "places.csv", "".join(f"{x},{y}\n" for x, y in places))
    files = ", ".join(f"at-{index}.wav" for index in range(len(places)))
    return responses, mover(folder, ring=None, ring_count=None, max_order=None, responses=files,
                            response_positions="places.csv", **keys)


PLACES = np.array([(14, 10), (14, 9.79), (14, 9.4)])


def nearest(responses):
    return lambda time: responses[abs(PLACES[:, 1] - (10 - time)).argmin()]


@pytest.mark.asan
@pytest.mark.parametrize("period", [48, 1024])
def test_the_mover_takes_the_nearest_measured_response(tmp_path, period):
    responses, rig = measured_room(tmp_path, PLACES, track="walk.csv")
    sound = noise(5000)
    assert_same(render(rig, sound, "--period", period, rate=LOW_RATE),
                rebuilt(sound, nearest(responses)))


def test_setting_the_position_leaves_the_track_with_a_fade(tmp_path):
    rig = mover(tmp_path, track="walk.csv", whole_delays="on")
    script = write_text(tmp_path / "script.txt", "0.256 /m/x 5\n0.512 /m/follow 1\n")
    sound = noise(6000)

    def responses_at(time):
        taken_up = time - 0.5 / 120 - 0.002
        return ring_responses((5, 10) if 0.256 <= taken_up < 0.512 else (14, 10 - time))

    assert_same(render(rig, sound, "--script", script, "--period", 64, rate=LOW_RATE),
                rebuilt(sound, responses_at))


def test_a_track_loops_and_rewinds(tmp_path):
    write_text(tmp_path / "short.csv", "0,14,10\n0.3125,14,9.6875\n")
    sound, keys = noise(4000), {"whole_delays": "on", "position_rate": 100}
    assert_same(render(mover(tmp_path, track="short.csv", loop="on", **keys), sound, rate=LOW_RATE),
                rebuilt(sound, lambda time: ring_responses((14, 10 - time % 0.3125)), 100))
    script = write_text(tmp_path / "script.txt", "0.256 /m/rewind\n")
    assert_same(render(mover(tmp_path, track="walk.csv", **keys), sound, "--script", script,
                       "--period", 64, rate=LOW_RATE),
                rebuilt(sound, lambda t: ring_responses((14, 10 - t + 0.256 * (t > 0.263))), 100))


@pytest.mark.parametrize("reflection, max_order, delay, checked_db", [
    (0.5, 6, 0.02, 29.0), (0.7, 10, 0.02, 21.4), (0.5, 6, 0.1, 50.6), (0.7, 10, 0.1, 36.6)])
def test_a_still_source_matches_the_checked_figures(tmp_path, reflection, max_order, delay,
                                                    checked_db):
    sound = noise(RATE // 2)
    recording = through(sound, ring_responses((14, 8), reflection, max_order, 24, RATE))
    rig = mover(tmp_path, ring_count=24, reflection=reflection, max_order=max_order, x=14, y=8,
                whole_delays="on")
    lead = RATE // 2
    extracted = read_wav(encode(rig, np.pad(recording, ((lead, 0), (0, 0))), "--delay", delay,
                                rate=RATE))
    expected = np.pad(sound, ((lead, len(recording) - len(sound)), (0, 0)))
    assert -error_db(extracted, expected) == pytest.approx(checked_db, abs=1)


def test_the_encoder_follows_the_papers_formula(tmp_path):
    recording, size, delay = noise(1500, 6), 16384, 160

    def extracted_at(time):
        spectra = np.fft.rfft(ring_responses((14, 10 - time)), size, axis=0)
        inverse = spectra.conj() / np.sum(abs(spectra) ** 2, axis=1, keepdims=True)
        filters = np.roll(np.fft.irfft(inverse, axis=0), delay, axis=0)[:2000]
        return signal.fftconvolve(recording, filters, axes=0).sum(axis=1)[delay:delay + 1500]

    expected = sum(window * extracted_at(update / 60)
                   for update, window in enumerate(windows(1500, 60, 0.001)))
    scene = encode(mover(tmp_path, whole_delays="on"), recording, "--track", tmp_path / "walk.csv",
                   "--position-rate", 60, "--crossfade", 0.001)
    assert error_db(read_wav(scene)[:, 0], expected) < -40


@pytest.mark.asan
def test_two_sources_with_true_doppler_shift_come_apart_and_back(tmp_path):
    sounds = low_noise(4000, channels=2) * np.hanning(4000)[:, None]
    sounds = np.pad(sounds, ((0, 1500), (0, 0)))
    recording = sum(
        doppler_recording(sounds[:, [source]].T, LOW_RATE, start, velocity, 0.5, 2, count=12)[0]
        for source, (start, velocity) in enumerate([((14, 10), (0, -1)), ((6, 7), (0.5, 0.5))]))
    other = write_text(tmp_path / "other.csv", "seconds,x,y\n0,6,7\n2,7,8\n")
    scene = encode(mover(tmp_path, ring_count=12), recording, "--track", tmp_path / "walk.csv",
                   "--track", other, "--delay", 0.05)
    for extracted, sound in zip(read_wav(scene).T, sounds.T):
        assert error_db(extracted, sound) < -15
    decoded = decode(scene)
    assert decoded.shape == recording.shape and error_db(decoded, recording) < -15

    live = write_text(tmp_path / "live.ini", """
        [player signals]
        file = scene.wav
        inputs = 1-2
        [mover one]
        scene = scene.wav
        [mover two]
        scene = scene.wav
        source = 2
        input = 2
        """)
    played = render(live, np.zeros((len(decoded), 2)), rate=LOW_RATE)
    assert error_db(played[:len(decoded)], decoded) < -100


@pytest.mark.asan
def test_a_scene_with_measured_responses_moves_with_them(tmp_path):
    first = tmp_path / "first"
    (first / "scenes").mkdir(parents=True)
    responses, rig = measured_room(first, PLACES, x=14, y=9.7)
    recording = write_wav(first / "in.wav", through(noise(3000), responses[1]), LOW_RATE)
    hedron("encode", rig, recording, first / "scenes" / "scene.wav", "--delay", 0.2)
    second = first.rename(tmp_path / "second")
    assert error_db(decode(second / "scenes" / "scene.wav"), read_wav(second / "in.wav")) < -40

    alone = shutil.copy(second / "scenes" / "scene.wav", tmp_path / "scene.wav")
    assert "--room RIG" in hedron("decode", alone, tmp_path / "out.wav", status=1).stderr
    assert error_db(decode(alone, "--room", second / "mover.ini"),
                    read_wav(second / "in.wav")) < -40


def test_a_sofa_file_gives_responses_with_their_positions(tmp_path):
    """A head is two microphones."""
    rig = mover(tmp_path, ring=None, ring_count=None, max_order=None, x=0, y=1.7,
                responses=shared_data("sofa/FABIAN_hrirs.sofa"))
    left, right = np.sum(render(rig, noise(1000), rate=44100) ** 2, axis=0)
    assert left > 6 * right


def test_the_example_codes_24_channels_as_one(tmp_path):
    shutil.copy(EXAMPLE.with_name("mover-track.csv"), tmp_path)
    rig = shutil.copy(EXAMPLE, tmp_path / "mover.ini")
    recording = render(rig, low_noise(2000), rate=LOW_RATE)
    scene = encode(rig, recording)
    assert error_db(decode(scene), recording) < -18
    assert (tmp_path / "recording.wav").stat().st_size > 21 * scene.stat().st_size


VERSION_1 = """{"version":1,"duration_s":0.125,"position_rate_hz":40.0,"crossfade_s":0.004,
"room":{"size":[20.0,16.0],"reflection":[0.5,0.5,0.5,0.5],"max_order":2,"speed_of_sound":340.0,
"whole_delays":true,"microphones":[[12.0,8.0,0.0],[8.0,8.0,180.0]]},
"tracks":[[[14.0,10.0],[14.0,9.0],[15.0,9.0]]]}"""


def scene_file(folder, text=VERSION_1):
    """Built from docs/guide/scene-format.md, without the program."""
    path = write_wav(folder / "stored.wav", noise(1000), LOW_RATE)
    chunk = text.encode()
    data = path.read_bytes() + b"hdrn" + struct.pack("<I", len(chunk)) + chunk
    data += bytes(len(data) % 2)
    path.write_bytes(b"RIFF" + struct.pack("<I", len(data) - 8) + data[8:])
    return path


@pytest.mark.asan
def test_a_scene_of_version_1_still_opens(tmp_path):
    places = [(14, 10), (14, 9), (15, 9)]
    expected = rebuilt(noise(1000), lambda time: ring_responses(
        places[min(round(time * 40), 2)], count=2), position_rate=40)
    assert error_db(decode(scene_file(tmp_path)), expected[:1000]) < -100


def test_the_encoder_writes_the_documented_format(tmp_path):
    track = write_text(tmp_path / "track.csv", "0,14,10\n0.025,14,9\n0.05,15,9\n")
    rig = mover(tmp_path, ring_count=2, whole_delays="on", position_rate=40)
    scene = encode(rig, noise(1000, 2), "--track", track)
    text = scene.read_bytes().rpartition(b"hdrn")[2][4:].rstrip(b"\0")
    assert json.loads(text) == json.loads(VERSION_1)
    assert soundfile.info(scene).subtype == "FLOAT"


@pytest.mark.asan
@pytest.mark.parametrize("old, new, message", [
    ('"version":1', '"version":2', "use a newer Hedron"),
    ('"tracks"', '"trucks"', "damaged"),
    ("]]]}", "]]", "damaged"),
    ("]]]}", "]],[[1,1]]]}", "1 signals for 2 tracks"),
    ("[15.0,9.0]", "[15.0]", "position 3 of track 1"),
    ("40.0", "0", "out of range"),
    ('"max_order":2', '"max_order":2000', "out of range"),
    ("[8.0,8.0,180.0]", "[80,8]", "microphone 2"),
    ('"size"', '"responses":[3],"size"', "not a list of files"),
])
def test_a_damaged_scene_is_refused(tmp_path, old, new, message):
    scene = scene_file(tmp_path, VERSION_1.replace(old, new))
    assert message in hedron("decode", scene, tmp_path / "out.wav", status=1).stderr
    assert not (tmp_path / "out.wav").exists()


def test_a_cut_or_plain_wav_is_no_scene(tmp_path):
    scene = scene_file(tmp_path)
    scene.write_bytes(scene.read_bytes()[:-20])
    for path in scene, write_wav(tmp_path / "plain.wav", noise(10)):
        assert "has no positions" in hedron("decode", path, tmp_path / "out.wav", status=1).stderr


@pytest.mark.asan
@pytest.mark.parametrize("keys, track, arguments, message", [
    ({}, "0,14,10\n0,14,9\n", [], "track.csv:2: 0 s is not after"),
    ({}, "0,14,10\n1,24,9\n", [], "track.csv:2: 24 9 is outside the room"),
    ({}, None, [], "give --track FILE"),
    ({"ring_count": 5}, WALK, [], "has 6 channels, but the room"),
    ({}, WALK, ["--crossfade", 0.02], "longer than"),
    ({"ring": "1 8 2"}, WALK, [], "ring: a microphone at"),
    ({"microphones": "1 1"}, WALK, [], "one of microphones, ring, responses and scene"),
    ({"source": 2}, WALK, [], "no effect without scene"),
    ({}, WALK, ["--mover", "nobody"], "has no [mover nobody]"),
])
def test_the_encoder_refuses_what_does_not_fit(tmp_path, keys, track, arguments, message):
    tracks = ["--track", write_text(tmp_path / "track.csv", track)] if track else []
    recording = write_wav(tmp_path / "in.wav", noise(100, 6))
    said = hedron("encode", mover(tmp_path, **keys), recording, tmp_path / "scene.wav", *tracks,
                  *arguments, status=1).stderr
    assert message in said and not (tmp_path / "scene.wav").exists()


def test_neither_command_overwrites_its_input(tmp_path):
    recording, scene = write_wav(tmp_path / "in.wav", noise(100, 6)), scene_file(tmp_path)
    rig = mover(tmp_path, x=14, y=8)
    assert "another name" in hedron("encode", rig, recording, recording, status=1).stderr
    assert "another name" in hedron("decode", scene, scene, status=1).stderr


@pytest.mark.tsan
def test_osc_moves_the_source_under_jack(tmp_path, jack):
    port = free_port()
    rig = mover(tmp_path, f"[osc]\nport = {port}", ring_count=2, max_order=0, track="walk.csv")
    jack.start(1024)
    engine = jack.run(rig)
    osc = OscClient(port)

    def loudest_microphone():
        heard = jack.tape(noise(RATE // 4), ports("hedron:in_", 1), ports("hedron:out_", 2))
        return np.sum(heard ** 2, axis=0).argmax()

    assert loudest_microphone() == 0
    osc.send("/m/x", 5.0)
    osc.send("/m/y", 99.0)
    wait_for(lambda: osc.query_list("/m/position") == [5, 10], "the new position")
    assert loudest_microphone() == 1
    engine.stop()


def test_moving_never_allocates_or_locks_on_the_audio_thread(tmp_path, jack):
    _, rig = measured_room(tmp_path, PLACES, track="walk.csv")
    port = free_port()
    rig.write_text(rig.read_text() + "[mover modelled]\nring = 10 8 2\nring_count = 3\n"
                   f"track = walk.csv\nloop = on\n[osc]\nport = {port}\n")
    engine = jack.start(257).run(rig, env={"LD_PRELOAD": str(PRELOADS / "audio_watch.so")})
    osc = OscClient(port)
    osc.send("/m/y", 9.0)
    osc.send("/modelled/rewind")
    jack.tape(noise(RATE // 4), ["hedron:in_1"], ["hedron:out_1"])
    engine.stop()
    counts = dict(re.findall(r"(\w+)=(\d+)", engine.log()))
    assert int(counts["periods"]) > 40
    assert [counts[name] for name in ("allocations", "locks", "waits", "writes")] == ["0"] * 4
