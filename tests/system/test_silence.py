# SPDX-License-Identifier: GPL-3.0-or-later
"""Input meters, the test signal, and the reason why a rig that plays is silent."""
import numpy as np
import pytest

from harness import RATE, free_port, noise, wait_for, write_text, write_wav
from osc_client import OscClient


def start(jack, folder, sections, rate=RATE):
    port = free_port()
    rig = write_text(folder / "rig.ini", f"{sections}\n[osc]\nport = {port}\n")
    return jack.start(1024, rate).run(rig), OscClient(port)


@pytest.mark.tsan
def test_the_test_signal_is_quiet_and_goes_to_one_input(jack, tmp_path):
    rate = 44100  # not that for which the signal is made
    engine, osc = start(jack, tmp_path, "[eq plain]\ninputs = 1-2\n", rate)
    osc.send("/engine/test_input", 3)
    assert osc.query("/engine/test_input") == 0
    osc.send("/engine/test_input", 2)
    wait_for(lambda: osc.query_list("/engine/input_levels")[1] > -40, "the meter")
    assert osc.query_list("/engine/input_levels")[0] == -120
    silent, bursts = jack.tape(np.zeros(rate), ["hedron:in_1"], ["hedron:out_1", "hedron:out_2"]).T
    assert not silent.any() and np.abs(bursts).max() <= 10 ** (-26 / 20)
    assert 10 * np.log10(np.mean(bursts[bursts != 0] ** 2)) == pytest.approx(-40, abs=0.5)
    power, hertz = np.abs(np.fft.rfft(bursts)) ** 2, np.fft.rfftfreq(len(bursts), 1 / rate)
    assert power[(hertz > 380) & (hertz < 5100)].sum() > 0.99 * power.sum()
    osc.send("/engine/test_input", 0)
    wait_for(lambda: osc.query_list("/engine/input_levels")[1] < -60, "the meter to fall")
    engine.stop()


def test_it_says_why_it_is_silent(jack, tmp_path):
    write_wav(tmp_path / "talk.wav", noise(RATE, level=1e-3))
    engine, osc = start(jack, tmp_path, "[eq tone]\ninputs = 1\n[engine]\ninputs = 2\n")

    def expect(reason):
        wait_for(lambda: osc.query("/engine/silence") == reason, repr(reason))
    expect("no input is connected")
    jack.call("jack_connect", "system:capture_1", "hedron:in_1")
    expect("nothing arrives at the inputs")
    osc.send("/engine/test_input", 2)
    expect("no section plays the input that has sound")
    osc.send("/engine/test_input", 0)

    with open(tmp_path / "rig.ini", "a") as rig:
        rig.write("[player talk]\nfile = talk.wav\nloop = on\nplay = off\n")
    osc.send("/engine/reload")
    expect("talk is paused")
    osc.send("/tone/mute", True)
    osc.send("/talk/play", True)
    expect("tone is muted")
    osc.send("/engine/mute", True)
    expect("the engine is muted")
    osc.send("/*/mute", False)
    expect("no output is connected")
    jack.call("jack_connect", "hedron:out_1", "system:playback_1")
    expect("")
    assert osc.query("/engine/status") == "playing"
    engine.stop()
