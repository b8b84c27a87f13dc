// SPDX-License-Identifier: GPL-3.0-or-later
// Building elements. Strings always become text, never markup.

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...(Node | string)} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = setAttributes(document.createElement(tag), attributes);
  element.append(...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...(Node | string)} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.append(...children);
  return setAttributes(element, attributes);
}

/**
 * Sets an element's text, sparing the layout when it is the same.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Gives an element the colour that its styles know as --tint.
 * @template {HTMLElement | SVGElement} T
 * @param {T} element
 * @param {string} colour
 */
export function tinted(element, colour) {
  element.style.setProperty("--tint", colour);
  return element;
}

/**
 * SVG path data through some points.
 * @param {number[][]} points
 */
export function trace(points) {
  return points.map(([x, y], at) => `${at ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}`).join("");
}

/**
 * @param {string} kind its class, for the layout
 * @param {string} title
 * @param {(Node | string)[]} beside what shares the title's line
 * @param {...Node} children
 */
export function panel(kind, title, beside, ...children) {
  return html("section", { class: `panel ${kind}`, "aria-label": title },
    html("div", { class: "heading" }, html("h2", {}, title), ...beside), ...children);
}

/**
 * @param {string} label
 * @param {() => void} action
 * @param {Attributes} attributes
 */
export function button(label, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

/**
 * Follows one finger, pen or mouse from its press on an element until it lets go.
 * @param {HTMLElement} element
 * @param {(press: PointerEvent) => (move: PointerEvent) => void} begin
 * @param {() => void} end
 */
export function onDrag(element, begin, end = () => {}) {
  element.addEventListener("pointerdown", (press) => {
    if (press.button !== 0) return;
    element.setPointerCapture(press.pointerId);
    const follow = begin(press);
    element.onpointermove = (move) => move.pointerId === press.pointerId && follow(move);
    element.onpointerup = element.onpointercancel = () => {
      element.onpointermove = element.onpointerup = element.onpointercancel = null;
      end();
    };
  });
}

/**
 * Turns the arrow keys into steps up and to the left: 1, or 10 with Shift.
 * @param {HTMLElement} element
 * @param {(up: number, left: number) => void} step
 */
export function onArrows(element, step) {
  /** @type {Record<string, number[]>} */
  const arrows = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, 1], ArrowRight: [0, -1] };
  element.addEventListener("keydown", (event) => {
    const arrow = arrows[event.key];
    if (!arrow || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const size = event.shiftKey ? 10 : 1;
    step(arrow[0] * size, arrow[1] * size);
  });
}
