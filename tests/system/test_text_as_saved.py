# SPDX-License-Identifier: GPL-3.0-or-later
"""Rigs, scripts, tables and configurations give the same result however they were saved."""
import os

import numpy as np
import pytest

from filter_probe import refusal
from harness import check, hedron, noise, read_wav, write_wav

FILES = {
    "rig.ini": """\
# {remark}
[engine]
speed_of_sound = 340.5 ; {remark}

[array ball]
shape = custom
drivers = angles.csv
radius = 0.07
driver_diameter = 0.025

[beam voice]
array = ball
taps = 512
azimuth = 12.5

[matrix room]
file = {name}.conf
gain_db = -1.5
""",
    "angles.csv": "# {remark}\nazimuth;elevation\n0;90\n0;-19.5\n120;-19.5\n240;-19.5\n",
    "script.txt": "# {remark}\n0.01 /room/gain_db -6.5\n",
    "{name}.conf": "# {remark}\n/convolver/new 1 1 64 64\n"
                   "/impulse/read 1 1 0.5 0 0 0 1 {name}.wav\n",
}


def unchanged(text):
    return text


def play(folder, encoding="utf-8", change=unchanged, name="room", remark="plain", **options):
    folder.mkdir()
    for file, text in FILES.items():
        text = change(text.format(name=name, remark=remark))
        (folder / file.format(name=name)).write_bytes(text.encode(encoding))
    write_wav(folder / f"{name}.wav", [0.5, 0.25])
    hedron("render", folder / "rig.ini", write_wav(folder / "in.wav", noise(2048)),
           folder / "out.wav", "--script", folder / "script.txt", **options)
    return read_wav(folder / "out.wav")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return play(tmp_path_factory.mktemp("text") / "clean")


def each_line(pattern):
    return lambda text: "".join(pattern.format(line) for line in text.splitlines())


SAVED = {
    "bom": {"encoding": "utf-8-sig"},
    "utf16": {"encoding": "utf-16", "change": each_line("{}\r\n"), "name": "部屋 ü"},
    "utf16be-unmarked": {"encoding": "utf-16-be", "remark": "スピーカー"},
    "utf32": {"encoding": "utf-32"},
    "latin1": {"encoding": "latin-1", "name": "Büro é", "remark": "30° à gauche"},
    "windows": {"encoding": "cp1252", "name": "Søren", "remark": "“left” – it’s"},
    "shift-jis": {"encoding": "shift_jis", "name": "測定 表", "remark": "ソ 能力の表"},
    "old-mac": {"change": each_line("{}\r")},
    "indented": {"change": each_line(" \t{}\u00a0 \n\n")},
    "comments": {"change": each_line("{}  # it's so\n; another\n")},
    "titles": {"change": lambda text: "The lab's ball\n\n" + text},
    "upper-case": {"change": str.upper},
    "decimal-commas": {"change": lambda text: text.replace(".5", ",5").replace("0.0", "0,0")},
    "long-lines": {"remark": "long " * 50000},
    "unfinished": {"change": lambda text: text.rstrip() + "\x1a"},
}


@pytest.mark.parametrize("form", [
    pytest.param(form, marks=[pytest.mark.asan] * (form in ("utf16", "shift-jis")))
    for form in SAVED])
def test_the_result_is_the_clean_files(tmp_path, clean, form):
    assert np.array_equal(play(tmp_path / "a földer", **SAVED[form]), clean)


@pytest.mark.parametrize("locale", ["C", "de_DE.UTF-8", "tr_TR.ISO-8859-9"])
def test_the_locale_changes_nothing(tmp_path, clean, locale):
    played = play(tmp_path / "set", **SAVED["shift-jis"], env=dict(os.environ, LC_ALL=locale))
    assert np.array_equal(played, clean)


def test_paths_from_other_systems(tmp_path):
    (tmp_path / "Filters").mkdir()
    write_wav(tmp_path / "Filters" / "Left.WAV", [0.5])
    os.rename(write_wav(tmp_path / "old.wav", [0.5]), bytes(tmp_path) + b"/B\xfcro.wav")
    rig = tmp_path / "rig.ini"
    rig.write_bytes(b"[matrix m]\nfile = filters\\left.wav, B\xfcro.wav\n")
    assert check(rig)["inputs"] == 2
    write_wav(tmp_path / "Filters" / "LEFT.wav", [0.5])
    assert "No such file" in refusal(rig)
