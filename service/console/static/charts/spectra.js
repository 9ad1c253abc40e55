// Spectra: one at a time, as a map in colour, and as a cascade.

import { scaled, scaleOf } from "../core/conventions.js";
import { amplitude, fixed } from "../core/format.js";
import { largest } from "./curves.js";
import { literal } from "./hover.js";
import { AXIS, colour, INK, MUTED, PAPER } from "./palette.js";
import { axis, line, plain, speedAxis } from "./plot.js";

/** @typedef {import("./plot.js").Figure} Figure */

const DECADES = 3;
const TALLEST_SHARE = 0.2;
const MOST_ORDER_LINES = 8;

/** ½X, 1X, and further orders in round steps that stay apart. @param {number} highest */
export function markedOrders(highest) {
  const step = [1, 2, 5, 10, 20, 50, 100, 200, 500].find((each) => highest / each <= MOST_ORDER_LINES) ?? highest;
  const multiples = Array.from({ length: Math.floor(highest / step) }, (_, at) => step * (at + 1));
  return [...new Set([...(step === 1 ? [0.5] : []), 1, ...multiples])].filter((order) => order < highest);
}

/** @param {number} order */
const orderName = (order) => `${order}X`.replace("-", "−").replace("0.5", "½");

/** @param {string} unit */
const inPp = (unit) => `${literal(plain(scaleOf(unit).unit))} pp`;

/**
 * @param {{lines: number[], amplitude_pp: (number | null)[], unit: string, rpm: number, byOrder?: boolean}} spectrum
 * @param {string} color
 * @param {{log?: boolean, least?: number}} [scale] `least` is the lowest top of the scale, in the unit that is shown.
 * @returns {import("../canvas/trace.js").Trace}
 */
export function spectrumTrace({ lines, amplitude_pp, unit, rpm, byOrder }, color, { log = false, least = 0 } = {}) {
  const perOrder = byOrder ? 1 : rpm / 60;
  const orders = [1, 2, 3, ...markedOrders(Number(lines.at(-1)) / perOrder).filter((order) => order > 3)];
  return {
    x: lines,
    y: scaled(amplitude_pp, unit),
    colour: color,
    labels: [byOrder ? "Order (X)" : "Frequency (Hz)", `Amplitude (${scaleOf(unit).unit} pp)`],
    scale: log ? "log" : "linear",
    least,
    uprights: byOrder ? [] : orders.map((order) => [order * perOrder, orderName(order)]),
    describe: (at) => {
      const order = lines[at] / perOrder;
      return `${fixed((order * rpm) / 60, 1)} Hz, ${fixed(order, 2)}X\n${amplitude(amplitude_pp[at], unit)}`;
    },
  };
}

/** Colour is on a log scale, so that a weak tone shows beside 1X. @param {Api.SpectralMapPlot} map @param {boolean} bySpeed @param {number[]} reached The speeds or times that the cursor can have. @returns {Figure} */
export function mapFigure({ axis: kind, lines, rpm, time_s, amplitude_pp, unit }, bySpeed, reached) {
  const heights = bySpeed ? rpm : time_s;
  const rows = [...heights.keys()]
    .sort((one, other) => heights[one] - heights[other])
    .filter((at, place, sorted) => !place || heights[at] > heights[sorted[place - 1]]);
  const sizes = rows.map((at) => scaled(amplitude_pp[at], unit));
  const top = Math.log10(largest(sizes.map(largest)) || 1);
  const [y, end, byOrder] = [rows.map((at) => heights[at]), Number(lines.at(-1)), kind === "order"];
  const decades = Array.from({ length: DECADES }, (_, at) => Math.floor(top) - at);
  const [hertz, order] = byOrder ? ["customdata[1]", "x"] : ["x", "customdata[1]"];
  const heat = {
    type: "heatmap",
    x: lines,
    y,
    z: sizes.map((row) => row.map((size) => (size === null ? null : Math.max(top - DECADES, Math.log10(size))))),
    zmin: top - DECADES,
    zmax: top,
    colorscale: "Viridis",
    hoverongaps: false,
    customdata: sizes.map((row, at) => {
      const onceHz = rpm[rows[at]] / 60;
      return row.map((size, place) => [size, byOrder ? lines[place] * onceHz : lines[place] / onceHz]);
    }),
    hovertemplate: `${bySpeed ? "%{y:.0f} rpm" : "%{y:.1f} s"}<br>%{${hertz}:.1f} Hz, %{${order}:.2f}X<br>%{customdata[0]:.3~r} ${inPp(unit)}<extra></extra>`,
    colorbar: {
      title: { text: inPp(unit), side: "right", font: { size: 12, color: MUTED } },
      tickvals: decades,
      ticktext: decades.map((power) => String(Number(`1e${power}`))),
      tickfont: { size: 11, color: MUTED },
      thickness: 10,
      outlinewidth: 0,
    },
  };
  const orders = markedOrders(byOrder ? end : (60 * end) / largest(rpm));
  const places = orders.map((each) => rows.map((at) => (byOrder ? each : (each * rpm[at]) / 60)));
  const guides = places.map((x) => line("", x, y, "#ffffff70", { width: 1, dash: "dot", hoverinfo: "skip" }));
  const above = { yref: "paper", y: 1, yanchor: "bottom", showarrow: false, font: { size: 11, color: MUTED } };
  const range = y.length > 1 && { range: [Math.min(y[0], ...reached), largest([...y, ...reached])] };
  const layout = {
    showlegend: false,
    annotations: orders.map((each, at) => ({ ...above, x: places[at].at(-1), text: orderName(each) })),
    xaxis: axis(byOrder ? "Order (X)" : "Frequency (Hz)", { showgrid: false, range: [0, end] }),
    yaxis: axis(bySpeed ? "Speed (rpm)" : "Time from the start (s)", { showgrid: false, ...range }),
  };
  return { traces: [heat, ...guides], layout };
}

/**
 * Spectra stand at their speed, or at their time as a waterfall. Negative frequencies are backward whirl.
 * @param {{rpm: number, time_s?: number | null, frequency_hz: number[], amplitude_pp: (number | null)[]}[]} spectra
 * @param {string} unit
 * @param {boolean} bySpeed
 * @returns {Figure}
 */
export function cascadeFigure(spectra, unit, bySpeed, color = colour(0)) {
  const bases = spectra.map((each) => (bySpeed ? each.rpm : Number(each.time_s)));
  const sizes = spectra.map((each) => scaled(each.amplitude_pp, unit));
  const tallest = largest(sizes.flat()) || 1;
  const [bottom, top] = [Math.min(...bases), Math.max(...bases)];
  const stretch = (TALLEST_SHARE * (top - bottom || 1)) / tallest;
  const traces = spectra.map(({ rpm, frequency_hz }, at) =>
    line(
      "",
      frequency_hz,
      sizes[at].map((size) => (size === null ? null : bases[at] + stretch * size)),
      color,
      {
        width: 1,
        customdata: sizes[at].map((size, place) => [size, (60 * frequency_hz[place]) / rpm]),
        hovertemplate: `${fixed(rpm)} rpm<br>%{x:.1f} Hz, %{customdata[1]:.2f}X<br>%{customdata[0]:.3~r} ${inPp(unit)}<extra></extra>`,
      },
    ),
  );
  const ceiling = largest(traces.flatMap((trace) => trace.y)) + 0.01 * (top - bottom);
  const rising = [...bases.keys()].sort((one, other) => bases[one] - bases[other]);
  const speeds = rising.map((at) => spectra[at].rpm);
  const reachHz = largest(spectra.map((each) => Number(each.frequency_hz.at(-1))));
  const forward = markedOrders((0.97 * 60 * reachHz) / (bySpeed ? ceiling : largest(speeds)));
  const backward = spectra[0].frequency_hz[0] < 0 ? forward.filter((order) => order >= 1).map((order) => -order) : [];
  const guides = [...backward, ...forward].map((order) => {
    const hertz = [...speeds, bySpeed ? ceiling : speeds[speeds.length - 1]].map((rpm) => (order * rpm) / 60);
    return line("", hertz, [...rising.map((at) => bases[at]), ceiling], AXIS, {
      width: 1,
      dash: "dot",
      mode: "lines+text",
      text: [...speeds.map(() => ""), orderName(order)],
      textposition: "top center",
      textfont: { color: MUTED, size: 11 },
      hoverinfo: "skip",
    });
  });
  const bar = Number((tallest / 2).toPrecision(1));
  const scale = {
    type: "line",
    xref: "paper",
    x0: 0.98,
    x1: 0.98,
    y0: bottom,
    y1: bottom + bar * stretch,
    line: { color: INK, width: 3 },
  };
  const legend = {
    xref: "paper",
    x: 0.975,
    xanchor: "right",
    y: bottom + (bar * stretch) / 2,
    showarrow: false,
    bgcolor: PAPER,
  };
  const yaxis = bySpeed ? speedAxis({ showgrid: false }) : axis("Time from the start (s)", { showgrid: false });
  return {
    traces: [...guides, ...traces],
    layout: {
      showlegend: false,
      shapes: [scale],
      annotations: [{ ...legend, text: `${bar} ${inPp(unit)}`, font: { size: 11 } }],
      xaxis: axis("Frequency (Hz)", { showgrid: false, range: [backward.length ? -reachHz : 0, reachHz] }),
      yaxis,
    },
  };
}
