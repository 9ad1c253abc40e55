// Vectors against the acceptance region, for a stored run and for the turning rotor alike.

import { surface } from "../../canvas/surface.js";
import { fill, h, setText } from "../../core/dom.js";
import { amplitude, fixed, phase } from "../../core/format.js";
import { selectField } from "../../ui/controls.js";
import { badge, box, hint, notice, panel, table } from "../../ui/panels.js";
import { regionPainter, sharePainter } from "./figures.js";

/** @type {Record<string, [import("../../ui/panels.js").Tone, string]>} */
export const REGION_STATES = {
  inside: ["good", "Inside"],
  outside: ["plain", "Briefly outside"],
  left: ["warn", "Left the region"],
  not_judged: ["plain", "Not judged"],
};

/** @param {Api.RegionStatus} status */
export function statusNotice({ state, message }) {
  const [tone, title] = REGION_STATES[state];
  return notice(tone, h("strong", {}, `${title}. `), message);
}

/** @param {Api.VectorResult[]} vectors */
const vectorTable = (vectors) =>
  table(
    ["Vector", "State", "Change#", "Allowed#", "rpm#"],
    vectors.map((each) => [
      `${each.probe} ${each.order}X`,
      badge(...REGION_STATES[each.state]),
      amplitude(each.change_pp, each.unit),
      amplitude(each.limit_pp, each.unit),
      fixed(each.rpm),
    ]),
  );

/**
 * Its controls stay in place while `show` brings new data.
 * @param {Api.RigConfig | null} config
 * @param {(query: {probe?: string, order?: number}) => void} ask
 * @param {boolean} live
 */
export function comparisonView(config, ask, live) {
  const [verdict, rows, chooser, reading] = [box(""), box(""), box(""), hint()];
  const [polar, shares] = [surface("Vector and acceptance region"), surface("Change against time")];
  const slider = h("input", { type: "range", min: 0, "aria-label": "Moment of the run", hidden: live, input: draw });
  const plots = box(
    "region-plots grow",
    panel({ title: "Vector, uncompensated", tools: chooser, class: "plot" }, polar, reading),
    panel({ title: "Change", class: "plot" }, shares, slider),
    panel(live ? "Now" : "Nearest to the edge", rows),
  );
  /** @type {Api.RegionTrace | null} */
  let trace = null;

  function draw() {
    if (!trace) return;
    const point = trace.points[slider.valueAsNumber];
    const vector = `${amplitude(point.amplitude_pp, trace.unit)} at ${phase(point.phase_lag_deg)}`;
    const expected = `${amplitude(point.expected_pp, trace.unit)} at ${phase(point.expected_lag_deg)}`;
    setText(reading, `${trace.probe} ${trace.order}X, ${fixed(point.rpm)} rpm: ${vector}. Expected: ${expected}.`);
    slider.ariaValueText = `${fixed(point.time_s, 1)} s, ${fixed(point.rpm)} rpm`;
    polar.paint(regionPainter(trace, point, config));
    shares.paint(sharePainter(trace.points, slider.valueAsNumber, live));
  }

  /** @param {Api.VectorResult[]} vectors */
  function choices(vectors) {
    /** @type {import("../../ui/controls.js").Options} */
    const options = vectors.map((each, at) => [String(at), `${each.probe} ${each.order}X`]);
    const change = (/** @type {{target: HTMLSelectElement}} */ { target }) => {
      const { probe, order } = vectors[Number(target.value)] ?? {};
      ask({ probe, order });
    };
    return selectField("Show", [["worst", "The worst"], ...options], "worst", { change });
  }

  /** @param {Api.RegionComparison} compared */
  function show(compared) {
    fill(verdict, statusNotice(compared.status));
    trace = compared.trace;
    plots.hidden = !trace;
    if (!trace) return;
    if (!chooser.hasChildNodes()) fill(chooser, choices(compared.vectors));
    fill(rows, vectorTable(compared.vectors));
    Object.assign(slider, { max: String(trace.points.length - 1), value: String(trace.worst) });
    draw();
  }

  plots.hidden = true;
  return { parts: [verdict, plots], show };
}
