# SPDX-License-Identifier: GPL-3.0-or-later
"""How well each signal recovers a known filter: through jconvolver, and with faulty clocks."""
import pathlib
import signal
import tempfile

from command_cost import cost
from harness import hedron, noise, read_wav, write_wav
from jack_server import JackServer
from measuring import (SIGNALS, band_error_db, drifted, error_at_best_delay_db, known_room, play,
                       read_packed, sidecar, slipped, start_jconvolver)

PERIOD = 256
TRUTH = known_room(taps=16000)


def through_jconvolver(folder):
    print("Through jconvolver: the worst path's error from 100 Hz to 16 kHz")
    with JackServer(folder) as jack:
        peer = start_jconvolver(jack.start(PERIOD), TRUTH[:1], PERIOD)
        for kind in SIGNALS:
            hedron("measure", folder / "live.wav", "--signal", kind, "--play", "jconvolver:in-1",
                   "--record", "jconvolver:out-{1-2}", env=jack.env)
            error_db = band_error_db(read_packed(folder / "live.wav", 1), TRUTH[:1], PERIOD)
            print(f"{kind:6} {error_db:7.1f} dB")
        peer.end(signal.SIGINT)


def with_drift(folder):
    print("With 50 ppm of drift: the worst path's error from 20 Hz to 16 kHz, one delay for all")
    played, recorded, out = (folder / name for name in ("signal.wav", "recording.wav", "out.wav"))
    for kind in SIGNALS:
        hedron("signal", played, "--signal", kind, "--outputs", 2)
        heard = drifted(play(read_wav(played), TRUTH, 777), 50)
        for noise_db in -140, -80:
            write_wav(recorded, heard + noise(len(heard), 2, 10 ** (noise_db / 20)))
            processor_s = cost("deconvolve", played, recorded, out).processor_s
            miss_ppm = max(abs(take["drift_ppm"] - 50) for take in sidecar(out)["takes"])
            print(f"{kind:6} noise at {noise_db:4} dBFS: "
                  f"{error_at_best_delay_db(read_packed(out, 2), TRUTH):6.1f} dB, "
                  f"drift within {miss_ppm:.3f} ppm, {processor_s:.1f} s")


def with_slips(folder: pathlib.Path) -> None:
    print("The slip that is found, in frames, where there is none and where there is one")
    played, recorded, out = (folder / name for name in ("signal.wav", "recording.wav", "out.wav"))
    for outputs in 2, 20:
        hedron("signal", played, "--outputs", outputs, "--length", 0.1)
        samples = read_wav(played)
        clean = play(samples, known_room(outputs, 2))
        for noise_db, drift_ppm in (-80, 0), (-80, 50), (-56, 0), (-56, 50):
            found = []
            for frames in 0, 1:
                heard = slipped(clean, samples, 1, frames)
                heard = drifted(heard, drift_ppm) if drift_ppm else heard
                write_wav(recorded, heard + noise(len(heard), 2, 10 ** (noise_db / 20)))
                hedron("deconvolve", played, recorded, out, "--max-slip", 100)
                found.append(sidecar(out)["slip_frames"])
            snr_db = sidecar(out)["takes"][0]["inputs"][0]["snr_db"]
            print(f"{outputs:2} loudspeakers, SNR {snr_db:.0f} dB, {drift_ppm:2} ppm: "
                  f"{found[0]:6.2f} {found[1]:6.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        through_jconvolver(pathlib.Path(scratch))
        with_drift(pathlib.Path(scratch))
        with_slips(pathlib.Path(scratch))
