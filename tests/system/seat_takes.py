# SPDX-License-Identifier: GPL-3.0-or-later
"""Takes at a seat in the SciPy room, and how well `hedron reflections` finds its walls."""
import json

import numpy as np

from ball_in_room import Room
from harness import RATE, hedron, write_wav
from sphere_model import SPEED, unit

WALLS = ("back", "front", "right", "left", "floor", "ceiling")


def angle_deg(path, way):
    cosine = unit(path["azimuth"], path["elevation"]) @ way / np.linalg.norm(way)
    return np.degrees(np.arccos(min(cosine, 1)))


def way_by(wall, room, seat):
    """From the ball to the seat's mirror image."""
    axis, far = divmod(WALLS.index(wall), 2)
    image = np.array(seat, dtype=float)
    image[axis] = 2 * far * room.size[axis] - image[axis]
    return image - room.ball


def seat_take(ball, room, seat, **options):
    x, y, z = offset = np.subtract(seat, room.ball)
    angles = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return ball.take(angles, np.linalg.norm(offset), room, **{"seconds": 0.07, **options})


def reflections(rig, take, *arguments, rate=RATE):
    path = write_wav(rig.parent / "seat.wav", take.ravel(), rate)
    return json.loads(hedron("reflections", rig, path, "--json", *arguments).stdout)["paths"]


def misses(paths, room, seat):
    """[wall, (degrees, decibels)] of the nearest path that comes on time; infinite for none."""
    direct_m = np.linalg.norm(np.subtract(seat, room.ball))
    found = []
    for wall in WALLS:
        way = way_by(wall, room, seat)
        length_m = np.linalg.norm(way)
        level_db = 20 * np.log10(room.reflection * direct_m / length_m)
        found.append(min(((angle_deg(path, way), abs(path["level_db"] - level_db)) for path in paths
                          if abs(path["after_direct_s"] - (length_m - direct_m) / SPEED) < 1e-4),
                         default=(np.inf, np.inf)))
    return np.array(found)


def random_room(seed):
    """A room and a seat, at least 0.6 m from the walls and 1 m from the ball."""
    random = np.random.default_rng(seed)
    size = random.uniform((4, 3.5, 2.4), (8, 6, 3.5))
    while True:
        ball, seat = random.uniform(0.6, size - 0.6, (2, 3))
        if np.linalg.norm(ball - seat) > 1:
            return Room(tuple(size), tuple(ball), random.uniform(0.6, 0.9)), seat
