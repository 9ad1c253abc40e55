// What a plot against speed marks: critical speeds, the operating range and alarm levels.

import { scaleOf } from "../core/conventions.js";
import { figure, fixed, withInterval } from "../core/format.js";
import { ALERT, MUTED, TRIP } from "./palette.js";
import { bands, level, line, plain, upright } from "./plot.js";

const CLOSE_SHARE = 0.07;
const MOST_OVER_DATA = 2;

/**
 * A line for each critical speed. Labels of close neighbours go to opposite sides.
 * @param {Api.CriticalSpeed[]} modes
 * @param {number[]} range
 * @param {{y: number, yanchor: string}} height Of the labels, as a share of the plot's.
 */
export function criticalMarks(modes, [low, high], height) {
  const shown = modes.filter(({ rpm, crossed }) => crossed && rpm >= low && rpm <= high);
  const style = { color: MUTED, width: 1, dash: "dash" };
  const annotations = shown.map(({ rpm, rpm_ci95, damping_ratio }, at) => {
    const isCrowded = shown[at + 1]?.rpm - rpm < CLOSE_SHARE * (high - low) || rpm > high - 0.04 * (high - low);
    const hovertext = `Critical speed ${withInterval(rpm, rpm_ci95)} rpm, damping ${figure(100 * damping_ratio, 2)} %`;
    const place = { x: rpm, xanchor: isCrowded ? "right" : "left", yref: "paper", ...height };
    return { ...place, text: fixed(rpm), hovertext, showarrow: false, font: { size: 11 } };
  });
  return {
    shapes: shown.map(({ rpm }) => ({ ...upright(rpm, ""), name: "Critical", line: style })),
    annotations,
    keys: [line("Critical", [null], [null], MUTED, { width: 1, dash: "dash" })],
  };
}

/** @param {number[] | null} operating @param {number[]} range */
export function operatingMarks(operating, [low, high]) {
  if (!operating || operating[1] < low || operating[0] > high) return { shapes: [], keys: [] };
  // A rotor may have one operating speed, and that must show too.
  const widening = Math.max(0, 0.008 * (high - low) - (operating[1] - operating[0])) / 2;
  const ends = [Math.max(low, operating[0] - widening), Math.min(high, operating[1] + widening)];
  const [name, color] = ["Operating range", "#1fc99a22"];
  return {
    shapes: bands([ends], name, color).map((shape) => ({ ...shape, showlegend: false })),
    keys: [line(name, [null], [null], color, { mode: "markers", marker: { color, symbol: "square", size: 13 } })],
  };
}

/**
 * The levels are of the direct signal, so they belong only on a plot that draws it. A level far above the curves, or
 * one in RMS, is named in a corner instead.
 * @param {Api.ChannelVectors} channel
 * @param {number} highest Of the curves, in the unit that is shown.
 * @param {{log?: boolean, top?: number}} axis `top` is where the amplitude axis ends, as a share of the plot's height.
 */
export function alarmMarks({ name, unit, levels }, highest, { log = false, top = 1 }) {
  const scale = scaleOf(unit);
  const all = /** @type {[string, number | null | undefined, string][]} */ ([
    ["Alert", levels?.alert, ALERT],
    ["Trip", levels?.trip, TRIP],
  ]).flatMap(([kind, value, colour]) => (value ? [{ kind, value: value * scale.factor, colour }] : []));
  const drawn = all.filter(({ value }) => levels?.measure === "pp" && (log || value <= MOST_OVER_DATA * highest));
  const named = all.filter((each) => !drawn.includes(each)).map(({ kind, value }) => `${kind} ${figure(value)}`);
  const of = plain(`${scale.unit} ${levels?.measure}, direct`);
  const why = levels?.measure === "pp" ? "above this plot" : "not on this scale";
  const corner = { xref: "paper", yref: "paper", x: 1, y: top, xanchor: "right", yanchor: "top", showarrow: false };
  return {
    shapes: drawn.map(({ kind, value, colour }) => {
      const shape = level(value, `${kind} ${figure(value)} ${of} ${plain(name)} `, colour);
      return {
        ...shape,
        label: { ...shape.label, textposition: "end", xanchor: "right", yanchor: kind === "Trip" ? "bottom" : "top" },
      };
    }),
    annotations: named.length
      ? [{ ...corner, text: `${named.join(", ")} ${of}: ${why}`, font: { size: 11, color: MUTED } }]
      : [],
    highest: Math.max(highest, ...drawn.map(({ value }) => value)),
  };
}
