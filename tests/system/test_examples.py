# SPDX-License-Identifier: GPL-3.0-or-later
"""The examples as `hedron new` writes them, and the melody that they play."""
import configparser
import signal

import numpy as np
import pytest

from harness import RATE, ROOT, free_port, hedron, read_wav, render, wait_for, write_text, write_wav
from osc_client import OscClient

EXAMPLES = ROOT / "config" / "rigs"
KINDS = sorted(path.stem for path in EXAMPLES.glob("*.ini"))


def melody_rig(folder, more="", rate=RATE):
    write_wav(folder / "unit.wav", [[1.0, 1.0]], rate)
    return write_text(folder / "rig.ini", "[melody tune]\ninputs = 1, 2\n"
                      f"[matrix through]\nfile = unit.wav\ndiagonal = on\n{more}")


@pytest.mark.parametrize("kind", KINDS)
def test_each_example_plays_quietly_and_has_a_console(tmp_path, kind):
    hedron("new", kind, cwd=tmp_path)
    rig = tmp_path / f"{kind}.ini"
    assert rig.read_text() == (EXAMPLES / rig.name).read_text()
    sections = configparser.ConfigParser(inline_comment_prefixes=";")
    sections.read(rig)
    assert float(sections["engine"]["ceiling_db"]) <= -6 and "web" in sections
    assert "connect_outputs" not in sections["engine"]
    assert "are fed" not in hedron("render", rig, tmp_path / "out.wav", "--duration", 1).stderr
    assert -50 < 20 * np.log10(np.abs(read_wav(tmp_path / "out.wav")).max()) < -12


def test_new_lists_its_kinds_and_replaces_nothing(tmp_path):
    assert sorted(line.split()[0] for line in hedron("new").stdout.splitlines()) == KINDS
    assert "icosahedron" in hedron("new", "cube", status=2).stderr
    assert hedron("new", "phone", "-").stdout == (EXAMPLES / "phone.ini").read_text()
    mine = [write_text(tmp_path / name, "mine") for name in ("mover.ini", "mover-track.csv")]
    assert "is there already" in hedron("new", "mover", cwd=tmp_path, status=1).stderr
    hedron("new", "mover", tmp_path / "other.ini")
    assert [path.read_text() for path in mine] == ["mine", "mine"]
    assert "absent" in hedron("new", "phone", tmp_path / "absent" / "a.ini", status=1).stderr


@pytest.mark.asan
@pytest.mark.parametrize("rate", [8000, 44100])
def test_the_melody_is_one_round_of_notes_in_turn(tmp_path, rate):
    hedron("render", melody_rig(tmp_path, rate=rate), tmp_path / "out.wav", "--rate", rate)
    notes = read_wav(tmp_path / "out.wav").reshape(8, rate // 2, 2)
    for number, pitch_hz in enumerate([262, 330, 392, 523, 440, 392, 294, 330]):
        note, other = notes[number, :, number % 2], notes[number, :, 1 - number % 2]
        assert 2 * np.argmax(np.abs(np.fft.rfft(note))) == pytest.approx(pitch_hz, abs=2)
        assert np.abs(note).max() == pytest.approx(0.1, rel=0.25) and np.abs(other).max() < 1e-6
        assert abs(note.mean()) < 1e-4 and np.abs(note[[0, -1]]).max() < 1e-4


def test_the_melody_gives_way_to_a_file_or_a_player(tmp_path):
    assert not render(melody_rig(tmp_path), np.zeros((RATE // 4, 2))).any()
    write_wav(tmp_path / "silence.wav", np.zeros(RATE // 4))
    hedron("render", melody_rig(tmp_path, "[player own]\nfile = silence.wav"), tmp_path / "out.wav")
    assert not read_wav(tmp_path / "out.wav").any()


def test_a_room_that_is_to_be_measured_is_quiet_until_someone_listens(jack):
    port = free_port()
    jack.start(1024).run(EXAMPLES / "two-loudspeakers-room.ini", "--set", f"osc.port={port}")
    osc = OscClient(port)
    assert max(osc.query_list("/engine/levels")) < -100
    jack.call("jack_connect", "hedron:out_1", "system:playback_1")
    wait_for(lambda: max(osc.query_list("/engine/levels")) > -50, "the melody")


@pytest.mark.tsan
def test_the_melody_gives_way_to_a_connection_once(jack, tmp_path):
    port = free_port()
    engine = jack.start(1024).run(melody_rig(tmp_path, f"[osc]\nport = {port}"))
    osc = OscClient(port)

    def loudest_db():
        return max(osc.query_list("/engine/levels"))

    wait_for(lambda: loudest_db() > -30, "the melody")
    jack.call("jack_connect", "system:capture_1", "hedron:in_1")
    engine.wait_for_log("the melody stops")
    engine.process.send_signal(signal.SIGHUP)
    engine.wait_for_log("reloaded")
    wait_for(lambda: loudest_db() < -100, "silence")
    assert not osc.query("/tune/play")
    osc.send("/tune/play", 1)
    wait_for(lambda: loudest_db() > -30, "the melody again")
    engine.stop()
    assert engine.log().count("the melody stops") == 1
