// SPDX-License-Identifier: GPL-3.0-or-later
// A beam's pattern as a polar chart, seen from above with the front at the top.
import { svg, trace } from "./dom.js";
import { fixed, RADIANS, upTo } from "./numbers.js";
import { levelCut, RANGE_DB, reach } from "./patterns.js";

const RADIUS = 100;

/** @type {(azimuth: number, radius: number) => number[]} */
const at = (azimuth, radius) =>
  [-radius * Math.sin(azimuth * RADIANS), -radius * Math.cos(azimuth * RADIANS)];

function grid() {
  const levels = upTo(RANGE_DB / 10).map((ring) => -10 * ring);
  const azimuths = upTo(12).map((spoke) => 30 * spoke - 150);
  const ticks = upTo(72).map((tick) => trace([at(5 * tick, RADIUS), at(5 * tick, RADIUS + 2.5)]));
  return [
    ...levels.map((levelDb) => svg("circle", { class: "grid", r: RADIUS * reach(levelDb) })),
    svg("path", { class: "grid", d: azimuths.map((a) => trace([[0, 0], at(a, RADIUS)])).join("") }),
    svg("path", { class: "ticks", d: ticks.join("") }),
    ...azimuths.map((azimuth) => {
      const [x, y] = at(azimuth, RADIUS + 15);
      return svg("text", { x, y }, `${fixed(azimuth)}°`);
    }),
    ...levels.slice(1).map((levelDb) => {
      const [x, y] = at(-165, RADIUS * reach(levelDb));
      return svg("text", { x, y }, `${fixed(levelDb)} dB`);
    }),
  ];
}

export function polarChart() {
  const lobe = svg("path", { class: "lobe" }), axis = svg("path", { class: "ray" });
  const element = svg("svg", { class: "polar", viewBox: "-130 -124 260 248", role: "img",
    "aria-label": "Polar pattern" }, ...grid(), lobe, axis);

  /** @param {import("./patterns.js").Pattern} pattern */
  function draw(pattern) {
    const outline = levelCut(pattern).map(([azimuth, out]) => at(azimuth, RADIUS * out));
    lobe.setAttribute("d", `${trace(outline)}Z`);
    axis.setAttribute("d", trace([[0, 0], at(pattern.azimuth, RADIUS)]));
  }
  return { element, draw };
}
