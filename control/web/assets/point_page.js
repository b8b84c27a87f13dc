// SPDX-License-Identifier: GPL-3.0-or-later
// The page that makes a phone the gyro, and the QR code that brings a phone to it.
import { button, html, panel, setAttributes, setText, svg } from "./dom.js";
import { request } from "./link.js";
import { fixed, upTo } from "./numbers.js";
import { anglesNow, pointables, pointer, POINTING } from "./pointer.js";

/**
 * @typedef {import("./model.js").Model} Model
 * @typedef {object} Invitation
 * @property {{url: string, qr_code: string[]}[]} links one for each network
 * @property {string} fingerprint
 * @property {boolean} self_signed
 * @property {boolean} loopback
 */

/** @param {string[]} rows */
function qrCode(rows) {
  const modules = rows.flatMap((row, y) =>
    [...row].map((module, x) => (module === "1" ? `M${x} ${y}h1v1h-1z` : "")));
  return svg("svg", { class: "qr", viewBox: `0 0 ${rows.length} ${rows.length}`, role: "img",
    "aria-label": "QR code of the address" }, svg("path", { d: modules.join("") }));
}

/** @param {...(Node | string)} words */
const paragraph = (...words) => html("p", {}, ...words);

const HOW_TO_OPEN = "No phone can reach this console. To let phones in, start Hedron with ";

/** @param {Invitation} invitation */
function invite({ links, fingerprint, self_signed: selfSigned, loopback }) {
  if (loopback) return [paragraph(HOW_TO_OPEN, html("code", {}, "--set web.listen=0.0.0.0"))];
  const warning = [
    paragraph("The phone will warn that the connection is not private. Browsers give orientation ",
      "only to encrypted pages, and no authority vouches for the certificate that this machine ",
      "made for itself. Choose ", html("b", {}, "Advanced"), " or ", html("b", {}, "Show Details"),
      ", and go on. Its SHA-256 fingerprint is"),
    html("code", { class: "fingerprint" }, fingerprint)];
  return [html("div", { class: "links" }, ...links.map(({ url, qr_code: rows }) =>
    html("a", { href: url }, qrCode(rows), `Open ${new URL(url).host}`))),
  paragraph("Scan this with a phone on the same network, and tap Start."),
  ...(selfSigned ? warning : [])];
}

/** @param {Model} model */
function invitationPanel(model) {
  const element = panel("invitation", "Bring a phone", []);
  const [web] = model.ofType("web");
  const off = web.text("https") === "off";
  request("/.hedron/phone").then(invite, () => [off
    ? paragraph("A phone needs HTTPS, which this rig turns off with ", html("code", {}, "https"))
    : paragraph(HOW_TO_OPEN, html("code", {}, "--set web.listen=0.0.0.0"))])
    .then((parts) => element.append(...parts));
  return element;
}

/** @param {Model} model */
function dial(model) {
  const needle = svg("path", { class: "needle", d: "M0-84 17 14 0 2-17 14Z" });
  const ticks = upTo(24).map((tick) => svg("path", { class: "ticks",
    d: `M0-98v${tick % 6 ? 5 : 12}`, transform: `rotate(${15 * tick})` }));
  const angles = svg("text", { y: 50 });
  const draw = () => {
    const [yaw, pitch] = anglesNow(pointer.target);
    setAttributes(needle, { transform: `rotate(${-yaw})` });
    setText(angles, `${fixed(Math.abs(yaw))}° ${yaw < 0 ? "right" : "left"}, ` +
      `${fixed(Math.abs(pitch))}° ${pitch < 0 ? "down" : "up"}`);
  };
  for (const target of pointables(model))
    target.watch(["azimuth", "elevation", "yaw", "pitch", "turn"], draw);
  model.watch(POINTING, draw);
  return html("div", { class: "chart" }, svg("svg", { class: "dial", viewBox: "-100 -100 200 200" },
    svg("circle", { class: "floor", r: 99 }), ...ticks, needle, angles));
}

function clutchButton() {
  const element = html("button", { type: "button", class: "clutch" }, "Clutch ",
    html("small", {}, "hold, and move freely"));
  element.onpointerdown = (press) => {
    element.setPointerCapture(press.pointerId);
    pointer.hold(true);
  };
  element.onkeydown = ({ key }) => key === " " && pointer.hold(true);
  element.onpointerup = element.onpointercancel = element.onkeyup = element.onblur =
    () => pointer.hold(false);
  element.oncontextmenu = (event) => event.preventDefault();
  return element;
}

/** @param {Model} model */
function pointingPanel(model) {
  const targets = pointables(model);
  if (!targets.length)
    return panel("pointing", "Point", [], paragraph("This rig has nothing to turn."));
  const chips = targets.map(({ name }) =>
    button(name, () => pointer.choose(name), { class: "chip" }));
  const advice = html("p", { role: "status" }), clutch = clutchButton();
  const start = button("Start", () => pointer.start(), { class: "go" });
  const stop = button("Stop", () => pointer.stop(), { class: "stop" });
  const thumb = html("div", { class: "thumb" },
    button("Re-centre", () => pointer.recentre(), { class: "recentre" }), clutch);
  const show = () => {
    chips.forEach((chip, at) =>
      chip.setAttribute("aria-pressed", String(targets[at] === pointer.target)));
    clutch.setAttribute("aria-pressed", String(pointer.held));
    start.hidden = pointer.active;
    stop.hidden = thumb.hidden = !pointer.active;
    advice.className = pointer.trouble ? "problem" : "hint";
    setText(advice, pointer.trouble || (pointer.active ? "Aim at the front, then re-centre."
      : "Hold the phone flat, and point with its top edge."));
  };
  model.watch(POINTING, show);
  show();
  return panel("pointing", "Point", [...chips, stop], dial(model), advice, start, thumb);
}

/** @param {Model} model */
export function pointPage(model) {
  pointer.model = model;
  if (!window.isSecureContext) return [invitationPanel(model)];
  return [pointingPanel(model), invitationPanel(model)];
}
