import { colour } from "../../charts/palette.js";
import { axis, line, plot } from "../../charts/plot.js";
import { get } from "../../core/api.js";
import { scaled, scaleOf } from "../../core/conventions.js";
import { h } from "../../core/dom.js";
import { amplitude, figure, range, words } from "../../core/format.js";
import { badge, box, warningList, hint, notice, panel, region, table } from "../../ui/panels.js";

/** @type {Record<string, string>} */
const NAMES = {
  two_x_hump: "2X peak at half a critical speed",
  subsynchronous: "Sub-synchronous vibration",
  split_criticals: "Widely split critical speeds",
  nonlinear_stiffness: "Bent peak",
};

/** @type {import("./run.js").Tab} */
export const findingsTab = (run) =>
  region(async () => {
    /** @type {Api.FindingsReport} */
    const { findings, checked, not_checked, observations, warnings } = await get(`/runs/${run.id}/findings`);
    const found = new Set(findings.map((finding) => finding.code));
    const rows = [
      ...checked.map((code) => {
        const seen = observations.find((each) => each.code === code)?.message;
        const result = found.has(code) ? badge("warn", "Found") : badge("good", seen ? "Normal" : "Not found");
        return [NAMES[code] ?? words(code), result, seen ?? ""];
      }),
      ...not_checked.map(({ code, message }) => [NAMES[code] ?? words(code), badge("plain", "Not checked"), message]),
    ];
    return [
      ...warningList(warnings),
      !findings.length &&
        notice("good", "No fault was found. This is true only for the faults that this run was able to check."),
      ...findings.map(findingPanel),
      panel("What was checked", table(["Fault", "Result", ""], rows)),
    ];
  }, "Looking for faults…").element;

/** @param {Api.FindingDocument} finding */
function findingPanel({ title, message, channels, range_rpm, evidence, plot: { x, y, x_label, y_label } }) {
  /** @param {number} value @param {string} unit */
  const quantity = (value, unit) => {
    if (unit.startsWith("µm")) return amplitude(value, "µm", unit.slice(3));
    return `${Number.isInteger(value) ? value : figure(value)} ${unit}`;
  };
  const inLengths = /, µm( pp)?$/;
  const [sizes, label] = [
    scaled(y, inLengths.test(y_label) ? "µm" : ""),
    y_label.replace(inLengths, `, ${scaleOf().unit}$1`),
  ];
  const rows = evidence.map(({ name, value, unit, limit }) => [
    name.charAt(0).toUpperCase() + name.slice(1),
    quantity(value, unit),
    limit === null ? "" : quantity(limit, unit),
  ]);
  const figureOf = {
    traces: [line(title, x, sizes, colour(1), { mode: "lines+markers" })],
    layout: { xaxis: axis(x_label), yaxis: axis(label) },
  };
  const text = box(
    "stack",
    h("p", {}, message),
    hint(`${channels.join(", ")} · ${range(range_rpm)} rpm`),
    table(["Evidence", "Value#", "Limit#"], rows),
  );
  return panel(title, box("columns short", text, plot(title, figureOf)));
}
