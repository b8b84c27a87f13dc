# SPDX-License-Identifier: GPL-3.0-or-later
"""A player with a list of files, and one that follows JACK's transport."""
import subprocess

import numpy as np
import pytest
import soundfile

from harness import (RATE, error_db, free_port, hedron, noise, read_wav, render, wait_for,
                     write_text, write_wav)
from osc_client import OscClient
from rigs import splatter_db, through_rig, tone


def list_rig(folder, sounds, keys="", channels=1, rates=None):
    names = [write_wav(folder / f"{i}.wav", sound, rates[i] if rates else RATE).name
             for i, sound in enumerate(sounds)]
    return through_rig(folder, channels, f"[player p]\nfile = {', '.join(names)}\n{keys}\n")


@pytest.mark.asan
def test_files_follow_without_a_gap_and_a_mono_one_plays_on_all_channels(tmp_path):
    sounds = [noise(7, 1), noise(120001, 2, seed=2), noise(1024, 1, seed=3), noise(3000, 2, seed=4)]
    whole = np.vstack([np.broadcast_to(sound, (len(sound), 2)) for sound in sounds])
    rig = list_rig(tmp_path, sounds, channels=2)
    hedron("render", rig, tmp_path / "out.wav")
    assert error_db(read_wav(tmp_path / "out.wav"), whole) < -110
    played = render(rig, np.zeros(150000), "--set", "p.loop=on", "--set", "p.track=3")
    assert error_db(played, np.vstack([whole, whole, whole])[120008:][:150000]) < -110


def test_a_resampled_tone_cut_into_files_is_whole_and_other_rates_keep_their_time(tmp_path):
    pieces = np.split(tone(1, rate=44100), [10007, 30011])
    rig = list_rig(tmp_path, [*pieces, tone(0.5, 500), tone(0.5, 250, rate=8000)],
                   rates=[44100] * 3 + [RATE, 8000])
    hedron("render", rig, tmp_path / "out.wav")
    played = read_wav(tmp_path / "out.wav")
    assert len(played) == 2 * RATE
    for start, expected in [(0, tone(1)), (RATE, tone(0.5, 500)), (72000, tone(0.5, 250))]:
        assert error_db(played[start:][:len(expected)][3000:-3000], expected[3000:-3000]) < -90


@pytest.mark.asan
def test_next_previous_and_picking_by_number(tmp_path):
    ramp = np.arange(RATE) / RATE  # the level tells the file and the time
    rig = list_rig(tmp_path, [(number + ramp) / 10 for number in (1, 2, 3)])
    script = write_text(tmp_path / "script.txt", """
        0.1 /p/next
        0.1 /p/next
        0.3 /p/previous
        0.5 /p/seek 0.7
        0.6 /p/position
        0.9 /p/track
        0.9 /p/title
        1.0 /p/next
        1.1 /p/play
        1.1 /p/track 2
        1.2 /p/play on
        1.4 /p/loop on
        1.4 /p/track 1
        1.4 /p/previous
        1.6 /p/next
        1.8 /p/loop off
        1.8 /p/track 3
        """)
    said = hedron("render", rig, tmp_path / "out.wav", "--script", script, "--period", 48).stdout
    heard = 10 * read_wav(tmp_path / "out.wav")[:, 0]
    for at_s, place in [(0.05, 1.05), (0.2, 3.09), (0.4, 2.09), (0.6, 2.79), (0.9, 3.09), (1.15, 0),
                        (1.3, 2.1), (1.5, 3.09), (1.7, 1.09)]:
        assert heard[round(at_s * RATE)] == pytest.approx(place, abs=0.003), at_s
    position, *others = [line.split()[-1] for line in said.splitlines()]
    assert float(position) == pytest.approx(0.79, abs=0.02) and others == ["3", "2.wav", "off"]
    assert len(heard) == pytest.approx(2.81 * RATE, abs=100) and heard[-1] > 3.99


def test_picking_does_not_click(tmp_path):
    script = write_text(tmp_path / "script.txt", "0.20025 /p/next\n0.5 /p/track 1\n")
    played = render(list_rig(tmp_path, [tone(1), -tone(1)]), np.zeros(RATE), "--script", script)
    assert splatter_db(played[:, 0]) < -50


@pytest.mark.parametrize("channels, keys, message", [
    ([2, 3], "", "1.wav has 3"), ([1, 1], "track = 3", "has 2 files"),
    ([1], "transport = jack\nseek = 1", "follows JACK")])
def test_mistakes_are_named_by_check(tmp_path, channels, keys, message):
    rig = list_rig(tmp_path, [noise(10, count) for count in channels], keys)
    assert message in hedron("check", rig, status=1).stderr


def test_a_reload_plays_on_and_a_file_replaced_before_its_turn_is_silence(jack, tmp_path):
    port = free_port()
    rig = list_rig(tmp_path, [np.full(60 * 8000, 0.1)] * 3, f"[osc]\nport = {port}",
                   rates=[8000] * 3)
    engine, osc = jack.start().run(rig), OscClient(port)
    osc.send("/p/next")
    osc.send("/p/seek", 20)
    osc.send("/engine/reload")
    engine.wait_for_log("reloaded")
    assert osc.query("/p/track") == 2 and osc.query("/p/position") >= 20
    soundfile.write(tmp_path / "2.wav", np.ones((100, 2)), RATE)
    osc.send("/p/next")
    engine.wait_for_log("2.wav has changed")
    assert np.abs(jack.tape(np.zeros(9600), ["hedron:in_1"], ["hedron:out_1"])[-99:]).max() < 1e-6
    engine.stop()


@pytest.mark.tsan
def test_it_follows_the_transport_to_the_frame(jack, tmp_path):
    """Two channels tell each frame's number, and a third the gain of the fades."""
    frames, port = 20 * RATE, free_port()
    code = np.column_stack([*np.divmod(np.arange(frames), 1024), np.full(frames, 512)]) / 1024
    rig = list_rig(tmp_path, np.split(code, [250001]), f"transport = jack\n[osc]\nport = {port}", 3)
    engine, osc = jack.start().run(rig, "--record", tmp_path / "take.wav"), OscClient(port)

    def transport(command):
        subprocess.run(["jack_transport"], input=command + "\n", text=True, env=jack.env,
                       check=True, capture_output=True, timeout=60)

    def reached_frame():
        return frames - osc.query("/p/remaining") * RATE

    assert not jack.tape(np.zeros(4800), ["hedron:in_1"], ["hedron:out_1"]).any()
    starts = [245000, 1234, 900000]
    for start in starts:  # the last two while it rolls
        transport(f"locate {start}\nplay")
        wait_for(lambda: start + 12000 < reached_frame() < start + 200000)
    osc.send("/p/seek", 1)
    engine.wait_for_log("follows JACK")
    wait_for(lambda: osc.query("/p/remaining") == 0, "the end")
    transport("stop\nlocate 480000")
    wait_for(lambda: round(reached_frame()) == 480000, "it to follow while stopped")
    assert osc.query("/p/play") == 1 and osc.query("/p/track") == 2
    engine.stop()

    take = read_wav(tmp_path / "take.wav") * 1024
    heard_at = np.flatnonzero(np.abs(take[:, 2] - 512) < 0.01)
    heard = np.round(take[heard_at, :2]).astype(int) @ [1024, 1]
    jumps = np.flatnonzero(np.diff(heard) != 1) + 1
    assert len(jumps) == 2 and heard[0] < 250001 < heard[jumps[0] - 1] and heard[-1] == frames - 1
    # A locate takes effect at the start of a period, and so does the recording.
    assert [(heard[i] - heard_at[i]) % 256 for i in (0, *jumps)] == [at % 256 for at in starts]
