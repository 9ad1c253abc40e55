import { get } from "../../core/api.js";
import { h } from "../../core/dom.js";
import { amplitude, dateTime, range, runOrigin, runTitle, words } from "../../core/format.js";
import { onRigChange } from "../../core/live.js";
import { go } from "../../core/router.js";
import { runBadge, worstAlarm } from "../../ui/alarms.js";
import { button, selectField } from "../../ui/controls.js";
import { box, empty, heading, hint, pager, panel, region, table } from "../../ui/panels.js";
import { importPanel } from "./import.js";

const STATUSES = ["", "running", "completed", "stopped", "tripped", "interrupted", "failed"];
const MOST_OVERLAID = 8;
const TYPING_MS = 200;
const STORING_MS = 600;

/** @type {import("../../core/router.js").View} */
export function runsView(signal) {
  const query = { search: "", status: "", offset: 0, limit: 25 };
  /** @type {Set<number>} */
  const ticked = new Set();
  const overlay = button("Overlay", () => go(`runs/compare/${[...ticked].sort((a, b) => a - b)}`), {
    disabled: true,
    title: `Select 2 to ${MOST_OVERLAID} runs`,
  });

  /** @param {Partial<typeof query>} change */
  function ask(change) {
    Object.assign(query, { offset: 0 }, change);
    list.reload();
  }

  /** @param {Api.RunSummary} run */
  function row(run) {
    const change = () => {
      if (!ticked.delete(run.id)) ticked.add(run.id);
      overlay.disabled = ticked.size < 2 || ticked.size > MOST_OVERLAID;
    };
    const units = run.channels.map((channel) => channel.unit);
    // An older version took the peak of an imported file across its units.
    const comparable = run.kind !== "import" || new Set(units).size === 1;
    const peak = comparable ? run.peak_pp : null;
    return [
      h("input", { type: "checkbox", checked: ticked.has(run.id), "aria-label": `Select run ${run.id}`, change }),
      run.id,
      [h("a", { href: `#/runs/${run.id}` }, runTitle(run)), h("p", { class: "hint clipped" }, run.notes)],
      h("time", { title: runOrigin(run) }, dateTime(run.created_at)),
      words(run.kind),
      range([run.min_rpm, run.max_rpm]),
      [
        amplitude(peak, units.includes("µm") ? "µm" : units[0]),
        peak !== null && hint(run.compensated ? "compensated" : "uncompensated"),
      ],
      [runBadge(run), worstAlarm(run.alarms)],
    ];
  }

  const list = region(async () => {
    /** @type {{items: Api.RunSummary[], total: number, limit: number, offset: number}} */
    const page = await get("/runs", query);
    if (!page.total && (query.search || query.status)) return empty("No run matches. Try fewer words, or any status.");
    if (!page.total)
      return empty("No runs yet.", hint(h("a", { href: "#/live" }, "Take a run"), ", or import a file."));
    const headers = [
      h("span", { class: "unseen" }, "Select"),
      "No.#",
      "Name",
      "Begun",
      "Kind",
      "Speed (rpm)#",
      "Peak 1X#",
      "Status",
    ];
    return [table(headers, page.items.map(row)), pager(page, (offset) => ask({ offset }))];
  });

  let typing = 0;
  const input = () => {
    clearTimeout(typing);
    typing = setTimeout(() => ask({ search: search.value.trim() }), TYPING_MS);
  };
  const search = h("input", {
    type: "search",
    placeholder: "Search names and notes",
    "aria-label": "Search",
    maxlength: 200,
    size: 28,
    input,
  });
  const status = selectField(
    "Status",
    STATUSES.map((each) => [each, words(each || "any")]),
    "",
    { change: (event) => ask({ status: event.target.value }) },
  );
  onRigChange(
    (rig) => rig.run_id,
    () => setTimeout(list.reload, STORING_MS),
    signal,
  );
  return [
    heading("Runs"),
    box(
      "columns with-side stored-runs",
      panel("Stored runs", box("row", search, status, box("push", overlay)), list.element),
      importPanel(signal),
    ),
  ];
}
