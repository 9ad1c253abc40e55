import { get } from "../core/api.js";
import { h } from "../core/dom.js";
import { dateTime, words } from "../core/format.js";
import { onRigChange } from "../core/live.js";
import { button, selectField } from "../ui/controls.js";
import { badge, box, empty, heading, pager, panel, region, table } from "../ui/panels.js";
import { runLink } from "./jobs/step.js";

const KINDS = [
  "",
  "started",
  "stopped",
  "alert",
  "region_alert",
  "trip_foreseen",
  "tripped",
  "stop_by_hand",
  "failed",
  "acknowledged",
  "weights",
  "reference",
  "imported",
  "sign_off",
  "deleted",
  "signed_in",
  "webhook",
];

/** @type {Record<string, import("../ui/panels.js").Tone>} */
const TONES = {
  tripped: "bad",
  stop_by_hand: "bad",
  failed: "bad",
  alert: "warn",
  region_alert: "warn",
  trip_foreseen: "warn",
  region_failed: "warn",
  forecast_failed: "warn",
  gap: "warn",
  webhook: "warn",
  interrupted: "warn",
};

/** @type {import("../core/router.js").View} */
export function logView(signal) {
  const query = { kind: "", offset: 0, limit: 50 };
  const ask = (/** @type {Partial<typeof query>} */ change) => {
    Object.assign(query, { offset: 0 }, change);
    list.reload();
  };
  const list = region(async () => {
    /** @type {{items: Api.Event[], total: number, limit: number, offset: number}} */
    const page = await get("/events", query);
    if (!page.total)
      return empty(
        query.kind
          ? "Nothing of that kind has happened."
          : "Nothing has happened yet. Starts, stops, trips and changes of weights will show here.",
      );
    const rows = page.items.map((event) => [
      h("time", {}, dateTime(event.at)),
      badge(TONES[event.kind] ?? "plain", words(event.kind)),
      event.message,
      event.run_id !== null && (event.kind === "deleted" ? `Run ${event.run_id}` : runLink(event.run_id)),
      event.actor ?? "The service",
      event.rig,
    ]);
    return [table(["Time", "Event", "What", "Run", "Who", "Rig"], rows), pager(page, (offset) => ask({ offset }))];
  });
  onRigChange((rig) => `${rig.run_id} ${rig.state}`, list.reload, signal);
  const kinds = selectField(
    "Kind",
    KINDS.map((kind) => [kind, words(kind || "any")]),
    "",
    { change: (event) => ask({ kind: event.target.value }) },
  );
  return [
    heading("Log"),
    panel("Events, newest first", box("row", kinds, button("Refresh", list.reload)), list.element),
  ];
}
