// SPDX-License-Identifier: GPL-3.0-or-later
// This device as the gyro: what it may turn, and what its readings write. Outlasts reloads.
import { clamp, rounded, wrapDegrees } from "./numbers.js";
import { anglesOf, askForOrientation, quaternionOf } from "./orientation.js";

/**
 * @typedef {import("./model.js").Model} Model
 * @typedef {import("./model.js").Section} Section
 */

export const POINTING = "pointing"; // the topic of its changes

const FIRST_READING_MS = 2000;

/**
 * Trackers without a sensor of their own, then what no tracker turns. A beam under a tracker with a
 * sensor can still have its own direction set.
 * @param {Model} model
 */
export function pointables(model) {
  const trackers = model.ofType("tracker");
  const free = trackers.filter((each) => !each.text("port") && !each.text("midi_in"));
  /** @type {(some: Section[], section: Section) => boolean} */
  const steer = (some, section) =>
    some.some((each) => each.names("steers").some((name) => model.named(name) === section));
  const aimed = model.sections.filter((section) => isAimed(section) && !steer(free, section));
  const turned = model.sections.filter((section) => section.params.has("turn") &&
    !isAimed(section) && !steer(trackers, section) &&
    (section.type !== "room" || section.description.listener));
  return [...free, ...aimed, ...turned];
}

/** @param {Section} section */
const isAimed = (section) => section.type === "beam" || section.type === "binaural";

/**
 * Yaw, pitch and roll, as far as this device has a say in them.
 * @param {Section} section
 */
export function anglesNow(section) {
  if (section.type === "tracker") return ["yaw", "pitch", "roll"].map((key) => section.number(key));
  return isAimed(section) ? [section.number("azimuth"), section.number("elevation"), 0]
    : anglesOf(section.list("turn").map(Number));
}

class Pointer {
  constructor() {
    /** @type {Model | null} */
    this.model = null;
    this.targetName = "";
    this.active = false;
    this.held = false;
    this.trouble = "";
    /** @type {number[] | null} the last reading */
    this.turn = null;
    /** @type {number[] | null} the angles that count as no turn; null until the next reading */
    this.centre = null;
    /** @type {{release: () => void} | null} */
    this.wakeLock = null;
    /** @param {DeviceOrientationEvent} event */
    this.onReading = ({ alpha, beta, gamma }) => {
      if (alpha !== null && beta !== null && gamma !== null)
        this.follow(quaternionOf([alpha, beta, gamma]));
    };
    // A phone that slept has moved unseen, and the sound must not jump when it wakes.
    document.addEventListener("visibilitychange", () => document.hidden && this.stop());
    window.addEventListener("hashchange", () => this.stop());
  }

  get target() {
    const targets = this.model ? pointables(this.model) : [];
    return targets.find((section) => section.name === this.targetName) || targets[0];
  }

  announce() {
    if (this.model) this.model.announce(POINTING);
  }

  /** @param {string} name */
  choose(name) {
    this.hold(false);
    this.targetName = name;
    this.centre = null;
    this.announce();
  }

  async start() {
    try {
      await askForOrientation();
    } catch (error) {
      this.stop(/** @type {Error} */ (error).message);
      return;
    }
    Object.assign(this, { active: true, trouble: "", turn: null, centre: null });
    window.addEventListener("deviceorientation", this.onReading);
    setTimeout(() => this.active && !this.turn &&
      this.stop("This device reports no orientation. Use a phone, and allow its motion sensors."),
    FIRST_READING_MS);
    this.announce();
    const { wakeLock } = /** @type {any} */ (navigator);
    if (wakeLock) this.wakeLock = await wakeLock.request("screen").catch(() => null);
  }

  stop(trouble = "") {
    this.hold(false);
    window.removeEventListener("deviceorientation", this.onReading);
    if (this.wakeLock) this.wakeLock.release();
    Object.assign(this, { active: false, trouble, wakeLock: null });
    this.announce();
  }

  /** @param {number[]} turn */
  follow(turn) {
    const { target } = this, angles = anglesOf(turn), fresh = !this.centre;
    this.turn = turn;
    if (!target) return;
    // Taking up the phone, or letting go of the clutch, goes on from where the sound is.
    const now = anglesNow(target);
    const centre = this.centre = (!this.held && this.centre) || angles.map((a, at) => a - now[at]);
    if (target.type === "tracker") {
      target.write({ quaternion: turn.map((part) => rounded(part, 5)),
        ...(fresh && { recentre: null, hold: false }) });
    } else if (!this.held && !fresh) {
      const [yaw, pitch, roll] = angles.map((angle, at) => wrapDegrees(angle - centre[at]));
      target.write(isAimed(target)
        ? { azimuth: rounded(yaw, 1), elevation: rounded(clamp(pitch, -90, 90), 1) }
        : { turn: quaternionOf([yaw, pitch, roll]).map((part) => rounded(part, 5)) });
    }
  }

  recentre() {
    if (!this.turn || !this.target) return;
    this.centre = anglesOf(this.turn);
    if (this.target.type === "tracker") this.target.write({ recentre: null });
    else this.follow(this.turn);
  }

  /** @param {boolean} held */
  hold(held) {
    if (held === this.held) return;
    this.held = held;
    if (this.target && this.target.type === "tracker")
      this.target.write({ clutch: true, hold: held });
    this.announce();
  }
}

export const pointer = new Pointer();
