# SPDX-License-Identifier: GPL-3.0-or-later
"""The second port of [web]: its certificate, and the QR code that leads to it."""
import hashlib
import http.client
import os
import pty
import re
import socket
import ssl
import stat
import subprocess

import pytest

from harness import HEDRON, hedron, wait_for, write_text
from web_client import WebClient, read_qr_code

pytestmark = pytest.mark.asan


@pytest.fixture
def rig(tmp_path):
    return write_text(tmp_path / "rig.ini", "[eq tone]\n[web]\nport = 0\nhttps = on\n")


def serve(jack, rig, *settings):
    """The certificate that it serves, and its log."""
    engine = jack.spawn(HEDRON, "run", rig, "--wait", *(f"--set=web.{key}" for key in settings))
    web = WebClient(engine, secure=True)
    pem = ssl.get_server_certificate((web.host, web.port))
    strict = http.client.HTTPSConnection(web.host, web.port,
                                         context=ssl.create_default_context(cadata=pem))
    with socket.create_connection((web.host, web.port)) as half_done:
        half_done.sendall(b"\x16\x03\x01\x02\x00")  # a handshake that goes no further
        strict.request("POST", "/engine/mute", "true")
        assert strict.getresponse().status == 200
    engine.stop()
    return ssl.PEM_cert_to_DER_cert(pem), engine.log()


def make_pair(folder, name, *more):
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-subj", "/CN=lab", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", f"{name}.key", "-out", f"{name}.pem",
                    *(more or ["-nodes"])], cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.pem", folder / f"{name}.key"


@pytest.mark.tsan
def test_the_certificate_is_made_once_and_kept(jack, rig, tmp_path):
    first, log = serve(jack, rig)
    assert hashlib.sha256(first).digest().hex(":").upper() in log and "will warn" in log
    (kept,) = tmp_path.glob("*/web.certificate")
    assert stat.S_IMODE(kept.stat().st_mode) == 0o600
    assert serve(jack, rig)[0] == first
    whole = kept.read_text()
    for unusable in (whole.replace("certificate 1", "certificate 2"), whole[:400]):
        kept.write_text(unusable)
        other, log = serve(jack, rig)
        assert other != first and str(kept) in log and kept.read_text() == unusable


def test_an_expired_certificate_is_renewed(jack, rig, tmp_path):
    chain, key = make_pair(tmp_path, "old")
    expired = subprocess.run(["openssl", "x509", "-in", chain, "-key", key, "-days", "-1"],
                             check=True, capture_output=True, text=True).stdout
    (tmp_path / "rig.state").mkdir()
    write_text(tmp_path / "rig.state" / "web.certificate",
               f"hedron-web-certificate 1\n{expired}{key.read_text()}")
    renewed, log = serve(jack, rig)
    assert "was renewed" in log and serve(jack, rig)[0] == renewed


def test_the_user_s_own_certificate(jack, rig, tmp_path):
    chain, key = make_pair(tmp_path, "own")
    own = ssl.PEM_cert_to_DER_cert(chain.read_text())
    served, log = serve(jack, rig, f"certificate={chain}", f"private_key={key}")
    assert served == own and "will warn" not in log
    both = tmp_path / "both.pem"
    both.write_text("\ufeff" + key.read_text() + chain.read_text(), newline="\r\n")
    assert serve(jack, rig, f"certificate={both}")[0] == own
    assert not list(tmp_path.glob("*/web.certificate"))

    other_key = make_pair(tmp_path, "other")[1]
    locked_key = make_pair(tmp_path, "locked", "-passout", "pass:secret")[1]
    for settings, words in [
            ([f"certificate={chain}"], "holds no private key"),
            ([f"certificate={key}"], "holds no certificate"),
            ([f"certificate={tmp_path}/absent.pem"], "absent.pem"),
            ([f"private_key={key}"], "name its certificate too"),
            ([f"certificate={chain}", f"private_key={other_key}"], "do not match"),
            ([f"certificate={chain}", f"private_key={locked_key}"], "has a password"),
            (["port=8000", "https_port=8000"], "HTTP has that port")]:
        refused = hedron("check", rig, *(f"--set=web.{key}" for key in settings), status=1)
        assert words in refused.stderr and "[web]" in refused.stderr


def test_loopback_has_no_second_port_unless_asked(jack, rig):
    web = WebClient(jack.spawn(HEDRON, "run", rig, "--wait", "--set", "web.https=auto"))
    status, answer = web.request("GET", "/.hedron/phone")
    assert status == 404 and "listen = 0.0.0.0" in answer["error"]


def test_the_terminal_shows_a_qr_code_that_scans(jack, rig, tmp_path):
    if subprocess.run(["unshare", "-rn", "true"], capture_output=True).returncode:
        pytest.skip("network namespaces are not allowed here")
    terminal, inner = pty.openpty()
    engine = subprocess.Popen(["unshare", "-rn", HEDRON, "run", rig, "--wait", "--set",
                               "web.listen=0.0.0.0"], env=jack.env, stderr=inner)
    os.close(inner)
    shown = bytearray()
    try:
        wait_for(lambda: shown.extend(os.read(terminal, 4096)) or b"fingerprint" in shown)
    finally:
        engine.terminate()
        engine.wait()
        os.close(terminal)
    lines = re.findall("hedron: (█.*█|▀+)", shown.decode())
    rows = [" ".join(str(int(cell not in light)) for cell in line for _ in range(4))
            for line in lines for light in ("▀█", "▄█") for _ in range(4)]
    picture = f"P1 {4 * len(lines[0])} {len(rows)}\n" + "\n".join(rows) + "\n"
    url = read_qr_code(picture.encode(), tmp_path)
    assert re.fullmatch(r"https://localhost:\d+/\?token=\w{32}#point", url)
    assert url.encode() in shown
