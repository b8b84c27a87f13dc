// SPDX-License-Identifier: GPL-3.0-or-later
// The signal flow: which section feeds which, from the inputs to the outputs.
import { html, panel, setText, svg } from "./dom.js";
import { upTo } from "./numbers.js";

/**
 * @typedef {import("./model.js").Model} Model
 * @typedef {import("./model.js").Link} Link
 */

const INPUTS = "[inputs]", OUTPUTS = "[outputs]";
const STAGE_PIXELS = 130; // with less for each stage, the flow runs down the page
const AUDIBLE_DB = -100;

/** @param {number[]} channels as "1-4, 7" */
function channelsText(channels) {
  const starts = channels.filter((channel) => !channels.includes(channel - 1));
  const ends = channels.filter((channel) => !channels.includes(channel + 1));
  return starts.map((start, at) => (start === ends[at] ? start : `${start}–${ends[at]}`))
    .join(", ");
}

/**
 * A room reads the rig's outputs and adds to them. It is shown after those who play there.
 * @param {Link[]} links
 */
function withoutCircles(links) {
  return links.flatMap((link) => (link.from !== OUTPUTS ? link : links
    .slice(0, links.indexOf(link)).filter((earlier) => earlier.to === OUTPUTS)
    .map(({ from, channels }) => ({ from, to: link.to,
      channels: channels.filter((channel) => link.channels.includes(channel)) }))
    .filter(({ channels }) => channels.length)));
}

/**
 * Each name's stage, which is after that of all that feed it.
 * @param {Link[]} links
 */
function stagesOf(links) {
  const stages = new Map(links.flatMap(({ from, to }) => [[from, 0], [to, 0]]));
  for (let round = 0, moved = true; moved && round < stages.size; round++) {
    moved = false;
    for (const { from, to } of links) {
      const least = Number(stages.get(from)) + 1;
      moved = moved || Number(stages.get(to)) < least;
      stages.set(to, Math.max(Number(stages.get(to)), least));
    }
  }
  return stages;
}

/** @type {(model: Model, name: string) => HTMLElement} */
function box(model, name) {
  const section = model.named(name), detail = html("small");
  const element = html("div", { class: section ? "box" : "box ports" },
    section ? name : name.slice(1, -1), detail);
  if (section) {
    section.watch(["mute", "play"], () => {
      const paused = section.params.has("play") && !section.number("play");
      const state = section.number("mute") ? "muted" : paused ? "paused" : "";
      setText(detail, state ? `${section.type}, ${state}` : section.type);
      element.classList.toggle("alarming", Boolean(state));
    });
  } else {
    const key = name === INPUTS ? "input_levels" : "levels";
    model.engine.watch([key], () => {
      const sounding = model.engine.list(key).some((levelDb) => Number(levelDb) > AUDIBLE_DB);
      setText(detail, sounding ? "sound" : "silent");
      element.classList.toggle("sounding", sounding);
    });
  }
  return element;
}

/**
 * @param {HTMLElement[]} stops the two boxes, and a gap in each stage between them
 * @param {string} label
 * @param {DOMRect} frame
 * @param {boolean} upright
 */
function wire(stops, label, frame, upright) {
  const spans = stops.map((stop) => {
    const { left, top, width, height } = stop.getBoundingClientRect();
    const x = left - frame.left, y = top - frame.top;
    return upright ? [[x + width / 2, y], [x + width / 2, y + height]]
      : [[x, y + height / 2], [x + width, y + height / 2]];
  });
  const legs = spans.slice(1).map(([[x, y], exit], at) => {
    const [fromX, fromY] = spans[at][1], middleX = (fromX + x) / 2, middleY = (fromY + y) / 2;
    const bends = upright ? [fromX, middleY, x, middleY] : [middleX, fromY, middleX, y];
    return `C${bends} ${x} ${y}${at + 2 < spans.length ? `L${exit}` : ""}`;
  });
  const [x, y] = [0, 1].map((axis) => (spans[0][1][axis] + spans[1][0][axis]) / 2);
  return [svg("path", { class: "wire", d: `M${spans[0][1]}${legs.join("")}` }),
    svg("text", { x, y }, label)];
}

/** @param {Model} model */
export function flowPanel(model) {
  const links = withoutCircles(model.rig.flow || []), stages = stagesOf(links);
  const columns = upTo(Math.max(-1, ...stages.values()) + 1).map(() => html("div"));
  const boxes = new Map([...stages.keys()].map((name) => [name, box(model, name)]));
  const ways = links.map(({ from, to }) => {
    const first = Number(stages.get(from)), count = Number(stages.get(to)) - first + 1;
    return upTo(count).map((step) => {
      const stop = boxes.get(step === 0 ? from : step === count - 1 ? to : "") ||
        html("div", { class: "gap" });
      if (!stop.parentNode) columns[first + step].append(stop);
      return stop;
    });
  });
  const wires = svg("svg", { role: "img", "aria-label": links.map(({ from, to, channels }) =>
    `${from} ${channelsText(channels)} to ${to}`).join("; ") || "No signal flow" });
  const graph = html("div", { class: "graph" }, wires, ...columns);
  model.onResize(graph, () => requestAnimationFrame(() => {
    const upright = graph.clientWidth < STAGE_PIXELS * columns.length ||
      Boolean(graph.closest(".side"));
    graph.classList.toggle("upright", upright);
    const frame = graph.getBoundingClientRect();
    wires.replaceChildren(...ways.flatMap((stops, at) =>
      wire(stops, channelsText(links[at].channels), frame, upright)));
  }));
  return panel("flow", "Signal flow", [], graph,
    ...(model.rig.warnings || []).map((warning) => html("p", { class: "problem" }, warning)));
}
