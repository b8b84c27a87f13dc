# SPDX-License-Identifier: GPL-3.0-or-later
"""Every allocation in building a rig of every section fails in turn."""
import json
import re
import subprocess

import numpy as np
import pytest

from harness import BUILD, hedron, noise, write_text, write_wav
from sofa_writer import write_sofa

LOW_RATE = 4000  # keeps each of the many builds short
COMMON = """
    [osc]
    [web]
    [presets]
    [map fader]
    address = /1/fader1
    sets = /engine/gain_db
    [tracker gyro]
    """
RIGS = {
    "melody": """
        [melody tune]
        [eq tone]
        inputs = tune + 1
        filters = highpass 100
        """,
    "beams": """
        [array ball]
        shape = custom
        drivers = drivers.csv
        tolerance_db = 0.2
        calibration = ball.cal
        low_cut = 150
        subwoofer = 30
        resonance_hz = 200
        full_scale_excursion_mm = 5
        max_excursion_mm = 2
        [beam fixed]
        array = ball
        pattern = max-re
        order = 1
        [beam level]
        array = ball
        pattern = cardioid
        level = power
        [beam sharp]
        array = ball
        [beam nulled]
        array = ball
        pattern = mv
        [beam fitted]
        array = ball
        pattern = wls
        iterations = 0
        [ambisonics scene]
        array = ball
        order = 1
        """,
    "files": COMMON + """
        [nodes]
        followers = other
        [player speech]
        file = filter.wav, filter.wav
        [show demo]
        file = cues.txt
        [matrix wires]
        file = filter.wav
        [matrix foreign]
        file = filter.conf
        [eq tone]
        file = tone.txt
        filters = highpass 120
        """,
    "sources": """
        [array line]
        shape = line
        count = 3
        spacing = 0.1
        [focus near]
        array = line
        [mover walker]
        track = track.csv
        max_order = 1
        ring = 10 8 2
        ring_count = 2
        """,
    "poses": """
        [transaural held]
        poses = poses.csv
        taps = 64
        delay = 0.001
        head = head.sofa
        [transaural following]
        poses = poses.csv
        taps = 64
        adapt = full
        microphones = 3, 4
        """,
    "learning": """
        [transaural pair]
        plant = left.wav, right.wav
        high_hz = 1500
        taps = 64
        adapt = full
        microphones = 3, 4
        [room studio]
        loudspeakers = 3 3 1, 3 2 1
        microphones = 1 1 1
        feeds = 1, 2
        max_order = 1
        """,
    "head": """
        [binaural voice]
        head = head.sofa
        """,  # alone, since every build starts the SOFA reader's process
}


def test_the_rigs_hold_every_section():
    sections = re.findall(r"^### \[(\w+)", hedron("reference").stdout, re.MULTILINE)
    assert {"engine", *re.findall(r"\[(\w+)", "".join(RIGS.values()))} == set(sections)


@pytest.mark.asan
@pytest.mark.parametrize("name", RIGS)
def test_a_build_without_memory_says_so_and_leaks_nothing(name, tmp_path):
    write_text(tmp_path / "cues.txt", "cue a\nkeep tone\nfollow speech\n0 /tone/gain_db -3 over 1")
    write_text(tmp_path / "drivers.csv", "0, 35\n180, 35\n90, -35\n-90, -35\n")
    driver = dict(dead=False, reversed=False, trim_gain=1, trim_ms=0, gain_db=[1], phase_deg=[0])
    write_text(tmp_path / "ball.cal", json.dumps(dict(
        format="hedron-calibration", version=1, tolerance_db=0.2, frequencies_hz=[100],
        drivers=[dict(driver, azimuth=azimuth, elevation=elevation)
                 for azimuth, elevation in ((0, 35), (180, 35), (90, -35), (-90, -35))])))
    write_text(tmp_path / "track.csv", "0, 14, 10\n1, 14, 9\n")
    write_text(tmp_path / "filter.conf", "/convolver/new 1 1 64 64\n/impulse/dirac 1 1 0.5 3\n")
    write_text(tmp_path / "tone.txt", "Channel: R\nInclude: peak.txt\n")
    write_text(tmp_path / "peak.txt", "Filter: ON PK Fc 100 Hz Gain -3 dB Q 2\n")
    write_wav(tmp_path / "filter.wav", noise(32), 2 * LOW_RATE)
    for side, ears in ("left", [1, 0.3]), ("right", [0.3, 1]):
        write_wav(tmp_path / f"{side}.wav", np.outer(np.eye(16)[4], ears), LOW_RATE)
    write_text(tmp_path / "poses.csv", "yaw,left,right\n0,left.wav,right.wav\n9,left.wav,right.wav")
    azimuths = np.arange(0, 360, 60)
    near_ear = 1 + 0.5 * np.outer(np.sin(np.radians(azimuths)), [1, -1])
    write_sofa(tmp_path / "head.sofa", near_ear[:, :, None] * np.eye(16)[4], rate=LOW_RATE,
               SourcePosition=("MC", [[azimuth, 0, 1] for azimuth in azimuths], "spherical"))
    rig = write_text(tmp_path / "rig.ini", re.sub(r"(?m)^ +", "", RIGS[name]))
    result = subprocess.run([BUILD / "tests" / "tools" / "failing_allocations", rig, str(LOW_RATE)],
                            capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr[-6000:]
    assert int(result.stdout.split()[0]) > 50
