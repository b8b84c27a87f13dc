# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs each cmocka program of tests/unit; those named *_threads run under TSan too."""
import subprocess

import pytest

from harness import BUILD, ROOT

PROGRAMS = [pytest.param(path.stem, marks=[pytest.mark.tsan] * path.stem.endswith("_threads"))
            for path in sorted((ROOT / "tests" / "unit").glob("test_*.c"))]


@pytest.mark.asan
@pytest.mark.parametrize("name", PROGRAMS)
def test_unit_program(name, tmp_path):
    result = subprocess.run([BUILD / "tests" / "unit" / name], cwd=tmp_path, capture_output=True,
                            text=True, errors="replace", timeout=300)
    assert result.returncode == 0, result.stdout + result.stderr
