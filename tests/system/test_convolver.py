# SPDX-License-Identifier: GPL-3.0-or-later
"""The convolver inside the program: overload, freewheel, repeatability, and other processors."""
import platform
import re
import subprocess

import numpy as np
import pytest
from scipy.signal import fftconvolve

from harness import (PRELOADS, RATE, ROOT, TOOLS, error_db, free_port, noise, on_one_core, render,
                     wait_for, write_text, write_wav)
from jack_server import ports
from osc_client import OscClient

TAPS = 100_000


def matrix_rig(folder, filters, extra=""):
    """filters[input, tap, output]"""
    write_wav(folder / "filters.wav", filters.reshape(-1, filters.shape[2]))
    return write_text(folder / "rig.ini",
                      f"[matrix m]\nfile = filters.wav\ninputs = 1-{len(filters)}\n{extra}")


def noise_filters(inputs, taps, outputs):
    return noise(inputs * taps, outputs, (inputs * taps) ** -0.5, 2).reshape(inputs, taps, outputs)


def convolution(filters, signal):
    return sum(fftconvolve(signal[:, [i]], responses, axes=0)
               for i, responses in enumerate(filters))


class HeldUpEngine:
    """A live engine whose workers can be stalled or slowed."""

    def __init__(self, jack, folder):
        self.jack, self.filters = jack.start(period=256), noise_filters(1, TAPS, 4)
        self.stalled, self.slow, port = folder / "stalled", folder / "slow", free_port()
        self.program = jack.run(
            matrix_rig(folder, self.filters, f"[osc]\nport = {port}"),
            env={"LD_PRELOAD": str(PRELOADS / "slow_workers.so"),
                 "WORKERS_STALLED": str(self.stalled), "WORKERS_SLOW": str(self.slow)})
        self.osc = OscClient(port)

    def late_blocks(self):
        return self.osc.query("/engine/late_blocks")

    def play(self, signal, freewheel):
        return self.jack.tape(signal, ["hedron:in_1"], ports("hedron:out_", 4), freewheel)

    def assert_exact_in_freewheel(self):
        signal = noise(TAPS + 20_000)
        signal[:10_000] = 0  # while the workers finish what was left from before
        assert error_db(self.play(signal, True),
                        convolution(self.filters, signal)[:len(signal)]) < -110


def test_a_stalled_worker_is_reported_and_stops_nothing(jack, tmp_path):
    engine = HeldUpEngine(jack, tmp_path)
    engine.stalled.touch()
    before = engine.late_blocks()
    wait_for(lambda: engine.late_blocks() > before + 1, "late blocks")
    engine.program.wait_for_log("worker was late")
    # The audio thread plays on: the start of the filters is heard, the rest is not.
    response = engine.play(np.eye(RATE // 2, 1), False)
    assert error_db(response[:256], engine.filters[0, :256]) < -110
    assert not response[-1000:].any()

    engine.stalled.unlink()
    engine.play(np.zeros((TAPS + RATE // 2, 1)), True)
    engine.assert_exact_in_freewheel()
    engine.program.stop()


def test_freewheel_waits_for_slow_workers(jack, tmp_path):
    engine = HeldUpEngine(jack, tmp_path)
    engine.slow.touch()
    engine.assert_exact_in_freewheel()
    engine.program.stop()


@pytest.mark.tsan
@pytest.mark.parametrize("frame", ["auto", 4800])
def test_a_render_gives_the_same_bits_on_one_core_and_on_all(tmp_path, frame):
    filters, signal = noise_filters(4, 30_000, 6), noise(20_000, 4)
    rig = matrix_rig(tmp_path, filters, f"[engine]\nframe = {frame}")
    shared = render(rig, signal, "--period", 441)
    assert error_db(shared, convolution(filters, signal)) < -110
    with on_one_core():
        assert np.array_equal(render(rig, signal, "--period", 441), shared)


def test_no_transform_size_allocates_while_playing():
    counts = subprocess.check_output([TOOLS / "convolver_allocations", "70000"], text=True)
    preparing, playing = map(int, counts.split())
    assert preparing > 0 and playing == 0


@pytest.mark.skipif(platform.machine() != "x86_64", reason="cross-compiles from x86-64")
def test_the_convolver_is_exact_on_an_emulated_aarch64(tmp_path):
    """Also compiles every source that names an instruction set; `make aarch64-objects` does all."""
    linked = [path for folder in ("dsp/convolver", "dsp/base", "dsp/math", "dsp/signal",
                                  "tests/aarch64") for path in (ROOT / folder).glob("*.c")]
    marker = re.compile(r'__x86_64__|intrin\.h|__asm__|target(_clones)?\("')
    specific = [path for folder in ("dsp", "config", "hw", "control", "engine")
                for path in (ROOT / folder).rglob("*.c") if marker.search(path.read_text())]

    def objects(sources):
        return [tmp_path / "aarch64" / path.relative_to(ROOT).with_suffix(".o") for path in sources]

    subprocess.run(["make", "-s", f"BUILD={tmp_path}", *objects(linked + specific)], cwd=ROOT,
                   check=True)
    archive, program = tmp_path / "all.a", tmp_path / "check"
    subprocess.run(["aarch64-linux-gnu-ar", "rcs", archive, *objects(linked)], check=True)
    subprocess.run(["aarch64-linux-gnu-gcc", "-static", "-pthread", "-Wl,--gc-sections", "-o",
                    program, archive, "-lm"], check=True)
    kernel, error = subprocess.check_output(["qemu-aarch64", program], text=True).split()
    assert kernel == "plain" and float(error) < -110
