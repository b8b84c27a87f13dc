# SPDX-License-Identifier: GPL-3.0-or-later
"""Whatever befalls the JACK server, every command says so and ends, and `run` comes back."""
import pathlib
import shlex
import signal
import time

import numpy as np
import pytest

from harness import HEDRON, PRELOADS, RATE, ROOT, wait_for, write_text
from rigs import through_rig
from steady_rig import SOURCE_LEVEL, Ear, SteadyRig, frozen

LINE = "[array line]\nshape = line\ncount = 2\nspacing = 0.1\n[focus spot]\narray = line\n"


def spawn_wiring(jack, folder, name, **options):
    return jack.spawn(HEDRON, "wiring", write_text(folder / f"{name}.ini", LINE), "--repeat",
                      "--to", "system:playback_{1-2}", "--name", name, **options)


@pytest.mark.tsan
def test_a_frozen_server_is_reported_and_a_mute_meanwhile_holds(jack, tmp_path):
    with SteadyRig(jack.start(), tmp_path).start() as rig:
        with frozen(jack.jackd):
            rig.engine.wait_for_log("the JACK server has stopped")
            assert "has stopped" in rig.osc.query("/engine/status")
            rig.set("/engine/mute", 1)
            thawed_s = time.monotonic()
        rig.wait_for_reading("/engine/status", "playing")
        assert rig.ear.level() == 0 and rig.ear.last_sound_s < thawed_s
        rig.set("/engine/mute", 0)
        rig.ear.wait_for_level(SOURCE_LEVEL)
        rig.engine.stop()


def test_every_command_ends_under_a_frozen_server(jack, tmp_path):
    rig = through_rig(tmp_path)
    playing = jack.start(period=1024).run(rig)
    wiring, interrupted = (spawn_wiring(jack, tmp_path, name) for name in ("first", "second"))
    measure = jack.spawn(HEDRON, "measure", tmp_path / "out.wav", "--play", "system:playback_1",
                         "--record", "system:capture_1", "--repeats", 64)
    for program, words in ((wiring, "playing"), (interrupted, "playing"), (measure, "measuring")):
        program.wait_for_log(words)
    with frozen(jack.jackd):
        latecomers = [jack.spawn(HEDRON, "doctor"), spawn_wiring(jack, tmp_path, "third"),
                      jack.spawn_engine(rig, "--name", "late"),
                      jack.spawn(HEDRON, "demo", "--seconds", 1, cwd=tmp_path)]
        waiting = jack.spawn_engine(rig, "--name", "patient", "--wait")
        assert playing.end(signal.SIGINT) == 0 and interrupted.end(signal.SIGINT) == 1
        for program in (wiring, measure, *latecomers):
            assert program.process.wait(30) == 1
            assert "it has stalled" in program.log()
        waiting.wait_for_log("does not answer")
    jack.jackd.end(signal.SIGKILL)
    jack.start()
    waiting.wait_for_log("playing")


def test_a_client_closes_while_libjack_is_busy_with_the_others_going(jack, tmp_path):
    slow = {"LD_PRELOAD": str(PRELOADS / "slow_notifications.so")}
    engine = jack.start(period=1024).run(through_rig(tmp_path), env=slow)
    others = [spawn_wiring(jack, tmp_path, name, env=slow) for name in ("first", "second")]
    for program in others:
        program.wait_for_log("playing")
    jack.jackd.end()
    for program in others:
        assert program.process.wait(30) == 1 and "server has gone" in program.log()
    jack.start()
    engine.wait_for_log("playing", 2)  # which it never could with libjack's lock left held
    engine.stop()


def test_a_client_that_goes_while_we_open_does_not_spoil_its_place(jack, tmp_path):
    rig, held, due = through_rig(tmp_path), tmp_path / "held", tmp_path / "due"
    leaver = jack.start().run(rig, "--name", "leaver")
    held.touch()
    due.touch()
    engine = jack.spawn_engine(rig, "--wait", env={
        "LD_PRELOAD": str(PRELOADS / "slow_notifications.so"), "OPENING_HELD": str(held),
        "OPENING_DUE": str(due)})
    wait_for(lambda: not due.exists(), "the opening")
    leaver.stop()
    held.unlink()
    engine.wait_for_log("playing")
    mappings = pathlib.Path(f"/proc/{engine.process.pid}/maps").read_text()
    assert "_leaver" not in mappings and f"{jack.name}_hedron" in mappings
    Ear(jack).close()  # it takes the leaver's place, and is woken by us


def command_of_the_shipped_unit(options):
    unit = (ROOT / "systemd" / "system" / "hedron-jackd.service").read_text().splitlines()
    assert "Restart=always" in unit
    (line,) = (line.partition("=")[2] for line in unit if line.startswith("ExecStart="))
    return shlex.split(line.replace("@BINDIR@", str(HEDRON.parent))
                       .replace("$JACKD_OPTIONS", options))


def test_sound_reaches_an_alsa_card_and_returns_with_it(jack, tmp_path):
    card = tmp_path / "card.raw"
    alsa = write_text(tmp_path / "alsa.conf", f"""
        pcm_type.usb_card.lib "{PRELOADS / 'usb_card.so'}"
        pcm.usb.type usb_card
        """)

    def start_unit():
        return jack.spawn(*command_of_the_shipped_unit(
            f"-n {jack.name} -R -S -d alsa -P usb -r {RATE} -p 1024 -n 3"),
            env={"ALSA_CONFIG_PATH": str(alsa), "USB_CARD": str(card)})

    def card_plays():
        frames = np.fromfile(card, "<i4", card.stat().st_size // 8 * 2).reshape(-1, 2) / 2 ** 31
        return len(frames) > 4096 and np.allclose(frames[-4096:], [0, SOURCE_LEVEL], atol=1e-5)

    rig = SteadyRig(jack, tmp_path, engine_connect_outputs="system:playback_2")
    card.touch()
    unit, engine = start_unit(), rig.spawn("--wait")
    wait_for(card_plays, "sound on the card")
    card.unlink()
    engine.wait_for_log("its sound card has been unplugged")
    assert rig.osc.query("/engine/status").startswith("silent")
    assert unit.process.wait(60) == 1 and "ending /usr/bin/jackd" in unit.log()
    assert start_unit().process.wait(60) == 1, "without the card, the unit fails and is retried"
    card.touch()
    unit = start_unit()
    wait_for(card_plays, "sound on the card again")
    rig.wait_for_reading("/engine/status", "playing")
    engine.stop()
    unit.stop()
