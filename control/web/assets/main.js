// SPDX-License-Identifier: GPL-3.0-or-later
// Builds the console from what the engine says, and again whenever the rig changes.
import { adaptationCard, cards } from "./cards.js";
import { html } from "./dom.js";
import { follow, request } from "./link.js";
import { masterControls } from "./master.js";
import { metersPanel } from "./meters.js";
import { Model } from "./model.js";
import { parametersPanel } from "./parameters.js";
import { patternPanel } from "./pattern_panel.js";
import { Patterns } from "./patterns.js";
import { planPanel } from "./plan.js";
import { scenesOf } from "./scenes.js";

const REFUSAL_MS = 6000;
const DESCRIBE_AGAIN_MS = 1000;

const [master, banner, panels, refusal] = ["master", "banner", "panels", "refusal"]
  .map((id) => /** @type {HTMLElement} */ (document.getElementById(id)));

/** @type {Model | null} null while the engine is gone */
let current = null;
let refusalTimer = 0;

/** @param {string} message empty to hide it */
function showBanner(message) {
  if (banner.textContent !== message) banner.textContent = message;
  banner.hidden = !message;
}

/** @param {string} message */
function showRefusal(message) {
  refusal.textContent = message;
  refusal.hidden = false;
  clearTimeout(refusalTimer);
  refusalTimer = setTimeout(() => (refusal.hidden = true), REFUSAL_MS);
}

/** @param {Model} model */
function build(model) {
  model.forgetPanels();
  const patterns = new Patterns(model), scenes = scenesOf(model);
  const views = [...(scenes.length ? [planPanel(scenes, patterns)] : []),
    ...(patterns.beams.length ? [patternPanel(patterns)] : [])];
  const hasPlan = views.length > 0;
  if (!hasPlan) views.push(...model.ofType("transaural").map(adaptationCard));
  master.replaceChildren(...masterControls(model));
  panels.classList.toggle("viewless", !views.length);
  panels.replaceChildren(html("div", { class: "views" }, ...views),
    html("div", { class: "cards" }, ...cards(model, hasPlan)), metersPanel(model),
    parametersPanel(model));
  document.body.classList.remove("gone");
}

/**
 * The description is missing while there is no JACK server, and changes with its rate.
 * @param {Model} model
 * @param {boolean} built
 */
async function describe(model, built) {
  /** @type {import("./model.js").Rig | null} */
  const rig = await request("/.hedron/rig").catch(() => null);
  if (model !== current) return;
  if (!built || (rig && (rig.rate !== model.rig.rate || rig.period !== model.rig.period))) {
    model.rig = rig || model.rig;
    build(model);
  }
  showBanner(rig ? "" : "The engine is silent: it is waiting for a JACK server.");
  setTimeout(() => describe(model, true), DESCRIBE_AGAIN_MS);
}

/** @param {Model | null} model */
function replaceModel(model) {
  if (current) current.forgetPanels();
  current = model;
}

follow({
  tree(root) {
    const model = new Model(root, showRefusal);
    replaceModel(model);
    describe(model, false);
  },
  values(values) {
    if (current) current.receive(values);
  },
  lost(reason) {
    replaceModel(null);
    document.body.classList.add("gone");
    showBanner(reason);
  },
});

// M only ever mutes, so that pressing it twice in alarm does no harm.
document.addEventListener("keydown", (event) => {
  const typing = event.target instanceof Element && event.target.matches("[type=text], select");
  const plain = !event.ctrlKey && !event.metaKey && !event.altKey;
  if (current && event.key.toLowerCase() === "m" && plain && !typing)
    current.engine.write({ mute: true });
});
