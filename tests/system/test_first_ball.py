# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the ball tutorial word for word, in the simulated room that it suggests."""
import re
import shlex

import numpy as np
import scipy.signal

from harness import RATE, ROOT, free_port, hedron, noise, wait_for
from osc_client import OscClient


def blocks(language, osc_port):
    guide = (ROOT / "docs" / "tutorials" / "ball.md").read_text().replace("9000", str(osc_port))
    guide = guide.replace("system:playback_", "room:in_").replace("system:capture_", "room:out_")
    return re.findall(rf"```{language}\n(.*?)```", guide, re.DOTALL)


def level_db(jack):
    heard = jack.tape(noise(RATE // 2), ["hedron:in_1"], ["room:out_1"], freewheel=True)[:, 0]
    frequencies, powers = scipy.signal.welch(heard[RATE // 8:], RATE)
    return 10 * np.log10(powers[(frequencies > 500) & (frequencies < 2000)].sum())


def test_the_guide_ends_in_a_beam_that_turns(jack, tmp_path):
    osc_port = free_port()
    jack.start(4096).run(ROOT / "config" / "rigs" / "ball-room.ini", "--name", "room",
                         "--set", f"engine.state={tmp_path}/room.state")
    rig, added_keys = blocks("ini", osc_port)
    wiring, calibrate, run, turn = (shlex.split(line) for line in blocks("sh", osc_port))
    (tmp_path / "ball.ini").write_text(rig)

    jack.call("jack_freewheel", "y")  # the same samples, sooner
    listed, report = (hedron(*words[1:], cwd=tmp_path, env=jack.env).stdout
                      for words in (wiring, calibrate))
    jack.call("jack_freewheel", "n", check=False)
    assert len(listed.splitlines()) == 20 and not re.search("dead|reversed", report)
    place = re.search(r"azimuth (\S+), elevation (\S+),", report).groups()
    assert np.abs(np.array(place, dtype=float)).max() <= 2
    assert re.findall(r"(\w+) =", report) == re.findall(r"(\w+) =", added_keys)

    (tmp_path / "ball.ini").write_text(re.sub("tolerance_db.*", added_keys, rig))
    jack.run(*run[2:], cwd=tmp_path)
    ahead_db = level_db(jack)
    jack.call(*turn)
    osc = OscClient(osc_port)
    wait_for(lambda: abs(osc.query("/voice/aim_azimuth")) > 179, "the turn")
    assert ahead_db - level_db(jack) > 8
