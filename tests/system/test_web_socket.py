# SPDX-License-Identifier: GPL-3.0-or-later
"""The WebSockets of [web], as another program's client sees them."""
import contextlib
import json
import socket
import struct
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import websocket

from harness import RATE, free_port, noise, wait_for, write_text, write_wav
from osc_client import OscClient, decode, encode
from web_client import WebClient

pytestmark = pytest.mark.asan


@pytest.fixture
def web(jack, tmp_path, request):
    """Output 1 is the input, and output 2 minus a half of it."""
    write_wav(tmp_path / "filter.wav", [[1, -0.5]])
    osc_port = free_port()
    rig = write_text(tmp_path / "rig.ini", f"""
        [matrix plain]
        file = filter.wav
        inputs = 1
        outputs = 1-2
        [osc]
        port = {osc_port}
        [web]
        port = 0
        https = on
        """)
    engine = jack.start(1024).run(rig)
    client = WebClient(engine, secure=getattr(request, "param", False))
    client.engine, client.osc = engine, OscClient(osc_port)
    yield client
    engine.stop()


plain_and_secure = pytest.mark.parametrize("web", [False, True], indirect=True, ids=["ws", "wss"])


def command(link, name, data=None):
    link.send(json.dumps({"COMMAND": name, "DATA": data}))


def receive(link):
    """(command, data), or (OSC address, arguments)"""
    message = link.recv()
    return decode(message) if isinstance(message, bytes) else tuple(json.loads(message).values())


def barrier(link):
    """What comes before the answer to an empty write."""
    command(link, "WRITE", {})
    return list(iter(lambda: receive(link), ("WRITTEN", {"values": {}})))


@plain_and_secure
def test_listen_streams_changes_as_osc(web):
    assert web.get("/?HOST_INFO")["EXTENSIONS"]["LISTEN"] is True
    with web.socket() as link:
        command(link, "LISTEN", "/PLAIN/gain_db")
        command(link, "LISTEN", "/engine/mute")
        assert barrier(link) == []
        web.osc.send("/plain/gain_db", -6.0)
        assert receive(link) == ("/plain/gain_db", [-6])
        command(link, "IGNORE", "/plain/gain_db")
        link.send_binary(encode("/plain/gain_db", -9.0))
        link.send_binary(encode("/engine/mute", True))
        assert receive(link) == ("/engine/mute", [1])
        assert barrier(link) == [] and web.value("/plain/gain_db") == -9

        command(link, "LISTEN", "/presets")
        link.send_binary(encode("/presets/fade", 3))
        assert receive(link) == ("/presets/fade", [3])
        command(link, "IGNORE", "/presets")
        link.send_binary(encode("/engine/reload"))
        assert receive(link) == ("PATH_CHANGED", "/")
        assert receive(link) == ("/engine/mute", [1])
        link.ping("there?")
        assert link.recv_data_frame(control_frame=True)[1].data == b"there?"


def test_the_console_s_commands_and_bad_messages(web):
    with web.socket() as link:
        command(link, "WRITE", {"/plain/gain_db": 99, "/plain/mute": True})
        name, written = receive(link)
        assert (name, written["values"]) == ("WRITTEN", {"/plain/mute": [True]})
        assert "out of range" in written["error"]
        whole = encode("/plain/gain_db", -3.0)
        bundle = b"#bundle\0" + struct.pack(">QI", 1, len(whole)) + whole
        for message, words in [
                ("{", "not JSON"), ("[]", "COMMAND is one of"), ('{"COMMAND": "LISTEN"}', "a path"),
                ('{"COMMAND": "LISTEN", "DATA": "/plain/mutt"}', "did you mean /plain/mute"),
                (b"", "not OSC"), (encode("/plain/mutt", 1), "did you mean /plain/mute"),
                (encode("/plain/file", "other.wav"), "cannot change"),
                (encode("/plain/gain_db", float("nan")), "finite"),
                (bundle + struct.pack(">I", 64), "cut short")]:
            (link.send_binary if isinstance(message, bytes) else link.send)(message)
            name, text = receive(link)
            assert name == "ERROR" and words in text
        command(link, "FOLLOW")
        name, tree = receive(link)
        assert (name, tree["CONTENTS"]["plain"]["CONTENTS"]["gain_db"]["VALUE"]) == ("TREE", [0])
        link.send_binary(bundle)
        wait_for(lambda: receive(link)[1].get("/plain/gain_db") == [-3])
    with web.socket() as link, contextlib.suppress(ConnectionError):  # the rest is unread
        link.send(" " * 65537)
        assert link.recv_data()[0] == websocket.ABNF.OPCODE_CLOSE
    assert web.value("/plain/gain_db") == -3


@plain_and_secure
def test_sockets_are_checked_and_bounded(web):
    for path in ("/", "/.hedron/audio?left=1&right=2"):
        for foreign in ({"origin": "http://elsewhere.example"}, {"host": "elsewhere.example"}):
            with pytest.raises(websocket.WebSocketBadStatusException, match="403"):
                web.socket(path, **foreign)
    assert web.request("GET", "/", Upgrade="websocket")[0] == 400
    with contextlib.ExitStack() as stack:
        links = [stack.enter_context(web.socket()) for _ in range(64)]
        with pytest.raises(websocket.WebSocketBadStatusException, match="503"):
            web.socket()
        assert web.post("/engine/mute", True)[0] == 200
        links[0].close()
        assert barrier(stack.enter_context(web.socket())) == []
        web.engine.stop()  # with its sockets open
        for link in links:
            link.shutdown()


def hear(link, frames):
    pieces = []
    while sum(map(len, pieces)) < frames:
        pieces.append(np.frombuffer(link.recv(), "<f4").reshape(-1, 2))
    return np.concatenate(pieces)


@pytest.mark.tsan
@plain_and_secure
def test_the_sound_arrives_sample_for_sample_beside_a_stalled_listener(web, jack):
    sound = noise(RATE // 4)
    tiny = [(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)]
    with (web.socket("/.hedron/audio?left=1&right=2", sockopt=tiny) as stalled,
          web.socket("/.hedron/audio?left=2&right=1") as link, ThreadPoolExecutor() as pool):
        assert receive(link) == ("RATE", RATE)
        late_sound = np.pad(sound, [(RATE, 0), (0, 0)])  # by then the other's buffers are full
        tape = pool.submit(jack.tape, late_sound, ["hedron:in_1"], ["hedron:out_1"])
        pieces = (hear(link, 1) for _ in range(1500))  # half a minute's worth
        heard = next(piece for piece in pieces if np.abs(piece).max() >= 1e-4)
        heard = np.r_[heard[np.argmax(np.abs(heard[:, 1]) >= 1e-4):], hear(link, len(sound))]
        assert np.abs(heard[:len(sound)] - sound * [-0.5, 1]).max() < 1e-6
        assert np.abs(tape.result()[RATE:] - sound).max() < 1e-6
        assert web.post("/engine/mute", True)[0] == 200
        stalled.shutdown()


def test_listeners_are_told_what_is_wrong(web):
    for query in ("", "left=1", "left=0&right=1", "left=1&right=1.5", "left=1&right=1025"):
        with web.socket(f"/.hedron/audio?{query}") as link:
            assert "is an output, from 1 to 1024" in receive(link)[1]
    with contextlib.ExitStack() as stack:
        links = [stack.enter_context(web.socket("/.hedron/audio?left=1&right=999"))
                 for _ in range(9)]
        assert receive(links[8]) == ("ERROR", "8 browsers are listening already; stop one")
        assert receive(links[0]) == ("RATE", RATE) and not hear(links[0], 1).any()
