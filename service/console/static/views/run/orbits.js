import { reachOf } from "../../canvas/orbit.js";
import { orbitView } from "../../canvas/orbit-view.js";
import { fullScale } from "../../canvas/scales.js";
import { labelled, largest, picked, placeOfLeast } from "../../charts/curves.js";
import { colour, INK } from "../../charts/palette.js";
import { axis, line, plot } from "../../charts/plot.js";
import { get } from "../../core/api.js";
import { scaled, scaleOf } from "../../core/conventions.js";
import { h } from "../../core/dom.js";
import { fixed } from "../../core/format.js";
import { redraw } from "../../core/router.js";
import { box, hint, panel } from "../../ui/panels.js";
import { cursorBar, loadCursor } from "./cursor.js";
import { isOn, keptToggle, plotArea } from "./toolbar.js";
import { ONE_SCALE } from "./waveform.js";

/** @typedef {import("./cursor.js").Cursor} Cursor */

const LEAST_CENTRELINE_UM = 10;

/** Orbits all along the run. The one nearest to the cursor is outlined. @type {import("./run.js").Tab} */
export function orbitsTab(run, views) {
  /** @param {import("./toolbar.js").Choices} choices */
  const draw = async (choices) => {
    const { direct, order, compensated } = choices;
    /** @type {[Api.OrbitsPlot, Cursor]} */
    const [{ stations }, cursor] = await Promise.all([
      get(`/runs/${run.id}/plots/orbits`, { order: direct ? null : order, compensated }),
      loadCursor(run, choices),
    ]);
    const galleries = stations.map((station) => {
      const points = station.orbits.map((orbit) => cursor.nearest(orbit.time_s, orbit.rpm));
      const tiles = station.orbits.map((orbit, at) => {
        const title = `${fixed(orbit.rpm)} rpm${cursor.byTime ? ` at ${fixed(orbit.time_s, 1)} s` : ""}`;
        const view = orbitView(`Orbit of ${station.name} at ${title}`);
        view.show(station, orbit, fullScale(reachOf(isOn(ONE_SCALE) ? station.orbits : [orbit], station.unit)));
        const tile = panel({ title, class: "plot" }, view.element);
        tile.addEventListener("click", () => cursor.moveTo(points[at]));
        return tile;
      });
      cursor.follow(() => {
        const nearest = placeOfLeast(points.map((point) => Math.abs(point - cursor.at)));
        tiles.forEach((tile, at) => (tile.ariaCurrent = String(at === nearest)));
      });
      return box("stack", h("h3", {}, `Station ${station.name}`), box("gallery", tiles));
    });
    const key = hint("Seen from the motor. The shaft moves from the gap in the line to the keyphasor dot.");
    return [cursorBar(cursor), galleries, key];
  };
  return plotArea([run], ["filter", "compensated"], draw, keptToggle(ONE_SCALE, false, redraw), views);
}

/** @type {import("./run.js").Tab} */
export function centrelineTab(run, views) {
  /** @param {import("./toolbar.js").Choices} choices */
  const draw = async (choices) => {
    /** @type {[Api.CentrelinePlot, Cursor]} */
    const [{ reference_rpm, stations }, cursor] = await Promise.all([
      get(`/runs/${run.id}/plots/centreline`),
      loadCursor(run, choices, { compensated: false, whole_run: false }),
    ]);
    const plots = stations.map((station) => {
      const [right, up] = [scaled(station.right, station.unit), scaled(station.up, station.unit)];
      // A point without a gap reading has no place on the line.
      const places = new Map(station.rpm.map((rpm, at) => [cursor.nearest(station.time_s[at], rpm), at]));
      const spotsAt = (/** @type {number} */ point) => {
        const at = station.rpm.length === 1 ? 0 : places.get(point);
        return at === undefined ? [] : [{ x: right[at], y: up[at], colour: colour(0) }];
      };
      const drawn = plot(`Centreline of ${station.name}`, centrelineFigure(station));
      return panel({ title: `Shaft centreline · ${station.name}`, class: "plot" }, cursor.attach(drawn, null, spotsAt));
    });
    const key = `Seen from the motor. The shaft's mean position is relative to its position at ${fixed(reference_rpm)} rpm. Labels are in rpm.`;
    return [cursorBar(cursor), box("gallery large grow", plots), hint(key)];
  };
  return plotArea([run], [], draw, views);
}

/** @param {Api.StationCentreline} station */
function centrelineFigure(station) {
  const { factor, unit } = scaleOf(station.unit);
  const [right, up] = [scaled(station.right, station.unit), scaled(station.up, station.unit)];
  // A shaft that stays put should look so, and not as noise drawn large.
  const least = station.unit === "µm" ? LEAST_CENTRELINE_UM * factor : 0;
  const reach = 1.2 * Math.max(least, largest([...right, ...up].map(Math.abs)));
  const text = station.rpm.map((rpm) => fixed(rpm));
  const marks = labelled(
    right.map((x, at) => [x, up[at]]),
    0.2 * reach,
  );
  const labels = { mode: "markers+text", text: picked(text, marks), textposition: "top right", hoverinfo: "skip" };
  const traces = [
    line("Centre", right, up, colour(0), { text: text.map((rpm) => `${rpm} rpm`) }),
    line("Speed", picked(right, marks), picked(up, marks), INK, labels),
  ];
  const scale = { range: [-reach, reach], constrain: "domain" };
  return {
    traces,
    layout: {
      showlegend: false,
      xaxis: axis(`Right (${unit})`, scale),
      yaxis: axis(`Up (${unit})`, { ...scale, scaleanchor: "x" }),
    },
  };
}
