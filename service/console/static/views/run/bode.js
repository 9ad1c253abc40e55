import { AMPLITUDE_TOP, bodeFigure } from "../../charts/bode.js";
import { largest } from "../../charts/curves.js";
import { alarmMarks, criticalMarks, operatingMarks } from "../../charts/marks.js";
import { INK } from "../../charts/palette.js";
import { logScale, plot } from "../../charts/plot.js";
import { polarFigure } from "../../charts/polar.js";
import { get } from "../../core/api.js";
import { mountOf, scaled } from "../../core/conventions.js";
import { box, panel } from "../../ui/panels.js";
import { cursorBar, loadCursor } from "./cursor.js";
import { isOn, keptToggle, plotArea } from "./toolbar.js";
import { bodeSpots, curveAt, goesBothWays, polarSpots, vectorsPanel } from "./vectors.js";

/** @typedef {import("./cursor.js").Cursor} Cursor */
/** @typedef {import("../../charts/curves.js").Curve} Curve */

const MOST_CURVES = 8;
const MOST_DECADES = 4;
export const [LOG, UNWRAP] = ["Log scale", "Unwrap phase"];
const DIRECT = "Direct and alarms";

/** @type {import("./run.js").Tab} */
export const bodeTab = (run) =>
  plotArea([run], ["channel", "order", "compensated", "wholeRun"], async (choices, reload) => {
    const cursor = await loadCursor(run, choices);
    const { channel, points } = cursor;
    const [{ order }, { compensated }] = [choices, points];
    const alike =
      points.channels.length > MOST_CURVES ? [channel] : points.channels.filter((each) => each.unit === channel.unit);
    const curves = alike.map((each) => curveAt(cursor, each, order, isOn(UNWRAP)));
    const chosen = curves[alike.indexOf(channel)];
    const hasDirect = order === 1 && channel.direct_pp.some((value) => value !== null);
    const direct = hasDirect && isOn(DIRECT, true) ? directCurve(chosen, channel) : null;
    const figure = bodeFigure(direct ? [...curves, direct] : curves, { order });
    scaleAmplitudes(figure, direct ? [...curves, direct] : curves, direct ? channel : null);
    if (direct) figure.layout.yaxis.title.text = `Direct and ${figure.layout.yaxis.title.text}`;
    const bode = cursor.attach(markedPlot(run, cursor, "Bode plot", figure), "x", bodeSpots(curves));
    const mount = mountOf(run.config, channel.name);
    const polar =
      run.has_phase && cursor.attach(plot("Polar plot", polarFigure([chosen], mount)), null, polarSpots(chosen));
    const title = `${cursor.byTime ? "Against time" : "Bode"} · ${order}X, ${compensated ? "compensated" : "uncompensated"}`;
    const tools = box("row", hasDirect && keptToggle(DIRECT, true, reload), scaleToggles(run.has_phase, reload));
    return [
      cursorBar(cursor),
      box(
        `columns grow at-cursor ${polar ? "wide-left" : "with-table"}`,
        panel({ title: title + (goesBothWays(cursor) ? " · dashed: falling" : ""), tools, class: "plot" }, bode),
        box(
          "stack",
          polar && panel({ title: `Polar · ${channel.name}`, class: "plot grow" }, polar),
          vectorsPanel(cursor),
        ),
      ),
    ];
  });

/** @param {boolean} hasPhase @param {() => void} reload */
export const scaleToggles = (hasPhase, reload) => [
  keptToggle(LOG, false, reload),
  hasPhase && keptToggle(UNWRAP, false, reload),
];

/** @param {Curve} curve @param {Api.ChannelVectors} channel @returns {Curve} */
export const directCurve = (curve, { name, direct_pp }) => ({
  ...curve,
  name: `Direct ${name}`,
  colour: INK,
  width: 0.8,
  amplitude_pp: direct_pp,
  phase_lag_deg: [],
  unwrapped_lag_deg: undefined,
  flags: undefined,
});

/**
 * Give a Bode plot the chosen scale, and the alarm levels of the probe whose direct amplitude it draws.
 * @param {import("../../charts/plot.js").Figure} figure
 * @param {Curve[]} curves
 * @param {Api.ChannelVectors | null} alarmed
 */
export function scaleAmplitudes({ layout }, curves, alarmed) {
  const sizes = curves.flatMap((curve) => scaled(curve.amplitude_pp, curve.unit));
  const [log, top] = [isOn(LOG), layout.yaxis.domain[1]];
  const ofCurves = Math.max(0, largest(sizes)) || 1;
  const { highest = ofCurves, ...marks } = alarmed ? alarmMarks(alarmed, ofCurves, { log, top }) : {};
  const least = Math.max(ofCurves / 10 ** MOST_DECADES, -largest(sizes.map((size) => (size ? -size : null))));
  const scale = log ? logScale(0.8 * Math.min(least, ofCurves), highest) : { range: [0, 1.12 * highest] };

  Object.assign(layout, marks, { yaxis: { ...layout.yaxis, ...scale } });
}

/**
 * A plot against speed, with the operating range. The critical speeds join it once they are fitted.
 * @param {Api.Run} run
 * @param {Cursor} cursor
 * @param {string} label
 * @param {import("../../charts/plot.js").Figure} figure
 */
export function markedPlot(run, cursor, label, { traces, layout }) {
  const { rpm, operating_rpm, legs } = cursor.points;
  if (legs[0].direction === "steady") return plot(label, { traces, layout });
  const range = [Math.min(...rpm), Math.max(...rpm)];
  const { shapes: band, keys } = operatingMarks(operating_rpm, range);
  const shapes = [...(layout.shapes ?? []), ...band];
  const element = plot(label, { traces, keys, layout: { ...layout, shapes, uirevision: "kept" } });
  get(`/runs/${run.id}/criticals`).then(
    (/** @type {Api.RunCriticals} */ { modes }) => {
      const height = layout.yaxis2 ? { y: AMPLITUDE_TOP, yanchor: "bottom" } : { y: 1, yanchor: "top" };
      const marks = criticalMarks(modes, range, height);
      const annotations = [...(layout.annotations ?? []), ...marks.annotations];
      const marked = { ...layout, shapes: [...shapes, ...marks.shapes], annotations };
      if (marks.shapes.length) element.show({ traces, layout: marked, keys: [...marks.keys, ...keys] });
    },
    () => {}, // The plot is whole without them, and the tab of the critical speeds gives the reason.
  );
  return element;
}
