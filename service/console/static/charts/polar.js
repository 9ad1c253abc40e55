import { ticks } from "../canvas/scales.js";
import { clockwiseDeg, countsLag, phaseName, scaled } from "../core/conventions.js";
import { fixed } from "../core/format.js";
import { flaggedMarker, hoverTexts, unitsOf } from "./bode.js";
import { flaggedIn, largest, picked, polarLabels, polarPoint, shownPhases } from "./curves.js";
import { AXIS, GRID, INK, MUTED, PAPER } from "./palette.js";
import { plain } from "./plot.js";

/** @typedef {import("./curves.js").Curve} Curve */
/** @typedef {import("../core/conventions.js").Mount} Mount */

const LABEL_CLEARANCE = 0.3;

/**
 * As seen from the motor: zero is at the probe, and lag grows against rotation.
 * @param {Curve[]} curves
 * @param {Mount} mount
 * @param {"path" | "peaks"} speeds Where the speed labels go: along the first curve, or at the others' peaks.
 * @returns {import("./plot.js").Figure}
 */
export function polarFigure(curves, mount, speeds = "path") {
  const reach = largest(curves.flatMap((curve) => scaled(curve.amplitude_pp, curve.unit))) || 1;
  const [unit] = unitsOf(curves);
  const traces = curves.flatMap((curve, index) => {
    const { colour: color } = curve;
    const texts = hoverTexts(curve);
    const [sizes, phases] = [scaled(curve.amplitude_pp, curve.unit), shownPhases(curve.phase_lag_deg)];
    /** @param {number[]} at @param {object} style */
    const trace = (at, style) => ({
      type: "scatterpolar",
      name: plain(curve.name),
      legendgroup: `curve ${index}`,
      showlegend: false,
      hovertext: picked(texts, at),
      hoverinfo: "text+name",
      connectgaps: curve.sparse,
      r: picked(sizes, at),
      theta: picked(phases, at),
      text: picked(curve.rpm, at).map((rpm) => fixed(rpm)),
      ...style,
    });
    const clearance = speeds === "path" ? LABEL_CLEARANCE * reach : Infinity;
    const labels =
      !curve.time_s && (index === 0) === (speeds === "path")
        ? polarLabels({ ...curve, amplitude_pp: sizes }, clearance)
        : [];
    const textposition = labels.map((at) => outside(curve, at, mount));
    const [mode, marker] = [curve.dots ? "markers" : "lines", { color, size: 4 }];
    return [
      ...(curve.parts ?? [{ first: 0, last: curve.rpm.length, dash: curve.dash }]).map(({ first, last, dash }, part) =>
        trace([...curve.rpm.keys()].slice(first, last + 1), {
          mode,
          marker,
          line: { color, dash, width: 1.8 },
          showlegend: part === 0,
        }),
      ),
      trace(flaggedIn(curve), { mode: "markers", marker: flaggedMarker(color) }),
      trace(labels, {
        mode: "markers+text",
        marker: { color: INK, size: 5 },
        textposition,
        textfont: { size: 11 },
        cliponaxis: false,
      }),
    ].filter((each) => each.r.length);
  });
  const grid = { gridcolor: GRID, linecolor: AXIS, tickfont: { size: 11, color: MUTED } };
  const tickvals = Array.from({ length: 12 }, (_, step) => 30 * step);
  const angularaxis = {
    ...grid,
    rotation: 90 - mount.probeDeg,
    direction: clockwiseDeg(countsLag() ? 1 : -1, mount.rotation) > 0 ? "clockwise" : "counterclockwise",
    tickvals,
    ticktext: tickvals.map((angle) => (angle ? `${angle}°` : "<b>0° probe</b>")),
  };
  const angle = clearestSpoke(curves, mount);
  const rings = ticks([0, 1.2 * reach], 5).slice(1);
  const radialaxis = { ...grid, range: [0, 1.2 * reach], tickvals: rings, showline: false, angle, tickangle: angle };
  const turning = mount.rotation === "ccw" ? "↺ anticlockwise" : "↻ clockwise";
  const text = `Rings in ${plain(unit)} pp · ${phaseName().toLowerCase()} · labels in rpm · shaft turns ${turning}`;
  const caption = { text, xref: "paper", yref: "paper", x: 0.5, y: 0, yanchor: "top", yshift: -26, showarrow: false };
  const layout = {
    polar: { bgcolor: PAPER, angularaxis, radialaxis },
    annotations: [{ ...caption, font: { size: 11, color: MUTED } }],
    showlegend: curves.length > 1,
    legend: { orientation: "h", x: 0, y: 1, yref: "container", yanchor: "top" },
    margin: { l: 60, r: 60, t: curves.length > 1 ? 48 : 30, b: 48 },
  };
  return { traces, layout };
}

/** The side of a point that faces away from its neighbours' bend. @param {Curve} curve @param {number} at @param {Mount} mount */
function outside(curve, at, mount) {
  const place = (/** @type {number} */ index) =>
    polarPoint(curve.amplitude_pp[index] ?? 0, curve.phase_lag_deg[index] ?? 0, mount);
  const [[x, y], [x0, y0], [x1, y1]] = [at, Math.max(0, at - 3), Math.min(curve.rpm.length - 1, at + 3)].map(place);
  const [right, up] = [2 * x - x0 - x1, 2 * y - y0 - y1];
  return `${up < 0 ? "bottom" : "top"} ${right < 0 ? "left" : "right"}`;
}

/** The direction, anticlockwise from the right, in which the rings' numbers meet the least. @param {Curve[]} curves @param {Mount} mount */
function clearestSpoke(curves, mount) {
  const places = curves.flatMap((curve) =>
    curve.amplitude_pp.map((size, at) => polarPoint(size ?? 0, curve.phase_lag_deg[at] ?? 0, mount)),
  );
  const spokes = [0, 45, 90, 135, 180, 225, 270, 315];
  const crowding = spokes.map((deg) => {
    const near = places.filter(([x, y]) => Math.cos(Math.atan2(y, x) - (deg * Math.PI) / 180) > 0.92);
    return largest([0, ...near.map(([x, y]) => Math.hypot(x, y))]);
  });
  return spokes[crowding.indexOf(Math.min(...crowding))];
}
