# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds this build to what each release in tests/released wrote and offered."""
import json
import sys

import numpy as np
import pytest

from harness import ROOT, noise

sys.path.insert(0, str(ROOT / "tests" / "released"))
from corrections import CORRECTIONS  # noqa: E402
from offline_probes import describe_key, sound_of  # noqa: E402
from promises import broken, fingerprint, shape  # noqa: E402
from record import PROBES, RELEASES, observe  # noqa: E402

RECORDS = sorted(RELEASES.glob("*/promises/*.json"))


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_a_release_s_promises_are_kept(record, jack):
    found = observe(record.stem, record.parents[1], jack)
    corrected = CORRECTIONS.get((record.parts[-3], record.stem), {})
    changes = list(broken(json.loads(record.read_text()) | corrected, found))
    assert not changes, "\n".join(changes)


def test_every_probe_has_a_record():
    assert {record.stem for record in RECORDS} == set(PROBES)


@pytest.mark.parametrize("arguments, changed", [
    (["--period", 64], False), (["--set", "voice.gain_db=0.1"], True),
    (["--set", "voice.azimuth=0.1"], True)])
def test_a_rig_s_fingerprint_tells_a_change_from_another_order_of_sums(tmp_path, arguments,
                                                                       changed):
    rig = tmp_path / "rig.ini"
    rig.write_text((RELEASES / "0.1.0" / "rigs" / "dodecahedron.ini").read_text())
    assert any(broken(sound_of(rig), sound_of(rig, *arguments))) == changed


def test_a_fingerprint_catches_small_changes_to_one_channel():
    sound = noise(12000, 3) * [1, 0.02, 1]
    promised = fingerprint(sound)
    quiet = sound[:, 1]
    for changed in (quiet * 10 ** (0.1 / 20), np.roll(quiet, 1), -quiet, quiet * np.nan,
                    quiet + quiet.std() * (np.arange(12000) == 7000)):
        (change,) = broken(promised, fingerprint(np.c_[sound[:, 0], changed, sound[:, 2]]))
        assert "channel 2" in change
    assert any(broken(promised, fingerprint(sound[:, :2])))
    assert not any(broken(promised, fingerprint(sound + 1e-6 * noise(12000, 3, seed=2))))


@pytest.mark.parametrize("old, new, kept", [
    (shape({"a": [{"b": 1}]}), shape({"a": [{"b": 2.5, "c": 1}], "d": 1}), True),
    (shape({"a": [{"b": 1}]}), shape({"a": [{"c": 1}]}), False),
    (shape({"a": 1}), shape({"a": "1"}), False),
    *((describe_key("rig", "number from 0 to 9 m", "1"), describe_key(*key), kept)
      for *key, kept in [("live", "number from -1 to 10 m", "1", True),
                         ("rig", "number from 0 to 8 m", "1", False),
                         ("rig", "number from 1 to 9 m", "1", False),
                         ("rig", "number from 0 to 9 mm", "1", False),
                         ("rig", "number from 0 to 9 m", "2", False),
                         ("reading", "number from 0 to 9 m", "1", False)]),
    (describe_key("rig", "a, b", ""), describe_key("rig", "a, c, b", ""), True),
    (describe_key("rig", "a, b", ""), describe_key("rig", "a, c", ""), False)])
def test_only_additions_are_allowed(old, new, kept):
    assert any(broken(old, new)) != kept
