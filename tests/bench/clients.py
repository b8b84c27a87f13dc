# SPDX-License-Identifier: GPL-3.0-or-later
"""Hedron, jconvolver and BruteFIR as live JACK clients on the same filters."""
import contextlib
import dataclasses
import os
import pathlib
import signal
import time

import numpy as np
from scipy.signal import fftconvolve

from harness import RATE, error_db, noise, wait_for, write_text, write_wav
from jack_server import ports

# Debian's `brutefir` is a script that writes to the home folder and does not pass signals on.
BRUTEFIR = "/usr/lib/brutefir/brutefir.real"
BRUTEFIR_MAX_FILTERS = 256


@dataclasses.dataclass(frozen=True)
class Job:
    inputs: int
    outputs: int
    taps: int
    period: int

    def __str__(self):
        return f"{self.inputs} × {self.outputs} × {self.taps}, {self.period}"

    @property
    def filter_bytes(self):
        return 4 * self.inputs * self.outputs * self.taps

    def filters(self):
        """[input, tap, output]. Noise that does not decay, so that no part can be skipped."""
        shape = (self.inputs, self.taps, self.outputs)
        samples = np.random.default_rng(1).standard_normal(shape, dtype=np.float32)
        return samples / np.float32(np.sqrt(self.inputs * self.taps))

    def write_filters(self, folder):
        write_wav(folder / "filters.wav", self.filters().reshape(-1, self.outputs))


@dataclasses.dataclass
class Client:
    program: object
    inputs: list
    outputs: list
    started: float = dataclasses.field(default_factory=time.monotonic)


def write_rig(folder, job, extra=""):
    return write_text(folder / "rig.ini",
                      f"[matrix filters]\nfile = filters.wav\ninputs = 1-{job.inputs}\n{extra}")


def start_hedron(jack, job, sections=""):
    return Client(jack.run(write_rig(jack.folder, job, sections)),
                  ports("hedron:in_", job.inputs), ports("hedron:out_", job.outputs))


def write_jconvolver_config(folder, job, partition):
    lines = [f"/convolver/new {job.inputs} {job.outputs} {partition} {job.taps} 1.0"]
    lines += [f"/impulse/read {i + 1} {o + 1} 1 0 {i * job.taps} {job.taps} {o + 1} filters.wav"
              for i in range(job.inputs) for o in range(job.outputs)]
    return write_text(folder / "jconvolver.conf", "\n".join(lines) + "\n")


def start_jconvolver(jack, job):
    config = write_jconvolver_config(jack.folder, job, job.period)
    return Client(jack.spawn("jconvolver", "-M", "-V", "-s", jack.name, config),
                  ports("jconvolver:in-", job.inputs), ports("jconvolver:out-", job.outputs))


def brutefir_side(side, prefix, count):
    names = ",".join(f'"{prefix}{n}"' for n in range(count))
    return (f'{side} {names} {{ device: "jack" {{ }}; sample: "AUTO"; '
            f'channels: {count}; }};')


def start_brutefir(jack, job):
    lines = [f"sampling_rate: {RATE};", "float_bits: 32;", "show_progress: false;",
             f"filter_length: {job.period},{-(-job.taps // job.period)};",
             'modules_path: "/usr/lib/brutefir";', "lock_memory: true;", "monitor_rate: false;",
             f'convolver_config: "{jack.folder}/brutefir.wisdom";',
             brutefir_side("input", "i", job.inputs), brutefir_side("output", "o", job.outputs)]
    for i, responses in enumerate(job.filters()):
        for o in range(job.outputs):
            path = jack.folder / f"{i}-{o}.raw"
            responses[:, o].astype("<f4").tofile(path)
            lines.append(f'coeff "{i}-{o}" {{ filename: "{path}"; format: "FLOAT_LE"; }};')
            lines.append(f'filter "{i}-{o}" {{ from_inputs: "i{i}"; to_outputs: "o{o}"; '
                         f'coeff: "{i}-{o}"; }};')
    config = write_text(jack.folder / "brutefir.conf", "\n".join(lines) + "\n")
    return Client(jack.spawn(BRUTEFIR, "-nodefault", config, process_group=0),
                  [f"brutefir:input-{n}" for n in range(job.inputs)],
                  [f"brutefir:output-{n}" for n in range(job.outputs)])


def start_idle_client(jack, job):
    """What JACK's wake-ups alone cost."""
    return Client(jack.spawn("jack_thru", "thru"), ["thru:input_1"], ["thru:output_1"])


@contextlib.contextmanager
def running(start, jack, job, *options):
    client = start(jack, job, *options)
    try:
        wait_for(lambda: client.program.process.poll() is not None
                 or {*client.inputs, *client.outputs} <= set(jack.ports()), "its ports", 120)
        yield client
    finally:
        client.program.end(signal.SIGINT)  # on SIGTERM, the peers leave the server waiting


def family(pid):
    """A process and the group that it leads: BruteFIR's filters run in orphaned processes."""
    members = {pid}
    for path in pathlib.Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if os.getpgid(int(path.name)) == pid:
                members.add(int(path.name))
    return members


def cpu_seconds(pids):
    """Of all their threads. The clock's id is what clock_getcpuclockid gives."""
    return sum(time.clock_gettime(~pid << 3 | 2) for pid in pids)


def cpu_percent(pid, seconds):
    pids = family(pid)
    started, used = time.monotonic(), cpu_seconds(pids)
    time.sleep(seconds)
    return 100 * (cpu_seconds(pids) - used) / (time.monotonic() - started)


def memory_bytes(pid, field):
    lines = pathlib.Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field + ":"))


def convolves(job, fed, recording):
    """Whether some of the last second is the first output of the convolution, at any delay."""
    expected = fftconvolve(fed, job.filters()[:, :, 0].T, axes=0).sum(axis=1)
    for end in range(len(fed) - RATE, len(fed), RATE // 10):
        for delay in range(0, 4 * job.period, job.period):
            stretch = np.arange(end - 1000, end)
            if error_db(recording[stretch, 0], expected[stretch - delay]) < -60:
                return True
    return False


def measure_load(jack, client, job, seconds):
    """CPU in % of a core while it is fed noise, and whether it was still right at the end."""
    fed = noise(int((seconds + 1) * RATE), len(client.inputs))
    finish = jack.start_tape(fed, client.inputs, client.outputs[:1])
    time.sleep(0.5)
    percent = cpu_percent(client.program.process.pid, seconds)
    recording = finish()
    return percent, len(client.inputs) == job.inputs and convolves(job, fed, recording)
