// SPDX-License-Identifier: GPL-3.0-or-later
// How well a transaural section keeps the ears apart, over frequency.
import { html, panel, setText, svg, trace } from "./dom.js";
import { clamp, fixed, frequencyText, upTo } from "./numbers.js";
import { Views, viewTopic } from "./views.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {{x: number, y: number, yaw: number}} Pose
 * @typedef {object} ListenerView Metres are from the listener's usual place.
 * @property {number[][]} loudspeakers
 * @property {Pose} listener
 * @property {Pose[]} poses that the filters were designed for
 * @property {number[]} frequencies_hz
 * @property {number[]} separation_db
 * @typedef {Views<ListenerView>} Listeners
 */

const LOW_HZ = 100, HIGH_HZ = 16000, STEPS = 5;
const MARKS_HZ = [100, 300, 1000, 3000, 10000];
const MARGIN = { left: 26, right: 8, top: 8, bottom: 20 };

/** @type {(model: import("./model.js").Model) => Listeners} */
export const listenerViews = (model) =>
  new Views(model, model.ofType("transaural"), () => ({ show: "listener" }), (answer) => answer);

/**
 * A head at rest with nothing round it, for headphones and until the engine has answered.
 * @type {(pair: Section | undefined, listeners: Listeners) => ListenerView}
 */
export const viewOf = (pair, listeners) => (pair && listeners.latest.get(pair)) || {
  loudspeakers: [], listener: { x: 0, y: 0, yaw: 0 }, poses: [], frequencies_hz: [],
  separation_db: [] };

/** @type {(view: ListenerView, band: number[], width: number, height: number) => SVGElement[]} */
function chart(view, band, width, height) {
  const left = MARGIN.left, right = width - MARGIN.right, bottom = height - MARGIN.bottom;
  /** @param {number} hertz */
  const across = (hertz) =>
    left + (right - left) * clamp(Math.log(hertz / LOW_HZ) / Math.log(HIGH_HZ / LOW_HZ), 0, 1);
  const stepDb = 10 * clamp(Math.ceil(Math.max(...view.separation_db) / STEPS / 10), 1, 3);
  /** @param {number} levelDb */
  const down = (levelDb) => bottom - (bottom - MARGIN.top) * clamp(levelDb / STEPS / stepDb, 0, 1);
  const levels = upTo(STEPS + 1).map((step) => step * stepDb);
  const points = view.frequencies_hz.flatMap((hertz, at) => (hertz < LOW_HZ || hertz > HIGH_HZ
    ? [] : [[across(hertz), down(view.separation_db[at])]]));
  const base = [...points.slice(-1), ...points.slice(0, 1)].map(([x]) => [x, bottom]);
  return [
    svg("rect", { class: "floor", x: across(band[0]), y: MARGIN.top,
      width: Math.max(across(band[1]) - across(band[0]), 0), height: bottom - MARGIN.top }),
    svg("path", { class: "grid", d: [...levels.map((db) => `M${left} ${down(db)}H${right}`),
      ...MARKS_HZ.map((hertz) => `M${across(hertz)} ${MARGIN.top}V${bottom}`)].join("") }),
    ...levels.map((db) => svg("text", { x: left - 14, y: down(db) }, fixed(db))),
    ...MARKS_HZ.filter((_, at) => width > 280 || at % 2 === 0).map((hertz) =>
      svg("text", { x: across(hertz), y: bottom + 13 }, frequencyText(hertz))),
    svg("path", { class: "area", d: trace([...points, ...base]) }),
    svg("path", { class: "curve", d: trace(points) }),
  ];
}

/** @type {(pair: Section, listeners: Listeners) => HTMLElement} */
export function separationPanel(pair, listeners) {
  const picture = svg("svg", { role: "img",
    "aria-label": `${pair.name}: separation of the ears in dB, over frequency` });
  const frame = html("div", { class: "chart" }, picture), note = html("span", { class: "note" });

  function draw() {
    const view = listeners.latest.get(pair), band = [pair.number("low_hz"), pair.number("high_hz")];
    if (!view || frame.clientHeight < 60) return;
    picture.replaceChildren(...chart(view, band, frame.clientWidth, frame.clientHeight));
    const inBand = view.separation_db
      .filter((_, at) => view.frequencies_hz[at] >= band[0] && view.frequencies_hz[at] <= band[1])
      .sort((a, b) => a - b);
    setText(note, inBand.length ? `${fixed(inBand[inBand.length >> 1])} dB as designed` : "");
  }
  pair.model.watch(viewTopic(pair), draw);
  pair.model.onResize(frame, draw);
  return panel("separation", "Separation", [html("span", { class: "name" }, pair.name), note],
    frame);
}
