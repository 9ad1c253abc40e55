import { colour, dash } from "../../charts/palette.js";
import { axis, line, plot } from "../../charts/plot.js";
import { lengthUnit, scaled } from "../../core/conventions.js";
import { amplitude, figure, fixed, rotorAngle, withError, words } from "../../core/format.js";
import { empty, hint, panel, table } from "../../ui/panels.js";

/** @typedef {Api.SlowSpeedJob["modes"][number]} Mode */

const SYMBOLS = ["circle", "square", "diamond", "triangle-up"];

/** @param {Mode} mode */
export function modePanel(mode) {
  const { tuning } = mode;
  const unbalances = Object.entries({
    "Before balancing": mode.unbalance,
    "Predicted after the correction": mode.predicted,
    "Measured in the check run": mode.residual,
  });
  const rows = unbalances.flatMap(([label, each]) =>
    each
      ? [
          [
            label,
            withError(each.amount_g_mm, each.sigma_g_mm),
            rotorAngle(each.angle_deg),
            amplitude(each.resonance_um_pp),
          ],
        ]
      : [],
  );
  return panel(
    `Mode ${mode.number} · ${fixed(mode.rpm)} rpm · damping ${figure(100 * mode.damping_ratio)} %`,
    mode.sweeps.length
      ? plot(`Mode ${mode.number}: amplitude against pump phase`, sweepFigure(mode))
      : empty("The sweep of the pump phase will show here."),
    rows.length > 0 &&
      table(["Modal unbalance", "g·mm (± RMS)#", "Angle#", "Predicted 1X at the critical, compensated#"], rows),
    tuning &&
      hint(
        `${tuning.provisional ? "Provisional tuning" : "Tuning"} at ${fixed(tuning.rpm)} rpm: gain ${figure(tuning.gain)}, `,
        `stability margin ${fixed(100 * tuning.stability_margin)} %, pumps at ${figure(tuning.principal_hz)} and `,
        `${figure(tuning.combination_hz)} Hz, peak force ${figure(tuning.peak_force_n, 2)} N.`,
      ),
  );
}

/** @param {Mode} mode */
function sweepFigure({ sweeps }) {
  const traces = sweeps.flatMap((sweep, at) => {
    const name = `${words(sweep.role)} (run ${sweep.run_id})`;
    const trace = (/** @type {typeof sweep.points} */ points, /** @type {object} */ style) =>
      line(
        name,
        points.map((point) => point.phase_deg),
        scaled(points.map((point) => point.amplitude_um_pp)),
        colour(at),
        { legendgroup: name, ...style },
      );
    const marker = { color: colour(at), size: 8, symbol: SYMBOLS[at % SYMBOLS.length] };
    return [
      trace(sweep.curve, { dash: dash(at), showlegend: false }),
      trace(sweep.points, { mode: "markers", marker }),
    ];
  });
  const xaxis = axis("Pump phase (°)", { range: [-8, 368], dtick: 45 });
  return {
    traces,
    layout: { showlegend: true, xaxis, yaxis: axis(`Amplitude (${lengthUnit()} pp)`, { rangemode: "tozero" }) },
  };
}
