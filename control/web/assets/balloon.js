// SPDX-License-Identifier: GPL-3.0-or-later
// A beam's pattern as a lit surface in three dimensions, which can be turned.
import { html, onArrows, onDrag } from "./dom.js";
import { clamp, turned, upTo } from "./numbers.js";
import { reachToward } from "./patterns.js";

/** @typedef {import("./patterns.js").Pattern} Pattern */

const MESH_DEGREES = 5;
const QUIET_COLOUR = [58, 84, 150];
const LIGHT = [-0.35, 0.55, 0.76]; // right, up, toward the eye

const camera = { yaw: -25, pitch: 28 }; // outlasts reloads and reconnections

/**
 * A direction and a distance as [right, up, toward the eye].
 * @type {(azimuth: number, elevation: number, radius: number) => number[]}
 */
function project(azimuth, elevation, radius) {
  const [level, height] = turned([radius, 0], elevation);
  const [away, left] = turned([level, 0], azimuth + camera.yaw);
  const [depth, up] = turned([away, height], camera.pitch);
  return [-left, up, -depth];
}

/**
 * Points outward, and has unit length.
 * @param {number[][]} corners
 */
function normalOf([a, b, c, d]) {
  const u = a.map((value, axis) => c[axis] - value), v = b.map((value, axis) => d[axis] - value);
  const normal = [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
  const length = Math.hypot(...normal);
  return normal.map((value) => value / length);
}

/**
 * The faces that look toward the eye, the furthest first.
 * @param {Pattern} pattern
 */
function facesOf(pattern) {
  const columns = 360 / MESH_DEGREES;
  const points = upTo(columns / 2 + 1).map((row) => upTo(columns).map((column) => {
    const azimuth = column * MESH_DEGREES - 180, elevation = row * MESH_DEGREES - 90;
    return project(azimuth, elevation, reachToward(pattern, azimuth, elevation));
  }));
  const faces = points.slice(1).flatMap((upper, row) => upper.map((_, column) => {
    const next = (column + 1) % columns;
    const corners = [points[row][column], points[row][next], upper[next], upper[column]];
    return { corners, normal: normalOf(corners), depth: corners[0][2] + corners[2][2],
      out: (Math.hypot(...corners[0]) + Math.hypot(...corners[2])) / 2 };
  }));
  return faces.filter((face) => face.normal[2] > 0).sort((a, b) => a.depth - b.depth);
}

/**
 * @param {CanvasRenderingContext2D} context with its origin in the middle
 * @param {number} radius in pixels
 * @param {number[][]} points
 */
function outline(context, radius, points) {
  context.beginPath();
  for (const [right, up] of points) context.lineTo(radius * right, -radius * up);
}

/** @type {(context: CanvasRenderingContext2D, radius: number) => void} */
function drawGlobe(context, radius) {
  const round = upTo(73).map((step) => 5 * step);
  context.strokeStyle = "#27303d";
  for (const azimuth of [0, 90]) {
    outline(context, radius, round.map((angle) => project(azimuth, angle, 1)));
    context.stroke();
    outline(context, radius, [project(azimuth, 0, -1), project(azimuth, 0, 1)]);
    context.stroke();
  }
  context.strokeStyle = "#3d495b";
  outline(context, radius, round.map((angle) => project(angle, 0, 1)));
  context.stroke();
}

/** @type {(context: CanvasRenderingContext2D, radius: number) => void} */
function drawLabels(context, radius) {
  context.fillStyle = "#8e9bae";
  context.font = `11px ${getComputedStyle(document.body).fontFamily}`;
  context.textAlign = "center";
  context.textBaseline = "middle";
  const edge = context.canvas.clientWidth / 2 - 14;
  const directions = { front: [0, 0], left: [90, 0], up: [0, 90] };
  for (const [label, [azimuth, elevation]] of Object.entries(directions)) {
    const [right, up] = project(azimuth, elevation, 1.12);
    context.fillText(label, clamp(radius * right, -edge, edge), -radius * up);
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {number} radius
 * @param {Pattern} pattern
 * @param {string} colour of the peak, as #rrggbb
 */
function drawSurface(context, radius, pattern, colour) {
  const loud = [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
  context.lineWidth = 0.6;
  context.lineJoin = "round";
  for (const { corners, normal, out } of facesOf(pattern)) {
    const facing = normal.reduce((sum, value, axis) => sum + value * LIGHT[axis], 0);
    const lit = 0.45 + 0.55 * Math.max(facing, 0), share = clamp(1.6 * out - 0.35, 0, 1);
    const mixed = QUIET_COLOUR.map((quiet, at) => lit * (quiet + share * (loud[at] - quiet)));
    context.fillStyle = `rgb(${mixed.map(Math.round)})`;
    context.strokeStyle = `rgb(${mixed.map((value) => Math.round(0.8 * value))})`;
    outline(context, radius, corners);
    context.fill();
    context.stroke();
  }
}

/** @param {() => void} redraw called when the camera has moved */
export function balloonChart(redraw) {
  const element = html("canvas", { class: "balloon", tabindex: 0, role: "img",
    "aria-label": "Pattern in three dimensions; drag or use the arrow keys to turn it" });

  /** @type {(yaw: number, pitch: number) => void} */
  const look = (yaw, pitch) => {
    Object.assign(camera, { yaw, pitch: clamp(pitch, -90, 90) });
    redraw();
  };
  onDrag(element, (press) => {
    const { yaw, pitch } = camera;
    return (move) => look(yaw + 0.6 * (move.clientX - press.clientX),
      pitch + 0.6 * (move.clientY - press.clientY));
  });
  onArrows(element, (up, left) => look(camera.yaw - 5 * left, camera.pitch - 5 * up));

  /** @type {(pattern: Pattern, colour: string) => void} */
  function draw(pattern, colour) {
    const { clientWidth: width, clientHeight: height } = element;
    element.width = width * devicePixelRatio;
    element.height = height * devicePixelRatio;
    const context = element.getContext("2d");
    if (!context) return;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(width / 2, height / 2);
    const radius = 0.46 * Math.min(width, height);
    drawGlobe(context, radius);
    drawSurface(context, radius, pattern, colour);
    drawLabels(context, radius);
  }
  return { element, draw };
}
