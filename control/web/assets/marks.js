// SPDX-License-Identifier: GPL-3.0-or-later
// What moves on a plan: how each kind is drawn, and what dragging it writes.
import { svg, trace } from "./dom.js";
import { bearing, clamp, fixed, rounded, turned, upTo, wrapDegrees } from "./numbers.js";
import { levelCut } from "./patterns.js";
import { halfLength } from "./scenes.js";
import { viewTopic } from "./views.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {import("./scenes.js").Scene} Scene
 * @typedef {import("./scenes.js").Projection} Projection
 * @typedef {object} Mark Points are in the scene's metres.
 * @property {SVGElement[]} shapes
 * @property {string[]} topics that change its looks
 * @property {(view: Projection, held: boolean) => number[]} draw gives the place of its handle
 * @property {() => string} caption
 * @property {() => (point: number[]) => void} grab gives what follows the drag
 * @property {(up: number, left: number) => void} nudge
 */

export const NUDGE_M = 0.02;

/** @type {(a: number[], b: number[], share?: number) => number[]} */
export const plus = (a, b, share = 1) => [a[0] + share * b[0], a[1] + share * b[1]];

/** @type {(section: Section, keys: string[]) => string[]} */
const addresses = (section, keys) => keys.map((key) => section.address(key));

/** @type {(section: Section, x?: string, y?: string) => number[]} */
export const placeOf = (section, x = "x", y = "y") => [section.number(x), section.number(y)];

/** @type {(section: Section, point: number[]) => void} */
export const moveTo = (section, [x, y]) =>
  section.write({ x: rounded(x, 3), y: rounded(y, 3) });

/** @param {number[]} point */
export const placeText = ([x, y]) => `${fixed(x, 2)}, ${fixed(y, 2)} m`;

/**
 * The corners of a ray's way between the walls.
 * @type {(start: number[], azimuth: number, view: Projection, legs: number) => number[][]}
 */
export function bounce(start, azimuth, view, legs) {
  const corners = [start], heading = turned([1, 0], azimuth);
  for (const leg of upTo(legs)) {
    const distances = heading.map((along, axis) =>
      Math.abs(((along > 0 ? view.high : view.low)[axis] - corners[leg][axis]) / along));
    const wall = distances[0] < distances[1] || Number.isNaN(distances[1]) ? 0 : 1;
    corners.push(plus(corners[leg], heading, distances[wall]));
    heading[wall] *= -1;
  }
  return corners;
}

/**
 * A direction set by hand ends aiming by way of a wall.
 * @type {(beam: Section, direction: Record<string, number>) => void}
 */
export const aimBeam = (beam, direction) =>
  beam.write({ ...(beam.params.has("via") && { via: "none" }), ...direction });

/** @type {(beam: Section, scene: Scene, patterns: import("./patterns.js").Patterns) => Mark} */
export function beamMark(beam, scene, patterns) {
  const lobe = svg("path", { class: "lobe" }), ray = svg("path", { class: "ray" });
  const echo = svg("path", { class: "echo" });
  let trackerTurn = 0; // as it was when the beam was grabbed
  return {
    shapes: [lobe, ray, echo],
    topics: [...addresses(beam, ["azimuth", "aim_azimuth"]), viewTopic(beam)],
    draw(view, held) {
      const aim = held ? beam.number("azimuth") + trackerTurn : beam.number("aim_azimuth");
      const size = 0.3 * Math.min(view.high[0] - view.low[0], view.high[1] - view.low[1]);
      /** @type {(azimuth: number, out: number) => number[]} */
      const toward = (azimuth, out) => plus(scene.origin, turned([size * out, 0], azimuth));
      const pattern = patterns.latest.get(beam);
      if (pattern) {
        // The pattern arrives a moment after the aim, so it is turned the rest of the way.
        const outline = levelCut(pattern).map(([azimuth, out]) =>
          view.toPixels(toward(azimuth + aim - pattern.azimuth, out)));
        lobe.setAttribute("d", `${trace(outline)}Z`);
      }
      const way = bounce(scene.origin, aim, view, scene.walls ? 2 : 1).map((p) => view.toPixels(p));
      ray.setAttribute("d", trace(way.slice(0, 2)));
      echo.setAttribute("d", trace(way.slice(1)));
      const toWall = Math.hypot(...plus(view.toMetres(way[1]), scene.origin, -1));
      return toward(aim, clamp(toWall / size, 0.5, 1.15));
    },
    caption: () => `${fixed(beam.number("aim_azimuth"))}°`,
    grab() {
      trackerTurn = beam.trackerTurn();
      return (point) => aimBeam(beam, {
        azimuth: rounded(wrapDegrees(bearing(plus(point, scene.origin, -1)) - trackerTurn), 1) });
    },
    nudge: (up, left) => aimBeam(beam, left
      ? { azimuth: wrapDegrees(beam.number("azimuth") + left) }
      : { elevation: clamp(beam.number("elevation") + up, -90, 90) }),
  };
}

/**
 * The region that a virtual source fills, and wavefronts in it, about the array's centre.
 * @type {(source: number[], half: number, plane: boolean, far: number) => number[][][]}
 */
function wavefronts(source, half, plane, far) {
  const ends = [[0, -half], [0, half]], ahead = source[0] >= 0 ? 1 : -1;
  const distances = upTo(40).map((front) => far * (front + 1) / 40);
  if (plane) {
    const heading = turned([ahead, 0], bearing(source));
    const fronts = distances.map((distance) => ends.map((end) => plus(end, heading, distance)));
    return [[ends[1], ends[0], ...fronts[fronts.length - 1]], ...fronts];
  }
  const [from, to] = ends.map((end) => bearing(plus([0, 0], plus(source, end, -1), ahead)));
  /** @param {number} radius negative while the wave still converges */
  const arc = (radius) => upTo(25)
    .map((step) => plus(source, turned([radius, 0], from + (to - from) * step / 24)))
    .filter(([x]) => x >= 0);
  const converging = distances.filter((before) => before < source[0]).map((before) => arc(-before));
  return [[ends[1], ends[0], ...arc(2 * far)], ...distances.map(arc), ...converging];
}

/** @type {(focus: Section, scene: Scene) => Mark} */
export function focusMark(focus, scene) {
  const region = svg("path", { class: "region" }), fronts = svg("path", { class: "fronts" });
  let trackerTurn = 0;
  return {
    shapes: [region, fronts],
    topics: addresses(focus, ["x", "y", "aim_x", "aim_y", "wave"]),
    draw(view, held) {
      const aim = held ? turned(placeOf(focus), trackerTurn) : placeOf(focus, "aim_x", "aim_y");
      const [outline, ...lines] = wavefronts(aim, scene.array ? halfLength(scene.array) : 0,
        focus.text("wave") === "plane", Math.hypot(...plus(view.high, view.low, -1)))
        .map((points) => trace(points.map((point) => view.toPixels(plus(scene.origin, point)))));
      region.setAttribute("d", `${outline}Z`);
      fronts.setAttribute("d", lines.join(""));
      return plus(scene.origin, aim);
    },
    caption: () => placeText(placeOf(focus, "aim_x", "aim_y")),
    grab() {
      trackerTurn = bearing(placeOf(focus, "aim_x", "aim_y")) - bearing(placeOf(focus));
      return (point) => moveTo(focus, turned(plus(point, scene.origin, -1), -trackerTurn));
    },
    nudge: (up, left) => moveTo(focus, plus(placeOf(focus), [up, left], NUDGE_M)),
  };
}

/**
 * A point that stays between the walls.
 * @param {Section} section with the keys x and y
 * @param {Scene} scene
 * @param {() => number[]} reported where it is while no one holds it
 * @returns {Mark}
 */
function pointMark(section, scene, reported) {
  const { walls } = scene, clearance = 0.15;
  /** @param {number[]} point */
  const move = (point) => moveTo(section,
    walls ? point.map((value, axis) => clamp(value, clearance, walls[axis] - clearance)) : point);
  return {
    shapes: [],
    topics: addresses(section, ["x", "y", "aim_yaw", "position"]),
    draw: (_, held) => (held && !section.number("follow") ? placeOf(section) : reported()),
    caption: () => placeText(reported()),
    grab: () => move,
    nudge: (up, left) => move(plus(reported(), [up, left], NUDGE_M)),
  };
}

/** @type {(mover: Section, scene: Scene) => Mark} */
export const moverMark = (mover, scene) =>
  pointMark(mover, scene, () => [0, 1].map((axis) => Number(mover.list("position")[axis]) || 0));

/** Seen from above with its nose up, 25 pixels long. */
export const headShape = (kind = "head") => svg("g", { class: kind },
  svg("path", { d: "M-4-11 0-17 4-11" }), svg("ellipse", { rx: 13.5, ry: 4 }),
  svg("ellipse", { rx: 10.5, ry: 12.5 }));

/** @type {(room: Section, scene: Scene) => Mark} */
export function listenerMark(room, scene) {
  const mark = pointMark(room, scene, () => placeOf(room)), head = headShape();
  return { ...mark, shapes: [head], topics: [...mark.topics, room.address("shift")],
    draw(view) {
      const place = plus(placeOf(room), [0, 1].map((at) => Number(room.list("shift")[at]) || 0));
      const [x, y] = view.toPixels(place);
      head.setAttribute("transform", `translate(${x} ${y}) rotate(${-room.number("aim_yaw")})`);
      return place;
    } };
}
