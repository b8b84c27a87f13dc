// SPDX-License-Identifier: GPL-3.0-or-later
// Plays two of the rig's outputs in this browser.
import { socketAddress } from "./link.js";
import { SoundQueue } from "./sound_queue.js";

const ASSETS = "/.hedron/assets";
const START_FADE_S = 0.3; // time constants
const CHANGE_FADE_S = 0.02;
const FADED_MS = 150;
const PLAIN_BLOCK_FRAMES = 1024;

/**
 * Only a secure page has worklets. Another plays from its own thread, and may stutter as it draws.
 * @type {(context: AudioContext, source: MessagePort) => Promise<AudioNode>}
 */
async function queuePlayer(context, source) {
  if (context.audioWorklet) {
    await context.audioWorklet.addModule(`${ASSETS}/sound_worklet.js`);
    const worklet = new AudioWorkletNode(context, "sound-queue",
      { numberOfInputs: 0, outputChannelCount: [2] });
    worklet.port.postMessage(null, [source]);
    return worklet;
  }
  const queue = new SoundQueue(context.sampleRate);
  const script = context.createScriptProcessor(PLAIN_BLOCK_FRAMES, 0, 2);
  source.onmessage = ({ data }) => queue.add(new Float32Array(data));
  script.onaudioprocess = ({ outputBuffer }) =>
    queue.take([0, 1].map((side) => outputBuffer.getChannelData(side)));
  return script;
}

export class Listening {
  /**
   * Make it in a click, or the browser keeps it silent.
   * @param {number[]} outputs left and right, from 1
   * @param {number} rateHz
   * @param {number} volumeDb
   * @param {(command: string, data: any) => void} report RATE, ERROR or CLOSED
   */
  constructor([left, right], rateHz, volumeDb, report) {
    this.context = new AudioContext({ sampleRate: rateHz, latencyHint: "interactive" });
    this.volume = this.context.createGain();
    this.volume.gain.value = 0;
    this.volume.connect(this.context.destination);
    this.volumeDb = volumeDb;
    this.worker = new Worker(`${ASSETS}/sound_worker.js`);
    this.worker.onmessage = ({ data: { COMMAND: command, DATA: data } }) => {
      if (command === "RATE" && data === rateHz) this.setVolume(this.volumeDb, START_FADE_S);
      else this.fadeTo(0, CHANGE_FADE_S);
      report(command, data);
    };
    const { port1, port2 } = new MessageChannel();
    const address = socketAddress("/.hedron/audio", { left: `${left}`, right: `${right}` });
    queuePlayer(this.context, port1).then((player) => {
      this.player = player;
      player.connect(this.volume);
      this.worker.postMessage(address, [port2]);
    }).catch((error) => this.worker.onmessage && report("ERROR", error.message));
  }

  /** @type {(gain: number, fadeS: number) => void} */
  fadeTo(gain, fadeS) {
    this.volume.gain.setTargetAtTime(gain, this.context.currentTime, fadeS);
  }

  /** @param {number} volumeDb */
  setVolume(volumeDb, fadeS = CHANGE_FADE_S) {
    this.volumeDb = volumeDb;
    this.fadeTo(10 ** (volumeDb / 20), fadeS);
  }

  stop() {
    this.worker.onmessage = null;
    this.fadeTo(0, CHANGE_FADE_S);
    setTimeout(() => {
      this.worker.terminate();
      this.context.close();
    }, FADED_MS);
  }
}
