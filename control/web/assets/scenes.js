// SPDX-License-Identifier: GPL-3.0-or-later
// What belongs together on one plan, and where. Points are [x, y] in metres.
import { sourcesOf } from "./selection.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {object} Scene
 * @property {string} name
 * @property {Section} [room]
 * @property {Section} [array]
 * @property {Section} [pair] a transaural section, whose listener's usual place is the origin
 * @property {number[]} origin of the array
 * @property {number[]} [walls] the corner opposite [0, 0]
 * @property {number[][]} loudspeakers
 * @property {number[][]} microphones
 * @property {Section[]} sources
 */

/** @param {Section} array */
export const isLine = (array) => array.text("shape") === "line";

/** @param {Section} array */
export const halfLength = (array) => (array.number("count") - 1) * array.number("spacing") / 2;

/** @param {Section} section */
export const arrayOf = (section) => section.model.named(section.text("array"));

/** @param {Section | undefined} array */
function sourcesOn(array) {
  if (!array) return [];
  return sourcesOf(array.model).filter((source) => arrayOf(source) === array);
}

/**
 * @param {Section} section a room, a mover or an array
 * @returns {Scene}
 */
function sceneOf(section) {
  const { size, array: arrayName = "", array_position: origin = [0, 0], loudspeakers = [],
    microphones = [] } = section.description;
  const array = section.type === "array" ? section : section.model.named(arrayName);
  return { name: section.name, room: section.type === "room" ? section : undefined, array, origin,
    walls: size, loudspeakers, microphones,
    sources: section.type === "mover" ? [section] : sourcesOn(array) };
}

/**
 * The binaural sources whose sound reaches a section.
 * @type {(section: Section) => Section[]}
 */
function binauralsInto(section) {
  const { model } = section, feeding = new Set([section.name]);
  for (const name of feeding) {
    for (const { from, to } of model.rig.flow || [])
      if (to === name && model.named(from)) feeding.add(from);
  }
  return model.ofType("binaural").filter((source) => feeding.has(source.name));
}

/** @type {(name: string, sources: Section[], pair?: Section) => Scene} */
const headScene = (name, sources, pair) =>
  ({ name, pair, origin: [0, 0], loudspeakers: [], microphones: [], sources });

/**
 * One for each listener of a transaural section or of headphones, each room, each array that stands
 * in none, and each mover.
 * @param {import("./model.js").Model} model
 */
export function scenesOf(model) {
  const rooms = model.ofType("room").map(sceneOf);
  const pairs = model.ofType("transaural")
    .map((pair) => headScene(pair.name, binauralsInto(pair), pair));
  const loose = model.ofType("binaural")
    .filter((source) => !pairs.some((scene) => scene.sources.includes(source)));
  const outside = model.ofType("array").filter((array) => !rooms.some((r) => r.array === array) &&
    (sourcesOn(array).length || !pairs.some(({ pair }) => pair && arrayOf(pair) === array)));
  return [...pairs, ...(loose.length ? [headScene("headphones", loose)] : []), ...rooms,
    ...[...outside, ...model.ofType("mover")].map(sceneOf)];
}

/**
 * The lowest and the highest corner of what a plan must show.
 * @param {Scene} scene
 */
export function extentOf(scene) {
  if (scene.walls) return [[0, 0], scene.walls];
  const half = scene.array && isLine(scene.array) ? halfLength(scene.array) : 0;
  const farthest = Math.max(0, ...scene.sources.map((source) => source.number("distance")));
  const span =
    Math.max(1.3 * half, 1.15 * farthest, scene.pair && !scene.sources.length ? 0.4 : 1.5);
  const least = half ? [[-0.7 * span, -span], [1.6 * span, span]] : [[-span, -span], [span, span]];
  const places = [...scene.sources.map((source) => ["x", "y"].map((key) => source.number(key))),
    ...scene.loudspeakers].map((place) => place.map((part) => 1.15 * part));
  const points = [...least, ...places, ...scene.microphones];
  return [Math.min, Math.max].map((pick) =>
    [0, 1].map((axis) => pick(...points.map((point) => point[axis]))));
}

/** Between metres and the pixels of a plan, on which x points up and y to the left. */
export class Projection {
  /**
   * @param {Scene} scene
   * @param {number} width
   * @param {number} height
   */
  constructor(scene, width, height) {
    const margin = 30;
    const [low, high] = extentOf(scene);
    this.width = width;
    this.height = height;
    this.middle = [(low[0] + high[0]) / 2, (low[1] + high[1]) / 2];
    this.pixelsPerMetre = Math.min((height - 2 * margin) / (high[0] - low[0]),
      (width - 2 * margin) / (high[1] - low[1]));
    this.low = scene.walls ? low : this.toMetres([width, height]);
    this.high = scene.walls ? high : this.toMetres([0, 0]);
  }

  /** @param {number[]} point */
  toPixels([x, y]) {
    return [this.width / 2 - (y - this.middle[1]) * this.pixelsPerMetre,
      this.height / 2 - (x - this.middle[0]) * this.pixelsPerMetre];
  }

  /** @param {number[]} pixel */
  toMetres([across, down]) {
    return [this.middle[0] + (this.height / 2 - down) / this.pixelsPerMetre,
      this.middle[1] + (this.width / 2 - across) / this.pixelsPerMetre];
  }
}
