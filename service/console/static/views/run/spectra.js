// One probe's spectra along the run, as a map or a cascade, beside those at the cursor.

import { traceView } from "../../canvas/trace.js";
import { colour } from "../../charts/palette.js";
import { plot } from "../../charts/plot.js";
import { cascadeFigure, mapFigure, spectrumTrace } from "../../charts/spectra.js";
import { get } from "../../core/api.js";
import { setText } from "../../core/dom.js";
import { fixed } from "../../core/format.js";
import { toggle } from "../../ui/controls.js";
import { box, empty, hint, panel } from "../../ui/panels.js";
import { LOG } from "./bode.js";
import { cursorBar, loadCursor } from "./cursor.js";
import { isOn, keptToggle, plotArea } from "./toolbar.js";
import { goesBothWays } from "./vectors.js";

/** @typedef {import("./cursor.js").Cursor} Cursor */
/** @typedef {import("./toolbar.js").Choices} Choices */

const [BY_ORDER, FULL] = ["Against order", "Full spectrum"];
const CASCADE_SPECTRA = 40;
const FULL_ORDERS = { usual: 5.5, most: 10 };

/** @type {import("./run.js").Tab} */
export const mapTab = (run, views) =>
  plotArea([run], ["channel", "band", "wholeRun"], (choices, reload) => oneProbe(run, choices, reload, false), views);

/** @type {import("./run.js").Tab} */
export const cascadeTab = (run, views) =>
  plotArea([run], ["channel", "band", "wholeRun"], (choices, reload) => oneProbe(run, choices, reload, true), views);

/** A whole run and a hold are drawn against time. @param {Cursor} cursor */
const isBySpeed = ({ points }) => !points.whole_run && points.legs[0].direction !== "steady";

/** @param {Cursor} cursor @param {boolean} bySpeed */
const heightsOf = (cursor, bySpeed) => (/** @type {number} */ at) => [
  { x: null, y: (bySpeed ? cursor.points.rpm : cursor.times)[at] },
];

/** @param {Api.Run} run @param {Choices} choices @param {() => void} reload @param {boolean} asCascade */
async function oneProbe(run, choices, reload, asCascade) {
  const cursor = await loadCursor(run, choices, { compensated: false });
  const { name: channel, unit } = cursor.channel;
  const { stations, channels, whole_run } = cursor.points;
  const station = stations.find((each) => each.probes.some((probe) => probe.name === channel));
  if (asCascade && station && isOn(FULL, true)) return fullCascade(run, cursor, reload);
  const [bySpeed, color] = [isBySpeed(cursor), colour(channels.indexOf(cursor.channel))];
  const asked = { channel, highest_order: choices.highestOrder };
  const axis = !asCascade && isOn(BY_ORDER) ? "order" : "frequency";

  /** @param {number | null} leg */
  async function figureOf(leg) {
    /** @type {Api.SpectralMapPlot} */
    const map = await get(`/runs/${run.id}/plots/spectral-map`, {
      ...asked,
      axis,
      leg,
      whole_run,
      count: asCascade ? CASCADE_SPECTRA : null,
    });
    const spectra = map.rpm.map((rpm, at) => ({
      rpm,
      time_s: map.time_s[at],
      frequency_hz: map.lines,
      amplitude_pp: map.amplitude_pp[at],
    }));
    const heights = bySpeed ? cursor.points.rpm.filter((_, at) => cursor.legAt[at] === leg) : cursor.times;
    return asCascade ? cascadeFigure(spectra, unit, bySpeed, color) : mapFigure(map, bySpeed, heights);
  }

  const legShown = () => (bySpeed ? cursor.leg : null);
  let leg = legShown();
  const label = asCascade ? "Cascade" : "Spectral map";
  const overview = cursor.attach(plot(label, await figureOf(leg)), "y", heightsOf(cursor, bySpeed), bySpeed);
  const [byOrder, byFrequency] = ["Order spectrum", "Spectrum"].map(traceView);
  const span = hint();
  const update = async () => {
    /** @type {Api.SpectraPlot} */
    const { rpm, turns, order, by_order_pp, frequency_hz, by_frequency_pp } = await get(
      `/runs/${run.id}/plots/spectra`,
      {
        ...asked,
        time_s: cursor.time_s,
      },
    );
    setText(span, `${turns} turns at ${fixed(rpm)} rpm`);
    const scale = { log: isOn(LOG) };
    byOrder.show(spectrumTrace({ lines: order, amplitude_pp: by_order_pp, unit, rpm, byOrder: true }, color, scale));
    byFrequency.show(spectrumTrace({ lines: frequency_hz, amplitude_pp: by_frequency_pp, unit, rpm }, color, scale));
    const wanted = legShown();
    if (wanted !== leg) await overview.show(await figureOf(wanted));
    leg = wanted;
  };
  const tools = asCascade ? station && keptToggle(FULL, true, reload) : keptToggle(BY_ORDER, false, reload);
  const part = bySpeed && goesBothWays(cursor) ? " · the cursor's sweep" : "";
  const content = box(
    "columns wide-left grow at-cursor",
    panel({ title: `${label} · ${channel}, uncompensated${part}`, tools, class: "plot" }, overview),
    box(
      "stack halves",
      panel({ title: "Order spectrum", tools: keptToggle(LOG, false, reload), class: "plot" }, byOrder.element),
      panel({ title: "Frequency spectrum", tools: span, class: "plot" }, byFrequency.element),
    ),
  );
  return [cursorBar(cursor), cursor.followSlowly(update, content)];
}

/** @param {Api.Run} run @param {Cursor} cursor @param {() => void} reload */
async function fullCascade(run, cursor, reload) {
  const { choices } = cursor;
  const highest_order = Math.min(Number(choices.highestOrder) || FULL_ORDERS.usual, FULL_ORDERS.most);
  /** @type {Api.CascadePlot} */
  const { stations } = await get(`/runs/${run.id}/plots/cascade`, { compensated: choices.compensated, highest_order });
  const bySpeed = cursor.points.legs[0].direction !== "steady" && run.kind !== "hold";
  const panels = stations.map(({ name, spectra, unit }) =>
    panel(
      { title: `Full spectrum · ${name}, ${choices.compensated ? "compensated" : "uncompensated"}`, class: "plot" },
      spectra.length
        ? cursor.attach(
            plot(`Cascade of ${name}`, cascadeFigure(spectra, unit, bySpeed)),
            "y",
            heightsOf(cursor, bySpeed),
          )
        : empty("The recording holds no complete revolution."),
    ),
  );
  const compensate = toggle("Slow-roll compensation", choices.compensated, (checked) => {
    choices.compensated = checked;
    reload();
  });
  const key = hint(
    `Forward whirl is to the right of zero, and backward whirl to the left. It ends at ${FULL_ORDERS.most}X at most.`,
  );
  return [
    cursorBar(cursor),
    box("row toolbar", keptToggle(FULL, true, reload), compensate, key),
    box("gallery large grow", panels),
  ];
}
