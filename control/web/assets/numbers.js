// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic, and numbers as they are shown.

export const RADIANS = Math.PI / 180;

/** @type {(value: number, low: number, high: number) => number} */
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** @type {(degrees: number) => number} */
export const wrapDegrees = (degrees) => degrees - 360 * Math.round(degrees / 360);

/** @type {(count: number) => number[]} */
export const upTo = (count) => [...Array(count).keys()];

/** @type {(value: number, decimals: number) => number} */
export const rounded = (value, decimals) => Number(value.toFixed(decimals));

/**
 * With a true minus sign, and never as -0.
 * @type {(value: number, decimals?: number) => string}
 */
export const fixed = (value, decimals = 0) =>
  rounded(value, decimals).toFixed(decimals).replace("-", "−");

/** @type {(seconds: number) => string} */
export const clock = (seconds) =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

/** @type {(hertz: number) => string} */
export const frequencyText = (hertz) =>
  hertz < 1000 ? `${Math.round(hertz)} Hz` : `${rounded(hertz / 1000, 2)} kHz`;

/**
 * Turns x (front) and y (left) to the left.
 * @type {(point: number[], degrees: number) => number[]}
 */
export const turned = ([x, y], degrees) => {
  const cosine = Math.cos(degrees * RADIANS), sine = Math.sin(degrees * RADIANS);
  return [x * cosine - y * sine, x * sine + y * cosine];
};

/** @type {(point: number[]) => number} */
export const bearing = ([x, y]) => Math.atan2(y, x) / RADIANS;
