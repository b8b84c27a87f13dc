# SPDX-License-Identifier: GPL-3.0-or-later
"""jconvolver and mcfx configurations, against fconvolver and direct sums."""
import re
import shutil
import signal

import numpy as np
import pytest

from fconvolver_peer import EXAMPLES, error_against_fconvolver_db, is_complete
from filter_probe import assert_plays, matrix_rig, notices, random_filters, refusal, responses
from harness import HEDRON, error_db, noise, wait_for, write_text, write_wav


def test_the_examples_are_installed():
    assert sum(map(is_complete, EXAMPLES.rglob("*.conf"))) >= 10


@pytest.mark.parametrize("conf", sorted(EXAMPLES.rglob("*.conf")), ids=lambda path: path.stem)
def test_debian_example(tmp_path, conf):
    if is_complete(conf):
        assert error_against_fconvolver_db(conf, tmp_path) < -100
    else:
        assert re.search(rf"{conf.name}:\d+: cannot find", refusal(conf))


@pytest.mark.asan
def test_every_command_matches_fconvolver(tmp_path):
    write_wav(tmp_path / "two words.wav", random_filters(3000, 3))
    conf = write_text(tmp_path / "all.conf", r"""
        /jack/client  lab
        /convolver/new  3 4 256 2500 0.5
        /impulse/read   1 1  0.5  10  20  300  3  "two words.wav"  and a remark
        /impulse/copy   2 2  1 1
        /impulse/read   1 1 -0.25  0   0  100  1  two\ words.wav
        /impulse/dirac  1 1  0.3   7
        /impulse/read   3 1  1    500  0    0  2  'two words.wav'
        /impulse/hilbert 2 3 0.7  600  1001
        /impulse/dirac  3 3  1    2500
        /impulse/dirac  2 2  0.4  9
        /impulse/dirac  1 4  0.4  9
        /impulse/copy   1 4  3 1
        /impulse/copy   3 1  3 4
        """)
    assert error_against_fconvolver_db(conf, tmp_path) < -100
    said = notices(conf)
    assert "all.conf:7: the response is cut to the 2500 taps" in said
    assert "all.conf:12: the copy replaces" in said and "no response to copy" in said


@pytest.mark.asan
def test_mcfx_dialect(tmp_path):
    filters = random_filters(3, 50, 2)
    (tmp_path / "set one").mkdir()
    write_wav(tmp_path / "set one" / "packed #1.wav", filters.reshape(-1, 2))
    conf = write_text(tmp_path / "mcfx.conf", """
        /cd
        /convolver/new 1 1 256 8
        /impulse/packedmatrix 3 0.5 4 10 -1 set one/packed #1.wav
          /cd set one
          /impulse/packedmatrix 3 1 0 0 5 packed #1.wav
        /impulse/read 4 3 1 0 0 50 2 packed #1.wav
        """)
    expected = np.zeros((4, 50, 3))
    expected[:3, 4:44, :2] = 0.5 * filters[:, 10:]
    expected[:3, :5, :2] += filters[:, :5]
    expected[3, :, 2] = filters[0, :, 1]
    assert_plays(conf, expected)
    assert_plays(matrix_rig(tmp_path, conf.name, outputs="3, 2, 1"), expected[:, :, ::-1])


def test_counts_follow_each_files_rate(tmp_path):
    for rate in (24000, 96000):
        write_wav(tmp_path / f"{rate}.wav", 0.5 * np.eye(400)[200], rate)
    conf = write_text(tmp_path / "rates.conf", """
        /impulse/read  1 1 1 100 0 0 1 24000.wav
        /impulse/dirac 1 2 0.5 300
        /impulse/read  1 3 1 1000 0 0 1 96000.wav
        """)
    played = responses(conf, 1, 2048)[0]
    assert list(played.argmax(axis=0)) == [600, 600, 600]
    np.testing.assert_allclose(played.sum(axis=0), 0.5, rtol=1e-3)


@pytest.mark.parametrize("folder, place", [("/home/author/irs", "."), ("/home/author/irs", "irs"),
                                           (r"C:\Users\author\irs", "irs")])
def test_the_authors_folder_falls_back_with_a_notice(tmp_path, folder, place):
    (tmp_path / place).mkdir(exist_ok=True)
    write_wav(tmp_path / place / "a.wav", [0.5, 0.25])
    conf = write_text(tmp_path / "a.conf",
                      f"/cd {folder}\n" + 2 * "/impulse/read 1 1 1 0 0 0 1 a.wav\n")
    assert notices(conf).count("falls back") == 1
    assert_plays(conf, [[[1], [0.5]]])


def test_a_relative_cd_starts_from_either_dialects_folder(tmp_path):
    for folder in ("project/irs", "current/irs"):
        (tmp_path / folder).mkdir(parents=True)
    conf = write_text(tmp_path / "project/a.conf", "/cd irs\n/impulse/read 1 1 1 0 0 0 1 a.wav\n")
    write_wav(tmp_path / "current/irs/a.wav", [0.5])
    assert notices(conf, cwd=tmp_path / "current") == ""
    shutil.copy(tmp_path / "current/irs/a.wav", tmp_path / "project/irs")
    assert notices(conf, cwd=tmp_path / "project") == ""
    assert "ambiguous" in refusal(conf, cwd=tmp_path / "current")


@pytest.mark.asan
@pytest.mark.parametrize("line, cause", [
    ("/impulse/read 2 2 1 0 0 0 1 absent.wav", "cannot find absent.wav"),
    ("/impulse/read 2 2 1 0 0 0 2 a.wav", "no channel 2"),
    ("/impulse/read 2 2 1 0 9 0 1 a.wav", "offset of 9"),
    ("/impulse/read 2 2 1 0 0 0 1", "name is missing"),
    ("/impulse/read 3 2 1 0 0 0 1 a.wav", "no input 3"),
    ("/impulse/dirac 2 2 loud 0", "not a number"),
    ("/impulse/dirac 2 2 1 -5", "whole number"),
    ("/impulse/hilbert 2 2 1 10 64", "at least 32"),
    ("/impulse/copy 1 1 1 1", "itself"),
    ("/impulse/packedmatrix 2 1 0 0 0 a.wav", "do not divide"),
    ("/impulse/raed 2 2", "did you mean /impulse/read"),
    ("/convolver/new 2 2 64 100", "once"),
    ('/input/name 1 "open', "never closed"),
])
def test_a_bad_line_stops_everything(tmp_path, line, cause):
    write_wav(tmp_path / "a.wav", [0.5, 0.25, 0])
    conf = write_text(tmp_path / "bad.conf",
                      f"/convolver/new 2 2 64 100\n/impulse/dirac 1 1 1 0\n{line}\n")
    message = refusal(conf)
    assert "bad.conf:3: " in message and cause in message


def test_a_start_script_changes_one_word(tmp_path, jack):
    """The same words, given to both programs, bring up the same ports and connections."""
    conf = write_text(tmp_path / "lab.conf", f"""
        /jack/server {jack.name}
        /convolver/new 2 3 256 512
        /input/name  2 "Mic, left" system:capture_2
        /output/name 1 Front system:playback_1
        /impulse/dirac 1 1 0.5 300
        """)
    jack.start()

    def patch():
        listing = jack.call("jack_lsp", "-c", check=False)
        return sorted(re.findall(r"(?m)^jconvolver:.*(?:\n .*)*", listing))
    words, elsewhere = ["-VZ", "-L", 100, conf], {"JACK_DEFAULT_SERVER": jack.name + "-absent"}
    peer = jack.spawn("jconvolver", *words, env=elsewhere)
    expected = wait_for(lambda: len(found := patch()) == 5 and "".join(found).count("system") == 2
                        and found, "jconvolver's ports")
    peer.end(signal.SIGINT)
    wait_for(lambda: not patch(), "jconvolver to leave")
    engine = jack.spawn(HEDRON, *words, env=elsewhere)
    engine.wait_for_log("playing")
    wait_for(lambda: patch() == expected, "the same ports")
    sound = noise(4096)

    def plays_with_gain(gain):
        played = jack.tape(sound, ["jconvolver:in-1"], ["jconvolver:Front"])
        late = np.correlate(played[:, 0], sound[:2048, 0]).argmax()
        return late % 256 == 200 and error_db(played[late:4096], gain * sound[:4096 - late]) < -100
    wait_for(lambda: plays_with_gain(0.5), "the start-up fade")
    conf.write_text(conf.read_text().replace("0.5", "0.25"))
    engine.process.send_signal(signal.SIGHUP)
    engine.wait_for_log("reloaded")
    wait_for(lambda: plays_with_gain(0.25), "the new gain")
    engine.stop()


def test_flags_outrank_the_configurations_names(tmp_path, jack):
    conf = write_text(tmp_path / "a.conf", """
        /jack/client stage
        /convolver/new 1 1 256 8
        /impulse/dirac 1 1 1 0
        """)
    jack.start()
    elsewhere = {"JACK_DEFAULT_SERVER": jack.name + "-absent"}
    for words, port in [(["run", "-s", jack.name], "stage:in_1"),
                        (["-VNdesk", f"-s{jack.name}"], "desk:in-1")]:
        engine = jack.spawn(HEDRON, *words, conf, env=elsewhere)
        engine.wait_for_log("playing")
        wait_for(lambda: port in jack.ports(), port)
        engine.stop()
