// The form of a worksheet: its runs, the weights in each, and its settings.

import { get } from "../../../core/api.js";
import { context } from "../../../core/context.js";
import { angleSense, holeAngles } from "../../../core/conventions.js";
import { fill, h } from "../../../core/dom.js";
import { rotorAngle, runTitle } from "../../../core/format.js";
import { button, checkbox, field, form, named, selectField, submitButton, toast } from "../../../ui/controls.js";
import { box, hint, messageOf } from "../../../ui/panels.js";
import { speedRange } from "../records.js";
import { MATERIALS, METHODS, MOST_WEIGHTS } from "../settings.js";
import * as drafts from "./draft.js";

/** @typedef {import("./draft.js").Draft} Draft */
/** @typedef {import("../../../ui/controls.js").Options} Options */
/** @typedef {import("../../../core/dom.js").Child} Child */

const MOST_LISTED = 200;
const UNITS = [
  "µm pp",
  "mil pp",
  "µm pk",
  "mil pk",
  "mm/s rms",
  "mm/s pk",
  "in/s pk",
  "in/s rms",
  "g pk",
  "g rms",
  "m/s² rms",
];

/** @param {Api.RunSummary} run */
const speedsOf = ({ min_rpm, max_rpm }) => (min_rpm && max_rpm ? speedRange([min_rpm, max_rpm]) : "no points");

/** The chosen value stays in the list, even if this rig does not offer it. @param {string[]} names @param {string} chosen */
const including = (names, chosen) => named([...new Set([...names, chosen])]);

/**
 * @param {Draft} draft It is changed in place.
 * @param {() => void} changed
 * @param {(entries: object) => Promise<void>} calculate
 */
export async function worksheetForm(draft, changed, calculate) {
  const body = box("stack worksheet");
  /** @type {Map<string, Api.RunSummary>} */
  const stored = new Map();
  let unlisted = false;

  /** The newest runs that match, and those that the draft names. */
  async function list(search = "") {
    /** @type {{items: Api.RunSummary[], total: number}} */
    const page = await get("/runs", { limit: MOST_LISTED, search });
    unlisted ||= page.total > MOST_LISTED;
    for (const id of stored.keys()) if (!draft.runs.some((run) => run.run_id === id)) stored.delete(id);
    for (const run of page.items) if (run.status !== "running") stored.set(String(run.id), run);
  }

  /** Changes the draft's shape, so the form is drawn again. @param {() => unknown} change */
  function edit(change) {
    change();
    changed();
    draw();
  }

  /** @template {string} Key @param {Record<Key, string>} holder @param {Key} key @param {import("../../../core/dom.js").Attributes} [attributes] */
  function input(holder, key, attributes = {}) {
    const take = (/** @type {any} */ event) => ((holder[key] = event.target.value), changed());
    return h("input", { value: holder[key], maxlength: 200, autocomplete: "off", input: take, ...attributes });
  }

  /** A text field, because a number field drops a decimal comma in some languages. @template {string} Key @param {Record<Key, string>} holder @param {Key} key @param {string} label */
  const number = (holder, key, label) =>
    input(holder, key, { inputmode: "decimal", class: "decimal", "aria-label": label });

  /** @template {string} Key @param {string} label @param {Options} options @param {Record<Key, string>} holder @param {Key} key */
  function select(label, options, holder, key, where = "", then = () => {}) {
    const change = (/** @type {any} */ event) => edit(() => ((holder[key] = event.target.value), then()));
    const name = `${where} ${label}`.trim();
    return selectField(label, options, holder[key], { change, name: key, "aria-label": name, "data-key": name });
  }

  /** @param {string} label @param {() => unknown} change */
  const small = (label, change, name = label) =>
    button(label, () => edit(change), { class: "small", "aria-label": name, "data-key": name });

  /** @param {import("./draft.js").Reading[]} readings @param {string} where */
  const readingFields = (readings, where) =>
    box(
      "row typed-readings",
      readings.map((reading, at) => {
        const name = `${where}, reading ${at + 1}`;
        const pair = [
          number(reading, "amplitude", `${name}, amplitude`),
          "∠",
          number(reading, "phase", `${name}, phase`),
          "°",
        ];
        return box("field", h("span", { "data-place": at }, drafts.placeName(draft, at)), box("joined", pair));
      }),
    );

  /** A run says which weights it was taken with, and whose rotor it shows. A file may say neither. @param {import("./draft.js").Run} run */
  async function takeOver(run) {
    const id = run.run_id;
    /** @type {Api.Run | null} */
    const chosen = id ? await get(`/runs/${id}`).catch((error) => (toast("bad", messageOf(error)), null)) : null;
    if (!chosen || run.run_id !== id) return;
    const first = run === draft.runs[0];
    const ours = chosen.config?.name === context.config.name;
    const recorded = chosen.weights.length > 0 || (first && run.weights.length > 0 && chosen.kind !== "import");
    if (!recorded && !(first && ours !== draft.this_rig)) return;
    if (recorded && run.weights.some((each) => each.mass))
      toast("info", `The form now has the weights that run ${id} recorded. Correct them if the rotor carried others.`);
    edit(() => {
      if (first) setRotor(ours);
      if (recorded)
        run.weights = chosen.weights.map((each) => drafts.typedWeight(ours ? each : { ...each, hole: null }));
    });
  }

  /** @param {boolean} thisRig */
  function setRotor(thisRig) {
    draft.this_rig = thisRig;
    const planes = drafts.planeNames(draft);
    for (const weight of draft.runs.flatMap((run) => run.weights))
      if (!weight.mass && !planes.includes(weight.plane)) weight.plane = planes[0] ?? weight.plane;
  }

  /** @param {import("./draft.js").Run} run @param {string} where */
  function runChoice(run, where) {
    /** @type {Options} */
    const options = [...stored.values()]
      .sort((a, b) => b.id - a.id)
      .map((each) => [String(each.id), `${each.id} · ${runTitle(each)} · ${speedsOf(each)}`]);
    if (run.run_id && !stored.has(run.run_id)) options.push([run.run_id, `Run ${run.run_id}`]);
    return select("Stored run", [["", "Choose…"], ...options], run, "run_id", where, () => void takeOver(run));
  }

  /** @param {import("./draft.js").Run} run @param {string} where */
  function weightFields(run, where) {
    const rows = run.weights.map((weight, at) => {
      const name = `${where}, weight ${at + 1},`;
      const plane = draft.this_rig && context.config.planes.find((each) => each.name === weight.plane);
      /** @type {Options} */
      const holes = plane
        ? holeAngles(plane).map((deg, index) => [`${index + 1}`, `${index + 1} (${rotorAngle(deg)})`])
        : [];
      const toHole = () => weight.hole && (weight.angle = drafts.holeAngle(weight.plane, Number(weight.hole)));
      const angle = number(weight, "angle", `${name} angle`);
      angle.addEventListener("input", () => ((weight.hole = ""), changed()));
      return box(
        "row weight",
        select(
          "Plane",
          including(drafts.planeNames(draft), weight.plane),
          weight,
          "plane",
          name,
          () => (weight.hole = ""),
        ),
        field("Mass (g)", number(weight, "mass", `${name} mass`)),
        plane && select("Hole", [["", "None"], ...holes], weight, "hole", name, toHole),
        !(plane && weight.hole) && field(`Angle (°) ${angleSense()}`, angle),
        small("Remove", () => run.weights.splice(at, 1), `Remove weight ${at + 1} of ${where}`),
      );
    });
    const add = small("Add a weight", () => run.weights.push(drafts.blankWeight(draft)), `Add a weight to ${where}`);
    return [rows, box("row", !rows.length && hint("No weights on the rotor."), add)];
  }

  /** @param {string} title @param {Child} tools @param {...Child} parts */
  const card = (title, tools, ...parts) =>
    h(
      "div",
      { class: "card", role: "group", "aria-label": title },
      box("row", h("h3", {}, title), box("row push", tools)),
      box(
        "columns",
        parts.map((part) => box("stack", part)),
      ),
    );

  /** @param {import("./draft.js").Run} run @param {number} index */
  function runCard(run, index) {
    const where = drafts.runName(run, index);
    const swap = () => (run.verification = !run.verification);
    const tools = index > 0 && [
      small(run.verification ? "Make it a trial" : "Make it a verification", swap),
      small("Remove run", () => draft.runs.splice(index, 1), `Remove ${where}`),
    ];
    return card(
      where,
      tools,
      draft.typed ? readingFields(run.readings, where) : runChoice(run, where),
      weightFields(run, where),
    );
  }

  function typedHead() {
    /** @param {number} at @param {...import("./draft.js").Reading} added */
    const splice = (at, ...added) =>
      drafts.readingLists(draft).map((each) => each.splice(at, 1, ...structuredClone(added)));
    const names = draft.places.map((place, at) => {
      const name = input(place, "name", {
        placeholder: `Reading ${at + 1}`,
        "aria-label": `Name of reading ${at + 1}`,
        size: 12,
      });
      name.addEventListener("input", () => {
        for (const label of body.querySelectorAll(`[data-place="${at}"]`)) fill(label, drafts.placeName(draft, at));
      });
      const remove = () => (draft.places.splice(at, 1), splice(at));
      return box("joined", name, draft.places.length > 1 && small("×", remove, `Remove reading ${at + 1}`));
    });
    const add = () => splice(draft.places.push({ name: "" }) - 1, drafts.blankReading());
    return [
      hint(
        "A reading is one probe at one speed. Without phases, give three trial runs at different angles for each plane.",
      ),
      box("row", names, small("Add a reading", add)),
    ];
  }

  function typedExtras() {
    const slowRoll = draft.slow_roll && readingFields(draft.slow_roll, "Slow roll");
    return [
      slowRoll &&
        card(
          "Slow roll",
          small("Remove", () => (draft.slow_roll = null), "Remove the slow roll"),
          slowRoll,
        ),
      draft.influence.map((row, at) => {
        const where = `Coefficients of ${row.plane}`;
        const plane = select(
          "Plane",
          including(drafts.planeNames(draft), row.plane),
          row,
          "plane",
          `Coefficients ${at + 1}`,
        );
        const about = hint(`The effect of 1 g at 0°, in ${draft.unit}. Known coefficients replace the trial runs.`);
        const remove = small("Remove", () => draft.influence.splice(at, 1), `Remove ${where}`);
        return card(where, remove, readingFields(row.readings, where), [box("row", plane), about]);
      }),
    ];
  }

  function storedHead() {
    const change = (/** @type {any} */ event) =>
      list(event.target.value).then(draw, (error) => toast("bad", messageOf(error)));
    return [
      hint(
        "To use a file, first import it under ",
        h("a", { href: "#/runs" }, "Runs"),
        ". This form keeps what you have entered.",
      ),
      unlisted &&
        box("row", field("Find older runs by name", h("input", { type: "search", "data-key": "search", change }))),
    ];
  }

  function adders() {
    const trial = () => drafts.addRun(draft, false, [...draft.runs[0].weights, drafts.blankWeight(draft)]);
    const plane = drafts.planeNames(draft).find((name) => draft.influence.every((row) => row.plane !== name));
    const coefficients = () => plane && draft.influence.push({ plane, readings: drafts.blankReadings(draft) });
    return box(
      "row",
      small("Add a trial run", trial),
      draft.typed &&
        !draft.slow_roll &&
        small("Add the slow roll", () => (draft.slow_roll = drafts.blankReadings(draft))),
      draft.typed && plane && small("Add known coefficients", coefficients),
    );
  }

  function settings() {
    const keep = () => edit(() => (draft.keep_mounted = !draft.keep_mounted));
    return [
      box(
        "fields",
        select("Method", METHODS, draft, "method"),
        select("Correct by", MATERIALS, draft, "material"),
        draft.this_rig &&
          field(
            MOST_WEIGHTS,
            input(draft, "max_weights", {
              name: "max_weights",
              type: "number",
              min: 1,
              max: 24,
              placeholder: "Automatic",
            }),
          ),
        !draft.typed &&
          field("At speeds (rpm)", input(draft, "speeds_rpm", { name: "speeds_rpm", placeholder: "All" })),
        !draft.typed &&
          field(
            "Channels",
            input(draft, "channels", { name: "channels", placeholder: "All, or a, b", maxlength: null }),
          ),
      ),
      draft.this_rig &&
        checkbox("Keep the weights already mounted", { checked: draft.keep_mounted, "data-key": "keep", change: keep }),
    ];
  }

  function draw() {
    const change = () => edit(() => setRotor(!draft.this_rig));
    const rotor = draft.this_rig
      ? "The advice uses this rig's planes, holes and kit."
      : "The advice is one mass at an angle for each plane, at the radius of its trial weight.";
    /** @type {Options} */
    const phases = [
      ["lag", "Lag"],
      ["lead", "Lead"],
    ];
    fill(
      body,
      box(
        "fields",
        field("Name", input(draft, "name", { name: "name", placeholder: "Optional" })),
        draft.typed && select("Unit of the readings", including(UNITS, draft.unit), draft, "unit"),
        draft.typed && select("Their phase is", phases, draft, "phase"),
      ),
      box(
        "row",
        context.config.planes.length > 0 &&
          checkbox("It is this rig's rotor", {
            name: "this_rig",
            checked: draft.this_rig,
            "data-key": "rotor",
            change,
          }),
        hint(rotor),
      ),
      draft.typed ? typedHead() : storedHead(),
      hint(
        "Give each run ",
        h("strong", {}, "all"),
        " weights that were on the rotor. A negative mass is removed material.",
      ),
      draft.runs.map(runCard),
      draft.typed && typedExtras(),
      adders(),
      settings(),
    );
  }

  if (!draft.typed) await list();
  draw();
  const submit = async () => calculate(drafts.entriesOf(draft));
  const note = hint("This starts no motor, and does not change the rig's list of weights.");
  return { element: form(submit, body, box("row", submitButton("Calculate"), note)), edit };
}
