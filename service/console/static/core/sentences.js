// The service writes its sentences in µm, and names settings by their fields. This rewrites them in the chosen unit,
// as service/report/wording.py does, and with the labels of the controls.

import { context } from "./context.js";
import { scaleOf } from "./conventions.js";
import { withLabels } from "./format.js";

/** The fields that hold a user's text, or a list of such texts. */
const USERS_FIELDS = /(^|_)(name|note|comment|operator|serial|by|actor|rig|probe|channel|station|plane|header|cell)s?$/;

const NUMBER = String.raw`\d+(?:\.\d+)?(?:e[-+]?\d+)?`;
const QUOTED = String.raw`(?<!\w)'.*?'(?!\w)|".*?"|“.*?”`;
const FIRST_OF_TWO = String.raw`(?<!(?:[Rr]un|[Jj]ob|[Hh]ole|[Mm]ode) )${NUMBER} (?:to|±) |(?<=etween )${NUMBER} and `;
const LENGTH = String.raw`(?<![\w.])(?:${FIRST_OF_TWO})?${NUMBER}\sµm(?!\w|/s)`;
/** Sentences stored by the first release end in a limit without its unit: "…, above its trip level of 250." */
const BARE_LIMIT = new RegExp(
  String.raw`(\d( µm (?:pp|rms))(?:(?!\. ).)*? (?:(?:level|guard|limit) (?:of|is)|at most|accepted) ${NUMBER})(?=\.(?: |$))`,
  "g",
);

/**
 * Every length in a sentence, in the chosen unit. Text in quotes and the given names stay as they are.
 * @param {string} sentence
 * @param {string[]} [names]
 */
export function inChosenUnit(sentence, names = []) {
  const { factor, unit } = scaleOf("µm");
  if (factor === 1) return sentence;
  const kept = names.filter((name) => /\d\sµm/.test(name)).sort((one, other) => other.length - one.length);
  const skipped = [...kept.map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")), QUOTED].join("|");
  const convert = (/** @type {string} */ length) =>
    length.replace(new RegExp(NUMBER, "g"), (number) => converted(number, factor)).replace("µm", unit);
  return sentence
    .replace(BARE_LIMIT, "$1$2")
    .replace(new RegExp(`${skipped}|(${LENGTH})`, "g"), (all, length) => (length ? convert(length) : all));
}

/** It claims no finer step than the original did, but has two digits at least. @type {(number: string, factor: number) => string} */
function converted(number, factor) {
  const value = Number(number) * factor;
  if (!value) return "0";
  if (value < 1e-4) return value.toExponential(1);
  const given = number.includes("e") ? 0 : (number.split(".")[1] ?? "").length;
  return value.toFixed(Math.max(given + Math.floor(-Math.log10(factor)), 1 - Math.floor(Math.log10(value))));
}

/**
 * Rewrite, in place, each sentence in an answer of the service: any text with a full stop that no user wrote.
 * @template Answer
 * @param {Answer} answer
 */
export function worded(answer) {
  if (!context.units) return answer;
  /** @type {[holder: any, key: string][]} */
  const sentences = [];
  /** @type {string[]} */
  const names = [];
  /** @param {any} holder @param {boolean} byUser */
  function collect(holder, byUser) {
    if (typeof holder !== "object" || !holder || typeof holder[0] === "number") return;
    for (const key in holder) {
      const value = holder[key];
      if (typeof value === "object") collect(value, Array.isArray(value) && USERS_FIELDS.test(key));
      else if (typeof value !== "string" || !/µm|`/.test(value)) continue;
      else if (byUser || USERS_FIELDS.test(key)) names.push(value);
      else if (/\.(\s|\)?$)/.test(value)) sentences.push([holder, key]);
    }
  }
  collect(answer, false);
  if (sentences.length) collect(context.config, false);
  for (const [holder, key] of sentences) {
    const sentence = inChosenUnit(holder[key], names);
    // A refusal keeps its settings' names until `messageOf` knows which form it is shown in.
    holder[key] = holder === answer && key === "detail" ? sentence : withLabels(sentence);
  }
  return answer;
}
