// Several runs on one plot, each less a reference run, and the shift of their critical speeds.

import { bodeFigure } from "../../charts/bode.js";
import { placeOfLeast } from "../../charts/curves.js";
import { phaseWord } from "../../charts/hover.js";
import { colour, dash } from "../../charts/palette.js";
import { plot } from "../../charts/plot.js";
import { polarFigure } from "../../charts/polar.js";
import { get } from "../../core/api.js";
import { mountOf, scaleOf } from "../../core/conventions.js";
import { fill, h } from "../../core/dom.js";
import { DASH, figure, fixed, runTitle } from "../../core/format.js";
import { go, redraw } from "../../core/router.js";
import { choice, selectField } from "../../ui/controls.js";
import { box, empty, heading, hint, messageOf, notice, panel, table, warningList } from "../../ui/panels.js";
import { markedPlot, scaleAmplitudes, scaleToggles, UNWRAP } from "../run/bode.js";
import { Cursor, cursorBar, loadCursor } from "../run/cursor.js";
import { isOn, loadRun, plotArea } from "../run/toolbar.js";
import { bodeSpots, curveAt, keyed, polarSpots, vectorCell } from "../run/vectors.js";
import { shiftsPanel } from "./shifts.js";

/** @typedef {import("../../charts/curves.js").Curve} Curve */
/** @typedef {{run: Api.Run, name: string, colour: string, found?: Api.RunDifference, refusal?: string}} Compared */

const LONGEST_NAME = 36;
/** A difference further than this share from the cursor's speed is not shown as being there. */
const NEAR = 0.03;
/** A smaller share of the difference is not worth a line in the table. */
const NOTABLE_ERROR = 0.02;

let showsDifference = false;

/** @param {Api.Run} run */
const nameOf = (run) => `${run.name ? `${run.id}: ` : ""}${runTitle(run).slice(0, LONGEST_NAME)}`;

/** The first run is the reference. @type {import("../../core/router.js").View} */
export async function compareView(_signal, ids) {
  /** @type {Api.Run[]} */
  const runs = await Promise.all([...new Set(ids.split(",").filter(Boolean))].map(loadRun));
  const [reference, ...others] = runs;
  const links = runs.map((run) => h("a", { href: `#/runs/${run.id}` }, `Run ${run.id}`));
  const show = (/** @type {string} */ value) => {
    showsDifference = value === "difference";
    redraw();
  };
  const modes = choice(
    "Show",
    [
      ["runs", "Runs"],
      ["difference", "Difference"],
    ],
    showsDifference ? "difference" : "runs",
    show,
  );
  const chooser = selectField(
    "Reference",
    runs.map((run) => [String(run.id), nameOf(run)]),
    String(reference.id),
    {
      change: ({ target: { value } }) =>
        go(`runs/compare/${[...new Set([Number(value), ...runs.map((run) => run.id)])]}`),
    },
  );
  const area = plotArea(
    runs,
    ["channel", "order", "compensated"],
    (choices, reload) => comparison(runs, choices, reload),
    box("row", chooser),
    modes,
  );
  return [heading("Compare runs", links), ...area, others.length > 0 && shiftsPanel(reference, others, nameOf)];
}

/** @param {Api.Run[]} runs @param {import("../run/toolbar.js").Choices} choices @param {() => void} reload */
async function comparison(runs, choices, reload) {
  const [reference] = runs;
  const { channel, order, compensated } = choices;
  const cursor = await loadCursor(reference, choices);
  /** @type {Compared[]} */
  const others = await Promise.all(
    runs.slice(1).map(async (run, at) => ({
      run,
      name: nameOf(run),
      colour: colour(at + 1),
      ...(await get(`/runs/${run.id}/difference`, { reference_id: reference.id, channel, order, compensated }).then(
        (found) => ({ found }),
        (error) => ({ refusal: messageOf(error) }),
      )),
    })),
  );
  const overlaid = await overlay(runs, cursor);
  const curves = showsDifference ? others.flatMap(differenceCurves) : overlaid.curves;
  const notes = [
    !showsDifference &&
      overlaid.leftOut.length > 0 &&
      notice(
        "info",
        `These runs are not drawn: ${overlaid.leftOut.map(nameOf).join("; ")}. They lack this probe or order, or have another unit.`,
      ),
    others.map(
      ({ name, refusal }) => refusal && notice("info", h("strong", {}, `No difference for ${name}. `), refusal),
    ),
    warningList([
      ...new Map(others.flatMap(({ found }) => found?.warnings ?? []).map((each) => [each.message, each])).values(),
    ]),
  ];
  if (!curves.length) return [notes, empty("There is nothing to draw for this probe and order.")];

  const phased = curves.filter((curve) => curve.phase_lag_deg.length);
  const drawn = bodeFigure(curves, { order });
  scaleAmplitudes(drawn, curves, null);
  const [own] = overlaid.curves;
  const legs = others.flatMap((other) => other.found?.legs.map((leg) => ({ other, leg })) ?? []);
  /** The dots are on the reference, or on each difference. @param {(curve: Curve) => (at: number) => import("../../charts/overlay.js").Spot[]} spotsOf */
  function spotsBy(spotsOf) {
    if (!showsDifference) return own?.rpm === cursor.points.rpm ? spotsOf(own) : () => [];
    const each = curves.map(spotsOf);
    const places = cursor.times.map((_, at) =>
      legs.map(({ other, leg }) => (legAt(cursor, at, other) === leg ? pointNear(leg, cursor.points.rpm[at]) : -1)),
    );
    return (/** @type {number} */ at) => places[at].flatMap((point, index) => (point < 0 ? [] : each[index](point)));
  }
  const onBode = spotsBy((curve) => bodeSpots([curve]));
  const bode = markedPlot(reference, cursor, "Bode plot", drawn);
  const along = curves.some((curve) => curve.time_s) ? cursor.times : cursor.points.rpm;
  cursor.attach(bode, "x", (at) => [{ x: along[at], y: null }, ...onBode(at)]);
  const mount = mountOf(runs.find((run) => run.config)?.config ?? null, channel);
  const polar =
    phased.length > 0 && cursor.attach(plot("Polar plot", polarFigure(phased, mount)), null, spotsBy(polarSpots));
  const title = `${showsDifference ? "Run less reference" : "Bode"} · ${channel}, ${cursor.points.compensated ? "compensated" : "uncompensated"}`;
  return [
    notes,
    cursorBar(cursor),
    box(
      "columns wide-left grow at-cursor",
      panel({ title, tools: box("row", scaleToggles(phased.length > 0, reload)), class: "plot" }, bode),
      box(
        "stack",
        polar && panel({ title: `Polar · ${channel}`, class: "plot grow" }, polar),
        differencesPanel(cursor, others),
      ),
    ),
  ];
}

/** Each run's own curve, if it is in the unit of the first. @param {Api.Run[]} runs @param {Cursor} first */
async function overlay(runs, first) {
  const { channel, order, compensated } = first.choices;
  /** @type {Api.VectorsPlot[]} */
  const rest = await Promise.all(runs.slice(1).map((run) => get(`/runs/${run.id}/plots/vectors`, { compensated })));
  const cursors = [
    first,
    ...rest.map((points) => (points.rpm.length ? new Cursor(points, { ...first.choices, place: null }) : null)),
  ];
  const byTime = cursors.every((cursor) => cursor?.byTime);
  const all = cursors.map((cursor, at) => {
    // A file of one channel seldom names it as the rig does.
    if (!cursor || !runs[at].orders.includes(order)) return null;
    if (cursor.channel.name !== channel && cursor.points.channels.length > 1) return null;
    const unlike = [
      cursor.channel.name !== channel && cursor.channel.name,
      cursor.points.compensated !== first.points.compensated && `${first.points.compensated ? "un" : ""}compensated`,
    ].filter(Boolean);
    const name = `${nameOf(runs[at])}${unlike.length ? ` (${unlike.join(", ")})` : ""}`;
    const curve = { ...curveAt(cursor, cursor.channel, order, isOn(UNWRAP)), name, colour: colour(at), dash: dash(at) };
    return cursor.byTime && !byTime ? { ...curve, time_s: undefined, dots: true } : curve;
  });
  const { unit } = scaleOf(all.find(Boolean)?.unit);
  const fits = (/** @type {Curve | null} */ curve) => curve !== null && scaleOf(curve.unit).unit === unit;
  return { curves: /** @type {Curve[]} */ (all.filter(fits)), leftOut: runs.filter((_, at) => !fits(all[at])) };
}

/** @param {Compared} other @returns {Curve[]} */
function differenceCurves({ name, colour, found }) {
  return (found?.legs ?? []).map(({ direction, rpm, difference }, _, legs) => ({
    name: legs.length > 1 ? `${name}, ${direction === "down" ? "falling" : "rising"}` : name,
    unit: String(found?.unit),
    colour,
    rpm,
    amplitude_pp: difference.amplitude_pp,
    phase_lag_deg: difference.phase_lag_deg,
    unwrapped_lag_deg: isOn(UNWRAP) ? difference.unwrapped_lag_deg : undefined,
    dash: legs.length > 1 && direction === "down" ? "dash" : undefined,
  }));
}

/** The difference in the direction that the reference has at a point. @param {Cursor} cursor @param {number} at @param {Compared} other */
function legAt(cursor, at, { found }) {
  const { legs } = cursor.points;
  return legs.length === 1 || !cursor.wayAt(at)
    ? found?.legs[0]
    : found?.legs.find((leg) => leg.direction === legs[cursor.legAt[at]].direction);
}

/** @param {Api.DifferenceLeg} leg @param {number} rpm */
const pointNear = (leg, rpm) =>
  placeOfLeast(leg.rpm.map((each) => Math.abs(each / rpm - 1)).map((gap) => (gap > NEAR ? NaN : gap)));

/** @param {Api.DifferenceLeg} leg @param {number} at @param {string} unit */
function interpolationNote({ difference, interpolation_error_pp }, at, unit) {
  const [size, error] = [difference.amplitude_pp[at], interpolation_error_pp[at]];
  if (size === null || error === null) return hint("flagged, or steps too wide");
  return error > NOTABLE_ERROR * size && hint(`± ${figure(error * scaleOf(unit).factor, 2)} from interpolation`);
}

/** @param {Cursor} cursor @param {Compared[]} others */
function differencesPanel(cursor, others) {
  const content = box("cursor-table");
  const { unit } = cursor.channel;
  cursor.follow(() => {
    const rows = others.map((other) => {
      const leg = legAt(cursor, cursor.at, other);
      const at = leg ? pointNear(leg, cursor.rpm) : -1;
      const vectors = [leg?.reference, leg?.run, leg?.difference].map((each) =>
        vectorCell(each?.amplitude_pp[at], each?.phase_lag_deg[at], unit),
      );
      return [
        box("probe-name", keyed(other.colour, other.name)),
        leg && at >= 0 ? fixed(leg.rpm[at]) : DASH,
        ...vectors.slice(0, 2),
        [vectors[2], leg && at >= 0 && interpolationNote(leg, at, unit)],
      ];
    });
    fill(content, table(["", "rpm#", "Reference#", "Run#", "Difference#"], rows));
  });
  const key = hint(`${cursor.choices.order}X in ${scaleOf(unit).unit} pp ∠ ${phaseWord()}`);
  return panel({ title: "Vector difference at the cursor", tools: key, class: "plot" }, content);
}
