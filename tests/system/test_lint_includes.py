# SPDX-License-Identifier: GPL-3.0-or-later
"""`make lint-includes`, on small trees with one fault each."""
import subprocess
import sys

import pytest

from harness import ROOT

SPDX = "// SPDX-License-Identifier: GPL-3.0-or-later\n"


def include(*headers):
    return "".join(f'#include "{header}"\n' for header in headers)


def lint(folder, files, first_line=SPDX):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(first_line + text)
    result = subprocess.run([sys.executable, ROOT / "scripts" / "lint_includes.py"], cwd=folder,
                            capture_output=True, text=True, timeout=60)
    assert result.returncode == (1 if result.stderr else 0)
    return result.stderr


@pytest.mark.parametrize("user, used", [
    ("dsp/base", "dsp/math"), ("dsp/math", "dsp/signal"), ("dsp/signal", "dsp/acoustics"),
    ("dsp/acoustics", "dsp/beam"), ("dsp/new", "dsp/beam"), ("dsp/beam", "config/text"),
    ("config", "hw"), ("hw", "config/audio"), ("hw", "control"), ("control", "engine/core"),
    *[("engine/core", f"engine/{used}") for used in ["sections/new", "jack", "live", "offline"]],
    *[(f"engine/{user}", f"engine/{used}") for used in ["tools/plot", "cli"]
      for user in ["core", "jack", "live", "offline", "sections"]]])
def test_a_forbidden_include_is_named(tmp_path, user, used):
    faults = lint(tmp_path, {f"{user}/a.c": include(f"{used}/b.h"), f"{used}/b.h": ""})
    assert faults == f"{user}/a.c:2: {user} may not include {used}/b.h\n"


@pytest.mark.parametrize("line", ['#include "../math/b.h"', "#include <dsp/math/b.h>"])
def test_another_spelling_is_caught_too(tmp_path, line):
    assert "may not include" in lint(tmp_path, {"dsp/base/a.c": line, "dsp/math/b.h": ""})


def test_new_subjects_and_sections_need_no_row(tmp_path):
    assert lint(tmp_path, {
        "dsp/acoustics/a.h": "",
        "dsp/new/design/b.h": include("dsp/acoustics/a.h"),
        "dsp/new/adapt/c.h": include("dsp/new/design/b.h"),
        "engine/sections/new/d.c": include("dsp/new/adapt/c.h", "registry.h")}) == ""


def test_another_new_folder_needs_one(tmp_path):
    assert "engine/new/a.c: its folder has no row" in lint(tmp_path, {"engine/new/a.c": ""})


@pytest.mark.parametrize("source", ["a.c", "part_of_a.c"])
def test_a_circle_through_a_source_file_is_named(tmp_path, source):
    faults = lint(tmp_path, {
        "hw/a.h": "void a_run(void);\n",
        f"hw/{source}": include("hw/b.h", "hw/a.h") + "void a_run(void) {\n}\n",
        "hw/b.h": "",
        "hw/b.c": include("hw/a.h")})
    assert "include circle" in faults
    assert f"hw/{source}:2 includes hw/b.h" in faults and "hw/b.c:2 includes hw/a.h" in faults


def test_files_that_share_a_header_are_no_circle(tmp_path):
    assert lint(tmp_path, {
        "hw/a.h": "void a_run(void);\n",
        "hw/parts.h": include("hw/a.h") + "extern int a_state;\n",
        "hw/a.c": include("hw/parts.h") + "void a_run(void) {\n}\n"}) == ""


@pytest.mark.parametrize("name", ["hw/a.h", "control/web/a.js", "tests/a.py", "scripts/a"])
def test_a_missing_spdx_line_is_named(tmp_path, name):
    assert lint(tmp_path, {name: "\n"}, first_line="") == f"{name}:1: the SPDX line is missing\n"
