// SPDX-License-Identifier: GPL-3.0-or-later
// The small panels: sources, trackers, players, adaptation, presets and the engine.
import { figure, lamp, rows, toggle, trigger } from "./controls.js";
import { button, html, panel, setText, tinted } from "./dom.js";
import { historyChart } from "./history.js";
import { fillSlider, rangeInput } from "./inputs.js";
import { clock, fixed } from "./numbers.js";
import { choose, chosenOf, colourOf, SELECTION, sourcesOf } from "./selection.js";

/** @typedef {import("./model.js").Section} Section */

const SOURCE_KEYS =
  ["azimuth", "elevation", "distance", "x", "y", "gain_db", "pattern", "via", "wave", "follow"];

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
  return panel("card sources", "Sources", chips, ...pages);
}

/** @param {Section} pair */
const listenerCard = (pair) => panel("card", "Listener", [nameOf(pair)],
  ...rows(pair, ["yaw", "x", "y", "gain_db", "mute"]));

/** @param {Section} tracker */
function trackerCard(tracker) {
  const angles = ["yaw", "pitch", "roll"].map((key) =>
    figure(tracker, key, key, (degrees) => `${fixed(degrees)}°`));
  return panel("card", "Tracker", [nameOf(tracker), lamp(tracker, "state", /^tracking/)],
    html("div", { class: "figures" }, ...angles, trigger(tracker, "recentre", "Re-centre")));
}

/** @param {Section} player */
function playerRow(player) {
  const time = html("span", { class: "note" });
  /** @type {number | null} where the thumb has been dragged to */
  let wanted = null;
  const seek = rangeInput({ min: 0, step: 0.1, "aria-label": `${player.name} position` },
    (seconds) => {
      wanted = seconds;
      fillSlider(seek);
    }, () => player.write({ seek: wanted }));
  for (const end of ["change", "pointercancel", "pointerup", "blur"])
    seek.addEventListener(end, () => setTimeout(() => (wanted = null)));
  player.watch(["position", "duration"], () => {
    setText(time, `${clock(player.number("position"))} / ${clock(player.number("duration"))}`);
    if (wanted !== null) return;
    seek.max = String(player.number("duration"));
    seek.valueAsNumber = player.number("position");
    fillSlider(seek);
  });
  return html("div", { class: "player" }, html("div", { class: "caption" }, nameOf(player), time),
    html("div", { class: "transport" }, toggle(player, "play", (on) => (on ? "Pause" : "Play")),
      trigger(player, "stop", "Stop"), seek, toggle(player, "loop", () => "Loop")));
}

/** @param {import("./model.js").Model} model */
export function playersCards(model) {
  const players = model.ofType("player");
  return players.length ? [panel("card", "Players", [], ...players.map(playerRow))] : [];
}

/** @param {Section} pair */
export function adaptationCard(pair) {
  /** @param {number} levelDb */
  const decibels = (levelDb) => `${fixed(levelDb, 1)} dB`;
  const status = lamp(pair, "status", /^(fixed|learning|converged)/);
  return panel("card adaptation", "Adaptation", [nameOf(pair), status],
    html("div", { class: "figures" }, figure(pair, "error_db", "error", decibels),
      figure(pair, "separation_db", "separation", decibels),
      toggle(pair, "freeze", () => "Freeze")),
    historyChart(pair, "error_db", "dB"));
}

/**
 * A button for each name in a reading; the one that `current` names is down.
 * @param {Section} section
 * @param {string} key
 * @param {string} kind their class
 * @param {(name: string) => void} chosen
 */
export function nameButtons(section, key, kind, chosen) {
  const list = html("div", { class: `${kind}s` });
  section.watch([key], () => list.replaceChildren(...section.names(key)
    .map((name) => button(name, () => chosen(name), { class: kind }))));
  section.watch([key, "current"], () => {
    for (const item of list.children)
      item.setAttribute("aria-pressed", String(item.textContent === section.text("current")));
  });
  return list;
}

/** @type {(section: Section, key: string) => HTMLElement} */
export function problemLine(section, key) {
  const line = html("p", { class: "problem", role: "alert" });
  section.watch([key], () => setText(line, section.text(key)));
  return line;
}

/** @param {Section} presets */
export const presetButtons = (presets) =>
  nameButtons(presets, "names", "chip", (recall) => presets.write({ recall }));

/** @param {Section} presets */
function presetsCard(presets) {
  const name = html("input", { type: "text", class: "words", required: "",
    placeholder: "Name for a new preset", "aria-label": "Name for a new preset" });
  const form = html("form", { class: "transport" }, name, html("button", {}, "Store"));
  form.onsubmit = (event) => {
    event.preventDefault();
    presets.write({ store: name.value });
    form.reset();
    name.blur(); // so that M mutes again
  };
  return panel("card presets", "Presets", [], presetButtons(presets), form,
    problemLine(presets, "error"));
}

/** @param {Section} engine */
function engineCard(engine) {
  return panel("card engine", "Engine",
    [trigger(engine, "reset_counts", "Reset counts"), trigger(engine, "reload", "Reload rig")],
    html("div", { class: "figures" },
      figure(engine, "callback_p999", "worst 0.1 %", (load) => `${fixed(load)} %`, (l) => l > 80),
      figure(engine, "late_blocks", "late blocks", String, Boolean),
      figure(engine, "limiter_db", "limiter", (db) => `${fixed(-Math.abs(db), 1)} dB`,
        (db) => Math.abs(db) > 0.05)),
    problemLine(engine, "reload_error"), historyChart(engine, "load", "% load"));
}

/** @param {import("./model.js").Model} model */
export function cards(model) {
  const sources = sourcesOf(model);
  return [
    ...(sources.length ? [sourcesCard(sources)] : []),
    ...model.ofType("presets").map(presetsCard),
    ...[...model.ofType("transaural"), ...model.ofType("room").filter((room) =>
      room.description.listener && !sources.length)].map(listenerCard),
    ...model.ofType("tracker").map(trackerCard),
    ...playersCards(model),
    engineCard(model.engine),
  ];
}
