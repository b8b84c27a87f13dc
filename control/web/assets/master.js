// SPDX-License-Identifier: GPL-3.0-or-later
// The top bar: the engine's health, its gain, listening in, and the mute.
import { figure, lamp, rows, toggle } from "./controls.js";
import { html, setText } from "./dom.js";
import { listenButton } from "./listening_bar.js";
import { fixed, frequencyText } from "./numbers.js";

/** @param {import("./model.js").Model} model */
export function masterControls(model) {
  const { engine, rig } = model;
  const format = rig.rate ? `${frequencyText(rig.rate)} · ${rig.period} frames` : "";
  const note = html("span", { class: "note" });
  engine.watch(["silence"], () => {
    const reason = engine.text("silence");
    setText(note, (note.title = reason || format));
    note.classList.toggle("alarming", Boolean(reason));
  });
  return [
    html("div", { class: "state" }, lamp(engine, "status", /^playing/), note),
    html("div", { class: "figures" },
      figure(engine, "load", "DSP load", (load) => `${fixed(load)} %`, (load) => load > 80),
      figure(engine, "xruns", "xruns", String, Boolean)),
    ...rows(engine, ["gain_db"]),
    listenButton(model),
    toggle(engine, "mute", (on) => (on ? "Muted" : "Mute"), "mute"),
  ];
}
