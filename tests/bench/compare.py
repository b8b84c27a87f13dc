# SPDX-License-Identifier: GPL-3.0-or-later
"""Measures what docs/validation/performance.md shows, and prints its tables."""
import argparse
import contextlib
import json
import os
import pathlib
import re
import statistics
import subprocess
import sys
import tempfile
import time

import numpy as np

import waits
import whole_rig
from clients import (BRUTEFIR_MAX_FILTERS, Job, cpu_seconds, measure_load, memory_bytes, running,
                     start_brutefir, start_hedron, start_idle_client, start_jconvolver,
                     write_jconvolver_config, write_rig)
from harness import (BUILD, HEDRON, RATE, ROOT, error_db, free_port, noise, read_wav, render,
                     write_wav)
from jack_server import JackServer, ports
from osc_client import OscClient
from sphere_model import beam_rig, splatter_db, turning_script

PROGRAMS = BUILD / "tests" / "bench"
PAGE = ROOT / "docs" / "validation" / "performance.md"
LIVE_JOBS = [Job(4, 20, 4800, 128), Job(16, 20, 4800, 512), Job(8, 20, 48000, 256)]
LIBRARY_JOBS = [Job(1, 20, 4800, 256), Job(2, 2, 65536, 64)]
SCALED_JOBS = [Job(16, 20, 4800, 512), Job(16, 20, 48000, 512), Job(16, 200, 4800, 512),
               Job(8, 20, 48000, 256)]
JOB_HEADING = "inputs × outputs × taps, period"
ROUNDS, ROUND_S, ATTEMPTS = 7, 1, 3
CALLBACKS_S, RENDER_S, TURNS = 4, 30, 40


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


def geometric_mean(values):
    return np.exp(np.mean(np.log(values)))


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
        shares.append(theirs / ours)
        bars.append((f"{job}, live", ours, theirs))
        rows.append([job, percent(ours), percent(theirs), f"**{shares[-1]:.1f}**", brutefir,
                     percent(idle)])
    rows.append(["geometric mean", "", "", f"**{geometric_mean(shares):.1f}**", "", ""])
    return table([JOB_HEADING, "Hedron", "jconvolver", "times less", "BruteFIR", "`jack_thru`"],
                 rows)


def library_row(job, found):
    ours, theirs = found["hedron"], found["zita"]
    read, limit = found["read_bytes_per_s"] / 1e9, found["limit_bytes_per_s"] / 1e9
    done, peak = found["multiply_adds_per_s"] / 1e9, found["peak_per_s"] / 1e9
    return [job, found["kernel"], percent(ours), percent(theirs), f"**{theirs / ours:.1f}**",
            " + ".join(f"{count} × {size}" for count, size in found["partitions"]),
            f"{read:.0f} of {limit:.0f} GB/s, {100 * read / limit:.0f} %",
            f"{done:.0f} of {peak:.0f} G/s, {100 * done / peak:.0f} %"]


def measure_library(bars):
    rows = []
    for job in LIBRARY_JOBS + LIVE_JOBS:
        say(f"library: {job}")
        with scratch(job) as folder:
            command = [PROGRAMS / "library_speed", folder / "filters.wav", str(job.inputs),
                       str(job.period)]
            found = json.loads(subprocess.check_output(command))
            rows.append(library_row(job, found))
            if found["kernel"] == "AVX-512":
                narrower = json.loads(subprocess.check_output([*command, "AVX2+FMA"]))
                rows.append(library_row("", narrower))
        if job in LIBRARY_JOBS:
            bars.append((f"{job}, library alone", found["hedron"], found["zita"]))
    return table([JOB_HEADING, "kernel", "Hedron", "libzita-convolver", "times less", "partitions",
                  "filters read, of the limit", "multiply-adds, of the peak"], rows)


def measure_callbacks(bars):
    rows = []
    for job, frame in [*((job, "auto") for job in LIVE_JOBS), (Job(16, 20, 4800, 64), 4800)]:
        say(f"callbacks: {job}, frame = {frame}")
        port = free_port()
        osc, sections = OscClient(port), f"[engine]\nframe = {frame}\n[osc]\nport = {port}\n"
        with server(job) as jack, running(start_hedron, jack, job, sections) as client:
            finish = jack.start_tape(noise((CALLBACKS_S + 1) * RATE, job.inputs), client.inputs,
                                     client.outputs[:1])
            time.sleep(0.5)
            osc.send("/engine/reset_counts")
            time.sleep(CALLBACKS_S)
            load, longest, late = (osc.query(f"/engine/{key}")
                                   for key in ("load", "callback_p999", "late_blocks"))
            finish()
        rows.append([job, frame, percent(load), percent(longest), late])
    return table([JOB_HEADING, "`frame`", "mean", "99.9th percentile", "late blocks"], rows)


def measure_whole_rig(bars):
    port = free_port()
    osc = OscClient(port)
    with scratch() as folder, JackServer(folder) as jack:
        pid = jack.start(whole_rig.PERIOD).run(whole_rig.write_whole_rig(folder, port)).process.pid
        finish = jack.start_tape(noise(10 * RATE, whole_rig.BEAMS),
                                 ports("hedron:in_", whole_rig.BEAMS), ["hedron:out_1"])
        whole_rig.track(osc, 1)
        osc.send("/engine/reset_counts")
        started, used_s = time.monotonic(), cpu_seconds([pid])
        whole_rig.track(osc, 8)
        cpu = 100 * (cpu_seconds([pid]) - used_s) / (time.monotonic() - started)
        load, longest, late = (osc.query(f"/engine/{key}")
                               for key in ("load", "callback_p999", "late_blocks"))
        assert finish().any(), "the rig is silent"
    return table(["CPU, all threads", "callback, mean", "99.9th percentile", "late blocks"],
                 [[percent(cpu), percent(load), percent(longest), late]])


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
        rows.append([job, "as above" if job in LIVE_JOBS else percent(load), f"{start_s:.2f} s",
                     *(f"{size / 1e6:.0f} MB" for size in megabytes)])
    return table([JOB_HEADING, "CPU", "start", "filters", "memory", "peak", "budget"], rows)


def render_times_s(folder, job):
    """[Hedron, fconvolver][wall, processor]"""
    source = write_wav(folder / "in.wav", noise(RENDER_S * RATE, job.inputs))
    commands = {folder / "ours.wav": [HEDRON, "render", write_rig(folder, job)],
                folder / "theirs.wav": ["fconvolver", write_jconvolver_config(folder, job, 1024)]}

    def once(output):
        output.unlink(missing_ok=True)
        os.sync()  # neither pays for what was written before
        return waits.run_s(*commands[output], source, output)
    times_s = np.median([[once(output) for output in commands] for _ in range(ROUNDS)], axis=0)
    ours, theirs = (read_wav(output)[:RENDER_S * RATE] for output in commands)
    assert error_db(ours, theirs) < -100, "the two disagree"
    return times_s


def measure_render(bars):
    rows, ratios = [], []
    for job in LIVE_JOBS:
        say(f"render: {job}")
        with scratch(job) as folder:
            ours, theirs = render_times_s(folder, job)
        ratios.append(theirs / ours)
        rows.append([f"{job.inputs} × {job.outputs} × {job.taps}", f"{ours[0]:.2f} s",
                     f"{theirs[0]:.2f} s", f"**{ratios[-1][0]:.1f}**", f"{ratios[-1][1]:.1f}"])
    wall, processor = map(geometric_mean, np.transpose(ratios))
    rows.append(["geometric mean", "", "", f"**{wall:.1f}**", f"{processor:.1f}"])
    return table(["inputs × outputs × taps", "Hedron", "fconvolver", "times as fast",
                  "times less CPU"], rows)


def measure_waits(bars):
    rows = []
    with scratch() as folder:
        for part in waits.starts, waits.turns:
            for work, ours, other, unit, what in part(folder):
                say(f"waits: {work}")
                compared = (["not built", ""] if np.isnan(other)
                            else [f"{other:.3g} {unit}", f"**{ours / other:.2f}**"])
                rows.append([work, f"{ours:.3g} {unit}", what, *compared])
    return table(["work", "Hedron", "compared with", "its figure", "ratio"], rows)


def tone(frequency_hz, seconds):
    return 0.1 * np.sin(2 * np.pi * frequency_hz / RATE * np.arange(seconds * RATE))[:, None]


def turn_latencies(rig, address, output, pause_ms):
    """The median and the worst, as text."""
    port = free_port()
    rig.write_text(f"{rig.read_text()}[osc]\nport = {port}\n")
    with every_core_busy(), JackServer(rig.parent) as jack:
        jack.start(128).run(rig)
        # It ends with the server.
        jack.start_tape(tone(RATE / 32, 60), ["hedron:in_1"], ["hedron:out_1"])
        time.sleep(1.5)
        printed = jack.call(PROGRAMS / "turn_latency", port, address, f"hedron:out_{output}", TURNS,
                            pause_ms)
    latencies_ms = [float(line) for line in printed.split()]
    return f"{statistics.median(latencies_ms):.1f} ms", f"{max(latencies_ms):.1f} ms"


@contextlib.contextmanager
def every_core_busy():
    loops = [subprocess.Popen(["sha256sum", "/dev/zero"])
             for _ in range(2 * len(os.sched_getaffinity(0)))]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()


def measure_turning(bars):
    rows = []
    for pattern in "max-re", "sharpest", "wls":
        say(f"turning: {pattern}")
        with scratch() as folder:
            rig = beam_rig(folder, f"pattern = {pattern}")
            played = render(rig, tone(1000, 3), "--script", turning_script(folder, 3), "--period",
                            128)
            rows.append([f"`{pattern}`",
                         f"−{-splatter_db(played[RATE // 2:5 * RATE // 2]):.0f} dB",
                         *turn_latencies(rig, "/voice/azimuth", 1, 120)])
    say("turning: a room's listener")
    with scratch() as folder:
        rig = waits.ball_rig(folder, waits.ROOM)
        rows.append(["A room's listener, from rest", "",
                     *turn_latencies(rig, "/turned/yaw", 21, 400)])
    return table(["what turns", "power away from the tone", "OSC to output, median",
                  f"worst of {TURNS}"], rows)


PARTS = {"live": measure_live, "library": measure_library, "callbacks": measure_callbacks,
         "rig": measure_whole_rig, "sizes": measure_sizes, "render": measure_render,
         "waits": measure_waits, "turning": measure_turning}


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
