# SPDX-License-Identifier: GPL-3.0-or-later
"""What a build offers without JACK. Each probe gets a scratch copy of a release's folder."""
import functools
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

from harness import RATE, check, hedron, read_wav, render, write_text, write_wav
from promises import broken, fingerprint, shape, signs

SLOW = 8000
ADAPT_METHODS = ("full", "crosscorrelation")
# As written, this rig's filters depend on the processor's rounding in 0.1.0: mirrored drivers tie
# as the ears' own, and the design magnifies errors of 1e-7 to 1e-2. These settings avoid both.
REPEATABLE = {"transaural-array.ini": [
    "--set=ears.angles=5", "--set=ears.crosstalk_weight=1", "--set=ears.regularisation_db=-10"]}


def read_json(path: Path) -> Any:
    return json.loads(path.read_text())


def printed_json(*arguments: Any) -> Any:
    return json.loads(hedron(*arguments, "--json").stdout)


def programme(frames: int, channels: int) -> np.ndarray:
    """White, and too quiet for the limiter, which would hide a change of gain."""
    return 0.01 * signs("programme", channels, frames).T


@functools.cache
def input_count(rig: Path, rate: int) -> int:
    return check(rig, "--rate", rate)["inputs"]


def sound_of(rig: Path, *arguments: Any, rate: int = RATE) -> dict:
    channels = max(input_count(rig, rate), 1)  # a rig of players has no input
    samples = render(rig, programme(rate // 4, channels), *arguments, rate=rate)
    assert 1e-4 < np.abs(samples).max() < 0.9, f"{rig.name} is silent or limited"
    return fingerprint(samples)


def reference_tables(pattern: str) -> list[tuple[str, list[list[str]]]]:
    """The part of each heading that `pattern` captures, with the rows of the table below it."""
    return [(heading[1], [[cell.strip() for cell in row.split("|")[1:-1]]
                          for row in part.splitlines() if row.startswith("| `")])
            for part in hedron("reference").stdout.split("\n### ")
            if (heading := re.match(pattern, part))]


def commands(folder: Path) -> dict:
    found = {}
    for usage, rows in reference_tables(r"hedron (.*)"):
        name, *operands = usage.split()
        flags = {}
        for spellings, meaning in rows:
            words = spellings.replace("`", "").replace(",", "").split()
            default = re.search(r"\((\S+)\)$", meaning)
            for flag in (word for word in words if word.startswith("-")):
                flags[flag] = {"takes_value": words[-1][0] != "-"}
                flags[flag] |= {"default": default[1]} if default else {}
        found[name] = {"needs_at_most": sum(word[0] != "[" for word in operands),
                       "takes_at_least": 99 if "..." in usage else len(operands), "flags": flags}
    calls = (["--version"], ["--help"], ["-h"], ["help", "run"], ["run", "--help"],
             ["reference", "--format", "man"], ["reference", "--format", "bash"],
             ["check"], ["check", "absent.ini"], ["check", "--no-such-flag"])
    found["exit status"] = {" ".join(call): hedron(*call, status=None, cwd=folder).returncode
                            for call in calls}
    return found


def describe_key(use: str, values: str, default: str) -> dict:
    key = {"reading": {}, "rig": {"in_rig": True}, "live": {"in_rig": True, "live": True}}[use]
    if default != "required":
        key |= {"optional": True} | ({"default": default} if default else {})
    if ", " in values:
        return key | {"choices": dict.fromkeys(values.split(", "), True)}
    if limits := re.fullmatch(r"(.*) from (\S+) to (\S+) ?(.*)", values):
        return key | {"kind": limits[1], "minimum_at_most": float(limits[2]),
                      "maximum_at_least": float(limits[3]), "unit": limits[4]}
    return key | {"kind": values}


def rig_keys(folder: Path) -> dict:
    return {section: {row[0].strip("`"): describe_key(*row[1:4]) for row in rows}
            for section, rows in reference_tables(r"\[(\w+)")}


def example_sounds(folder: Path) -> dict:
    return {rig.name: sound_of(rig, *REPEATABLE.get(rig.name, []))
            for rig in sorted(folder.glob("rigs/*.ini"))}


def json_keys(folder: Path) -> dict:
    stored = folder / "stored"
    hedron("signal", folder / "new.wav", "--length", 0.03)
    hedron("deconvolve", folder / "new.wav", folder / "new.wav", folder / "wire.wav")
    return {
        "analyze": shape(printed_json("analyze", stored / "plant.wav")),
        "check": shape(check(stored / "lab.ini")),
        "crosstalk": shape(printed_json("crosstalk", stored / "plant.wav")),
        "survey": shape(printed_json("survey", folder / "rigs" / "headphones.ini",
                                     "--set", "studio.max_order=1")),
        "signal's file": shape(read_json(folder / "new.wav.json")),
        "deconvolve's file": shape(read_json(folder / "wire.wav.json"))}


def stored_rig(folder: Path) -> dict:
    stored = folder / "stored"
    rig = stored / "lab.ini"
    recall = write_text(stored / "recall.txt", "0.05 /presets/recall intro, 0.1\n")
    return {"as written": sound_of(rig),
            "steered": sound_of(rig, "--script", stored / "steer.txt"),
            "fading to a preset": sound_of(rig, "--script", recall)}


def stored_learnt_filters(folder: Path) -> dict:
    """`load` takes only a file of the same layout, and `learnt` any."""
    stored = folder / "stored"
    load = write_text(stored / "load.txt", "0 /pair/load\n")
    found = {}
    for method in ADAPT_METHODS:
        rig, saved = stored / f"{method}.ini", stored / f"{method}.state" / "pair.learnt.json"
        found[method] = {
            name: sound_of(rig, "--set", "pair.freeze=on", *arguments, rate=SLOW)
            for name, arguments in (("unlearnt", []), ("load", ["--script", load]),
                                    ("learnt", ["--set", f"pair.learnt={saved}"]))}
    return found


def stored_measurement(folder: Path) -> dict:
    """No command reads an analysis, so the stored one is what a build must say again."""
    stored = folder / "stored"
    rig = write_text(stored / "measured.ini", "[matrix measured]\nfile = plant.wav\n")
    said = json.loads(hedron("analyze", "plant.wav", "--json", cwd=stored).stdout)
    changes = broken(read_json(stored / "analysis.json"), said)
    return {"sound": sound_of(rig), "changes to the analysis": "; ".join(changes)}


def stored_signal(folder: Path) -> dict:
    signal = folder / "stored" / "signal.wav"
    heard = np.convolve(read_wav(signal)[:, 0], [0] * 20 + [0.5, 0, -0.25])
    out = folder / "response.wav"
    hedron("deconvolve", signal, write_wav(folder / "heard.wav", heard, SLOW), out, "--start", 0,
           "--same-clock")
    settings = read_json(folder / "response.wav.json")
    return {"response": fingerprint(read_wav(out)), "taps 20 to 22": [
        round(tap, 4) for tap in read_wav(out)[20:23, 0].tolist()]} | {
        key: settings[key] for key in ("signal", "rate_hz", "taps", "period_frames", "repeats",
                                       "level_db", "low_cut_hz")}


def stored_scene(folder: Path) -> dict:
    stored = folder / "stored"
    hedron("decode", stored / "scene.wav", folder / "decoded.wav")
    rig = write_text(stored / "replay.ini", "[mover replay]\nscene = scene.wav\n")
    return {"decoded": fingerprint(read_wav(folder / "decoded.wav")),
            "in a mover": sound_of(rig, rate=SLOW)}


def stored_learnt_poses(folder: Path) -> dict:
    stored = folder / "stored"
    saved = stored / "poses.state" / "pair.learnt.json"
    assert read_json(saved)["version"] == 2
    return {f"yaw {yaw}": sound_of(stored / "poses.ini", "--set", "pair.freeze=on", "--set",
                                   f"pair.learnt={saved}", "--set", f"pair.yaw={yaw}", rate=SLOW)
            for yaw in (0, 10)}


def stored_calibration(folder: Path) -> dict:
    return {"sound": sound_of(folder / "stored" / "ball.ini", "--set", "voice.gain_db=-10")}


def stored_gesture_and_log(folder: Path) -> dict:
    stored = folder / "stored"
    play = write_text(stored / "play.txt", "0 /wand/gesture sweep\n0 /wand/play 1\n")
    return {"gesture": sound_of(stored / "wand.ini", "--script", play),
            "log": sound_of(stored / "wand.ini", "--script", stored / "wand.log")}


PROBES = [commands, rig_keys, example_sounds, json_keys, stored_rig, stored_learnt_filters,
          stored_measurement, stored_signal, stored_scene, stored_learnt_poses,
          stored_calibration, stored_gesture_and_log]
