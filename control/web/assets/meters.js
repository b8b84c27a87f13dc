// SPDX-License-Identifier: GPL-3.0-or-later
// A peak meter for each input and output, the limiters' reduction, and the test signal.
import { button, html, panel, setText } from "./dom.js";
import { dropDown } from "./inputs.js";
import { clamp, fixed, upTo } from "./numbers.js";

/** @typedef {import("./model.js").Section} Section */

const FLOOR_DB = -60;
const LABEL_PIXELS = 19;
const HOLD_MS = 1500;
const LIMITER_RANGE_DB = 20;

/** @param {number} levelDb */
export const meterShare = (levelDb) => clamp(1 - levelDb / FLOOR_DB, 0, 1) || 0;

/**
 * The outputs that a section plays to, from 1.
 * @param {Section} section
 * @returns {number[]}
 */
export const outputsOf = (section) => section.description.outputs || [];

/** A bar under a mark that holds its peak. */
class Meter {
  /**
   * @param {"input" | "output"} side
   * @param {number} channel
   */
  constructor(side, channel) {
    this.level = html("i", { class: "level" });
    this.peak = html("i", { class: "peak" });
    this.label = html("span", {}, String(channel));
    this.element = html("div", { class: "meter", role: "meter", "aria-label": `${side} ${channel}`,
      "aria-valuemin": FLOOR_DB, "aria-valuemax": 0 },
    html("div", { class: "bar" }, this.level, this.peak), this.label);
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
    this.level.style.clipPath = `inset(${(100 - 100 * meterShare(levelDb)).toFixed(1)}% 0 0)`;
    this.peak.style.transform = `translateY(${(100 - 100 * meterShare(this.peakDb)).toFixed(1)}%)`;
    this.peak.hidden = this.peakDb <= FLOOR_DB;
  }
}

/**
 * Runs of outputs, named after the array or the section that plays to them.
 * @param {import("./model.js").Model} model
 */
function banksOf(model) {
  const processors = model.sections.filter((s) => !["player", "melody"].includes(s.type));
  const players = [...model.ofType("array"), ...processors];
  /** @type {{name: string, meters: Meter[]}[]} */
  const banks = [];
  for (const output of upTo(model.rig.outputs).map((at) => at + 1)) {
    const { name = "" } = players.find((section) => outputsOf(section).includes(output)) || {};
    if (!banks.length || banks[banks.length - 1].name !== name) banks.push({ name, meters: [] });
    banks[banks.length - 1].meters.push(new Meter("output", output));
  }
  return banks;
}

/** @type {(name: string, kind: string, elements: HTMLElement[]) => HTMLElement} */
function bank(name, kind, elements) {
  const element = html("div", { class: `bank ${kind}` },
    html("div", { class: "bars" }, ...elements), html("p", { title: name }, name));
  element.style.setProperty("--count", String(elements.length));
  return element;
}

/** @type {(section: Section, key: string, name: string) => HTMLElement} */
function reductionBank(section, key, name) {
  const fill = html("i", { class: "reduction" }), text = html("span");
  section.watch([key], () => {
    const reductionDb = Math.abs(section.number(key));
    fill.style.transform = `scaleY(${Math.min(reductionDb / LIMITER_RANGE_DB, 1)})`;
    setText(text, fixed(-reductionDb));
  });
  return bank(name, "limiting",
    [html("div", { class: "meter" }, html("div", { class: "bar" }, fill), text)]);
}

/** @param {Meter[]} meters */
function thinLabels(meters) {
  const pitch = meters.length ? meters[0].element.offsetWidth : 0;
  const stride = [1, 2, 4, 8].find((step) => step * pitch >= LABEL_PIXELS) || 8;
  meters.forEach((meter, at) => (meter.label.style.visibility = at % stride ? "hidden" : ""));
}

/**
 * Not into a microphone's input, where it would be learnt as the room.
 * @param {import("./model.js").Model} model
 */
function testSignal(model) {
  const { engine } = model;
  const microphones = model.ofType("transaural").flatMap((pair) => pair.list("microphones"));
  const inputs = upTo(model.rig.inputs).map((at) => at + 1).filter((n) => !microphones.includes(n));
  if (!inputs.length) return [];
  const playing = () => engine.number("test_input");
  const chosen = () => inputs[list.select.selectedIndex];
  const list = dropDown({ "aria-label": "Input for the test signal" },
    inputs.map((input) => `input ${input}`),
    () => playing() && engine.write({ test_input: chosen() }));
  const start = button("Test signal", () => engine.write({ test_input: playing() ? 0 : chosen() }),
    { class: "test" });
  engine.watch(["test_input"], () => {
    start.setAttribute("aria-pressed", String(playing() > 0));
    if (inputs.includes(playing())) list.select.selectedIndex = inputs.indexOf(playing());
  });
  return inputs.length > 1 ? [start, list.element] : [start];
}

/** @type {(engine: Section, key: string, meters: Meter[]) => void} */
function showLevels(engine, key, meters) {
  const levels = engine.list(key), nowMs = performance.now();
  meters.forEach((meter, at) =>
    meter.show(at < levels.length ? Number(levels[at]) : -Infinity, nowMs));
}

/** @param {import("./model.js").Model} model */
export function metersPanel(model) {
  const { engine } = model;
  const banks = banksOf(model), outputs = banks.flatMap((each) => each.meters);
  const inputs = upTo(model.rig.inputs).map((at) => new Meter("input", at + 1));
  const loudest = html("span", { class: "note" });
  const show = () => {
    showLevels(engine, "levels", outputs);
    showLevels(engine, "input_levels", inputs);
    const peakDb = Math.max(...outputs.map((meter) => meter.peakDb));
    const reason = engine.text("silence");
    setText(loudest, peakDb > -100 ? `peak ${fixed(peakDb, 1)} dBFS`
      : `silent${reason && ": "}${reason}`);
  };
  engine.watch(["levels", "input_levels", "silence"], show);
  // Steady levels send nothing, yet the held peaks must drop.
  model.every(HOLD_MS, show);
  const scale = html("div", { class: "scale", "aria-hidden": "true" },
    ...[0, -20, -40, FLOOR_DB].map((levelDb) => html("span", {}, fixed(levelDb))));
  const guarded = model.ofType("array").filter((array) => array.number("max_excursion_mm"));
  const element = html("div",
    { class: "banks", tabindex: 0, role: "group", "aria-label": "Meters" }, scale,
    ...banks.map((each) => bank(each.name, "", each.meters.map((meter) => meter.element))),
    ...guarded.map((array) => reductionBank(array, "excursion_db", "cones")),
    reductionBank(engine, "limiter_db", "limiter"),
    ...(inputs.length ? [bank("in", "inputs", inputs.map((meter) => meter.element))] : []));
  model.onResize(element, () => [inputs, outputs].forEach(thinLabels));
  return panel("meters", "Levels", [...testSignal(model), loudest], element);
}
