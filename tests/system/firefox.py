# SPDX-License-Identifier: GPL-3.0-or-later
"""A headless Firefox, driven by its Marionette protocol, as Debian has no geckodriver."""
import base64
import json
import socket

from harness import wait_for

PREFERENCES = {"marionette.port": 0, "network.dns.disabled": True, "network.proxy.type": 0,
               "network.captive-portal-service.enabled": False,
               "network.connectivity-service.enabled": False, "network.trr.mode": 5,
               "media.cubeb.backend": "alsa",
               # The page's own process must reach the device below.
               "media.cubeb.sandbox": False, "security.sandbox.content.level": 0}
# Firefox plays only into a device, so it gets the test's JACK server.
SOUND_DEVICE = """pcm.!default { type plug  slave.pcm { type jack  name firefox
    playback_ports { 0 system:playback_1  1 system:playback_2 } } }"""


class Element:
    def __init__(self, browser, reference):
        self.browser, (self.id,) = browser, reference.values()

    def click(self):
        self.browser.call("ElementClick", id=self.id)

    def picture(self):
        return base64.b64decode(self.browser.call("TakeScreenshot", id=self.id)["value"])


class Firefox:
    """As much of Selenium's driver as the console's tests use. `spawn` starts and ends it."""

    def __init__(self, spawn, folder):
        profile = folder / "firefox"
        profile.mkdir()
        (profile / "user.js").write_text("".join(
            f"user_pref({json.dumps(name)}, {json.dumps(value)});\n"
            for name, value in PREFERENCES.items()))
        (profile / ".asoundrc").write_text(SOUND_DEVICE)
        spawn("firefox-esr", "--headless", "--marionette", "--no-remote", "--profile", profile,
              env={"HOME": str(profile)})
        port_file = profile / "MarionetteActivePort"
        port = wait_for(lambda: port_file.exists() and port_file.read_text(), "Firefox", 120)
        self.stream = socket.create_connection(("127.0.0.1", int(port)), 120).makefile("rwb")
        self.receive()
        self.call("NewSession", acceptInsecureCerts=True)

    def receive(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def call(self, command, **parameters):
        message = json.dumps([0, 0, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self.receive()
        assert not error, error
        return result

    def get(self, url):
        self.call("Navigate", url=url)

    def find_elements(self, using, value):
        return [Element(self, each) for each in self.call("FindElements", using=using, value=value)]

    def execute_script(self, script, *arguments):
        return self.call("ExecuteScript", script=script, args=arguments)["value"]

    def execute_async_script(self, script, *arguments):
        return self.call("ExecuteAsyncScript", script=script, args=arguments)["value"]

    def press(self, key):
        self.call("PerformActions", actions=[{"type": "key", "id": "keys", "actions": [
            {"type": kind, "value": key} for kind in ("keyDown", "keyUp")]}])

    def stroke(self, start, end):
        moves = [{"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in (start, end)]
        self.call("PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": [
            moves[0], {"type": "pointerDown", "button": 0},
            moves[1], {"type": "pointerUp", "button": 0}]}])
