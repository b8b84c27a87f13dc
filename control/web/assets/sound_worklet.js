// SPDX-License-Identifier: GPL-3.0-or-later
// Plays a SoundQueue on the browser's audio thread. It is sent the port on which the sound comes.
import { SoundQueue } from "./sound_queue.js";

// This scope's names, which the type checker lacks.
const { AudioWorkletProcessor, registerProcessor, sampleRate } = /** @type {any} */ (globalThis);

registerProcessor("sound-queue", class extends AudioWorkletProcessor {
  constructor() {
    super();
    this.queue = new SoundQueue(sampleRate);
    /** @param {MessageEvent} event */
    this.port.onmessage = ({ ports: [source] }) => {
      source.onmessage = ({ data }) => this.queue.add(new Float32Array(data));
    };
  }

  /** @type {(inputs: Float32Array[][], outputs: Float32Array[][]) => boolean} */
  process(_, [sides]) {
    this.queue.take(sides);
    return true;
  }
});
