# SPDX-License-Identifier: GPL-3.0-or-later
"""What other programs send over OSC, each checked for the direction it turns."""
import numpy as np
import pytest

from osc_client import encode
from sensors import on_right_front_up_axes, rotation, wxyz
from steered_rig import SteeredRig, bundle

YPR = [40, 20, -10]  # left, up, and tilted left
SCENE = rotation(YPR).inv()
SCENE_YPR = SCENE.as_euler("ZYX", degrees=True).tolist()  # SceneRotator's pitch is downward
PHONE = on_right_front_up_axes(rotation(YPR)).as_quat()
PHONE_XYZW = (PHONE * np.sign(PHONE[3])).tolist()  # Android keeps w positive
RADIANS = np.radians(YPR).tolist()

TRACKERS_AND_FOCUS = """
    [tracker head]
    steers = voice
    smoothing = 0

    [tracker second]

    [array bar]
    shape = line
    count = 8
    spacing = 0.1
    outputs = 13-20

    [focus spot]
    array = bar
    x = 1
    y = 0
    """


@pytest.fixture
def rig(jack):
    steered = SteeredRig(jack.start(), TRACKERS_AND_FOCUS)
    yield steered
    steered.stop()


def singly(prefix, names, values):
    return [encode(prefix + name, value) for name, value in zip(names.split(), values)]


APPS = {
    "own angles": [encode("/head/ypr", *YPR)],
    "ADM-OSC": [encode("/adm/lis/ypr", *YPR)],
    "IEM angles": [encode("/SceneRotator/ypr", *SCENE_YPR)],
    "IEM single angles": [encode("/SceneRotator/ypr", 0, 0, 0),
                          *singly("/SceneRotator/", "yaw pitch roll", SCENE_YPR)],
    "IEM quaternion": [encode("/scenerotator/QUATERNIONS", *wxyz(SCENE))],
    "IEM inverted": [encode("/SceneRotator/invertQuaternion", 1),
                     *singly("/SceneRotator/", "qw qx qy qz", wxyz(SCENE.inv()))],
    "SPARTA": [encode("/ypr", 40.0, -20.0, -10.0)],
    "SPARTA single angles": [encode("/ypr", 0, 0, 0),
                             *singly("/", "yaw pitch roll", [40, -20, -10])],
    "SPARTA quaternion": [encode("/quaternion", *wxyz(SCENE))],
    "GyrOSC quaternion": [encode("/gyrosc/quat", PHONE_XYZW[3], *PHONE_XYZW[:3])],
    "Sensors2OSC with accuracy": [encode("/rotationvector", *PHONE_XYZW, -1.0)],
    "Sensors2OSC without w": [bundle(encode("/gamerotationvector", *PHONE_XYZW[:3]))],
    "Sensors2OSC, two sensors": [bundle(encode("/gamerotationvector", *PHONE_XYZW),
                                        encode("/rotationvector", 1, 0, 0, 0))],
    "ZIG SIM": [bundle(encode("/ZIGSIM/k3X-f/deviceinfo", "iPhone", "k3X-f", "ios", 750, 1334),
                       encode("/ZIGSIM/k3X-f/quaternion", *PHONE_XYZW),
                       encode("/ZIGSIM/k3X-f/gyro", 1.0, 1.0, 1.0))],
    "older ZIG SIM": [bundle(encode("/k3X-f/quaternion", *PHONE_XYZW))],
    "GyrOSC": [encode("/gyrosc/gyro", RADIANS[1], RADIANS[2], RADIANS[0]),
               encode("/gyrosc/rrate", 1.0, 1.0, 1.0)],
}


@pytest.mark.asan
def test_each_app_turns_the_beam_the_right_way(rig):
    for name, packets in APPS.items():
        print(name)
        rig.send("/head/ypr", 0, 0, 0)
        rig.wait_for_turn([0, 0, 0])
        for packet in packets:
            rig.socket.send(packet)
        rig.wait_for_turn(YPR)
    assert rig.heard_azimuth_deg() == pytest.approx(40, abs=5)
    assert rig.query_list("/adm/lis/ypr") == pytest.approx(YPR, abs=0.01)

    rig.send("/second/gyro", 0.0, 0.0, -np.pi / 2)
    rig.wait_until("/second/readings", 1)
    assert rig.query("/second/yaw") < 0 and rig.query("/head/yaw") == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize("unit, sent", [("degrees", [320, -20, 10]),
                                        ("radians", [-RADIANS[0], -RADIANS[1], RADIANS[2]])])
def test_androids_orientation_turns_a_lone_beam_once_its_unit_is_given(jack, unit, sent):
    rig = SteeredRig(jack.start(), f"orientation_unit = {unit}")
    rig.send("/orientation", *sent)
    rig.wait_for_turn(YPR)
    rig.stop()


def test_adm_objects(rig):
    def after(address, arguments, *keys):
        rig.send("/adm/obj/" + address, *arguments)
        return pytest.approx([rig.query(key) for key in keys], abs=0.01)

    beam, focus = ("/voice/azimuth", "/voice/elevation"), ("/spot/x", "/spot/y")
    assert after("1/aed", [30, 10, 0.5], *beam) == [30, 10]
    assert after("1/elev", [120], *beam) == [30, 90]
    assert after("1/xyz", [-0.5, 0, 0.5], *beam) == [90, 45]  # ADM's x is to the right
    assert after("1/y", [0.5], *beam) == [45, 35.26]
    rig.send("/voice/elevation", 0)
    assert after("1/azim", [-60], *beam) == [-60, 0]
    assert rig.query_list("/adm/obj/1/xy") == pytest.approx([0.866, 0.5], abs=0.001)
    assert after("2/xy", [0.25, 0.5], *focus) == [2, -1]
    assert after("2/dmax", [2], *focus) == [1, -0.5]
    assert after("2/aed", [30, 0, 1], *focus) == [1.732, 1]
    assert after("*/gain", [0.5], "/voice/gain_db", "/spot/gain_db") == [-6.02, -6.02]
    assert after("1/gain", [0], "/voice/gain_db") == [-120]
    assert after("2/mute", [1], "/voice/mute", "/spot/mute") == [0, 1]
    assert rig.query("/adm/obj/2/name") == "spot"
    rig.send("/adm/obj/3/azim", 0)
    rig.engine.wait_for_log("the rig has 2 ADM objects")
    rig.send("/orientation", 1, 2, 3)
    rig.engine.wait_for_log("set orientation_unit")
