# SPDX-License-Identifier: GPL-3.0-or-later
"""A private PipeWire server with no devices, seen through pw-jack."""
import tempfile

from harness import wait_for, write_text
from jack_server import JackServer

# PipeWire never waits for a client, so the period is long enough for a busy machine.
CONFIGURATION = """
    context.properties = {
        core.daemon = true  core.name = pipewire-0  support.dbus = false
        default.clock.rate = 48000  default.clock.quantum = 2048  default.clock.min-quantum = 2048
    }
    context.spa-libs = { support.* = support/libspa-support }
    context.modules = [
        { name = libpipewire-module-rt  flags = [ ifexists nofail ] }
        { name = libpipewire-module-protocol-native }
        { name = libpipewire-module-metadata }
        { name = libpipewire-module-spa-node-factory }
        { name = libpipewire-module-client-node }
        { name = libpipewire-module-access }
        { name = libpipewire-module-link-factory }
    ]
    context.objects = [
        { factory = spa-node-factory
          args = { factory.name = support.node.driver  node.name = Dummy-Driver
                   node.group = pipewire.dummy  priority.driver = 20000 } }
    ]
    """


class PipeWireServer(JackServer):
    def start(self):
        self.runtime = tempfile.TemporaryDirectory()  # a socket's path must be short
        self.env.update(XDG_RUNTIME_DIR=self.runtime.name, PIPEWIRE_RUNTIME_DIR=self.runtime.name,
                        PIPEWIRE_REMOTE="pipewire-0", DBUS_SYSTEM_BUS_ADDRESS="disabled:",
                        DBUS_SESSION_BUS_ADDRESS="disabled:")
        self.spawn("pipewire", "-c", write_text(self.folder / "pipewire.conf", CONFIGURATION))
        self.plain_env = dict(self.env)
        del self.env["JACK_DEFAULT_SERVER"]  # PipeWire would take it for its own socket's name
        self.env["LD_LIBRARY_PATH"] = self.call("pw-jack", "printenv", "LD_LIBRARY_PATH").strip()
        wait_for(lambda: "running" in self.call("jack_wait", "-c", check=False).split("\n"),
                 "PipeWire")
        return self

    def close(self):
        super().close()
        self.runtime.cleanup()
