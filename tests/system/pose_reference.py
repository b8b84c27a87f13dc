# SPDX-License-Identifier: GPL-3.0-or-later
"""Heads that move: their plants in a simulated room, and the filters that a rig plays for them.

A pose is a dict of a [room]'s or a [transaural]'s live keys, from the listener's usual place.
"""
import numpy as np

from harness import render, write_text, write_wav
from transaural_reference import clicks, filters_in, write_plant


def office(folder, reflection=0.55, more=""):
    """Loudspeakers at 30 degrees to each side of a listener, 1.5 m away."""
    return write_text(folder / "office.ini", f"""
        [room office]
        size = 5 4 2.7
        reflection = {reflection}
        loudspeakers = 3.3 2.65 1.2, 3.3 1.15 1.2
        x = 2
        y = 1.9
        z = 1.2
        {more}
        """)


def pose_lines(seconds, name, pose):
    place = " ".join(str(pose.get(axis, 0)) for axis in "xyz")
    return f"{seconds} /{name}/yaw {pose.get('yaw', 0)}\n{seconds} /{name}/shift {place}\n"


def responses_at(rig, name, poses, taps, rate, *arguments):
    """[pose, input, output, tap] of a rig with two inputs, whose section is moved to each pose."""
    pause = rate // 8
    each = np.concatenate([np.zeros((pause, 2)), clicks(taps)])
    script = write_text(rig.parent / "poses.txt", "".join(
        pose_lines(index * len(each) / rate, name, pose) for index, pose in enumerate(poses)))
    played = render(rig, np.tile(each, (len(poses), 1)), "--script", script, *arguments, rate=rate)
    return np.array([filters_in(played, index * len(each) + pause, taps)
                     for index in range(len(poses))])


def turns(yaws):
    return [{"yaw": yaw} for yaw in yaws]


def write_poses(folder, poses, plants, rate):
    """A table with a file for each loudspeaker."""
    axes = list(poses[0])
    rows = [", ".join([*(str(pose[axis]) for axis in axes),
                       write_plant(folder, f"pose{index}", plant, rate)])
            for index, (pose, plant) in enumerate(zip(poses, plants))]
    return write_text(folder / "poses.csv", "\n".join([", ".join([*axes, "left", "right"]), *rows]))


def write_whole_turn(folder, plants, rate):
    """As the SoundScape Renderer has them; returns the list as a rig writes it."""
    return ", ".join(
        str(write_wav(folder / f"turn{speaker}.wav",
                      plants[:, speaker].reshape(-1, plants.shape[3]).T, rate))
        for speaker in range(plants.shape[1]))


def swaying(name, seconds, reach_deg=18, readings_hz=100):
    """A script in which a section's listener looks from side to side."""
    return "".join(f"{at:.3f} /{name}/yaw {reach_deg * np.sin(np.pi * at):.3f}\n"
                   for at in np.arange(0, seconds, 1 / readings_hz))


def looking_about(seconds, rest_s, seed=1, reach_deg=20):
    """A script in which the listener of [transaural pair] and [room office] turns in 0.3 s to one
    random yaw after another, and rests there."""
    random, lines, at, yaw = np.random.default_rng(seed), [], rest_s, 0
    while at < seconds - 1:
        target = random.uniform(-reach_deg, reach_deg)
        for step in range(1, 7):
            now = yaw + (target - yaw) * step / 6
            lines += [f"{at + step / 20:.3f} /{name}/yaw {now:.2f}\n"
                      for name in ("pair", "office")]
        at, yaw = at + 0.3 + rest_s * random.uniform(0.7, 1.3), target
    return "".join(lines)
