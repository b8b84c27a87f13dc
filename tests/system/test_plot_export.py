# SPDX-License-Identifier: GPL-3.0-or-later
"""`plot` and `export`, and a beam's pattern for the console."""
import xml.etree.ElementTree
from socket import SOCK_STREAM

import numpy as np
import pytest

from fconvolver_peer import fconvolver
from harness import (error_db, free_port, hedron, noise, read_wav, render, wait_for, write_text,
                     write_wav)
from pictures import share_of_curves_shown
from sphere_model import ball_of, beam_rig, filters_of, unit
from web_client import WebClient


def first_curve(path):
    """The points of the first long line in an SVG."""
    for element in xml.etree.ElementTree.parse(path).iterfind(".//{*}path"):
        words = element.get("d", "").split()
        if words.count("L") > 150:
            return np.reshape([float(word) for word in words if word not in "MLZ"], (-1, 2))


def test_the_polar_cut_has_the_shape_of_the_pattern(tmp_path):
    rig = beam_rig(tmp_path, "pattern = cardioid\norder = 1\nazimuth = 70")
    hedron("plot", rig, tmp_path / "beam.svg", "--frequencies", 500)
    cut = first_curve(tmp_path / "beam.svg")
    centre = cut[0]  # the null behind
    across, up = (cut - centre).T * [[-1], [-1]]
    reach, angles = np.hypot(across, up), np.arctan2(across, up)
    seen = reach > 0.3 * reach.max()
    assert 40 * reach[seen] / reach.max() - 40 == pytest.approx(
        20 * np.log10((1 + np.cos(angles[seen])) / 2), abs=0.5)


@pytest.mark.parametrize("kind", ["beam", pytest.param("ambisonics", marks=pytest.mark.asan)])
def test_a_png_shows_the_curves_of_the_svg(tmp_path, kind):
    rig = beam_rig(tmp_path, "", "shape = dodecahedron", kind=kind)
    for name in "b.png", "b.svg":
        hedron("plot", rig, tmp_path / name, "--rate", 16000)
    # The rest lie where curves of two colours blend.
    assert share_of_curves_shown(tmp_path / "b.png", tmp_path / "b.svg") > 0.85


@pytest.mark.parametrize("arguments, status, message", [
    (["out.jpg"], 2, ".png"),
    (["out.png", "--frequencies", "30000"], 2, "between 0 and 24000 Hz"),
    (["out.png", "--section", "ball"], 1, "has no plot; try --section voice"),
    (["out.png", "--section", "vice"], 1, "no section named 'vice'"),
    (["out.png", "--set", "voice.mute=on"], 1, "voice is silent"),
])
def test_plot_says_what_is_wrong_and_writes_nothing(tmp_path, arguments, status, message):
    said = hedron("plot", beam_rig(tmp_path), *arguments, status=status, cwd=tmp_path).stderr
    assert message in said and not list(tmp_path.glob("out.*"))


@pytest.mark.asan
def test_fconvolver_and_a_matrix_play_an_export_as_the_rig_does(tmp_path):
    rig = beam_rig(tmp_path, "azimuth = 40\n[beam other]\narray = ball\ninput = 2\n"
                   "pattern = cardioid\ngain_db = -6", "shape = dodecahedron\ndead = 5")
    (tmp_path / "out").mkdir()
    hedron("export", rig, tmp_path / "out" / "Ann's beams.wav")
    # fconvolver repeats its last block through the tail, so the input ends in silence.
    signal = np.vstack([noise(4000, 2, level=0.02), np.zeros((40000, 2))])
    expected = render(rig, signal)[:8000]
    fconvolver(tmp_path / "out" / "Ann's beams.conf", write_wav(tmp_path / "in.wav", signal),
               tmp_path / "peer.wav")
    assert error_db(read_wav(tmp_path / "peer.wav")[:8000], expected) < -90
    again = write_text(tmp_path / "again.ini", "[matrix m]\nfile = out/Ann's beams.wav")
    assert error_db(render(again, signal)[:8000], expected) < -110


def test_one_section_is_exported_alone(tmp_path):
    rig = beam_rig(tmp_path, "[beam other]\narray = ball\npattern = max-re")
    hedron("export", rig, tmp_path / "one", "--section", "voice", "--rate", 44100)
    assert error_db(read_wav(tmp_path / "one.wav"),
                    filters_of(rig, "other.mute=on", rate=44100)) < -110


def test_export_spares_the_files_that_the_rig_is_made_from(tmp_path):
    before = write_wav(tmp_path / "room.wav", noise(100, 2)).read_bytes()
    rig = write_text(tmp_path / "room.ini", "[matrix m]\nfile = room.wav\ngain_db = -6")
    assert "choose another name" in hedron("export", rig, tmp_path / "room.conf", status=1).stderr
    assert (tmp_path / "room.wav").read_bytes() == before


@pytest.mark.tsan
def test_the_console_gets_the_pattern_that_plays(tmp_path, jack):
    port = free_port(SOCK_STREAM)
    rig = beam_rig(tmp_path, f"pattern = max-re\nazimuth = 60\n[web]\nport = {port}",
                   "shape = dodecahedron")
    engine, ball = jack.start(period=1024).run(rig), ball_of(rig)
    web = WebClient(engine)
    for pattern, elevation, frequency in ("max-re", 0, 900), ("sharpest", 20, 5000):
        web.post("/voice/pattern", pattern)
        web.post("/voice/elevation", elevation)
        filters = filters_of(rig, f"voice.pattern={pattern}", f"voice.elevation={elevation}")
        index = pytest.approx(ball.index(filters, unit(60, elevation), frequency), abs=0.02)

        def designed():
            answer = web.get(f"/.hedron/view/voice?frequency={frequency}")
            return (answer["elevation"] == pytest.approx(elevation)
                    and answer["directivity_db"] == index and answer)
        view = wait_for(designed)
        grid = np.meshgrid(np.arange(-180, 180, view["step"]), np.arange(-90, 91, view["step"]))
        expected = ball.levels(filters, unit(*grid).reshape(-1, 3), frequency)
        assert 10 ** (np.array(view["level_db"]) / 20) == pytest.approx(
            10 ** (expected.reshape(grid[0].shape) / 20), abs=0.002)
    assert web.request("GET", "/.hedron/view/voice?frequency=-5")[0] == 400
    engine.stop()
