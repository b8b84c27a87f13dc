# SPDX-License-Identifier: GPL-3.0-or-later
"""Describes JSON and sound compactly, and finds where a build breaks a recorded description."""
import hashlib
import math
from typing import Any, Iterator

import numpy as np

PROJECTIONS = 8
SOUND_TOLERANCE = 2e-4  # -74 dB; a change of 0.1 dB is 58 times as much
QUIET_SHARE = 0.01  # of the loudest channel, whose rounding errors reach the quiet ones
NUMBER_TOLERANCE = 1e-3


def signs(name: str, rows: int, columns: int) -> np.ndarray:
    """Random +1 and -1 from a hash, since NumPy's generators may change between versions."""
    data = hashlib.shake_128(name.encode()).digest(rows * columns)
    return (np.frombuffer(data, np.uint8) & 1).reshape(rows, columns) * 2.0 - 1


def fingerprint(samples: np.ndarray) -> dict:
    """Projects each channel of samples[frame, channel] on random signs. The projections are
    linear, so those of two sounds differ by about the norm of the sounds' difference."""
    projections = samples.T @ signs("fingerprint", len(samples), PROJECTIONS)
    return {"frames": len(samples),
            "projections": [" ".join(f"{value:.6g}" for value in row) for row in projections]}


def sound_errors(promised: list[str], found: list[str]) -> np.ndarray:
    """Each channel's change, as a share of that channel."""
    old, new = (np.array([row.split() for row in rows], float) for rows in (promised, found))
    norms = np.linalg.norm(old, axis=1)
    return np.linalg.norm(new - old, axis=1) / np.maximum(norms, QUIET_SHARE * norms.max())


def shape(value: Any, path: str = "") -> dict[str, bool]:
    """Every key of a JSON value, with its type. A null promises only its key."""
    found = {path: True} if path else {}
    if isinstance(value, dict):
        for key, item in value.items():
            found |= shape(item, f"{path}.{key}")
    elif isinstance(value, list):
        found[f"{path}: list"] = True
        for item in value:
            found |= shape(item, f"{path}[]")
    elif value is not None:
        found[f"{path}: " + {bool: "boolean", str: "string"}.get(type(value), "number")] = True
    return found


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def keeps(key: str, promised: Any, found: Any) -> bool:
    if not (is_number(promised) and is_number(found)):
        return type(promised) is type(found) and promised == found
    if key.endswith("at_most"):
        return found <= promised
    if key.endswith("at_least"):
        return found >= promised
    if isinstance(promised, int):
        return found == promised
    return math.isclose(found, promised, rel_tol=NUMBER_TOLERANCE,
                        abs_tol=1e-7 if key.endswith("_s") else NUMBER_TOLERANCE)


def broken(promised: Any, found: Any, path: str = "") -> Iterator[str]:
    """Objects may gain keys, and limits may widen. All else must stay."""
    if isinstance(promised, dict) and isinstance(found, dict):
        for key, item in promised.items():
            if key in found:
                yield from broken(item, found[key], f"{path} > {key}" if path else key)
            else:
                yield f"{path} > {key} is gone"
    elif isinstance(promised, list) and isinstance(found, list):
        if len(promised) != len(found):
            yield f"{path} had {len(promised)} items, and has {len(found)}"
        elif path.endswith("projections"):
            for channel, error in enumerate(sound_errors(promised, found), 1):
                if not error <= SOUND_TOLERANCE:
                    yield f"{path}: channel {channel} differs by {100 * error:.3g}%"
        else:
            for index, pair in enumerate(zip(promised, found)):
                yield from broken(*pair, f"{path}[{index}]")
    elif not keeps(path, promised, found):
        yield f"{path} was {promised!r}, and is {found!r}"
