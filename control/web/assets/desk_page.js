// SPDX-License-Identifier: GPL-3.0-or-later
// The page for whoever sets the rig up: its pictures, its meters and every control.
import { adaptationCard, cards } from "./cards.js";
import { html } from "./dom.js";
import { flowPanel } from "./flow.js";
import { metersPanel } from "./meters.js";
import { parametersPanel } from "./parameters.js";
import { patternPanel } from "./pattern_panel.js";
import { Patterns } from "./patterns.js";
import { planPanel } from "./plan.js";
import { scenesOf } from "./scenes.js";
import { listenerViews, separationPanel } from "./separation.js";

/** @param {import("./model.js").Model} model */
export function deskPage(model) {
  const patterns = new Patterns(model), listeners = listenerViews(model), scenes = scenesOf(model);
  const pairs = model.ofType("transaural"), flow = flowPanel(model);
  const charts = [...(patterns.beams.length ? [patternPanel(patterns)] : []),
    ...pairs.map((pair) => separationPanel(pair, listeners)),
    ...pairs.filter((pair) => pair.text("adapt") !== "off").map(adaptationCard)];
  const [first, ...beside] = [
    ...(scenes.length ? [planPanel(scenes, patterns, listeners)] : []), ...charts,
    ...(charts.length ? [] : [flow])];
  const views = [first, ...(beside.length ? [html("div", { class: "side" }, ...beside)] : [])];
  return [html("div", { class: "desk" }, html("div", { class: "views" }, ...views),
    html("div", { class: "cards" }, ...cards(model)), metersPanel(model)),
  ...(charts.length ? [flow] : []), parametersPanel(model)];
}
