// The choices above a run's plots. They hold from tab to tab, until other runs are opened.

import { get } from "../../core/api.js";
import { recall, remember } from "../../core/memory.js";
import { choice, named, selectField, toggle } from "../../ui/controls.js";
import { box, hint, region } from "../../ui/panels.js";

/**
 * @typedef {object} Choices
 * @property {string} channel
 * @property {number} order
 * @property {boolean} direct
 * @property {boolean} compensated
 * @property {boolean} wholeRun Single turns from start to rest, in place of the measured points.
 * @property {string} highestOrder Where spectra end. Empty leaves it to the service.
 * @property {{rpm: number, time_s: number | null, point: number} | null} place Where the cursor was put.
 */
/** @typedef {"channel" | "order" | "filter" | "compensated" | "wholeRun" | "band"} Tool `filter` is the order, or no filter at all. */

const MOST_BUTTONS = 6;
/** @type {import("../../ui/controls.js").Options} */
const BANDS = [
  ["", "Automatic"],
  ...[2, 5, 10, 20, 50].map((order) => /** @type {[string, string]} */ ([`${order + 0.2}`, `${order}X`])),
  ["1000000", "All"],
];

let kept = { runs: "", choices: /** @type {Choices} */ ({}) };

/** @param {Api.Run[]} runs */
export function choicesOf(runs) {
  const key = runs.map((run) => run.uid).join();
  if (kept.runs !== key) {
    const [channel, direct] = [runs[0].channels[0].name, runs.every(hasSamples)];
    const choices = { channel, order: 1, direct, compensated: false, wholeRun: false, highestOrder: "", place: null };
    kept = { runs: key, choices };
  }
  return kept.choices;
}

/**
 * @param {Api.Run[]} runs
 * @param {Tool[]} tools
 * @param {(choices: Choices, reload: () => void) => Promise<import("../../core/dom.js").Child>} draw
 * @param {...import("../../core/dom.js").Child} extras Further controls.
 */
export function plotArea(runs, tools, draw, ...extras) {
  const channels = [...new Set(runs.flatMap((run) => run.channels.map((channel) => channel.name)))];
  const orders = [...new Set(runs.flatMap((run) => run.orders))].sort((a, b) => a - b);
  const choices = choicesOf(runs);
  /** @type {ReturnType<typeof region>} */
  const area = region(() => draw(choices, () => area.reload()));
  const set = (/** @type {Partial<Choices>} */ change) => {
    Object.assign(choices, change);
    area.reload();
  };
  /** @type {import("../../ui/controls.js").Options} */
  const orderOptions = orders.map((order) => [String(order), `${order}X`]);
  const setFilter = (/** @type {string} */ value) =>
    set(value ? { direct: false, order: Number(value) } : { direct: true });
  /** @type {Record<Tool, () => import("../../core/dom.js").Child>} */
  const controls = {
    channel: () => oneOf("Probe", named(channels), choices.channel, (channel) => set({ channel })),
    order: () => oneOf("Order", orderOptions, String(choices.order), (order) => set({ order: Number(order) })),
    filter: () =>
      !hasSamples(runs[0])
        ? controls.order()
        : oneOf("Filter", [["", "Direct"], ...orderOptions], choices.direct ? "" : String(choices.order), setFilter),
    compensated: () => toggle("Slow-roll compensation", choices.compensated, (compensated) => set({ compensated })),
    wholeRun: () => !tables.has(runs[0]) && toggle("Whole run", choices.wholeRun, (wholeRun) => set({ wholeRun })),
    band: () =>
      box(
        "row",
        selectField("Up to", BANDS, choices.highestOrder, {
          change: (event) => set({ highestOrder: event.target.value }),
        }),
      ),
  };
  return [
    box(
      "row toolbar",
      tools.map((tool) => controls[tool]()),
      extras,
    ),
    area.element,
  ];
}

/** A switch that this browser remembers. @param {string} label @param {boolean} byDefault @param {() => void} changed */
export const keptToggle = (label, byDefault, changed) =>
  toggle(label, isOn(label, byDefault), (checked) => {
    remember(`plots: ${label}`, checked);
    changed();
  });

/** The state of a `keptToggle`. @param {string} label @returns {boolean} */
export const isOn = (label, byDefault = false) => recall(`plots: ${label}`, byDefault);

/** Buttons for a few options, and a list for many. @type {typeof choice} */
export function oneOf(label, options, chosen, change) {
  if (options.length <= MOST_BUTTONS) return box("row", hint(label), choice(label, options, chosen, change));
  return box("row", selectField(label, options, chosen, { change: (event) => change(event.target.value) }));
}

/** @type {WeakSet<Api.Run>} */
const tables = new WeakSet();

/** A run, of which `hasSamples` can then be asked. @param {string} id @returns {Promise<Api.Run>} */
export async function loadRun(id) {
  const run = await get(`/runs/${id}`);
  if (run.kind === "import") {
    /** @type {Api.PointsDocument} */
    const { channels } = await get(`/runs/${id}/points`, { per_rev: true, limit: 20 });
    if (!channels.some((each) => each.points.length)) tables.add(run);
  }
  return run;
}

/** Whether the run's raw file is a recording, and not a table. Only a recording has revolutions. @param {Api.Run} run */
export const hasSamples = (run) => Boolean(run.recording) && !tables.has(run);
