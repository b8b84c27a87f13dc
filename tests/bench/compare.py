# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what docs/validation/performance.md shows, and prints its tables."""
import argparse
import contextlib
import json
import pathlib
import re
import resource
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

from clients import (BRUTEFIR_MAX_FILTERS, Job, measure_load, memory_bytes, running,
                     start_brutefir, start_hedron, start_idle_client, start_jconvolver, write_rig)
from harness import BUILD, RATE, ROOT, free_port, hedron, noise, render, write_wav
from jack_server import JackServer
from osc_client import OscClient
from sphere_model import beam_rig, splatter_db, turning_script

PROGRAMS = BUILD / "tests" / "bench"
PAGE = ROOT / "docs" / "validation" / "performance.md"
LIVE_JOBS = [Job(4, 20, 4800, 128), Job(16, 20, 4800, 512), Job(8, 20, 48000, 256)]
LIBRARY_JOBS = [Job(1, 20, 4800, 256), Job(2, 2, 65536, 64)]
SCALED_JOBS = [Job(16, 20, 4800, 512), Job(16, 20, 48000, 512), Job(16, 200, 4800, 512),
               Job(8, 20, 48000, 256)]
JOB_HEADING = "inputs × outputs × taps, period"
ROUNDS, ROUND_S, ATTEMPTS = 3, 2, 3


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def say(message):
    print(message, file=sys.stderr, flush=True)


@contextlib.contextmanager
def scratch(job=None):
    with tempfile.TemporaryDirectory() as name:
        if job:
            job.write_filters(pathlib.Path(name))
        yield pathlib.Path(name)


@contextlib.contextmanager
def server(job):
    with scratch(job) as folder, JackServer(folder) as jack:
        yield jack.start(job.period)


def valid_load(start, jack, job):
    """A convolver that has stopped, as jconvolver does when late, is run again; then NaN."""
    for _ in range(ATTEMPTS):
        with running(start, jack, job) as client:
            if client.program.process.poll() is None:
                with contextlib.suppress(AssertionError, OSError):
                    percent, correct = measure_load(jack, client, job, ROUND_S)
                    if correct or start is start_idle_client:
                        return percent
        say(f"  {start.__name__.removeprefix('start_')} stopped or gave a wrong output")
    return float("nan")


def percent(value):
    return "failed" if np.isnan(value) else f"{value:.1f} %" if value >= 1 else f"{value:.2f} %"


def measure_live(bars):
    rows, shares = [], []
    for job in LIVE_JOBS:
        say(f"live: {job}")
        with server(job) as jack:
            # In turns, so that a change in the machine's speed meets both.
            ours, theirs = np.nanmedian([[valid_load(start, jack, job)
                                          for start in (start_hedron, start_jconvolver)]
                                         for _ in range(ROUNDS)], axis=0)
            idle = valid_load(start_idle_client, jack, job)
            fits = job.inputs * job.outputs <= BRUTEFIR_MAX_FILTERS
            brutefir = percent(valid_load(start_brutefir, jack, job)) if fits else "refuses"
        shares.append(ours / theirs)
        bars.append((f"{job}, live", ours, theirs))
        rows.append([job, percent(ours), percent(theirs), f"**{shares[-1]:.2f}**", brutefir,
                     percent(idle)])
    rows.append(["geometric mean", "", "", f"**{np.exp(np.mean(np.log(shares))):.2f}**", "", ""])
    return table([JOB_HEADING, "Hedron", "jconvolver", "ratio", "BruteFIR", "`jack_thru`"], rows)


def measure_library(bars):
    rows = []
    for job in LIBRARY_JOBS + LIVE_JOBS:
        say(f"library: {job}")
        with scratch(job) as folder:
            found = json.loads(subprocess.check_output(
                [PROGRAMS / "library_speed", folder / "filters.wav", str(job.inputs),
                 str(job.period)]))
        ours, theirs = found["hedron"], found["zita"]
        read, limit = found["read_bytes_per_s"] / 1e9, found["limit_bytes_per_s"] / 1e9
        if job in LIBRARY_JOBS:
            bars.append((f"{job}, library alone", ours, theirs))
        rows.append([job, percent(ours), percent(theirs), f"**{ours / theirs:.2f}**",
                     " + ".join(f"{count} × {size}" for count, size in found["partitions"]),
                     f"{read:.0f} of {limit:.0f} GB/s, {100 * read / limit:.0f} %"])
    return table([JOB_HEADING, "Hedron", "libzita-convolver", "ratio",
                  f"partitions ({found['kernel']})", "filters read, of the limit"], rows)


def measure_callbacks(bars):
    rows = []
    for job, frame in [*((job, "auto") for job in LIVE_JOBS), (Job(16, 20, 4800, 64), 4800)]:
        say(f"callbacks: {job}, frame = {frame}")
        port = free_port()
        osc, sections = OscClient(port), f"[engine]\nframe = {frame}\n[osc]\nport = {port}\n"
        with server(job) as jack, running(start_hedron, jack, job, sections) as client:
            finish = jack.start_tape(noise(9 * RATE, job.inputs), client.inputs,
                                     client.outputs[:1])
            time.sleep(0.5)
            osc.send("/engine/reset_counts")
            time.sleep(8)
            load, longest, late = (osc.query(f"/engine/{key}")
                                   for key in ("load", "callback_p999", "late_blocks"))
            finish()
        rows.append([job, frame, percent(load), percent(longest), late])
    return table([JOB_HEADING, "`frame`", "mean", "99.9th percentile", "late blocks"], rows)


def measure_sizes(bars):
    rows = []
    for job in SCALED_JOBS:
        say(f"size: {job}")
        with server(job) as jack:
            started = time.monotonic()
            with running(start_hedron, jack, job) as client:
                start_s, pid = client.started - started, client.program.process.pid
                load, _ = measure_load(jack, client, job, ROUND_S)
                shared = memory_bytes(pid, "RssShmem")
                now, peak = (memory_bytes(pid, field) - shared for field in ("VmRSS", "VmHWM"))
        megabytes = [job.filter_bytes, now, peak, 2.5 * job.filter_bytes + 32e6]
        rows.append([job, percent(load), f"{start_s:.2f} s",
                     *(f"{size / 1e6:.0f} MB" for size in megabytes)])
    return table([JOB_HEADING, "CPU", "start", "filters", "memory", "peak", "goal"], rows)


def measure_render(bars):
    rows, seconds = [], 30
    for job in LIVE_JOBS:
        say(f"render: {job}")
        with scratch(job) as folder:
            source = write_wav(folder / "in.wav", noise(seconds * RATE, job.inputs))
            before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
            hedron("render", write_rig(folder, job), source, folder / "out.wav",
                   "--period", job.period)
            wall_s, after = time.monotonic() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        rows.append([job, f"{seconds / wall_s:.0f} × real time", f"{cpu_s / wall_s:.1f}"])
    return table([JOB_HEADING, "speed", "cores busy"], rows)


def tone(frequency_hz, seconds):
    return 0.1 * np.sin(2 * np.pi * frequency_hz / RATE * np.arange(seconds * RATE))[:, None]


def turn_latencies_ms(folder, pattern):
    port = free_port()
    with JackServer(folder) as jack:
        jack.start(128).run(beam_rig(folder, f"pattern = {pattern}\n[osc]\nport = {port}"))
        finish = jack.start_tape(tone(RATE / 32, 9), ["hedron:in_1"], ["hedron:out_1"])
        time.sleep(0.3)
        printed = jack.call(PROGRAMS / "turn_latency", port, "/voice/azimuth", "hedron:out_1", 40)
        finish()
    return [float(line) for line in printed.split()]


def measure_turning(bars):
    rows = []
    for pattern in "max-re", "sharpest", "wls":
        say(f"turning: {pattern}")
        with scratch() as folder:
            played = render(beam_rig(folder, f"pattern = {pattern}"), tone(1000, 3), "--script",
                            turning_script(folder, 3), "--period", 128)
            latencies = turn_latencies_ms(folder, pattern)
        rows.append([f"`{pattern}`", f"−{-splatter_db(played[RATE // 2:5 * RATE // 2]):.0f} dB",
                     f"{statistics.median(latencies):.1f} ms", f"{max(latencies):.1f} ms"])
    return table(["pattern", "power away from the tone", "OSC to output, median", "worst of 40"],
                 rows)


PARTS = {"live": measure_live, "library": measure_library, "callbacks": measure_callbacks,
         "sizes": measure_sizes, "render": measure_render, "turning": measure_turning}


def draw(bars, path):
    words = [word for job, *values in bars for word in (job, *map(percent, values))]
    subprocess.run([PROGRAMS / "bar_chart", path,
                    f"CPU, as a share of one core ({JOB_HEADING})", "Hedron", "jconvolver", *words],
                   check=True)
    say(f"drew {path}")


def replace_table(part, text):
    page, count = re.subn(rf"(<!-- make bench: {part} -->\n)(\|.*\n)*", lambda old: old[1] + text,
                          PAGE.read_text())
    assert count == 1, f"{PAGE} has no place for the table {part}"
    PAGE.write_text(page)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", action="append", choices=PARTS, help="measure just this part")
    parser.add_argument("--update-docs", action="store_true",
                        help="write the tables and the plot into docs/")
    arguments = parser.parse_args()
    bars = []
    for part in arguments.only or PARTS:
        started = time.monotonic()
        text = PARTS[part](bars)
        say(f"{part} took {time.monotonic() - started:.0f} s")
        print(f"\n{text}", flush=True)
        if arguments.update_docs:
            replace_table(part, text)
    if len(bars) == len(LIVE_JOBS + LIBRARY_JOBS):
        folder = ROOT / "docs" / "images" if arguments.update_docs else BUILD
        draw(bars, folder / "performance.png")


if __name__ == "__main__":
    main()
