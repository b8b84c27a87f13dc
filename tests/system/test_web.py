# SPDX-License-Identifier: GPL-3.0-or-later
"""[web] as an HTTP client sees it."""
import contextlib
import signal
import socket

import pytest

from harness import HEDRON, free_port, hedron, noise, wait_for, write_text, write_wav
from osc_client import OscClient
from web_client import WebClient

pytestmark = pytest.mark.asan


def write_rig(folder, osc_port, more=""):
    return write_text(folder / "rig.ini", f"""
        [array line]
        shape = line
        count = 4
        spacing = 0.1
        [focus voice]
        array = line
        [matrix plain]
        file = {write_wav(folder / "filter.wav", noise(8))}
        [osc]
        port = {osc_port}
        [web]
        port = 0
        hosts = lab.example, other.example
        {more}
        """)


@pytest.fixture
def web(jack, tmp_path):
    """An engine still waiting for its JACK server."""
    osc_port = free_port()
    engine = jack.spawn(HEDRON, "run", write_rig(tmp_path, osc_port), "--wait")
    client = WebClient(engine)
    client.engine, client.osc_port = engine, osc_port
    yield client
    engine.stop()


def test_oscquery_serves_every_parameter(web, tmp_path):
    assert web.url == f"http://127.0.0.1:{web.port}/"
    root, osc = web.get("/"), OscClient(web.osc_port)
    assert {"engine", "line", "voice", "plain", "osc", "web"} <= set(root["CONTENTS"])
    for group in root["CONTENTS"].values():
        for node in group["CONTENTS"].values():
            assert node["DESCRIPTION"]
            if node["ACCESS"] == 3 and node["TYPE"] in ("f", "i", "T"):
                assert node["VALUE"] == pytest.approx(osc.query_list(node["FULL_PATH"]))
            assert node["ACCESS"] == 2 or len(node["VALUE"]) == len(node["TYPE"])
    assert web.get("/voice/") == web.get("/voice") == root["CONTENTS"]["voice"]
    x = web.get("/voice/x")
    assert (x["TYPE"], x["VALUE"], x["ACCESS"], x["UNIT"]) == ("f", [1], 3, ["distance.m"])
    assert web.get("/voice/wave?RANGE") == {"RANGE": [{"VALS": ["point", "plane"]}]}
    assert web.get("/?HOST_INFO")["OSC_PORT"] == web.osc_port
    assert web.request("GET", "/voice?VALUE") == (204, b"")
    assert web.request("GET", "/voice?COLOUR")[0] == 400
    assert web.request("GET", "/voice/mutt") == (
        404, {"error": "there is no /voice/mutt; did you mean /voice/mute?"})
    assert web.value("/plain/file") == "filter.wav" and str(tmp_path) not in str(root)


def test_browsers_get_the_console(web):
    page = web.get("/?HTML")
    assert page.startswith(b"<!doctype html>")
    assert web.request("GET", "/", Accept="text/html,*/*;q=0.8") == (200, page)
    assert web.request("GET", "/.hedron/assets/../../rig.ini")[0] == 404


def test_posts_write_or_say_why_not(web):
    assert web.post("/voice/x", 2.5) == (200, {"/voice/x": [2.5]})
    assert web.post("/voice/y", {"VALUE": [-1]})[0] == 200
    assert web.post("/", {"/voice/wave": "plane", "/voice/mute": True})[0] == 200
    for path, value, status, words in [
            ("/voice/x", 1e9, 400, "out of range"), ("/voice/x", [[1], {}], 400, "a value is"),
            ("/voice/x", None, 400, "one value"), ("/voice/aim_x", 1, 400, "a reading"),
            ("/plain/file", "other.wav", 400, "cannot change"), ("/", 3, 400, "post a value"),
            ("/", {"/nothing/x": 1, "/engine/mute": True}, 404, "there is no")]:
        answer = web.post(path, value)
        assert answer[0] == status and words in answer[1]["error"]
    assert "not JSON" in web.request("POST", "/voice/wave", b"plane\xff")[1]["error"]
    assert web.request("GET", "/%ff%fe/x")[0] == 404
    assert web.request("POST", "/%ff/x", "1")[0] == 400
    assert [web.value(f"/voice/{key}") for key in ("x", "y", "wave")] == [2.5, -1, "plane"]
    assert web.value("/engine/mute") is True


def test_minus_infinity_silences_however_it_is_spelt(web):
    for body in ("-Infinity", "-inf", "-1e999", '"-inf"', '{"VALUE": [-Infinity]}'):
        assert web.post("/voice/gain_db", 0)[0] == 200
        assert web.request("POST", "/voice/gain_db", body) == (200, {"/voice/gain_db": [-120]})
    for body in ("Infinity", "1e999", "NaN", "-infinite", '"-inf'):
        assert web.request("POST", "/voice/gain_db", body)[0] == 400


def test_host_and_origin_are_checked(web):
    for host in ("localhost", f"LOCALHOST:{web.port}", "[::1]:1", "other.example:80"):
        assert web.request("GET", "/", Host=host)[0] == 200
    for host in ("elsewhere.example", "localhost.example", "127.0.0.1.example", "192.0.2.1", "",
                 "example", "[::1", "localhost:80@elsewhere.example", "x" * 300):
        assert web.request("GET", "/", Host=host)[0] == 403
    for origin in ("http://elsewhere.example", "null", f"http://127.0.0.1:{web.port + 1}"):
        assert web.post("/voice/x", 3, Origin=origin)[0] == 403
    assert web.value("/voice/x") == 1
    assert web.post("/voice/x", 3, Origin=web.url.rstrip("/"))[0] == 200


def test_requests_are_bounded(web):
    assert web.request("POST", "/voice/x", **{"Content-Length": "65537"})[0] == 413
    assert web.request("POST", "/voice/x", **{"Transfer-Encoding": "chunked"})[0] == 411
    assert web.request("POST", "/voice/x", "2".rjust(65536))[0] == 200
    assert web.request("DELETE", "/voice")[0] == 405
    with contextlib.suppress(ConnectionError):  # it may hang up with the rest unread
        assert web.request("GET", "/", Padding="x" * 40000)[0] == 431
    assert web.value("/voice/x") == 2


def test_streams_and_connections_are_bounded(web):
    streams = [web.events() for _ in range(32)]
    assert all(next(stream)[0] == "tree" for stream in streams)
    assert web.request("GET", "/.hedron/events")[0] == 503
    with contextlib.ExitStack() as stack:
        for _ in range(128 - 32):
            stack.enter_context(socket.create_connection((web.host, web.port)))
        extra = stack.enter_context(socket.create_connection((web.host, web.port), timeout=0.3))
        with contextlib.suppress(TimeoutError, ConnectionError):
            extra.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert extra.recv(1) == b""
        assert OscClient(web.osc_port).query("/voice/x") == 1
    assert web.value("/voice/x") == 1  # and the engine then stops with its streams open


def test_a_stalled_client_holds_up_nothing(web, tmp_path):
    # Far more than a socket's buffers hold, in the stream's first event alone.
    write_rig(tmp_path, web.osc_port, "".join(f"[focus f{n}]\narray = line\n" for n in range(150)))
    web.request("POST", "/engine/reload")
    wait_for(lambda: web.request("GET", "/f149")[0] == 200)
    with socket.socket() as stalled, socket.create_connection((web.host, web.port)) as half_done:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        stalled.connect((web.host, web.port))
        stalled.sendall(b"GET /.hedron/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        half_done.sendall(b"POST /voice/x HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        events, osc = web.events(), OscClient(web.osc_port)
        assert next(events)[0] == "tree"
        for x in range(2, 12):
            osc.send("/voice/x", x)
            wait_for(lambda: next(events)[1].get("/voice/x") == [x])


def test_events_and_description_follow_the_engine(web, jack, tmp_path):
    events = web.events()
    assert next(events)[1]["CONTENTS"]["voice"]["CONTENTS"]["x"]["VALUE"] == [1]
    assert web.request("GET", "/.hedron/rig")[0] == 503
    jack.start()
    web.engine.wait_for_log("playing")
    described = web.get("/.hedron/rig")
    assert described["outputs"] == 4 and str(tmp_path) not in str(described)
    assert web.request("GET", "/.hedron/view/voice")[0] == 400

    write_rig(tmp_path, web.osc_port, "[focus added]\narray = line")
    assert web.request("POST", "/engine/reload")[0] == 200
    wait_for(lambda: "added" in next(events)[1].get("CONTENTS", ()))
    write_rig(tmp_path, web.osc_port, "listen = localhost")  # this restarts the server
    web.engine.process.send_signal(signal.SIGHUP)
    web.engine.wait_for_log("console at", count=2)


def test_bad_addresses_are_explained(web, jack, tmp_path):
    rig = write_rig(tmp_path, free_port())
    refused = hedron("check", rig, "--set", "web.listen=lab", status=1)
    assert "is not an IP address" in refused.stderr
    second = jack.spawn(HEDRON, "run", rig, "--wait", "--set", f"web.port={web.port}")
    assert second.process.wait(30) == 1
    assert f"[web] port: cannot listen on TCP port {web.port}" in second.log()
