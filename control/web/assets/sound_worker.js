// SPDX-License-Identifier: GPL-3.0-or-later
// Receives the sound and passes it to the player, so that drawing the page never interrupts it.
// It is sent an address and the player's port, and reports the engine's commands.

const RETRY_MS = 1000;

/** @type {(address: string, player: MessagePort) => void} */
function connect(address, player) {
  const socket = new WebSocket(address);
  socket.binaryType = "arraybuffer";
  socket.onmessage = ({ data }) => {
    if (typeof data === "string") self.postMessage(JSON.parse(data));
    else player.postMessage(data, [data]);
  };
  socket.onclose = () => {
    self.postMessage({ COMMAND: "CLOSED" });
    setTimeout(() => connect(address, player), RETRY_MS);
  };
}

self.onmessage = ({ data, ports: [player] }) => connect(data, player);
