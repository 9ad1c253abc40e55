import { plot } from "../../charts/plot.js";
import { get } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { dateTime, duration, words } from "../../core/format.js";
import { button, choice } from "../../ui/controls.js";
import { badge, box, empty, folded, hint, panel, region, table, warningList } from "../../ui/panels.js";
import { runLink } from "../jobs/step.js";
import { chosenProbe, forgetOtherProbe, probeChoice } from "./probe.js";
import { isTrip, trendFigure } from "./trend-figure.js";

/** @type {import("../../ui/controls.js").Options} */
const SPANS = [
  ["600", "10 min"],
  ["3600", "1 h"],
  ["86400", "1 day"],
  ["604800", "1 week"],
  ["2592000", "30 days"],
  ["", "All"],
];
const REFRESH_MS = 5000;
const SHORTEST_MS = 5000;
const POINTS = 800;

/** The last `span` seconds, unless `zoom` gives a start and an end in ms. It outlasts a change of the unit. */
const shown = { span: "3600", zoom: /** @type {number[] | null} */ (null) };

/** @type {import("../../core/router.js").View} */
export function trendTab(signal) {
  forgetOtherProbe();
  const [probes, spans] = [box("row"), box("row")];
  let range = [0, 0];
  let refresh = async () => {};

  const show = (/** @type {Partial<typeof shown>} */ change) => {
    Object.assign(shown, change);
    area.reload();
  };
  /** Move by a share of the width, and scale the width. @param {number} shift @param {number} scale */
  const move = (shift, scale) => {
    const width = range[1] - range[0];
    range = [-1, 1].map((side) => range[0] + width * (0.5 + shift) + (side * Math.max(width * scale, SHORTEST_MS)) / 2);
    show({ zoom: range });
  };

  const area = region(async () => {
    refresh = async () => {};
    const pick = (/** @type {string} */ span) => show({ span, zoom: null });
    fill(spans, hint("Last"), choice("Span", SPANS, shown.zoom ? "none" : shown.span, pick));
    const [trend, asked] = [await fetchTrend(), Date.now()];
    range = rangeOf(trend);
    fill(probes, probeChoice(trend.former_probes, area.reload));
    if (!trend.samples.length) {
      refresh = async () => void ((await fetchTrend()).samples.length && area.reload());
      return [warningList(trend.warnings), empty("There are no readings in this time. Choose a longer span.")];
    }
    const figure = plot("Trend", trendFigure(trend));
    const [about, warnings, events] = [hint(), box("stack"), box("stack")];
    const describe = (/** @type {Api.TrendDocument} */ now) => {
      fill(about, `Each point is the peak of ${stepOf(now)}. 1X and 2X are uncompensated. Drag to zoom.`);
      fill(warnings, warningList(now.warnings));
      warnings.hidden = !now.warnings.length;
      if (!events.querySelector("[open]")) fill(events, eventList(now));
    };
    describe(trend);
    figure.addEventListener("relayout", (event) => {
      const change = /** @type {CustomEvent} */ (event).detail;
      const zoom = [0, 1].map((end) => Date.parse(String(change[`xaxis.range[${end}]`]).replace(" ", "T")));
      const isReset = change["xaxis.autorange"] || zoom.every((ms, end) => Math.abs(ms - range[end]) < 2);
      if (isReset) show({ zoom: null });
      else if (zoom[0] < zoom[1]) show({ zoom });
    });
    let refreshed = asked;
    refresh = async () => {
      if (Date.now() - refreshed < Math.min(500 * trend.step_s, 60_000)) return;
      refreshed = Date.now();
      const now = await fetchTrend();
      if (!figure.isConnected || figure.matches(":active") || shown.zoom) return;
      range = rangeOf(now);
      figure.figure = trendFigure(now);
      describe(now);
      await figure.draw();
    };
    const title = `Trend · ${trend.probes[0]}`;
    return [warnings, panel({ title, class: "plot tall grow" }, figure, about), events];
  });

  // A lost connection has its own banner.
  const timer = setInterval(() => shown.zoom || document.hidden || refresh().catch(() => {}), REFRESH_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  const moves = box(
    "row",
    button("Earlier", () => move(-0.5, 1)),
    button("Later", () => move(0.5, 1)),
    button("Zoom in", () => move(0, 1 / 3)),
    button("Zoom out", () => move(0, 3)),
  );
  return [box("row toolbar", probes, spans, moves), area.element];
}

/** @returns {Promise<Api.TrendDocument>} */
async function fetchTrend() {
  const { name, unit } = chosenProbe();
  const [start, end] = shown.zoom?.map((ms) => new Date(Math.min(Math.max(ms, 0), 2e14)).toISOString()) ?? [];
  const span_s = shown.zoom ? null : shown.span;
  /** @type {Api.TrendDocument} */
  const trend = await get("/rig/trend", { probe: name, unit, points: POINTS, start, end, span_s });
  // The first minutes of a new rig would be a thin stripe at the end of the span.
  const first = trend.samples[0]?.since;
  return span_s && first && Date.parse(first) > Date.parse(trend.start) ? { ...trend, start: first } : trend;
}

/** @param {Api.TrendDocument} trend */
const rangeOf = ({ start, end }) => [Date.parse(start), Date.parse(end)];

/** Older readings may be coarser than the step that was asked for. @param {Api.TrendDocument} trend */
function stepOf({ step_s, samples }) {
  const longestS = Math.max(1, step_s, ...samples.map(({ since, at }) => (Date.parse(at) - Date.parse(since)) / 1000));
  return `${longestS > Math.max(1, step_s) ? "up to " : ""}${duration(longestS)}`;
}

/** @param {Api.TrendDocument} trend */
function eventList({ events, events_left_out }) {
  const rows = events
    .toReversed()
    .map((event) => [
      h("time", {}, dateTime(event.at)),
      badge(isTrip(event) ? "bad" : "warn", words(event.kind)),
      event.message,
      event.run_id !== null && runLink(event.run_id),
    ]);
  const more = events_left_out > 0 && hint(`${events_left_out} more are not shown. Choose a shorter span.`);
  const title = `Alerts and trips in this time: ${events.length + events_left_out}`;
  return events.length > 0 && folded(title, table(["Time", "Event", "What", "Run"], rows), more);
}
