// SPDX-License-Identifier: GPL-3.0-or-later
// A peak meter for each output, and the limiter's reduction.
import { html, panel, setText } from "./dom.js";
import { clamp, fixed, upTo } from "./numbers.js";

const FLOOR_DB = -60;
const LABEL_PIXELS = 19;
const HOLD_MS = 1500;
const LIMITER_RANGE_DB = 20;

/** @param {number} levelDb */
export const meterShare = (levelDb) => clamp(1 - levelDb / FLOOR_DB, 0, 1) || 0;

/**
 * The outputs that a section plays to, from 1.
 * @param {import("./model.js").Section} section
 * @returns {number[]}
 */
export const outputsOf = (section) => section.description.outputs || [];

/** A bar under a mark that holds its peak. */
class Meter {
  /** @param {number} output */
  constructor(output) {
    this.cover = html("i", { class: "cover" });
    this.peak = html("i", { class: "peak" });
    this.label = html("span", {}, String(output));
    this.element = html("div", { class: "meter", role: "meter", "aria-label": `output ${output}`,
      "aria-valuemin": FLOOR_DB, "aria-valuemax": 0 },
    html("div", { class: "bar" }, this.cover, this.peak), this.label);
    this.peakDb = -Infinity;
    this.peakMs = 0;
  }

  /**
   * @param {number} levelDb
   * @param {number} nowMs
   */
  show(levelDb, nowMs) {
    if (levelDb >= this.peakDb || nowMs > this.peakMs + HOLD_MS) {
      this.peakDb = levelDb;
      this.peakMs = nowMs;
      this.element.setAttribute("aria-valuenow", clamp(this.peakDb, FLOOR_DB, 0).toFixed(0));
    }
    this.cover.style.transform = `scaleY(${(1 - meterShare(levelDb)).toFixed(3)})`;
    this.peak.style.transform = `translateY(${(100 - 100 * meterShare(this.peakDb)).toFixed(1)}%)`;
  }
}

/**
 * Runs of outputs, named after the array or the section that plays to them.
 * @param {import("./model.js").Model} model
 */
function banksOf(model) {
  const players = [...model.ofType("array"), ...model.sections.filter((s) => s.type !== "player")];
  /** @type {{name: string, meters: Meter[]}[]} */
  const banks = [];
  for (const output of upTo(model.rig.outputs).map((at) => at + 1)) {
    const { name = "" } = players.find((section) => outputsOf(section).includes(output)) || {};
    if (!banks.length || banks[banks.length - 1].name !== name) banks.push({ name, meters: [] });
    banks[banks.length - 1].meters.push(new Meter(output));
  }
  return banks;
}

/** @type {(name: string, ...meters: HTMLElement[]) => HTMLElement} */
function bank(name, ...meters) {
  const element = html("div", { class: "bank" },
    html("div", { class: "bars" }, ...meters), html("h3", {}, name));
  element.style.setProperty("--count", String(meters.length));
  return element;
}

/** @param {import("./model.js").Section} engine */
function limiterMeter(engine) {
  const fill = html("i", { class: "reduction" }), text = html("span");
  engine.watch(["limiter_db"], () => {
    const reductionDb = Math.abs(engine.number("limiter_db"));
    fill.style.transform = `scaleY(${Math.min(reductionDb / LIMITER_RANGE_DB, 1)})`;
    setText(text, fixed(-reductionDb));
  });
  return html("div", { class: "meter limiter" }, html("div", { class: "bar" }, fill), text);
}

/** @param {Meter[]} meters */
function thinLabels(meters) {
  const pitch = meters.length ? meters[0].element.offsetWidth : 0;
  const stride = [1, 2, 4, 8].find((step) => step * pitch >= LABEL_PIXELS) || 8;
  meters.forEach((meter, at) => (meter.label.style.visibility = at % stride ? "hidden" : ""));
}

/** @param {import("./model.js").Model} model */
export function metersPanel(model) {
  const banks = banksOf(model), meters = banks.flatMap((each) => each.meters);
  const loudest = html("span", { class: "note" });
  const show = () => {
    const levels = model.engine.list("levels"), nowMs = performance.now();
    meters.forEach((meter, at) =>
      meter.show(at < levels.length ? Number(levels[at]) : -Infinity, nowMs));
    const peakDb = Math.max(...meters.map((meter) => meter.peakDb));
    setText(loudest, peakDb > -100 ? `peak ${fixed(peakDb, 1)} dBFS` : "silent");
  };
  model.engine.watch(["levels"], show);
  // Steady levels send nothing, yet the held peaks must drop.
  model.every(HOLD_MS, show);
  const scale = html("div", { class: "scale", "aria-hidden": "true" },
    ...[0, -20, -40, FLOOR_DB].map((levelDb) => html("span", {}, fixed(levelDb))));
  const element = html("div", { class: "banks" }, scale,
    ...banks.map((each) => bank(each.name, ...each.meters.map((meter) => meter.element))),
    bank("limiter", limiterMeter(model.engine)));
  model.onResize(element, () => thinLabels(meters));
  return panel("meters", "Outputs", [loudest], element);
}
