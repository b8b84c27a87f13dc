// SPDX-License-Identifier: GPL-3.0-or-later
// Builds the page from what the engine says, and again whenever the rig changes.
import { deskPage } from "./desk_page.js";
import { follow, request, write } from "./link.js";
import { listeningBar } from "./listening_bar.js";
import { masterControls } from "./master.js";
import { Model } from "./model.js";
import { pointPage } from "./point_page.js";
import { showPage } from "./show_page.js";

const REFUSAL_MS = 6000;
const DESCRIBE_AGAIN_MS = 1000;

/** @type {Record<string, (model: Model) => HTMLElement[]>} by the address's fragment */
const PAGES = { desk: deskPage, show: showPage, point: pointPage };

const [master, listening, banner, panels, refusal] =
  ["master", "listening", "banner", "panels", "refusal"]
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
  const page = Object.keys(PAGES).find((name) => location.hash === `#${name}`) || "desk";
  model.forgetPanels();
  document.body.dataset.page = page;
  for (const link of document.querySelectorAll("nav a"))
    link.setAttribute("aria-current", link.getAttribute("href") === `#${page}` ? "page" : "false");
  master.replaceChildren(...masterControls(model));
  listening.replaceChildren(listeningBar(model));
  panels.replaceChildren(...PAGES[page](model));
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
  const playing = model.engine.text("status").startsWith("playing");
  showBanner(rig || playing ? "" : "The engine is silent: it is waiting for a JACK server.");
  setTimeout(() => describe(model, true), DESCRIBE_AGAIN_MS);
}

/** @param {Model | null} model */
function replaceModel(model) {
  if (current) current.retire();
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

window.addEventListener("hashchange", () => current && build(current));

// M only ever mutes, so that pressing it twice in alarm does no harm. Only where words are typed is
// it a letter, and there Alt makes it the mute.
document.addEventListener("keydown", (event) => {
  const latin = /^[a-z]$/i.test(event.key);
  const isM = latin ? event.key.toLowerCase() === "m" : event.code === "KeyM";
  const typing = event.target instanceof Element && event.target.matches("input.words");
  if (!isM || event.ctrlKey || event.metaKey || (typing && !event.altKey)) return;
  event.preventDefault(); // or a list would pick its first item with an M
  if (current) current.engine.write({ mute: true });
  else write({ "/engine/mute": true }).then(({ error }) => error && showRefusal(error));
}, { capture: true });

// Some browsers let the wheel change the control that has the focus.
document.addEventListener("wheel", ({ target }) => {
  if (target instanceof HTMLElement && target.matches("[type=range], select:not([size])"))
    target.blur();
}, { capture: true, passive: true });
