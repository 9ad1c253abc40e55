import { bodeFigure, phaseAxis } from "../../charts/bode.js";
import { INK } from "../../charts/palette.js";
import { axis, line, plot, speedAxis } from "../../charts/plot.js";
import { scaleOf } from "../../core/conventions.js";
import { empty, panel } from "../../ui/panels.js";
import { directCurve, scaleAmplitudes, scaleToggles } from "./bode.js";
import { cursorBar, loadCursor } from "./cursor.js";
import { plotArea } from "./toolbar.js";
import { bodeSpots, curveAt } from "./vectors.js";

/** @type {import("./run.js").Tab} */
export const trendTab = (run) =>
  plotArea([run], ["channel", "order", "compensated"], async (choices, reload) => {
    const [cursor, measured] = await Promise.all(
      [true, false].map((whole_run) => loadCursor(run, choices, { whole_run })),
    );
    if (!cursor.isTimed) return empty("This run has no timed points, which a trend needs. See its Bode plot instead.");
    const [{ order }, { compensated }] = [choices, cursor.points];
    const { channel, times: time_s, points } = cursor;
    const curve = { ...curveAt(cursor, channel, order), name: `${order}X`, time_s, parts: undefined, dots: false };
    const curves = [curve, { ...directCurve(curve, channel), name: "Direct, uncompensated" }];
    const { traces } = bodeFigure(curves);
    traces.push(line("Speed", time_s, points.rpm, INK, { yaxis: "y3", showlegend: false }));
    const layout = {
      xaxis: axis("Time from the start (s)"),
      yaxis: axis(`Amplitude (${scaleOf(channel.unit).unit} pp)`, {
        domain: [0, run.has_phase ? 0.44 : 0.72],
        rangemode: "tozero",
      }),
      ...(run.has_phase && { yaxis2: phaseAxis({ domain: [0.48, 0.72] }) }),
      yaxis3: speedAxis({ domain: [0.76, 1], rangemode: "tozero" }),
    };
    scaleAmplitudes({ traces, layout }, curves, channel);
    const spots = bodeSpots([curve]);
    const spotsAt = (/** @type {number} */ at) => [
      ...spots(at),
      { x: time_s[at], y: points.rpm[at], colour: INK, yaxis: "y3" },
    ];
    // A moment outside the measured points, such as the run-down after a trip, shows on other tabs only in the whole run.
    const { start_s, end_s } = measured.points;
    const wasWhole = choices.wholeRun;
    cursor.follow(() => {
      const chosen = choices.place?.time_s ?? NaN;
      const at = measured.nearest(chosen, cursor.rpm);
      const slack = 60 / cursor.rpm;
      choices.wholeRun = wasWhole || chosen < Number(start_s[at]) - slack || chosen > Number(end_s[at]) + slack;
    });
    const title = `Trend · ${channel.name}, ${compensated ? "compensated" : "uncompensated"}`;
    return [
      cursorBar(cursor, true),
      panel(
        { title, tools: scaleToggles(false, reload), class: "plot grow at-cursor" },
        cursor.attach(plot("Trend", { traces, layout }), "x", spotsAt),
      ),
    ];
  });
