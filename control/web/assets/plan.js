// SPDX-License-Identifier: GPL-3.0-or-later
// The room from above, with handles to drag or to move by the arrow keys.
import { drawEquipment, drawFloor, floorBox } from "./backdrop.js";
import { button, html, onArrows, onDrag, panel, setAttributes, setText, svg, tinted }
  from "./dom.js";
import { binauralMark, headMark, headphonesShape } from "./head_marks.js";
import { beamMark, focusMark, listenerMark, moverMark } from "./marks.js";
import { meterShare, outputsOf } from "./meters.js";
import { clamp } from "./numbers.js";
import { extentOf, Projection } from "./scenes.js";
import { choose, chosenOf, colourOf, SELECTION, sourcesOf } from "./selection.js";
import { viewOf } from "./separation.js";
import { Targets } from "./targets.js";
import { viewTopic } from "./views.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {import("./scenes.js").Scene} Scene
 * @typedef {import("./patterns.js").Patterns} Patterns
 * @typedef {import("./separation.js").Listeners} Listeners
 */

const LISTENER_COLOUR = "#c9d3e0";
const HANDLE_MARGIN = 14;

/** One scene's drawing, with its handles on top. */
class Plan {
  /**
   * @param {Scene} scene
   * @param {Patterns} patterns
   * @param {Listeners} listeners
   * @param {string} id unique on the page
   */
  constructor(scene, patterns, listeners, id) {
    this.scene = scene;
    this.model = patterns.model;
    this.floor = svg("g");
    this.clip = svg("rect");
    this.marks = svg("g", { "clip-path": `url(#${id})` });
    this.equipment = svg("g");
    this.element = html("div", { class: "stage" }, svg("svg", { "aria-hidden": "true" },
      svg("clipPath", { id }, this.clip), this.floor, this.marks),
    svg("svg", { "aria-hidden": "true" }, this.equipment)); // its own layer: the drivers flicker
    this.setAspect();
    this.view = new Projection(scene, 400, 400);
    /** @type {SVGElement[]} */
    this.drivers = [];
    /** @type {(() => void)[]} */
    this.redraws = [];

    this.targets = scene.sources.some((source) => source.type === "beam")
      ? new Targets(scene, () => this.view) : null;
    if (this.targets) {
      this.marks.append(this.targets.rays);
      this.equipment.after(this.targets.walls);
      this.element.append(this.targets.element);
    }
    if (scene.pair) this.addListener(scene.pair, listeners);
    for (const source of scene.sources) {
      if (source.type === "binaural") {
        this.add(source, source.name, colourOf(source), binauralMark(source, scene, listeners));
        continue;
      }
      const makers = { beam: beamMark, focus: focusMark, mover: moverMark };
      const make = makers[/** @type {keyof typeof makers} */ (source.type)];
      this.add(source, source.name, colourOf(source), make(source, scene, patterns));
    }
    if (scene.room && scene.room.description.listener)
      this.add(scene.room, "listener", LISTENER_COLOUR, listenerMark(scene.room, scene));
    this.model.onResize(this.element, () => this.layOut());
    this.model.engine.watch(["levels"], () => this.lightDrivers());
  }

  setAspect() {
    const [low, high] = extentOf(this.scene);
    this.element.style.setProperty("--aspect", String((high[0] - low[0]) / (high[1] - low[1])));
  }

  /** @type {(pair: Section, listeners: Listeners) => void} */
  addListener(pair, listeners) {
    this.add(pair, "listener", LISTENER_COLOUR, headMark(pair, listeners));
    this.model.watch(viewTopic(pair), () => {
      const { loudspeakers } = viewOf(pair, listeners);
      if (String(loudspeakers) === String(this.scene.loudspeakers)) return;
      this.scene.loudspeakers = loudspeakers;
      this.setAspect();
      this.layOut();
    });
  }

  layOut() {
    const { clientWidth, clientHeight } = this.element;
    if (clientWidth < 100 || clientHeight < 100) return;
    this.view = new Projection(this.scene, clientWidth, clientHeight);
    const { elements, drivers } = drawEquipment(this.scene, this.view);
    this.drivers = drivers;
    setAttributes(this.clip, floorBox(this.view));
    this.floor.replaceChildren(...drawFloor(this.scene, this.view));
    this.equipment.replaceChildren(...elements);
    if (!this.scene.pair && this.scene.sources.some((source) => source.type === "binaural"))
      this.equipment.append(headphonesShape(this.view));
    if (this.targets) this.targets.layOut();
    this.lightDrivers();
    for (const redraw of this.redraws) redraw();
  }

  lightDrivers() {
    if (!this.scene.array) return;
    const levels = this.model.engine.list("levels"), outputs = outputsOf(this.scene.array);
    this.drivers.forEach((driver, at) => driver.setAttribute("fill-opacity",
      (0.2 + 0.8 * meterShare(Number(levels[outputs[at] - 1]))).toFixed(1)));
  }

  /**
   * @param {Section} section
   * @param {string} label
   * @param {string} colour
   * @param {import("./marks.js").Mark} mark
   */
  add(section, label, colour, mark) {
    const caption = html("small"), isSource = this.scene.sources.includes(section);
    const kind = isSource ? section.type : `${section.type} listener`;
    const handle = tinted(html("div", { class: `handle ${kind}`, tabindex: 0,
      role: "slider", "aria-label": `${label}: drag, or use the arrow keys`,
      "data-section": section.name }, html("span", {}, label, caption)), colour);
    const shapes = tinted(svg("g", {}, ...mark.shapes), colour);
    this.marks.append(shapes);
    this.element.append(handle);
    let held = false;

    const redraw = () => {
      const { view } = this, [across, down] = view.toPixels(mark.draw(view, held));
      handle.style.transform =
        `translate(${clamp(across, HANDLE_MARGIN, view.width - HANDLE_MARGIN)}px, ` +
        `${clamp(down, HANDLE_MARGIN, view.height - HANDLE_MARGIN)}px)`;
      handle.classList.toggle("label-left", across > 0.7 * view.width);
      handle.classList.toggle("label-below", down > view.toPixels(this.scene.origin)[1]);
      setAttributes(handle, { "aria-valuetext": mark.caption(),
        "aria-valuenow": parseFloat(mark.caption().replace("−", "-")) || 0 });
      setText(caption, mark.caption());
      for (const element of isSource ? [handle, shapes] : []) {
        element.classList.toggle("chosen", chosenOf(sourcesOf(this.model)) === section);
        element.classList.toggle("muted", Boolean(section.number("mute")));
      }
    };
    this.redraws.push(redraw);
    for (const topic of [...mark.topics, section.address("mute"), SELECTION])
      this.model.watch(topic, redraw);

    if (isSource) handle.onfocus = () => choose(section);
    onArrows(handle, mark.nudge);
    onDrag(handle, (press) => {
      handle.focus({ preventScroll: true });
      held = true;
      const follow = mark.grab(), grip = handle.getBoundingClientRect();
      const offsetX = press.clientX - (grip.left + grip.right) / 2;
      const offsetY = press.clientY - (grip.top + grip.bottom) / 2;
      return (move) => {
        const box = this.element.getBoundingClientRect();
        follow(this.view.toMetres([clamp(move.clientX - offsetX - box.left, 0, box.width),
          clamp(move.clientY - offsetY - box.top, 0, box.height)]));
      };
    }, () => (held = false));
  }
}

/**
 * @param {Scene[]} scenes at least one
 * @param {Patterns} patterns
 * @param {Listeners} listeners
 */
export function planPanel(scenes, patterns, listeners) {
  const { model } = patterns;
  const plans = scenes.map((scene, at) => new Plan(scene, patterns, listeners, `floor-${at}`));
  const tabs = scenes.map((scene, at) => button(scene.name, () => show(at), { class: "chip" }));
  let shown = 0;

  /** @param {number} index */
  function show(index) {
    shown = index;
    plans.forEach((plan, at) => (plan.element.hidden = at !== index));
    tabs.forEach((tab, at) => tab.setAttribute("aria-pressed", String(at === index)));
  }
  function showChosen() {
    const chosen = chosenOf(sourcesOf(model));
    const holding = scenes.findIndex((scene) => scene.sources.includes(chosen));
    show(holding < 0 || scenes[shown].sources.includes(chosen) ? shown : holding);
  }
  model.watch(SELECTION, showChosen);
  showChosen();
  const names = scenes.length > 1 ? tabs : [html("span", { class: "name" }, scenes[0].name)];
  return panel("plan", "Plan", [...names, html("span", { class: "note" }, "metres, front up")],
    ...plans.map((plan) => plan.element));
}
