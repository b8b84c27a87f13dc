# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a release in tests/released/VERSION, which is never edited afterwards:

rigs/       its example rigs
stored/     a file of each format that it writes, and the rigs that they belong to
promises/   what each probe found, under the probe's name
"""
import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import live_probes
import offline_probes
import stored_files
from harness import ROOT, hedron
from jack_server import JackServer
from promises import broken

RELEASES = Path(__file__).resolve().parent
PROBES = {probe.__name__: probe for probe in offline_probes.PROBES + live_probes.PROBES}


def observe(name: str, release: Path, jack: JackServer) -> dict:
    """Runs a probe on a copy of the release, in the server's folder."""
    folder = shutil.copytree(release, jack.folder / "release")
    probe = PROBES[name]
    return probe(folder, jack) if probe in live_probes.PROBES else probe(folder)


def observe_afresh(name: str, release: Path) -> dict:
    with tempfile.TemporaryDirectory() as scratch, JackServer(Path(scratch)) as jack:
        return observe(name, release, jack)


def as_text(value: Any, depth: int = 0) -> str:
    """JSON with a line for each promise."""
    text = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict) or len(text) < 100 or (depth >= 2 and len(text) < 400):
        return text
    return "{\n" + ",\n".join(f"{' ' * (depth + 1)}{as_text(key)}: {as_text(item, depth + 1)}"
                              for key, item in value.items()) + "}"


def main() -> None:
    target = RELEASES / hedron("--version").stdout.split()[1]
    if target.exists():
        sys.exit(f"{target} is already recorded; raise VERSION in the Makefile for a new release")
    with tempfile.TemporaryDirectory() as scratch:
        release = Path(scratch) / "release"
        shutil.copytree(ROOT / "config" / "rigs", release / "rigs",
                        ignore=shutil.ignore_patterns("*.state"))
        stored_files.write_all(release / "stored", Path(scratch))
        (release / "promises").mkdir()
        for name in PROBES:
            found = observe_afresh(name, release)
            if changes := list(broken(found, observe_afresh(name, release))):
                sys.exit(f"{name} differs from run to run:\n" + "\n".join(changes))
            (release / "promises" / f"{name}.json").write_text(as_text(found) + "\n")
        shutil.copytree(release, target)
    print(f"recorded {target}")


if __name__ == "__main__":
    main()
