// SPDX-License-Identifier: GPL-3.0-or-later
// The last minute of a reading, as a chart.
import { html, setText, svg, trace } from "./dom.js";
import { fixed } from "./numbers.js";

const SPAN_S = 60;
const SAMPLES_PER_S = 4;
const WIDTH = SPAN_S * SAMPLES_PER_S, HEIGHT = 60;

/** @type {Map<string, number[]>} by address; outlasts reloads and reconnections */
const histories = new Map();

/**
 * @param {import("./model.js").Section} section
 * @param {string} key
 * @param {string} unit
 */
export function historyChart(section, key, unit) {
  const samples = histories.get(section.address(key)) || [];
  histories.set(section.address(key), samples);
  const line = svg("path", { class: "curve" }), top = html("span"), bottom = html("span");
  section.model.every(1000 / SAMPLES_PER_S, () => {
    if (samples.push(section.number(key)) > WIDTH + 1) samples.shift();
    const high = 10 * Math.floor(Math.max(...samples) / 10) + 10;
    const low = 10 * Math.floor(Math.min(...samples) / 10);
    line.setAttribute("d", trace(samples.map((value, at) =>
      [WIDTH - samples.length + 1 + at, HEIGHT * (high - value) / (high - low)])));
    setText(top, `${fixed(high)} ${unit}`);
    setText(bottom, `${fixed(low)} ${unit}`);
  });
  const grid = [1, 2, 3, 4, 5].map((step) => `M${WIDTH * step / 6} 0v${HEIGHT}`).join("");
  return html("div", { class: "history" },
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img",
      "aria-label": `${section.name} ${key} over the last minute` },
    svg("path", { class: "grid", d: `${grid}M0 ${HEIGHT / 2}h${WIDTH}` }), line),
    top, bottom, html("span", {}, `last ${SPAN_S} s`));
}
