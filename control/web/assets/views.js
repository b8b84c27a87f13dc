// SPDX-License-Identifier: GPL-3.0-or-later
// What sections compute on request, fetched one at a time as it goes out of date.
import { request } from "./link.js";

/** @typedef {import("./model.js").Section} Section */

const FETCH_INTERVAL_MS = 50;
// The filters are designed a moment after a change, so a view stays stale for a while.
const SETTLE_MS = 400;

/** @param {Section} section */
export const viewTopic = (section) => `view of ${section.name}`;

/** @template View */
export class Views {
  /**
   * @param {import("./model.js").Model} model
   * @param {Section[]} sections
   * @param {() => Record<string, string>} query
   * @param {(answer: any) => View} prepare
   */
  constructor(model, sections, query, prepare) {
    this.model = model;
    this.query = query;
    this.prepare = prepare;
    /** @type {Map<Section, View>} */
    this.latest = new Map();
    /** @type {Map<Section, string>} */
    this.answers = new Map();
    /** @type {Map<Section, number>} until when each is stale, in the order of their turns */
    this.stale = new Map();
    this.fetching = false;
    for (const section of sections) {
      const shaping = [...section.params.keys()].filter((key) => !/^(gain_db|mute)$/.test(key));
      section.watch(shaping, () => this.outdate(section));
    }
    model.every(FETCH_INTERVAL_MS, () => this.fetchNext());
  }

  /** @param {Section} section */
  outdate(section) {
    this.stale.set(section, performance.now() + SETTLE_MS);
  }

  async fetchNext() {
    const [next] = this.stale;
    if (this.fetching || !next || document.hidden) return;
    const [section, untilMs] = next;
    this.stale.delete(section);
    if (performance.now() < untilMs) this.stale.set(section, untilMs);
    this.fetching = true;
    const answer = await request(`/.hedron/view/${encodeURIComponent(section.name)}`,
      { query: this.query() }).catch(() => null);
    this.fetching = false;
    const text = JSON.stringify(answer);
    if (!answer || text === this.answers.get(section)) return;
    this.answers.set(section, text);
    this.latest.set(section, this.prepare(answer));
    this.model.announce(viewTopic(section));
  }
}
