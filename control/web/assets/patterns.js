// The beams' real patterns, fetched one at a time as they go out of date.
import { request } from "./link.js";
import { clamp, upTo } from "./numbers.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {object} Pattern
 * @property {number} frequency
 * @property {number} step degrees between rows, and between columns
 * @property {number[][]} level_db [elevation from -90][azimuth from -180]; here 0 at the peak
 * @property {number} azimuth
 * @property {number} elevation
 * @property {number} directivity_db
 */

export const RANGE_DB = 30;
const FETCH_INTERVAL_MS = 50;
// The filters are designed a moment after a change, so a pattern stays stale for a while.
const SETTLE_MS = 400;

let frequencyHz = 2000; // outlasts reloads and reconnections

/** @param {Section} beam */
export const patternTopic = (beam) => `pattern of ${beam.name}`;

/**
 * How far out a level lies: 1 at the peak, 0 at the floor.
 * @param {number} levelDb
 */
export const reach = (levelDb) => clamp(1 + levelDb / RANGE_DB, 0, 1);

/**
 * [azimuth, reach] all the way round, at the elevation of the beam.
 * @param {Pattern} pattern
 */
export function levelCut(pattern) {
  const row = pattern.level_db[Math.round((pattern.elevation + 90) / pattern.step)];
  return upTo(360 / pattern.step).map((at) => [at * pattern.step - 180, reach(row[at])]);
}

export class Patterns {
  /** @param {import("./model.js").Model} model */
  constructor(model) {
    this.model = model;
    this.beams = model.ofType("beam");
    /** @type {Map<Section, Pattern>} */
    this.latest = new Map();
    /** @type {Map<Section, number>} until when each is stale, in the order of their turns */
    this.stale = new Map();
    this.fetching = false;
    for (const beam of this.beams) {
      const shaping = [...beam.params.keys()].filter((key) => key !== "gain_db" && key !== "mute");
      beam.watch(shaping, () => this.outdate(beam));
    }
    model.every(FETCH_INTERVAL_MS, () => this.fetchNext());
  }

  get highestHz() {
    return Math.min(16000, 0.45 * (this.model.rig.rate || Infinity));
  }

  get frequency() {
    return Math.min(frequencyHz, this.highestHz);
  }

  set frequency(hertz) {
    frequencyHz = hertz;
    for (const beam of this.beams) this.outdate(beam);
  }

  /** @param {Section} beam */
  outdate(beam) {
    this.stale.set(beam, performance.now() + SETTLE_MS);
  }

  async fetchNext() {
    const [next] = this.stale;
    if (this.fetching || !next) return;
    const [beam, untilMs] = next;
    this.stale.delete(beam);
    if (performance.now() < untilMs) this.stale.set(beam, untilMs);
    this.fetching = true;
    /** @type {Pattern | null} */
    const pattern = await request(`/.hedron/view/${encodeURIComponent(beam.name)}`,
      { query: { frequency: String(this.frequency) } }).catch(() => null);
    this.fetching = false;
    if (!pattern) return;
    const peakDb = Math.max(...pattern.level_db.map((row) => Math.max(...row)));
    pattern.level_db = pattern.level_db.map((row) => row.map((levelDb) => levelDb - peakDb));
    this.latest.set(beam, pattern);
    this.model.announce(patternTopic(beam));
  }
}
