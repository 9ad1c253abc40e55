// Predicted and measured curves, side by side on one scale.

import { bodeFigure } from "../../charts/bode.js";
import { largest } from "../../charts/curves.js";
import { ALERT, colour } from "../../charts/palette.js";
import { level, plot } from "../../charts/plot.js";
import { context } from "../../core/context.js";
import { scaleOf } from "../../core/conventions.js";
import { amplitude } from "../../core/format.js";
import { box, empty, hint, panel } from "../../ui/panels.js";
import { compensation } from "./vectors.js";

/**
 * @typedef {object} Shown
 * @property {Api.Curves | null} curves
 * @property {{unit: string, compensated: boolean | null}} peak
 * @property {number[]} [peak_pp_ci95]
 */

const ONE_SPEED = 1.03;

/** Runs at one speed have no curves to show. Their vector diagrams say it all. @param {Api.Curves} curves */
function isSweep({ rpm, channels }) {
  const known = rpm.filter((_, at) => channels.some((each) => each.amplitude_pp[at] !== null));
  return Number(known.at(-1)) > ONE_SPEED * known[0];
}

/** @param {Api.BalancingJob} job */
export function comparison(job) {
  const round = job.rounds.at(-1);
  const verified = round && (job.status !== "open" || !job.prediction);
  const after = verified ? job.after : null;
  const trimming = !after && job.after;
  /** @param {string} unit */
  function acceptPp(unit) {
    const ours = job.rig === context.config.name ? context.levels.find((probe) => probe.unit === unit) : undefined;
    return (job.verdict?.unit === unit ? job.verdict.accept_pp : job.verdict && ours?.accept_pp) ?? null;
  }
  const prediction = verified ? round.prediction : job.prediction;
  return curvePlots(trimming ? "Now" : "Baseline", trimming || job.before, prediction, after, acceptPp);
}

/**
 * @param {string} title Of the first plot.
 * @param {Shown | null} before
 * @param {Shown | null} prediction
 * @param {Shown | null} after
 * @param {(unit: string) => number | null} acceptPp
 */
export function curvePlots(title, before, prediction, after, acceptPp = () => null) {
  if (!before?.curves || !isSweep(before.curves)) return null;
  const units = new Set([before.peak.unit, ...before.curves.channels.map((each) => each.unit)]);
  const plots = [...units].map((unit) => {
    const mostPp = prediction?.peak.unit === unit ? (prediction.peak_pp_ci95?.[1] ?? 0) : 0;
    const topPp = 1.15 * largest([peakOf(prediction, unit), peakOf(after, unit), mostPp, acceptPp(unit)]);
    return box(
      "columns",
      curvesPanel(title, before, unit, acceptPp(unit)),
      curvesPanel("Predicted", prediction, unit, acceptPp(unit), topPp),
      curvesPanel("Measured", after, unit, acceptPp(unit), topPp),
    );
  });
  const key =
    "The predicted and measured plots have the same scale, which differs from the first plot's. The shading is the 95 % interval.";
  return [plots, hint("The curves show 1X. Compensated means that the slow roll is subtracted. ", prediction && key)];
}

/** @param {Shown | null} shown @param {string} unit */
const peakOf = (shown, unit) =>
  largest(shown?.curves?.channels.flatMap((each) => (each.unit === unit ? each.amplitude_pp : [])) ?? [0]);

/** @param {string} title @param {Shown | null} shown @param {string} unit @param {number | null} acceptPp @param {number} [topPp] */
function curvesPanel(title, shown, unit, acceptPp, topPp) {
  if (!shown?.curves)
    return panel(title, empty(`The ${title === "Predicted" ? "prediction" : "verification run"} will show here.`));
  const { rpm, channels } = shown.curves;
  const curves = channels
    .map((channel, at) => ({ ...channel, rpm, phase_lag_deg: [], colour: colour(at) }))
    .filter((curve) => curve.unit === unit);
  if (!curves.length) return panel(title, empty("The drawing predicts only what the proximity probes read."));
  const { factor } = scaleOf(unit);
  const shapes = acceptPp === null ? [] : [level(acceptPp * factor, "Accept", ALERT)];
  const figure = bodeFigure(curves, { shapes, amplitudeAxis: topPp ? { range: [0, topPp * factor] } : {} });
  // The peak is that of the proximity probes, if there are any. Casing sensors beside them have no slow roll.
  const kind = compensation(unit === shown.peak.unit && shown.peak.compensated);
  const head = `${title} · peak ${amplitude(peakOf(shown, unit), unit)}`;
  return panel({ title: head, tools: hint(kind), class: "plot" }, plot(title, figure));
}
