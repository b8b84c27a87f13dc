#!/usr/bin/env python3
# SPDX-License-Identifier: GPL-3.0-or-later
"""A blind ABX test between two patterns of a beam, at equal radiated power.

    python3 abx.py results.csv --patterns cardioid hypercardioid

Type a, b or x to listen, then "x=a" or "x=b" to answer. It needs only Python.
"""
import argparse
import csv
import math
import random
import socket
import struct
import sys
import time
from typing import TextIO

GAP_S = 0.3  # every change hides in the same silence, so its sound gives nothing away


def osc_text(text: str) -> bytes:
    data = text.encode()
    return data + b"\0" * (4 - len(data) % 4)


def osc_message(address: str, *values: str | float) -> bytes:
    tags = "".join("s" if isinstance(value, str) else "f" for value in values)
    return osc_text(address) + osc_text("," + tags) + b"".join(
        osc_text(value) if isinstance(value, str) else struct.pack(">f", value) for value in values)


class Hedron:
    def __init__(self, host: str, port: int) -> None:
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.connect((host, port))
        self.socket.settimeout(10)

    def set(self, address: str, *values: str | float) -> None:
        """Returns once Hedron has taken it, and ends the test if it is refused."""
        self.socket.send(osc_message("/osc/subscribe", "/osc/refused"))
        self.socket.send(osc_message(address, *values))
        self.socket.send(osc_message("/engine/status"))  # answered after any refusal
        while True:
            words = [word.decode() for word in self.socket.recv(65536).split(b"\0") if word]
            if words[0] == "/osc/refused":
                sys.exit(f"Hedron refused a message: {words[-1]}")
            if words[0] == "/engine/status":
                if words[-1] != "playing":
                    sys.exit(f"Hedron is not playing: {words[-1]}")
                return


def present(hedron: Hedron, beam: str, pattern: str, mark: str) -> None:
    hedron.set(f"/{beam}/mute", 1)
    time.sleep(GAP_S / 3)
    hedron.set(f"/{beam}/pattern", pattern)
    time.sleep(2 * GAP_S / 3)
    hedron.set("/engine/mark", mark)
    hedron.set(f"/{beam}/mute", 0)


def ask(hedron: Hedron, beam: str, trial: int, patterns: dict[str, str]) -> str:
    while True:
        typed = input(f"Trial {trial}: a, b, x, x=a or x=b? ").replace(" ", "").lower()
        if typed in patterns:
            present(hedron, beam, patterns[typed], f"trial {trial} plays {typed}")
        elif typed in ("x=a", "x=b"):
            hedron.set(f"/{beam}/mute", 1)
            hedron.set("/engine/mark", f"trial {trial} answer {typed}")
            return typed[-1]


def run_trials(options: argparse.Namespace, file: TextIO) -> int:
    hedron, (a, b), right = Hedron(options.host, options.port), options.patterns, 0
    hedron.set(f"/{options.beam}/mute", 1)
    hedron.set(f"/{options.beam}/level", "power")
    results = csv.writer(file)
    results.writerow(["trial", "a", "b", "x", "answer", "correct"])
    for trial in range(1, options.trials + 1):
        x = random.SystemRandom().choice("ab")
        answer = ask(hedron, options.beam, trial, {"a": a, "b": b, "x": a if x == "a" else b})
        right += answer == x
        results.writerow([trial, a, b, x, answer, int(answer == x)])
        file.flush()
    return right


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", help="a new CSV file")
    parser.add_argument("--patterns", nargs=2, default=["cardioid", "hypercardioid"])
    parser.add_argument("--beam", default="voice")
    parser.add_argument("--trials", type=int, default=16)
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=9000)
    options = parser.parse_args()
    try:
        with open(options.results, "x", newline="") as file:
            right = run_trials(options, file)
    except (EOFError, KeyboardInterrupt):
        sys.exit(f"\nBroken off; the trials so far are in {options.results}")
    except (ConnectionError, TimeoutError):
        sys.exit(f"Hedron does not answer at {options.host}:{options.port}")
    except OSError as failure:
        sys.exit(str(failure))
    trials = options.trials
    chance = sum(math.comb(trials, k) for k in range(right, trials + 1)) / 2 ** trials
    print(f"\n{right} of {trials} right. Guessing does as well with a probability of {chance:.3f}")


if __name__ == "__main__":
    main()
