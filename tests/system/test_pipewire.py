# SPDX-License-Identifier: GPL-3.0-or-later
"""The main job under PipeWire's JACK."""
import pytest

from harness import hedron
from pipewire_server import PipeWireServer
from steered_beam import steer_and_listen


@pytest.fixture
def pipewire(tmp_path):
    with PipeWireServer(tmp_path) as server:
        yield server.start()


def test_the_beam_points_where_osc_and_the_gyro_tell_it(pipewire, tmp_path):
    steer_and_listen(pipewire, tmp_path)


def test_the_demo_finds_a_running_pipewire(pipewire, tmp_path):
    result = hedron("demo", "--seconds", 0.2, cwd=tmp_path, env=pipewire.plain_env)
    assert "period 2048" in result.stderr and "private" not in result.stderr
