# SPDX-License-Identifier: GPL-3.0-or-later
"""The package and its units under a real systemd, on a pretend USB card: make test-systemd."""
import os
import re
import shutil

import numpy as np
import pytest

from container import Container
from harness import PRELOADS, RATE, ROOT, wait_for, write_text, write_wav

LEVEL = 0.25
CARD = "/dev/shm/card.raw"
RIG = """
    [engine]
    connect_outputs = system:playback_1
    [player steady]
    file = steady.wav
    loop = on
    [matrix through]
    file = unit.wav
    [presets]
    [osc]
    port = 9000
    [web]
    """
# Nodes with no driver behind them. Opening one fails, but differently once it is let through.
SENSORS = {"/dev/ttyACM0": (166, "dialout"), "/dev/ttyUSB0": (188, "dialout"),
           "/dev/snd/midiC1D0": (116, "audio")}
LET_THROUGH = "No such device"


class Lab(Container):
    def prepare(self):
        self.run("mkdir /etc/hedron /dev/snd; mknod -m 660 /dev/snd/seq c 116 251; "
                 "chgrp audio /dev/snd/seq")
        for node, (major, group) in SENSORS.items():
            self.run(f"mknod -m 660 {node} c {major} 250; chgrp {group} {node}")
        shutil.copy(PRELOADS / "usb_card.so", self.path("/usr/lib"))
        write_text(self.path("/etc/hedron/alsa.conf"),
                   'pcm_type.usb_card.lib "/usr/lib/usb_card.so"\npcm.usb.type usb_card\n'
                   'seq.hw.type hw\n')
        write_wav(self.path("/etc/hedron/steady.wav"), np.full(RATE, LEVEL))
        write_wav(self.path("/etc/hedron/unit.wav"), [1.0])
        self.write_rig()
        self.plug_card_in()

    def write_rig(self, more=""):
        write_text(self.path("/etc/hedron/lab.ini"), RIG.replace("\n    ", "\n") + more)

    def install(self, variable="HEDRON_DEB"):
        shutil.copy(ROOT / os.environ[variable], self.path("/tmp/hedron.deb"))
        return self.run("dpkg --install /tmp/hedron.deb")

    def start(self):
        """With the unit's own options, but for the card, and patient with a busy machine."""
        unit = self.path("/usr/lib/systemd/system/hedron-jackd.service").read_text()
        options = re.search(r'"JACKD_OPTIONS=(.*)"', unit)[1].replace("-d hw:0", "-P usb -n 3")
        write_text(self.path("/etc/hedron/jackd.env"), f"""
            JACKD_OPTIONS=-S {options.replace("-p 256", "-p 1024")}
            ALSA_CONFIG_PATH=/etc/hedron/alsa.conf
            USB_CARD={CARD}
            """)
        self.run("systemctl enable --now hedron@lab")

    def plug_card_in(self):
        self.run(f"install -m 666 /dev/null {CARD}")

    def show(self, key, unit="hedron@lab"):
        return self.run(f"systemctl show --value --property={key} {unit}")

    def journal(self):
        return self.run("journalctl --output=cat --unit='hedron*'")

    def wait_for_log(self, text):
        wait_for(lambda: text in self.journal(), repr(text), 90)

    def wait_for_sound(self, level=LEVEL):
        card = self.path(CARD)
        start = card.stat().st_size // 8

        def heard():
            end = card.stat().st_size // 8
            if end < start + 4096:
                return False
            left = np.fromfile(card, "<i4", 2 * 4096, offset=8 * (end - 4096))[::2] / 2 ** 31
            return np.allclose(left, level, atol=1e-4)
        wait_for(heard, f"a level of {level} on the card", 90)

    def turn_down(self):
        self.run("oscsend 127.0.0.1 9000 /through/gain_db f -20")
        self.wait_for_sound(LEVEL / 10)


@pytest.fixture
def lab(tmp_path):
    assert os.geteuid() == 0, "a container needs root"
    container = Lab(tmp_path)
    try:
        container.wait_for_boot()
        container.prepare()
        yield container
        print(container.journal())
    finally:
        container.close()


@pytest.fixture
def playing(lab):
    lab.install()
    lab.start()
    lab.wait_for_sound()
    return lab


def test_start_reload_and_removal(playing):
    lab = playing
    wait_for(lambda: lab.show("StatusText") == "playing")
    pid = lab.show("MainPID")
    assert lab.run(f"ps -o user= {pid}") == "hedron"
    # A SOFA head, so that libnetcdf and its process run in the sandbox too.
    lab.write_rig("[binaural ears]\ninput = 1\noutputs = 2-3\n")
    lab.run("sed -i 's/^loop = on/&\\ngain_db = -20/' /etc/hedron/lab.ini; "
            "systemctl reload hedron@lab")
    lab.wait_for_log("reloaded")
    lab.wait_for_sound(LEVEL / 10)

    lab.write_rig("[nonsense]\n")
    lab.run("systemctl reload hedron@lab")
    lab.wait_for_log("nonsense")
    wait_for(lambda: lab.show("ActiveState") == "active")
    lab.wait_for_sound(LEVEL / 10)
    assert lab.show("MainPID") == pid

    lab.run("dpkg --purge hedron")
    assert lab.run("pgrep -u hedron", status=1) == ""
    assert "Failed with result" not in lab.journal()
    assert lab.run("find /etc/systemd -name 'hedron*'") == ""
    assert lab.path("/etc/hedron/lab.ini").exists()


def test_a_crash_and_a_hang_end_in_the_same_sound(playing):
    lab = playing
    lab.turn_down()
    wait_for(lambda: "-20" in lab.run("cat /var/lib/hedron/lab/*.*", status=None), "the saving")
    for restarts, signal in enumerate(["KILL", "STOP"], 1):
        lab.run(f"kill -{signal} {lab.show('MainPID')}")
        wait_for(lambda: lab.show("NRestarts") == str(restarts) and
                 lab.show("StatusText") == "playing", "the restart", 120)
        lab.wait_for_sound(LEVEL / 10)
    assert "hedron@lab.service: Watchdog timeout" in lab.journal()


def test_the_rig_outlasts_its_server_and_its_card(playing):
    lab = playing
    pid = lab.show("MainPID")
    lab.run("kill -KILL $(pgrep -x -u hedron jackd)")
    wait_for(lambda: lab.show("NRestarts", "hedron-jackd") != "0", "a new server")
    lab.wait_for_sound()

    lab.path(CARD).unlink()
    lab.wait_for_log("ending /usr/bin/jackd")
    restarts = int(lab.show("NRestarts", "hedron-jackd"))
    wait_for(lambda: int(lab.show("NRestarts", "hedron-jackd")) >= restarts + 2, "retries", 90)
    lab.plug_card_in()
    lab.wait_for_sound()
    assert lab.show("MainPID") == pid


def test_an_upgrade_plays_on_and_lets_the_sensors_in(lab):
    lab.write_rig("".join(f"[tracker sensor{number}]\nport = {node}\n"
                          for number, node in enumerate(SENSORS)))
    lab.install("HEDRON_PREVIOUS_DEB")
    lab.start()
    lab.wait_for_sound()
    lab.turn_down()
    lab.run("oscsend 127.0.0.1 9000 /presets/store s quiet")
    wait_for(lambda: lab.run("grep -rl quiet /var/lib/hedron/lab || :"), "the preset")
    assert f"midiC1D0: {LET_THROUGH}" not in lab.journal()
    pid = lab.show("MainPID")

    assert "until you restart them" in lab.install()
    lab.wait_for_sound(LEVEL / 10)
    assert lab.show("MainPID") == pid and lab.show("NeedDaemonReload") == "no"

    lab.run("systemctl restart hedron-jackd hedron@lab")
    wait_for(lambda: lab.show("StatusText") == "playing", "the new version", 90)
    lab.run(f"cmp /usr/bin/hedron /proc/{lab.show('MainPID')}/exe")
    lab.run("oscsend 127.0.0.1 9000 /through/gain_db f 0")
    lab.wait_for_sound()
    lab.run("oscsend 127.0.0.1 9000 /presets/recall s quiet")
    lab.wait_for_sound(LEVEL / 10)
    for node in SENSORS:
        lab.wait_for_log(f"{node}: {LET_THROUGH}")

    assert "/dev/snd/seq" not in lab.journal(), "the old options had no -X seq"
    lab.run("systemctl stop hedron-jackd hedron@lab")
    lab.start()
    lab.wait_for_log(f"/dev/snd/seq failed: {LET_THROUGH}")
    lab.wait_for_sound()
