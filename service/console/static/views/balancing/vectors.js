// What a correction rests on: the vector diagrams, the readings and the influence coefficients.

import { phaseName, scaleOf } from "../../core/conventions.js";
import { fill, h } from "../../core/dom.js";
import { DASH, figure, fixed, phase, weightList, withError } from "../../core/format.js";
import { choice, toggle } from "../../ui/controls.js";
import { box, hint, panel, table } from "../../ui/panels.js";
import { diagramKey, vectorDiagram } from "./diagram.js";

const SOURCES = {
  runs: "They are fitted to the runs above.",
  drawing: "They come from the model of the rotor's drawing, not from trial runs.",
  given: "They were typed in.",
};

/** @param {number} index */
const roundName = (index) => (index ? `Trim ${index}` : "Correction");

/** @param {boolean | null | undefined} compensated Null in an older job, which subtracted any slow roll that it had. */
export const compensation = (compensated) =>
  compensated == null ? "compensated if a slow roll was measured" : compensated ? "compensated" : "uncompensated";

/**
 * @param {Api.Vectors[]} rounds The correction, and each trim.
 * @param {string} rotation
 * @param {number} first The round to show first.
 */
export function vectorsPanel(rounds, rotation, first = rounds.length - 1) {
  if (!rounds.length) return null;
  const [tools, body] = [box("row toolbar"), box("stack")];
  let [round, magnified] = [first, false];
  /** @type {number | null} */
  let rpm = null;

  /** @param {number} index */
  function choose(index) {
    round = index;
    const { points, reference, has_phase } = rounds[round];
    const leading = points.filter((point) => point.unit === points[0].unit);
    const size = (/** @type {Api.VectorPoint} */ point) => point.readings[reference]?.amplitude ?? 0;
    rpm = leading.reduce((most, point) => (size(point) > size(most) ? point : most)).rpm;
    const speeds = [...new Set(points.map((point) => point.rpm))];
    const magnifiable = has_phase && points.some((point) => point.predicted);
    magnified &&= magnifiable;
    fill(
      tools,
      rounds.length > 1 &&
        choice(
          "Correction or trim",
          rounds.map((_, at) => [String(at), roundName(at)]),
          String(round),
          (value) => choose(Number(value)),
        ),
      speeds.length > 1 &&
        choice(
          "Speed",
          speeds.map((each) => [String(each), `${fixed(each)} rpm`]),
          String(rpm),
          (value) => ((rpm = Number(value)), draw()),
        ),
      magnifiable && toggle("Magnify the result", magnified, (checked) => ((magnified = checked), draw())),
    );
    draw();
  }

  function draw() {
    const vectors = rounds[round];
    const points = vectors.points.filter((point) => point.rpm === rpm);
    const turning = rotation === "ccw" ? "anticlockwise" : "clockwise";
    const diagrams = vectors.has_phase && [
      box(
        "diagrams",
        points.map((point) => vectorDiagram(vectors, point, rotation, magnified)),
      ),
      diagramKey(vectors, magnified),
      hint(`Angles are ${phaseName().toLowerCase()}. The rotor turns ${turning} in these diagrams.`),
    ];
    const tables = [
      h("h3", {}, rpm === null ? "Readings" : `Readings at ${fixed(rpm)} rpm`),
      readingsTable(vectors, points),
      hint(diagrams ? vectors.remarks.join(" ") : "The readings have no phase, so there is no vector diagram."),
      vectors.source && [
        h("h3", {}, "Influence coefficients"),
        coefficientsTable(vectors, points),
        hint(`Each is the change of the reading that 1 g at 0° causes. ${SOURCES[vectors.source]}`),
      ],
    ];
    fill(body, box(points.length > 2 ? "stack" : "columns", diagrams && box("stack", diagrams), box("stack", tables)));
  }

  choose(first);
  return panel("Vectors", tools, body);
}

/** @param {(Api.Polar & {error?: number}) | null | undefined} vector @param {Api.VectorPoint} point */
function cell(vector, point) {
  if (!vector) return DASH;
  const { factor } = scaleOf(point.unit);
  const size = vector.error
    ? withError(factor * vector.amplitude, factor * vector.error)
    : figure(factor * vector.amplitude);
  return vector.phase_lag_deg === null || !parseFloat(size) ? size : `${size} ∠ ${phase(vector.phase_lag_deg)}`;
}

/** @param {Api.VectorPoint} point */
const scaleText = ({ unit, measure }) => `${scaleOf(unit).unit} ${measure ?? ""}`.trim();

/** @param {Api.Vectors} vectors @param {Api.VectorPoint[]} points */
function readingsTable({ runs }, points) {
  /** @type {[title: string, about: string, of: (point: Api.VectorPoint) => Api.Polar | null][]} */
  const lines = [];
  for (const [index, run] of runs.entries()) {
    lines.push([run.label, weightList(run.weights), (point) => point.readings[index]]);
    if (run.effect_from !== null && points.some((point) => point.effects[index]))
      lines.push(["Effect", `${run.label} less ${runs[run.effect_from].label}`, (point) => point.effects[index]]);
  }
  if (points.some((point) => point.predicted))
    lines.push(["Predicted", "With its 95 % interval", (point) => point.predicted]);
  if (points.some((point) => point.measured)) lines.push(["Measured", "", (point) => point.measured]);
  return inParts(points, (part) =>
    table(
      [
        "Run",
        "Weights on the rotor",
        ...part.map((point) => head(point, scaleText(point), compensation(point.compensated))),
      ],
      lines.map(([title, about, of]) => [title, hint(about), ...part.map((point) => number(cell(of(point), point)))]),
    ),
  );
}

/** @param {Api.Vectors} vectors @param {Api.VectorPoint[]} points */
const coefficientsTable = ({ planes }, points) =>
  inParts(points, (part) =>
    table(
      ["Plane", ...part.map((point) => head(point, `${scaleText(point)} per g`))],
      planes.map((plane, at) => [plane, ...part.map((point) => number(cell(point.coefficients[at], point)))]),
    ),
  );

/** Four probes fit a tablet's width. @param {Api.VectorPoint[]} points @param {(part: Api.VectorPoint[]) => HTMLElement} make */
const inParts = (points, make) =>
  Array.from({ length: Math.ceil(points.length / 4) }, (_, at) => make(points.slice(4 * at, 4 * at + 4)));

/** @param {Api.VectorPoint} point @param {...string} lines */
const head = (point, ...lines) =>
  box(
    "number",
    h("strong", {}, point.channel),
    lines.map((each) => box("", each)),
  );

/** @param {string} text */
const number = (text) => box("number whole", text);
