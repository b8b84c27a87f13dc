# SPDX-License-Identifier: GPL-3.0-or-later
"""HTTP and a headless Chromium, pointed at an engine that a test has started."""
import contextlib
import http.client
import json
import os
import re
import shutil
import ssl
import subprocess
import urllib.parse

import websocket
from selenium import webdriver
from selenium.webdriver.chrome.service import Service


class WebClient:
    def __init__(self, engine, secure=False):
        said = "with a phone, open " if secure else "console at "
        engine.wait_for_log(said)
        self.url, self.secure = re.search(said + r"(\S+)", engine.log())[1], secure
        address = urllib.parse.urlsplit(self.url)
        self.host, self.port, self.query = address.hostname, address.port, address.query

    def connect(self):
        if self.secure:
            return http.client.HTTPSConnection(self.host, self.port, timeout=30,
                                               context=ssl._create_unverified_context())
        return http.client.HTTPConnection(self.host, self.port, timeout=30)

    def request(self, method, path, body=None, **headers):
        """The status, and the body: parsed where it is JSON."""
        with contextlib.closing(self.connect()) as connection:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            data = response.read()
        is_json = response.getheader("Content-Type") == "application/json"
        return response.status, json.loads(data) if is_json else data

    def get(self, path):
        status, body = self.request("GET", path)
        assert status == 200, body
        return body

    def post(self, path, value, **headers):
        return self.request("POST", path, json.dumps(value), **headers)

    def value(self, address):
        (value,) = self.get(f"{address}?VALUE&{self.query}")["VALUE"]
        return value

    def socket(self, path="/", **options):
        return contextlib.closing(websocket.create_connection(
            f"{'wss' if self.secure else 'ws'}://{self.host}:{self.port}{path}", timeout=30,
            sslopt={"cert_reqs": ssl.CERT_NONE}, http_no_proxy=["*"],
            **{"suppress_origin": "origin" not in options, **options}))

    def events(self):
        """Yields (name, data) for ever."""
        with contextlib.closing(self.connect()) as connection:
            connection.request("GET", "/.hedron/events")
            stream = connection.getresponse()
            assert stream.status == 200
            while True:
                name, data, _ = (stream.readline().decode().partition(": ")[2] for _ in range(3))
                yield name.strip(), json.loads(data)


def read_qr_code(picture, folder):
    """What a scanner reads from the bytes of a picture."""
    (folder / "qr-code").write_bytes(picture)
    return subprocess.run(["zbarimg", "--quiet", "--raw", "--nodbus", folder / "qr-code"],
                          capture_output=True, text=True, check=True).stdout.strip()


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", "hide-scrollbars"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it will not start as root otherwise
    options.accept_insecure_certs = True
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


def set_screen(browser, width, height, touch=False, scale=1):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": scale, "mobile": touch})
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})
