import { get, send } from "../../core/api.js";
import { mayOperate } from "../../core/context.js";
import { angleSense } from "../../core/conventions.js";
import { fill } from "../../core/dom.js";
import {
  angleWithInterval,
  DASH,
  figure,
  fixed,
  labelOf,
  range,
  toInterval,
  withInterval,
  words,
} from "../../core/format.js";
import { action, checkbox, form, numberField, numberIn, selectField, submitButton } from "../../ui/controls.js";
import { badge, box, warningList, empty, folded, hint, notice, panel, region, table } from "../../ui/panels.js";
import { fitPlots } from "./fit-plots.js";

/** @typedef {Api.StoredIdentification} Fit */
/** @typedef {(change: Partial<Record<keyof Fit["request"], unknown>>) => Promise<void>} Refit */

const OUTDATED = "An earlier version stored this fit, and it may list false modes. Press “Find modes again”.";

/** @type {import("./run.js").Tab} */
export function criticalsTab(run) {
  const path = `/runs/${run.id}/identifications`;
  const element = box("stack grow");

  /** @param {Fit} fit */
  function show(fit) {
    /** @type {Refit} */
    const refit = async (change) => show(await send("POST", path, { ...fit.request, curves: true, ...change }));
    fill(
      element,
      fit.outdated && fit.method === "modal" && notice("warn", OUTDATED),
      modesPanel(fit, refit),
      warningList(fit.warnings),
      warningList(fit.findings, "info"),
      fit.candidates.length > 0 && candidatesPanel(fit.candidates),
      fitPlots(run, fit),
    );
  }

  return region(async () => {
    if (run.status === "running") return empty("Critical speeds are fitted once the run has ended.");
    /** @type {{items: Fit[]}} */
    const { items } = await get(path, { limit: 1 });
    if (!items.length && !mayOperate()) return empty("Nobody has fitted this run yet, and your token is read-only.");
    show(items[0] ?? (await send("POST", path, { method: run.has_phase ? "modal" : "jeffcott" })));
    return element;
  }, "Fitting the modes…").element;
}

/** Q and the amplification factor are as uncertain as the damping. @param {Fit["modes"][0]} mode @param {number | null} value */
function factor({ damping_ratio, damping_ratio_ci95 }, value) {
  if (value === null) return DASH;
  const ends = damping_ratio_ci95.map((end) => (value * end) / damping_ratio);
  return toInterval(value, ends);
}

/** @param {Api.CandidateDocument[]} candidates */
function candidatesPanel(candidates) {
  const rows = candidates.map(({ rpm, reason, message }) => [fixed(rpm), badge("plain", words(reason)), message]);
  return panel(
    { title: "Candidates, not confirmed", tools: hint("These are not used for margins, findings or advice") },
    table(["Near (rpm)#", "Reason", "How to check it"], rows),
  );
}

/** @param {Fit} fit @param {Refit} refit */
function modesPanel(fit, refit) {
  const speeds = fit.modes.map((mode) => mode.rpm);
  const withModes = (/** @type {number[]} */ modes_rpm) => refit({ modes_rpm, guesses_rpm: [] });
  const rows = fit.modes.map((mode, at) => [
    [at + 1, !mode.crossed && " ", !mode.crossed && badge("warn", "Not crossed")],
    withInterval(mode.rpm, mode.rpm_ci95),
    withInterval(
      100 * mode.damping_ratio,
      mode.damping_ratio_ci95.map((end) => 100 * end),
    ),
    factor(mode, mode.q_factor),
    factor(mode, mode.amplification_factor),
    angleWithInterval(mode.correction_angle_deg, mode.correction_angle_ci95),
    mode.reference_channel,
    mode.margin
      ? badge(
          mode.margin.acceptable ? "good" : "warn",
          `${fixed(mode.margin.actual_percent)} %, needs ${fixed(mode.margin.required_percent)} %`,
        )
      : DASH,
    action("Remove", () => withModes(speeds.toSpliced(at, 1)), {
      class: "small",
      "aria-label": `Remove mode ${at + 1}`,
    }),
  ]);
  const headers = [
    "Mode",
    "Speed (rpm)#",
    "Damping (%)#",
    "Q#",
    "Amplification#",
    `Correction, ${angleSense()}#`,
    "Reference probe",
    "Separation margin",
    "",
  ];
  const add = form(
    (values) => withModes([...speeds, Number(values.get("rpm"))].sort((a, b) => a - b)),
    box(
      "row",
      numberField("Add a mode near (rpm)", "rpm", { required: true, min: 1 }),
      submitButton("Add and refit", { class: null }),
      action("Find modes again", () => refit({ modes_rpm: null, guesses_rpm: [] })),
    ),
  );
  const more = folded("Range, method, mass and sweep rate", options(fit.request, refit));
  more.open = fit.warnings.some(({ message }) => message.includes(labelOf("sweep_rate_rpm_s")));
  const summary = `${range(fit.range_rpm)} rpm · ${fit.points_used} readings, ${fit.points_left_out} left out · misfit ${figure(fit.misfit_rms, 2)} RMS`;
  const tools = hint(`${summary}${fit.sweep_corrected ? " · corrected for the sweep" : ""} · ± is the 95 % interval`);
  return panel(
    { title: "Modes", tools },
    rows.length
      ? table(headers, rows)
      : hint("No mode was confirmed in this range. If you see a peak, add a mode near it."),
    box("columns", add, more),
  );
}

/** @param {Fit["request"]} request @param {Refit} refit */
function options(request, refit) {
  /** @param {FormData} values */
  const apply = (values) => {
    const [from, to] = [numberIn(values, "from"), numberIn(values, "to")];
    return refit({
      method: values.get("method"),
      range_rpm: from === undefined && to === undefined ? null : [from ?? 0, to ?? 1e7],
      mass_kg: numberIn(values, "mass_kg") ?? null,
      sweep_rate_rpm_s: numberIn(values, "sweep_rate_rpm_s") ?? null,
      sweep_aware: values.has("sweep_aware"),
    });
  };
  const fields = box(
    "fields",
    selectField(
      "Method",
      [
        ["modal", "Modal"],
        ["jeffcott", "Jeffcott"],
      ],
      request.method,
      { name: "method" },
    ),
    numberField("From (rpm)", "from", { value: request.range_rpm?.[0], min: 0 }),
    numberField("To (rpm)", "to", { value: request.range_rpm?.[1], min: 0 }),
    numberField("Disc mass (kg)", "mass_kg", { value: request.mass_kg, min: 0 }),
    numberField(labelOf("sweep_rate_rpm_s"), "sweep_rate_rpm_s", { value: request.sweep_rate_rpm_s }),
    checkbox("Correct for the sweep", { name: "sweep_aware", checked: request.sweep_aware }),
    submitButton("Refit", { class: null }),
  );
  return form(apply, fields);
}
