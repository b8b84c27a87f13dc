# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter lists of REW, AutoEQ and Equalizer APO."""
import numpy as np
import pytest

from eq_reference import butterworth, cookbook, filtered
from harness import check, error_db, hedron, noise, render, write_text

REW = """Filter Settings file

Room EQ V5.31.3
Dated: 3 Mar 2025 10:00:00

Notes:Left: by the window
Delay was 3 ms

Equaliser: Generic
Mar 3 09:58:12
Filter  1: ON  PK       Fc   63.50 Hz  Gain  -5.00 dB  Q  4.200
Filter  2: ON  PK       Fc   1,250 Hz  Gain   2.50 dB  Q  1.200
Filter  3: OFF PK       Fc     300 Hz  Gain   9.00 dB  Q  1.000
Filter  4: ON  None
Filter  5: ON  Modal    Fc    44.0 Hz  Gain  -3.00 dB  Q  5.410  T60 target   300 ms
"""
REW_SECTIONS = (cookbook("peak", 63.5, -5, 4.2) + cookbook("peak", 1250, 2.5, 1.2)
                + cookbook("peak", 44, -3, 5.41))
GERMAN_REW = REW.translate(str.maketrans(".,", ",."))

LISTS = {
    "REW": (REW, REW_SECTIONS, 0),
    "German REW": (GERMAN_REW, REW_SECTIONS, 0),
    "French REW": (GERMAN_REW.replace("1.250", "1\u00a0250"), REW_SECTIONS, 0),
    "REW's table": (
        "Generic\nNumber\tEnabled\tControl\tType\tFrequency(Hz)\tGain(dB)\tQ\tBandwidth(Hz)\n"
        "1\tTrue\tAuto\tPK\t66.00\t-12.00\t7.40\t8.92\n2\tFalse\tAuto\tPK\t99\t3\t1\t99\n"
        "3\tTrue\tManual\tLS_Q\t44.3\t-11.0\t0.7\n4\tTrue\tAuto\tNone\n",
        cookbook("peak", 66, -12, 7.4) + cookbook("lowshelf", 44.3, -11, 0.7), 0),
    "AutoEQ": ("""
        Preamp: -6.4 dB
        Filter 1: ON LSC Fc 105 Hz Gain 5.5 dB Q 0.70
        Filter 2: ON HSC Fc 10000 Hz Gain -2.1 dB Q 0.70
        Filter 3: ON LS Fc 60 Hz Gain 2 dB Q 0.9
        """, cookbook("lowshelf", 105, 5.5, 0.7) + cookbook("highshelf", 10000, -2.1, 0.7)
               + cookbook("lowshelf", 60, 2, 0.9), -6.4),
    "shelves": ("""
        Filter: ON LS Fc 300 Hz Gain 5 dB
        Filter: ON HSC 6 dB Fc 4000 Hz Gain -3 dB
        Filter: ON LS 6dB Fc 50 Hz Gain 8 dB
        Filter: ON HS 12dB Fc 8000 Hz Gain -8 dB
        Filter: ON LS Q Fc 95 Hz Gain 2 dB Q 0.75
        """, cookbook("lowshelf", 300, 5, slope=0.9) + cookbook("highshelf", 4000, -3, slope=0.5)
                + cookbook("lowshelf", 50 * 10 ** 0.2, 8, slope=0.5)
                + cookbook("highshelf", 8000 / 10 ** 0.1, -8, slope=1)
                + cookbook("lowshelf", 95, 2, 0.75), 0),
    "the rest": ("""
        # Filter: ON PK Fc 1 Hz
        Device: Speakers
        Stage: post-mix
        Preamp: -2 dB
        Preamp: -1.5dB
        Filter: ON PEQ Fc 5000 Hz Gain 3 dB BW Oct 0.5
        Filter: ON HP Fc 30 Hz
        Filter: ON LPQ Fc 12000 Hz Q 0.4
        Filter: ON HP1 Fc 40 Hz
        Filter: ON NO Fc 800 Hz
        Filter: ON AP Fc 900 Hz Q 2
        Filter: ON BP Fc 1000 Hz Q 0.1
        Filter: ON IIR Order 2 Coefficients 1 0.5 0.25 2 -1 0.5
        """, cookbook("peak", 5000, 3, octaves=0.5) + cookbook("highpass", 30)
                 + cookbook("lowpass", 12000, q=0.4) + butterworth("highpass", 40, 1)
                 + cookbook("notch", 800, q=30) + cookbook("allpass", 900, q=2)
                 + cookbook("bandpass", 1000, q=0.1) + [[0.5, 0.25, 0.125, 1, -0.5, 0.25]], -3.5),
}


def rig_with(folder, text, *lines):
    write_text(folder / "list.txt", text)
    return write_text(folder / "rig.ini", "\n".join(["[eq tone]", "file = list.txt", *lines, ""]))


@pytest.mark.parametrize("name", LISTS)
def test_a_list_plays_as_its_writer_meant(name, tmp_path):
    text, sections, preamp_db = LISTS[name]
    source = noise(4000)
    played = render(rig_with(tmp_path, text), source)
    assert error_db(played, 10 ** (preamp_db / 20) * filtered(sections, source, len(played))) < -120


@pytest.mark.asan
def test_channel_lines_correct_each_driver_differently(tmp_path):
    write_text(tmp_path / "dip.txt", "Filter: ON PK Fc 500 Hz Gain -6 dB Q 2\nChannel: 1\n")
    rig = rig_with(tmp_path, """
        Channel: R 5
        Include: dip.txt
        Delay: 2 ms
        Channel: C
        Delay: 7 samples
        Copy: L=-1*L
        Channel: all
        Preamp: -20 dB
        """, "filters = highpass 100")
    source = noise(4000, 5)
    played = render(rig, source)
    dip = cookbook("peak", 500, -6, 2)
    for channel, (sections, delay, gain) in enumerate(
            [([], 0, -0.1), (dip, 96, 0.1), ([], 7, 0.1), ([], 0, 0.1), (dip, 96, 0.1)]):
        expected = filtered(sections + cookbook("highpass", 100), source[:, channel], len(played))
        assert error_db(played[:, channel], gain * np.roll(expected, delay)) < -120


def test_each_channel_may_have_a_file(tmp_path):
    write_text(tmp_path / "right.txt", "Preamp: -40 dB\n")
    rig = rig_with(tmp_path, "Preamp: -20 dB\n")
    rig.write_text(rig.read_text().replace("list.txt", "list.txt, right.txt"))
    source = noise(1000, 2)
    assert error_db(render(rig, source), source * [0.1, 0.01]) < -120
    assert check(rig)["tail_frames"] == 0
    assert "2 files for 3" in hedron("check", rig, "--set", "tone.inputs=1-3", status=1).stderr


@pytest.mark.asan
@pytest.mark.parametrize("line, message", [
    ("GraphicEQ: 25 0; 40 3", "GraphicEQ cannot be played"),
    ("Convolution: room.wav", "give its file to a [matrix]"),
    ("Copy: L=R", "Copy cannot be played"),
    ("If: sampleRate == 48000", "If cannot be played"),
    ("Device: Headphones", "a second Device"),
    ("Include: list.txt", "include itself"),
    ("Include: absent.txt", "absent.txt"),
    ("Channel: 3", "no channel 3"),
    ("Premap: -6 dB", "is no command"),
    ("Preamp -6 dB", "is no command"),
    ("Preamp: 60 dB", "out of range"),
    ("Delay: 3", "needs its unit"),
    ("Filter: ON L-T Fc 40 Hz", '"L-T" cannot be played'),
    ("Filter: ON PK Fc 100 Hz Gain 3 dB", "neither Q nor BW"),
    ("Filter: ON PK Fc 100 Hz Q 1", "has no Gain"),
    ("Filter: ON PK Fc 100 Hz Gain 3 dB BW/60 4", '"BW/60"'),
    ("Filter: ON PK Fc 12.500 Hz Gain 3.0 dB Q 1", "write 12500 or 12.5000"),
    ("Filter: ON IIR Order 1 Coefficients 1 0 1 -1.5", "unstable"),
])
def test_what_cannot_be_played_is_named(line, message, tmp_path):
    rig = rig_with(tmp_path, f"Device: Speakers\nPreamp: -1 dB\n{line}\n", "inputs = 1-2")
    complaint = hedron("check", rig, status=1).stderr
    assert message in complaint and "list.txt:3" in complaint


def test_a_file_without_filters_is_refused(tmp_path):
    assert "has no line such as" in hedron("check", rig_with(tmp_path, "1\n0.5\n"), status=1).stderr
