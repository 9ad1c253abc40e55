import { get, url } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { dateTime, runOrigin, runTitle } from "../../core/format.js";
import { redraw } from "../../core/router.js";
import { runBadge } from "../../ui/alarms.js";
import { downloadLink, reportLink } from "../../ui/controls.js";
import { box, warningList, empty, folded, heading, hint, notice } from "../../ui/panels.js";
import { regionTab } from "../region/tab.js";
import { whirlTab } from "../whirl/tab.js";
import { runAlarms } from "./alarms.js";
import { bodeTab } from "./bode.js";
import { criticalsTab } from "./criticals.js";
import { detailsTab } from "./details.js";
import { findingsTab } from "./findings.js";
import { modelTab } from "./model.js";
import { centrelineTab, orbitsTab } from "./orbits.js";
import { hasSeverity, severityTab } from "./severity.js";
import { cascadeTab, mapTab } from "./spectra.js";
import { hasSamples, loadRun } from "./toolbar.js";
import { trendTab } from "./trend.js";
import { waveformTab } from "./waveform.js";

/** @typedef {import("../../core/dom.js").Child} Child */
/** @typedef {(run: Api.Run, views?: Child) => Child} Tab `views` are the links to the other views of its tab. */

/** Rows with one label are views of one tab. @type {[path: string, label: string, tab: Tab, view?: string][]} */
export const TABS = [
  ["bode", "Bode and polar", bodeTab],
  ["waveform", "Orbit and waveform", waveformTab, "At the cursor"],
  ["orbits", "Orbit and waveform", orbitsTab, "All orbits"],
  ["centreline", "Orbit and waveform", centrelineTab, "Centreline"],
  ["spectra", "Spectra", mapTab, "Map"],
  ["cascade", "Spectra", cascadeTab, "Cascade"],
  ["trend", "Trend", trendTab],
  ["severity", "Overall velocity", severityTab],
  ["criticals", "Critical speeds", criticalsTab],
  ["model", "Model", modelTab],
  ["whirl", "Whirl and stress", whirlTab],
  ["findings", "Findings", findingsTab],
  ["region", "Region", regionTab],
  ["details", "Details and export", detailsTab],
];
const POLL_MS = 1500;

/** @type {import("../../core/router.js").View} */
export async function runView(signal, id, asked) {
  const run = await loadRun(id);
  const [path, label, tab] = TABS.find(([each]) => each === asked) ?? TABS[0];
  const noOrbits = run.channels.filter(({ unit }) => !run.config || unit === "µm").length < 2;
  const hidden = [
    !hasSeverity(run) && "severity",
    !run.config?.shaft?.discs.length && "model",
    !run.config && "region",
    !hasSamples(run) && ["spectra", "cascade", (noOrbits || !run.has_phase) && ["waveform", "orbits", "centreline"]],
    noOrbits && ["orbits", "centreline"],
  ].flat(2);
  const shown = TABS.filter(([each]) => each === path || !hidden.includes(each));
  /** @type {(to: string, text: string | undefined, current: boolean, kind?: string) => HTMLElement} */
  const link = (to, text, current, kind) =>
    h("a", { href: `#/runs/${id}/${to}`, class: kind, "aria-current": current && "page" }, text);
  const links = shown
    .filter(([, each], at) => each !== shown[at - 1]?.[1])
    .map(([first, each]) => link(first, each, each === label));
  const views = shown
    .filter(([, each]) => each === label)
    .map(([each, , , view]) => link(each, view, each === path, "button"));
  const tools = box(
    "row push",
    run.kind === "import" && run.recording && h("a", { href: `#/runs/${id}/details` }, "Read the file again"),
    reportLink(url(`/runs/${id}/report`)),
    downloadLink("CSV", url(`/runs/${id}/points.csv`)),
  );
  if (run.status === "running" && path !== "details") redrawOnceEnded(run, signal);
  const warnings =
    run.warnings.length > 1
      ? folded(`${run.warnings.length} warnings about this run`, warningList(run.warnings))
      : warningList(run.warnings);
  return [
    heading(
      runTitle(run),
      runBadge(run),
      hint(`No. ${run.id} · ${runOrigin(run)} · ${dateTime(run.created_at)}`),
      tools,
    ),
    run.status === "running" &&
      notice(
        "info",
        "This run has not ended. This page does not update. ",
        h("a", { href: "#/live" }, "Watch it live"),
      ),
    run.reason && notice(run.status === "stopped" ? "info" : "bad", run.reason),
    runAlarms(run),
    warnings,
    h("nav", { class: "tabs", "aria-label": "Views of the run" }, links),
    tab(run, views.length > 1 && h("nav", { class: "views", "aria-label": `Views of ${label}` }, views)),
  ];
}

/** @param {Api.Run} run @param {AbortSignal} signal */
function redrawOnceEnded(run, signal) {
  const timer = setInterval(async () => {
    const { status } = await get(`/runs/${run.id}`).catch(() => run);
    if (status !== "running" && !signal.aborted) redraw();
  }, POLL_MS);
  if (signal.aborted) clearInterval(timer);
  signal.addEventListener("abort", () => clearInterval(timer));
}

/** Leads on to the critical speeds of the latest run that swept a range. @type {import("../../core/router.js").View} */
export async function latestCriticalsView(signal) {
  /** @type {{items: Api.RunSummary[]}} */
  const { items } = await get("/runs", { limit: 100 });
  const run = items.find((each) => each.status !== "running" && Number(each.max_rpm) > 1.1 * Number(each.min_rpm));
  if (run && !signal.aborted) location.replace(`#/runs/${run.id}/criticals`);
  const cure = hint(
    h("a", { href: "#/live" }, "Take a ramp"),
    " or ",
    h("a", { href: "#/runs" }, "import a file"),
    ".",
  );
  return (
    !run && [
      heading("Critical speeds"),
      empty("Critical speeds need a run through a range of speeds. There is no such run yet.", cure),
    ]
  );
}
