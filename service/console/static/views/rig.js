import { get, send } from "../core/api.js";
import { context } from "../core/context.js";
import { angleSense, phaseName } from "../core/conventions.js";
import { fill, h } from "../core/dom.js";
import { amplitude, duration, lifeShare, range, weightList } from "../core/format.js";
import { action, toast } from "../ui/controls.js";
import { box, warningList, facts, figures, heading, hint, panel, region, table } from "../ui/panels.js";
import { modelPanels } from "../ui/rotor-model.js";
import { weightsEditor } from "../ui/weights-editor.js";
import { stepPanel } from "./jobs/step.js";

/** @type {import("../core/router.js").View} */
export function rigView() {
  const { config } = context;
  return [
    heading(config.name, h("a", { class: "push", href: "docs", target: "_blank" }, "REST API")),
    config.planes.length > 0 && box("stack", ledger()),
    box("columns", setUp(config), box("stack", panel("Shaft's life", life(config)), probes(config))),
    box("stack", region(drawing).element),
  ];
}

async function drawing() {
  /** @type {Api.RigDrawing} */
  const { model, problem } = await get("/rig/drawing");
  return [model && modelPanels(model), problem && hint(`To balance without trial weights: ${problem}`)];
}

function ledger() {
  const area = region(async () => {
    /** @type {Api.Weights} */
    const { weights } = await get("/rig/weights");
    const saving = box("row");
    const editor = weightsEditor({ leave_on: weights }, (draft, untouched) => {
      const save = async () => {
        await send("PUT", "/rig/weights", { weights: draft });
        toast("good", "The weights are recorded.");
        await area.reload();
      };
      fill(saving, action("Record these weights", save, { class: "primary", disabled: untouched }));
    });
    const about = hint(
      "Every run stores this list, so it must match the rotor. On the simulated rig, recording a weight mounts it.",
    );
    return stepPanel(
      "Weights on the rotor",
      editor.drawing,
      h("p", {}, `Recorded: ${weightList(weights)}`),
      about,
      editor.tools,
      editor.checklist,
      saving,
    );
  });
  return area.element;
}

/** @param {Api.RigConfig} config */
const setUp = ({ rotation, speed, balancing, keyphasor }) =>
  panel(
    "Set-up",
    facts([
      ["Rotation", `${rotation === "cw" ? "Clockwise" : "Counter-clockwise"}, seen from the motor`],
      ["Conventions", `${phaseName()}; weights counted ${angleSense()}`],
      ["Keyphasor", `${keyphasor.angle_deg}° clockwise from the top`],
      ["Speed", `${range([speed.min_rpm, speed.max_rpm])} rpm, at up to ${speed.max_rate_rpm_s} rpm/s`],
      speed.operating_rpm && ["Operating range", `${range(speed.operating_rpm)} rpm`],
      speed.slow_roll_rpm !== null && ["Slow roll", `${speed.slow_roll_rpm} rpm`],
      speed.avoid_rpm.length > 0 && ["Speeds to avoid", `${speed.avoid_rpm.map((band) => range(band)).join(", ")} rpm`],
      ["Kit of masses", balancing.kit_g.length ? `${balancing.kit_g.join(", ")} g` : "Any mass"],
    ]),
    hint("To change these, edit the rig's config file and restart the service."),
  );

/** @param {Api.RigConfig} config */
function probes(config) {
  const rows = config.probes.map((probe, at) => {
    const { alert, trip, unit, measure } = context.levels[at];
    return [
      probe.name,
      probe.station,
      probe.sensitivity ?? `${probe.sensitivity_v_mm} V/mm`,
      `${probe.angle_deg}°`,
      amplitude(alert, unit, measure),
      amplitude(trip, unit, measure),
    ];
  });
  const header = ["Probe", "Station", "Sensitivity", "Clockwise from the top#", "Alert#", "Trip#"];
  return panel("Probes", table(header, rows));
}

/** @param {Api.RigConfig} config */
function life(config) {
  if (!config.shaft?.fatigue)
    return hint("To add up the fatigue damage of all runs, add [shaft] and [shaft.fatigue] to the rig's config.");
  return region(async () => {
    /** @type {Api.ShaftLife} */
    const { damage, turns, time_s, run_count, warnings } = await get("/fatigue");
    return [
      figures([
        ["Life used", lifeShare(damage)],
        ["Runs", String(run_count)],
        ["Turns", String(turns)],
        ["Running time", duration(time_s)],
      ]),
      ...warningList(warnings),
    ];
  }).element;
}
