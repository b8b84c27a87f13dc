# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the commands of the first day's checklist, with the simulated ball for hardware."""
import json
import re
import shlex

from harness import ROOT, free_port, hedron, wait_for
from osc_client import OscClient


def blocks(page, language, osc_port):
    text = (ROOT / "docs" / "tutorials" / page).read_text().replace("9000", str(osc_port))
    text = text.replace("system:playback_", "room:in_").replace("system:capture_", "room:out_")
    return re.findall(rf"```{language}\n(.*?) *```", text, re.DOTALL)


def test_the_checklist_measures_a_beam_from_front_and_back(jack, tmp_path):
    osc_port = free_port()
    jack.start(4096).run(ROOT / "config" / "rigs" / "ball-room.ini", "--name", "room",
                         "--set", f"engine.state={tmp_path}/room.state")
    rig = blocks("ball.md", "ini", osc_port)[0]
    (tmp_path / "ball.ini").write_text(re.sub("ceiling_db.*", "ceiling_db = -20", rig))
    doctor, wire, run, front, turn, back, analyze = (
        shlex.split(line) for line in "".join(blocks("first-day.md", "sh", osc_port)).splitlines())

    def measure(words):
        jack.call("jack_freewheel", "y")  # the same samples, sooner
        hedron(*words[1:], cwd=tmp_path, env=jack.env)
        jack.call("jack_freewheel", "n", check=False)

    report = hedron(*doctor[1:], status=None, cwd=tmp_path, env=jack.env).stdout
    assert re.search("^ok .*ball.ini is valid", report, re.MULTILINE)
    measure(wire)
    jack.run(*run[2:], cwd=tmp_path)
    measure(front)
    jack.call(*turn)
    osc = OscClient(osc_port)
    wait_for(lambda: abs(osc.query("/voice/aim_azimuth")) > 179, "the turn")
    measure(back)

    found = json.loads(hedron(*analyze[1:], "--json", cwd=tmp_path).stdout)
    ahead, away = (path["octave_levels_db"] for path in found["paths"])
    gains_db = [near - far for hz, near, far in zip(found["octaves_hz"], ahead, away)
                if 500 <= hz <= 8000]
    assert len(gains_db) == 5 and min(gains_db) > 15
