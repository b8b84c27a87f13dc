# SPDX-License-Identifier: GPL-3.0-or-later
"""Sections in series, against their parts applied in turn."""
import numpy as np
import pytest

from harness import (RATE, check, error_db, hedron, noise, read_wav, render, write_text, write_wav)
from jack_server import ports
from rigs import convolved, random_filters, write_filters

BALL = """
    [array ball]
    shape = dodecahedron
    {array}
    [beam fixed]
    array = ball
    pattern = max-re
    input = {0}
    [beam sharp]
    array = ball
    azimuth = 70
    input = {1}
    """


def rig_of(folder, text, name="rig.ini"):
    return write_text(folder / name, "\n".join(line.strip() for line in text.splitlines()))


def filters_in(folder, name, inputs, outputs, taps=300):
    filters = random_filters(inputs, outputs, taps, seed=sum(name.encode()))
    write_filters(folder / f"{name}.wav", filters)
    return filters


def padded(*signals):
    frames = max(map(len, signals))
    return [np.pad(signal, ((0, frames - len(signal)), (0, 0))) for signal in signals]


@pytest.mark.asan
@pytest.mark.parametrize("frame", ["auto", 1000])
def test_branches_sums_and_picks_stay_in_step_in_any_file_order(tmp_path, frame):
    a, b, c = (filters_in(tmp_path, name, 2, 2) for name in "abc")
    rig = rig_of(tmp_path, f"""
        [engine]
        frame = {frame}
        [matrix c]
        file = c.wav
        inputs = b.2 + a.1 + 3, b.1
        outputs = 1-2
        [matrix b]
        file = b.wav
        inputs = A + 1
        gain_db = -6
        [matrix a]
        file = a.wav
        inputs = 1-2
        outputs = 3-4
        """)
    samples = noise(9000, 3)
    first, given = padded(convolved(samples[:, :2], a), samples)
    second = convolved(first + given[:, :1], b) * 10 ** (-6 / 20)
    second, first, given = padded(second, first, given)
    third = convolved(np.c_[second[:, 1] + first[:, 0] + given[:, 2], second[:, 0]], c)
    assert error_db(render(rig, samples), np.hstack(padded(third, first))) < -100
    facts = check(rig)
    assert facts["outputs"] == 4 and facts["warnings"] == []
    one_stage = check(rig, "--set", "c.inputs=1-2", "--set", "b.inputs=1-2")["latency_frames"]
    assert facts["latency_frames"] == 3 * one_stage and (one_stage == 0) == (frame == "auto")


@pytest.mark.parametrize("frame", ["auto", 1000])
def test_a_chain_through_an_array_equals_its_parts_in_turn(tmp_path, frame):
    """One beam hears a section and the other the input, so the array must align them."""
    tone, drivers = filters_in(tmp_path, "tone", 1, 1), filters_in(tmp_path, "drivers", 12, 12, 40)
    samples = noise(9000, 2, level=0.01)
    write_wav(tmp_path / "speech.wav", np.pad(samples[:, :1], ((0, RATE), (0, 0))))
    chain = rig_of(tmp_path, f"""
        [engine]
        frame = {frame}
        [matrix drivers]
        file = drivers.wav
        inputs = ball
        outputs = 1-12
        {BALL.format("tone", 2, array="gain_db = -3")}
        [matrix tone]
        file = tone.wav
        inputs = speech
        [player speech]
        file = speech.wav
        """)
    alone = rig_of(tmp_path, BALL.format(1, 2, array="gain_db = -3"), "alone.ini")
    fed = np.hstack(padded(convolved(samples[:, :1], tone), samples[:, 1:]))
    expected = convolved(render(alone, fed), drivers)
    assert error_db(render(chain, samples * [7, 1]), expected) < -100

    hedron("export", chain, tmp_path / "all.wav")
    exported = read_wav(tmp_path / "all.wav").reshape(3, -1, 12)  # two inputs, then the player
    assert error_db(convolved(samples[:, ::-1], exported[1:]), expected) < -100
    hedron("export", chain, tmp_path / "one.wav", "--section", "fixed")
    one = read_wav(tmp_path / "one.wav").reshape(3, -1, 12)
    assert not one[:2].any() and error_db(one[2], exported[2]) < -100

    for rig in chain, alone:
        hedron("plot", rig, rig.with_suffix(".svg"), "--section", "sharp")
    assert len(chain.with_suffix(".svg").read_text()) == pytest.approx(
        len(alone.with_suffix(".svg").read_text()), rel=0.01)

    share = render(chain, samples, "--outputs", "3-5")
    assert error_db(share[:, 2:5], expected[:, 2:5]) < -100 and not share[:, 5:].any()


@pytest.mark.parametrize("kind, width, keys", [
    ("focus", 1, "array = line\n[array line]\nshape = line\ncount = 4\nspacing = 0.1"),
    ("mover", 1, "max_order = 1\nring = 10 8 2\nring_count = 2\nx = 14\ny = 9"),
    ("ambisonics", 4, "array = ball\n[array ball]\nshape = dodecahedron"),
    ("transaural", 2, "taps = 512"),
    ("room", 1, "loudspeakers = 3 3 1\nmax_order = 1")])
def test_every_kind_of_section_hears_and_feeds_another(tmp_path, kind, width, keys):
    key = "input" if kind in ("focus", "mover") else "inputs"
    inputs = f"1-{width}" if width > 1 else "1"
    alone = rig_of(tmp_path, f"[{kind} middle]\n{key} = {inputs}\n{keys}", "alone.ini")
    before = filters_in(tmp_path, "before", 1, width)
    after = filters_in(tmp_path, "after", check(alone)["outputs"], 2)
    chain = rig_of(tmp_path, f"""
        [engine]
        frame = 700
        [matrix after]
        file = after.wav
        inputs = middle
        [{kind} middle]
        {key} = before
        {keys}
        [matrix before]
        file = before.wav
        inputs = 1
        """)
    samples = noise(4000, level=0.01)
    expected = convolved(render(alone, convolved(samples, before)), after)
    assert error_db(render(chain, samples), expected) < -100


def test_a_room_hears_the_end_of_a_chain_and_feeds_another(tmp_path):
    drivers, phones = filters_in(tmp_path, "drivers", 1, 1), filters_in(tmp_path, "phones", 2, 2)
    room = "[room hall]\nloudspeakers = 3 3 1\nmax_order = 1\n"
    chain = rig_of(tmp_path, f"""
        [engine]
        frame = 700
        [matrix phones]
        file = phones.wav
        inputs = hall
        outputs = 2-3
        {room}feeds = 1
        [matrix drivers]
        file = drivers.wav
        inputs = 1
        """)
    samples = noise(4000)
    feed = convolved(samples, drivers)
    ears = convolved(render(rig_of(tmp_path, room, "room.ini"), feed), phones)
    assert error_db(render(chain, samples), np.hstack(padded(feed, ears))) < -100
    assert "hall -> phones -> hall" in hedron("check", chain, "--set", "phones.outputs=1-2",
                                              status=1).stderr.replace("phones -> hall -> phones",
                                                                       "hall -> phones -> hall")


@pytest.mark.parametrize("change, message", [
    ("tone.inputs=ball.1", "tone -> fixed -> ball -> tone"),
    ("tone.inputs=tone", "tone -> tone"),
    ("fixed.input=tome", 'did you mean "tone"'),
    ("fixed.input=tone.3", "there is no tone.3: it has 2 outputs"),
    ("fixed.input=tone", "NAME.1 + NAME.2"),
    ("fixed.input=tone.1 +", "an input on each side"),
    ("fixed.input=+ tone.1", "an input on each side"),
    ("fixed.input=tone + 1-3", "3 channels cannot be added to 2"),
    ("fixed.input=engine", "makes no sound"),
    ("tone.inputs=sharp", "name the array instead")])
def test_a_wrong_flow_is_named(tmp_path, change, message):
    filters_in(tmp_path, "tone", 1, 2)
    rig = rig_of(tmp_path, "[matrix tone]\nfile = tone.wav\ninputs = 1\n"
                 + BALL.format("tone.1", "tone.2", array=""))
    assert message in hedron("check", rig, "--set", change, status=1).stderr


def test_check_draws_the_flow_and_warns_of_loose_ends(tmp_path):
    filters_in(tmp_path, "tone", 1, 3)
    write_wav(tmp_path / "stereo.wav", noise(100, 2))
    rig = rig_of(tmp_path, BALL.format("tone.1", 4, array="") + """
        [matrix tone]
        file = tone.wav
        inputs = 1
        [player music]
        file = stereo.wav
        [array spare]
        shape = dodecahedron
        outputs = 11-22
        """)
    result = hedron("check", rig)
    flow = result.stdout.split("signal flow\n")[1].split("\n\n")[0].splitlines()
    assert [line.strip() for line in flow] == [
        "music -> in 1-2", "in 1 -> tone", "tone -> fixed  (1)", "fixed -> ball  (1-12)",
        "in 4 -> sharp", "sharp -> ball  (1-12)", "ball -> out 1-12", "spare -> out 11-22"]
    assert [line.split("warning: ")[1] for line in result.stderr.splitlines()] == [
        "music plays into input 2, which nothing hears", "nothing hears channel 2-3 of tone",
        "[array spare] has no beam, and nothing else plays through it",
        "the arrays ball and spare overlap on output 11-12; give each its own outputs",
        "nothing hears input 3"]


def test_a_chain_plays_live_and_is_rewired_by_a_reload(jack, tmp_path):
    a, b = filters_in(tmp_path, "a", 1, 1), filters_in(tmp_path, "b", 1, 1)
    text = "[matrix b]\nfile = b.wav\ninputs = {}\n[matrix a]\nfile = a.wav\ninputs = 1\n"
    rig = rig_of(tmp_path, text.format("a"))
    engine = jack.start().run(rig)
    samples = noise(RATE // 4)
    first = convolved(samples, a)[:len(samples)]
    for reloads, fed in enumerate([first, first + samples]):
        if reloads:
            rig_of(tmp_path, text.format("a + 1"))
            engine.process.send_signal(1)
            engine.wait_for_log("reloaded")
        heard = jack.tape(samples, ports("hedron:in_", 1), ports("hedron:out_", 1))
        assert error_db(heard, convolved(fed, b)[:len(samples)]) < -100
    engine.stop()
