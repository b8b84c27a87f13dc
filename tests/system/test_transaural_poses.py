# SPDX-License-Identifier: GPL-3.0-or-later
"""[transaural] for a head that moves, judged at poses that it was not given."""
import json

import numpy as np
import pytest
import scipy.signal

from harness import (ROOT, check, error_db, free_port, hedron, noise, read_wav, render, shared_data,
                     wait_for, write_text, write_wav)
from osc_client import OscClient
from pictures import charts
from pose_reference import (looking_about, office, responses_at, swaying, turns, write_poses,
                            write_whole_turn)
from sofa_writer import write_sofa
from transaural_reference import (clicks, filters_in, filters_of, free_field, made_up_plant,
                                  room_files, room_plant, score, write_plant)
from web_client import WebClient

RATE, TAPS = 44100, 8192  # KEMAR's own rate, which spares the resampling
SLOW = 8000
STEREO = np.eye(2)[:, :, None]


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    """The simulated office's plants, by yaw."""
    yaws = range(-20, 21, 5)
    rig = office(tmp_path_factory.mktemp("room"))
    return dict(zip(yaws, responses_at(rig, "office", turns(yaws), 12000, RATE)))


def pair(folder, keys):
    return write_text(folder / "pair.ini", f"[transaural pair]\n{keys}\n")


def room_poses(folder, room, yaws, keys=""):
    table = write_poses(folder, turns(yaws), [room[yaw] for yaw in yaws], RATE)
    return pair(folder, f"poses = {table}\ntaps = {TAPS}\n{keys}")


def told(rig, rate=RATE):
    return check(rig, "--rate", rate)["sections"]["pair"]


def made_up_turn(yaw, loudspeakers=2):
    """A plant that changes smoothly with the yaw, and differs to the left and to the right."""
    ahead, aside = (made_up_plant(loudspeakers, 100, seed) for seed in (1, 2))
    aside[:, :, :14] = 0
    return ahead + np.sin(np.radians(2 * yaw)) * aside


def made_up_poses(folder, keys="", yaws=(-20, -10, 0, 10, 20)):
    table = write_poses(folder, turns(yaws), [made_up_turn(yaw) for yaw in yaws], SLOW)
    return pair(folder, f"poses = {table}\ntaps = 512\nhigh_hz = 3600\n{keys}")


def separation_db(plant, filters):
    return score(plant, filters, SLOW, 3600).separation_db


def test_one_design_serves_the_poses_between_those_given(tmp_path, room):
    rig = room_poses(tmp_path, room, [-10, 0, 10])
    filters = filters_of(rig, TAPS, RATE)
    scores = {yaw: score(room[yaw], filters, RATE) for yaw in range(-10, 11, 5)}
    for result in scores.values():
        assert result.separation_db > 14 and result.spread_db < 5
        assert abs(result.level_db) < 1.5 and result.boost_db < 20.1
    promised = told(rig)
    assert (promised["poses"], promised["follow"]) == (3, "off")
    turned_db = min(scores[-5].separation_db, scores[5].separation_db)
    assert turned_db - 3 < promised["separation_after_5_deg_turn_db"] < turned_db + 0.3
    assert promised["separation_at_worst_pose_db"] == pytest.approx(
        min(scores[-10].separation_db, scores[10].separation_db), abs=0.3)


def test_check_is_cautious_about_a_turn_from_one_measured_pose(tmp_path, room):
    rig = pair(tmp_path, f"plant = {write_plant(tmp_path, 'ahead', room[0], RATE)}\ntaps = {TAPS}")
    filters = filters_of(rig, TAPS, RATE)
    turned_db = min(score(room[yaw], filters, RATE).separation_db for yaw in (-5, 5))
    assert turned_db - 4.5 < told(rig)["separation_after_5_deg_turn_db"] < turned_db


def test_the_filters_follow_through_the_poses_and_are_plain_outside(tmp_path, room):
    rig = room_poses(tmp_path, room, range(-20, 21, 10), "follow = on")
    *inside, turned_away, stepped_away = responses_at(
        rig, "pair", [*turns(room), {"yaw": 40}, {"y": 0.2}], TAPS, RATE)
    for yaw, filters in zip(room, inside):
        result = score(room[yaw], filters, RATE)
        assert result.separation_db > (15 if yaw % 10 else 40)
        assert abs(result.level_db) < 2 and result.spread_db < 5 and result.boost_db < 20
    for filters in turned_away, stepped_away:
        assert np.abs(filters).max(2) == pytest.approx(np.eye(2), abs=1e-4)
        assert np.abs(filters).sum() == pytest.approx(2, abs=0.05)
    assert told(rig)["separation_between_poses_db"] < score(room[5], inside[5], RATE).separation_db


def test_a_tracker_is_followed_without_clicks_into_stereo_and_back(tmp_path, room):
    rig = room_poses(tmp_path, room, [-10, 0, 10], "[tracker head]\nsteers = pair\n"
                                                   "centre_at_start = off")
    script = "".join(f"{0.4 + step / 50} /head/ypr {yaw} 0 0\n"
                     for step, yaw in enumerate([*range(0, 26), *range(25, 4, -2)]))
    samples = np.concatenate([np.zeros((3 * RATE // 2 + TAPS, 2)), clicks(TAPS)])
    samples[:3 * RATE // 2, 0] = 0.03 * np.sin(2 * np.pi * 500 * np.arange(3 * RATE // 2) / RATE)
    feeds = render(rig, samples, "--script", write_text(tmp_path / "turn.txt", script), rate=RATE)
    treble = scipy.signal.sosfilt(scipy.signal.butter(8, 2000, "high", fs=RATE, output="sos"),
                                  feeds, axis=0)
    turning = slice(RATE // 3, 14 * RATE // 10)
    assert np.abs(treble[turning]).max() < 10 ** (-70 / 20) * np.abs(feeds[turning]).max()
    assert score(room[5], filters_in(feeds, 3 * RATE // 2 + TAPS, TAPS), RATE).separation_db > 15


def test_takes_with_their_own_latencies_and_unsteady_poses_mix_as_well(tmp_path, room):
    random, yaws = np.random.default_rng(3), [10, -20, 0, 20, -10]
    poses = [{"yaw": yaw % 360, "pitch": round(random.normal(0, 1.5), 2),
              "x": round(random.normal(0, 0.002), 4)} for yaw in yaws]
    plants = [np.pad(room[yaw], ((0, 0), (0, 0), (random.integers(300), 0))) for yaw in yaws]
    rig = pair(tmp_path, f"poses = {write_poses(tmp_path, poses, plants, RATE)}\nfollow = on\n"
                         f"taps = {TAPS}")
    for yaw, filters in zip((-5, 5), responses_at(rig, "pair", turns((-5, 5)), TAPS, RATE)):
        assert score(room[yaw], filters, RATE).separation_db > 19


def test_a_grid_of_places_and_turns_is_followed_between_its_points(tmp_path):
    given = [{"yaw": yaw, "y": y} for yaw in (-10, 0, 10) for y in (-0.02, 0, 0.02)]
    between = [{"yaw": 5, "y": 0.01}, {"yaw": 0, "y": -0.01}]
    simulated = office(tmp_path, more="max_order = 2")
    plants = responses_at(simulated, "office", given + between, 4096, RATE)
    rig = pair(tmp_path, f"poses = {write_poses(tmp_path, given, plants, RATE)}\nfollow = on\n"
                         "taps = 4096")
    for plant, filters in zip(plants[len(given):], responses_at(rig, "pair", between, 4096, RATE)):
        assert score(plant, filters, RATE).separation_db > 14


@pytest.mark.parametrize("loudspeakers", [3, 6])
@pytest.mark.parametrize("follow", ["on", "off"])
def test_a_table_of_packed_files_serves_more_loudspeakers(tmp_path, loudspeakers, follow):
    for yaw in (-10, 0, 10):
        write_wav(tmp_path / f"at {yaw}.wav",
                  made_up_turn(yaw, loudspeakers).transpose(0, 2, 1).reshape(-1, 2), SLOW)
    write_text(tmp_path / "poses.csv", "file;yaw\nat 10.wav;10\nat 0.wav;0\nat -10.wav;-10\n")
    rig = pair(tmp_path, f"poses = poses.csv\noutputs = 1-{loudspeakers}\nfollow = {follow}\n"
                         "yaw = 5\ntaps = 512\nhigh_hz = 3600")
    assert separation_db(made_up_turn(5, loudspeakers), filters_of(rig, 512, SLOW)) > 20


def write_turning_sofa(path, yaws, responses, order, **more):
    return write_sofa(path, responses, order, SLOW, "MultiSpeakerBRIR",
                      "FIRE" if "E" in order else "FIR",
                      ListenerView=("MC", [[yaw, 0, 1] for yaw in yaws], "spherical"), **more)


@pytest.mark.asan
@pytest.mark.parametrize("kind", ["whole turn", "emitters", "files", "sources"])
def test_other_files_of_a_turning_head_serve_as_poses(tmp_path, kind):
    yaws = list(range(360) if kind == "whole turn" else range(-20, 21, 10))
    plants = np.array([made_up_turn(yaw, 3) for yaw in yaws])
    if kind == "whole turn":
        keys = f"poses = {write_whole_turn(tmp_path, plants[:, :2], SLOW)}"
    elif kind == "emitters":
        write_turning_sofa(tmp_path / "a.sofa", yaws, plants[:, ::-1].transpose(0, 2, 1, 3), "MREN")
        keys = "poses = a.sofa\npose_loudspeakers = 3, 2"
    elif kind == "files":
        for speaker in (0, 1):
            write_turning_sofa(tmp_path / f"{speaker}.sofa", yaws, plants[:, speaker], "MRN")
        keys = "poses = 0.sofa, 1.sofa"
    else:
        write_turning_sofa(tmp_path / "a.sofa", np.repeat(yaws, 2),
                           plants[:, :2].reshape(-1, 2, 100), "MRN",
                           SourcePosition=("MC", [[30, 0, 2], [-30, 0, 2]] * 5, "spherical"))
        keys = "poses = a.sofa"
    rig = pair(tmp_path, f"{keys}\nfollow = on\ntaps = 512\nhigh_hz = 3600")
    asked = (14.5, -0.5, -10)
    for yaw, filters in zip(asked, responses_at(rig, "pair", turns(asked), 512, SLOW)):
        assert separation_db(made_up_turn(yaw)[:2], filters) > 30
    assert check(rig, "--rate", SLOW, "--set", "pair.max_yaw=10")["sections"]["pair"]["poses"] == (
        21 if kind == "whole turn" else 3)


@pytest.mark.asan
@pytest.mark.parametrize("table, keys, words", [
    ("yaw, left\n0, a.wav", "", "both `left` and `right`"),
    ("yaw, left, right\n0, a.wav, a.wav\n10, a.wav, gone.wav", "", "poses.csv:3: "),
    ("yaw, file\n0, a.wav", "", "one loudspeaker"),
    ("x, left, right\n2000, a.wav, a.wav", "", "no head has this pose"),
    ("yaw, left, right\n0, a.wav, a.wav\n5, silent.wav, silent.wav", "", "yaw 5 are silent"),
    ("yaw, left, right\n30, a.wav, a.wav", "max_yaw = 20", "no pose within 20"),
    ("yaw, left, right\n0, a.wav, a.wav", "plant = a.wav, a.wav", "place of `plant`"),
    ("yaw, left, right\n0, a.wav, a.wav", "outputs = 1-3", "2 inputs, not 3"),
    ("yaw, left, right\n0, a.wav, a.wav", "pose_loudspeakers = 1, 3", "and no 3"),
    ("yaw, left, right\n0, a.wav, a.wav", "shift = 1 2", "three numbers"),
    ("", "poses = a.wav, a.wav", "whole turn"),
    ("", "poses = still.sofa", "neither turns nor moves"),
])
def test_mistakes_in_poses_are_named(tmp_path, table, keys, words):
    write_wav(tmp_path / "a.wav", noise(101, 2))
    write_wav(tmp_path / "silent.wav", np.zeros((101, 2)))
    write_sofa(tmp_path / "still.sofa", np.ones((3, 2, 8)))
    write_text(tmp_path / "poses.csv", table)
    rig = pair(tmp_path, f"poses = poses.csv\n{keys}" if table else keys)
    message = hedron("check", rig, status=1).stderr
    assert words in message and "pair.ini:" in message


def test_it_says_when_a_move_has_no_effect(tmp_path):
    for keys, words in (("yaw = 5", "set follow = on"), ("yaw = 60\nfollow = on", "plain stereo")):
        assert words in hedron("check", made_up_poses(tmp_path, keys), "--rate", SLOW).stderr
    assert hedron("check", made_up_poses(tmp_path, "follow = on"), "--rate", SLOW).stderr == ""


def test_a_sofa_head_is_followed_from_place_to_place(tmp_path):
    designed, judged = (shared_data(f"heads/KU100_{name}_NF150.sofa")
                        for name in ("L2702", "CIRC360"))
    rig = pair(tmp_path, f"head = {designed}\ny = 0.03")
    places = [(0, 0), (0, 0.02), (0, 0.1), (0, -0.1), (0.15, 0), (0.15, -0.1)]
    moved = responses_at(rig, "pair", [{"x": x, "y": y - 0.03} for x, y in places], 2048, 48000)
    levels_db = []
    for (x, y), filters in zip(places, moved):
        plant = free_field(judged, x, y)
        assert score(plant, filters, 48000).separation_db > 17
        heard = np.einsum("isf,sif->if", np.fft.rfft(filters, 4800), np.fft.rfft(plant, 4800))
        levels_db.append(10 * np.log10(np.mean(np.abs(heard[:, 20:800]) ** 2, axis=1)))
    assert np.ptp(levels_db, axis=0).max() < 0.7
    # Above the band, the nearer loudspeaker is later and quieter by just its nearness.
    nearer_m, further_m = abs(1.5 * np.exp(1j * np.radians([30, -30])) - 0.1j)
    hz = np.fft.rfftfreq(2048, 1 / 48000)
    spectra = np.fft.rfft(moved[2]) * ((hz > 12000) & (hz < 20000))
    lag = np.fft.irfft(spectra[0, 0] * spectra[1, 1].conj()).argmax()
    assert lag == pytest.approx((further_m - nearer_m) / 343 * 48000, abs=1.5)
    assert np.abs(spectra[0, 0]).sum() / np.abs(spectra[1, 1]).sum() == pytest.approx(
        nearer_m / further_m, rel=0.02)


def test_an_array_follows_and_a_head_that_stops_gets_the_filters_it_would_start_with(tmp_path):
    script = write_text(tmp_path / "sway.txt", swaying("pair", 0.2) + "0.2 /pair/yaw 12\n")
    for keys in ("", "array = ball\ndistances = 0.6\n[array ball]\nshape = icosahedron"):
        rig = pair(tmp_path, keys)
        feeds = render(rig, np.concatenate([np.zeros((RATE // 2, 2)), clicks(2048)]), "--script",
                       script, rate=RATE)
        from_the_start = filters_of(rig, 2048, RATE, "--set", "pair.yaw=12")
        assert error_db(filters_in(feeds, RATE // 2, 2048), from_the_start) < -80
    answer = hedron("render", rig, write_wav(tmp_path / "in.wav", np.zeros((RATE, 2)), RATE),
                    tmp_path / "out.wav", "--script",
                    write_text(script, "0 /pair/yaw 12\n0.5 /pair/separation_db\n")).stdout
    assert float(answer.split()[2]) > 30


def test_a_shift_moves_a_rooms_listener_as_far_as_the_walls(tmp_path):
    rig = office(tmp_path, more="max_order = 1")
    shifted = responses_at(rig, "office", [{"x": 0.3, "y": -0.2, "z": 0.1}, {"y": -9}], 2048, RATE)
    for responses, place in zip(shifted, ((2.3, 1.7, 1.3), (2, 0, 1.2))):
        keys = [word for axis, at in zip("xyz", place) for word in ("--set", f"office.{axis}={at}")]
        assert error_db(responses, filters_of(rig, 2048, RATE, *keys)) < -90


def test_a_room_of_many_drivers_catches_up_with_a_listener_who_stops(tmp_path):
    rig = write_text(tmp_path / "ball.ini", "[array ball]\nshape = dodecahedron\n[room studio]\n"
                                            "array = ball\ninputs = 1-12\nlength = 0.1\n"
                                            "outputs = 21-22")
    script = write_text(tmp_path / "sway.txt", swaying("studio", 0.1) + "0.1 /studio/yaw 40\n")
    samples = np.pad(noise(RATE // 4, 12, 0.01), ((RATE // 2, 0), (0, 0)))
    assert error_db(render(rig, samples, "--script", script, rate=RATE),
                    render(rig, samples, "--set", "studio.yaw=40", rate=RATE)) < -100


def test_the_examples_harm_no_head_and_pass_no_dc_and_old_rigs_get_a_notice(tmp_path):
    people = [np.array([read_wav(path).T, read_wav(str(path).replace("left", "right")).T])
              for path in shared_data("heads").glob("cipic-*-left.wav")]
    assert len(people) == 15
    for name in ("transaural", "transaural-adaptive", "transaural-array"):
        rig = write_text(tmp_path / "rig.ini", (ROOT / f"config/rigs/{name}.ini").read_text())
        assert hedron("check", rig, "--rate", RATE).stderr == ""
        filters = filters_of(rig, 16384, RATE)
        assert np.abs(filters.sum(2)).max() < 1e-3
        for plant in people if filters.shape[1] == 2 else []:
            plain_db = score(plant, STEREO, RATE).separation_db
            assert score(plant, filters, RATE).separation_db > plain_db
    assert "set high_hz = 1500" in hedron("check", pair(tmp_path, ""), "--rate", RATE).stderr


def test_a_short_delay_leaves_a_room_even(tmp_path):
    plant, rate = room_plant("rostock")
    rig = pair(tmp_path, f"plant = {', '.join(map(str, room_files('rostock')))}\ndelay = 0.01")
    result = score(plant, filters_of(rig, 16384, rate), rate)
    assert result.spread_db < 5 and result.separation_db > 25
    assert abs(result.level_db) < 1 and result.boost_db < 20.1


def test_plot_draws_the_separation_over_turn_and_place(tmp_path):
    rig = made_up_poses(tmp_path)
    hedron("plot", rig, tmp_path / "poses.svg", "--rate", SLOW)
    _, _, (held, plain), (sideways, forward) = charts(tmp_path / "poses.svg")
    filters, yaws = filters_of(rig, 512, SLOW), range(-20, 21, 10)
    true_db = [separation_db(made_up_turn(yaw), each) for each in (filters, STEREO) for yaw in yaws]
    drawn = [np.interp(np.linspace(*curve[0, [0, -1]], 5), *curve) for curve in (held, plain)]
    assert np.corrcoef(np.ravel(drawn), true_db)[0, 1] > 0.999
    for across, up in sideways, forward:
        assert across[up.argmax()] == pytest.approx(0.5, abs=0.03)


def learning_rigs(folder):
    room = office(folder, more="max_order = 2")
    return pair(folder, "adapt = full\nmicrophones = 3, 4\nfollow = on\ntaps = 2048\n"
                        "plant_taps = 2048\nhigh_hz = 7000"), room


def test_poses_are_learnt_recalled_saved_and_used_without_microphones(tmp_path):
    rate, seconds, taps = RATE, 40, 2048
    rig, room = learning_rigs(tmp_path)
    yaws = [-15, -7, 0, 6, 14]
    plants = responses_at(room, "office", turns(yaws), 2048, rate)
    # In the silence after the programme nothing is learnt, so the filters are recalled ones.
    programme = np.concatenate([noise(seconds * rate, 2, 0.02), np.zeros((rate // 2, 2)),
                                clicks(taps)])
    script = looking_about(seconds, 2) + (f"{seconds} /pair/save\n{seconds + 0.4} /pair/yaw 14\n")
    feeds = render(rig, programme, "--loop", room, "--script",
                   write_text(tmp_path / "looks.txt", script), rate=rate)
    assert score(plants[-1], filters_in(feeds, len(programme) - 2 * taps, taps), rate,
                 7000).separation_db > 15

    saved = tmp_path / "pair.state" / "pair.learnt.json"
    assert json.loads(saved.read_text())["version"] == 2
    rig = pair(tmp_path, f"learnt = {saved}\nfollow = on\ntaps = {taps}\nhigh_hz = 7000")
    for plant, filters in zip(plants, responses_at(rig, "pair", turns(yaws), taps, rate)):
        result = score(plant, filters, rate, 7000)
        assert result.separation_db > 15 and abs(result.level_db) < 3
    assert told(rig, 22050)["poses"] > 5

    document = json.loads(saved.read_text())
    document["poses"][1]["responses"][0][0] = "7fc00000"
    saved.write_text(json.dumps(document))
    assert "pose 2: tap 1 of response 1, 1 is no sample" in hedron("check", rig, status=1).stderr


@pytest.mark.asan
def test_measured_poses_are_a_start_for_learning_whatever_the_microphones_gain(tmp_path):
    rig = made_up_poses(tmp_path, "adapt = full\nmicrophones = 3, 4\nplant_taps = 512\nyaw = 10")
    changed = made_up_turn(10) + made_up_plant(2, 100, 5, 0.02) * (np.arange(100) > 14)
    room = write_text(tmp_path / "room.ini", "[matrix room]\nfile = "
                      + write_plant(tmp_path, "room", changed * [[[0.2], [0.5]]], SLOW))
    programme = np.concatenate([noise(8 * SLOW, 2, 0.02),
                                *[np.zeros((SLOW // 2, 2)), clicks(512)] * 2])
    feeds = render(rig, programme, "--loop", room, "--script",
                   write_text(tmp_path / "turn.txt", "8.7 /pair/yaw -20\n"), rate=SLOW)
    assert separation_db(changed, filters_in(feeds, 8 * SLOW + SLOW // 2, 512)) > 30
    assert separation_db(made_up_turn(-20), filters_in(feeds, len(programme) - 1024, 512)) > 20


def test_a_learnt_file_of_one_long_line_loads(tmp_path):
    plant = made_up_plant(taps=20000, reverberation=0.002)
    write_text(tmp_path / "long.json", json.dumps({
        "format": "hedron-transaural", "version": 1, "method": "full", "layout": "0",
        "rate_hz": SLOW, "delay_s": 0, "responses": plant.tolist()}))
    assert (tmp_path / "long.json").stat().st_size > 1 << 20
    assert told(pair(tmp_path, "learnt = long.json\nhigh_hz = 3600"), SLOW)["separation_db"] > 15


@pytest.mark.tsan
def test_live_it_follows_and_the_console_sees_the_listener(tmp_path, jack):
    port = free_port()
    rig = made_up_poses(tmp_path, f"follow = on\n[osc]\nport = {port}\n[web]\nport = 0")
    jack.start(256, SLOW)
    engine = jack.run(rig)
    web, osc = WebClient(engine), OscClient(port)

    def view():
        return web.get("/.hedron/view/pair?show=listener")

    def at_1000_hz_db():
        shown = view()
        return shown["separation_db"][shown["frequencies_hz"].index(1000)]

    assert [pose["yaw"] for pose in view()["poses"]] == [-20, -10, 0, 10, 20]
    assert view()["loudspeakers"][0] == pytest.approx([1.299, 0.75, 0], abs=1e-3)
    assert at_1000_hz_db() > 25
    osc.send("/pair/shift", 0.0, 0.25, 0.0)
    wait_for(lambda: at_1000_hz_db() < 15, "plain stereo")
    assert view()["listener"] == {"x": 0, "y": 0.25, "z": 0, "yaw": 0}
    osc.send("/pair/shift", 0.0, 0.0, 0.0)
    wait_for(lambda: at_1000_hz_db() > 25, "the canceller")
    assert web.request("GET", "/.hedron/view/pair?show=room")[0] == 400
