# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends JACK servers again and again, by SIGTERM or SIGKILL, each under two `run` and at times a
`wiring`. A hang is a `run` that does not play on the next server, or a command that does not end.
usage: server_endings.py ENDINGS [SERVERS_AT_ONCE]"""
import multiprocessing
import pathlib
import random
import signal
import subprocess
import sys
import tempfile
import time

from conftest import take_private_shared_memory
from harness import HEDRON, write_text
from jack_server import JackServer
from rigs import through_rig

LINE = "[array line]\nshape = line\ncount = 2\nspacing = 0.1\n[focus spot]\narray = line\n"
PATIENCE_S = 60
endings, hangs = multiprocessing.Value("i"), multiprocessing.Value("i")


def end_one_server(jack: JackServer, engines: list, chance: random.Random, name: str) -> None:
    counts = [engine.log().count("playing as") for engine in engines]
    server = jack.spawn("jackd", "-n", jack.name, "--port-max", 32, "-d", "dummy", "-p", 1024)
    for engine, count in zip(engines, counts):
        engine.wait_for_log("playing as", count + 1, PATIENCE_S)
    wiring = None
    if chance.random() < 0.2:
        wiring = jack.spawn(HEDRON, "wiring", jack.folder / "line.ini", "--repeat", "--name", name,
                            "--to", "system:playback_{1-2}")
        time.sleep(chance.uniform(0, 0.3))  # so that some are caught as they open
    counts = [engine.log().count("has gone") for engine in engines]
    server.end(chance.choice([signal.SIGTERM, signal.SIGTERM, signal.SIGKILL]))
    for engine, count in zip(engines, counts):
        engine.wait_for_log("has gone", count + 1, PATIENCE_S)
    assert not wiring or wiring.process.wait(PATIENCE_S) == 1, wiring.log()


def run_lane(lane: int, total: int) -> None:
    chance = random.Random(lane)
    with tempfile.TemporaryDirectory() as path:
        folder = pathlib.Path(path)
        if take_private_shared_memory():
            tempfile.tempdir = path  # its servers' names are then its own too
        rig = through_rig(folder, 2, "[engine]\nconnect_outputs = system:playback_{1-2}\n")
        write_text(folder / "line.ini", LINE)
        while endings.value < total:
            with JackServer(folder) as jack:
                engines = [jack.spawn_engine(rig, "--wait", "--name", f"{name}-{lane}")
                           for name in ("left", "right")]
                try:
                    while endings.value < total:
                        end_one_server(jack, engines, chance, f"wiring-{lane}")
                        count_ending()
                    for engine in engines:
                        engine.stop()
                except (AssertionError, subprocess.TimeoutExpired) as failure:
                    statuses = [engine.process.poll() for engine in engines]
                    print(f"FAILED, exit statuses {statuses}: {str(failure)[-500:]}", flush=True)
                    with hangs.get_lock():
                        hangs.value += 1
                    return  # what has failed may spoil every later server of this lane


def count_ending() -> None:
    with endings.get_lock():
        endings.value += 1
        if endings.value % 100 == 0:
            print(f"{endings.value} endings, {hangs.value} hangs or crashes", flush=True)


def main() -> int:
    total, lane_count = int(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 4
    lanes = [multiprocessing.Process(target=run_lane, args=(lane, total))
             for lane in range(lane_count)]
    for lane in lanes:
        lane.start()
    for lane in lanes:
        lane.join()
    print(f"{hangs.value} hangs or crashes in {endings.value} server endings")
    return int(hangs.value > 0 or any(lane.exitcode for lane in lanes))


if __name__ == "__main__":
    sys.exit(main())
