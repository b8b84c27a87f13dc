# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables of the beams and arrays pages: what rendered impulses radiate in the model."""
import pathlib
import tempfile

import numpy as np

from harness import RATE
from sphere_model import (ball_of, beam_rig, filters_of, filters_toward, measure, paper_grid,
                          spread_angles, unequal_drivers, unit, write_measurement)

FREQUENCIES = [250, 500, 1000, 2000, 4000, 8000]
ANGLES = spread_angles(121)


def row(label, values):
    print(f"{label:44}" + "".join(f"{value:8.1f}" for value in values), flush=True)


def table(measure_one, filters, angles):
    """[direction, frequency]"""
    return np.array([[measure_one(one, unit(*angle), frequency) for frequency in FREQUENCIES]
                     for one, angle in zip(filters, angles)])


def report_patterns(folder):
    for shape in "icosahedron", "dodecahedron":
        for pattern in "cardioid", "max-re", "hypercardioid", "wls", "mv", "sharpest":
            rig = beam_rig(folder, f"pattern = {pattern}", f"shape = {shape}")
            ball, filters = ball_of(rig), filters_toward(rig, ANGLES)
            indices, levels = (table(one, filters, ANGLES) for one in (ball.index, ball.level))
            row(f"{shape} {pattern}: directivity", indices.mean(axis=0))
            if pattern in ("max-re", "sharpest"):
                row("  lowest level on the axis", levels.min(axis=0))
                row("  highest level on the axis", levels.max(axis=0))
        best = table(lambda _, axis, frequency: ball.best_index(axis, frequency, 10), filters,
                     ANGLES)
        print(f"  at most {np.max(best - indices):.2f} dB under the best directivity")


def report_nulls(folder):
    for pattern in "mv", "wls", "sharpest":
        rig = beam_rig(folder, f"pattern = {pattern}\nnulls = 180 0, 90 0, -90 0")
        ball, angles = ball_of(rig), ANGLES[::6]

        def loudest_null(filters, axis, frequency):
            left = np.cross([0, 0, 1], axis) / np.hypot(*axis[:2])
            return ball.levels(filters, np.array([-axis, left, -left]), frequency).max()
        row(f"{pattern}: loudest of three nulls",
            table(loudest_null, filters_toward(rig, angles), angles).max(axis=0))


def report_least_squares(folder):
    directions, angles = unit(*spread_angles(1500).T), ANGLES[::10]
    for iterations in 0, 2:
        rig = beam_rig(folder, f"pattern = wls\niterations = {iterations}")
        ball, filters = ball_of(rig), filters_toward(rig, angles)

        def side_lobe(one, axis, frequency):
            outside = directions[directions @ axis < np.cos(np.radians(80))]
            return ball.levels(one, outside, frequency).max()
        row(f"wls, {iterations} rounds: highest side lobe",
            table(side_lobe, filters, angles).mean(axis=0))
        for frames in 96, 240:
            share = np.sum(filters[:, 470 - frames:471 + frames] ** 2) / np.sum(filters ** 2)
            print(f"  {100 * share:.2f} % of the energy within {frames // 48} ms of the peak")


def report_measured(folder):
    rig, angles = beam_rig(folder), ANGLES[::6]
    ball = ball_of(rig, faults=unequal_drivers(20))
    row("unequal drivers, sharpest by the model",
        table(ball.index, filters_toward(rig, angles), angles).mean(axis=0))
    for noise_db in -50, -30:
        keys = write_measurement(folder, measure(ball, paper_grid(), RATE, 768, noise_db),
                                 paper_grid(), RATE)
        rig = beam_rig(folder, "", "shape = icosahedron\n" + keys)
        row(f"  by measurements with noise at {noise_db} dB",
            table(ball.index, filters_toward(rig, angles), angles).mean(axis=0))
    rig = beam_rig(folder, "elevation = 10.8", "shape = icosahedron\ndead = 6")
    row("sharpest, aimed at a dead driver",
        table(ball_of(rig).index, [filters_of(rig)], [(0, 10.8)])[0])


if __name__ == "__main__":
    print(f"{'dB at a boost limit of 10 dB, by Hz':44}" + "".join(f"{f:8}" for f in FREQUENCIES))
    with tempfile.TemporaryDirectory() as scratch:
        for report in report_patterns, report_nulls, report_least_squares, report_measured:
            report(pathlib.Path(scratch))
