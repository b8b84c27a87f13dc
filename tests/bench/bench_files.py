# SPDX-License-Identifier: GPL-3.0-or-later
"""How closely other convolvers' files and resampled filters play. Goals: -100 dB and 0.05 dB."""
import itertools
import pathlib
import sys
import tempfile

import numpy as np
import scipy.signal

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from fconvolver_peer import EXAMPLES, error_against_fconvolver_db, is_complete  # noqa: E402
from filter_probe import matrix_rig, random_filters, responses  # noqa: E402
from harness import write_wav  # noqa: E402

RATES = (16000, 44100, 48000, 96000)


def filter_families():
    """Each [tap, filter]."""
    decays = random_filters(600, 80) * np.exp(-np.arange(600) / 80)[:, None]
    sections = [scipy.signal.butter(order, edge, kind, output="sos") for order in (2, 4, 8)
                for edge in (0.02, 0.1, 0.3) for kind in ("low", "high")]
    equalisers = [scipy.signal.sosfilt(section, 0.5 * np.eye(600)[0]) for section in sections]
    return {"noise decays after 600 silent taps": np.r_[0 * decays, decays],
            "impulses on taps 0 to 15": 0.5 * np.eye(16),
            "minimum-phase crossovers": np.transpose(equalisers),
            "noise decays from tap 0": decays}


def resampling_errors(folder, filters, file_rate, rate):
    """The largest in dB, and in degrees over the lower half of the band."""
    write_wav(folder / "filters.wav", filters, file_rate)
    played = responses(matrix_rig(folder, "filters.wav"), 1, 16000, rate=rate)[0]
    band_hz = [20, 0.907 * min(file_rate, rate) / 2]

    def spectra(taps, at_rate):
        return scipy.signal.zoom_fft(taps, band_hz, 8000, fs=at_rate, endpoint=True, axis=0)
    wanted = spectra(filters, file_rate)
    ratio = np.where(np.abs(wanted) > 0.05 * np.abs(wanted).max(axis=0),
                     spectra(played, rate) / wanted, 1)
    return (np.abs(20 * np.log10(np.abs(ratio))).max(),
            np.abs(np.angle(ratio[:4400], deg=True)).max())


def main(folder):
    confs = sorted(EXAMPLES.rglob("*.conf"))
    errors = [error_against_fconvolver_db(conf, folder) for conf in confs if is_complete(conf)]
    print(f"{len(errors)} of {len(confs)} jconvolver examples have their sound files; "
          f"the largest error against fconvolver is {max(errors):.0f} dB")
    print(f"Resampling among {RATES} Hz, largest error within 26 dB of each filter's peak:")
    for name, filters in filter_families().items():
        gain_db, phase_deg = np.max([resampling_errors(folder, filters, *rates)
                                     for rates in itertools.permutations(RATES, 2)], axis=0)
        print(f"  {name:36} {gain_db:.3f} dB  {phase_deg:.2f} degrees")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(pathlib.Path(scratch))
