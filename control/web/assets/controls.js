// SPDX-License-Identifier: GPL-3.0-or-later
// A control for any parameter, made from its declaration.
import { button, html, setText } from "./dom.js";
import { dropDown, fillSlider, rangeInput } from "./inputs.js";
import { fixed, rounded } from "./numbers.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {import("./model.js").Param} Param
 * @typedef {(section: Section, param: Param) => HTMLElement[]} Maker
 */

// Where a key allows far more than a slider can resolve. Any allowed value can still be typed.
/** @type {Record<string, number[]>} */
const SLIDER_SPANS = { m: [-10, 10], seat: [-0.5, 0.5], dB: [-60, 60] };
const WIDEST_SLIDER = 20000;
// These grow to the left, as on the plan.
const LEFTWARD_KEYS = ["azimuth", "yaw", "y"];
// A stray click on a level's track, or the End key, must not be a jump to full level.
export const LARGEST_RISE_DB = 3;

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
 * A mover's x and y rest while it follows its track. Show where it is, and move it from there.
 * @type {(section: Section, key: string) => number}
 */
function numberShown(section, key) {
  const axis = section.type === "mover" && section.number("follow") ? ["x", "y"].indexOf(key) : -1;
  return axis < 0 ? section.number(key) : rounded(Number(section.list("position")[axis]) || 0, 2);
}

/** @type {(section: Section, key: string, value: number | string) => void} */
function writeShown(section, key, value) {
  const moves = section.type === "mover" && (key === "x" || key === "y");
  const place = moves && { x: numberShown(section, "x"), y: numberShown(section, "y") };
  section.write({ ...place, [key]: value });
}

/** @type {(section: Section, key: string) => string[]} */
const keysBehind = (section, key) =>
  (section.type === "mover" ? [key, "follow", "position"] : [key]);

/** @type {Maker} */
function slider(section, param) {
  const { MIN = 0, MAX = 0 } = param.range;
  const wall = (section.description.size || [])[["x", "y", "z"].indexOf(param.key)];
  const seated = section.type === "transaural" && param.unit === "m";
  const [low, high] = wall ? [0, wall] : SLIDER_SPANS[seated ? "seat" : param.unit] || [MIN, MAX];
  const min = Math.max(MIN, low), max = Math.min(MAX, high);
  if (max <= min || max - min > WIDEST_SLIDER) return [];
  const whole = param.kind === "integer" || param.unit === "deg";
  const step = whole ? 1 : 10 ** Math.floor(Math.log10((max - min) / 200));
  const leftward = LEFTWARD_KEYS.includes(param.key) && { dir: "rtl" };
  const attributes = { min, max, step, ...leftward, ...labelled(section, param) };
  const input = rangeInput(attributes, (value) => {
    const most = param.unit === "dB" ? section.number(param.key) + LARGEST_RISE_DB : Infinity;
    writeShown(section, param.key, (input.valueAsNumber = Math.min(value, most)));
  });
  input.classList.toggle("centred", min === -max);
  section.watch(keysBehind(section, param.key), () => {
    input.valueAsNumber = numberShown(section, param.key);
    fillSlider(input);
  });
  return [input];
}

/**
 * A box that follows the engine, except while someone is typing in it.
 * @param {Section} section
 * @param {Param} param
 * @param {() => string} shown
 */
function textBox(section, param, shown) {
  const input = html("input", { type: "text", spellcheck: "false", ...labelled(section, param) });
  input.classList.toggle("words", param.kind === "text");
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
    if (typing) writeShown(section, param.key, input.value);
    typing = false;
  };
  input.onblur = finish;
  input.onkeydown = (event) => {
    if (event.key === "Escape") finish();
  };
  section.watch(keysBehind(section, param.key), show);
  return input;
}

/** @type {Maker} */
function numberControl(section, param) {
  const decimals = param.unit === "deg" || param.unit === "dB" ? 1 : 4;
  const box =
    textBox(section, param, () => String(rounded(numberShown(section, param.key), decimals)));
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
    { class: kind, "data-address": section.address(key) });
  section.watch([key], () => {
    const on = Boolean(section.number(key));
    element.setAttribute("aria-pressed", String(on));
    element.setAttribute("aria-label", `${label(on)}: ${section.name} ${key}`);
    setText(element, label(on));
  });
  return element;
}

/** @type {(section: Section, key: string, label: string) => HTMLElement} */
export const trigger = (section, key, label) =>
  button(label, () => section.write({ [key]: null }),
    { "aria-label": `${label}: ${section.name}`, "data-address": section.address(key) });

/** @type {Maker} */
function choiceControl(section, param) {
  const { select, element } = dropDown(labelled(section, param), param.range.VALS || [],
    (choice) => section.write({ [param.key]: choice }));
  section.watch([param.key], () => (select.value = section.text(param.key)));
  return [element];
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
