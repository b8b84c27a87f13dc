// SPDX-License-Identifier: GPL-3.0-or-later
// The things that can be moved, their colours, and which of them is chosen.

/**
 * @typedef {import("./model.js").Model} Model
 * @typedef {import("./model.js").Section} Section
 */

export const SELECTION = "selection"; // the topic of its changes

const COLOURS = ["#ffb454", "#4fd1e8", "#f78fb3", "#9be564", "#b49cff", "#ff8266", "#f0e27a"];

let chosenName = ""; // outlasts reloads and reconnections

/** @param {Model} model */
export const sourcesOf = (model) => model.ofType("beam", "focus", "mover", "binaural");

/** @param {Section} source */
export const colourOf = (source) =>
  COLOURS[sourcesOf(source.model).indexOf(source) % COLOURS.length];

/**
 * The chosen one of some sections, or else the first.
 * @param {Section[]} candidates
 */
export const chosenOf = (candidates) =>
  candidates.find((section) => section.name === chosenName) || candidates[0];

/** @param {Section} source */
export function choose(source) {
  chosenName = source.name;
  source.model.announce(SELECTION);
}
