# SPDX-License-Identifier: GPL-3.0-or-later
"""What other programs send over OSC, each checked for the direction it turns."""
import numpy as np
import pytest

from harness import wait_for
from osc_client import encode
from sensors import android_angles, compound_poses, on_right_front_up_axes, rotation, wxyz
from steered_rig import SteeredRig, bundle

YPR = [40, 20, -10]  # left, up, and tilted left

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


def apps(ypr):
    scene = rotation(ypr).inv()
    scene_ypr = scene.as_euler("ZYX", degrees=True).tolist()  # SceneRotator's pitch is downward
    sparta = rotation(ypr).as_euler("ZYX", degrees=True).tolist()
    phone = on_right_front_up_axes(rotation(ypr))
    xyzw = (phone.as_quat() * np.sign(phone.as_quat()[3])).tolist()  # Android keeps w positive
    attitude = phone.as_euler("ZXY")
    return {
        "own angles": [encode("/head/ypr", *ypr)],
        "ADM-OSC": [encode("/adm/lis/ypr", *ypr)],
        "IEM angles": [encode("/SceneRotator/invertQuaternion", 0),
                       encode("/SceneRotator/ypr", *scene_ypr)],
        "IEM single angles": [encode("/SceneRotator/ypr", 0, 0, 0),
                              *singly("/SceneRotator/", "yaw pitch roll", scene_ypr)],
        "IEM quaternion": [encode("/scenerotator/QUATERNIONS", *wxyz(scene))],
        "IEM inverted": [encode("/SceneRotator/invertQuaternion", 1),
                         *singly("/SceneRotator/", "qw qx qy qz", wxyz(scene.inv()))],
        "SPARTA": [encode("/ypr", *sparta)],
        "SPARTA single angles": [encode("/ypr", 0, 0, 0),
                                 *singly("/", "yaw pitch roll", sparta)],
        "SPARTA quaternion": [encode("/quaternion", *wxyz(scene))],
        "GyrOSC quaternion": [encode("/gyrosc/quat", xyzw[3], *xyzw[:3])],
        "Sensors2OSC with accuracy": [encode("/rotationvector", *xyzw, -1.0)],
        "Sensors2OSC without w": [bundle(encode("/gamerotationvector", *xyzw[:3]))],
        "Sensors2OSC, two sensors": [bundle(encode("/gamerotationvector", *xyzw),
                                            encode("/rotationvector", 1, 0, 0, 0))],
        "ZIG SIM": [bundle(encode("/ZIGSIM/k3X-f/deviceinfo", "iPhone", "k3X-f", "ios", 750, 1334),
                           encode("/ZIGSIM/k3X-f/quaternion", *xyzw),
                           encode("/ZIGSIM/k3X-f/gyro", 1.0, 1.0, 1.0))],
        "older ZIG SIM": [bundle(encode("/k3X-f/quaternion", *xyzw))],
        "GyrOSC": [encode("/gyrosc/gyro", *attitude[[1, 2, 0]].tolist()),
                   encode("/gyrosc/rrate", 1.0, 1.0, 1.0)],
    }


@pytest.mark.asan
@pytest.mark.parametrize("ypr", [YPR, *np.random.default_rng(22).uniform(-1, 1, (2, 3))
                                 * [180, 80, 180]], ids=["plain", "compound", "another"])
def test_each_app_turns_the_beam_the_right_way(rig, ypr):
    ypr = [float(angle) for angle in ypr]
    for name, packets in apps(ypr).items():
        print(name)
        rig.send("/head/ypr", 0, 0, 0)
        rig.wait_for_turn([0, 0, 0])
        for packet in packets:
            rig.socket.send(packet)
        rig.wait_for_turn(ypr)
    rig.send("/adm/lis/ypr", *YPR)
    rig.wait_for_turn(YPR)
    assert rig.heard_azimuth_deg() == pytest.approx(40, abs=5)
    assert rig.query_list("/adm/lis/ypr") == pytest.approx(YPR, abs=0.01)

    rig.send("/second/gyro", 0.0, 0.0, -np.pi / 2)
    rig.wait_until("/second/readings", 1)
    assert rig.query("/second/yaw") < 0 and rig.query("/head/yaw") == pytest.approx(40, abs=0.01)


@pytest.mark.parametrize("unit, scale", [("degrees", 180 / np.pi), ("radians", 1)])
def test_androids_orientation_turns_a_lone_beam_once_its_unit_is_given(jack, unit, scale):
    rig = SteeredRig(jack.start(), f"orientation_unit = {unit}")
    for pose in compound_poses(20):
        angles = np.multiply(android_angles(pose, legacy=unit == "degrees"), scale)
        rig.send("/orientation", *angles.tolist())
        rig.wait_for_turn(pose.as_euler("ZYX", degrees=True) * [1, -1, 1])
    rig.stop()


def test_the_adm_listener_has_a_position_in_the_objects_space(rig):
    rig.send("/adm/lis/xyz", 0.025, 0.05, -2.0)
    wait_for(lambda: rig.query_list("/head/position") == pytest.approx([0.2, -0.1, -4]))
    assert rig.query_list("/adm/lis/xyz") == pytest.approx([0.025, 0.05, -1])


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
