// SPDX-License-Identifier: GPL-3.0-or-later
// The page for a host's tablet: the cues and a large Go, presets and players.
import { nameButtons, playersCards, presetButtons, problemLine } from "./cards.js";
import { trigger } from "./controls.js";
import { button, html, panel, setText } from "./dom.js";
import { clock } from "./numbers.js";

/** @typedef {import("./model.js").Section} Section */

const DOUBLE_TAP_MS = 400;

/** @param {Section} show */
function goButton(show) {
  let pressedMs = -Infinity;
  const next = html("small");
  const element = button("Go ", () => {
    if (performance.now() - pressedMs < DOUBLE_TAP_MS) return; // it would skip a cue
    pressedMs = performance.now();
    show.write({ go: null });
  }, { class: "go", "data-address": show.address("go") });
  element.append(next);
  show.watch(["next"], () => {
    setText(next, show.text("next") || "end of the show");
    element.disabled = !show.text("next");
  });
  return element;
}

/** @param {Section} show */
function showPanels(show) {
  const cues = nameButtons(show, "cues", "cue", (cue) => show.write({ cue }));
  const current = html("b"), left = html("b", { class: "time", role: "timer" });
  show.watch(["current"], () => setText(current, show.text("current") || "–"));
  show.watch(["time_left"], () => setText(left, clock(Math.ceil(show.number("time_left")))));
  show.watch(["cues", "next"], () => {
    for (const cue of /** @type {Iterable<HTMLElement>} */ (cues.children)) {
      const isNext = cue.textContent === show.text("next");
      cue.classList.toggle("next", isNext);
      if (isNext) cues.scrollTop = cue.offsetTop - cues.clientHeight / 2;
    }
  });
  return html("div", { class: "show" },
    panel("running", "Show", [html("span", { class: "name" }, show.name)],
      html("div", { class: "figures" },
        html("div", { class: "figure" }, html("span", {}, "now"), current),
        html("div", { class: "figure" }, html("span", {}, "time left"), left)),
      goButton(show),
      html("div", { class: "transport" }, trigger(show, "back", "Back"),
        trigger(show, "stop", "Stop")), problemLine(show, "error")),
    panel("cue-list", "Cues", [], cues));
}

/** @param {import("./model.js").Model} model */
export function showPage(model) {
  const shows = model.ofType("show");
  const presets = model.ofType("presets").map((section) => panel("card", "Presets", [],
    presetButtons(section), html("p", { class: "if-empty" }, "Store presets on the desk.")));
  const hint = html("p", { class: "hint" },
    "Add a [show] to the rig, and its cues appear here with a Go button.");
  return [...shows.map(showPanels),
    html("div", { class: "cards" }, ...presets, ...playersCards(model)),
    ...(shows.length ? [] : [hint])];
}
