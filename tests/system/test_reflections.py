# SPDX-License-Identifier: GPL-3.0-or-later
"""`hedron reflections`, judged by the SciPy room and by a measured sphere."""
import json

import numpy as np
import pytest

from ball_in_room import CheapBall, Room, ball_rig
from harness import hedron, noise, write_text, write_wav
from real_sphere import AZIMUTHS, SOURCE_RATE, RealSphere
from seat_takes import angle_deg, misses, random_room, reflections, seat_take
from sphere_model import SPEED, unit

ROOM, SEAT = Room(), (4.1, 2.9, 1.1)


@pytest.fixture(scope="module")
def take():
    return seat_take(CheapBall(1), ROOM, SEAT)


@pytest.mark.parametrize("seed, rate", [pytest.param(101, 48000, marks=pytest.mark.asan),
                                        (102, 44100), (103, 96000)])
def test_finds_the_six_walls_with_unequal_drivers(tmp_path, seed, rate):
    room, seat = random_room(seed)
    heard = seat_take(CheapBall(seed, misplaced_deg=2), room, seat, rate=rate)
    paths = reflections(ball_rig(tmp_path), heard, rate=rate)
    direct = np.subtract(seat, room.ball)
    assert angle_deg(paths[0], direct) < 5 and paths[0]["level_db"] == 0
    assert paths[0]["delay_s"] == pytest.approx(0.005 + np.linalg.norm(direct) / SPEED, abs=3e-4)
    assert np.all(misses(paths, room, seat) < (5, 1.5))
    levels = [path["level_db"] for path in paths[1:]]
    assert levels == sorted(levels, reverse=True)
    ways = [way for way, _ in room.images(direct)]
    assert all(min(angle_deg(path, way) for way in ways) < 6 for path in paths)


def test_parts_walls_that_arrive_together(tmp_path):
    room, seat = Room((6, 5, 3), (3, 2.5, 1.5)), (1.5, 2.5, 1.5)
    paths = reflections(ball_rig(tmp_path), seat_take(CheapBall(2), room, seat))
    assert np.all(misses(paths, room, seat)[:, 0] < 5)


def test_invents_no_reflection_in_the_open(tmp_path):
    heard = seat_take(CheapBall(3), Room(reflection=0), SEAT, noise_db=-15)
    assert [path["name"] for path in reflections(ball_rig(tmp_path), heard)] == ["direct"]


def test_minds_trims_and_dead_drivers(tmp_path, take):
    faulty = take.copy()
    faulty[:8] *= -1
    faulty[12] = noise(take.shape[1])[:, 0]
    paths = reflections(ball_rig(tmp_path, "inverted = 1-8\ndead = 13"), faulty)
    assert np.all(misses(paths, ROOM, SEAT)[:, 0] < 3)


@pytest.mark.parametrize("twenty", [True, False])
def test_finds_the_sources_of_a_measured_sphere(tmp_path, twenty):
    sphere = RealSphere(tmp_path, twenty)
    paths = reflections(sphere.rig, np.hstack(sphere.takes), "--count", 3, rate=SOURCE_RATE)
    paths.sort(key=lambda path: path["delay_s"])
    assert len(paths) == 4
    assert max(angle_deg(path, unit(azimuth, 0)) for path, azimuth in zip(paths, AZIMUTHS)) < 5


def test_stores_presets_and_keeps_all_else(tmp_path, take):
    rig = write_text(tmp_path / "ball.ini", "[engine]\nstate = kept\n[array ball]\n"
                     "shape = icosahedron\n"
                     "[beam other]\narray = ball\n[beam voice]\narray = ball\n")
    (tmp_path / "kept").mkdir()
    file = tmp_path / "kept" / "presets.json"
    own = {"mine": {"/voice/azimuth": 3}, "reflection-7": {"/voice/gain_db": -6}}
    file.write_text(json.dumps({"version": 1, "presets": own}))
    reflections(rig, take, "--store", "--beam", "voice")
    paths = reflections(rig, take, "--store", "--beam", "voice", "--count", 2)
    assert json.loads(file.read_text())["presets"] == own | {
        name: {"/voice/via": "none", "/voice/azimuth": pytest.approx(path["azimuth"], abs=0.051),
               "/voice/elevation": pytest.approx(path["elevation"], abs=0.051)}
        for name, path in zip(["direct", "reflection-1", "reflection-2"], paths)}
    file.write_text("{")
    hedron("reflections", rig, tmp_path / "seat.wav", "--store", status=1)
    assert file.read_text() == "{"


def test_says_what_is_wrong(tmp_path, take):
    rig = ball_rig(tmp_path, sections="")

    def said(samples, *arguments, status=1):
        path = write_wav(tmp_path / "seat.wav", samples.ravel())
        return hedron("reflections", rig, path, *arguments, status=status).stderr
    assert "fits no direction" in said(noise(20 * 2000))
    assert "order of" in said(take[np.random.default_rng(1).permutation(20)])
    assert "do not divide among 20" in said(take.ravel()[:-1])
    assert "no [beam] on [array ball]" in said(take, "--store")
    assert "no [array egg]" in said(take, "--array", "egg")
