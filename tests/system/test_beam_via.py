# SPDX-License-Identifier: GPL-3.0-or-later
"""A beam that reaches the listener by way of a wall, judged by the SciPy sphere."""
import numpy as np
import pytest

from ball_in_room import ICOSAHEDRON, Room
from harness import check, error_db, hedron, write_text
from seat_takes import WALLS, way_by
from sphere_model import Ball, beam_rig, filters_after, filters_of

ROOM, SEAT = Room(), (3.6, 3.1, 1.1)
BALL = Ball(np.degrees([(np.arctan2(y, x), np.arcsin(z)) for x, y, z in ICOSAHEDRON]))


def room_rig(folder, beam="", listener="x = 3.6\ny = 3.1\nz = 1.1"):
    return beam_rig(folder, f"{beam}\n[room hall]\narray = ball\nsize = 5.5 4.2 2.8\n"
                    f"array_position = 2.4 1.9 1.3\nmax_order = 0\n{listener}")


def assert_goes_by(filters, wall, seat, null_db=-30):
    ways = np.array([way_by(wall, ROOM, seat), np.subtract(seat, ROOM.ball)])
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    for frequency in 1000, 2000, 4000:
        wall_db, direct_db = BALL.levels(filters[:, :20], ways, frequency)
        assert abs(wall_db) < 1 and direct_db < null_db, (wall, frequency)


def test_each_wall_live(tmp_path):
    played = filters_after(room_rig(tmp_path), [[f"/voice/via {wall}"] for wall in WALLS])
    for filters, wall in zip(played, WALLS):
        assert_goes_by(filters, wall, SEAT)


@pytest.mark.parametrize("pattern", ["sharpest", "wls", "max-re"])
def test_follows_the_listener_and_returns_to_its_own_aim(tmp_path, pattern):
    rig = room_rig(tmp_path, f"pattern = {pattern}\nazimuth = 70")
    before, by_wall, moved, after = filters_after(
        rig, [[], ["/voice/via right"], ["/hall/x 1", "/hall/z 1.7"], ["/voice/via none"]])
    assert_goes_by(by_wall, "right", SEAT)
    assert_goes_by(moved, "right", (1, 3.1, 1.7))
    assert error_db(after[:, :20], before[:, :20]) < -100


def test_starts_by_the_wall_toward_a_microphone_and_keeps_its_own_nulls(tmp_path):
    rig = room_rig(tmp_path, "via = ceiling\nnulls = 180 0", "microphones = 3.6 3.1 1.1")
    filters = filters_of(rig)
    assert_goes_by(filters, "ceiling", SEAT)
    way = way_by("ceiling", ROOM, SEAT)
    assert BALL.level(filters[:, :20], -way / np.linalg.norm(way), 1000) < -30


def test_says_when_the_wall_is_behind_the_listener(tmp_path):
    rig = room_rig(tmp_path, "via = front", "x = 4\ny = 2\nz = 1.3")
    assert "has no null on the direct path" in hedron("check", rig).stderr
    assert check(rig)["sections"]["voice"]["direct_null"] is False


def test_needs_a_room(tmp_path):
    rig = beam_rig(tmp_path)
    assert "via: the walls are not known" in hedron("check", rig, "--set", "voice.via=left",
                                                    status=1).stderr
    filters_of(rig)
    script = write_text(tmp_path / "script.txt", "0 /voice/via left\n")
    assert "add a [room]" in hedron("render", rig, tmp_path / "render-in.wav", tmp_path / "out.wav",
                                    "--script", script, status=None).stderr
