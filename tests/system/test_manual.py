# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual names only what exists: headings, options, keys, make targets and files."""
import functools
import re

import numpy as np

from harness import RATE, ROOT, check, hedron, noise, render, write_text

README = ROOT / "README.md"
DOCS = sorted((ROOT / "docs").rglob("*.md"))
# The reference is generated, and has a test of its own.
PAGES = {page: page.read_text() for page in [README, ROOT / "CHANGELOG.md", *DOCS]
         if page.name != "reference.md"}
FENCED = re.compile(r"```(\w*)\n(.*?)```", re.DOTALL)


def found(pattern):
    """Each match in the manual, with its page. A command may go on after a backslash."""
    matches = [(page, match) for page, text in PAGES.items()
               for match in re.findall(pattern, text.replace("\\\n", " "))]
    assert matches
    return matches


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_to_headings_lead_to_one():
    assert [(page.name, target, anchor)
            for page, (target, anchor) in found(r"\]\((?!http)([^)#]*)#([^)]+)\)")
            if anchor not in anchors(page.parent / target if target else page)] == []


def test_the_readme_links_every_page():
    assert [page for page in DOCS if f"({page.relative_to(ROOT)})" not in PAGES[README]] == []


def test_one_page_names_the_benchmark_machine():
    assert {page.name for page, _ in found(r"EPYC|Xeon|Ryzen")} == {"performance.md"}


def test_the_commands_have_the_options_shown():
    @functools.cache
    def options(command):
        return re.findall(r"--[\w-]+", hedron(command, "--help").stdout)

    assert [(page.name, command, option)
            for page, (command, rest) in found(r"(?m)(?:^ *|`|\$ )hedron ([a-z]+)\b([^`\n#|]*)")
            for option in re.findall(r"(?<= )--[\w-]+", rest)
            if option not in options(command)] == []


def test_the_sections_have_the_keys_shown():
    keys = {kind: re.findall(r"^\| `(\w+)`", table, re.MULTILINE) for kind, table
            in re.findall(r"### \[(\w+)(.*?)(?=\n#|\Z)", hedron("reference").stdout, re.DOTALL)}
    assert [(page.name, kind, key) for page, (language, block) in found(FENCED) if language == "ini"
            for kind, body in re.findall(r"(?ms)^\[([a-z]+)(.*?)(?=^\[|\Z)", block)
            for key in re.findall(r"(?m)^(\w+) *=", body) if key not in keys[kind]] == []


def test_the_make_targets_and_files_exist():
    rules = "".join(path.read_text() for path in [ROOT / "Makefile", *ROOT.glob("mk/*.mk")])
    targets = {*re.findall(r"(?m)^([\w-]+):", rules), "bench-NAME",
               *(path.stem.replace("_", "-", 1) for path in ROOT.glob("tests/bench/bench_*.py"))}
    assert [(page.name, target) for page, target in found(r"(?m)(?:^|`)make ([a-z][\w-]*)")
            if target not in targets] == []
    folders = "config|control|dsp|engine|hw|mk|packaging|scripts|systemd|tests"
    assert [(page.name, path) for page, path in found(rf"(?<![\w/.-])(?:{folders})/[\w/.-]*\w")
            if not re.search("NAME|VERSION|SUBJECT", path) and not (ROOT / path).exists()] == []


def test_the_readme_rig_stays_under_its_ceiling(tmp_path):
    text = next(block for language, block in FENCED.findall(PAGES[README]) if language == "ini")
    rig = write_text(tmp_path / "ball.ini", text)
    assert check(rig)["warnings"] == []
    ceiling = 10 ** (float(re.search(r"ceiling_db = (\S+)", text)[1]) / 20)
    peak = np.abs(render(rig, noise(RATE // 2, level=3))).max()
    assert 0.8 * ceiling < peak <= ceiling * (1 + 1e-6)
