# SPDX-License-Identifier: GPL-3.0-or-later
"""[eq] against SciPy, and its live changes."""
import numpy as np
import pytest
from scipy import signal

import pictures
from eq_reference import butterworth, cookbook, filtered
from harness import (PRELOADS, RATE, SANITIZED, error_db, free_port, hedron, noise, render,
                     wait_for, write_text, write_wav)
from osc_client import OscClient

FILTERS = {
    "highpass 120, peak 1000 -3 1.4":
        cookbook("highpass", 120) + cookbook("peak", 1000, -3, 1.4),
    "peak 20 12 8": cookbook("peak", 20, 12, 8),
    "lowshelf 80 6, High-Shelf 6 kHz -4.5dB Q 1.1,":
        cookbook("lowshelf", 80, 6) + cookbook("highshelf", 6000, -4.5, 1.1),
    "notch 50 10, allpass 700 2": cookbook("notch", 50, q=10) + cookbook("allpass", 700, q=2),
    "bandpass 900 0.3, lowpass 15000 2":
        cookbook("bandpass", 900, q=0.3) + cookbook("lowpass", 15000, q=2),
    "butterworth-highpass 20 7, butterworth-lowpass 9000 1":
        butterworth("highpass", 20, 7) + butterworth("lowpass", 9000, 1),
    "linkwitz-riley-lowpass 40 16": 2 * butterworth("lowpass", 40, 8),
    "linkwitz-riley-highpass 80, linkwitz-riley-lowpass 2000 6":
        2 * butterworth("highpass", 80, 2) + 2 * butterworth("lowpass", 2000, 3),
    "none": [],
}


def eq_rig(folder, *lines):
    return write_text(folder / "rig.ini", "\n".join(["[eq tone]", *lines, ""]))


@pytest.mark.parametrize("filters", FILTERS)
def test_filters_equal_scipys_to_the_end_of_their_ringing(filters, tmp_path):
    source = noise(6000, 5)
    played = render(eq_rig(tmp_path, "inputs = 1-5", f"filters = {filters}"), source)
    expected = filtered(FILTERS[filters], source, 2 * len(played))
    assert error_db(np.vstack([played, 0 * played]), expected) < -120


@pytest.mark.parametrize("rate, period", [(44100, 257), (192000, 16), (8000, 8192)])
def test_delay_and_polarity_at_any_rate_and_period(rate, period, tmp_path):
    rig = eq_rig(tmp_path, "inputs = 2, 1", "filters = highpass 20", "delay_ms = 1000",
                 "invert = on")
    source = noise(3 * rate, 2)
    played = render(rig, source, "--period", period, rate=rate)
    assert not played[:rate].any()
    expected = filtered(cookbook("highpass", 20, rate=rate), source[:, ::-1], len(played) - rate)
    assert error_db(played[rate:], -expected) < -120


@pytest.mark.parametrize("frame", ["auto", 1024])
def test_a_crossover_of_chained_equalisers_sums_to_an_all_pass(frame, tmp_path):
    write_wav(tmp_path / "wire.wav", [1, 0])
    rig = write_text(tmp_path / "rig.ini", f"""
        [engine]
        frame = {frame}
        [eq both]
        inputs = wire + highs
        filters = peak 20 6 4
        [matrix wire]
        inputs = lows
        file = wire.wav
        [eq lows]
        filters = linkwitz-riley-lowpass 25
        [eq highs]
        filters = linkwitz-riley-highpass 25
        """)
    source = noise(6000)
    played = render(rig, source)
    expected = filtered(cookbook("allpass", 25) + cookbook("peak", 20, 6, 4), source, len(played))
    assert error_db(played, expected) < -100


def test_an_export_has_no_crosstalk(tmp_path):
    rig = eq_rig(tmp_path, "inputs = 1-2", "filters = peak 50 6 4")
    hedron("export", rig, tmp_path / "filters.wav")
    matrix = write_text(tmp_path / "matrix.ini", "[matrix copy]\nfile = filters.wav\n"
                                                 "inputs = 1-2\noutputs = 1-2\n")
    source = noise(3000, 2) * [1, 0]
    played = render(matrix, source)
    assert error_db(played, filtered(cookbook("peak", 50, 6, 4), source, len(played))) < -100
    assert not played[:, 1].any()


@pytest.mark.parametrize("line, message", [
    ("filters = peek 100 3", "did you mean peak?"),
    ("filters = highpass 80, peak 100", '"peak 100": the gain in dB is missing'),
    ("filters = peak 100 -3,5", "use decimal points"),
    ("filters = highpass 80 1 2", '"2" has no meaning'),
    ("filters = highpass 8O", '"8O" stands where the frequency'),
    ("filters = lowpass 24000", "under half the sample rate"),
    ("filters = peak 100 3 0", "a Q of 0 is out of range"),
    ("filters = peak 100 300", "a gain of 300 dB"),
    ("filters = linkwitz-riley-lowpass 100 3", "an even number"),
    ("filters = " + 129 * "notch 50,", "room for 128"),
    ("outputs = 1-3\ninputs = 1-2", "as many as inputs"),
], ids=lambda text: text[:40])
def test_a_wrong_key_is_named(line, message, tmp_path):
    complaint = hedron("check", eq_rig(tmp_path, line), status=1).stderr
    assert message in complaint and "rig.ini:2" in complaint


def tone(hz, seconds):
    return 0.1 * np.sin(2 * np.pi * hz * np.arange(int(seconds * RATE)) / RATE)[:, None]


def splatter_db(samples):
    """The peak above 3 kHz, against the tone's."""
    highs = signal.sosfilt(butterworth("highpass", 3000, 16), samples[:, 0])
    return 20 * np.log10(np.abs(highs[RATE // 10:RATE * 9 // 10]).max() / 0.1)


@pytest.mark.parametrize("change, sections, delay, gain", [
    ('filters "peak 200 12 4"', cookbook("peak", 200, 12, 4), 0, 1),
    ('filters "butterworth-lowpass 30 4"', butterworth("lowpass", 30, 4), 0, 1),
    ("filters none", [], 0, 1),
    ("delay_ms 7.5", cookbook("highpass", 150), 360, 1),
    ("invert on", cookbook("highpass", 150), 0, -1),
])
def test_a_change_has_no_click_and_arrives_settled(change, sections, delay, gain, tmp_path):
    script = write_text(tmp_path / "script.txt", f"0.5 /tone/{change}\n")
    source = tone(200, 1)
    played = render(eq_rig(tmp_path, "filters = highpass 150"), source, "--script", script)
    assert splatter_db(played) < -90
    expected = gain * filtered(sections, source, RATE)
    settled = int(0.57 * RATE)
    assert np.abs(played[settled:RATE] - expected[settled - delay:RATE - delay]).max() < 1e-6


def test_a_dragged_fader_ends_on_its_last_value_and_keeps_a_narrow_notch_shut(tmp_path):
    script = write_text(tmp_path / "script.txt", "".join(
        f'{0.6 + step / 200} /tone/filters "notch 50 8, peak 1000 {-step / 5} 1"\n'
        for step in range(41)))
    source = tone(50, 1) + tone(1000, 1)
    played = render(eq_rig(tmp_path, "filters = notch 50 8"), source, "--script", script)
    assert splatter_db(played) < -90
    hum = signal.sosfilt(butterworth("lowpass", 150, 8), played[:, 0])
    assert np.abs(hum[int(0.6 * RATE):RATE]).max() < 1e-4
    expected = filtered(cookbook("notch", 50, q=8) + cookbook("peak", 1000, -8, 1), source, RATE)
    assert error_db(played[int(0.92 * RATE):RATE], expected[int(0.92 * RATE):]) < -70


@pytest.mark.tsan
def test_filters_change_by_osc_and_wrong_ones_change_nothing(jack, tmp_path):
    port = free_port()
    rig = eq_rig(tmp_path, "filters = lowpass 500", "[osc]", f"port = {port}")
    watch = {} if SANITIZED else {"LD_PRELOAD": str(PRELOADS / "audio_watch.so")}
    engine = jack.start().run(rig, env=watch)
    osc = OscClient(port)
    osc.send("/tone/filters", "peak 3000 -6 2")
    osc.send("/tone/filters", "peak 90000 6 2")
    engine.wait_for_log("90000 Hz is out of range")
    assert osc.query("/tone/filters") == "peak 3000 -6 2"
    source = np.vstack([noise(2000), np.zeros((2000, 1))])
    expected = filtered(cookbook("peak", 3000, -6, 2), source, len(source))
    wait_for(lambda: error_db(jack.tape(source, ["hedron:in_1"], ["hedron:out_1"]),
                              expected) < -120, "the new filter")
    engine.stop()
    assert SANITIZED or "allocations=0 locks=0 waits=0 writes=0" in engine.log()


def test_the_plot_has_a_curve_for_each_channel_that_differs(tmp_path):
    write_text(tmp_path / "list.txt", "Channel: 2\nFilter: ON PK Fc 100 Hz Gain 8 dB Q 1\n")
    rig = eq_rig(tmp_path, "inputs = 1-3", "file = list.txt", "filters = peak 2000 -8 1")
    hedron("plot", rig, tmp_path / "eq.svg")
    levels, phases = pictures.charts(tmp_path / "eq.svg")
    assert len(levels) == len(phases) == 2
    shared = cookbook("peak", 2000, -8, 1)
    for (across, up), sections in zip(levels, [shared, shared + cookbook("peak", 100, 8, 1)]):
        gains = signal.sosfreqz(sections, 10 * 2000 ** across, fs=RATE)[1]
        assert 20 * up - 10 == pytest.approx(20 * np.log10(np.abs(gains)), abs=0.1)
