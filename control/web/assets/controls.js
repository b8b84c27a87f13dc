// SPDX-License-Identifier: GPL-3.0-or-later
// A control for any parameter, made from its declaration.
import { button, html, setText } from "./dom.js";
import { clamp, fixed, rounded } from "./numbers.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {import("./model.js").Param} Param
 * @typedef {(section: Section, param: Param) => HTMLElement[]} Maker
 */

// Where a key allows far more than a slider can resolve. Any allowed value can still be typed.
/** @type {Record<string, number[]>} */
const SLIDER_SPANS = { m: [-10, 10], dB: [-60, 60] };
const WIDEST_SLIDER = 20000;

/** @type {(section: Section, param: Param) => import("./dom.js").Attributes} */
const labelled = (section, param) =>
  ({ "aria-label": `${section.name} ${param.key}`, "data-address": param.address });

/** @param {Param} param */
const unitOf = (param) => (param.unit === "deg" ? "°" : param.unit);

/** @type {(section: Section, param: Param) => string} */
function valueText(section, param) {
  const items = section.list(param.key).map((item) => {
    if (typeof item === "boolean") return item ? "on" : "off";
    if (typeof item !== "number") return item;
    return param.access === "reading" && !Number.isInteger(item) ? fixed(item, 2) : item;
  });
  return items.join("") === "" ? "–" : `${items.join(" ")} ${unitOf(param)}`.replace(" °", "°");
}

/**
 * Shows the part of a slider up to its thumb in colour.
 * @param {HTMLInputElement} input
 */
export function fillSlider(input) {
  const share = (input.valueAsNumber - Number(input.min)) / (Number(input.max) - Number(input.min));
  input.style.setProperty("--share", String(clamp(share || 0, 0, 1)));
}

/** @type {Maker} */
function slider(section, param) {
  const { MIN = 0, MAX = 0 } = param.range;
  const wall = (section.description.size || [])[["x", "y", "z"].indexOf(param.key)];
  const [low, high] = wall ? [0, wall] : SLIDER_SPANS[param.unit] || [MIN, MAX];
  const min = Math.max(MIN, low), max = Math.min(MAX, high);
  if (max <= min || max - min > WIDEST_SLIDER) return [];
  const whole = param.kind === "integer" || param.unit === "deg";
  const step = whole ? 1 : 10 ** Math.floor(Math.log10((max - min) / 200));
  const input = html("input", { type: "range", min, max, step, ...labelled(section, param) });
  input.oninput = () => section.write({ [param.key]: input.valueAsNumber });
  if (param.unit === "dB") refuseJumps(input, () => section.number(param.key));
  section.watch([param.key], () => {
    input.valueAsNumber = section.number(param.key);
    fillSlider(input);
  });
  return [input];
}

/**
 * A stray tap on a level's track, or the End key, must not be a jump to full level.
 * @param {HTMLInputElement} input
 * @param {() => number} present
 */
function refuseJumps(input, present) {
  const MOST_DB = 3;
  input.addEventListener("input", () => {
    input.valueAsNumber = Math.min(input.valueAsNumber, present() + MOST_DB);
  }, { capture: true });
}

/**
 * A box that follows the engine, except while someone is typing in it.
 * @param {Section} section
 * @param {Param} param
 * @param {() => string} shown
 */
function textBox(section, param, shown) {
  const input = html("input", { type: "text", spellcheck: "false", ...labelled(section, param) });
  let typing = false;
  const show = () => {
    if (!typing) input.value = shown();
  };
  const finish = () => {
    typing = false;
    show();
  };
  input.oninput = () => (typing = true);
  input.onchange = () => {
    if (typing) section.write({ [param.key]: input.value });
    typing = false;
  };
  input.onblur = finish;
  input.onkeydown = (event) => {
    if (event.key === "Escape") finish();
  };
  section.watch([param.key], show);
  return input;
}

/** @type {Maker} */
function numberControl(section, param) {
  const decimals = param.unit === "deg" || param.unit === "dB" ? 1 : 4;
  const box = textBox(section, param, () => String(rounded(section.number(param.key), decimals)));
  box.className = "number";
  return [...slider(section, param), box, html("span", { class: "unit" }, unitOf(param))];
}

/**
 * A button that stays down while a switch is on.
 * @param {Section} section
 * @param {string} key
 * @param {(on: boolean) => string} label
 * @param {string} kind its class
 */
export function toggle(section, key, label, kind = "") {
  const element = button("", () => section.write({ [key]: !section.number(key) }),
    { class: kind, "aria-label": `${section.name} ${key}`, "data-address": section.address(key) });
  section.watch([key], () => {
    const on = Boolean(section.number(key));
    element.setAttribute("aria-pressed", String(on));
    setText(element, label(on));
  });
  return element;
}

/** @type {(section: Section, key: string, label: string) => HTMLElement} */
export const trigger = (section, key, label) =>
  button(label, () => section.write({ [key]: null }),
    { "aria-label": `${section.name} ${key}`, "data-address": section.address(key) });

/** @type {Maker} */
function choiceControl(section, param) {
  const options = (param.range.VALS || []).map((choice) => html("option", {}, choice));
  const select = html("select", labelled(section, param), ...options);
  select.onchange = () => section.write({ [param.key]: select.value });
  section.watch([param.key], () => (select.value = section.text(param.key)));
  return [select];
}

/** @type {Maker} */
function display(section, param) {
  const element = html("span", { class: "value", "data-address": param.address });
  section.watch([param.key], () => setText(element, valueText(section, param)));
  return [element];
}

/** @type {Record<string, Maker>} */
const MAKERS = {
  number: numberControl,
  integer: numberControl,
  angle: numberControl,
  choice: choiceControl,
  switch: (section, param) => [toggle(section, param.key, (on) => (on ? "on" : "off"))],
  action: (section, param) => [trigger(section, param.key, param.key)],
  text: (section, param) => [textBox(section, param, () => section.text(param.key))],
  numbers: (section, param) => [textBox(section, param, () => section.text(param.key))],
};

/**
 * A line with a name and a control, for each of the keys that the section has.
 * @param {Section} section
 * @param {string[]} keys
 * @param {(key: string) => string} label
 */
export function rows(section, keys, label = (key) => key.replace(/_db$/, "").replace(/_/g, " ")) {
  return keys.flatMap((key) => {
    const param = section.params.get(key);
    if (!param) return [];
    const make = param.access === "live" ? MAKERS[param.kind] : display;
    return [html("div", { class: `row ${param.access}`, title: param.help },
      html("span", { class: "key" }, label(key)),
      html("span", { class: "control" }, ...make(section, param)))];
  });
}

/**
 * A large number under a small name.
 * @param {Section} section
 * @param {string} key
 * @param {string} label
 * @param {(value: number) => string} format
 * @param {(value: number) => boolean} alarming
 */
export function figure(section, key, label, format, alarming = () => false) {
  const value = html("b", { "data-address": section.address(key) });
  section.watch([key], () => {
    setText(value, format(section.number(key)));
    value.classList.toggle("alarming", alarming(section.number(key)));
  });
  return html("div", { class: "figure" }, html("span", {}, label), value);
}

/**
 * A text reading beside a lamp, which is green for the given words.
 * @param {Section} section
 * @param {string} key
 * @param {RegExp} healthy
 */
export function lamp(section, key, healthy) {
  const element = html("span", { class: "lamp", "data-address": section.address(key) });
  section.watch([key], () => {
    setText(element, (element.title = section.text(key)));
    element.classList.toggle("healthy", healthy.test(section.text(key)));
  });
  return element;
}
