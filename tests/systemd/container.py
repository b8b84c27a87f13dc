# SPDX-License-Identifier: GPL-3.0-or-later
"""A real systemd with its own files, devices, processes, network and cgroup. It needs root."""
import os
import pathlib
import subprocess

from harness import wait_for

NAMESPACES = ["--mount", "--pid", "--net", "--ipc", "--uts", "--cgroup"]
JOIN_CGROUP = 'echo $$ >"$0/cgroup.procs" && exec "$@"'


def cgroup_root():
    mounts = [line.split() for line in pathlib.Path("/proc/mounts").read_text().splitlines()]
    return pathlib.Path(next(mount[1] for mount in mounts if mount[2] == "cgroup2"))


class Container:
    def __init__(self, folder):
        self.cgroup = cgroup_root() / f"hedron-test-{os.getpid()}"
        self.cgroup.mkdir()
        self.unshare = subprocess.Popen(
            ["sh", "-c", JOIN_CGROUP, self.cgroup, "setpriv", "--pdeathsig=KILL", "unshare",
             *NAMESPACES, "--kill-child", pathlib.Path(__file__).with_name("boot"), folder],
            stdin=subprocess.DEVNULL)
        self.pid = None

    def wait_for_boot(self):
        def systemd_pid():
            assert self.unshare.poll() is None, "the container did not boot"
            members = self.cgroup / "init.scope" / "cgroup.procs"
            return members.exists() and min(map(int, members.read_text().split()), default=None)

        self.pid = wait_for(systemd_pid, "systemd", 120)
        wait_for(lambda: self.run("systemctl is-active test.target", status=None) == "active",
                 "the boot", 120)

    def path(self, inside):
        return pathlib.Path(f"/proc/{self.pid}/root{inside}")

    def run(self, script, status=0):
        """What a shell command printed inside. Checks its exit status, unless that is None."""
        result = subprocess.run(
            ["nsenter", f"--target={self.pid}", *NAMESPACES, "--root", "--wd", "sh", "-ec", script],
            env={"PATH": "/usr/sbin:/usr/bin"}, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT, text=True, errors="replace", timeout=300)
        assert status is None or result.returncode == status, result.stdout
        return result.stdout.strip()

    def close(self):
        self.unshare.kill()
        self.unshare.wait()
        wait_for(lambda: "populated 0" in (self.cgroup / "cgroup.events").read_text())
        for group, _, _ in os.walk(self.cgroup, topdown=False):
            os.rmdir(group)
