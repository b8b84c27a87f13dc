# SPDX-License-Identifier: GPL-3.0-or-later
"""What one run of the program costs."""
import collections
import os
import pathlib
import subprocess
import sys

sys.path.insert(0, str(pathlib.Path(__file__).resolve().parents[1] / "system"))
from harness import HEDRON  # noqa: E402

Cost = collections.namedtuple("Cost", "processor_s peak_mb")


def cost(*arguments):
    with subprocess.Popen([HEDRON, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"hedron {arguments[0]} failed"
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000)


def least_processor_s(*arguments):
    return min(cost(*arguments).processor_s for _ in range(3))
