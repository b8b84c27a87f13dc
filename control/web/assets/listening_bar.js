// SPDX-License-Identifier: GPL-3.0-or-later
// The Listen button, and the bar with its outputs and volume. The sound outlasts reloads.
import { LARGEST_RISE_DB } from "./controls.js";
import { button, html, setText } from "./dom.js";
import { dropDown, fillSlider, rangeInput } from "./inputs.js";
import { Listening } from "./listening.js";
import { outputsOf } from "./meters.js";
import { fixed, upTo } from "./numbers.js";

/** @typedef {import("./model.js").Model} Model */

const LISTENING = "listening"; // the topic of its changes
const START_DB = -12;

/** @type {Listening | null} */
let listening = null;
/** @type {number[]} left and right; empty until someone chooses */
let chosen = [];
let volumeDb = START_DB, trouble = "";
/** @type {Model} */
let model;

/** Those chosen, else a room's ears, a binaural source's, or the first two. */
function outputs() {
  if (chosen.length && chosen.every((output) => output <= model.rig.outputs)) return chosen;
  const [ears = [1, Math.min(2, model.rig.outputs)]] =
    [...model.ofType("room").filter((room) => room.description.listener),
      ...model.ofType("binaural")].map(outputsOf).filter((some) => some.length > 1);
  return ears.slice(0, 2);
}

function stop() {
  if (listening) listening.stop();
  listening = null;
  model.announce(LISTENING);
}

/** @param {string} reason */
function fail(reason) {
  stop();
  model.onRefusal(`Cannot listen: ${reason}.`);
}

/** Always quietly: other outputs may be far louder. */
function start(rateHz = model.rig.rate) {
  stop();
  volumeDb = Math.min(volumeDb, START_DB);
  trouble = "connecting…";
  if (!rateHz) return fail("the engine is waiting for a JACK server");
  try {
    listening = new Listening(outputs(), rateHz, volumeDb, (command, data) => {
      trouble = command === "CLOSED" ? "no connection for the sound; trying again…" : "";
      model.announce(LISTENING);
      if (command === "ERROR") fail(data);
      else if (command === "RATE" && data !== rateHz) start(data);
    });
  } catch (error) {
    fail(/** @type {Error} */ (error).message);
  }
}

/** @param {Model} present */
export function listenButton(present) {
  const element = button("Listen", () => (listening ? stop() : start()), { class: "listen" });
  const show = () => element.setAttribute("aria-pressed", String(Boolean(listening)));
  present.watch(LISTENING, show);
  show();
  return element;
}

/** @type {(name: string, ...parts: HTMLElement[]) => HTMLElement} */
const field = (name, ...parts) =>
  html("div", { class: "control" }, html("span", { class: "key" }, name), ...parts);

/** @param {Model} present */
export function listeningBar(present) {
  model = present;
  const numbers = upTo(model.rig.outputs).map((at) => String(at + 1));
  const lists = ["left", "right"].map((side, at) =>
    dropDown({ "aria-label": `Output for the ${side} ear` }, numbers, (output) => {
      chosen = outputs().map((old, index) => (index === at ? Number(output) : old));
      start();
    }));
  const volume = rangeInput({ min: -60, max: 20, "aria-label": "Listening volume" }, (wanted) => {
    volumeDb = Math.min(wanted, volumeDb + LARGEST_RISE_DB);
    if (listening) listening.setVolume(volumeDb);
    show();
  });
  const level = html("span", { class: "value" }), note = html("span", { class: "note" });
  const element = html("section", { "aria-label": "Listening" }, field("left", lists[0].element),
    field("right", lists[1].element), field("volume", volume, level), note);

  function show() {
    element.hidden = !listening;
    document.body.classList.toggle("listening", Boolean(listening));
    lists.forEach(({ select }, at) => (select.value = String(outputs()[at])));
    volume.valueAsNumber = volumeDb;
    fillSlider(volume);
    setText(level, `${fixed(volumeDb)} dB`);
    note.classList.toggle("alarming", Boolean(trouble));
    setText(note, trouble || "Use headphones. This changes nothing in the room.");
  }
  model.watch(LISTENING, show);
  show();
  return element;
}
