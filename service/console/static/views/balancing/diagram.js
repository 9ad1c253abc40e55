// The vector diagram of one probe at one speed. Zero is at the top, as on the discs, so a weight and its effect turn alike.

import { fullScale, ticks } from "../../canvas/scales.js";
import { ALERT, colour, INK } from "../../charts/palette.js";
import { clockwiseDeg, scaleOf, shownPhase } from "../../core/conventions.js";
import { h, svg } from "../../core/dom.js";
import { amplitude, phase } from "../../core/format.js";
import { box } from "../../ui/panels.js";

/** @typedef {{x: number, y: number}} Spot */

const RADIUS = 120;
const HEAD = 10;
const [TAG_GAP, LETTER, LINE] = [11, 11, 13];
const TAG_TURNS_DEG = [0, 45, -45, 90, -90, 135, -135];
const MEASURED = colour(2);
const TRIAL_COLOURS = [0, 1, 3, 5, 6].map(colour);

/** @param {Api.Polar | null | undefined} vector @param {Api.VectorPoint} point */
export const vectorText = (vector, { unit, measure }) =>
  `${amplitude(vector?.amplitude, unit, measure ?? "").trim()} ∠ ${phase(vector?.phase_lag_deg)}`;

/** The runs that a diagram shows, each with its index and its colour. @param {Api.Vectors} vectors */
function drawnRuns({ runs }) {
  const drawn = runs.map((run, index) => ({ ...run, index })).filter((run) => run.drawn);
  const trials = drawn.filter((run) => run.role === "trial");
  return drawn.map((run) => ({ ...run, colour: TRIAL_COLOURS[trials.indexOf(run) % TRIAL_COLOURS.length] ?? INK }));
}

/**
 * @param {Api.Vectors} vectors
 * @param {Api.VectorPoint} point
 * @param {string} rotation
 * @param {boolean} magnified Only the predicted and the measured vector, which are small beside the others.
 */
export function vectorDiagram(vectors, point, rotation, magnified) {
  const { predicted, measured, readings, effects } = point;
  const { factor, unit } = scaleOf(point.unit);
  const runs = magnified ? [] : drawnRuns(vectors);
  const sizes = [measured, ...runs.map((run) => readings[run.index])].map((each) => each?.amplitude ?? 0);
  const reach = fullScale(factor * Math.max(...sizes, predicted ? predicted.amplitude + predicted.error : 0));
  const perUnit = (RADIUS * factor) / reach;

  /** @param {number} radius @param {number} lagDeg @returns {Spot} */
  function at(radius, lagDeg) {
    const angle = (clockwiseDeg(lagDeg, rotation) * Math.PI) / 180;
    return { x: radius * Math.sin(angle), y: -radius * Math.cos(angle) };
  }
  const tip = (/** @type {Api.Polar} */ vector) => at(perUnit * vector.amplitude, vector.phase_lag_deg ?? 0);
  const centre = { x: 0, y: 0 };
  /** @param {string} name @param {Api.Polar} vector @param {string} color @param {...SVGElement} parts */
  const mark = (name, vector, color, ...parts) =>
    svg(
      "g",
      { class: "vector", "data-name": name, color },
      svg("title", {}, `${name}: ${vectorText(vector, point)}`),
      parts,
    );

  const taken = runs.flatMap(({ index }) => readings[index] ?? []).map((each) => ({ ...tip(each), letters: 0 }));
  const arrows = runs.map(({ index, label, tag, colour, effect_from }) => {
    const [reading, effect, base] = [readings[index], effects[index], readings[effect_from ?? -1]];
    if (!reading) return null;
    const from = effect && base ? tip(base) : centre;
    return [
      mark(label, reading, colour, ...arrow(centre, tip(reading), effect ? "trial" : "")),
      effect && mark(`Effect of ${label}`, effect, colour, ...arrow(from, tip(reading), "effect")),
      svg("text", { class: "tag", color: colour, ...tagPlace(tag, from, tip(reading), taken) }, tag),
    ];
  });
  const expected = predicted && tip(predicted);
  const result = [
    expected &&
      mark(
        "Predicted",
        predicted,
        ALERT,
        svg("circle", { class: "interval", cx: expected.x, cy: expected.y, r: perUnit * predicted.error }),
        svg("path", { d: `M ${expected.x - 4} ${expected.y - 4} l 8 8 m 0 -8 l -8 8` }),
      ),
    measured && mark("Measured", measured, MEASURED, line(centre, tip(measured)), dot(tip(measured))),
  ];

  const lagsDeg = [...readings, measured].flatMap((each) => each?.phase_lag_deg ?? []);
  const clearance = (/** @type {number} */ deg) =>
    Math.min(...lagsDeg.map((lag) => Math.abs(((lag - deg + 540) % 360) - 180)));
  const [clearDeg] = [45, 135, 225, 315].sort((a, b) => clearance(b) - clearance(a));
  const rings = ticks([0, reach], 4).slice(1);
  const grid = [
    svg("circle", { class: "edge", r: RADIUS }),
    rings.map((size) => svg("circle", { r: (RADIUS * size) / reach })),
    Array.from({ length: 12 }, (_, step) => line(centre, at(RADIUS, 30 * step))),
    [0, 90, 180, 270].map((deg) => svg("text", at(RADIUS + (deg % 180 ? 17 : 11), deg), `${shownPhase(deg)}°`)),
    rings.map((size) => svg("text", at((RADIUS * size) / reach, clearDeg), size)),
  ];
  return h(
    "figure",
    { class: "diagram", "aria-label": `Vector diagram of ${point.channel}` },
    h("figcaption", {}, h("strong", {}, point.channel), ` · ${unit} ${point.measure ?? ""}`),
    svg("svg", { viewBox: "-155 -142 310 284" }, svg("g", { class: "grid" }, grid), arrows, result),
  );
}

/** @param {Api.Vectors} vectors @param {boolean} magnified */
export function diagramKey(vectors, magnified) {
  const [start, end, middle] = [-13, 13, 0].map((x) => ({ x, y: 0 }));
  /** @param {string} text @param {string} color @param {...SVGElement} parts */
  const entry = (text, color, ...parts) =>
    h("span", {}, svg("svg", { class: "vector", viewBox: "-15 -8 30 16", color }, parts), text);
  const runs = magnified ? [] : drawnRuns(vectors);
  const has = (/** @type {"predicted" | "measured"} */ key) => vectors.points.some((point) => point[key]);
  const cross = [svg("circle", { class: "interval", r: 7 }), svg("path", { d: "M -3 -3 l 6 6 m 0 -6 l -6 6" })];
  return box(
    "diagram-key",
    runs.map((run) => entry(`${run.tag}: ${run.label}`, run.colour, ...arrow(start, end, run.role))),
    runs.some((run) => run.role === "trial") &&
      entry("Effect of the trial weight", INK, ...arrow(start, end, "effect")),
    has("predicted") && entry("Predicted, with its 95 % circle", ALERT, ...cross),
    has("measured") && entry("Measured", MEASURED, dot(middle)),
  );
}

/** @param {Spot} from @param {Spot} to */
const line = (from, to, kind = "") => svg("line", { class: kind, x1: from.x, y1: from.y, x2: to.x, y2: to.y });

/** @param {Spot} spot */
const dot = ({ x, y }) => svg("circle", { class: "solid", cx: x, cy: y, r: 3.5 });

/** @param {Spot} from @param {Spot} to @param {string} kind */
function arrow(from, to, kind) {
  const [dx, dy] = [to.x - from.x, to.y - from.y];
  const length = Math.min(HEAD, Math.hypot(dx, dy) / 2);
  const transform = `translate(${to.x} ${to.y}) rotate(${(Math.atan2(dy, dx) * 180) / Math.PI})`;
  const d = `M 0 0 l ${-length} ${-length / 3} v ${length / 1.5} z`;
  return [line(from, to, kind), svg("path", { class: "solid", d, transform })];
}

/**
 * A place for a tag: past the end of the arrow, or else as near as is free. It adds the place to `taken`.
 * service/report/diagrams.py does the same for the report.
 * @param {string} tag @param {Spot} from @param {Spot} to @param {(Spot & {letters: number})[]} taken
 */
function tagPlace(tag, from, to, taken) {
  const [away, letters] = [Math.atan2(to.y - from.y, to.x - from.x), tag.length];
  const places = [1, 2, 3, 4, 5].flatMap((gaps) =>
    TAG_TURNS_DEG.map((deg) => ({
      x: to.x + (gaps * TAG_GAP + (LETTER * (letters - 1)) / 2) * Math.cos(away + (deg * Math.PI) / 180),
      y: to.y + gaps * TAG_GAP * Math.sin(away + (deg * Math.PI) / 180),
    })),
  );
  const isFree = (/** @type {Spot} */ { x, y }) =>
    taken.every(
      (other) =>
        Math.abs(x - other.x) >= (LETTER * (letters + other.letters)) / 2 ||
        Math.abs(y - other.y) >= (other.letters ? LINE : LINE / 2),
    );
  const place = places.find(isFree) ?? places[0];
  taken.push({ ...place, letters });
  return place;
}
