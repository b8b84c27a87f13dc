# SPDX-License-Identifier: GPL-3.0-or-later
"""Glides, cues and their errors, offline."""
import numpy as np
import pytest

from harness import RATE, ROOT, hedron, read_wav, write_text
from show_rig import music_s, path_db, play, show_rig

BEAM = ("[array ball]\nshape = dodecahedron\noutputs = 3-14\n"
        "[beam voice]\narray = ball\npattern = cardioid\n")
PATH = "cue one\n0 /music/play on\n0 /path/gain_db -40 over 10\n"


def at(samples, seconds):
    return samples[round(seconds * RATE)]


def test_a_gain_glides_evenly_in_decibels(tmp_path):
    played, _ = play(show_rig(tmp_path), "1 /path/gain_db -20 over 2\n3 /path/gain_db 0 over 1s", 5)
    times = np.array([0.9, 1.5, 2, 2.9, 3.5, 4.2])
    assert [path_db(at(played, time)) for time in times] == pytest.approx(
        np.interp(times - 0.015, [1, 3, 4], [0, -20, 0]), abs=0.1)


def test_an_angle_goes_the_short_way_unless_its_goal_has_turns(tmp_path):
    _, answers = play(show_rig(tmp_path, more=BEAM), """
        0 /voice/azimuth 170
        0 /voice/azimuth -150 over 0.2
        0.1 /voice/azimuth
        0.3 /voice/azimuth 0
        0.3 /voice/azimuth 360 over 0.2
        0.35 /voice/azimuth
        0.5 /voice/azimuth 450 over 0.2
        0.6 /voice/azimuth
        """, 0.7)
    assert list(map(float, answers)) == pytest.approx([-170, 90, 45])


@pytest.mark.asan
def test_a_cue_keeps_its_place_in_the_music(tmp_path):
    played, _ = play(show_rig(tmp_path, PATH, "play = off"), """
        0.5 /demo/go
        1.5 /music/play off
        2.5 /music/play on
        3 /music/seek 7
        4 /music/seek 20
        5 /music/seek 2
        """, 6)
    assert path_db(at(played, 1.6)) == pytest.approx(path_db(at(played, 2.4)), abs=1e-4)
    for time, place in [(1.2, 0.7), (2.9, 1.4), (3.5, 7.5), (4.5, 20.5), (5.5, 2.5)]:
        now = at(played, time)
        assert music_s(now) == pytest.approx(place, abs=0.03)
        assert path_db(now) == pytest.approx(-4 * min(music_s(now) - 0.015, 10), abs=0.04)


def test_a_cue_runs_on_through_its_own_pause_and_its_players_end(tmp_path):
    cues = ("cue one\n0 /music/seek 59\n0 /path/gain_db -40 over 4\n"
            "0.2 /music/play off\n0.7 /music/play on\n")
    played, _ = play(show_rig(tmp_path, cues), "0 /demo/go", 3.1)
    assert [path_db(at(played, time)) for time in (0.6, 1.2, 3)] == pytest.approx(
        [-5.7, -11.7, -29.7], abs=0.15)


def test_a_hand_takes_one_parameter_out_of_its_glide(tmp_path):
    rig = show_rig(tmp_path, PATH + "0 /place/gain_db -10 over 1\n2 /path/gain_db -3\n")
    _, answers = play(rig, "0 /demo/go\n0.5 /path/gain_db -7\n0.6 /music/seek 0.2\n"
                      "1.9 /path/gain_db\n1.9 /place/gain_db\n2.6 /path/gain_db", 2.7)
    assert answers == ["-7", "-10", "-3"]


def test_a_cue_starts_from_the_same_state_however_it_is_reached(tmp_path):
    rig = show_rig(tmp_path, """
        cue one
        0 /music/play on
        0 /path/gain_db -6 over 0.2
        cue two
        0 /music/play on
        0 /path/gain_db -20 over 0.5
        cue three
        0 /path/gain_db -50
        """, "play = off", BEAM)
    played, answers = play(rig, """
        0 /demo/go
        1 /demo/go
        1.7 /voice/azimuth 40
        1.7 /engine/mute on
        1.8 /demo/go
        1.9 /engine/mute
        1.9 /engine/mute off
        1.95 /music/play on
        2 /demo/back
        3 /demo/cue TWO
        3.1 /voice/azimuth
        """, 4)
    first, *others = [played[start * RATE + 2400:start * RATE + 31200, :2]
                      for start in (1, 2, 3)]
    assert answers == ["on", "0"] and path_db(first[0]) == pytest.approx(-6.6, abs=0.5)
    assert all(np.abs(other - first).max() < 2e-3 for other in others)
    assert all(np.array_equal(other[:, 0], first[:, 0]) for other in others)


def test_cues_follow_on_loop_keep_and_stop(tmp_path):
    rig = show_rig(tmp_path, """
        follow none
        cue "first one"
        0.1001 /demo/go
        cue second
        keep music
        0.1001 /demo/cue first one
        """)
    played, answers = play(rig, """
        0 /demo/cues
        0 /demo/next
        0 /demo/cue 1
        4.05 /demo/current
        4.15 /demo/current
        4.15 /demo/time_left
        4.19 /demo/stop
        4.3 /demo/current
        """, 4.4)
    assert answers[:4] == ["first one, second", "first one", "first one", "second"]
    assert float(answers[4]) == pytest.approx(21 * 0.2002 - 4.145) and answers[5] == ""
    assert music_s(at(played, 4.17)) == pytest.approx(0.15, abs=0.01) and not played[-1].any()
    endless = hedron("render", rig, tmp_path / "o.wav", "--set", "demo.cue=1", status=1)
    assert "the show loops for ever" in endless.stderr


@pytest.mark.parametrize("line, message", [
    ("1 /path/gain 3", "did you mean /path/gain_db?"),
    ("1 /path/gain_db 400 over 1", "out of range"),
    ("1 /path/gain_db -3 over", "is not a number"),
    ("1 /path/gain_db -3 over -1", "a time from 0"),
    ("1 /path/gain_db over 2", "the value comes before"),
    ("1 /path/mute on over 2", "cannot glide"),
    ("1 /demo/cue onr", 'did you mean "one"?'),
    ("0 /demo/cue one", "a loop needs some length"),
    ("1 /demo/go", "there is no next cue"),
    ("1 /music/track 2", "the player has 1 file"),
    ("1 /presets/recall warm", "there is no preset"),
    ("cue ONE", "line 1 has a cue"),
    ("cue", "needs a name"),
    ("follow path", "a player's name or none"),
    ("keep musik", "music")])
def test_check_names_a_bad_line(tmp_path, line, message):
    result = hedron("check", show_rig(tmp_path, PATH + line), status=1)
    assert "cues.txt:4: " in result.stderr and message in result.stderr


def test_check_reads_a_long_script_to_its_last_line(tmp_path):
    lines = "".join(f"{i / 50} /path/gain_db {-(i % 40)}\n" for i in range(199999))
    script = write_text(tmp_path / "long.txt", lines + "1 /path/mute perhaps\n")
    result = hedron("check", show_rig(tmp_path), "--script", script, status=1)
    assert "long.txt:200000: " in result.stderr


def test_the_example_sounds_from_one_wall_and_then_the_other(tmp_path):
    hedron("render", ROOT / "config" / "rigs" / "show.ini", tmp_path / "ears.wav",
           "--channels", "21-22", "--duration", 10)
    ears = read_wav(tmp_path / "ears.wav")
    left, right = [np.std(ears[start * RATE:(start + 2) * RATE], axis=0) for start in (5, 8)]
    assert 0.003 < left[1] < left[0] < 0.5 and right[0] < right[1]
