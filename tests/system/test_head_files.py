# SPDX-License-Identifier: GPL-3.0-or-later
"""Every section that takes a head checks it alike."""
import numpy as np
import pytest

from filter_probe import refusal
from sofa_writer import write_sofa


@pytest.mark.parametrize("section", ["[room]\nloudspeakers = 3 2 1", "[transaural]"])
@pytest.mark.parametrize("head, cause", [("long.sofa", "over 16384 taps"),
                                         ("long.sofa, long.sofa", "one SOFA file")])
def test_an_unfit_head_is_refused(tmp_path, section, head, cause):
    write_sofa(tmp_path / "long.sofa", np.full((1, 2, 16385), 0.01))
    rig = tmp_path / "rig.ini"
    rig.write_text(f"{section}\nhead = {head}\n")
    assert cause in refusal(rig)
