// A worksheet's form, exactly as it is typed. The browser keeps it until the service has stored it.

import { context } from "../../../core/context.js";
import { holeAngles, lengthUnit, recounted } from "../../../core/conventions.js";

/** @typedef {{amplitude: string, phase: string}} Reading */
/** @typedef {{plane: string, mass: string, hole: string, angle: string}} Weight The angle is as the lab counts it. */
/** @typedef {{run_id: string, verification: boolean, readings: Reading[], weights: Weight[]}} Run */
/**
 * @typedef {object} Draft
 * @property {boolean} typed
 * @property {string} name
 * @property {boolean} this_rig
 * @property {string} unit
 * @property {string} phase
 * @property {string} method
 * @property {string} material
 * @property {string} max_weights
 * @property {boolean} keep_mounted
 * @property {string} speeds_rpm
 * @property {string} channels Of stored runs, with commas between them.
 * @property {{name: string}[]} places One for each typed reading.
 * @property {Run[]} runs
 * @property {Reading[] | null} slow_roll
 * @property {{plane: string, readings: Reading[]}[]} influence
 */

const OTHER_PLANES = [..."ABCDEF"];

export const blankReading = () => ({ amplitude: "", phase: "" });

/** @param {Draft} draft */
export const blankReadings = (draft) => draft.places.map(blankReading);

/** Every list of readings, so that a reading can be added to all or removed from all. @param {Draft} draft */
export const readingLists = (draft) => [
  ...[...draft.runs, ...draft.influence].map((each) => each.readings),
  ...(draft.slow_roll ? [draft.slow_roll] : []),
];

/** @param {Draft} draft */
export const planeNames = (draft) => (draft.this_rig ? context.config.planes.map((each) => each.name) : OTHER_PLANES);

/** A weight to fill in, in the first plane that has had none. @param {Draft} draft @returns {Weight} */
export function blankWeight(draft) {
  const tried = draft.runs.slice(1).flatMap((run) => run.weights.map((weight) => weight.plane));
  const planes = planeNames(draft);
  return { plane: planes.find((each) => !tried.includes(each)) ?? planes[0], mass: "", hole: "", angle: "" };
}

/**
 * If the holes were renumbered since, the weight keeps its angle and loses its hole.
 * @param {Api.MountedWeight | Api.WeightEntry} weight @returns {Weight}
 */
export function typedWeight({ plane, mass_g, hole, angle_deg }) {
  const angle = String(Number(recounted(angle_deg ?? 0).toFixed(6)));
  return { plane, mass: String(mass_g), hole: hole && holeAngle(plane, hole) === angle ? String(hole) : "", angle };
}

/** The angle of a hole of this rig, as the lab counts it. @param {string} plane @param {number} hole */
export function holeAngle(plane, hole) {
  const found = context.config.planes.find((each) => each.name === plane);
  return found ? String(Number(recounted(holeAngles(found)[hole - 1]).toFixed(6))) : "";
}

/** @param {Draft} draft @param {boolean} verification @param {Weight[]} weights */
export function addRun(draft, verification, weights) {
  draft.runs.push({ run_id: "", verification, readings: blankReadings(draft), weights: structuredClone(weights) });
}

/** A baseline and one trial run. @param {boolean} typed */
export function newDraft(typed) {
  const draft = draftOf({ runs: [{ readings: ["0"] }], unit: `${lengthUnit()} pp` }, typed);
  draft.runs[0].readings = blankReadings(draft);
  addRun(draft, false, [blankWeight(draft)]);
  return draft;
}

/** @param {Partial<Omit<Api.WorksheetEntries, "runs">> & {runs: Partial<Api.WorksheetRun>[]}} entries @param {boolean} typed @returns {Draft} */
export function draftOf(entries, typed) {
  /** @param {string[]} [texts] */
  const readings = (texts = []) =>
    texts.map((text) => {
      const [amplitude, phase = ""] = text.replace(/°|deg(rees)?|o\s*$/gi, "").split(/[@∠]/);
      return { amplitude: amplitude.trim(), phase: phase.trim() };
    });
  return {
    typed,
    name: entries.name ?? "",
    this_rig: entries.this_rig ?? false,
    unit: entries.unit ?? "",
    phase: entries.phase ?? context.config.conventions.phase,
    method: entries.method ?? "auto",
    material: entries.material ?? "add",
    max_weights: String(entries.max_weights ?? ""),
    keep_mounted: entries.keep_mounted ?? false,
    speeds_rpm: entries.speeds_rpm?.join(" ") ?? "",
    channels: typed ? "" : (entries.channels?.join(", ") ?? ""),
    places: readings(entries.runs[0].readings).map((_, at) => ({ name: entries.channels?.[at] ?? "" })),
    runs: entries.runs.map((run) => ({
      run_id: String(run.run_id ?? ""),
      verification: run.verification ?? false,
      readings: readings(run.readings),
      weights: run.weights?.map(typedWeight) ?? [],
    })),
    slow_roll: entries.slow_roll?.length ? readings(entries.slow_roll) : null,
    influence: Object.entries(entries.influence ?? {}).map(([plane, row]) => ({ plane, readings: readings(row) })),
  };
}

/** @param {Run} run @param {number} index */
export const runName = (run, index) =>
  `${index + 1}. ${index ? (run.verification ? "Verification" : "Trial") : "Baseline"}`;

/** @param {Draft} draft @param {number} at */
export const placeName = (draft, at) => draft.places[at].name.trim() || `Reading ${at + 1}`;

/** The request. An entry that cannot be read throws an error that names it. @param {Draft} draft */
export function entriesOf(draft) {
  /** @param {Reading[]} list @param {string} where */
  const readings = (list, where, needsPhase = false) =>
    list.map(({ amplitude, phase }, at) => {
      const place = `${where}, ${placeName(draft, at)}`;
      const size = decimal(amplitude, `${place}, amplitude`);
      if (size < 0) throw new Error(`${place}: the amplitude is negative. Drop the sign, and add 180° to the phase.`);
      return phase.trim() || (needsPhase && size) ? `${size}@${decimal(phase, `${place}, phase`)}` : String(size);
    });
  /** @param {Weight} weight @param {string} where */
  const weightOf = ({ plane, mass, hole, angle }, where) => ({
    plane,
    mass_g: decimal(mass, `${where}, mass of a weight`),
    ...(draft.this_rig && hole
      ? { hole: Number(hole) }
      : { angle_deg: recounted(decimal(angle, `${where}, angle of a weight`)) }),
  });
  const runs = draft.runs.map((run, index) => {
    const where = runName(run, index);
    if (!draft.typed && !run.run_id) throw new Error(`${where}: choose a stored run, or remove this one.`);
    return {
      ...(draft.typed ? { readings: readings(run.readings, where) } : { run_id: Number(run.run_id) }),
      weights: run.weights.filter((each) => each.mass.trim() || each.angle.trim()).map((each) => weightOf(each, where)),
      verification: index > 0 && run.verification,
    };
  });
  const planes = draft.influence.map((each) => each.plane);
  if (new Set(planes).size < planes.length) throw new Error("Two rows of coefficients name one plane. Change one.");
  const ofSource = draft.typed
    ? {
        unit: draft.unit,
        phase: draft.phase,
        channels: draft.places.map((_, at) => placeName(draft, at)),
        slow_roll: readings(draft.slow_roll ?? [], "Slow roll", true),
        influence: Object.fromEntries(
          draft.influence.map((each) => [each.plane, readings(each.readings, `Coefficients of ${each.plane}`, true)]),
        ),
      }
    : {
        channels: draft.channels.split(",").flatMap((each) => each.trim() || []),
        speeds_rpm: draft.speeds_rpm.split(/[,;]?\s+|;/).flatMap((each) => (each ? decimal(each, "Speeds") : [])),
      };
  const { this_rig, method, material, keep_mounted } = draft;
  const max_weights = this_rig && draft.max_weights.trim() ? decimal(draft.max_weights, "Most weights") : null;
  return { name: draft.name.trim() || null, this_rig, method, material, keep_mounted, max_weights, runs, ...ofSource };
}

/** A number with a decimal point or a decimal comma. @param {string} text @param {string} where */
function decimal(text, where) {
  const plain = text.trim().replace("−", "-").replace(/\s*°$/, "");
  if (!plain) throw new Error(`${where}: this field is empty. Type a number.`);
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(plain))
    throw new Error(
      `${where}: the comma in “${plain}” may mark decimals or thousands. Use a decimal point, or no comma.`,
    );
  if (!/^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,2})?$/i.test(plain))
    throw new Error(`${where}: “${plain}” is not a number. Type it without its unit, such as 1.5 or 1,5.`);
  return Number(plain.replace(",", "."));
}
