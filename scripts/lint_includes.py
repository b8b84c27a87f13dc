# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the tree in the current folder: which folder includes which, circles and SPDX lines."""
import graphlib
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

DSP_LAYERS = ["dsp/base", "dsp/math", "dsp/signal", "dsp/acoustics"]
BELOW_ENGINE = ["dsp", "config", "hw", "control"]

# What a folder, with its subfolders, may include besides itself. The first row that fits counts,
# and * stands for each subfolder on its own.
MAY_INCLUDE = {
    "dsp/base": [],
    "dsp/math": DSP_LAYERS[:1],
    "dsp/signal": DSP_LAYERS[:2],
    "dsp/acoustics": DSP_LAYERS[:3],
    "dsp/*": DSP_LAYERS,
    "config": ["dsp"],
    "hw": ["dsp", "config/text"],
    "control": ["dsp", "config/text", "hw"],
    "engine/core": BELOW_ENGINE,
    "engine/jack": [*BELOW_ENGINE, "engine/core"],
    "engine/offline": [*BELOW_ENGINE, "engine/core", "engine/sections"],
    "engine/sections": [*BELOW_ENGINE, "engine/core", "engine/jack"],
    "engine/live": [*BELOW_ENGINE, "engine/core", "engine/jack", "engine/sections"],
    "engine/tools": [*BELOW_ENGINE, "engine"],
    "engine/cli": [*BELOW_ENGINE, "engine"],
}

PRODUCT_FOLDERS = [*BELOW_ENGINE, "engine"]
SOURCE_SUFFIXES = {".c", ".h", ".cc", ".ino", ".py", ".js", ".ts", ".css"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<](.+?)[">]')
PUBLIC_FUNCTION = re.compile(r"^(?!static|typedef)\w[\w *]*[ *](\w+)\([^;{]*\)\s*([;{])", re.M)

Sources = dict[Path, str]


def read_sources() -> Sources:
    return {path: path.read_text(errors="replace")
            for folder in [*PRODUCT_FOLDERS, "tests", "scripts"]
            for path in sorted(Path(folder).rglob("*"))
            if path.is_file() and (path.suffix in SOURCE_SUFFIXES or path.parent.name == "scripts")}


def includes(path: Path, sources: Sources) -> Iterator[tuple[int, Path]]:
    """The project's own headers, each with the line that names it."""
    for number, line in enumerate(sources[path].splitlines(), 1):
        if match := INCLUDE.match(line):
            places = (Path(os.path.normpath(base / match[1])) for base in (path.parent, Path()))
            if header := next((place for place in places if place in sources), None):
                yield number, header


def folder_faults(path: Path, sources: Sources) -> Iterator[str]:
    for row, others in MAY_INCLUDE.items():
        folder = row.replace("*", path.parts[1])
        if Path(folder) in path.parents:
            for line, header in includes(path, sources):
                if not any(header.is_relative_to(allowed) for allowed in [folder, *others]):
                    yield f"{path}:{line}: {folder} may not include {header}"
            return
    yield f"{path}: its folder has no row in MAY_INCLUDE"


def implemented_headers(sources: Sources) -> Iterator[tuple[Path, Path]]:
    """Pairs a file with each header beside it whose functions it defines, and with its private
    header: one that has no source of its own and builds on the file's public one."""
    functions = {path: PUBLIC_FUNCTION.findall(text) for path, text in sources.items()}
    declared_in = {(path.parent, name): path for path in sources if path.suffix == ".h"
                   for name, end in functions[path] if end == ";"}
    for path in sources:
        for name, end in functions[path]:
            if end == "{" and (path.parent, name) in declared_in:
                yield path, declared_in[path.parent, name]
        for _, header in includes(path, sources) if path.suffix == ".c" else ():
            if (header.parent == path.parent and header.with_suffix(".c") not in sources
                    and path.with_suffix(".h") in dict(includes(header, sources)).values()):
                yield path, header


def modules(sources: Sources) -> dict[Path, Path]:
    """Names each file's module: NAME.c, NAME.h and the headers that it implements."""
    module = {path: path.with_suffix("") for path in sources}
    for path, header in implemented_headers(sources):
        kept, merged = sorted([module[header], module[path]])
        if kept != merged:
            module = {file: kept if old == merged else old for file, old in module.items()}
    return module


def circles(sources: Sources) -> Iterator[str]:
    module = modules(sources)
    uses: dict[Path, dict[Path, str]] = {name: {} for name in module.values()}
    for path in sources:
        for line, header in includes(path, sources):
            if module[header] != module[path]:
                uses[module[path]][module[header]] = f"{path}:{line} includes {header}"
    while True:
        try:
            graphlib.TopologicalSorter(uses).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            steps = [uses[user].pop(used) for user, used in zip(circle, circle[1:])]
            yield "\n    ".join(["include circle:", *steps])


def faults() -> Iterator[str]:
    sources = read_sources()
    for path, text in sources.items():
        if not any("SPDX-License-Identifier: " in line for line in text.splitlines()[:2]):
            yield f"{path}:1: the SPDX line is missing"
    product = {path: text for path, text in sources.items()
               if path.suffix in (".c", ".h") and path.parts[0] in PRODUCT_FOLDERS}
    for path in product:
        yield from folder_faults(path, product)
    yield from circles(product)


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
