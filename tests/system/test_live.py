# SPDX-License-Identifier: GPL-3.0-or-later
"""`hedron run` on a real JACK server."""
import re
import signal

import numpy as np
import pytest

from harness import (HEDRON, PRELOADS, RATE, error_db, free_port, hedron, noise, read_wav,
                     wait_for, write_text, write_wav)
from jack_server import ports
from osc_client import OscClient
from rigs import convolved, matrix_rig, random_filters, through_rig, write_filters
from steered_beam import steer_and_listen


@pytest.mark.asan
@pytest.mark.tsan
def test_the_beam_points_where_osc_and_the_gyro_tell_it(jack, tmp_path):
    steer_and_listen(jack.start(period=512), tmp_path)


@pytest.mark.parametrize("frame, period", [("auto", 96), ("auto", 4800), (4800, 256)])
def test_a_matrix_is_exact_and_as_late_as_it_tells_jack(jack, tmp_path, frame, period):
    filters, samples = random_filters(2, 3, 9000), noise(RATE, 2)
    jack.start(period)
    engine = jack.run(matrix_rig(tmp_path, filters), "--set", f"engine.frame={frame}")
    listing = jack.call("jack_lsp", "-l", "hedron:out_1")
    latency = int(re.search(r"capture latency = \[ (\d+) ", listing)[1])
    assert latency == 0 if frame == "auto" else latency >= 4800 - period
    played = jack.tape(samples, ports("hedron:in_", 2), ports("hedron:out_", 3), freewheel=True)
    assert error_db(played[latency:], convolved(samples, filters)[:RATE - latency]) < -110
    engine.stop()


def test_only_what_the_rig_names_is_connected(jack, tmp_path):
    rig = through_rig(tmp_path, 3, "[engine]\nconnect_outputs = , system:playback_{2-1}\n"
                      "input_names = left\n")
    jack.start().run(rig, "--name", "lab")
    assert jack.call("jack_lsp", "-c", "lab").split() == [
        "lab:left", "lab:in_2", "lab:in_3",
        "lab:out_1", "lab:out_2", "system:playback_2", "lab:out_3", "system:playback_1"]
    second = hedron("run", rig, "--name", "lab", status=1, env=jack.env)
    assert "lab is running already" in second.stderr


@pytest.mark.asan
@pytest.mark.tsan
def test_the_recording_shows_a_faded_start_and_stop(jack, tmp_path):
    write_wav(tmp_path / "level.wav", np.full(1000, 0.5))
    rig = through_rig(tmp_path, 2, "[player level]\nfile = level.wav\nloop = on\n")
    engine = jack.start().run(rig, "--record", tmp_path / "take.wav")
    assert engine.end(signal.SIGINT) == 0, engine.log()
    take = read_wav(tmp_path / "take.wav")
    assert take.shape[1] == 2 and take[:, 0].max() == pytest.approx(0.5)
    assert np.abs(np.diff(take[:, 0], prepend=0, append=0)).max() < 0.001


@pytest.mark.parametrize("limiter", ["on", "off"])
def test_no_nan_infinity_or_over_range_sample_reaches_a_port(jack, tmp_path, limiter):
    filters, samples = random_filters(1, 2, 200), noise(RATE * 2)
    samples[1000:1100], samples[2000], samples[3000], samples[4000:5000] = np.nan, np.inf, 3e38, 50
    engine = jack.start().run(matrix_rig(tmp_path, filters), "--set", f"engine.limiter={limiter}")
    played = jack.tape(samples, ["hedron:in_1"], ports("hedron:out_", 2), freewheel=True)
    assert np.abs(played).max() <= 1
    assert error_db(played[-9000:], convolved(samples[RATE:], filters)[RATE - 9000:RATE]) < -110
    engine.wait_for_log("replaced by silence")


def test_without_a_server_it_says_so_or_waits(jack, tmp_path):
    rig = through_rig(tmp_path)
    assert "no JACK server named" in hedron("run", rig, status=1, env=jack.env).stderr
    engine = jack.spawn(HEDRON, "run", rig, "--wait")
    engine.wait_for_log("waiting")
    jack.start(period=480, rate=44100)
    engine.wait_for_log("44100 Hz, period 480")
    engine.stop()


def watch_a_busy_rig(jack, folder, period, frame, **environment):
    write_filters(folder / "long.wav", random_filters(1, 2, 40000))
    write_wav(folder / "music.wav", noise(30000), 44100)
    osc_port = free_port()
    rig = write_text(folder / "rig.ini", f"""
        [engine]
        frame = {frame}
        ceiling_db = -30
        [player music]
        file = music.wav
        loop = on
        [matrix long]
        file = long.wav
        [array ball]
        shape = dodecahedron
        [beam plain]
        array = ball
        pattern = max-re
        [beam sharp]
        array = ball
        pattern = sharpest
        [array line]
        shape = line
        count = 8
        spacing = 0.05
        [focus spot]
        array = line
        [transaural pair]
        adapt = full
        microphones = 3, 4
        taps = 1024
        [ambisonics scene]
        array = ball
        inputs = 1-4
        [mover walker]
        ring = 2 2 0.5
        ring_count = 3
        size = 6 5
        x = 4
        y = 4
        [room studio]
        array = ball
        size = 6.5 4 3
        array_position = 4.5 2 1.3
        max_order = 1
        outputs = 13-14
        [osc]
        port = {osc_port}
        """)
    engine = jack.start(period).run(
        rig, "--record", folder / "take.wav",
        env={"LD_PRELOAD": str(PRELOADS / "audio_watch.so"), **environment})
    osc = OscClient(osc_port)
    for step, (address, value) in enumerate([
            ("/plain/azimuth", 40), ("/sharp/azimuth", 70), ("/spot/y", 0.2), ("/music/seek", 0.1),
            ("/long/mute", 1), ("/plain/pattern", "cardioid"), ("/walker/x", 4.2),
            ("/studio/x", 2)]):
        osc.send(address, value)
        jack.tape(np.full((RATE // 20, 1), np.nan if step == 2 else 0.1), ["hedron:in_1"],
                  ["hedron:out_1"])
    engine.process.send_signal(signal.SIGHUP)
    engine.wait_for_log("reloaded")
    jack.call("jack_bufsize", 2 * period)
    engine.wait_for_log(f"period {2 * period}")
    wait_for(lambda: osc.query("/engine/limiter_db") < 0, "the limiter")
    engine.stop()
    return {name: int(count) for name, count in re.findall(r"(\w+)=(\d+)", engine.log())}


@pytest.mark.parametrize("period, frame", [(257, "auto"), (256, 4800)])
def test_the_audio_path_never_allocates_locks_waits_or_writes(jack, tmp_path, period, frame):
    counts = watch_a_busy_rig(jack, tmp_path, period, frame)
    assert counts.pop("periods") > 100 and counts.pop("worker_turns") > 0
    assert counts == {"allocations": 0, "locks": 0, "waits": 0, "writes": 0}


def test_the_watch_on_the_audio_path_can_fail(jack, tmp_path):
    engine = jack.start().run(through_rig(tmp_path), env={
        "LD_PRELOAD": str(PRELOADS / "audio_watch.so"), "AUDIO_WATCH_MISBEHAVE": "1"})
    engine.stop()
    assert re.search(r"allocations=[1-9]\d* locks=[1-9]\d* waits=1 writes=1", engine.log())
