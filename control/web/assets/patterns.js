// SPDX-License-Identifier: GPL-3.0-or-later
// The beams' real patterns, fetched one at a time as they go out of date.
import { request } from "./link.js";
import { clamp, upTo } from "./numbers.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {object} Pattern
 * @property {number} frequency
 * @property {number} step degrees between rows, and between columns
 * @property {number[][]} level_db [elevation from -90][azimuth from -180]
 * @property {number[][]} power the same, with 1 at the peak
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
 * Catmull-Rom, between the middle two of four values.
 * @type {(values: number[], share: number) => number}
 */
const cubic = ([a, b, c, d], share) =>
  b + share * (c - a + share * (2 * a - 5 * b + 4 * c - d + share * (3 * (b - c) + d - a))) / 2;

/**
 * The reach in any direction. Power is what is interpolated, as decibels have cusps at the nulls.
 * @param {Pattern} pattern
 * @param {number} azimuth from -180 to 180
 * @param {number} elevation
 */
export function reachToward({ power, step }, azimuth, elevation) {
  const row = (elevation + 90) / step, column = (azimuth + 180) / step, columns = 360 / step;
  const around = [-1, 0, 1, 2];
  const alongRows = around.map((up) => {
    const line = power[clamp(Math.floor(row) + up, 0, power.length - 1)];
    return cubic(around.map((left) => line[(Math.floor(column) + left + columns) % columns]),
      column % 1);
  });
  return reach(10 * Math.log10(Math.max(cubic(alongRows, row % 1), 0)));
}

/**
 * [azimuth, reach] all the way round, at the elevation of the beam.
 * @param {Pattern} pattern
 */
export const levelCut = (pattern) => upTo(180).map((at) => 2 * at - 180)
  .map((azimuth) => [azimuth, reachToward(pattern, azimuth, pattern.elevation)]);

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
    const known = this.latest.get(beam);
    if (!pattern || (known && String(known.level_db) === String(pattern.level_db))) return;
    const peakDb = Math.max(...pattern.level_db.map((row) => Math.max(...row)));
    pattern.power = pattern.level_db.map((row) => row.map((db) => 10 ** ((db - peakDb) / 10)));
    this.latest.set(beam, pattern);
    this.model.announce(patternTopic(beam));
  }
}
