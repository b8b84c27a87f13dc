// SPDX-License-Identifier: GPL-3.0-or-later
// The beams' real patterns.
import { clamp, upTo } from "./numbers.js";
import { Views } from "./views.js";

/**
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

let frequencyHz = 2000; // outlasts reloads and reconnections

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

/** @param {Pattern} pattern as the engine gives it, without `power` */
function withPower(pattern) {
  const peakDb = Math.max(...pattern.level_db.map((row) => Math.max(...row)));
  const power = pattern.level_db.map((row) => row.map((db) => 10 ** ((db - peakDb) / 10)));
  return { ...pattern, power };
}

/** @extends {Views<Pattern>} */
export class Patterns extends Views {
  /** @param {import("./model.js").Model} model */
  constructor(model) {
    super(model, model.ofType("beam"), () => ({ frequency: String(this.frequency) }), withPower);
    this.beams = model.ofType("beam");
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
}
