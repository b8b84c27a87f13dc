# SPDX-License-Identifier: GPL-3.0-or-later
"""The main job under PipeWire's JACK."""
import pytest

from harness import hedron, own_ports
from pipewire_server import PipeWireServer
from steady_rig import SteadyRig
from steered_beam import steer_and_listen


@pytest.fixture
def pipewire(tmp_path):
    with PipeWireServer(tmp_path) as server:
        yield server.start()


def test_the_beam_points_where_osc_and_the_gyro_tell_it(pipewire, tmp_path):
    steer_and_listen(pipewire, tmp_path)


def test_the_demo_finds_a_running_pipewire(pipewire, tmp_path):
    result = hedron("demo", "--seconds", 0.2, *own_ports(), cwd=tmp_path, env=pipewire.plain_env)
    assert "period 2048" in result.stderr and "private" not in result.stderr


def test_a_second_copy_is_refused_even_while_the_first_is_building(pipewire, tmp_path):
    def verify_refusal():
        second = hedron("run", rig.path, "--set", "wires.file=" + str(tmp_path / "other.wav"),
                        status=1, env=pipewire.env, timeout=30)
        assert "a JACK client named hedron is running already" in second.stderr

    rig = SteadyRig(pipewire, tmp_path)
    rig.filter("other")
    with rig.holding("short.wav") as wait_for_build:
        first = rig.spawn()
        wait_for_build()
        verify_refusal()
    first.wait_for_log("playing")
    verify_refusal()
    first.stop()
    pipewire.run(rig.path).stop()
