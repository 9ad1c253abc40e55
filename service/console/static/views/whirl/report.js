// A whirl report, whether measured or predicted.

import { largest } from "../../charts/curves.js";
import { plot } from "../../charts/plot.js";
import { fill, h } from "../../core/dom.js";
import { figure, fixed, lifeShare, range, rotorAngle, words } from "../../core/format.js";
import { named, operatorOnly, button, selectField, toast } from "../../ui/controls.js";
import { box, warningList, figures, hint, panel, table } from "../../ui/panels.js";
import { adoptBands } from "../../ui/profile.js";
import { oneOf } from "../run/toolbar.js";
import { componentsFigure, historyFigure, stressFigure, tubeFigure } from "./figures.js";

/** @param {Api.WhirlReport} report @param {boolean} measured Only measured bands can be adopted. */
export function whirlPanels(report, measured) {
  const { stations, stress } = report;
  const orbits = box("columns");
  const show = (/** @type {string} */ name) => {
    const station = stations.find((each) => each.name === name) ?? stations[0];
    const backward = station.backward_bands_rpm.map((band) => `${range(band)} rpm`).join(", ");
    fill(
      orbits,
      panel(
        {
          title: `Whirl · ${station.name} · ${report.slow_roll_compensated || !measured ? "" : "un"}compensated`,
          class: "plot",
        },
        plot("Forward and backward whirl", componentsFigure(station)),
        hint(backward ? `Backward whirl at ${backward}.` : "No band of backward whirl."),
      ),
      panel({ title: "Orbital tube", class: "plot" }, plot("Orbital tube", tubeFigure(station))),
    );
  };
  show(stations[0].name);
  return [
    ...warningList(report.warnings),
    stations.length > 1 &&
      box("toolbar", oneOf("Station", named(stations.map((each) => each.name)), stations[0].name, show)),
    orbits,
    stress &&
      box(
        "columns",
        panel(
          { title: "Bending stress", class: "plot" },
          plot("Bending stress", stressFigure(report, stress)),
          hint(stress.assumption),
        ),
        historyPanel(stress),
      ),
    box("columns", avoidPanel(report, measured), report.fatigue && fatiguePanel(report.fatigue)),
  ];
}

/** @param {Api.StressReport} stress */
function historyPanel(stress) {
  if (!stress.histories.length) return null;
  const body = box("stack grow");
  const show = (/** @type {number} */ at) => {
    const history = stress.histories[at];
    fill(
      body,
      plot("Stress over one revolution", historyFigure(stress, history)),
      box("toolbar", hint(`In the fibre at ${rotorAngle(history.fibre_deg)}.`)),
    );
  };
  const swings = stress.histories.map(({ stress_mpa }) => Math.max(...stress_mpa) - Math.min(...stress_mpa));
  const worst = swings.indexOf(largest(swings));
  show(worst);
  const speeds = selectField(
    "At",
    stress.histories.map(({ rpm }, at) => [String(at), `${fixed(rpm)} rpm`]),
    String(worst),
    { change: (event) => show(Number(event.target.value)) },
  );
  return panel({ title: "Stress over one revolution", tools: box("row", speeds), class: "plot" }, body);
}

/** @param {Api.WhirlReport} report @param {boolean} measured */
function avoidPanel({ avoid, avoid_rpm }, measured) {
  if (!avoid.length) return panel("Speeds to avoid", hint("None was found."));
  const rows = avoid.map((band) => [
    range([band.low_rpm, band.high_rpm]),
    band.reasons.map(words).join(", "),
    figure(band.least_safety_factor),
  ]);
  const adopt = () => {
    adoptBands(avoid_rpm);
    toast("good", "Runs and jobs begun from this browser now skip these bands, or cross them at the fastest rate.");
  };
  const lasting = hint(
    "To apply this for all users, put it under [speed] in the rig's config: ",
    h("code", {}, `avoid_rpm = ${JSON.stringify(avoid_rpm.map(([low, high]) => [Math.floor(low), Math.ceil(high)]))}`),
  );
  return panel(
    "Speeds to avoid",
    table(["Speed (rpm)", "Why", "Lowest safety factor#"], rows),
    measured && [box("row", button("Adopt for the next runs", adopt, operatorOnly())), lasting],
  );
}

/** @param {Api.FatigueReport} fatigue */
const fatiguePanel = (fatigue) =>
  panel(
    "Fatigue",
    figures([
      [
        "Lowest safety factor",
        figure(fatigue.least_safety_factor),
        `at ${fixed(fatigue.least_safety_rpm)} rpm; ${fatigue.required_safety_factor} is required`,
      ],
      ["Endurance limit", `${figure(fatigue.endurance_mpa)} MPa`],
      ["Life used by this run", fatigue.damage === null ? "Not known" : lifeShare(fatigue.damage), "Miner's sum"],
    ]),
  );
