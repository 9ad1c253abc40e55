import { dashed, drawGraph, wholeArea } from "../../canvas/graph.js";
import { stroke, surface, write } from "../../canvas/surface.js";
import { ALERT, colour, MUTED } from "../../charts/palette.js";
import { context } from "../../core/context.js";
import { h, setText } from "../../core/dom.js";
import { fixed } from "../../core/format.js";
import { toggle } from "../../ui/controls.js";
import { hint, messageOf, panel } from "../../ui/panels.js";

/** Noise must not fill the plot, and pass for a signal. */
const LEAST_SPAN_V = 1;

export function keyphasorPanel() {
  const { name, index } = context.config.keyphasor;
  const pulses = surface(`Waveform of ${index ?? name}`);
  const encoder = index ? surface(`Waveform of ${name}`) : null;
  const [title, found] = [h("span", {}, "Keyphasor"), hint()];
  let isHeld = false;
  const hold = toggle("Hold the picture", false, (checked) => (isHeld = checked));

  /** @param {Api.LiveCheck | null} check */
  function show(check) {
    if (isHeld) return;
    const state = check?.rpm ? `${fixed(check.rpm)} rpm` : check?.pulses ? "no pulses" : "no reading";
    setText(title, `Keyphasor · ${state}`);
    setText(found, check ? findings(check) : "");
    pulses.paint(painter(check?.pulses, check?.threshold_v, check?.release_v));
    encoder?.paint(painter(check?.encoder));
  }

  return { element: panel({ title, tools: hold, class: "plot keyphasor" }, pulses, encoder, found), show };
}

/** @param {Api.LiveCheck} check */
function findings({ keyphasor, no_pulses, pulses, threshold_v, sample_rate_hz, drive_running }) {
  const quality =
    keyphasor &&
    `The pulses are ${fixed(keyphasor.pulse_height_v, 1)} V high and ${fixed(keyphasor.pulse_width_deg)}° wide, with ` +
      `${fixed(keyphasor.jitter_deg, 2)}° of jitter. ${keyphasor.repaired_revolutions} of ${keyphasor.revolutions} turns were repaired.`;
  return [
    quality,
    pulses && threshold_v == null && "The threshold is automatic: it is set when pulses are found.",
    no_pulses && !drive_running && `If the rotor is turning: ${messageOf(no_pulses)}`,
    sample_rate_hz && `Sampling at ${fixed(sample_rate_hz)} S/s.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/**
 * @param {Api.Outline | null} [trace]
 * @param {number | null} [threshold]
 * @param {number | null} [release]
 * @returns {import("../../canvas/surface.js").Painter}
 */
const painter = (trace, threshold, release) => (pen, width, height) => {
  const known = [...(trace?.values ?? []), threshold].filter((value) => value != null);
  if (!trace || !known.length) return;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  // In whole steps, so that the axis keeps still.
  const step = high - low > 3 ? 1 : 0.25;
  const room = Math.max(0.08 * (high - low), (LEAST_SPAN_V - (high - low)) / 2);
  const range = [step * Math.floor((low - room) / step), step * Math.ceil((high + room) / step)];
  const time = { label: "Time (ms)", range: [0, trace.span_ms] };
  drawGraph(pen, wholeArea(width, height), time, { label: `${trace.name} (V)`, range }, (place) => {
    const points = trace.values.map((value, at) => place((at * trace.span_ms) / (trace.values.length - 1), value));
    stroke(pen, points, colour(0), 1.5);
    /** @type {(label: string, level: number, other: number, tone: string) => void} */
    const rule = (label, level, other, tone) => {
      const [from, to] = time.range.map((ms) => place(ms, level));
      dashed(pen, [from, to], tone);
      write(pen, `${label} ${fixed(level, 2)} V`, to[0] - 8, to[1] + (level > other ? -9 : 10), "right", tone);
    };
    if (threshold != null) rule("Threshold", threshold, release ?? range[0], ALERT);
    if (threshold != null && release != null) rule("Release", release, threshold, MUTED);
  });
};
