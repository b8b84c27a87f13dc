// SPDX-License-Identifier: GPL-3.0-or-later
// What stands still on a plan: floor, grid, walls, drivers, loudspeakers and microphones.
import { svg, trace } from "./dom.js";
import { fixed, RADIANS, turned, upTo } from "./numbers.js";
import { arrayOf, halfLength, isLine } from "./scenes.js";

/**
 * @typedef {import("./scenes.js").Scene} Scene
 * @typedef {import("./scenes.js").Projection} Projection
 */

const BALL_RADIUS = 17; // pixels: to scale, a ball would be a dot

/** @param {Projection} view */
export function floorBox(view) {
  const [x, y] = view.toPixels(view.high), [right, bottom] = view.toPixels(view.low);
  return { x, y, width: right - x, height: bottom - y };
}

/** @type {(scene: Scene, view: Projection) => SVGElement[]} */
export function drawFloor(scene, view) {
  const step = [0.2, 0.5, 1, 2, 5, 10, 50, 200].find((m) => m * view.pixelsPerMetre > 55) || 1000;
  const [xs, ys] = [0, 1].map((axis) => {
    const first = Math.ceil(view.low[axis] / step);
    return upTo(Math.floor(view.high[axis] / step) - first + 1).map((at) => (first + at) * step);
  });
  const box = floorBox(view), decimals = step < 1 ? 1 : 0;
  const downs = xs.map((x) => view.toPixels([x, 0])[1]);
  const acrosses = ys.map((y) => view.toPixels([0, y])[0]);
  const lines = [...downs.map((down) => `M${box.x} ${down}h${box.width}`),
    ...acrosses.map((across) => `M${across} ${box.y}v${box.height}`)];
  const outward = scene.walls ? 15 : -15;
  return [
    svg("rect", { class: scene.walls ? "floor walled" : "floor", ...box }),
    svg("path", { class: "grid", d: lines.join("") }),
    ...xs.flatMap((x, at) => (downs[at] < 8 || downs[at] > view.height - 28 ? []
      : svg("text", { x: box.x + box.width + outward, y: downs[at] }, fixed(x, decimals)))),
    ...ys.flatMap((y, at) => (acrosses[at] < 14 || acrosses[at] > view.width - 14 ? []
      : svg("text", { x: acrosses[at], y: box.y + box.height + outward }, fixed(y, decimals)))),
  ];
}

/**
 * One mark for each driver, in output order; those on the underside of a ball are hidden.
 * @type {(array: import("./model.js").Section, scene: Scene, view: Projection) => SVGElement[]}
 */
function driverMarks(array, scene, view) {
  const [cx, cy] = view.toPixels(scene.origin);
  if (isLine(array)) {
    const pitch = array.number("spacing") * view.pixelsPerMetre;
    const first = cx + halfLength(array) * view.pixelsPerMetre;
    return upTo(array.number("count")).map((at) => svg("rect", { class: "driver", rx: 1,
      x: first - (at + 0.4) * pitch, y: cy, width: 0.8 * pitch, height: 10 }));
  }
  /** @type {number[][]} */
  const directions = (array.model.rig.arrays[array.name] || {}).drivers || [];
  return directions.map(([azimuth, elevation]) => {
    const [up, left] = turned([(BALL_RADIUS - 4) * Math.cos(elevation * RADIANS), 0], azimuth);
    const r = elevation < -1 ? 0 : 2.6;
    return svg("circle", { class: "driver", cx: cx - left, cy: cy - up, r });
  });
}

/** @type {(scene: Scene, view: Projection) => {elements: SVGElement[], drivers: SVGElement[]}} */
export function drawEquipment(scene, view) {
  const [cx, cy] = view.toPixels(scene.origin);
  const ball = scene.array && !isLine(scene.array)
    ? [svg("circle", { class: "body", cx, cy, r: BALL_RADIUS })] : [];
  const drivers = scene.array ? driverMarks(scene.array, scene, view) : [];
  const loudspeakers = scene.loudspeakers.map((place) => {
    const [x, y] = view.toPixels(place);
    const array = scene.pair && arrayOf(scene.pair);
    if (array) {
      const radius = array.number("radius") * view.pixelsPerMetre;
      const r = scene.loudspeakers.length > 1 ? 4 : Math.max(radius, BALL_RADIUS);
      return svg("circle", { class: "body", cx: x, cy: y, r });
    }
    return svg("g", { transform: `translate(${x} ${y})` },
      svg("rect", { class: "body", x: -9, y: -9, width: 18, height: 18, rx: 3 }),
      svg("circle", { class: "body", r: 4.5 }));
  });
  const microphones = scene.microphones.map((place) =>
    svg("path", { class: "microphone", d: `${trace([view.toPixels(place)])}h0` }));
  return { elements: [...ball, ...drivers, ...loudspeakers, ...microphones], drivers };
}
