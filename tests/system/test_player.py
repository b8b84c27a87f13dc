# SPDX-License-Identifier: GPL-3.0-or-later
"""[player], through the offline renderer."""
import numpy as np
import pytest
import soundfile

from harness import RATE, error_db, hedron, noise, read_wav, render, write_text, write_wav
from rigs import splatter_db, through_rig, tone


def player_rig(folder, keys="", channels=1, file="music.wav"):
    return through_rig(folder, channels, f"[player music]\nfile = {file}\n{keys}\n")


@pytest.mark.asan
def test_it_plays_once_on_top_of_the_inputs(tmp_path):
    music, signal = noise(150000, 2, seed=5), noise(160000, 2)
    write_wav(tmp_path / "music.wav", music)
    played = render(player_rig(tmp_path, channels=2), signal)
    signal[:150000] += music
    assert error_db(played, signal) < -110


@pytest.mark.parametrize("frames", [7, 1024, 5000])
def test_a_loop_has_no_seam(tmp_path, frames):
    music = noise(frames)
    write_wav(tmp_path / "music.wav", music)
    played = render(player_rig(tmp_path, "loop = on"), np.zeros(120000))
    assert error_db(played, np.resize(music, (120000, 1))) < -110


@pytest.mark.asan
@pytest.mark.parametrize("name, rate", [("music.flac", 44100), ("music.aiff", 8000),
                                        ("music.wav", 96000)])
def test_other_formats_and_rates_keep_pitch_level_and_time_through_a_loop(tmp_path, name, rate):
    soundfile.write(tmp_path / name, tone(0.25, rate=rate), rate, "PCM_24")
    played = render(player_rig(tmp_path, "loop = on", file=name), np.zeros(RATE))
    assert error_db(played[2000:], tone(1)[2000:]) < -90


def test_a_resampled_file_plays_to_its_very_end(tmp_path):
    write_wav(tmp_path / "music.wav", tone(0.25, rate=44100), 44100)
    played = render(player_rig(tmp_path), np.zeros(RATE))
    assert error_db(played[500:11500], tone(1)[500:11500]) < -90
    assert np.abs(played[12300:]).max() < 1e-6


@pytest.mark.parametrize("channels, inputs, routing", [(2, "2", [[0, 0.5], [0, 0.5]]),
                                                       (1, "1-2", [[1, 1]]),
                                                       (2, "2, 1", [[0, 1], [1, 0]])])
def test_routing(tmp_path, channels, inputs, routing):
    music = noise(1000, channels)
    write_wav(tmp_path / "music.wav", music)
    played = render(player_rig(tmp_path, f"inputs = {inputs}", 2), np.zeros(1000))
    assert error_db(played, music @ routing) < -110


@pytest.mark.asan
def test_pause_seek_stop_and_the_end(tmp_path):
    write_wav(tmp_path / "music.wav", np.arange(10 * RATE) / RATE / 20)  # its level tells the time
    script = write_text(tmp_path / "script.txt", """
        0.1 /music/play 1
        0.3 /music/seek 7
        0.5 /music/play 0
        0.6 /music/play 1
        0.8 /music/stop
        0.9 /music/play 1
        1.1 /music/seek 9.9
        1.4 /music/play
        1.4 /music/duration
        1.5 /music/play 1
        """)
    result = hedron("render", player_rig(tmp_path, "play = off\nseek = 3"),
                    write_wav(tmp_path / "in.wav", np.zeros(2 * RATE)), tmp_path / "out.wav",
                    "--script", script, "--period", 48)
    heard_s = 20 * read_wav(tmp_path / "out.wav")[:, 0]
    for at_s, position_s in [(0.05, 0), (0.2, 3.1), (0.4, 7.09), (0.58, 0), (0.7, 7.3), (0.88, 0),
                             (1.0, 0.1), (1.15, 9.94), (1.3, 0), (1.7, 0.2)]:
        assert heard_s[round(at_s * RATE)] == pytest.approx(position_s, abs=0.003)
    assert result.stdout == "1.4 /music/play off\n1.4 /music/duration 10\n"


def test_the_transport_does_not_click(tmp_path):
    write_wav(tmp_path / "music.wav", tone(3))
    script = write_text(tmp_path / "script.txt", "0.2 /music/seek 1.00025\n0.4 /music/play 0\n"
                        "0.6 /music/play 1\n0.8 /music/stop\n")
    assert splatter_db(render(player_rig(tmp_path), np.zeros(RATE), "--script", script)[:, 0]) < -50
