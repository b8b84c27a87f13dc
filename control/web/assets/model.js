// SPDX-License-Identifier: GPL-3.0-or-later
// The rig as the console knows it: parameters, their values, and who watches them.
import { write } from "./link.js";

/**
 * @typedef {number | string | boolean | null} Scalar
 * @typedef {{from: string, to: string, channels: number[]}} Link
 * @typedef {object} Param
 * @property {string} address
 * @property {string} key
 * @property {string} kind number, integer, angle, switch, choice, numbers, text, action, ...
 * @property {"fixed" | "live" | "reading"} access
 * @property {string} unit
 * @property {string} help
 * @property {{MIN?: number, MAX?: number, VALS?: string[]}} range
 */

/**
 * What `hedron check --json` prints.
 * @typedef {object} Rig
 * @property {number} [rate]
 * @property {number} [period]
 * @property {number} inputs
 * @property {number} outputs
 * @property {Link[]} [flow]
 * @property {string[]} [warnings]
 * @property {Record<string, any>} sections
 * @property {Record<string, any>} arrays
 */

// Readings that never rest are drawn less often, to spare a phone's battery.
const RESTLESS = /\/(levels|input_levels|load|position|time_left)$/;
const RESTLESS_INTERVAL_MS = 50;

/** One section of the rig. */
export class Section {
  /**
   * @param {Model} model
   * @param {string} name
   * @param {any} node of the OSCQuery tree
   */
  constructor(model, name, node) {
    this.model = model;
    this.name = name;
    /** @type {string} */
    this.type = node.HEDRON.type;
    /** @type {Map<string, Param>} */
    this.params = new Map();
    for (const [key, leaf] of Object.entries(node.CONTENTS)) {
      const range = (leaf.RANGE || [])[0] || {};
      const help = leaf.DESCRIPTION || "";
      this.params.set(key, { address: leaf.FULL_PATH, key, unit: "", help, range, ...leaf.HEDRON });
      model.values.set(leaf.FULL_PATH, leaf.VALUE || []);
    }
  }

  /** @param {string} key */
  address(key) {
    return `/${this.name}/${key}`;
  }

  /**
   * What was last asked for, until the engine has answered. Empty for an unknown key.
   * @param {string} key
   */
  list(key) {
    const address = this.address(key);
    return this.model.drafts.get(address) || this.model.values.get(address) || [];
  }

  /** @param {string} key */
  number(key) {
    return Number(this.list(key)[0]) || 0;
  }

  /** @param {string} key */
  text(key) {
    return this.list(key).join(" ");
  }

  /** @param {string} key of a text that lists names, with commas between */
  names(key) {
    return this.text(key).split(",").map((name) => name.trim()).filter(Boolean);
  }

  /** How far to the left a tracker has turned a section that has an azimuth. */
  trackerTurn() {
    const [w, x, y, z] = this.list("turn").map(Number);
    if (Math.hypot(x, y, z) < 1e-9 * Math.abs(w)) return 0;
    const [azimuth] = this.model.values.get(this.address("azimuth")) || [];
    return this.number("aim_azimuth") - Number(azimuth);
  }

  /** @param {Record<string, Scalar | number[]>} values by key; they take effect together */
  write(values) {
    for (const [key, value] of Object.entries(values)) this.model.write(this.address(key), value);
  }

  /**
   * Calls back now, and once for each screen frame in which one of the keys has changed.
   * @param {string[]} keys
   * @param {() => void} callback
   */
  watch(keys, callback) {
    for (const key of keys) this.model.watch(this.address(key), callback);
    callback();
  }

  /** Its part of the rig's description. */
  get description() {
    return this.model.rig.sections[this.name] || {};
  }
}

export class Model {
  /**
   * @param {any} root of the OSCQuery tree
   * @param {(message: string) => void} onRefusal
   */
  constructor(root, onRefusal) {
    this.onRefusal = onRefusal;
    /** @type {Map<string, Scalar[]>} as the engine has them */
    this.values = new Map();
    /** @type {Map<string, Scalar[]>} numbers on their way, so that a drag does not jump back */
    this.drafts = new Map();
    /** @type {Map<string, Scalar | number[]>} */
    this.unsent = new Map();
    this.sending = false;
    this.retired = false;
    /** @type {Map<string, Set<() => void>>} */
    this.watchers = new Map();
    /** @type {Set<() => void>} */
    this.due = new Set();
    /** @type {Set<string>} addresses yet to be announced */
    this.restless = new Set();
    /** @type {(() => void)[]} */
    this.cleanups = [];
    /** @type {Rig} */
    this.rig = { inputs: 0, outputs: 0, sections: {}, arrays: {} };
    /** @type {Section[]} */
    this.sections =
      Object.entries(root.CONTENTS).map(([name, node]) => new Section(this, name, node));
  }

  /** @param {...string} types */
  ofType(...types) {
    return this.sections.filter((section) => types.includes(section.type));
  }

  /** @param {string} name in any case, as in a rig */
  named(name) {
    return this.sections.find((section) => section.name.toLowerCase() === name.toLowerCase());
  }

  get engine() {
    return this.ofType("engine")[0];
  }

  /**
   * @param {string} topic an address, or a name that panels agree on
   * @param {() => void} callback
   */
  watch(topic, callback) {
    this.watchers.set(topic, (this.watchers.get(topic) || new Set()).add(callback));
  }

  /** @param {string} topic */
  announce(topic) {
    for (const callback of this.watchers.get(topic) || []) {
      if (this.due.size === 0) requestAnimationFrame(() => this.runDue());
      this.due.add(callback);
    }
  }

  runDue() {
    const callbacks = this.due;
    this.due = new Set();
    for (const callback of callbacks) callback();
  }

  /** @param {Record<string, Scalar[]>} values by address, from the engine */
  receive(values) {
    for (const [address, value] of Object.entries(values)) {
      this.values.set(address, value);
      if (RESTLESS.test(address)) this.announceSoon(address);
      else this.announce(address);
    }
  }

  /** @param {string} address */
  announceSoon(address) {
    if (this.restless.size === 0) {
      setTimeout(() => {
        for (const waiting of this.restless) this.announce(waiting);
        this.restless.clear();
      }, RESTLESS_INTERVAL_MS);
    }
    this.restless.add(address);
  }

  /**
   * A switch shows only what the engine confirms: a mute must not seem to work when it did not.
   * @param {string} address
   * @param {Scalar | number[]} value
   */
  write(address, value) {
    const mutes = address.endsWith("/mute") && value === true;
    if (mutes && (this.sending || this.retired)) write({ [address]: value }); // ahead of all
    if (this.retired) return;
    if (typeof value === "number") this.drafts.set(address, [value]);
    this.unsent.set(address, value);
    this.announce(address);
    if (!this.sending) Promise.resolve().then(() => this.send());
    this.sending = true;
  }

  /** One message at a time, so that the newest values win and none overtakes another. */
  async send() {
    while (this.unsent.size) {
      const post = Object.fromEntries(this.unsent);
      this.unsent.clear();
      const { values, error } = await write(post);
      this.receive(values);
      if (error) this.onRefusal(error);
      for (const address of Object.keys(post)) {
        if (!this.unsent.has(address)) this.drafts.delete(address);
        this.announce(address);
      }
    }
    this.sending = false;
  }

  /**
   * Repeats an action for as long as the present panels last.
   * @param {number} intervalMs
   * @param {() => void} action
   */
  every(intervalMs, action) {
    const timer = setInterval(action, intervalMs);
    this.cleanups.push(() => clearInterval(timer));
  }

  /**
   * The same when an element has first been laid out, and whenever its size changes.
   * @param {Element} element
   * @param {() => void} action
   */
  onResize(element, action) {
    const observer = new ResizeObserver(action);
    observer.observe(element);
    this.cleanups.push(() => observer.disconnect());
  }

  /** The engine has gone, or has another rig. What is touched from now on is not sent. */
  retire() {
    this.retired = true;
    this.forgetPanels();
  }

  /** Lets go of all that the panels have asked for. */
  forgetPanels() {
    this.watchers.clear();
    this.due.clear();
    for (const cleanup of this.cleanups.splice(0)) cleanup();
  }
}
