import os

import pytest

from harness import ROOT
from jack_server import JackServer

# A sanitizer's verdict must not pass for the program's own exit status of 1.
os.environ["ASAN_OPTIONS"] = "exitcode=66:allocator_may_return_null=1"
os.environ["UBSAN_OPTIONS"] = "exitcode=66:print_stacktrace=1"
os.environ["LSAN_OPTIONS"] = f"suppressions={ROOT}/tests/leaks.supp:print_suppressions=0"
os.environ["TSAN_OPTIONS"] = "exitcode=66"
os.environ["XDG_CACHE_HOME"] = str(ROOT / "build" / "cache")


@pytest.fixture
def jack(tmp_path):
    """A server not yet started: call jack.start(period, rate)."""
    with JackServer(tmp_path) as server:
        yield server


def pytest_unconfigure(config):
    reporter = config.pluginmanager.get_plugin("terminalreporter")
    if reporter and not hasattr(config, "workerinput"):
        passed, failed, errors, skipped = (len(reporter.stats.get(outcome, []))
                                           for outcome in ("passed", "failed", "error", "skipped"))
        reporter.write_line(f"{passed} passed, {failed + errors} failed"
                            + (f", {skipped} skipped" if skipped else ""))
