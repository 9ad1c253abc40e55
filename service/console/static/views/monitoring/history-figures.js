// The rotor's figures against its runs, oldest first. A dotted line marks each change of the weights.

import { phaseAxis } from "../../charts/bode.js";
import { shownPhases } from "../../charts/curves.js";
import { colour, INK, MUTED } from "../../charts/palette.js";
import { axis, line, plain } from "../../charts/plot.js";
import { phaseName, scaled, scaleOf } from "../../core/conventions.js";
import { amplitude, dateTime, fixed, phase, runTitle, weightList, withInterval } from "../../core/format.js";
import { sameProbe } from "./probe.js";

/** @typedef {import("../../charts/plot.js").Figure} Figure */
/** @typedef {import("./probe.js").Probe} Probe */

const MOST_TICKS = 10;

/** @param {Api.HistoryRun} run @param {Probe} probe */
export const probeOf = (run, probe) => run.figures?.probes.find((each) => sameProbe(each, probe));

/** @param {Api.HistoryRun} run */
export const weightChange = ({ weights_put_on: on, weights_taken_off: off }) => [
  ...(off.length ? [`Off: ${weightList(off)}`] : []),
  ...(on.length ? [`On: ${weightList(on)}`] : []),
];

/** In percent, because on one axis of speed a shift of a few rpm would not show. @param {Api.HistoryRun[]} runs */
export const speedFigure = (runs) =>
  modeFigure(runs, axis("Shift (%)"), (mode, first) => ({
    values: [mode.rpm, ...mode.rpm_ci95].map((rpm) => 100 * (rpm / first.rpm - 1)),
    text: `${withInterval(mode.rpm, mode.rpm_ci95)} rpm`,
  }));

/** @param {Api.HistoryRun[]} runs */
export const dampingFigure = (runs) =>
  modeFigure(runs, axis("Damping (%)", { rangemode: "tozero" }), (mode) => {
    const [value, ...ends] = [mode.damping_ratio, ...mode.damping_ratio_ci95].map((ratio) => 100 * ratio);
    return { values: [value, ...ends], text: `${withInterval(value, ends)} %` };
  });

/**
 * @param {Api.HistoryRun[]} runs
 * @param {object} yaxis
 * @param {(mode: Api.HistoryMode, first: Api.HistoryMode) => {values: number[], text: string}} read A value and its interval.
 */
function modeFigure(runs, yaxis, read) {
  const found = runs.flatMap((run, at) => (run.figures?.modes ?? []).map((mode) => ({ at, mode })));
  const numbers = [...new Set(found.map(({ mode }) => mode.number))].sort((a, b) => a - b);
  const traces = numbers.map((number) => {
    const own = found.filter(({ mode }) => mode.number === number);
    const points = own.map(({ mode }) => read(mode, own[0].mode));
    const color = colour(number - 1);
    const error_y = {
      array: points.map(({ values: [value, , high] }) => high - value),
      arrayminus: points.map(({ values: [value, low] }) => value - low),
      color,
      thickness: 1,
      width: 3,
    };
    const [x, y] = [own.map(({ at }) => at), points.map(({ values }) => values[0])];
    const more = {
      ...dotted(
        color,
        x.map((at, i) => `${about(runs[at])}<br>${points[i].text}`),
      ),
      error_y,
    };
    return line(`${fixed(own[0].mode.rpm)} rpm`, x, y, color, more);
  });
  return against(runs, traces, { yaxis });
}

/** @param {Api.HistoryRun[]} runs @param {Probe} probe @param {"peak" | "slow roll"} what */
export function probeFigure(runs, probe, what) {
  /** @type {(name: string, color: string, read: (own: Api.HistoryProbe) => [number | null, string], more?: object) => object[]} */
  const series = (name, color, read, more) => {
    const points = runs.flatMap((run, at) => {
      const own = probeOf(run, probe);
      const [y, text] = own ? read(own) : [null, ""];
      return y === null ? [] : [{ at, y, text: `${about(run)}<br>${plain(text)}` }];
    });
    const style = {
      ...dotted(
        color,
        points.map(({ text }) => text),
      ),
      ...more,
    };
    return points.length
      ? [
          line(
            name,
            points.map(({ at }) => at),
            points.map(({ y }) => y),
            color,
            style,
          ),
        ]
      : [];
  };
  /** @type {(pp: number | null, detail: string) => [number | null, string]} */
  const size = (pp, detail) => [scaled([pp], probe.unit)[0], `${amplitude(pp, probe.unit)} ${detail}`];
  const yaxis = axis(`${scaleOf(probe.unit).unit} pp`, { rangemode: "tozero" });
  if (what === "peak") {
    const traces = [
      ...series("Compensated", colour(0), (own) =>
        size(own.compensated_peak_pp, `at ${fixed(own.compensated_peak_rpm)} rpm`),
      ),
      ...series("Uncompensated", MUTED, (own) => size(own.peak_pp, `at ${fixed(own.peak_rpm)} rpm`)),
    ];
    return against(runs, traces, { yaxis });
  }
  const roll = (/** @type {Api.HistoryProbe} */ own) =>
    size(own.slow_roll_pp, `∠ ${phase(own.slow_roll_phase_lag_deg)}`);
  const traces = [
    ...series("Amplitude", colour(0), roll),
    ...series(phaseName(), colour(1), (own) => [shownPhases([own.slow_roll_phase_lag_deg])[0], roll(own)[1]], {
      yaxis: "y3",
      mode: "markers",
    }),
  ];
  return against(runs, traces, { yaxis, yaxis3: phaseAxis({ overlaying: "y", side: "right", showgrid: false }) });
}

/** @param {Api.HistoryRun} run */
const about = (run) => `${plain(runTitle(run))}, ${dateTime(run.created_at)}`;

/** @param {string} color @param {string[]} text */
const dotted = (color, text) => ({
  mode: "lines+markers",
  width: 1,
  marker: { color, size: text.length > 50 ? 4 : 7 },
  text,
  hoverinfo: "text+name",
});

/** @param {Api.HistoryRun[]} runs @param {object[]} traces @param {{yaxis: object} & Record<string, object>} axes @returns {Figure} */
function against(runs, traces, axes) {
  const changes = runs.flatMap((run, at) => (weightChange(run).length ? [at] : []));
  const x = changes.map((at) => at - 0.5);
  const marks = line(
    "Weights changed",
    x,
    x.map(() => 0),
    INK,
    {
      yaxis: "y2",
      showlegend: false,
      mode: "markers",
      marker: { color: INK, symbol: "diamond", size: 7 },
      text: changes.map((at) => weightChange(runs[at]).map(plain).join("<br>")),
      hoverinfo: "text",
    },
  );
  const dots = {
    type: "line",
    layer: "below",
    yref: "paper",
    y0: 0,
    y1: 0.93,
    line: { color: MUTED, width: 1, dash: "dot" },
  };
  const tickvals = runs.map((_, at) => at).filter((at) => at % Math.ceil(runs.length / MOST_TICKS) === 0);
  const ticks = { tickvals, ticktext: tickvals.map((at) => String(runs[at].id)), showgrid: false, zeroline: false };
  const layout = {
    ...axes,
    showlegend: true,
    margin: { l: 56, r: 16, t: 24, b: 40 },
    shapes: x.map((each) => ({ ...dots, x0: each, x1: each })),
    xaxis: axis("Run", { ...ticks, range: [-0.7, runs.length - 0.5] }),
    yaxis: { ...axes.yaxis, domain: [0, 0.93] },
    yaxis2: { domain: [0.93, 1], range: [-1, 1], visible: false, fixedrange: true },
  };
  return { traces: traces.length && changes.length ? [...traces, marks] : traces, layout };
}
