# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the first-canceller tutorial word for word, in the simulated room that it suggests."""
import re
import shlex

import numpy as np

from harness import ROOT, hedron, noise


def blocks(language):
    guide = (ROOT / "docs" / "tutorials" / "first-canceller.md").read_text()
    guide = guide.replace("system:playback_", "room:in_").replace("system:capture_", "room:out_")
    return re.findall(rf"```{language}\n(.*?)```", guide, re.DOTALL)


def separation_db(report):
    return float(re.fullmatch(r"Separation: (\S+) dB.*", report.splitlines()[-1])[1])


def band_energies(samples):
    window = np.hanning(len(samples))[:, None]
    frequencies = np.fft.rfftfreq(len(samples), 1 / 48000)
    spectra = np.fft.rfft(samples * window, axis=0)[(frequencies > 200) & (frequencies < 8000)]
    return np.sum(np.abs(spectra) ** 2, axis=0)


def test_the_guide_ends_in_a_working_canceller(jack, tmp_path):
    jack.start(1024).run(ROOT / "config" / "rigs" / "two-loudspeakers-room.ini", "--name", "room")
    (tmp_path / "canceller.ini").write_text(*blocks("ini"))
    reports = []
    for line in "".join(blocks("sh")).replace("\\\n", "").splitlines():
        program, command, *arguments = shlex.split(line)
        assert program == "hedron"
        if command == "run":
            jack.run(*arguments, cwd=tmp_path)
            continue
        if command == "measure":
            jack.call("jack_freewheel", "y")  # the same samples, sooner
        result = hedron(command, *arguments, cwd=tmp_path, env=jack.env)
        jack.call("jack_freewheel", "n", check=False)
        reports += [result.stdout] * (command == "analyze")

    before, after = reports
    sides = re.search(r"level dB  time ms\n +1 +(\S+) +(\S+)\n +2 +(\S+) +(\S+)", before).groups()
    assert np.sign(np.array(sides, dtype=float)).tolist() == [1, 1, -1, -1]
    assert separation_db(before) < 10 and separation_db(after) > 25
    heard = jack.tape(noise(48000), ["hedron:in_1"], ["room:out_1", "room:out_2"], freewheel=True)
    left, right = band_energies(heard[16000:])
    assert 10 * np.log10(left / right) > 25
