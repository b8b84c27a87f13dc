# SPDX-License-Identifier: GPL-3.0-or-later
"""HTTP and a headless Chromium, pointed at an engine that a test has started."""
import contextlib
import http.client
import json
import os
import re
import shutil
import urllib.parse

from selenium import webdriver
from selenium.webdriver.chrome.service import Service


class WebClient:
    def __init__(self, engine):
        engine.wait_for_log("console at ")
        self.url = re.search(r"console at (\S+)", engine.log())[1]
        address = urllib.parse.urlsplit(self.url)
        self.host, self.port, self.query = address.hostname, address.port, address.query

    def connect(self):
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

    def events(self):
        """Yields (name, data) for ever."""
        with contextlib.closing(self.connect()) as connection:
            connection.request("GET", "/.hedron/events")
            stream = connection.getresponse()
            assert stream.status == 200
            while True:
                name, data, _ = (stream.readline().decode().partition(": ")[2] for _ in range(3))
                yield name.strip(), json.loads(data)


def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                 "disable-background-networking", "disable-component-update", "no-proxy-server",
                 "disable-dev-shm-usage", "hide-scrollbars"):
        options.add_argument(f"--{flag}")
    if os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it will not start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)


def set_screen(browser, width, height, touch=False, scale=1):
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
        "width": width, "height": height, "deviceScaleFactor": scale, "mobile": touch})
    browser.execute_cdp_cmd("Emulation.setTouchEmulationEnabled", {"enabled": touch})
