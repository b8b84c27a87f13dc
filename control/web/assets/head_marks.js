// SPDX-License-Identifier: GPL-3.0-or-later
// What is drawn round a transaural or binaural listener: the head, its poses, and the sources.
import { svg, trace } from "./dom.js";
import { headShape, moveTo, NUDGE_M, placeOf, placeText, plus } from "./marks.js";
import { bearing, clamp, fixed, rounded, turned, wrapDegrees } from "./numbers.js";
import { viewOf } from "./separation.js";
import { viewTopic } from "./views.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {import("./marks.js").Mark} Mark
 * @typedef {import("./scenes.js").Projection} Projection
 * @typedef {import("./separation.js").Listeners} Listeners
 * @typedef {import("./separation.js").Pose} Pose
 */

const HEAD_LENGTH_M = 0.19, HEAD_SHAPE_PIXELS = 25;
const EAR_M = 0.085;
const POSE_RAY_M = 0.2;
const NEAREST_M = 0.25;

/** @type {(head: SVGElement, pose: Pose, view: Projection) => SVGElement} */
function placeHead(head, { x, y, yaw }, view) {
  const scale = Math.max(HEAD_LENGTH_M * view.pixelsPerMetre / HEAD_SHAPE_PIXELS, 1);
  head.setAttribute("transform",
    `translate(${view.toPixels([x, y])}) rotate(${-yaw}) scale(${scale})`);
  return head;
}

/** @param {Projection} view */
export const headphonesShape = (view) => placeHead(headShape(), { x: 0, y: 0, yaw: 0 }, view);

/**
 * The ways from each loudspeaker to the nearer ear, and to the other.
 * @type {(loudspeakers: number[][], pose: Pose) => number[][][][]}
 */
function pathsToEars(loudspeakers, { x, y, yaw }) {
  const ears = [EAR_M, -EAR_M].map((left) => plus([x, y], turned([0, left], yaw)));
  const near = loudspeakers.map((place) => (turned(plus(place, [x, y], -1), -yaw)[1] > 0 ? 0 : 1));
  return [0, 1].map((far) => loudspeakers.map((place, at) => [place, ears[near[at] ^ far]]));
}

/** @type {(pair: Section, listeners: Listeners) => Mark} */
export function headMark(pair, listeners) {
  const head = headShape(), poses = svg("path", { class: "poses" });
  const ways = ["own-path", "cross-path"].map((kind) => svg("path", { class: kind }));
  const pose = () => viewOf(pair, listeners).listener;
  return {
    shapes: [...ways, head, poses],
    topics: [viewTopic(pair)],
    draw(view) {
      const { loudspeakers, poses: given } = viewOf(pair, listeners);
      const known = given.length ? given : [{ x: 0, y: 0, yaw: 0 }];
      /** @param {number[][][]} lines */
      const drawn = (lines) =>
        lines.map((line) => trace(line.map((point) => view.toPixels(point)))).join("");
      const ends = loudspeakers.length > 4 || loudspeakers.length < 2 ? [] : loudspeakers;
      pathsToEars(ends, pose()).forEach((lines, at) => ways[at].setAttribute("d", drawn(lines)));
      poses.setAttribute("d", drawn(known.map(({ x, y, yaw }) =>
        [0.7, 1].map((share) => plus([x, y], turned([share * POSE_RAY_M, 0], yaw))))) +
        known.map(({ x, y }) => `M${view.toPixels([x, y])}h0`).join(""));
      placeHead(head, pose(), view);
      return [pose().x, pose().y];
    },
    caption: () => `${fixed(pose().yaw)}° at ${placeText([pose().x, pose().y])}`,
    grab() {
      const shift = plus([pose().x, pose().y], placeOf(pair), -1); // a tracker's
      return (point) => moveTo(pair, plus(point, shift, -1));
    },
    nudge: (up, left) => moveTo(pair, plus(placeOf(pair), [up, left], NUDGE_M / 2)),
  };
}

/**
 * Its direction is from the listener's nose, so it goes with the head.
 * @type {(source: Section, scene: import("./scenes.js").Scene, listeners: Listeners) => Mark}
 */
export function binauralMark(source, { pair }, listeners) {
  const ray = svg("path", { class: "echo" });
  let trackerTurn = 0;
  /** @type {(azimuth: number, distance: number) => void} */
  const put = (azimuth, distance) => source.write({ azimuth: rounded(wrapDegrees(azimuth), 1),
    distance: rounded(clamp(distance, NEAREST_M, 1000), 2) });
  return {
    shapes: [ray],
    topics: [...["azimuth", "aim_azimuth", "distance"].map((key) => source.address(key)),
      ...(pair ? [viewTopic(pair)] : [])],
    draw(view, held) {
      const { x, y, yaw } = viewOf(pair, listeners).listener;
      const aim = held ? source.number("azimuth") + trackerTurn : source.number("aim_azimuth");
      const [near, place] = [HEAD_LENGTH_M, source.number("distance")]
        .map((distance) => plus([x, y], turned([distance, 0], aim + yaw)));
      ray.setAttribute("d", trace([view.toPixels(near), view.toPixels(place)]));
      return place;
    },
    caption: () =>
      `${fixed(source.number("aim_azimuth"))}°, ${fixed(source.number("distance"), 2)} m`,
    grab() {
      trackerTurn = source.trackerTurn();
      return (point) => {
        const { x, y, yaw } = viewOf(pair, listeners).listener;
        const way = plus(point, [x, y], -1);
        put(bearing(way) - yaw - trackerTurn, Math.hypot(...way));
      };
    },
    nudge: (up, left) =>
      put(source.number("azimuth") + left, source.number("distance") + up * NUDGE_M),
  };
}
