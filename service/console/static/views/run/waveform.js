// The orbits, the waveform and the spectrum at the cursor, beside a small Bode plot that moves it.

import { reachOf } from "../../canvas/orbit.js";
import { orbitView } from "../../canvas/orbit-view.js";
import { fullScale } from "../../canvas/scales.js";
import { traceView } from "../../canvas/trace.js";
import { bodeFigure } from "../../charts/bode.js";
import { largest } from "../../charts/curves.js";
import { colour } from "../../charts/palette.js";

import { spectrumTrace } from "../../charts/spectra.js";
import { get } from "../../core/api.js";
import { scaled, scaleOf } from "../../core/conventions.js";
import { figure, fixed } from "../../core/format.js";
import { box, empty, hint, panel } from "../../ui/panels.js";
import { LOG, markedPlot, scaleAmplitudes } from "./bode.js";
import { cursorBar, loadCursor } from "./cursor.js";
import { isOn, keptToggle, plotArea } from "./toolbar.js";
import { bodeSpots, curveAt } from "./vectors.js";

/** @typedef {import("./cursor.js").Cursor} Cursor */

export const ONE_SCALE = "One scale";
const MOST_ORBITS = 2;
const NO_SAMPLES = "A waveform, a spectrum and a direct orbit need the recording, which this run does not have here.";

/** @type {import("./run.js").Tab} */
export function waveformTab(run, views) {
  /** @param {import("./toolbar.js").Choices} choices @param {() => void} reload */
  const draw = async (choices, reload) => {
    const cursor = await loadCursor(run, choices);
    const { channel, points } = cursor;
    const { has_samples, whole_run, channels } = points;
    const { compensated } = choices;
    const order = choices.direct && has_samples ? null : choices.order;
    const stations = order === null || run.has_phase ? stationsFor(cursor) : [];
    if (!has_samples && !stations.length) return empty(`${NO_SAMPLES} A filtered orbit needs an X-Y pair with phase.`);
    const index = channels.indexOf(channel);
    const orbits = stations.map(({ name }) => orbitView(`Orbit of ${name}`));
    const [waveform, spectrum] = ["Waveform", "Spectrum"].map(traceView);
    const most = (/** @type {string} */ name) => (isOn(ONE_SCALE) ? highestOf(cursor, name, order) : 0);
    const mostDirect = isOn(ONE_SCALE) ? highestOf(cursor, channel.name, null) : 0;

    const update = async () => {
      const filter = { order, compensated, whole_run, point: cursor.at };
      /** @type {[Api.Scope | false, Api.OrbitsPlot | false]} */
      const [scope, filtered] = await Promise.all([
        has_samples && get(`/runs/${run.id}/plots/waveform`, { time_s: cursor.time_s, compensated }),
        order !== null && stations.length > 0 && get(`/runs/${run.id}/plots/orbits`, filter),
      ]);
      const drawn = (filtered || scope || { stations: [] }).stations;
      stations.forEach((station, at) => {
        const found = drawn.find((each) => each.name === station.name)?.orbits ?? [];
        const reach = Math.hypot(...station.probes.map((probe) => most(probe.name))) / 2;
        orbits[at].show(station, found[0], fullScale(Math.max(reach, reachOf(found, station.unit))));
      });
      if (!scope) return;
      const { spectrum_pp: amplitude_pp, unit } = scope.channels[index];
      const lines = { lines: scope.frequency_hz, amplitude_pp, unit, rpm: Number(scope.rpm) };
      waveform.show(waveformTrace(scope, index, run.has_phase, mostDirect));
      spectrum.show(spectrumTrace(lines, colour(index), { log: isOn(LOG), least: mostDirect }));
    };

    const [state, ofVectors] = [compensated, points.compensated].map((each) => `${each ? "" : "un"}compensated`);
    const filter = order === null ? "Direct" : `${order}X`;
    const content = box(
      "scope grow",
      box(
        `scope-row orbits-${stations.length}`,
        panel({ title: `${choices.order}X · ${channel.name}, ${ofVectors}`, class: "plot" }, strip(run, cursor)),
        stations.map(({ name }, at) =>
          panel({ title: `${filter} orbit · ${name}`, class: "plot" }, orbits[at].element),
        ),
      ),
      has_samples
        ? box(
            "scope-row",
            panel(
              {
                title: `Waveform · ${channel.name}, ${state}`,
                tools: keptToggle(ONE_SCALE, false, reload),
                class: "plot",
              },
              waveform.element,
            ),
            panel(
              {
                title: `Spectrum · ${channel.name}, uncompensated`,
                tools: keptToggle(LOG, false, reload),
                class: "plot",
              },
              spectrum.element,
            ),
          )
        : box("row", keptToggle(ONE_SCALE, false, reload), hint(NO_SAMPLES)),
    );
    return [cursorBar(cursor), cursor.followSlowly(update, content)];
  };
  return plotArea([run], ["channel", "filter", "compensated", "wholeRun"], draw, views);
}

/** All X-Y pairs, or of many, that of the chosen probe. @param {Cursor} cursor */
function stationsFor({ points: { stations }, channel }) {
  if (stations.length <= MOST_ORBITS) return stations;
  return stations.filter((station) => station.probes.some((probe) => probe.name === channel.name));
}

/** A probe's largest amplitude in the run, in the unit that is shown. @param {Cursor} cursor @param {string} name @param {number | null} order */
function highestOf({ points }, name, order) {
  const channel = points.channels.find((each) => each.name === name);
  const sizes =
    order === null ? channel?.direct_pp : channel?.orders.find((each) => each.order === order)?.amplitude_pp;
  return Math.max(0, largest(scaled(sizes ?? [], channel?.unit)));
}

/** @param {Api.Run} run @param {Cursor} cursor */
function strip(run, cursor) {
  const { order } = cursor.choices;
  const curve = curveAt(cursor, cursor.channel, order);
  const bode = bodeFigure([curve], { order, withPhase: false });
  Object.assign(bode.layout, { showlegend: false, margin: { ...bode.layout.margin, t: 8, b: 38 } });
  scaleAmplitudes(bode, [curve], null);
  return cursor.attach(markedPlot(run, cursor, "Bode plot", bode), "x", bodeSpots([curve]));
}

/** @param {Api.Scope} scope @param {number} index @param {boolean} hasPhase @param {number} leastPp @returns {import("../../canvas/trace.js").Trace} */
function waveformTrace({ channels, waveform_ms, pulses_ms }, index, hasPhase, leastPp) {
  const channel = channels[index];
  const { unit } = scaleOf(channel.unit);
  const wave = scaled(channel.waveform, channel.unit);
  const perTurn = wave.length / pulses_ms.length;
  const angle = (/** @type {number} */ at) => `, ${fixed((360 * (at % perTurn)) / perTurn)}° after the keyphasor`;
  return {
    x: waveform_ms,
    y: wave,
    colour: colour(index),
    labels: ["Time (ms)", `Signal (${unit})`],
    scale: "signed",
    least: leastPp / 2,
    dots: hasPhase ? pulses_ms.map((_, turn) => turn * perTurn) : [],
    describe: (at) => `${fixed(waveform_ms[at], 2)} ms${hasPhase ? angle(at) : ""}\n${figure(wave[at])} ${unit}`,
  };
}
