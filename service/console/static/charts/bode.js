import { countsLag, phaseName, scaled, scaleOf } from "../core/conventions.js";
import { fixed, words } from "../core/format.js";
import { flaggedIn, phaseLine, picked, shownPhases } from "./curves.js";
import { vectorText } from "./hover.js";
import { faint, INK } from "./palette.js";
import { aboutOneSpeed, axis, line, plain, SIDE_TOOLS, speedAxis } from "./plot.js";

/** @typedef {import("./curves.js").Curve} Curve */

export const AMPLITUDE_TOP = 0.62;

/** @param {{unit: string}[]} curves */
export const unitsOf = (curves) => [...new Set(curves.map((curve) => scaleOf(curve.unit).unit))];

/** Lag grows downward, as on an analyser's Bode plot. */
export const phaseAxis = (more = {}) =>
  axis(`${phaseName()} (°)`, { range: countsLag() ? [365, -5] : [-5, 365], dtick: 90, zeroline: false, ...more });

/** @param {string} color */
export const flaggedMarker = (color) => ({ symbol: "x-thin", size: 7, line: { color, width: 1.4 } });

/** The phases as they are drawn. @param {Curve} curve */
export function drawnPhases({ phase_lag_deg, unwrapped_lag_deg }) {
  if (!unwrapped_lag_deg) return shownPhases(phase_lag_deg);
  return unwrapped_lag_deg.map((lag) => (lag === null || countsLag() ? lag : 360 - lag));
}

/** The speed, the vector and any flags of each point. @param {Curve} curve */
export const hoverTexts = ({ rpm, time_s, amplitude_pp, phase_lag_deg, flags, remarks, unit }) =>
  rpm.map((speed, at) =>
    [
      `${fixed(speed)} rpm${time_s ? ` at ${fixed(time_s[at], 1)} s` : ""}${remarks?.[at] ? `, ${remarks[at]}` : ""}`,
      vectorText(amplitude_pp[at], phase_lag_deg[at], unit),
      ...(flags?.[at].map(words) ?? []),
    ]
      .map(plain)
      .join("<br>"),
  );

/**
 * Phase above amplitude, or amplitude alone where no curve has phase. Curves with times are drawn against them.
 * @param {Curve[]} curves
 * @param {{order?: number, shapes?: object[], amplitudeAxis?: object, withPhase?: boolean}} [options]
 * @returns {import("./plot.js").Figure}
 */
export function bodeFigure(curves, { order = 1, shapes = [], amplitudeAxis = {}, withPhase = true } = {}) {
  const units = unitsOf(curves);
  const hasPhase = withPhase && curves.some((curve) => curve.phase_lag_deg.length);
  const traces = curves.flatMap((curve, index) => tracesOf(curve, `curve ${index}`, units.length > 1, hasPhase));
  if (curves.some((curve) => flaggedIn(curve).length)) {
    traces.push(line("Flagged point", [null], [null], INK, { mode: "markers", marker: flaggedMarker(INK) }));
  }
  const title = `${order}X amplitude (${units.join(", ")} pp)`;
  const unwrapped = curves.some((curve) => curve.unwrapped_lag_deg) ? unwrappedScale(curves) : {};
  const layout = {
    ...SIDE_TOOLS,
    showlegend: true,
    shapes,
    xaxis: curves.some((curve) => curve.time_s)
      ? axis("Time from the start (s)")
      : speedAxis(aboutOneSpeed(curves.flatMap((curve) => curve.rpm))),
    yaxis: axis(title, { rangemode: "tozero", domain: [0, hasPhase ? AMPLITUDE_TOP : 1], ...amplitudeAxis }),
    ...(hasPhase && { yaxis2: phaseAxis({ domain: [0.67, 1], ...unwrapped }) }),
  };
  return { traces, layout };
}

/** @param {Curve[]} curves */
function unwrappedScale(curves) {
  const phases = curves.flatMap(drawnPhases).filter((each) => each !== null);
  if (!phases.length) return {};
  const [low, high] = [Math.floor(Math.min(...phases) / 90) * 90 - 5, Math.ceil(Math.max(...phases) / 90) * 90 + 5];
  const dtick = high - low < 500 ? 90 : high - low < 1000 ? 180 : 360 * Math.ceil((high - low) / 2000);
  return { range: countsLag() ? [high, low] : [low, high], dtick };
}

/** @param {Curve} curve @param {string} legendgroup @param {boolean} nameUnit @param {boolean} withPhase */
function tracesOf(curve, legendgroup, nameUnit, withPhase) {
  const name = nameUnit ? `${curve.name} (${scaleOf(curve.unit).unit})` : curve.name;
  const { colour } = curve;
  const along = curve.time_s ?? curve.rpm;
  const [sizes, phases, texts] = [scaled(curve.amplitude_pp, curve.unit), drawnPhases(curve), hoverTexts(curve)];
  const mode = curve.dots ? "markers" : along.length < 60 && !curve.width ? "lines+markers" : "lines";
  const extra = { legendgroup, showlegend: false };
  /** @type {(at: number[], values: (number | null)[], style: object) => ReturnType<typeof line>} */
  const trace = (at, values, style) =>
    line(name, picked(along, at), picked(values, at), colour, {
      hovertext: picked(texts, at),
      hoverinfo: "text+name",
      ...style,
    });
  const known = [...along.keys()].filter((at) => !curve.sparse || sizes[at] !== null);
  const parts = (curve.parts ?? [{ first: 0, last: along.length, dash: curve.dash }]).map(({ first, last, dash }) => ({
    at: known.filter((at) => at >= first && at <= last),
    style: { legendgroup, mode, dash, width: curve.width },
  }));
  const traces = parts.map(({ at, style }, index) => trace(at, sizes, { ...style, showlegend: index === 0 }));
  const flagged = flaggedIn(curve);
  const crosses = { ...extra, mode: "markers", marker: flaggedMarker(colour) };
  traces.push(trace(flagged, sizes, crosses));
  if (withPhase && phases.length) {
    for (const { at, style } of parts) {
      const whole = { x: at, y: picked(phases, at) };
      const { x, y } = curve.unwrapped_lag_deg ? whole : phaseLine(at, picked(curve.phase_lag_deg, at));
      traces.push({ ...trace(x, phases, { ...style, ...extra, yaxis: "y2" }), y });
    }
    traces.push(trace(flagged, phases, { ...crosses, yaxis: "y2" }));
  }
  if (curve.error_pp) {
    const errors = scaled(curve.error_pp, curve.unit);
    const bounded = known.filter((at) => sizes[at] !== null && errors[at] !== null);
    const edge = (/** @type {number} */ sign) =>
      bounded.map((at) => Math.max(0, Number(sizes[at]) + sign * Number(errors[at])));
    const speeds = picked(along, bounded);
    const shade = { ...extra, width: 0, fill: "toself", fillcolor: faint(colour), hoverinfo: "skip" };
    traces.unshift(line(name, [...speeds, ...speeds.toReversed()], [...edge(1), ...edge(-1).reverse()], colour, shade));
  }
  return traces.filter((each) => each.x.length);
}
