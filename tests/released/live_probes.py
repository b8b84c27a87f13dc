# SPDX-License-Identifier: GPL-3.0-or-later
"""What a build offers while it runs. Each probe gets a scratch copy of a release's folder, and a
JACK server that is not yet started."""
import re
import shutil
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import pytest

from harness import HEDRON, free_port, hedron, read_wav, wait_for, write_text
from jack_server import JackServer, Program
from offline_probes import SLOW, read_json
from osc_client import OscClient
from promises import fingerprint, shape
from web_client import WebClient

PERIOD = 1024
SHORT = ["--length", 0.03, "--same-clock"]
OWN_NETWORK = ["unshare", "--map-root-user", "--net", "sh", "-c",
               'ip link set lo up && exec "$@"', "sh"]

ANGLES, QUATERNION = (30.0, 20.0, 10.0), (0.8, 0.2, 0.4, 0.4)
# Of a phone's several orientations the best leads, so the worst comes first.
ORIENTATIONS = {
    "/orientation": ANGLES, "/georotationvector": QUATERNION, "/rotationvector": (0.1, 0.2, 0.3),
    "/gyrosc/quat": QUATERNION, "/gamerotationvector": QUATERNION, "/gyrosc/gyro": (0.1, 0.2, 0.3),
    "/ZIGSIM/id/quaternion": QUATERNION, "/adm/lis/ypr": ANGLES, "/id/quaternion": QUATERNION,
    **{f"/SceneRotator/invert{name}": (1.0,) for name in ("Yaw", "Pitch", "Roll")},
    **{prefix + name: values for prefix in ("/", "/SceneRotator/") for name, values in {
        "ypr": ANGLES, "yaw": (5.0,), "pitch": (15.0,), "roll": (25.0,), "qw": (0.7,),
        "qx": (0.1,), "qy": (0.3,), "qz": (0.5,)}.items()},
    "/quaternion": QUATERNION, "/SceneRotator/quaternions": QUATERNION,
    "/SceneRotator/invertQuaternion": (1.0,)}
ADM_FIELDS = {"aed": (40.0, 10.0, 0.5), "azim": (-30.0,), "elev": (20.0,), "dist": (0.7,),
              "xyz": (0.1, 0.5, 0.2), "xy": (0.3, 0.4), "x": (-0.2,), "y": (0.6,), "z": (0.1,),
              "dmax": (2.0,), "gain": (0.5,), "mute": (1,)}


def start_lab(folder: Path, jack: JackServer) -> tuple[Program, OscClient, WebClient]:
    port = free_port()
    engine = jack.run(folder / "stored" / "lab.ini", "--set", f"osc.port={port}")
    return engine, OscClient(port), WebClient(engine)


def start_fresh_lab(folder: Path, jack: JackServer) -> tuple[Program, OscClient, WebClient]:
    shutil.rmtree(folder / "stored" / "lab.state")
    return start_lab(folder, jack.start(PERIOD))


def parameters(web: WebClient) -> dict[str, dict]:
    return {node["FULL_PATH"]: node for section in web.get("/")["CONTENTS"].values()
            for node in section["CONTENTS"].values()}


def live_values(web: WebClient) -> dict[str, list]:
    return {address: node["VALUE"] for address, node in parameters(web).items()
            if node["HEDRON"]["access"] == "live" and "VALUE" in node
            and address != "/clip/play"}  # which turns off by itself


def osc_addresses(folder: Path, jack: JackServer) -> dict:
    _, osc, web = start_fresh_lab(folder, jack)

    def effect(address: str, values: tuple, *watched: str) -> dict:
        before = osc.query("/osc/ignored")
        osc.send(address, *values)
        return {"ignored": osc.query("/osc/ignored") - before} | {
            other: [round(value, 5) for value in osc.query_list(other)] for other in watched}

    found: dict[str, Any] = {}
    for address, node in parameters(web).items():
        if node["HEDRON"]["kind"] != "action":
            found[address] = {"answers": dict.fromkeys(
                (type(value).__name__ for value in osc.query_list(address)), True)}
        else:
            found[address] = {"action": True}
    for address, values in ORIENTATIONS.items():
        found[address] = effect(address, values, "/phone/quaternion")
    for name, values in ADM_FIELDS.items():
        address = f"/adm/obj/1/{name}"
        found[address] = effect(address, values, address, "/voice/azimuth", "/voice/elevation",
                                "/voice/gain_db")
    found["/adm/obj/1/name"] = osc.query("/adm/obj/1/name")
    found["/1/fader1"] = effect("/1/fader1", (0.25,), "/voice/azimuth")
    found["/*/elevation"] = effect("/*/elevation", (12,), "/voice/elevation", "/field/elevation")
    for address in ("/osc/subscribe", "/osc/unsubscribe"):
        found[address] = effect(address, ("/voice/roll",))
    return found


def http_routes(folder: Path, jack: JackServer) -> dict:
    _, _, web = start_fresh_lab(folder, jack)
    found: dict[str, Any] = {"nodes": {}}
    for address, node in parameters(web).items():
        own = node["HEDRON"]
        varies = own["access"] == "reading" or address in ("/osc/port", "/engine/state")
        found["nodes"][address] = {
            "keys": dict.fromkeys([*node, *(f"HEDRON.{key}" for key in own)], True),
            "kind": own["kind"]} | {
            key: node[key] for key in ("TYPE", "VALUE") if key in node and not varies}
    attributes = "FULL_PATH TYPE ACCESS VALUE RANGE UNIT DESCRIPTION CONTENTS".split()
    requests = [("GET", path, None) for path in (
        "/?HOST_INFO", "/?HTML", "/presets", "/voice/azimuth", "/absent", "/.hedron/rig",
        "/.hedron/view/voice?frequency=1000", *(f"/voice/azimuth?{name}" for name in attributes))]
    requests += [("POST", "/voice/azimuth", body) for body in ("30", '{"VALUE": [31]}', '"x"')]
    requests += [("POST", "/", '{"/near/x": 1.5, "/near/y": -0.5}'),
                 ("POST", "/engine/reset_counts", None)]
    for method, path, body in requests:
        status, answer = web.request(method, path, body)
        found[f"{method} {path} {body or ''}".strip()] = {
            "status": status, "json": {} if isinstance(answer, bytes) else shape(answer)}
    events = web.events()
    name, tree = next(events)
    web.post("/voice/azimuth", 77)
    change = wait_for(lambda: (event := next(events))[1].get("/voice/azimuth") == [77] and event)
    found["GET /.hedron/events"] = {name: dict.fromkeys(tree, True), change[0]: True}
    return found


def jack_ports(folder: Path, jack: JackServer) -> dict:
    stored = folder / "stored"
    jack.start(PERIOD)

    def ports_of(*arguments: Any, ready: str = "playing") -> dict[str, bool]:
        program = jack.spawn(HEDRON, *arguments)
        program.wait_for_log(ready)
        names = [name for name in jack.ports() if not name.startswith("system:")]
        program.end()
        return dict.fromkeys(names, True)

    def rig(more: str) -> Path:
        return write_text(stored / "ports.ini", "[matrix room]\nfile = plant.wav\n" + more)

    nodes = "[nodes]\nfollowers = b\n"
    conf = write_text(stored / "ports.conf",
                      "/convolver/new 1 2 1024 2048\n/impulse/read 1 1 1 0 0 0 1 plant.wav\n")
    return {
        "run": ports_of("run", rig("[tracker head]\nmidi_in = a:b\nformat = supperware\n")),
        "named": ports_of("run", rig("[engine]\nclient = lab\ninput_names = l, r\n"
                                     "output_names = a, b\n")),
        "leader": ports_of("run", rig(nodes), "--outputs", 1),
        "follower": ports_of("run", rig(nodes), "--outputs", 2, ready="period"),
        "as jconvolver": ports_of(conf),
        "wiring": ports_of("wiring", folder / "rigs" / "dodecahedron.ini", "--drivers", 1,
                           "--repeat", "--to", "system:playback_1", ready="Ctrl-C")}


def stored_settings(folder: Path, jack: JackServer) -> dict:
    """The live settings that a kill left behind, and then each preset."""
    _, _, web = start_lab(folder, jack.start(PERIOD))
    found = {"restored": live_values(web), "names": web.value("/presets/names")}
    presets = read_json(folder / "stored" / "lab.state" / "presets.json")["presets"]
    for name, values in presets.items():
        assert web.post("/presets/recall", f"{name}, 0")[0] == 200
        wait_for(lambda: web.value("/voice/azimuth") == values["/voice/azimuth"], name)
        found[f"preset {name}"] = {address: web.get(f"{address}?VALUE")["VALUE"]
                                   for address in values}
    return found


def stored_resume_file(folder: Path, jack: JackServer) -> dict:
    """A live rig resumes from what `save` writes, under another name, and saves it again whole."""
    state = folder / "stored" / "full.state"
    saved = (state / "pair.learnt.json").rename(state / "pair.resume.json")
    responses = np.array(read_json(saved)["responses"])
    port = free_port()
    rig = folder / "stored" / "full.ini"
    rig.write_text(rig.read_text() + f"freeze = on\n[osc]\nport = {port}\n")
    jack.start(256, SLOW).run(rig)
    OscClient(port).send("/pair/save")
    wait_for((state / "pair.learnt.json").exists, "the resumed filters")
    again = read_json(state / "pair.learnt.json")
    return {"json": shape(again), "whole": bool(np.allclose(again["responses"], responses)),
            "responses": fingerprint(np.reshape(again["responses"], (4, -1)).T)}


def start_room(stored: Path, jack: JackServer, *arguments: Any) -> Program:
    return jack.run(stored / "room.ini", "--name", "room", *arguments)


def measure_turntable(stored: Path, jack: JackServer, move: str, *arguments: Any,
                      status: int = 0) -> None:
    script = write_text(stored.parent / "move.sh", move)
    hedron("measure", "turntable.wav", "--play", "room:in_1", "--record", "room:out_1", *SHORT,
           "--step", 180, "--move", f"sh {script}", *arguments, env=jack.env, cwd=stored,
           status=status)
    script.unlink()


def stored_take(folder: Path, jack: JackServer) -> dict:
    """The room is now quieter, which tells the stored take from the new one."""
    stored = folder / "stored"
    start_room(stored, jack.start(PERIOD // 4), "--set", "room.gain_db=-20")
    measure_turntable(stored, jack, 'echo "$@" >>moves; jack_lsp hedron >ports', "--resume")
    settings = read_json(stored / "turntable.wav.json")
    return {"moves": (stored / "moves").read_text(), "first take": settings["takes"][0],
            "directions": (stored / "turntable.csv").read_text().split(),
            "responses": fingerprint(read_wav(stored / "turntable.wav")), "json": shape(settings),
            "ports": dict.fromkeys((stored / "ports").read_text().split(), True)}


def console_token(stored: Path, jack: JackServer) -> str:
    """Only a console that listens beyond loopback has one, so this runs in its own network."""
    if subprocess.run([*OWN_NETWORK, "true"], capture_output=True).returncode:
        pytest.skip("network namespaces are not allowed here")
    engine = jack.spawn_engine(stored / "console.ini", "--wait", wrapper=OWN_NETWORK)
    engine.wait_for_log("console at ")
    engine.stop()
    return re.search(r"\?token=(\w+)", engine.log())[1]


def stored_token(folder: Path, jack: JackServer) -> dict:
    return {"token": console_token(folder / "stored", jack)}


PROBES = [osc_addresses, http_routes, jack_ports, stored_settings, stored_resume_file, stored_take,
          stored_token]
