// SPDX-License-Identifier: GPL-3.0-or-later
// The chosen beam's pattern at a chosen frequency.
import { balloonChart } from "./balloon.js";
import { html, panel, setText, tinted } from "./dom.js";
import { fillSlider, rangeInput } from "./inputs.js";
import { fixed, frequencyText } from "./numbers.js";
import { polarChart } from "./polar.js";
import { chosenOf, colourOf, SELECTION } from "./selection.js";
import { viewTopic } from "./views.js";

const STEPS_PER_OCTAVE = 6;
const CAMERA = "camera"; // the topic of its moves

/** @param {import("./patterns.js").Patterns} patterns */
function frequencyRow(patterns) {
  /** @param {number} hertz */
  const stepOf = (hertz) => Math.floor(STEPS_PER_OCTAVE * Math.log2(hertz / 1000) + 0.1);
  const input = rangeInput({ min: stepOf(125), max: stepOf(patterns.highestHz),
    value: stepOf(patterns.frequency), "aria-label": "Frequency of the pattern" }, (step) => {
    patterns.frequency = Math.round(1000 * 2 ** (step / STEPS_PER_OCTAVE));
    show();
  });
  const shown = html("span", { class: "value frequency" });
  const show = () => {
    setText(shown, frequencyText(patterns.frequency));
    input.setAttribute("aria-valuetext", frequencyText(patterns.frequency));
    fillSlider(input);
  };
  show();
  return html("div", { class: "row" }, html("span", { class: "key" }, "frequency"),
    html("span", { class: "control" }, input, shown));
}

/** @param {import("./patterns.js").Patterns} patterns */
export function patternPanel(patterns) {
  const { model, beams } = patterns;
  const polar = polarChart(), balloon = balloonChart(() => model.announce(CAMERA));
  const name = html("span", { class: "name" }), directivity = html("span", { class: "note" });
  const element = panel("pattern", "Pattern", [name, directivity],
    html("div", { class: "charts" },
      html("div", {}, polar.element), html("div", {}, balloon.element)),
    frequencyRow(patterns));

  function draw() {
    const beam = chosenOf(beams), pattern = patterns.latest.get(beam);
    if (!pattern) return;
    tinted(element, colourOf(beam));
    setText(name, beam.name);
    setText(directivity, `directivity ${fixed(pattern.directivity_db, 1)} dB`);
    polar.draw(pattern);
    balloon.draw(pattern, colourOf(beam));
  }
  for (const topic of [SELECTION, CAMERA, ...beams.map(viewTopic)]) model.watch(topic, draw);
  model.onResize(balloon.element, draw);
  return element;
}
