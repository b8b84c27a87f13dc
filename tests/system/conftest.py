# SPDX-License-Identifier: GPL-3.0-or-later
import ctypes
import os
from collections import defaultdict

import pytest

from harness import ROOT
from jack_server import JackServer

# A sanitizer's verdict must not pass for the program's own exit status of 1.
os.environ["ASAN_OPTIONS"] = "exitcode=66:allocator_may_return_null=1"
os.environ["UBSAN_OPTIONS"] = "exitcode=66:print_stacktrace=1"
os.environ["LSAN_OPTIONS"] = f"suppressions={ROOT}/tests/leaks.supp:print_suppressions=0"
os.environ["TSAN_OPTIONS"] = "exitcode=66"


def take_private_shared_memory():
    """JACK names a client's socket in /dev/shm without its server, so clients of one name that
    open at once on two servers collide. Root can give each test process a /dev/shm of its own."""
    libc = ctypes.CDLL(None)
    new_mount_namespace, recursively_private = 0x20000, 0x44000
    return (libc.unshare(new_mount_namespace) == 0
            and libc.mount(None, b"/", None, recursively_private, None) == 0
            and libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", 0, None) == 0)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    if not take_private_shared_memory():  # then tests with a server take turns
        for item in items:
            if "jack" in item.fixturenames:
                item.add_marker(pytest.mark.xdist_group("jack"))


@pytest.fixture(autouse=True, scope="session")
def own_cache_folder(tmp_path_factory):
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def jack(tmp_path):
    """A server not yet started: call jack.start(period, rate)."""
    with JackServer(tmp_path) as server:
        yield server


def pytest_terminal_summary(terminalreporter):
    """Says what was skipped and why, since a skip is easily taken for a pass."""
    tests_by_reason = defaultdict(list)
    for report in terminalreporter.stats.get("skipped", []):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        tests_by_reason[reason].append(report.nodeid.rpartition("/")[2])
    for reason, tests in sorted(tests_by_reason.items()):
        terminalreporter.write_line(f"Skipped ({reason}):")
        for test in sorted(tests):
            terminalreporter.write_line(f"    {test}")
    if any("shared/data" in reason for reason in tests_by_reason):
        terminalreporter.write_line("docs/validation/data.md says where that data comes from.")


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, failed, errors, skipped = (len(reporter.stats.get(outcome, []))
                                           for outcome in ("passed", "failed", "error", "skipped"))
        reporter.write_line(f"{passed} passed, {failed + errors} failed"
                            + (f", {skipped} skipped" if skipped else ""))
