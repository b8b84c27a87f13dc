// SPDX-License-Identifier: GPL-3.0-or-later
// The top bar: the engine's health, its gain and the mute.
import { figure, lamp, rows, toggle } from "./controls.js";
import { html } from "./dom.js";
import { fixed, frequencyText } from "./numbers.js";

/** @param {import("./model.js").Model} model */
export function masterControls({ engine, rig }) {
  const format = rig.rate ? `${frequencyText(rig.rate)} · ${rig.period} frames` : "";
  return [
    html("div", { class: "state" },
      lamp(engine, "status", /^playing/), html("span", { class: "note" }, format)),
    html("div", { class: "figures" },
      figure(engine, "load", "DSP load", (load) => `${fixed(load)} %`, (load) => load > 80),
      figure(engine, "xruns", "xruns", String, Boolean),
      figure(engine, "late_blocks", "late blocks", String, Boolean),
      figure(engine, "limiter_db", "limiter", (db) => `${fixed(-Math.abs(db), 1)} dB`,
        (db) => Math.abs(db) > 0.05)),
    ...rows(engine, ["gain_db"]),
    toggle(engine, "mute", (on) => (on ? "Muted" : "Mute"), "mute"),
  ];
}
