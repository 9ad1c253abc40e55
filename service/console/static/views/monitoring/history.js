import { plot } from "../../charts/plot.js";
import { get } from "../../core/api.js";
import { fill, h } from "../../core/dom.js";
import { amplitude, DASH, dateTime, phase, range, runTitle, withInterval, words } from "../../core/format.js";
import { toggle } from "../../ui/controls.js";
import { badge, box, empty, hint, pager, panel, region, statusBadge, table } from "../../ui/panels.js";
import { dampingFigure, probeFigure, probeOf, speedFigure, weightChange } from "./history-figures.js";
import { chosenProbe, probeChoice } from "./probe.js";

const POLL_MS = 2000;

const query = { imports: false, offset: 0, limit: 200 };

/** @type {import("../../core/router.js").View} */
export function historyTab(signal) {
  const probes = box("row");
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  let timer;
  query.offset = 0;
  const ask = (/** @type {Partial<typeof query>} */ change) => {
    Object.assign(query, { offset: 0 }, change);
    area.reload();
  };
  /** Draw again once more runs have their figures. @param {number} pending */
  const watch = (pending) => {
    clearTimeout(timer);
    if (!pending) return;
    timer = setTimeout(async () => {
      const now = signal.aborted ? null : await get("/rig/history", query).catch(() => ({ pending }));
      if (now?.pending === pending) watch(pending);
      else if (!signal.aborted) area.reload();
    }, POLL_MS);
  };
  const area = region(async () => {
    /** @type {Api.RotorHistory} */
    const history = await get("/rig/history", query);
    const { items, pending } = history;
    watch(pending);
    fill(
      probes,
      probeChoice(
        items.flatMap((run) => run.figures?.probes ?? []),
        area.reload,
      ),
    );
    if (!items.length)
      return empty("The history begins with the rig's first run.", h("a", { href: "#/live" }, "Take a run"));
    const [runs, probe] = [items.toReversed(), chosenProbe()];
    /** @type {(title: string, figure: import("../../charts/plot.js").Figure) => HTMLElement} */
    const shown = (title, figure) =>
      panel(
        { title, class: "plot short" },
        figure.traces.length ? plot(title, figure) : empty(pending ? "Not yet known." : "No run gave this figure."),
      );
    return [
      pending > 0 && h("p", { class: "hint", role: "status" }, `Runs that are still being analysed: ${pending}.`),
      box(
        "columns",
        shown("Critical speeds, from the first run shown", speedFigure(runs)),
        shown("Damping", dampingFigure(runs)),
      ),
      box(
        "columns",
        shown(`Peak 1X · ${probe.name}`, probeFigure(runs, probe, "peak")),
        shown(`Slow roll · ${probe.name}`, probeFigure(runs, probe, "slow roll")),
      ),
      panel(
        "Runs, newest first",
        runTable(items, probe),
        hint(
          "Bars and ± are 95 % intervals of one run's fit. They do not include a change of the rotor's temperature.",
        ),
        pager(history, (offset) => ask({ offset })),
      ),
    ];
  });
  const imports = toggle("Imported files too", query.imports, (imports) => ask({ imports }));
  return [box("row toolbar", probes, imports, hint("◆ marks a change of the weights.")), area.element];
}

/** @param {Api.HistoryRun[]} runs @param {import("./probe.js").Probe} probe */
function runTable(runs, probe) {
  const lines = (/** @type {string[]} */ texts) => (texts.length ? texts.map((text) => box("", text)) : DASH);
  const rows = runs.map((run) => {
    const [own, modes] = [probeOf(run, probe), run.figures?.modes ?? []];
    const percent = (/** @type {number[]} */ ends) => ends.map((each) => 100 * each);
    return [
      [
        h("a", { href: `#/runs/${run.id}/criticals`, class: "whole" }, runTitle(run)),
        hint(`${dateTime(run.created_at)}, ${range([run.min_rpm, run.max_rpm])} rpm`),
        run.status !== "completed" && statusBadge(run.status),
        (run.figures?.warnings ?? []).map(({ code }) => [" ", badge("warn", words(code))]),
      ],
      lines(modes.map((mode) => withInterval(mode.rpm, mode.rpm_ci95))),
      lines(modes.map((mode) => withInterval(100 * mode.damping_ratio, percent(mode.damping_ratio_ci95)))),
      own?.compensated_peak_pp != null
        ? [amplitude(own.compensated_peak_pp, probe.unit), hint("compensated")]
        : [amplitude(own?.peak_pp, probe.unit), own && hint("uncompensated")],
      own?.slow_roll_pp == null
        ? DASH
        : [amplitude(own.slow_roll_pp, probe.unit), hint(phase(own.slow_roll_phase_lag_deg))],
      lines(weightChange(run)),
    ];
  });
  return table(["Run", "Critical speeds (rpm)#", "Damping (%)#", "Peak 1X#", "Slow roll#", "Weights changed"], rows);
}
