// The fields of a speed profile, for a single run or a job.

import { context } from "../core/context.js";
import { fill } from "../core/dom.js";
import { labelOf, range } from "../core/format.js";
import { live } from "../core/live.js";
import { recall, remember } from "../core/memory.js";
import { button, checkbox, numberField, numberIn, selectField } from "./controls.js";
import { box, hint } from "./panels.js";

/** @type {Record<string, {label: string, fields: string[]}>} */
const KINDS = {
  ramp: { label: "Ramp", fields: ["from_rpm", "to_rpm", "rate_rpm_s", "and_back"] },
  steps: { label: "Steps", fields: ["from_rpm", "to_rpm", "step_rpm", "and_back"] },
  coast_down: { label: "Coast-down", fields: ["from_rpm"] },
  hold: { label: "Hold one speed", fields: ["rpm", "duration_s"] },
  follow: { label: "Follow (speed set by hand)", fields: [] },
};

/** @type {Record<string, string>} */
const LABELS = {
  from_rpm: "From (rpm)",
  to_rpm: "To (rpm)",
  rate_rpm_s: "Rate (rpm/s)",
  step_rpm: "Step (rpm)",
  rpm: "Speed (rpm)",
  duration_s: "Duration (s)",
};

const bandsKey = () => `avoid.${context.config.name}`;

/** Have this browser's next profiles stay out of these bands. @param {number[][]} bandsRpm */
export const adoptBands = (bandsRpm) => remember(bandsKey(), bandsRpm);

/** @returns {number[][]} */
const adoptedBands = () => recall(bandsKey(), []);

/** @param {Record<string, any>} initial @param {AbortSignal} signal */
export function profileFields(initial, signal) {
  let kind = initial.kind in KINDS ? String(initial.kind) : "ramp";
  const [element, fields] = [box("stack"), box("fields pairs")];

  function show() {
    const values = { ...defaults(kind), ...(kind === initial.kind && initial) };
    const inputs = KINDS[kind].fields.map((name) =>
      name === "and_back"
        ? checkbox("And back", { name, checked: values[name] })
        : numberField(LABELS[name], name, { value: values[name], required: true, ...limits(name) }),
    );
    fill(fields, inputs);
    const change = (/** @type {any} */ event) => {
      kind = event.target.value;
      show();
    };
    const kinds = Object.keys(KINDS).filter((each) => each === "follow" || live.last?.rig.can_drive !== false);
    const forget = () => {
      adoptBands([]);
      avoided.remove();
    };
    const avoided = hint(
      `Avoids ${adoptedBands()
        .map((band) => range(band))
        .join(", ")} rpm. `,
      button("Clear", forget, { class: "small" }),
    );
    fill(
      element,
      selectField(
        "Profile",
        kinds.map((each) => [each, KINDS[each].label]),
        kind,
        { change },
      ),
      kind === "follow"
        ? hint("You set the speed by hand. The run ends when the rotor has turned and stopped again.")
        : fields,
      kind !== "follow" && adoptedBands().length > 0 && avoided,
    );
  }

  show();
  live.subscribe(() => {
    if (live.rig?.can_drive !== false || element.querySelectorAll("option").length === 1) return;
    kind = "follow";
    show();
  }, signal);

  /** @param {FormData} values */
  function read(values) {
    if (kind === "follow") return { kind };
    const entries = KINDS[kind].fields.map((name) => [
      name,
      name === "and_back" ? values.has(name) : numberIn(values, name),
    ]);
    return { kind, ...Object.fromEntries(entries), avoid_rpm: adoptedBands() };
  }

  return { element, read };
}

/** @param {string} kind @returns {Record<string, number | boolean>} */
function defaults(kind) {
  const { min_rpm, max_rpm, max_rate_rpm_s, operating_rpm } = context.config.speed;
  const tidy = (/** @type {number} */ rpm) => Math.min(max_rpm, Math.max(min_rpm, Number(rpm.toPrecision(2))));
  const [low, high] = [tidy(0.1 * max_rpm), tidy(0.96 * max_rpm)];
  return {
    from_rpm: kind === "coast_down" ? high : low,
    to_rpm: high,
    rate_rpm_s: Math.min(max_rate_rpm_s, Number((max_rpm / 30).toPrecision(1))),
    step_rpm: Number((max_rpm / 60).toPrecision(1)),
    rpm: operating_rpm ? tidy((operating_rpm[0] + operating_rpm[1]) / 2) : low,
    duration_s: 30,
  };
}

/** @param {string} name */
function limits(name) {
  const { min_rpm, max_rpm, max_rate_rpm_s } = context.config.speed;
  if (name === "rate_rpm_s") return { min: 0.01, max: max_rate_rpm_s };
  return ["from_rpm", "to_rpm", "rpm"].includes(name) ? { min: min_rpm, max: max_rpm } : { min: 1 };
}

/** A stored profile in words. An import has the options that it was read with. @param {Record<string, any>} profile */
export function describeProfile(profile) {
  const span = `From ${range([profile.from_rpm, profile.to_rpm])} rpm${profile.and_back ? " and back" : ""}`;
  const avoided = profile.avoid_rpm?.length
    ? ` Avoids ${profile.avoid_rpm.map((/** @type {number[]} */ band) => range(band)).join(", ")} rpm.`
    : "";
  switch (profile.kind) {
    case "ramp":
      return `${span}, at ${profile.rate_rpm_s} rpm/s.${avoided}`;
    case "steps":
      return `${span}, in steps of ${profile.step_rpm} rpm.${avoided}`;
    case "coast_down":
      return `Coasting down from ${profile.from_rpm} rpm.`;
    case "hold":
      return `${profile.rpm} rpm for ${profile.duration_s} s.`;
    case "follow":
      return "The speed is set by hand.";
    default: {
      const options = Object.entries(profile.options ?? profile).filter(([key]) => key !== "kind");
      return options.map(([key, value]) => describeOption(key, value)).join("; ") || "No options.";
    }
  }
}

/** @param {string} key @param {unknown} value */
function describeOption(key, value) {
  if (key === "columns") return `Corrected columns: ${Object.keys(Object(value)).join(", ")}`;
  return value === true ? labelOf(key) : `${labelOf(key)}: ${[value].flat().join(", ")}`;
}
