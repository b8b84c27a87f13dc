# SPDX-License-Identifier: GPL-3.0-or-later
"""Renders with no input file, and the formats and channels that a render writes."""
import numpy as np
import pytest
import soundfile

from harness import RATE, error_db, hedron, noise, read_wav, write_text, write_wav
from rigs import convolved, matrix_rig, random_filters, through_rig, tone

PLAYER = "[player music]\nfile = music.wav\n"


@pytest.mark.parametrize("frames, period", [(7, 256), (5120, 256), (30001, 48)])
def test_with_no_input_it_is_the_players_sound_and_the_whole_tail(tmp_path, frames, period):
    music, filters = noise(frames), random_filters(1, 3, 3000)
    write_wav(tmp_path / "music.wav", music)
    hedron("render", matrix_rig(tmp_path, filters, PLAYER), tmp_path / "out.wav",
           "--period", period, "--channels", "3,1")
    played, expected = read_wav(tmp_path / "out.wav"), convolved(music, filters)[:, [2, 0]]
    assert played.shape == expected.shape and error_db(played, expected) < -110


def test_a_script_a_duration_and_a_rate_set_the_length(tmp_path):
    write_wav(tmp_path / "music.wav", tone(1))
    rig, out = through_rig(tmp_path, 1, PLAYER + "play = off"), tmp_path / "out.wav"
    script = write_text(tmp_path / "script.txt", "2 /music/play on")
    hedron("render", rig, out, "--script", script, "--period", 48)
    assert len(read_wav(out)) == 3 * RATE and read_wav(out)[-48:].max() > 0.49
    hedron("render", rig, out, "--set", "music.play=on", "--set", "music.loop=on",
           "--duration", 2.5, "--rate", 44100)
    assert soundfile.info(out).samplerate == 44100 and len(read_wav(out)) == 110250


@pytest.mark.parametrize("more, name, arguments, message", [
    ("", "out.wav", [], "no [player]"), (PLAYER + "loop = on", "out.wav", [], "--duration"),
    (PLAYER + "play = off", "out.wav", [], "no player plays"),
    (PLAYER, "out.wav", ["--channels", "10"], "no output 10"),
    (PLAYER, "out.flac", [], "at most 8 channels"), (PLAYER, "out.m4a", [], ".flac"),
    (PLAYER, "out.opus", ["--rate", 44100], "no rate of 44100")], ids=range(7))
def test_what_cannot_be_rendered_is_named(tmp_path, more, name, arguments, message):
    write_wav(tmp_path / "music.wav", tone(0.1))
    result = hedron("render", through_rig(tmp_path, 9, more), tmp_path / name, *arguments, status=1)
    assert message in result.stderr and not (tmp_path / name).exists()


@pytest.mark.parametrize("ending, kind, worst_db", [
    ("FLAC", "FLAC", -120), ("aiff", "AIFF", -120), ("caf", "CAF", -120), ("w64", "W64", -120),
    ("au", "AU", -120), ("ogg", "OGG", -20), ("opus", "OGG", -15), ("mp3", "MP3", -20),
    ("tmp", "WAVEX", -120)])
def test_the_ending_names_the_format(tmp_path, ending, kind, worst_db):
    music, out = np.hstack([tone(0.5), tone(0.5, 300)]), tmp_path / f"out.{ending}"
    write_wav(tmp_path / "music.wav", music)
    hedron("render", through_rig(tmp_path, 2, PLAYER), out)
    assert soundfile.info(out).format == kind and error_db(read_wav(out), music) < worst_db


def test_clipping_and_an_ignored_tracker_are_mentioned(tmp_path):
    write_wav(tmp_path / "music.wav", [0.5, 2, -3])
    rig = through_rig(tmp_path, 1, PLAYER + "[tracker wand]\nport = gyro\n[engine]\nlimiter = off")
    said = hedron("render", rig, tmp_path / "out.flac").stderr
    assert "2 samples passed full scale" in said and "[tracker wand] is ignored" in said
    assert read_wav(tmp_path / "out.flac")[:, 0] == pytest.approx([0.5, 1, -1], abs=1e-6)
