// SPDX-License-Identifier: GPL-3.0-or-later
// Sound on its way from the network to the browser's output. It holds as little as the network's
// unevenness allows, and fades at every gap and skip. Samples are left, right, left, right.

const LEAST_RESERVE_S = 0.03, MOST_RESERVE_S = 0.4;
const RESERVE_GROWTH = 1.5; // after each gap
const RESERVE_DECAY = 0.97; // after each look at what was never needed
const LOOK_S = 0.5;
const SPARE_S = 0.02; // less than this is not worth a skip
const FADE_S = 0.005;
const CAPACITY_S = 2;

export class SoundQueue {
  /** @param {number} rateHz */
  constructor(rateHz) {
    this.rateHz = rateHz;
    this.capacity = Math.ceil(CAPACITY_S * rateHz);
    this.samples = new Float32Array(2 * this.capacity);
    this.fadeFrames = Math.ceil(FADE_S * rateHz);
    this.written = this.read = 0; // frames so far
    this.reserveFrames = LEAST_RESERVE_S * rateHz;
    this.playing = false;
    this.level = 0; // from 0 to fadeFrames
    this.skipFrames = this.crossfaded = 0;
    this.lookedFrames = 0;
    this.leastFrames = Infinity;
  }

  get frames() {
    return this.written - this.read;
  }

  /** @param {Float32Array} samples */
  add(samples) {
    for (let at = 0; at < samples.length; at++)
      this.samples[(2 * this.written + at) % this.samples.length] = samples[at];
    this.written += samples.length / 2;
    if (this.frames <= this.capacity) return;
    this.read = this.written; // nothing is taking the sound
    Object.assign(this, { playing: false, level: 0, skipFrames: 0, crossfaded: 0 });
  }

  /**
   * Skips what has lain unused, as after a hiccup or when the two clocks drift apart.
   * @param {number} frames just played
   */
  shedSpare(frames) {
    this.leastFrames = Math.min(this.leastFrames, this.frames);
    this.lookedFrames += frames;
    if (this.lookedFrames < LOOK_S * this.rateHz) return;
    const spare = Math.floor(this.leastFrames - this.reserveFrames);
    if (spare > SPARE_S * this.rateHz && !this.skipFrames) this.skipFrames = spare;
    this.reserveFrames =
      Math.max(RESERVE_DECAY * this.reserveFrames, LEAST_RESERVE_S * this.rateHz);
    this.lookedFrames = 0;
    this.leastFrames = Infinity;
  }

  /** @type {(frame: number, side: number) => number} */
  sample(frame, side) {
    return this.samples[(2 * frame + side) % this.samples.length];
  }

  /** @param {Float32Array[]} sides left and right, to fill */
  take(sides) {
    const frames = sides[0].length, { fadeFrames } = this;
    if (!this.playing && this.level === 0 && this.frames >= this.reserveFrames + frames)
      this.playing = true;
    for (let at = 0; at < frames; at++) {
      if (this.playing && this.frames - this.skipFrames <= fadeFrames) {
        this.playing = false;
        this.reserveFrames =
          Math.min(RESERVE_GROWTH * this.reserveFrames, MOST_RESERVE_S * this.rateHz);
      }
      this.level = Math.min(Math.max(this.level + (this.playing ? 1 : -1), 0), fadeFrames);
      const share = this.crossfaded / fadeFrames;
      for (let side = 0; side < 2; side++) {
        sides[side][at] = this.level / fadeFrames * ((1 - share) * this.sample(this.read, side) +
          share * this.sample(this.read + this.skipFrames, side));
      }
      if (this.level === 0) continue;
      this.read++;
      if (this.skipFrames && ++this.crossfaded === fadeFrames) {
        this.read += this.skipFrames;
        this.skipFrames = this.crossfaded = 0;
      }
    }
    this.shedSpare(frames);
  }
}
