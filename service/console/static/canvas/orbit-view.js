// An orbit that says where the shaft is, and when, under the pointer.

import { orbitPainter } from "./orbit.js";
import { surface } from "./surface.js";
import { scaleOf } from "../core/conventions.js";
import { h, setText } from "../core/dom.js";
import { figure, fixed } from "../core/format.js";
import { box } from "../ui/panels.js";
import { placeOfLeast } from "../charts/curves.js";

const REACH_PX = 24;

/** @param {string} label */
export function orbitView(label) {
  const [canvas, tip] = [surface(label), h("output", { class: "canvas-tip", hidden: true })];
  /** @type {(event: PointerEvent) => void} */
  let point = () => {};
  const element = box("canvas-plot", canvas, tip);
  for (const kind of /** @type {const} */ (["pointermove", "pointerdown"]))
    canvas.addEventListener(kind, (event) => point(event));
  canvas.addEventListener("mouseleave", () => (tip.hidden = true));

  /** @param {Api.Station} station @param {Api.ShaftOrbit | undefined} orbit @param {number} scale */
  function show(station, orbit, scale) {
    /** @type {number[][]} */
    let pixels = [];
    tip.hidden = true;
    canvas.style.visibility = orbit ? "" : "hidden";
    canvas.paint(orbitPainter(station, orbit, scale, (placed) => (pixels = placed)));
    point = ({ offsetX, offsetY }) => {
      const gaps = pixels.map(([x, y]) => Math.hypot(x - offsetX, y - offsetY));
      const at = placeOfLeast(gaps);
      tip.hidden = !(gaps[at] < REACH_PX);
      if (!orbit || tip.hidden) return;
      const { factor, unit } = scaleOf(station.unit);
      const turned = (360 * (at % orbit.points_per_turn)) / orbit.points_per_turn;
      const [right, up] = [orbit.right[at], orbit.up[at]].map((value) => `${figure(value * factor)} ${unit}`);
      setText(tip, `Right ${right}, up ${up}\n${fixed(turned)}° after the keyphasor`);
    };
  }

  return { element, show };
}
