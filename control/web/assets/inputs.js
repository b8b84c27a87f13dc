// SPDX-License-Identifier: GPL-3.0-or-later
// Sliders and lists that change only when someone means them to.
import { html } from "./dom.js";
import { clamp } from "./numbers.js";

const SLOP_PIXELS = 10;
const AFTER_TOUCH_MS = 600; // a tap comes once more as a click
const LIST_ROWS = 10;

/**
 * Shows the part of a slider up to its thumb in colour.
 * @param {HTMLInputElement} input
 */
export function fillSlider(input) {
  const share = (input.valueAsNumber - Number(input.min)) / (Number(input.max) - Number(input.min));
  input.style.setProperty("--share", String(clamp(share || 0, 0, 1)));
}

/**
 * A browser moves a slider to wherever a finger lands, even one that came to scroll. This one takes
 * only a sideways stroke, and moves by as much as the finger does.
 * @param {import("./dom.js").Attributes} attributes
 * @param {(value: number) => void} moved
 * @param {() => void} released after a move
 */
export function rangeInput(attributes, moved, released = () => {}) {
  const input = html("input", { type: "range", ...attributes });
  /** @type {{x: number, y: number, from: number, sliding: boolean} | null} */
  let stroke = null;
  let kept = 0, touchedUntilMs = 0;
  const touched = () => performance.now() < touchedUntilMs;

  input.addEventListener("pointerdown", ({ pointerType, clientX, clientY }) => {
    touchedUntilMs = pointerType === "mouse" ? 0 : Infinity;
    kept = input.valueAsNumber;
    stroke = touched() ? { x: clientX, y: clientY, from: kept, sliding: false } : null;
  });
  input.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (!stroke) return;
    const sideways = Math.abs(clientX - stroke.x), upright = Math.abs(clientY - stroke.y);
    if (!stroke.sliding) {
      if (sideways > SLOP_PIXELS && sideways > 2 * upright)
        stroke = { ...stroke, x: clientX, sliding: true };
      else if (upright > SLOP_PIXELS) stroke = null;
      return;
    }
    const perPixel = (Number(input.max) - Number(input.min)) / input.clientWidth;
    input.valueAsNumber = stroke.from + (clientX - stroke.x) * (input.dir ? -perPixel : perPixel);
    moved(input.valueAsNumber);
    kept = input.valueAsNumber;
  });
  for (const end of ["pointerup", "pointercancel"]) {
    input.addEventListener(end, () => {
      if (stroke && stroke.sliding) released();
      stroke = null;
    });
  }
  // The browser goes on moving its thumb after a scroll has cancelled the pointer.
  for (const end of ["pointerup", "touchend", "touchcancel"]) {
    input.addEventListener(end, () => {
      if (touched()) touchedUntilMs = performance.now() + AFTER_TOUCH_MS;
    }, { passive: true });
  }
  input.addEventListener("keydown", () => (touchedUntilMs = 0));
  input.oninput = () => (touched() ? (input.valueAsNumber = kept) : moved(input.valueAsNumber));
  input.onchange = () => touched() || released();
  return input;
}

/**
 * A browser's own list keeps the keys from the page while it is open, the mute's too. So with a
 * mouse or a keyboard this one opens inside the page.
 * @param {import("./dom.js").Attributes} attributes
 * @param {string[]} choices
 * @param {(choice: string) => void} chosen
 */
export function dropDown(attributes, choices, chosen) {
  const select = html("select", attributes, ...choices.map((choice) => html("option", {}, choice)));
  const isOpen = () => select.hasAttribute("size");
  const open = () => (select.size = clamp(choices.length, 2, LIST_ROWS));
  const close = () => select.removeAttribute("size");
  let byMouse = true;
  select.onpointerdown = (event) => (byMouse = event.pointerType === "mouse");
  select.onmousedown = (event) => {
    if (!byMouse || isOpen()) return;
    event.preventDefault();
    select.focus();
    open();
    window.addEventListener("mouseup", () => setTimeout(() => (select.onclick = close)),
      { once: true });
    select.onclick = null;
  };
  select.onkeydown = (event) => {
    const opens = [" ", "Enter", "F4"].includes(event.key) ||
      (event.key.startsWith("Arrow") && event.altKey);
    if (!opens && event.key !== "Escape") return;
    event.preventDefault();
    select.onclick = close;
    if (opens && !isOpen()) open();
    else close();
  };
  select.onblur = close;
  select.onchange = () => chosen(select.value);
  return { select, element: html("span", { class: "drop" }, select) };
}
