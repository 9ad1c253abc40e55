// What an import would store. A phase that runs the wrong way, or a wrong unit, shows here at a glance.

import { drawGraph, MARGIN } from "../../canvas/graph.js";
import { fullScale } from "../../canvas/scales.js";
import { dot, surface } from "../../canvas/surface.js";
import { colour } from "../../charts/palette.js";
import { phaseName, scaleOf, shownPhase } from "../../core/conventions.js";
import { h } from "../../core/dom.js";
import { fixed } from "../../core/format.js";
import { box, hint, panel } from "../../ui/panels.js";

const MOST_DRAWN = 8;

/** @type {(count: number, noun: string) => string} */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** @param {Api.ImportPreview} preview */
export function summary({ point_count, channels, speed_range_rpm, columns }) {
  const [low, high] = (speed_range_rpm ?? []).map((rpm) => fixed(rpm));
  const assumes = columns.some(
    ({ used, role_source, settings: { order, ...others } }) =>
      used && [role_source, ...Object.values(others).map((each) => each.source)].includes("assumed"),
  );
  const speeds = low === high ? `at ${low} rpm` : `from ${low} to ${high} rpm`;
  return `The run will have ${counted(point_count, "point")} of ${counted(channels.length, "channel")}, ${speeds}.${assumes ? " Check the dashed fields, which the file does not state." : ""}`;
}

/** Channels in another unit than the first would need an axis of their own. @param {Api.ImportPreview} preview */
export function resultPanel({ channels, speed_range_rpm }) {
  const { unit } = scaleOf(channels[0].unit);
  const drawn = channels.filter((channel) => scaleOf(channel.unit).unit === unit).slice(0, MOST_DRAWN);
  const sizes = drawn.map((channel) => channel.amplitude_pp.map((size) => size * scaleOf(channel.unit).factor));
  const [low, high] = speed_range_rpm ?? [0, 1];
  const room = Math.max(0.02 * (high - low), 0.002 * high);
  const speed = { label: "Speed (rpm)", range: [low - room, high + room] };
  const picture = surface("The 1X that will be stored", (pen, width, height) => {
    const [left, right, split] = [MARGIN.left, width - MARGIN.right, 0.38 * height];
    /** @type {(values: (number[] | undefined)[]) => (place: import("../../canvas/graph.js").Place) => void} */
    const dots = (values) => (place) =>
      drawn.forEach(({ rpm }, at) =>
        values[at]?.forEach((value, point) => dot(pen, place(rpm[point], value), colour(at), rpm.length > 9 ? 1.6 : 4)),
      );
    drawGraph(
      pen,
      { left, right, top: MARGIN.top, bottom: split },
      { ...speed, label: "" },
      { label: `${phaseName()} (°)`, range: [360, 0], ticks: [0, 180, 360] },
      dots(drawn.map((channel) => channel.phase_lag_deg?.map(shownPhase))),
    );
    drawGraph(
      pen,
      { left, right, top: split + 16, bottom: height - MARGIN.bottom },
      speed,
      { label: `1X (${`${unit} pp`.trim()})`, range: [0, fullScale(Math.max(...sizes.flat()))] },
      dots(sizes),
    );
  });
  const legend = drawn.map(({ name }, at) => {
    const mark = h("span", { "aria-hidden": "true" }, "● ");
    mark.style.color = colour(at);
    return h("span", {}, mark, name);
  });
  const others = channels.length > drawn.length && hint(`and ${channels.length - drawn.length} more, not drawn`);
  return panel({ title: "What will be stored", class: "plot result" }, picture, box("row", legend, others));
}
