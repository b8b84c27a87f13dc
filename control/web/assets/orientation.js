// SPDX-License-Identifier: GPL-3.0-or-later
// A phone's orientation on Hedron's axes. It points with its top edge, and its screen is up.
import { clamp, RADIANS } from "./numbers.js";

/** @typedef {number[]} Quaternion w, x, y, z; x is front, y left and z up */

/** @type {(a: Quaternion, b: Quaternion) => Quaternion} */
const product = ([aw, ax, ay, az], [bw, bx, by, bz]) => [
  aw * bw - ax * bx - ay * by - az * bz, aw * bx + ax * bw + ay * bz - az * by,
  aw * by - ax * bz + ay * bw + az * bx, aw * bz + ax * by - ay * bx + az * bw];

/** @type {(axis: number[], degrees: number) => Quaternion} */
const about = (axis, degrees) =>
  [Math.cos(degrees * RADIANS / 2), ...axis.map((part) => part * Math.sin(degrees * RADIANS / 2))];

/**
 * Yaw to the left, then pitch up, then roll to the right. The W3C's alpha, beta and gamma are just
 * these: turns about the phone's z (out of the screen), then its x (right), then its y (top).
 * @type {(angles: number[]) => Quaternion}
 */
export const quaternionOf = ([yaw, pitch, roll]) =>
  product(product(about([0, 0, 1], yaw), about([0, -1, 0], pitch)), about([1, 0, 0], roll));

/**
 * With a pitch within 90°. A browser lets beta run to 180°, to keep gamma within 90°.
 * @type {(turn: Quaternion) => number[]}
 */
export const anglesOf = ([w, x, y, z]) => [
  Math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
  Math.asin(clamp(2 * (x * z - w * y), -1, 1)),
  Math.atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y))].map((angle) => angle / RADIANS);

/** Call it from a tap, as iOS asks only then. Throws why there will be no readings. */
export async function askForOrientation() {
  const sensor = /** @type {any} */ (window).DeviceOrientationEvent;
  if (!sensor) throw new Error("This browser gives no orientation.");
  if (sensor.requestPermission && await sensor.requestPermission() !== "granted")
    throw new Error("Motion access was refused. Restart the browser, and allow it.");
}
