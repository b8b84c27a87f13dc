# SPDX-License-Identifier: GPL-3.0-or-later
"""[transaural] learning in a closed loop: offline through `render --loop`, and live."""
import json
import signal

import numpy as np
import pytest
import scipy.signal

from harness import RATE, SANITIZED, free_port, hedron, noise, wait_for, write_text, write_wav
from jack_server import ports
from osc_client import OscClient
from transaural_reference import (bystander, change_room, clicks, closed_loop, filters_in,
                                  filters_of, made_up_plant, room_files, room_plant, room_rig,
                                  score, write_plant)

SLOW, TAPS, HIGH_HZ = 8000, 512, 3600
ROOM = made_up_plant(taps=200, seed=2)


def pair_rig(folder, keys="", adapt="full", rate=SLOW):
    """Expects the direct sound alone."""
    expected = write_plant(folder, "expected", made_up_plant(taps=32, reverberation=0), SLOW)
    return write_text(folder / "pair.ini", f"[transaural pair]\nplant = {expected}\n"
                      f"adapt = {adapt}\nmicrophones = 3, 4\ntaps = {TAPS * rate // SLOW}\n"
                      f"plant_taps = {rate // 8}\nhigh_hz = {HIGH_HZ}\n{keys}")


def separation_db(filters, plant=ROOM):
    return score(plant, filters, SLOW, HIGH_HZ).separation_db


def programme(seconds):
    return noise(seconds * SLOW, 2, 0.02)


def test_the_office_is_learnt_from_the_anechoic_plant_and_again_after_a_change(tmp_path):
    office = room_plant("surrey-office", RATE)[0]
    mirrored = office[::-1, ::-1]
    rig = write_text(tmp_path / "pair.ini", f"""
        [transaural pair]
        plant = {", ".join(map(str, room_files("surrey-anechoic")))}
        adapt = full
        microphones = 3, 4
        taps = 8192
        """)
    loop = closed_loop(rig, room_rig(tmp_path, [office, mirrored], RATE), noise(24 * RATE, 2, 0.02),
                       RATE, 8192, [11, 24], change_room(12, 1, 2))
    assert score(mirrored, loop.probes[11], RATE, 7200).separation_db < 12
    for seconds, plant in ((11, office), (24, mirrored)):
        result = score(plant, loop.probes[seconds], RATE, 7200)
        assert result.separation_db > 20 and abs(result.level_db) < 1.5 and result.spread_db < 5
        estimate_db = float(loop.answers[seconds, "separation_db"])
        assert estimate_db == pytest.approx(result.separation_db, abs=5)
        assert float(loop.answers[seconds, "error_db"]) < -25


@pytest.mark.parametrize("period, latency", [(64, 0), (2048, 3000)])
def test_the_delay_is_found_through_gain_limiter_and_other_sections(tmp_path, period, latency):
    write_wav(tmp_path / "other.wav", noise(10 * SLOW, 1, 0.1, seed=5), SLOW)
    write_wav(tmp_path / "wire.wav", [1], SLOW)
    rig = pair_rig(tmp_path, "gain_db = 20\n[player other]\nfile = other.wav\ninputs = 5\n"
                             "[matrix dry]\nfile = wire.wav\ninputs = 5\noutputs = 1")
    room = room_rig(tmp_path, [0.02 * np.pad(ROOM, ((0, 0), (0, 0), (latency, 0)))], SLOW)
    loop = closed_loop(rig, room, programme(12), SLOW, TAPS, [12], "10.5 /pair/gain_db 0",
                       ["--period", period])
    assert "limiter" in loop.messages
    assert separation_db(loop.probes[12]) > 20
    delay_frames = float(loop.answers[12, "loop_delay"]) * SLOW
    assert delay_frames == pytest.approx(period + latency + 10, abs=2)


FAULTS = {
    "silence": dict(spoil=lambda samples: 0 * samples),
    "mono programme": dict(spoil=lambda samples: samples[:, :1] * [1, 0.5]),
    "talker or noise": dict(script="9 /voice/mute 0\n15 /voice/mute 1\n"),
    "microphone unplugged": dict(plant=ROOM * [[1], [0]]),
    "microphones swapped": dict(plant=ROOM[:, ::-1]),
    "microphone clipping": dict(plant=ROOM * 100),
    "microphone muffled": dict(plant=scipy.signal.lfilter(*scipy.signal.butter(2, 0.1), ROOM)),
    "loudspeaker silent": dict(plant=ROOM * [[[1]], [[0.001]]]),
}


@pytest.mark.parametrize("reason", [pytest.param(reason, marks=pytest.mark.asan)
                                    if "swapped" in reason else reason for reason in FAULTS])
def test_a_fault_is_named_and_the_good_filters_play_on(tmp_path, reason):
    fault = FAULTS[reason]
    samples = programme(22)
    if "spoil" in fault:
        samples[9 * SLOW:15 * SLOW] = fault["spoil"](samples[9 * SLOW:15 * SLOW])
    talker = bystander(tmp_path, "voice", noise(9 * SLOW, seed=3) * [1, 0.7], SLOW, mute="on")
    room = room_rig(tmp_path, [ROOM, fault.get("plant", ROOM)], SLOW, talker)
    script = change_room(9, 1, 2) + change_room(15, 2, 1) + fault.get("script", "")
    loop = closed_loop(pair_rig(tmp_path), room, samples, SLOW, TAPS, [8, 14.5, 17, 22], script)
    assert loop.answers[14.5, "status"] == f"holding: {reason}"
    assert f"pair: holding: {reason}: " in loop.messages
    assert loop.answers[22, "status"] == "converged"
    for filters in loop.probes.values():
        assert separation_db(filters) > separation_db(loop.probes[8]) - 1 > 20
    assert np.abs(loop.feeds).max() < 1.5 * np.abs(loop.feeds[5 * SLOW:8 * SLOW]).max()


@pytest.mark.parametrize("channel, reason", [(slice(0, 2), "silence"), (2, "microphone unplugged")])
def test_input_that_is_no_number_is_silence(tmp_path, channel, reason):
    samples = np.pad(programme(6), ((0, 0), (0, 1)))
    samples[:, channel] = np.resize([np.nan, np.inf, 1e30], samples[:, channel].shape)
    rig, room = pair_rig(tmp_path), room_rig(tmp_path, [ROOM], SLOW)
    # The third channel takes the left microphone's place.
    loop = closed_loop(rig, room, samples, SLOW, TAPS, [6], "", ["--set", "pair.microphones=3,5"])
    assert loop.answers[6, "status"] == f"holding: {reason}"
    assert np.isfinite(loop.feeds).all()
    assert np.allclose(loop.probes[6], filters_of(rig, TAPS, SLOW), atol=1e-4)


@pytest.mark.parametrize("weighting", ["off", "on"])
def test_the_thesis_learns_the_inverse_of_each_own_path(tmp_path, weighting):
    plant = np.zeros((2, 2, 40))
    plant[[0, 1], [0, 1], 10], plant[[0, 1], [0, 1], 25] = 1, [0.5, -0.4]
    rig = pair_rig(tmp_path, f"a_weighting = {weighting}", "crosscorrelation")
    loop = closed_loop(rig, room_rig(tmp_path, [plant], SLOW), programme(10), SLOW, TAPS, [10],
                       "0 /pair/w1 1\n0 /pair/w2 0.85\n0 /pair/alpha 0.1")
    filters = loop.probes[10]
    assert np.abs(filters[[0, 1], [1, 0]]).max() < 1e-5
    for ear, weight in enumerate((1, 0.85)):
        heard = np.convolve(filters[ear, ear], plant[ear, ear])
        assert heard[TAPS // 2 + 10] == pytest.approx(weight, abs=0.05)
        assert np.abs(np.delete(heard, TAPS // 2 + 10)).max() < 0.05


@pytest.mark.asan
@pytest.mark.parametrize("adapt", ["full", "crosscorrelation"])
def test_save_reset_load_and_start_from_the_file(tmp_path, adapt):
    rig, room = pair_rig(tmp_path, adapt=adapt), room_rig(tmp_path, [ROOM], SLOW)
    first, samples = filters_of(rig, TAPS, SLOW), programme(7)
    loop = closed_loop(rig, room, samples, SLOW, TAPS, [7, 8, 9], "0 /pair/save\n0 /pair/load\n"
                       "7.2 /pair/save\n7.9 /pair/reset\n8.9 /pair/load")
    assert "nothing has been learnt" in loop.messages and "/pair/load: " in loop.messages
    learnt = loop.probes[7]
    assert not np.allclose(learnt, first, atol=0.05)
    assert np.allclose(loop.probes[8], first, atol=1e-4)
    assert np.allclose(loop.probes[9], learnt, atol=1e-4)

    saved = tmp_path / "pair.state" / "pair.learnt.json"
    assert [path.name for path in saved.parent.iterdir()] == [saved.name]
    assert np.allclose(filters_of(rig, TAPS, SLOW), first, atol=1e-4)
    start = ["--set", f"pair.learnt={saved}", "--set", "pair.adapt=off"]
    if adapt == "full":
        assert np.allclose(filters_of(rig, TAPS, SLOW, *start), learnt, atol=1e-4)
        faster = filters_of(rig, 2 * TAPS, 2 * SLOW, *start, "--set", f"pair.taps={2 * TAPS}")
        plant = np.fft.irfft(np.fft.rfft(np.pad(ROOM, ((0, 0), (0, 0), (100, 100)))), 800)
        assert score(plant, faster, 2 * SLOW, HIGH_HZ).separation_db > 20
    else:
        assert np.allclose(filters_of(rig, TAPS, SLOW, *start[:2]), learnt, atol=1e-4)

    loop = closed_loop(rig, room, samples[:SLOW], SLOW, TAPS, [], "0 /pair/load",
                       ["--set", "pair.microphones=4,3"])
    assert "layout has changed" in loop.messages


GOOD_FILE = dict(format="hedron-transaural", version=1, method="full", layout="0", rate_hz=SLOW,
                 delay_s=0, responses=[[[1], [0.5]], [[0.5], [1]]])


@pytest.mark.asan
@pytest.mark.parametrize("change, words", [
    (dict(version=2), "version 2"),
    (dict(format="other"), "not a file that"),
    (dict(method="crosscorrelation"), "adapt = crosscorrelation"),
    (dict(rate_hz=1), "rate_hz"),
    (dict(responses=[[[1], [0]]] * 3), "learnt on 3 loudspeakers"),
    (dict(responses=[[[1], []], [[0], [1]]]), "response 1, 2"),
    (dict(responses=[[[1e30], [0]], [[0], [1]]]), "is no sample"),
    (dict(responses=[[[0], [0]]] * 2), "silent"),
    (None, "line 1"),
])
def test_a_damaged_file_is_refused(tmp_path, change, words):
    text = json.dumps({**GOOD_FILE, **change}) if change else json.dumps(GOOD_FILE)[:-9]
    write_text(tmp_path / "saved.json", text)
    message = hedron("check", pair_rig(tmp_path, "learnt = saved.json"), status=1).stderr
    assert words in message and "saved.json" in message


class LivePair:
    """The pair under JACK, with a second client as its room."""

    def __init__(self, jack, folder):
        self.jack, self.port = jack.start(256, SLOW), free_port()
        write_wav(folder / "noise.wav", programme(20), SLOW)
        self.rig = pair_rig(folder, "autosave = 0.5\n[player noise]\nfile = noise.wav\nloop = on\n"
                                    f"inputs = 1, 2\n[osc]\nport = {self.port}")
        jack.run(room_rig(folder, [ROOM], SLOW), "--name", "room")

    def start(self, *arguments, wired):
        self.engine, self.osc = self.jack.run(self.rig, *arguments), OscClient(self.port)
        for ear in (1, 2) if wired else ():
            self.jack.call("jack_connect", f"hedron:out_{ear}", f"room:in_{ear}")
            self.jack.call("jack_connect", f"room:out_{ear}", f"hedron:in_{ear + 2}")

    def separation_db(self):
        """Of the filters that really play, with learning and the programme stopped."""
        self.osc.send("/pair/freeze", 1)
        self.osc.send("/noise/mute", 1)
        wait_for(lambda: max(self.osc.query_list("/engine/levels")) < -90, "silence")
        recorded = self.jack.tape(np.pad(clicks(TAPS), ((0, 2048), (0, 0))), ports("hedron:in_", 2),
                                  ports("hedron:out_", 2))
        # The first filter begins within its length before its peak, on a period's boundary.
        start = np.argmax(np.abs(recorded).max(axis=1) > 1e-7) // 128 * 128
        return separation_db(filters_in(recorded, start, TAPS))


@pytest.mark.tsan
def test_live_it_learns_and_keeps_that_through_rebuilds_and_a_kill(tmp_path, jack):
    pair = LivePair(jack, tmp_path)
    pair.start(wired=True)
    wait_for(lambda: pair.osc.query("/pair/status") == "converged", "convergence", 120)
    assert pair.osc.query("/pair/error_db") < -15
    assert pair.separation_db() > 20
    resume = tmp_path / "pair.state" / "pair.resume.json"
    wait_for(resume.exists, "the resume file")

    pair.rig.write_text(pair.rig.read_text().replace("autosave = 0.5", "autosave = 0"))
    pair.engine.process.send_signal(signal.SIGHUP)
    pair.engine.wait_for_log("reloaded")
    jack.call("jack_bufsize", 128)
    pair.engine.wait_for_log("period 128")
    assert pair.separation_db() > 20 and "resuming" not in pair.engine.log()

    if SANITIZED:  # the threads have all met by now, and a kill would lose the verdict
        return pair.engine.stop()

    assert pair.engine.end(signal.SIGKILL) == -signal.SIGKILL
    wait_for(lambda: "hedron:out_1" not in jack.ports(), "the dead client to go")
    assert separation_db(filters_of(pair.rig, TAPS, SLOW, "--set", "pair.autosave=1",
                                    "--set", "noise.mute=on")) < 12
    pair.start("--set", "pair.autosave=1", wired=False)
    assert "resuming" in pair.engine.log() and pair.separation_db() > 20
    pair.engine.stop()

    write_wav(tmp_path / "expected-0.wav", made_up_plant(taps=32, reverberation=0.01)[0].T, SLOW)
    pair.start("--set", "pair.autosave=1", wired=False)
    assert "starting afresh" in pair.engine.log() and pair.separation_db() < 12
    pair.engine.stop()
