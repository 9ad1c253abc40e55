// One probe's trend: speed, phase, amplitude and gap above one time axis.

import { phaseAxis } from "../../charts/bode.js";
import { largest, shownPhases } from "../../charts/curves.js";
import { ALERT, colour, INK, MUTED, TRIP } from "../../charts/palette.js";
import { axis, bands, level, line, plain } from "../../charts/plot.js";
import { context } from "../../core/context.js";
import { scaled, scaleOf } from "../../core/conventions.js";
import { dateTime, fixed } from "../../core/format.js";
import { sameProbe } from "./probe.js";

/** @typedef {(sample: Api.TrendSample) => number | null} Reading */

/** An alarm level is drawn once the readings reach this share of it. Below that, it would flatten them. */
const NEAR_LEVEL = 0.5;
const LEAST_GAP_RANGE_V = 0.2;

/** @param {Api.Event} event */
export const isTrip = (event) => !event.kind.endsWith("alert");

/** plotly.js knows no time zones, so it gets local times. @param {number} ms */
const local = (ms) => new Date(ms - 60_000 * new Date(ms).getTimezoneOffset()).toISOString().slice(0, -1);

/** @param {string} iso */
const localOf = (iso) => local(Date.parse(iso));

/** @param {Api.TrendDocument} trend @returns {import("../../charts/plot.js").Figure} */
export function trendFigure(trend) {
  const probe = { name: trend.probes[0], unit: trend.units[0] };
  const levels = context.levels.find((each) => sameProbe(each, probe));
  const { unit, factor } = scaleOf(probe.unit);
  const { x, along, alone } = timeLine(trend);
  const hover = (/** @type {string} */ text) => ({ hovertemplate: `%{x|%Y-%m-%d %H:%M:%S}<br>${text}` });
  const marker = (/** @type {string} */ color) => ({
    color,
    size: alone.map((is) => (is ? 5 : 0)),
    line: { width: 0 },
  });
  /** @type {(name: string, y: (number | null)[], color: string, text: string, more?: object) => object} */
  const curve = (name, y, color, text, more) =>
    line(name, x, y, color, { mode: "lines+markers", marker: marker(color), width: 1.4, ...hover(text), ...more });
  const sizes = (/** @type {Reading} */ read) => scaled(along(read), probe.unit);
  /** The lowest values, shaded up to the highest. @type {(low: Reading, high: Reading, color: string, yaxis: string) => object} */
  const spread = (low, high, color, yaxis) => {
    const [lows, highs] = [along(low), along(high)];
    const ends = x.flatMap((_, at) => (lows[at] === null ? [] : [at]));
    const y = ends.flatMap((at) => [lows[at], highs[at], null]);
    const times = ends.flatMap((at) => [x[at], x[at], x[at]]);
    return line("", times, y, `${color}70`, { yaxis, width: 1.5, showlegend: false, hoverinfo: "skip" });
  };

  const traces = [
    spread(
      (s) => s.min_rpm,
      (s) => s.rpm,
      MUTED,
      "y3",
    ),
    curve(
      "Speed",
      along((s) => s.rpm),
      INK,
      "%{y:.0f} rpm",
      { yaxis: "y3", showlegend: false },
    ),
    spread(
      (s) => s.min_gap_v[0],
      (s) => s.max_gap_v[0],
      colour(2),
      "y4",
    ),
    curve(
      "Gap",
      along((s) => s.gap_v[0]),
      colour(2),
      "%{y:.3f} V",
      { yaxis: "y4", showlegend: false },
    ),
    curve(
      "Direct",
      sizes((s) => s.direct_pp[0]),
      INK,
      `%{y:.3~r} ${plain(unit)} pp`,
    ),
  ];
  const judged = sizes((s) => s.level[0]);
  if (levels?.measure === "rms") traces.push(curve("RMS", judged, colour(3), `%{y:.3~r} ${plain(unit)} rms`));
  for (const [at, key] of /** @type {const} */ (["one_x", "two_x"]).entries()) {
    const [name, y] = [`${at + 1}X`, sizes((s) => s[key].amplitude_pp[0])];
    if (y.every((size) => size === null)) continue;
    const phases = shownPhases(along((s) => s[key].phase_lag_deg[0]));
    const speeds = along((s) => s[key].rpm[0]);
    const customdata = y.map((size, i) => [size, phases[i] === null ? "" : ` ∠ ${fixed(phases[i])}°`, speeds[i]]);
    const text = `%{customdata[0]:.3~r} ${plain(unit)} pp%{customdata[1]} at %{customdata[2]:.0f} rpm`;
    const both = { customdata, legendgroup: name };
    const dots = { yaxis: "y2", mode: "markers", marker: { color: colour(at), size: 3.5 }, showlegend: false };
    traces.push(curve(name, y, colour(at), text, both), curve(name, phases, colour(at), text, { ...both, ...dots }));
  }
  traces.push(...eventMarks(trend.events));

  const breaks = trend.breaks.map(({ start, end }) => [localOf(start), localOf(end)]);
  const rms = levels?.measure === "rms" ? " (RMS)" : "";
  const limits = levels
    ? [level(levels.alert * factor, `Alert${rms}`, ALERT), level(levels.trip * factor, `Trip${rms}`, TRIP)]
    : [];
  const near = largest(judged) >= NEAR_LEVEL * (levels?.alert ?? Infinity) * factor;
  const [lowV, highV] = [-largest(along((s) => -(s.min_gap_v[0] ?? -Infinity))), largest(along((s) => s.max_gap_v[0]))];
  const marginV = Math.max(0.1 * (highV - lowV), (LEAST_GAP_RANGE_V - highV + lowV) / 2);
  const row = (/** @type {number} */ from, /** @type {number} */ to) => ({ domain: [from, to], fixedrange: true });
  const layout = {
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    shapes: [...bands(breaks, "No readings", `${MUTED}18`), ...(near ? limits : [])],
    xaxis: axis("Local time", { type: "date", anchor: "y4", range: [localOf(trend.start), localOf(trend.end)] }),
    yaxis4: axis(!levels || levels.kind === "proximity" ? "Gap (V)" : "Mean (V)", {
      ...row(0, 0.14),
      ...(lowV <= highV && { range: [lowV - marginV, highV + marginV] }),
      nticks: 4,
    }),
    yaxis: axis(`Amplitude (${unit} pp)`, {
      ...row(0.18, 0.55),
      rangemode: "tozero",
      autorangeoptions: { include: near ? 1.15 * Number(levels?.trip) * factor : 0 },
    }),
    yaxis2: phaseAxis({ ...row(0.59, 0.78), dtick: 180 }),
    yaxis3: axis("rpm", { ...row(0.82, 0.96), rangemode: "tozero" }),
    yaxis5: { ...row(0.96, 1), range: [-1, 1], visible: false },
  };
  return { traces, layout };
}

/** The samples' times, with a place that lifts the pen at each break between two of them. @param {Api.TrendDocument} trend */
function timeLine({ samples, breaks }) {
  const resumed = new Set(breaks.map(({ end }) => end));
  const places = samples.flatMap((sample) => (resumed.has(sample.since) ? [null, sample] : [sample]));
  const x = places.map((_, at) => {
    const { since, at: until } = /** @type {Api.TrendSample} */ (places[at] ?? places[at + 1]);
    return local((Date.parse(since) + Date.parse(until)) / 2);
  });
  return {
    x,
    along: (/** @type {Reading} */ read) => places.map((sample) => sample && read(sample)),
    /** A line does not show a sample that has no neighbour. */
    alone: places.map((_, at) => places.length < 60 || (!places[at - 1] && !places[at + 1])),
  };
}

/** @param {Api.Event[]} events */
function eventMarks(events) {
  const kinds = /** @type {const} */ ([
    ["Alert", ALERT, "triangle-up", false],
    ["Trip", TRIP, "x", true],
  ]);
  return kinds.flatMap(([name, color, symbol, trips]) => {
    const own = events.filter((event) => isTrip(event) === trips);
    const text = own.map(({ at, message }) => `${dateTime(at)}<br>${plain(message).replace(/(.{50,}?) /g, "$1<br>")}`);
    const marks = { yaxis: "y5", mode: "markers", marker: { color, symbol, size: 11 }, text, hoverinfo: "text" };
    return own.length
      ? [
          line(
            name,
            own.map(({ at }) => localOf(at)),
            own.map(() => 0),
            color,
            marks,
          ),
        ]
      : [];
  });
}
