# SPDX-License-Identifier: GPL-3.0-or-later
"""Has the program write one small file of each format that users keep."""
import shutil
import signal
from pathlib import Path

from ball_in_room import CheapBall, ball_rig, calibrate
from harness import hedron, render, wait_for, write_text, write_wav
from jack_server import JackServer
from live_probes import PERIOD, SHORT, console_token, measure_turntable, start_lab, start_room
from measuring import known_room, pack
from offline_probes import ADAPT_METHODS, SLOW, programme
from transaural_reference import made_up_plant, write_plant

LAB = """
    ; Every kind of section but [nodes].
    [engine]
    gain_db = -1

    [array ball]
    shape = dodecahedron
    outputs = 1-12
    trim_db = 0 1 0 -1 0 0 0 0 0 0 0 0
    trim_ms = 0 0 0.11 0 0 0 0 0 0 0 0 0
    inverted = 4

    [beam voice]
    array = ball
    pattern = cardioid
    azimuth = 20

    [ambisonics field]
    array = ball
    inputs = 1-4

    [array line]
    shape = line
    count = 4
    spacing = 0.1
    outputs = 13-16

    [focus near]
    array = line

    [matrix measured]
    file = plant.wav
    outputs = 17-18

    [transaural pair]
    plant = plant.wav
    outputs = 19-20
    taps = 2048

    [mover walker]
    outputs = 21-22
    x = 5
    y = 5
    max_order = 1
    microphones = 8 8, 9 7

    [room studio]
    array = ball
    max_order = 1
    outputs = 23-24

    [player clip]
    file = signal.wav
    loop = on

    [tracker phone]
    steers = field

    [presets]
    fade = 0.5

    [map around]
    address = /1/fader1
    sets = /voice/azimuth

    [osc]
    orientation_unit = degrees

    [web]
    port = 0
    """
STEERING = """
    0.02 /voice/azimuth 100
    0.04 /near/y 0.4
    0.06 /walker/x 6
    0.08 /measured/mute 1
    0.10 /studio/yaw 40
    0.12 /voice/pattern mv
    0.14 /pair/gain_db -6
    """
PRESETS = {
    "intro": {"/voice/azimuth": -75.5, "/voice/pattern": "mv", "/voice/nulls": [180, 0, 90, 10],
              "/voice/order": 2, "/measured/mute": True, "/near/x": 0.75},
    "zweite Bühne": {"/voice/azimuth": 140, "/voice/pattern": "wls", "/measured/mute": False,
                     "/engine/gain_db": -4.5}}
LAST_SETTINGS = {"/near/wave": "plane", "/pair/mute": True, "/voice/azimuth": 33.25}


def write_measurements(stored: Path, jack: JackServer) -> None:
    write_wav(stored / "room.wav", pack(known_room()))
    write_text(stored / "room.ini", "[matrix room]\nfile = room.wav\ninputs = 1-2\n")
    room = start_room(stored, jack)
    hedron("measure", "plant.wav", "--play", "room:in_{1-2}", "--record", "room:out_{1-2}", *SHORT,
           env=jack.env, cwd=stored)
    measure_turntable(stored, jack, 'test "$1" = 0', status=1)
    room.stop()
    hedron("signal", stored / "signal.wav", "--rate", SLOW, "--signal", "tsp", "--length", 0.1,
           "--repeats", 2, "--level", -36)


def write_settings(stored: Path, jack: JackServer) -> None:
    write_text(stored / "lab.ini", LAB)
    write_text(stored / "steer.txt", STEERING)
    engine, _, web = start_lab(stored.parent, jack)
    for name, values in PRESETS.items():
        assert web.post("/", values)[0] == web.post("/presets/store", name)[0] == 200
    assert web.post("/", LAST_SETTINGS)[0] == 200
    live = stored / "lab.state" / "hedron.live.json"
    wait_for(lambda: live.exists() and "33.25" in live.read_text(), "the live settings")
    engine.end(signal.SIGKILL)


def write_learnt_filters(stored: Path, scratch: Path) -> None:
    write_plant(stored, "expected", made_up_plant(taps=32, reverberation=0), SLOW)
    write_wav(scratch / "real.wav", pack(made_up_plant(taps=100, seed=2)), SLOW)
    room = write_text(scratch / "real.ini", "[matrix real]\nfile = real.wav\ninputs = 1-2\n")
    music = write_wav(scratch / "music.wav", 3 * programme(8 * SLOW, 2), SLOW)
    for method in ADAPT_METHODS:
        rig = write_text(stored / f"{method}.ini", f"""
            [transaural pair]
            plant = expected-0.wav, expected-1.wav
            adapt = {method}
            microphones = 3, 4
            taps = 256
            plant_taps = 512
            high_hz = 3600
            """)
        hedron("render", rig, music, scratch / "feeds.wav", "--loop", room, "--script",
               write_text(scratch / "save.txt", "7.5 /pair/save\n"))


def write_learnt_poses(stored: Path, scratch: Path) -> None:
    """After write_learnt_filters, in its room."""
    rig = write_text(stored / "poses.ini", (stored / "full.ini").read_text() + "follow = on\n")
    hedron("render", rig, scratch / "music.wav", scratch / "feeds.wav", "--loop",
           scratch / "real.ini", "--script",
           write_text(scratch / "looks.txt", "3.5 /pair/yaw 10\n7.5 /pair/save\n"))


def write_calibration(stored: Path, scratch: Path) -> None:
    calibrate(ball_rig(scratch), CheapBall(21).take((30, 10)))
    shutil.copy(scratch / "ball.cal", stored)
    ball_rig(stored, "calibration = ball.cal")


def write_gesture_and_log(stored: Path, jack: JackServer) -> None:
    rig = write_text(stored / "wand.ini", "[array ball]\nshape = dodecahedron\n[beam voice]\n"
                     "array = ball\npattern = max-re\n[tracker wand]\nsteers = voice\n")
    moves = write_text(stored.parent / "moves.txt", """
        0 /wand/gesture sweep
        0 /wand/record 1
        0.05 /wand/quaternion 0.8 0 0 0.6
        0.1 /wand/quaternion 0.8 0 0.6 0
        0.1 /engine/mark second turn
        0.15 /voice/gain_db -6
        0.2 /wand/record 0
        """)
    engine = jack.run(rig.name, "--script", moves, "--log", "wand.log", cwd=stored)
    wait_for((stored / "wand.state" / "gestures" / "sweep.txt").exists, "the gesture")
    engine.stop()


def write_scene(stored: Path, scratch: Path) -> None:
    write_text(scratch / "track.csv", "seconds,x,y\n0,4,3\n0.25,4.5,2\n")
    rig = write_text(scratch / "walk.ini", "[mover walker]\ntrack = track.csv\nsize = 7 5\n"
                     "reflection = 0.3 0.4 0.5 0.6\nmax_order = 2\nring = 2 2 0.5\n"
                     "ring_count = 3\nposition_rate = 40\ncrossfade = 0.006\n")
    ring = write_wav(scratch / "ring.wav", render(rig, programme(SLOW // 4, 1), rate=SLOW), SLOW)
    hedron("encode", rig, ring, stored / "scene.wav")


def write_all(stored: Path, scratch: Path) -> None:
    stored.mkdir()
    write_learnt_filters(stored, scratch)
    write_learnt_poses(stored, scratch)
    write_calibration(stored, scratch)
    write_scene(stored, scratch)
    write_text(stored / "console.ini",
               "[matrix room]\nfile = plant.wav\n[web]\nport = 0\nlisten = 0.0.0.0\n")
    with JackServer(scratch) as jack:
        write_measurements(stored, jack.start(PERIOD // 4, patience_s=2))
        write_settings(stored, jack)
    with JackServer(scratch) as jack:
        write_gesture_and_log(stored, jack.start(PERIOD // 4))
    with JackServer(scratch) as jack:
        console_token(stored, jack)
    # It holds a private key, and expires. test_web_https.py writes its format instead.
    (stored / "console.state" / "web.certificate").unlink(missing_ok=True)
    (stored / "analysis.json").write_text(
        hedron("analyze", "plant.wav", "--json", cwd=stored).stdout)
