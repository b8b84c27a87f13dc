# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions reach a listener, from a tracker or straight from ADM-OSC."""
import pytest

from harness import wait_for
from steered_rig import SteeredRig

ROOM = """
object_distance = 2

[room office]
size = 5 4 2.7
reflection = 0
loudspeakers = 3.3 2.65 1.2
inputs = 2
x = 2
y = 1.9
z = 1.2
outputs = 13-14
"""


@pytest.mark.parametrize("tracker", ["", "[tracker head]\nsteers = office\n"],
                         ids=["directly", "through-a-tracker"])
def test_the_adm_listener_moves_and_turns_a_rooms_listener_and_no_beam(jack, tracker):
    rig = SteeredRig(jack.start(1024), ROOM + tracker)
    rig.send("/adm/lis/xyz", 0.05, 0.1, -0.025)
    rig.send("/adm/lis/ypr", 30, 10, 0)
    rig.wait_for_turn([30, 10, 0], section="office")
    wait_for(lambda: rig.query_list("/office/shift") == pytest.approx([0.2, -0.1, -0.05], abs=1e-3))
    assert rig.query_list("/voice/turn") == [1, 0, 0, 0]
    rig.stop()
