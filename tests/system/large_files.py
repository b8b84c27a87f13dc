# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes 4.4 GB, so it is not part of `make test`: run `make test-large-files`."""
import pytest
import soundfile

from filter_probe import sparse_wav
from harness import hedron, write_text


def test_an_output_past_4_gb_is_rf64(tmp_path):
    rig = write_text(tmp_path / "wide.conf", "/convolver/new 1 64 64 8\n/impulse/dirac 1 64 0.5 0")
    frames, output = 17000000, tmp_path / "out.wav"
    try:
        hedron("render", rig, sparse_wav(tmp_path / "in.wav", 1, frames), output, "--period", 4096,
               timeout=900)
        assert soundfile.info(output).format == "RF64"
        assert soundfile.read(output, start=frames - 1)[0][0, 63] == pytest.approx(0.25, abs=1e-6)
    finally:
        output.unlink(missing_ok=True)
