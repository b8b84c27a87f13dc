// SPDX-License-Identifier: GPL-3.0-or-later
// The small panels: sources, trackers, players, adaptation, presets and the load.
import { figure, fillSlider, lamp, rows, toggle, trigger } from "./controls.js";
import { button, html, panel, setText, tinted } from "./dom.js";
import { historyChart } from "./history.js";
import { clock, fixed } from "./numbers.js";
import { choose, chosenOf, colourOf, SELECTION, sourcesOf } from "./selection.js";

/** @typedef {import("./model.js").Section} Section */

const SOURCE_KEYS = ["azimuth", "elevation", "x", "y", "gain_db", "pattern", "wave", "follow"];

/** @param {Section} section */
const nameOf = (section) => html("span", { class: "name" }, section.name);

/** @param {Section[]} sources */
function sourcesCard(sources) {
  const chips = sources.map((source) =>
    tinted(button(source.name, () => choose(source), { class: "chip source" }), colourOf(source)));
  const pages = sources.map((source) => tinted(
    html("div", {}, ...rows(source, [...SOURCE_KEYS, "mute"])), colourOf(source)));
  const show = () => sources.forEach((source, at) => {
    pages[at].hidden = source !== chosenOf(sources);
    chips[at].setAttribute("aria-pressed", String(!pages[at].hidden));
  });
  sources[0].model.watch(SELECTION, show);
  show();
  return panel("card", "Sources", chips, ...pages);
}

/** @param {Section} tracker */
function trackerCard(tracker) {
  const angles = ["yaw", "pitch", "roll"].map((key) =>
    figure(tracker, key, key, (degrees) => `${fixed(degrees)}°`));
  return panel("card", "Tracker", [nameOf(tracker), lamp(tracker, "state", /^tracking/)],
    html("div", { class: "figures" }, ...angles, trigger(tracker, "recentre", "Re-centre")));
}

/** @param {Section} player */
function playerCard(player) {
  const time = html("span", { class: "note" });
  const seek = html("input", { type: "range", min: 0, step: 0.1,
    "aria-label": `${player.name} position` });
  let seeking = false;
  seek.oninput = () => {
    seeking = true;
    fillSlider(seek);
  };
  seek.onchange = () => player.write({ seek: seek.valueAsNumber });
  for (const end of ["change", "pointercancel", "pointerup", "blur"])
    seek.addEventListener(end, () => setTimeout(() => (seeking = false)));
  player.watch(["position", "duration"], () => {
    setText(time, `${clock(player.number("position"))} / ${clock(player.number("duration"))}`);
    if (seeking) return;
    seek.max = String(player.number("duration"));
    seek.valueAsNumber = player.number("position");
    fillSlider(seek);
  });
  return panel("card", "Player", [nameOf(player), time], html("div", { class: "transport" },
    toggle(player, "play", (on) => (on ? "Pause" : "Play")), trigger(player, "stop", "Stop"),
    seek, toggle(player, "loop", () => "Loop")));
}

/** @param {Section} pair */
export function adaptationCard(pair) {
  /** @param {number} levelDb */
  const decibels = (levelDb) => `${fixed(levelDb, 1)} dB`;
  const status = lamp(pair, "status", /^(fixed|learning|converged)/);
  return panel("card", "Adaptation", [nameOf(pair), status],
    html("div", { class: "figures" }, figure(pair, "error_db", "error", decibels),
      figure(pair, "separation_db", "separation", decibels),
      toggle(pair, "freeze", () => "Freeze")),
    historyChart(pair, "error_db", "dB"));
}

/** @param {Section} presets */
function presetsCard(presets) {
  const list = html("div", { class: "chips" });
  presets.watch(["names", "current"], () => {
    const focused = list.contains(document.activeElement);
    const names = presets.text("names").split(",").map((name) => name.trim()).filter(Boolean);
    list.replaceChildren(...names.map((name) => button(name, () => presets.write({ recall: name }),
      { class: "chip", "aria-pressed": String(name === presets.text("current")) })));
    const current = list.querySelector("[aria-pressed=true]");
    if (focused && current instanceof HTMLElement) current.focus();
  });
  const name = html("input", { type: "text", required: "", placeholder: "Name for a new preset",
    "aria-label": "Name for a new preset" });
  const form = html("form", { class: "transport" }, name, html("button", {}, "Store"));
  form.onsubmit = (event) => {
    event.preventDefault();
    presets.write({ store: name.value });
    form.reset();
  };
  return panel("card", "Presets", [], list, form);
}

/** @param {Section} engine */
function engineCard(engine) {
  const problem = html("p", { class: "problem", role: "alert" });
  engine.watch(["reload_error"], () => setText(problem, engine.text("reload_error")));
  return panel("card", "DSP load", [], html("div", { class: "figures" },
    figure(engine, "callback_p999", "worst 0.1 %", (load) => `${fixed(load)} %`, (l) => l > 80),
    trigger(engine, "reset_counts", "Reset counts"), trigger(engine, "reload", "Reload rig")),
  problem, historyChart(engine, "load", "%"));
}

/**
 * @param {import("./model.js").Model} model
 * @param {boolean} withPairs false where their charts are shown elsewhere
 */
export function cards(model, withPairs) {
  const sources = sourcesOf(model);
  return [
    ...(sources.length ? [sourcesCard(sources)] : []),
    ...model.ofType("tracker").map(trackerCard),
    ...(withPairs ? model.ofType("transaural").map(adaptationCard) : []),
    ...model.ofType("player").map(playerCard),
    ...model.ofType("presets").map(presetsCard),
    engineCard(model.engine),
  ];
}
