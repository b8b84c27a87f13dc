# SPDX-License-Identifier: GPL-3.0-or-later
"""What a mistake in a rig or on the command line earns."""
import re

import pytest

from harness import ROOT, hedron, write_text, write_wav

BALL = "[array ball]\nshape = dodecahedron\n[beam voice]\narray = ball\n"


@pytest.mark.asan
@pytest.mark.parametrize("text, line, message", [
    (BALL + "azimut = 3", 5, '[beam] has no key "azimut"; did you mean "azimuth"?'),
    (BALL + "azimuth = left", 5, '"left" is not a number'),
    (BALL + "azimuth = nan", 5, "is not a number"),
    (BALL + "gain_db = 200", 5, "200 is out of range; it goes from -120 to 40 dB"),
    (BALL + "mute = maybe", 5, "neither on nor off"),
    (BALL + "pattern = wide", 5, "is not one of"),
    (BALL + "nulls = 180 0,90 0", 5, "may be one number or two"),
    (BALL + "[beem b]", 5, "did you mean [beam]?"),
    (BALL + "[beam Voice]", 5, "is taken by the section at"),
    (BALL + "[beam a/b]", 5, "cannot be part of an OSC address"),
    (BALL + "[beam engine]", 5, "belongs to [engine]"),
    (BALL + "[beam b]\narray = bal", 6, 'did you mean "ball"?'),
    (BALL + "[engine]\nframe = big", 6, "neither auto nor a whole number"),
    (BALL + "[engine]\nlevels = 3", 6, "it is a reading"),
    (BALL + "[engine]\nconnect_outputs = a:b_{1-13}", 6, "lists 13 ports, but the rig has 12"),
    (BALL + "[engine]\nconnect_outputs = playback_1", 6, "not a port's full name"),
    ("[matrix m]\ninputs = 1", 1, "file: this key needs a value"),
    ("[matrix m]\nfile = absent.wav", 2, "absent.wav"),
    ("[matrix m]\nfile = h.wav\noutputs = 0", 3, "channels count from 1"),
    ("[matrix m]\nfile = h.wav\noutputs = 1-3, 2", 3, "channel 2 is listed twice"),
    ("[matrix m]\nfile = h.wav\n[player p]\nfile = h.wav, absent.wav", 4, "absent.wav"),
])
def test_a_mistake_in_a_rig_names_its_line(tmp_path, text, line, message):
    write_wav(tmp_path / "h.wav", [1])
    result = hedron("check", write_text(tmp_path / "rig.ini", text + "\n"), status=1)
    assert f"rig.ini:{line}: " in result.stderr and message in result.stderr
    assert result.stdout == ""


@pytest.mark.asan
def test_all_mistakes_are_told_at_once_and_none_for_another(tmp_path):
    lines = {"[array ball]": 0, "shape = dodecahedron": 0, "[array other]": 0, "shape = cube": 1,
             "[beam a]": 0, "array = ball": 0, "volume = 3": 1, "gain_db = 200": 1, "mute": 1,
             "[beam b]": 0, "array = other": 0, "[beam c]": 0, "array = nowhere": 1,
             "[matrix m]": 0, "file = absent.wav": 1, "[eq after]": 0, "inputs = m": 0,
             "[player p]": 0, "file = gone.wav": 1, "loop = 7": 1}
    said = hedron("check", write_text(tmp_path / "rig.ini", "\n".join(lines)), status=1).stderr
    assert sorted(map(int, re.findall(r"rig\.ini:(\d+): ", said))) == [
        number for number, wrong in enumerate(lines.values(), 1) if wrong]
    assert "did you mean" not in said


def test_a_rig_without_outputs_is_refused(tmp_path):
    assert "no outputs" in hedron("check", write_text(tmp_path / "rig.ini", "[osc]\n"),
                                  status=1).stderr


@pytest.mark.parametrize("arguments, status, message", [
    ([], 2, "Usage"),
    (["rendr"], 2, 'did you mean "render"?'),
    (["render", "RIG"], 2, "needs RIG [IN] OUT"),
    (["check", "RIG", "more"], 2, "one argument too many"),
    (["check", "RIG", "--jsn"], 2, "did you mean --json?"),
    (["check", "RIG", "--period"], 2, "needs a value"),
    (["check", "RIG", "--period=8"], 2, "from 16 to 8192"),
    (["check", "RIG", "--set", "azimuth=3"], 2, "SECTION.key=value"),
    (["check", "RIG", "--set", "vioce.azimuth=3"], 1, 'did you mean "voice"?'),
    (["check", "RIG", "--set", "voice.azimut=3"], 1, 'did you mean "azimuth"?'),
    (["check", "absent.ini"], 1, "absent.ini"),
])
def test_a_wrong_call_says_what_is_right(tmp_path, arguments, status, message):
    rig = write_text(tmp_path / "rig.ini", BALL)
    result = hedron(*[rig if word == "RIG" else word for word in arguments], status=status)
    assert message in result.stderr


def test_every_command_has_help_with_examples():
    commands = re.findall(r"^  ([a-z-]+) {2,}\S", hedron("--help").stdout, re.MULTILINE)
    assert {"run", "render", "check"} <= set(commands)
    for command in commands:
        assert f"hedron {command}" in hedron(command, "--help").stdout.split("Examples:")[1]


@pytest.mark.parametrize("rig", sorted((ROOT / "config" / "rigs").glob("*.ini")),
                         ids=lambda rig: rig.stem)
def test_every_example_rig_is_valid(rig):
    assert "is valid" in hedron("check", rig).stdout
