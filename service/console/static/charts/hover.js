// What a plot says when the pointer rests on it: every number with its unit.

import { countsLag } from "../core/conventions.js";
import { amplitude, phase } from "../core/format.js";

/** Such as "192 µm pp at 87° lag". @param {number | null | undefined} sizePp @param {number | null | undefined} lagDeg @param {string} unit */
export const vectorText = (sizePp, lagDeg, unit) =>
  amplitude(sizePp, unit) + (sizePp == null || lagDeg == null ? "" : ` at ${phase(lagDeg)} ${phaseWord()}`);

export const phaseWord = () => (countsLag() ? "lag" : "lead");

/** Keeps plotly.js from reading a field into text that is already `plain`. @param {string} text */
export const literal = (text) => text.replaceAll("%", "&#37;");

/**
 * A trace that has no hover of its own takes the names and units from the titles of its axes.
 * @param {Record<string, any>} trace
 * @param {Record<string, any>} layout
 */
export function withHover(trace, layout) {
  if (!["scatter", "bar"].includes(trace.type) || trace.hovertemplate || trace.hoverinfo) return trace;
  const lines = ["x", "y"].map((side) => {
    const axis = layout[`${side}axis${(trace[`${side}axis`] ?? side).slice(1)}`] ?? {};
    const title = literal(axis.title?.text ?? "");
    const [, name = title, unit = ""] = title.match(/^(.*?) \((.*)\)$/) ?? [];
    const digits = unit === "rpm" ? ":.0f" : unit === "°" ? ":.1f" : ":.4~r";
    const format = ["date", "category"].includes(axis.type) || typeof trace[side]?.[0] === "string" ? "" : digits;
    const after = unit === "dimensionless" ? "" : `${unit === "°" ? "" : " "}${unit}`;
    return `${name}${name && ": "}%{${side}${format}}${after}`;
  });
  if (Array.isArray(trace.text) && !trace.mode?.includes("text")) lines.push("%{text}");
  return { ...trace, hovertemplate: `${lines.join("<br>")}<extra>${trace.name ? "%{fullData.name}" : ""}</extra>` };
}
