// SPDX-License-Identifier: GPL-3.0-or-later
// Every parameter of the rig, section by section.
import { rows } from "./controls.js";
import { html, panel } from "./dom.js";

/** @type {Set<string>} outlasts reloads and reconnections */
const openSections = new Set();

/**
 * Filled when first opened: a large rig has thousands of keys.
 * @param {import("./model.js").Section} section
 */
function fold(section) {
  const type = section.type === section.name ? "" : section.type;
  const element = html("details", { "data-section": section.name },
    html("summary", {}, section.name, html("span", { class: "note" }, type)));
  const params = [...section.params.values()];
  const keys = ["live", "reading", "fixed"].flatMap((access) =>
    params.filter((param) => param.access === access).map((param) => param.key));
  element.ontoggle = () => {
    openSections[element.open ? "add" : "delete"](section.name);
    if (element.childElementCount === 1)
      element.append(html("div", { class: "rows" }, ...rows(section, keys, (key) => key)));
  };
  element.open = openSections.has(section.name);
  return element;
}

/** @param {import("./model.js").Model} model */
export function parametersPanel(model) {
  return panel("parameters", "All parameters", [], ...model.sections.map(fold));
}
