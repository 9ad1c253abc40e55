import { largest } from "../charts/curves.js";
import { colour, INK, MUTED } from "../charts/palette.js";
import { scaleOf } from "../core/conventions.js";
import { drawGraph, MARGIN } from "./graph.js";
import { dot, rotationArrow, stroke, write, writeUpward } from "./surface.js";

/** @typedef {Pick<Api.ShaftOrbit, "right" | "up" | "points_per_turn">} Path */

const BLANK_SHARE = 0.05;
const TOP = 16;

/** In the unit that is shown. @param {Path[]} orbits @param {string} unit */
export const reachOf = (orbits, unit) =>
  scaleOf(unit).factor * Math.max(0, largest(orbits.flatMap((orbit) => [...orbit.right, ...orbit.up].map(Math.abs))));

/**
 * An orbit as seen from the motor. As on an oscilloscope, a blank comes just before each keyphasor dot, so the shaft
 * moves from the blank to the dot.
 * @param {Omit<Api.StationOrbits, "orbits">} station
 * @param {Path | undefined} orbit
 * @param {number} scale From the centre to the edge, in the unit that is shown.
 * @param {(pixels: number[][]) => void} [placed] Hears where the orbit's points were drawn.
 * @returns {import("./surface.js").Painter}
 */
export const orbitPainter = (station, orbit, scale, placed) => (pen, width, height) => {
  const { factor, unit } = scaleOf(station.unit);
  const side = Math.min(width - MARGIN.left - MARGIN.right, height - TOP - MARGIN.bottom);
  const left = MARGIN.left + (width - MARGIN.left - MARGIN.right - side) / 2;
  const top = TOP + (height - TOP - MARGIN.bottom - side) / 2;
  const area = { left, top, right: left + side, bottom: top + side };
  const axis = {
    range: [-scale, scale],
    ticks: [-scale, -scale / 2, 0, scale / 2, scale].map((v) => Number(v.toPrecision(6))),
  };
  drawGraph(pen, area, { ...axis, label: `Right (${unit})` }, { ...axis, label: `Up (${unit})` }, (place) => {
    if (!orbit) return write(pen, "No keyphasor", left + side / 2, top + 0.38 * side);
    const turn = orbit.points_per_turn;
    const points = orbit.right.map((right, at) => place(right * factor, orbit.up[at] * factor));
    placed?.(points);
    const lit = points.map((point, at) => ((at % turn) / turn > 1 - BLANK_SHARE ? [NaN, NaN] : point));
    stroke(pen, lit, colour(0));
    for (let at = 0; at < points.length; at += turn) dot(pen, points[at], INK, 3.5);
  });
  for (const probe of station.probes) {
    const angle = (probe.angle_deg * Math.PI) / 180;
    const toEdge = side / 2 / Math.max(Math.abs(Math.sin(angle)), Math.abs(Math.cos(angle)));
    const at = (/** @type {number} */ inset) => [
      left + side / 2 + (toEdge - inset) * Math.sin(angle),
      top + side / 2 - (toEdge - inset) * Math.cos(angle),
    ];
    stroke(pen, [at(1), at(12)], MUTED, 4);
    const [x, y] = at(0);
    const align = Math.abs(Math.sin(angle)) < 0.3 ? "center" : Math.sin(angle) > 0 ? "right" : "left";
    if (Math.sin(angle) > 0.9) writeUpward(pen, probe.name, x + 8, y, INK);
    else write(pen, probe.name, x, y - 9, align, INK);
  }
  rotationArrow(pen, area.right - 15, area.bottom - 15, station.rotation);
};
