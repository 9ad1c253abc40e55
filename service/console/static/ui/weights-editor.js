// The discs, on which the operator clicks what is on the rotor. With advice, they also show what is left to do.

import { context, mayOperate } from "../core/context.js";
import { angleSense, holeAngles, recounted } from "../core/conventions.js";
import { fill, h } from "../core/dom.js";
import { grams, place } from "../core/format.js";
import {
  button,
  checkbox,
  choice,
  form,
  named,
  numberField,
  numberIn,
  operatorOnly,
  selectField,
  submitButton,
  toast,
} from "./controls.js";
import { disc } from "./disc.js";
import { box, folded, hint } from "./panels.js";

/** @typedef {Api.MountedWeight} Weight */
/** @typedef {import("./disc.js").Shown} Shown */
/** @typedef {{weight: Weight, wasOn: boolean, wanted: boolean, isOn: boolean}} Item */

/** @param {Shown[]} shown @param {(plane: Api.Plane, hole: number) => void} [click] */
function discs(shown, click) {
  const { planes, rotation } = context.config;
  const each = planes.map((plane) => {
    const own = shown.filter((weight) => weight.plane === plane.name);
    return disc(plane, rotation, own, click && ((hole) => click(plane, hole)));
  });
  const view = `Seen from the motor. The rotor turns as the arrow shows; angles count ${angleSense()} from the keyphasor mark ▼.`;
  return [box("discs", each), hint(view)];
}

/** @param {Weight[]} weights */
export const weightsDrawing = (weights) => discs(weights.map((weight) => ({ ...weight, state: "on" })));

/**
 * A step's work, to read and not to tick: each task in words, and the discs.
 * @param {Api.Step} step
 * @param {string[] | null} otherPlanes Of a rotor that is not this rig's, whose holes and rotation are not known.
 */
export function workPicture({ take_off, put_on, leave_on }, otherPlanes) {
  /** @type {(weights: Weight[], state: Shown["state"]) => Shown[]} */
  const as = (weights, state) => weights.map((weight) => ({ ...weight, state }));
  const shown = [...as(take_off, "unwanted"), ...as(leave_on, "on"), ...as(put_on, "wanted")];
  const tasks = [...take_off.map(takeOff), ...put_on.map(putOn)];
  if (!otherPlanes) return { tasks, drawing: discs(shown) };
  const each = [...new Set([...otherPlanes, ...shown.map((weight) => weight.plane)])].map((name) => {
    const own = shown.filter((weight) => weight.plane === name);
    return disc({ name }, "ccw", own);
  });
  const view = `Look from the end where the rotor turns as the arrow shows. Angles count ${angleSense()} from your 0° mark ▼. Use the radius of the trial weight.`;
  return { tasks, drawing: [box("discs", each), hint(view)] };
}

/**
 * The service says which weights to take off, put on and leave on. The editor only tracks which are ticked.
 * @param {{leave_on: Weight[], take_off?: Weight[], put_on?: Weight[]}} work A job's step; or, without advice, `leave_on` alone.
 * @param {(draft: Weight[], untouched: boolean, asAdvised: boolean) => void} changed Called now, and after each change.
 */
export function weightsEditor({ leave_on, take_off, put_on }, changed) {
  const [kit, advised] = [context.config.balancing.kit_g, Boolean(put_on)];
  const [drawing, checklist] = [box("stack"), box("checklist")];
  /** @type {Item[]} */
  const items = [];
  for (const weight of take_off ?? []) add(weight, true, false);
  for (const weight of leave_on) add(weight, true, true);
  for (const weight of put_on ?? []) add(weight, false, true);
  /** The mass that a click places; null follows the advice. */
  let inHandG = advised ? null : (kit.at(0) ?? null);

  /** @param {Weight} weight */
  function add(weight, wasOn = false, wanted = false) {
    const item = { weight, wasOn, wanted, isOn: wasOn };
    items.push(item);
    return item;
  }

  /** @param {Item[]} chosen @param {(item: Item) => boolean} isOn */
  function set(chosen, isOn) {
    for (const item of chosen) item.isOn = isOn(item);
    const drawn = items.filter((item) => item.isOn || (advised && item.wanted));
    fill(drawing, discs(drawn.map(shown), mayOperate() ? clickHole : undefined));
    fill(checklist, items.filter((item) => item.wasOn !== item.wanted || item.wasOn !== item.isOn).map(task));
    const draft = items.filter((item) => item.isOn).map((item) => item.weight);
    changed(draft, allAre(items, "wasOn"), allAre(items, "wanted"));
  }

  /** @param {Item} item @returns {Shown} */
  function shown({ weight, wasOn, wanted, isOn }) {
    if (advised && isOn !== wanted) return { ...weight, state: wanted ? "wanted" : "unwanted" };
    return { ...weight, state: wasOn ? "on" : "new" };
  }

  /** A second click undoes the first, or empties the hole. @param {Api.Plane} plane @param {number} hole */
  function clickHole(plane, hole) {
    const here = items.filter(({ weight }) => weight.plane === plane.name && weight.hole === hole);
    if (inHandG !== null) {
      const weight = { plane: plane.name, hole, angle_deg: holeAngles(plane)[hole - 1], mass_g: inHandG };
      const placed = here.find((item) => item.weight.mass_g === inHandG) ?? add(weight);
      const alone = placed.isOn && here.every((item) => item === placed || !item.isOn);
      return set([...here, placed], (item) => item === placed && !alone);
    }
    if (!here.some((item) => item.isOn || item.wasOn || item.wanted))
      toast("info", "To use this hole, first choose a mass to place.");
    const [done, untouched] = [allAre(here, "wanted"), allAre(here, "wasOn")];
    set(here, (item) => (done ? !untouched && item.wasOn : advised && item.wanted));
  }

  /** @param {Item} item */
  function task(item) {
    const { weight, wasOn, wanted, isOn } = item;
    const text = `${advised && wasOn === wanted ? "Not advised: " : ""}${wasOn ? takeOff(weight) : putOn(weight)}`;
    const change = () => set([item], () => !isOn);
    return checkbox(text, { checked: isOn !== wasOn, "data-key": text, change, ...operatorOnly() });
  }

  /** @type {import("./controls.js").Options} */
  const masses = kit.map((massG) => [String(massG), grams(massG)]);
  const pick = (/** @type {string} */ value) => (inHandG = Number(value) || null);
  const palette = choice(
    "Mass to place",
    advised ? [["", "As advised"], ...masses] : masses,
    String(inHandG ?? ""),
    pick,
  );
  const input = (/** @type {any} */ event) => {
    for (const each of palette.children) each.ariaPressed = "false";
    pick(event.target.value);
  };
  /** @param {FormData} values */
  const addLoose = async (values) => {
    const [mass_g = 0, angleDeg = 0] = [numberIn(values, "mass_g"), numberIn(values, "angle")];
    const added = add({ plane: String(values.get("plane")), hole: null, mass_g, angle_deg: recounted(angleDeg) });
    set([added], () => true);
  };
  const looseFields = box(
    "fields",
    selectField("Plane", named(context.config.planes.map((plane) => plane.name)), "", { name: "plane" }),
    numberField("Mass (g)", "mass_g", { required: true }),
    numberField(`Angle (°) ${angleSense()}`, "angle", { required: true, min: -360, max: 360 }),
    submitButton("Add", { class: null }),
  );
  const tools = [
    hint("Choose a mass, then click a hole. Click again to remove the mass."),
    palette,
    box(
      "row",
      numberField("Another mass (g)", "other", { input }),
      button("Remove all", () => set(items, () => false), operatorOnly()),
    ),
    folded(
      "Putty or drilling, at any angle",
      hint("Enter removed material as a negative mass."),
      form(addLoose, looseFields),
    ),
  ];
  set([], () => false);
  return { drawing, checklist, tools: h("div", { class: "stack" }, tools) };
}

/** @param {Item[]} items @param {"wasOn" | "wanted"} state */
const allAre = (items, state) => items.every((item) => item.isOn === item[state]);

/** @param {Weight} weight */
const putOn = (weight) =>
  `${weight.mass_g < 0 ? "Drill out" : "Put"} ${grams(Math.abs(weight.mass_g))} ${weight.hole ? "in" : "at"} ${place(weight)}`;

/** @param {Weight} weight */
function takeOff(weight) {
  if (weight.mass_g < 0) return `Fill the ${grams(-weight.mass_g)} drilled at ${place(weight)}`;
  return `Take ${grams(weight.mass_g)} ${weight.hole ? "out of" : "off at"} ${place(weight)}`;
}
