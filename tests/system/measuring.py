# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of measurements share: known responses, and ways to read and score results."""
import json

import numpy as np
import scipy.optimize
import scipy.signal

from harness import RATE, error_db, hedron, read_wav, wait_for, write_text, write_wav

SIGNALS = ["tsp", "mls", "sweep"]
JACK_PERIOD = 256  # which is also the delay of a loop through JACK


def known_room(inputs=2, outputs=2, taps=600):
    """responses[input, output, tap]: a direct sound, later for each path, and a decaying tail."""
    random = np.random.default_rng(5)
    responses = np.zeros((inputs, outputs, taps))
    for index, path in enumerate(responses.reshape(-1, taps)):
        delay = 20 + 7 * index
        frames = np.arange(taps - delay)
        path[delay:] = 0.03 * random.standard_normal(frames.size) * np.exp(-7 * frames / taps)
        path[delay] = 0.5
    return responses.astype(np.float32).astype(np.float64)


def play(signal, responses, wait_frames=0):
    """signal[frame, input] through responses[input, output, tap], to [frame, output]."""
    heard = scipy.signal.fftconvolve(signal.T[:, None, :], responses, axes=2).sum(0).T
    return np.pad(heard, ((wait_frames, 0), (0, 0)))


def drifted(recording, drift_ppm):
    """The same sound through a clock that is faster by so much."""
    unit = round(1e6 / abs(drift_ppm))
    units = len(recording) // unit + 1
    padded = np.pad(recording, ((0, units * unit - len(recording)), (0, 0)))
    return scipy.signal.resample(padded, units * (unit + int(np.sign(drift_ppm))))


def slipped(recording, signal, speaker, frames):
    """With frames repeated or lost in the silence before a loudspeaker's take."""
    cut = np.flatnonzero(signal[:, speaker])[0] - 100
    if frames < 0:
        return np.delete(recording, range(cut + frames, cut), axis=0)
    return np.insert(recording, [cut] * frames, 0, axis=0)


def pack(responses):
    """samples[frame, output], with the inputs one after another."""
    return np.concatenate([paths.T for paths in responses])


def start_room(jack, responses):
    write_wav(jack.folder / "room.wav", pack(responses))
    rig = write_text(jack.folder / "room.ini", f"""
        [engine]
        frame = {JACK_PERIOD}
        limiter = off
        [matrix room]
        file = room.wav
        inputs = 1-{len(responses)}
        """)
    return jack.start(JACK_PERIOD).run(rig, "--name", "room")


def start_jconvolver(jack, responses, period):
    """End it with SIGINT: it ignores SIGTERM."""
    inputs, outputs, taps = responses.shape
    write_wav(jack.folder / "peer.wav", pack(responses))
    (jack.folder / "peer.conf").write_text(
        f"/convolver/new {inputs} {outputs} {period} {taps}\n" + "".join(
            f"/impulse/read {source + 1} {ear} 1 0 {source * taps} {taps} {ear} peer.wav\n"
            for source in range(inputs) for ear in range(1, outputs + 1)))
    peer = jack.spawn("jconvolver", "-s", jack.name, jack.folder / "peer.conf")
    wait_for(lambda: f"jconvolver:out-{outputs}" in jack.ports(), "jconvolver")
    wait_for(lambda: jack.tape(np.full((1024, 1), 0.1), ["jconvolver:in-1"],
                               ["jconvolver:out-1"]).any(), "jconvolver's sound")
    return peer


def read_packed(path, inputs):
    samples = read_wav(path)
    return samples.reshape(inputs, -1, samples.shape[1]).transpose(0, 2, 1)


def sidecar(path):
    return json.loads(path.with_name(path.name + ".json").read_text())


def band_error_db(measured, truth, delay_frames, low_hz=100, high_hz=16000, rate=RATE):
    """The worst path's error, with one delay for all paths and no change of gain."""
    size = 2 * max(measured.shape[-1], truth.shape[-1])
    frequencies = np.fft.rfftfreq(size, 1 / rate)
    band = (frequencies >= low_hz) & (frequencies <= high_hz)
    expected = np.fft.rfft(truth, size) * np.exp(-2j * np.pi * frequencies * delay_frames / rate)
    errors = np.abs(np.fft.rfft(measured, size) - expected)[..., band] ** 2
    return 10 * np.log10(np.max(errors.sum(-1) / (np.abs(expected[..., band]) ** 2).sum(-1)))


def error_at_best_delay_db(measured, truth, low_hz=20):
    """Where two clocks were at work, the delay common to all paths is not a whole number."""
    match = scipy.signal.correlate(measured[0, 0], truth[0, 0])
    delay = np.argmax(match) - (truth.shape[-1] - 1)
    return scipy.optimize.minimize_scalar(
        lambda frames: band_error_db(measured, truth, frames, low_hz), method="bounded",
        bounds=(delay - 1, delay + 1), options={"xatol": 1e-4}).fun


def assert_same_responses(measured, truth, delay_frames, limit_db=-80):
    expected = np.zeros_like(measured)
    expected[..., delay_frames:delay_frames + truth.shape[-1]] = truth
    assert error_db(measured, expected) < limit_db


def write_signal(folder, kind, *arguments, outputs=1, length=0.1):
    hedron("signal", folder / "signal.wav", "--signal", kind, "--outputs", outputs, "--length",
           length, *arguments)
    return read_wav(folder / "signal.wav")


def deconvolve(folder, recording, *arguments, status=0, rate=RATE):
    write_wav(folder / "recording.wav", recording, rate)
    result = hedron("deconvolve", folder / "signal.wav", folder / "recording.wav",
                    folder / "out.wav", *arguments, status=status)
    assert (folder / "out.wav").exists() == (status == 0)
    return result


def refusal(folder, recording, *arguments):
    return deconvolve(folder, recording, *arguments, status=1).stderr
