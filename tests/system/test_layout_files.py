# SPDX-License-Identifier: GPL-3.0-or-later
"""Loudspeaker layouts as an array's drivers: each form gives the same array, or says why not."""
import json

import numpy as np
import pytest

from filter_probe import notices, refusal
from harness import check, write_text, write_wav
from sphere_model import spread_angles, unit

ANGLES = np.array([[0, 30], [120, 30], [-120, 30], [60, -30], [180, -30], [-60, -30]], float)
SHUFFLED = [2, 5, 0, 3, 1, 4]
POINTS = [dict(n=n + 1, az=az, el=el, co=90 - el, azr=np.radians(az), elr=np.radians(el),
               **dict(zip("xyz", unit(az, el).ravel()))) for n, (az, el) in enumerate(ANGLES)]


def rows(header, pattern, order=range(6)):
    return header + "".join(pattern.format(**POINTS[n]) + "\n" for n in order)


def iem(channels=range(1, 7)):
    speakers = [{"Azimuth": ANGLES[n, 0], "Elevation": ANGLES[n, 1], "Radius": 1.0,
                 "IsImaginary": False, "Channel": channels[n], "Gain": 1.0} for n in SHUFFLED]
    speakers.insert(2, {"Azimuth": 0, "Elevation": -90, "IsImaginary": True, "Channel": 1})
    return json.dumps({"Decoder": {}, "LoudspeakerLayout": {"Loudspeakers": speakers}}, indent=1)


# Each with a word of its notice, or None where there must be none.
FORMS = {
    "iem": (iem(), None),
    "iem-gap": (iem([1, 2, 3, 5, 6, 7]), "outputs = 1, 2, 3, 5, 6, 7"),
    "ambdec": (rows("# AmbDec\n/dec/speakers 6\n/speakers/{\n",
                    "add_spkr S{n} 1.000 {az} {el} system:playback_{n}") + "/}\n", None),
    "xyz": (rows("x,y,z\n", "{x},{y},{z}"), None),
    "xyz-mm": (rows("z (mm);y (mm);x (mm)\n", "{z}e2;{y}e2;{x}e2").replace("e-17e2", "e-15")
               .replace("e-16e2", "e-14"), "radius of 0.1 m"),
    "xyz-bare": (rows("", "{x} {y} {z}"), "read as x, y, z"),
    "radius-bare": (rows("", "{n},{az},{el},2.5"), "azimuth, elevation, radius"),
    "radius": (rows("r,az,el\n", "{n},{az},{el}"), "radius from 1 to 6"),
    "colatitude": (rows("Azimuth,Zenith angle\n", "{az},{co}"), None),
    "greek": (rows("theta phi\n", "{co} {az}"), "theta as the colatitude"),
    "radians": (rows("azimuth,elevation\nrad,rad\n", "{azr:.6f},{elr:.6f}"), None),
    "driver": (rows("driver,azimuth,elevation\n", "{n},{az},{el}", SHUFFLED),
               "order of the driver"),
    "channel": (rows("az,el,Channel No.\n", "{az},{el},out {n}", SHUFFLED), "order of the channel"),
    "numbered-bare": (rows("", "{n} {az} {el}", SHUFFLED), "order of the number"),
    "labels": (rows("name,azimuth,elevation\n", "Driver #{n}; new,{az},{el}"), None),
    "gain": (rows("az,el,gain\n", "{az},{el},0.5"), 'column "gain" is not used'),
    "aside": (rows("name,az,el\n# top,0,90\n", "a,{az},{el}"), "drivers.txt:2 looks like a row"),
}


def array_rig(folder, text):
    write_text(folder / "drivers.txt", text)
    return write_text(folder / "rig.ini", "[array a]\nshape = custom\ndrivers = drivers.txt\n"
                                          "[beam b]\narray = a\npattern = cardioid\ntaps = 256\n")


@pytest.mark.parametrize("form", [
    pytest.param(form, marks=[pytest.mark.asan] * (form in ("iem", "ambdec", "channel")))
    for form in FORMS])
def test_each_form_gives_the_same_drivers(tmp_path, form):
    text, word = FORMS[form]
    rig = array_rig(tmp_path, text)
    drivers = check(rig)["arrays"]["a"]["drivers"]
    found = np.array(drivers)
    np.testing.assert_allclose(unit(*found.T), unit(*ANGLES.T), atol=1e-4)
    said = notices(rig)
    assert word in said if word else "drivers.txt" not in said


@pytest.mark.parametrize("text, cause", [
    (rows("", "{azr:.4f},{elr:.4f}"), "seem to be radians"),
    (rows("driver,az,el\n", "1,{az},{el}"), "lines 2 and 3 both have the number 1"),
    (rows("driver,az,el\n,5,5\n", "{n},{az},{el}"), "drivers.txt:2: the driver"),
    (rows("name,az,el\ntop,,\n", "a,{az},{el}"), "drivers.txt:2: the azimuth is missing"),
    (rows("x,y\n", "{x},{y}"), "no column named z"),
    ("theta,phi\n0,10\n120,20\n240,30\n", "name the columns"),
    (rows("", "{az},{el},-5,7"), "name the columns"),
    (iem().replace('"Elevation"', '"Height"'), "loudspeaker 1 of the list: it has no Elevation"),
    (FORMS["ambdec"][0].replace("speakers 6", "speakers 8"), "lists 6 loudspeakers"),
    ("speakers:\n- {channel: 0, names: M+030}\n", "layout in YAML"),
    ("<?xml version='1.0'?>\n<asdf>\n", "SoundScape Renderer"),
])
def test_doubt_is_refused_with_its_cause(tmp_path, text, cause):
    assert cause in refusal(array_rig(tmp_path, text))


def test_one_file_may_hold_more_directions_than_a_rig_has_channels(tmp_path):
    angles = spread_angles(1100)
    np.savetxt(tmp_path / "grid.csv", angles, delimiter=",")
    responses = np.zeros((len(angles), 16, 6))
    responses[:, 2] = 0.3 + 0.2 * unit(*angles.T) @ unit(*ANGLES.T).T
    write_wav(tmp_path / "grid.wav", responses.reshape(-1, 6))
    said = notices(array_rig(tmp_path, FORMS["xyz"][0]),
                   "--set", f"a.responses={tmp_path}/grid.wav",
                   "--set", f"a.directions={tmp_path}/grid.csv")
    assert "grid" not in said
