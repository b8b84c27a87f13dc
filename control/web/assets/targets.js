// SPDX-License-Identifier: GPL-3.0-or-later
// Places on a plan that aim the chosen beam when they are clicked: the walls, the spots on them
// that reflect to the listener, and the paths that `hedron reflections` found.
import { button, html, svg, trace } from "./dom.js";
import { bearing, fixed, RADIANS, rounded, wrapDegrees } from "./numbers.js";
import { aimBeam, bounce } from "./marks.js";
import { request } from "./link.js";
import { chosenOf, SELECTION } from "./selection.js";

/**
 * @typedef {import("./model.js").Section} Section
 * @typedef {import("./scenes.js").Projection} Projection
 */

const WALLS = [{ name: "back", axis: 0, far: 0 }, { name: "front", axis: 0, far: 1 },
  { name: "right", axis: 1, far: 0 }, { name: "left", axis: 1, far: 1 }];
const FOUND_NAME = /^(direct|reflection-\d+)$/;

export class Targets {
  /**
   * @param {import("./scenes.js").Scene} scene with a beam
   * @param {() => Projection} view
   */
  constructor(scene, view) {
    this.scene = scene;
    this.view = view;
    this.beams = scene.sources.filter((source) => source.type === "beam");
    const { model } = this.beams[0];
    this.presets = model.ofType("presets")[0];
    /** @type {Record<string, Record<string, any>>} the found paths' presets, by name */
    this.found = {};
    this.walls = svg("path", { class: "walls" });
    this.walls.onclick = (click) => this.aimAtClick(click);
    this.rays = svg("path", { class: "found-ray" });
    this.spots = scene.room && scene.room.description.listener
      ? WALLS.map((wall) => button("", () => this.aimVia(wall), { class: "target spot",
        "data-wall": wall.name, title: `Aim at the listener by the ${wall.name} wall` })) : [];
    this.paths = html("div");
    this.element = html("div", {}, ...this.spots, this.paths);
    for (const key of ["x", "y"])
      if (scene.room) model.watch(scene.room.address(key), () => this.placeSpots());
    model.watch(SELECTION, () => this.placePaths());
    this.presets.watch(["names"], () => this.fetchFound());
  }

  get beam() {
    return chosenOf(this.beams);
  }

  async fetchFound() {
    const names = this.presets.names("names").filter((name) => FOUND_NAME.test(name));
    const stored = await Promise.all(names.map((name) => request(
      `/.hedron/view/${this.presets.name}`, { query: { name } }).catch(() => ({}))));
    this.found = Object.fromEntries(names.map((name, at) => [name, stored[at]]));
    this.placePaths();
  }

  /** @param {MouseEvent} click */
  aimAtClick({ clientX, clientY }) {
    const { left, top } = this.element.getBoundingClientRect(), { origin } = this.scene;
    const [x, y] = this.view().toMetres([clientX - left, clientY - top]);
    this.aim(bearing([x - origin[0], y - origin[1]]), 0);
  }

  /**
   * Whatever a tracker adds.
   * @param {number} azimuth
   * @param {number} elevation
   */
  aim(azimuth, elevation) {
    const { beam } = this;
    aimBeam(beam, { azimuth: rounded(wrapDegrees(azimuth - beam.trackerTurn()), 1),
      elevation: rounded(elevation, 1) });
  }

  /**
   * From the array to the listener's mirror image behind a wall.
   * @param {typeof WALLS[0]} wall
   */
  toImage({ axis, far }) {
    const { room, walls = [], origin } = this.scene;
    const image = ["x", "y", "z"].map((key) => (room ? room.number(key) : 0));
    image[axis] = 2 * far * walls[axis] - image[axis];
    return image.map((part, at) => part - origin[at]);
  }

  /** @param {typeof WALLS[0]} wall */
  aimVia(wall) {
    const via = this.beam.params.get("via"), way = this.toImage(wall);
    if (via && (via.range.VALS || []).includes(wall.name)) this.beam.write({ via: wall.name });
    else this.aim(bearing(way), Math.atan2(way[2], Math.hypot(way[0], way[1])) / RADIANS);
  }

  /** @param {number} azimuth */
  wayToWall(azimuth) {
    const view = this.view();
    return bounce(this.scene.origin, azimuth, view, 1).map((point) => view.toPixels(point));
  }

  placeSpots() {
    this.spots.forEach((spot, at) => {
      const [, [x, y]] = this.wayToWall(bearing(this.toImage(WALLS[at])));
      spot.style.transform = `translate(${x}px, ${y}px)`;
    });
  }

  placePaths() {
    const address = this.beam.address("azimuth");
    const paths = Object.entries(this.found).filter(([, values]) => address in values)
      .map(([name, values]) => ({ name, azimuth: Number(values[address]) }));
    const ways = paths.map(({ azimuth }) => this.wayToWall(azimuth));
    this.rays.setAttribute("d", ways.map(trace).join(""));
    this.paths.replaceChildren(...paths.map(({ name, azimuth }, at) => {
      const label = name.replace("reflection-", ""), [[fromX, fromY], [x, y]] = ways[at];
      const target = button(label, () => this.presets.write({ recall: name }),
        { class: "target found", "data-preset": name, title: `${name}, at ${fixed(azimuth)}°` });
      // Short of the wall, and staggered, as paths by the floor and ceiling share a direction.
      const share = 0.88 - 0.17 * paths.slice(0, at)
        .filter((other) => Math.abs(wrapDegrees(other.azimuth - azimuth)) < 8).length;
      target.style.transform =
        `translate(${fromX + share * (x - fromX)}px, ${fromY + share * (y - fromY)}px)`;
      return target;
    }));
  }

  layOut() {
    const view = this.view();
    const [[left, top], [right, bottom]] = [view.high, view.low].map((end) => view.toPixels(end));
    if (this.scene.walls)
      this.walls.setAttribute("d", `M${left} ${top}H${right}V${bottom}H${left}Z`);
    this.placeSpots();
    this.placePaths();
  }
}
